"""Solve a formula problem. The library, the command line and the worker all come through here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from thalweg.aliases import Array
from thalweg.formula import Formula
from thalweg.problem.definition import Problem
from thalweg.solver import MethodChoice, Result, Stop, TraceRow, solve
from thalweg.solver.blas import one_thread

# One exact Hessian may take about a second, and this much memory.
_MOST_HESSIAN_FLOPS, _MOST_HESSIAN_BYTES = 4e9, 256 << 20


def _affordable_hessian(formula: Formula) -> Callable[[Array, Array], Array] | None:
    flops, size = formula.curvature_cost(formula.size)
    return formula.curvature() if flops <= _MOST_HESSIAN_FLOPS and size <= _MOST_HESSIAN_BYTES else None


def run(
    problem: Problem,
    method: MethodChoice,
    stop: Stop,
    *,
    start: Array | None = None,
    record: Callable[[TraceRow], None] | None = None,
    visit: Callable[[Array, TraceRow], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    """`start` replaces the problem's own; the callbacks are those of `solve`."""
    # The formula's constant parts are worked out here, and must not depend on threads either.
    with np.errstate(all="ignore"), one_thread():
        result = solve(
            problem.formula.evaluator(),
            problem.start() if start is None else start,
            method,
            stop,
            box=None if problem.bounds is None else problem.bounds.box(problem.size),
            work=problem.formula.work,
            compiled=problem.formula.backend == "fused",
            hessian=partial(_affordable_hessian, problem.formula),
            name_of=problem.name_of,
            record=record,
            visit=visit,
            cancelled=cancelled,
        )
    return replace(result, variables=problem.named(result.x), backend=problem.formula.backend)
