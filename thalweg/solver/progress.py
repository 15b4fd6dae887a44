"""Whether a run still gets anywhere, and the best point that it has left behind."""

import math

from thalweg.solver.blas import dot
from thalweg.solver.objective import Point
from thalweg.solver.step import Step

# Where f is flat to rounding, a gradient this much below its least so far still counts as a gain.
_GRADIENT_GAIN = 0.99
# Of s's beside x'x: a move that leaves the first ten digits of x as they were.
_STANDSTILL = 1e-20
# Fifty real moves without a gain weigh as much as one standstill.
_REAL_MOVE_WEAR = 0.02


def _patience(n: int, last_gain: int) -> float:
    """Idle moves to allow. Conjugate directions need about n to pay, and a long run has longer lulls."""
    return 20 + min(n, 100) + 0.1 * last_gain


class Progress:
    """Values and norms here are in the user's units, whatever the objective's current scale.

    In a spell without gain, `wants_rescue` holds for one move, halfway to `exhausted`.
    """

    def __init__(self, n: int) -> None:
        self.best: Point | None = None
        self.best_scale = 1.0
        self.exhausted = self.wants_rescue = False
        self._n = n
        self._mark = self._least_norm = math.inf
        self._idle = 0.0
        self._last_gain = 0

    def note(self, step: Step, norm: float, noise: float, scale: float) -> None:
        """Take in a move. `noise` is the rounding error in f, at the objective's `scale`."""
        f, noise = step.here.f / scale, noise / scale
        if step.here.f > step.before.f:
            self.keep(step.before, scale, f - noise)
        if f < self._mark - noise:
            self._mark, self._least_norm = f, norm
        elif norm < _GRADIENT_GAIN * self._least_norm:
            self._least_norm = norm
        else:
            # Real moves that gain nothing yet, as nonmonotone ones do, wear out the patience slowly.
            idle_before = self._idle
            self._idle += 1 if step.ss <= _STANDSTILL * dot(step.here.x, step.here.x) else _REAL_MOVE_WEAR
            patience = _patience(self._n, self._last_gain)
            self.exhausted = self._idle > patience
            self.wants_rescue = idle_before <= 0.5 * patience < self._idle
            return
        self._idle, self._last_gain, self.wants_rescue = 0.0, step.iteration, False

    def forgive(self) -> None:
        """Start the count of idle moves again."""
        self._idle, self.exhausted, self.wants_rescue = 0.0, False, False

    def keep(self, point: Point, scale: float, below: float) -> None:
        """Remember `point` if it is the best so far, and its f is under `below`."""
        f = point.f / scale
        if f < below and (self.best is None or f < self.best.f / self.best_scale):
            self.best = self.best or Point(self._n)
            self.best.become(point)
            self.best_scale = scale
