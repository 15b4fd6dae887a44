"""Runs of the solver's loop that make up one job, under one budget, one trace and one cancel."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from thalweg.aliases import Array
from thalweg.formula import Formula
from thalweg.solver import Box, MethodChoice, Result, Stop, TraceRow, solve
from thalweg.solver.result import as_trace
from thalweg.solver.stop import Spent
from thalweg.solver.verdict.curvature import Hessian

# `solve`, with all its arguments but the start, the stop rule, what is spent and the callbacks.
Solver = Callable[..., Result]

# One exact Hessian may take about a second, and this much memory.
_MOST_HESSIAN_FLOPS, _MOST_HESSIAN_BYTES = 4e9, 256 << 20
# Work between the rounds must leave them this share of each budget.
_SHARE_FOR_ROUNDS = 0.25


def affordable_hessian(formula: Formula) -> Hessian | None:
    flops, size = formula.curvature_cost(formula.size)
    return formula.curvature() if flops <= _MOST_HESSIAN_FLOPS and size <= _MOST_HESSIAN_BYTES else None


def formula_solver(
    formula: Formula, method: MethodChoice, box: Box | None, name_of: Callable[[int], str], maximize: bool
) -> Solver:
    evaluate = formula.evaluator()
    solver = partial(
        solve,
        method=method,
        box=box,
        work=formula.work,
        compiled=formula.backend == "fused",
        hessian=partial(affordable_hessian, formula),
        name_of=name_of,
        maximize=maximize,
    )

    def from_start(start: Array, **keywords: Any) -> Result:
        fenced = formula.fenced(start)
        result = solver(evaluate if fenced is formula else fenced.evaluator(), start, **keywords)
        return replace(result, backend=formula.backend)

    return from_start


class Rounds:
    """The trace holds the rounds that were run or shown, and a later one opens with a restart.

    A round that is only tried spends evaluations and time, but no iterations. The clock starts at first use.
    """

    def __init__(
        self,
        stop: Stop,
        record: Callable[[TraceRow], None] | None = None,
        visit: Callable[[Array, TraceRow], None] | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> None:
        self.stop, self.was_cancelled, self.was_cut_short = stop, False, False
        self._rows: list[TraceRow] = []
        self._record, self._visit, self._cancelled = record or self._rows.append, visit, cancelled
        self._evaluations = self._traced = 0
        self._started: float | None = None

    @property
    def _seconds(self) -> float:
        self._started = self._started or perf_counter()
        return perf_counter() - self._started

    def run(self, solver: Solver, start: Array) -> Result:
        record = partial(self._append, self._traced) if self._traced else self._record
        result = self._solve(solver, start, self.stop, record, self._visit)
        self._traced += result.iterations + 1
        return self.totalled(result)

    def attempt(self, solver: Solver, start: Array, most_evaluations: int | None = None) -> Result:
        """A round that stays out of the trace unless it is shown."""
        stop = self.stop
        if most_evaluations and self._evaluations + most_evaluations < _or_endless(stop.max_evaluations):
            stop = replace(stop, max_evaluations=self._evaluations + most_evaluations)
        return self._solve(solver, start, stop, None, None)

    def show(self, attempt: Result) -> Result:
        for row in attempt.trace.tolist():
            self._append(self._traced, row)
        self._traced += attempt.iterations + 1
        return self.totalled(attempt)

    def totalled(self, result: Result) -> Result:
        """With the counts and the trace of the whole job so far."""
        return replace(
            result,
            iterations=self._traced - 1,
            evaluations=self._evaluations,
            seconds=self._seconds,
            trace=as_trace(self._rows),
        )

    def spend(self, evaluations: int) -> bool:
        """Count work outside the loop. False if it must not be done."""
        if not self._has_room(evaluations, 1 - _SHARE_FOR_ROUNDS):
            self.was_cut_short = True
            return False
        self._evaluations += evaluations
        return True

    @property
    def can_go_on(self) -> bool:
        return self._has_room(1, 1.0) and self._traced <= _or_endless(self.stop.max_iterations)

    def cut_short(self, result: Result, what: str) -> Result:
        """A round's result as that of a job which the budget or a cancel has stopped before `what`."""
        if self.was_cancelled:
            status = "cancelled"
        elif self._evaluations >= _or_endless(self.stop.max_evaluations):
            status = "max_evaluations"
        elif self._traced > _or_endless(self.stop.max_iterations):
            status = "max_iterations"
        else:
            status = "stalled" if self.can_go_on else "max_seconds"
        if result.status == status:
            return result
        reason = f"reached {status}" if status.startswith("max_") else "stopped"
        message = f"{reason} before {what}; the best point has f = {result.f:.10g}"
        return replace(result, status=status, message=message, warnings=[])

    def _has_room(self, evaluations: int, share: float) -> bool:
        self.was_cancelled = self.was_cancelled or (self._cancelled is not None and self._cancelled())
        return (
            not self.was_cancelled
            and self._evaluations + evaluations <= share * _or_endless(self.stop.max_evaluations)
            and self._seconds < share * _or_endless(self.stop.max_seconds)
        )

    def _solve(
        self,
        solver: Solver,
        start: Array,
        stop: Stop,
        record: Callable[[TraceRow], None] | None,
        visit: Callable[[Array, TraceRow], None] | None,
    ) -> Result:
        spent = Spent(self._evaluations, self._seconds, self._traced)
        result = solver(start, stop=stop, spent=spent, record=record, visit=visit, cancelled=self._cancelled)
        self._evaluations = result.evaluations
        self.was_cancelled |= result.status == "cancelled"
        return result

    def _append(self, earlier: int, row: TraceRow) -> None:
        restart = int(row[5] or (earlier > 0 and row[0] == 0))
        self._record((earlier + row[0], row[1], row[2], row[3], row[4], restart, row[6], row[7]))


def _or_endless(limit: float | None) -> float:
    return math.inf if limit is None else limit
