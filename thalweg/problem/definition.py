"""A problem: a formula with its data, a start and perhaps bounds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError
from thalweg.formula import Formula, compile_objective
from thalweg.problem.arrays import as_array, as_data
from thalweg.problem.bounds import Bounds, entry_name, read_bounds


@dataclass(frozen=True, eq=False)
class Problem:
    """`pattern` repeats to make the start, or builds it from n. `shapes` is empty for a plain `x`."""

    formula: Formula
    size: int
    pattern: Array | Callable[[int], Array]
    shapes: Mapping[str, Shape]
    bounds: Bounds | None

    @property
    def bounded(self) -> bool:
        return self.bounds is not None

    def start(self) -> Array:
        if callable(self.pattern):
            return np.asarray(self.pattern(self.size), dtype=np.float64)
        return np.tile(self.pattern, -(-self.size // len(self.pattern)))[: self.size]

    def name_of(self, index: int) -> str:
        return entry_name(index, self.shapes or {"x": (self.size,)})

    def named(self, x: Array) -> dict[str, float | Array]:
        values: dict[str, float | Array] = {}
        first = 0
        for name, shape in self.shapes.items():
            size = math.prod(shape)
            values[name] = x[first : first + size].reshape(shape).copy() if shape else float(x[first])
            first += size
        return values


def define_problem(
    objective: str,
    *,
    x0: Any = None,
    n: int | None = None,
    variables: Mapping[str, Any] | None = None,
    data: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    **formula_limits: int,
) -> Problem:
    """Check everything that can be checked without running, and without allocating vectors of size `n`."""
    if (x0 is None) == (variables is None):
        raise InputError('give a start: either x0, such as [1, 2], or variables, such as {"a": 1}', "x0")
    if variables is not None:
        pattern, shapes = _pack(variables, n)
    elif callable(x0):
        pattern, shapes = x0, {"x": (_size(n, 1),)}
    else:
        pattern = np.atleast_1d(as_array(x0, "x0", 1))
        shapes = {"x": (_size(n, len(pattern)),)}
    arrays = {name: as_data(value, f"data.{name}") for name, value in (data or {}).items()}
    for name in arrays.keys() & shapes.keys():
        hint = ": name the variables with `variables`, or rename the data" if variables is None else ""
        raise InputError(f"{name!r} is both a variable and data{hint}", f"data.{name}")
    try:
        formula = compile_objective(objective, shapes, arrays, **formula_limits)
    except InputError as error:
        raise error._under("objective") from None
    size = sum(math.prod(shape) for shape in shapes.values())
    return Problem(formula, size, pattern, {} if variables is None else shapes, read_bounds(bounds, shapes))


def _size(n: Any, given: int) -> int:
    if n is None:
        return given
    if isinstance(n, bool) or not isinstance(n, Integral) or int(n) < given:
        raise InputError(f"n must be a whole number of at least {given}, the length of x0, not {n!r}", "n")
    return int(n)


def _pack(variables: Mapping[str, Any], n: int | None) -> tuple[Array, dict[str, Shape]]:
    if not variables:
        raise InputError('variables is empty: name each with its start, such as {"a": 1}', "variables")
    for name in variables:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{name!r:.60} cannot name a variable: use letters, digits and _", "variables")
    starts = {name: as_array(value, f"variables.{name}", 2) for name, value in variables.items()}
    pattern = np.concatenate([start.ravel() for start in starts.values()])
    if n is not None and n != len(pattern):
        raise InputError("n repeats x0, and does not go with variables: give each variable's whole list", "n")
    return pattern, {name: start.shape for name, start in starts.items()}
