"""A model's parameters: their shapes, starts and bounds. A fixed one has equal bounds."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError, unknown_name
from thalweg.problem.arrays import as_array
from thalweg.problem.bounds import Bounds, entry_name, read_bounds
from thalweg.solver.warnings import in_words

# A fit's report holds two square matrices of this size.
MOST_PARAMETERS = 1000


class Parameters(NamedTuple):
    shapes: dict[str, Shape]
    start: Array  # NaN where none was given
    bounds: Bounds | None
    free_count: int


def read_parameters(
    names: Sequence[str],
    variables: Mapping[str, Any],
    fixed: Mapping[str, Any],
    bounds: Mapping[str, Any] | None,
    search: bool | None,
) -> Parameters:
    starts = _values("variables", variables, names) | (held := _values("fixed", fixed, names))
    if search is False and (lacking := [name for name in names if name not in starts]):
        raise InputError(
            f"with search false, {in_words(lacking)} must have a start in variables", "variables"
        )
    values = {name: starts.get(name, np.array(math.nan)) for name in names}
    shapes = {name: value.shape for name, value in values.items()}
    start = np.concatenate([value.ravel() for value in values.values()])
    if len(start) > MOST_PARAMETERS:
        limit = f"a model may have {MOST_PARAMETERS:,}: write its sum of squares as an objective"
        raise InputError(f"the model has {len(start):,} parameters, and {limit}", "variables")
    sides = read_bounds(bounds, shapes)
    if sides is None and not held:
        return Parameters(shapes, start, None, len(start))
    box = (sides or Bounds(np.array([-math.inf]), np.array([math.inf]))).box(len(start))
    is_held = np.concatenate([np.full(value.size, name in held) for name, value in values.items()])
    for place in np.flatnonzero(is_held & ((start < box.lower) | (start > box.upper))):
        name = entry_name(int(place), shapes)
        raise InputError(f"{name} is fixed at {start[place]:g}, which is outside its bounds", "fixed")
    lower, upper = (np.where(is_held, start, side) for side in (box.lower, box.upper))
    start = np.where(lower == upper, lower, start)
    return Parameters(shapes, start, Bounds(lower, upper), int(np.count_nonzero(lower < upper)))


def _values(field: str, given: Mapping[str, Any], names: Sequence[str]) -> dict[str, Array]:
    for name in given:
        if name not in names:
            raise InputError(unknown_name("parameter", str(name), names), f"{field}.{name}")
    return {name: as_array(value, f"{field}.{name}", 2) for name, value in given.items() if value is not None}
