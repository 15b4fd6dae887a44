"""A problem: a formula with its data, a start and perhaps bounds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError
from thalweg.formula import Formula, compile_objective, free_names
from thalweg.problem.arrays import as_array, as_data
from thalweg.problem.bounds import Bounds, entry_name, read_bounds
from thalweg.problem.gaps import complete_rows, drops_rows, has_gaps, refuse_gaps
from thalweg.problem.reports import Reports, compile_reports, reports_bytes, values_of
from thalweg.problem.rounds import Rounds, formula_solver
from thalweg.solver import Box, MethodChoice, Result, ResultWarning


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """`pattern` repeats to make the start, or builds it from n. `shapes` is empty for a plain `x`.

    `objective` gives the formula, which a model compiles only if it is needed. `warnings` are about the data.
    """

    objective: Callable[[], Formula]
    size: int
    pattern: Array | Callable[[int], Array]
    shapes: Mapping[str, Shape]
    bounds: Bounds | None
    maximize: bool = False
    reports: Reports = field(default_factory=dict)
    warnings: tuple[ResultWarning, ...] = ()
    is_model: ClassVar[bool] = False

    @cached_property
    def formula(self) -> Formula:
        return self.objective()

    @property
    def peak_bytes(self) -> int:
        return self.formula.peak_bytes + reports_bytes(self.reports)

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

    def box(self) -> Box | None:
        return None if self.bounds is None else self.bounds.box(self.size)

    def solve(self, method: MethodChoice, rounds: Rounds, start: Array | None) -> Result:
        """What `run` does for this kind of problem."""
        solver = formula_solver(self.formula, method, self.box(), self.name_of, self.maximize)
        result = rounds.run(solver, self.start() if start is None else start)
        return replace(result, report=values_of(self.reports, result.x))


def define_problem(
    objective: str,
    *,
    x0: Any = None,
    n: int | None = None,
    variables: Mapping[str, Any] | None = None,
    data: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    maximize: bool = False,
    report: Mapping[str, str] | None = None,
    missing: str | None = None,
    **formula_limits: int,
) -> Problem:
    """Check everything that can be checked without running, and without allocating vectors of size `n`."""
    if (x0 is None) == (variables is None):
        raise InputError('give a start: either x0, such as [1, 2], or variables, such as {"a": 1}', "x0")
    if variables is not None:
        pattern, shapes = pack_variables(variables, n)
    elif callable(x0):
        pattern, shapes = x0, {"x": (_size(n, 1),)}
    else:
        pattern = np.atleast_1d(as_array(x0, "x0", 1))
        shapes = {"x": (_size(n, len(pattern)),)}
    arrays, warnings = _read_data(objective, data or {}, drops_rows(missing, False), formula_limits)
    for name in arrays.keys() & shapes.keys():
        hint = ": name the variables with `variables`, or rename the data" if variables is None else ""
        raise InputError(f"{name!r} is both a variable and data{hint}", f"data.{name}")
    try:
        formula = compile_objective(objective, shapes, arrays, **formula_limits)
    except InputError as error:
        raise error._under("objective") from None
    size = sum(math.prod(shape) for shape in shapes.values())
    return Problem(
        objective=lambda: formula,
        size=size,
        pattern=pattern,
        shapes={} if variables is None else shapes,
        bounds=read_bounds(bounds, shapes),
        maximize=maximize,
        reports=compile_reports(report, objective, shapes, arrays, formula_limits),
        warnings=warnings,
    )


def _read_data(
    objective: str, data: Mapping[str, Any], drops: bool, limits: Mapping[str, int]
) -> tuple[dict[str, Any], tuple[ResultWarning, ...]]:
    arrays = {name: as_data(value, f"data.{name}", gaps=True) for name, value in data.items()}
    if not (gappy := [name for name, array in arrays.items() if has_gaps(array)]):
        return arrays, ()
    try:
        used = set(free_names(objective, **limits))
    except InputError as error:
        raise error._under("objective") from None
    if not drops:
        refuse_gaps({name: arrays[name] for name in gappy})
    complete = complete_rows(arrays, [name for name in gappy if name in used])
    return complete.data, complete.warnings


def _size(n: Any, given: int) -> int:
    if n is None:
        return given
    if isinstance(n, bool) or not isinstance(n, Integral) or int(n) < given:
        raise InputError(f"n must be a whole number of at least {given}, the length of x0, not {n!r}", "n")
    return int(n)


def pack_variables(variables: Mapping[str, Any], n: int | None) -> tuple[Array, dict[str, Shape]]:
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
