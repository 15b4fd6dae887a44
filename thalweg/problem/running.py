"""Solve a formula problem. The library, the command line and the worker all come through here."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thalweg.aliases import Array
from thalweg.problem.definition import Problem
from thalweg.solver import MethodChoice, Result, Stop, TraceRow, solve
from thalweg.solver.blas import one_thread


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
            record=record,
            visit=visit,
            cancelled=cancelled,
        )
    return replace(result, variables=problem.named(result.x), backend=problem.formula.backend)
