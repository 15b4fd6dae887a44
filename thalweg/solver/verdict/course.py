"""What a run has been through so far, which gives its sizes a meaning."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.step import Step
from thalweg.solver.verdict.site import fall_by_slopes

# A move that gains less than this share of the whole fall is idle.
_NO_GAIN = 1e-12
# After so many idle moves, the steps that remain are not taken.
_PATIENCE = 8
# A run may get stuck this often without lowering f.
_MOST_APPEALS = 5
# The method hands over to Newton's steps once a move changes every variable by less than this share.
_SLOWING = 1e-5
# A variable on its way to 0 is measured against this share of its peak instead.
_SHRUNK = 1e-2


class Course:
    """`peak` is the largest size that each variable has had. Values of f are in the user's units."""

    def __init__(self, x0: Array) -> None:
        self.peak = np.abs(x0)
        self.iteration = 0
        self._fallen = 0.0
        self._lowest = math.inf
        self._idle = self._appeals = 0
        self._stuck_at = -1

    def take_in(self, step: Step, scale: float, noise: float) -> None:
        self.iteration = step.iteration
        np.maximum(self.peak, np.abs(step.here.x), out=self.peak)
        gain = fall_by_slopes(step.before, step.here) / scale
        self._fallen += abs(gain)
        self._idle = 0 if gain > _NO_GAIN * self._fallen else self._idle + 1
        if (step.here.f + noise) / scale < self._lowest:
            self._lowest, self._appeals = step.here.f / scale, 0

    def is_slowing(self, step: Step) -> bool:
        sizes = np.maximum(np.abs(step.here.x), _SHRUNK * self.peak)
        return bool((np.abs(step.s) <= _SLOWING * sizes).all())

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
