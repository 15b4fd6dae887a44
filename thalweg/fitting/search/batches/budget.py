"""What the search has spent, and what it has to show if it must stop at once."""

from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array


class SpentError(Exception):
    """The search may evaluate the model no more."""


class Budget:
    def __init__(self, spend: Callable[[int], bool]) -> None:
        self._spend = spend
        self.work = 0.0  # array entries computed: a clock that reads the same on every run
        self.best: list[Array] = []
        self._lowest = np.inf

    def charge(self, evaluations: int, work: float) -> None:
        if not self._spend(evaluations):
            raise SpentError
        self.work += work

    def note(self, points: Array, mean_squares: Array) -> None:
        best = mean_squares.argmin()
        if mean_squares[best] < self._lowest:
            self.best, self._lowest = [points[best].copy()], mean_squares[best]

    def settle(self, point: Array) -> None:
        """This is the answer, whatever is noted later."""
        self.best, self._lowest = [point], -np.inf
