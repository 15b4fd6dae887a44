"""What a run has been through so far, which gives its sizes a meaning."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import ratio
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.step import Step
from thalweg.solver.verdict.site import fall_by_slopes

# A move that gains less than this share of the whole fall is idle.
_NO_GAIN = 1e-12
# After so many idle moves, the steps that remain are not taken.
_PATIENCE = 8
# The whole fall counts as at most this many times the size that f and its terms now have.
_MOST_FALL = 100
# A run may get stuck this often without lowering f.
_MOST_APPEALS = 5
# Newton's steps take over once the method's next move would change every variable by less than this share.
_SLOWING = 1e-4
# The next move is expected to be at least this share of the last.
_MOST_SHRINKING = 1e-3
# A variable on its way to 0 is measured against this share of its peak instead.
_SHRUNK = 0.1
# A variable runs away if it is so many times its start, and so many times its size at half the evaluations.
FAR_GROWN, _STILL_GROWING = 30, 1.2
# That half of the run must have gained less than these shares of f, and of its whole fall.
_SLIGHT_BESIDE_F, _SLIGHT_BESIDE_FALL = 1e-3, 1e-4
# The variables that changed by this share in that time are running with it.
_CHANGING = 1e-2
# A variable at this many times its start is worth trying further out.
_WELL_BEYOND = 2


def _first_check(n: int) -> int:
    """Evaluations before a run is first suspected of running away. Even hard fits end sooner."""
    return 1000 + 100 * n


class Course:
    """`peak` is the largest size that each variable has had. Values of f are in the user's units."""

    def __init__(self, x0: Array) -> None:
        self.peak = np.abs(x0)
        self.iteration = 0
        self.fallen = 0.0
        self._lowest = math.inf
        self._idle = self._appeals = 0
        self._stuck_at = -1
        self._start = self._checked_x = np.abs(x0)
        self._checked_fallen = 0.0
        self._next_check = _first_check(len(x0))

    def take_in(self, step: Step, scale: float, noise: float, negligible: float) -> None:
        self.iteration = step.iteration
        np.maximum(self.peak, np.abs(step.here.x), out=self.peak)
        gain = min(fall_by_slopes(step.before, step.here), step.before.f - step.here.f + noise) / scale
        self.fallen += abs(gain)
        self._idle = 0 if gain > max(_NO_GAIN * self.fallen, negligible) else self._idle + 1
        if (step.here.f + noise) / scale < self._lowest:
            self._lowest, self._appeals = step.here.f / scale, 0

    def forget_poor_start(self, local: float) -> None:
        """A start may be 1e100 too high. `local`, the size of f and its terms here, is a better guide."""
        if 0 < _MOST_FALL * local < self.fallen:
            self._checked_fallen -= self.fallen - _MOST_FALL * local
            self.fallen = _MOST_FALL * local

    def runaways(self, here: Point, evaluations: int) -> Mask | None:
        """The variables that still change, if a long run now gains nothing but ever larger values."""
        if evaluations < self._next_check:
            return None
        size, before, gain = np.abs(here.x), self._checked_x, self.fallen - self._checked_fallen
        self._checked_x, self._checked_fallen, self._next_check = size, self.fallen, 2 * evaluations
        growing = (size > _STILL_GROWING * before) & self.grown(here, FAR_GROWN)
        slight = min(_SLIGHT_BESIDE_F * abs(self._lowest), _SLIGHT_BESIDE_FALL * self.fallen)
        if growing.any() and gain <= max(slight, _NO_GAIN * self.fallen):
            changing: Mask = np.abs(size - before) > _CHANGING * size
            return changing
        return None

    def is_slowing(self, step: Step) -> bool:
        # The next move should shrink as the gradient did, unless that fell only because one variable is done.
        shrinking = max(min(math.sqrt(ratio(step.here.gg, step.before.gg)), 1.0), _MOST_SHRINKING)
        return self.is_within(step.here.x, step.before.x, _SLOWING / shrinking)

    def is_within(self, x: Array, other: Array, share: float) -> bool:
        return bool((np.abs(x - other) <= share * np.maximum(np.abs(x), _SHRUNK * self.peak)).all())

    def grown(self, here: Point, factor: float = _WELL_BEYOND) -> Mask:
        """The variables that are beyond `factor` times their start."""
        return np.abs(here.x) > factor * self._start

    def has_run_off(self, here: Point, variables: Mask) -> bool:
        return bool((variables & self.grown(here, FAR_GROWN) & (self._start > 0)).any())

    @property
    def is_idle(self) -> bool:
        return self._idle > _PATIENCE

    @property
    def is_stuck(self) -> bool:
        return self._stuck_at == self.iteration

    def appeal(self) -> bool:
        """Note that the run is stuck. False if it has been so here before, or too often."""
        if self.is_stuck or self._appeals >= _MOST_APPEALS:
            return False
        self._stuck_at = self.iteration
        self._appeals += 1
        return True
