"""The one door to the user's function: it counts evaluations and enforces the budgets."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from thalweg.aliases import Array, Evaluate
from thalweg.solver.blas import copy, dot, largest, scal
from thalweg.solver.box import Box
from thalweg.solver.stop import NOTHING_SPENT, Halt, Spent, Status, Stop


class Point:
    """A position with its value, its gradient and `gg`, the squared norm of the projected gradient.

    `sums` is (g'g, g'g_prev, |g|_inf), where the search found those in passing.
    """

    __slots__ = ("f", "g", "gg", "sums", "x")

    def __init__(self, n: int) -> None:
        self.x: Array = np.zeros(n)
        self.g: Array = np.zeros(n)
        self.f = math.nan
        self.gg = math.nan
        self.sums: tuple[float, float, float] | None = None

    def is_finite(self) -> bool:
        return math.isfinite(self.f) and math.isfinite(largest(self.g))

    def become(self, other: "Point") -> None:
        copy(other.x, self.x)
        copy(other.g, self.g)
        self.f, self.gg, self.sums = other.f, other.gg, None


class Objective:
    """The function times `scale`, a power of two that is 1 unless squares of the gradient would overflow."""

    def __init__(
        self,
        evaluate: Evaluate,
        stop: Stop,
        box: Box | None,
        cancelled: Callable[[], bool] | None,
        spent: Spent = NOTHING_SPENT,
    ) -> None:
        self.evaluations = 0
        self.scale = 1.0
        self.box = box
        self._evaluate = evaluate
        self._cancelled = cancelled
        self._max_evaluations = math.inf if stop.max_evaluations is None else stop.max_evaluations
        self._max_evaluations -= spent.evaluations
        self.spent = spent
        self._started = perf_counter() - spent.seconds
        self._deadline = None if stop.max_seconds is None else self._started + stop.max_seconds
        self._is_limited = (stop.max_evaluations, stop.max_seconds, cancelled) != (None, None, None)

    def seconds(self) -> float:
        return perf_counter() - self._started

    def count(self) -> None:
        """Spend an evaluation on something other than a point, such as a formula's Hessian."""
        self._check_budgets()
        self.evaluations += 1

    def _check_budgets(self) -> None:
        """The first evaluation is always allowed, so that every run has a point to return."""
        if self.evaluations:
            if self.evaluations >= self._max_evaluations:
                raise Halt(Status.MAX_EVALUATIONS)
            if self._cancelled is not None and self._cancelled():
                raise Halt(Status.CANCELLED)
            if self._deadline is not None and perf_counter() >= self._deadline:
                raise Halt(Status.MAX_SECONDS)

    def fill(self, point: Point) -> None:
        """Evaluate at `point.x`."""
        if self._is_limited:
            self._check_budgets()
        self.evaluations += 1
        point.sums = None
        point.f = self._evaluate(point.x, point.g)
        if self.box is not None and not math.isfinite(dot(point.g, point.g)):
            self.box.forgive(point.x, point.g)
        if self.scale != 1:
            point.f *= self.scale
            scal(self.scale, point.g)

    def projected_gradient(self, point: Point) -> Array:
        return point.g if self.box is None else point.g * self.box.free(point.x, point.g)
