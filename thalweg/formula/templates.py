"""A row-by-row formula, read once for all the tables of one size. Reading is a sixth of a small fit."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Shape
from thalweg.errors import InputError
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.graph.nodes import ancestors
from thalweg.formula.graph.primitives import ELEMENTWISE
from thalweg.formula.text.syntax import SHORT_TEXT
from thalweg.formula.vector import VectorFormula, compile_vector

# An index, a loop or an unpacking makes a number of an entry, and a comparison would then hide its NaN.
_PICKS_ENTRIES = re.compile(r"\[|\bfor\b|,\s*\w+\s*=")


class _Template(NamedTuple):
    formula: VectorFormula
    names: dict[int, str]  # of the columns, by the identity of their stand-ins


def compile_for_table(
    text: str, variables: Mapping[str, Shape], data: Mapping[str, Any], **limits: int
) -> VectorFormula:
    """The same as `compile_vector`."""
    is_plain = all(type(a) is np.ndarray and a.dtype == np.float64 and a.ndim == 1 for a in data.values())
    if is_plain and len(text) <= SHORT_TEXT:
        lengths = tuple((name, len(column)) for name, column in data.items())
        if template := _template(text, tuple(variables.items()), lengths, **limits):
            formula, names = template
            graph, result, x = formula.source.copy(data=lambda stand_in: data[names[id(stand_in)]])
            return VectorFormula(Source(result, x, graph.meanings), formula.names, formula.shape)
    return compile_vector(text, variables, data, **limits)


@lru_cache(maxsize=64)
def _template(
    text: str, variables: tuple[tuple[str, Shape], ...], lengths: tuple[tuple[str, int], ...], **limits: int
) -> _Template | None:
    """None if the graph could depend on the columns' values. Their stand-ins are NaN, so that would show."""
    stand_ins = {name: np.broadcast_to(math.nan, length) for name, length in lengths}
    if _PICKS_ENTRIES.search(text) or any(length < 2 for _, length in lengths):
        return None
    try:
        formula = compile_vector(text, dict(variables), stand_ins, **limits)
    except InputError:
        return None
    source, names = formula.source, {id(array): name for name, array in stand_ins.items()}
    meant = [arg for _, args in source.meanings.values() for arg in args]
    for node in ancestors([source.result, *meant]):
        is_variable = node is source.x or (node.op == "index" and node.args[0] is source.x)
        is_column = node.op == "data" and id(node.detail) in names
        is_number = node.number is not None and not math.isnan(node.number)
        if not (is_variable or is_column or is_number or node.op in ELEMENTWISE):
            return None
    return _Template(formula, names)
