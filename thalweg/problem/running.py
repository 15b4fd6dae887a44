"""Solve a formula problem. The library, the command line and the worker all come through here."""

from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array
from thalweg.problem.definition import Problem
from thalweg.problem.rounds import Rounds
from thalweg.solver import MethodChoice, Result, Stop, TraceRow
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
        result = problem.solve(method, Rounds(stop, record, visit, cancelled), start)
    return result._amended([*result.warnings, *problem.warnings], variables=problem.named(result.x))
