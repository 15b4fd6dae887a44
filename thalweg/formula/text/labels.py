"""What a formula may do with a column of text: compare it with a label, take its rows, and index by it."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from thalweg.errors import InputError, unknown_name
from thalweg.formula.graph.nodes import Graph, Mistake
from thalweg.formula.labelled import Labelled, label_of
from thalweg.formula.text.arguments import Word
from thalweg.formula.text.syntax import parse
from thalweg.formula.text.tokens import quoted

_EQUALITIES = (("==",), ("!=",))
_SIGNS_OF_TEXT = re.compile("[\"'“‘[]")


@dataclass(frozen=True)
class Text:
    """Some or all rows of the data called `name`. `codes` is what the reader would make of their numbers."""

    name: str
    source: Labelled
    codes: Any


def names_of_text(formulas: Iterable[Any], limits: Mapping[str, int]) -> set[str]:
    """The names that may stand for text: all if a label is quoted, and else those that are an index.

    Under any other name, text is a fault in the data, which can be named with its row.
    """
    names: set[str] = set()
    for formula in formulas:
        if isinstance(formula, str) and _SIGNS_OF_TEXT.search(formula):
            with suppress(InputError):  # It is reported when the formula is compiled.
                code = parse(formula, **limits)
                compares = any(step.kind == "word" for step in code)
                names.update(
                    step.detail
                    for step, following in pairwise(code)
                    if step.kind == "name" and (compares or following.kind == "subscript")
                )
    return names


def with_text(graph: Graph, kind: str, detail: Any, args: list[Any], do: Callable[[list[Any]], Any]) -> Any:
    """An instruction that has text among its `args`. `do` carries it out on numbers."""
    text = next(arg for arg in args if isinstance(arg, Text))
    codes = [arg.codes if isinstance(arg, Text) else arg for arg in args]
    if kind == "assign" and len(args) == len(detail):
        return do(args)
    if kind == "operator" and detail in _EQUALITIES:
        other = args[1] if args[0] is text else args[0]
        if isinstance(other, Word):
            return do([text.codes, graph.number(_code(text, other.text))])
        if isinstance(other, Text) and other.source is text.source:
            return do(codes)
    if kind == "subscript":
        # The numbers among the labels of a spoilt column would be taken for places.
        for index in (arg for arg in args[1:] if isinstance(arg, Text) and arg.source.fault):
            raise _not_numbers(index)
        return replace(text, codes=do(codes)) if args[0] is text else do(codes)
    if kind == "call" and detail[0] == "len":
        return do(codes)
    raise _not_numbers(text)


def _code(text: Text, label: str) -> int:
    levels = text.source.levels
    if label_of(label) not in levels:
        raise Mistake(f"{text.name} has no such label: {unknown_name('label', label, levels)}")
    return levels.index(label_of(label))


def _not_numbers(text: Text) -> Mistake:
    if text.source.fault:
        return Mistake(f"the formula uses {quoted(text.name)}, but in {text.source.fault}")
    example = quoted(text.source.levels[0]) if text.source.levels else "'a'"
    remedy = f"compare it with a label, as in {text.name} == {example}"
    return Mistake(f"{quoted(text.name)} is text, and not numbers: {remedy}")
