"""Lower and upper bounds on the variables."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array

Mask = NDArray[np.bool_]
# Far enough from a bound for log(x) and 1/sqrt(x) to be tame, and too near to matter otherwise.
_NUDGE = 1e-8


@dataclass(frozen=True, eq=False)
class Box:
    """Infinite entries are no bound."""

    lower: Array
    upper: Array

    def project(self, x: Array) -> None:
        np.maximum(x, self.lower, out=x)
        np.minimum(x, self.upper, out=x)

    def nudged(self, x: Array) -> Array:
        """A copy of `x` whose entries on a bound lie just inside it."""
        gap = np.minimum(_NUDGE * np.maximum(1, np.abs(x)), 0.5 * (self.upper - self.lower))
        return np.where(x <= self.lower, x + gap, np.where(x >= self.upper, x - gap, x))

    def free(self, x: Array, g: Array) -> Mask:
        """The variables that no bound holds back from going downhill."""
        return ~(((x <= self.lower) & (g >= 0)) | ((x >= self.upper) & (g <= 0)))

    def touches(self, x: Array) -> Mask:
        """The variables that sit on a bound, apart from those that equal bounds fix."""
        return ((x <= self.lower) | (x >= self.upper)) & (self.lower < self.upper)

    def leaving(self, x: Array, d: Array) -> Mask:
        """The variables that sit on a bound and that `d` would take across it."""
        return ((x <= self.lower) & (d < 0)) | ((x >= self.upper) & (d > 0))

    def breakpoints(self, x: Array, d: Array) -> Array:
        """The step along `d` at which each variable meets its bound; 0 for one that does not move."""
        steps = (np.where(d > 0, self.upper, self.lower) - x) / d
        steps[d == 0] = 0
        return steps

    def forgive(self, x: Array, g: Array) -> None:
        """Zero the infinite slopes of fixed variables, and those that press on a bound like sqrt(x)'s."""
        pressing = ((x <= self.lower) & (g == math.inf)) | ((x >= self.upper) & (g == -math.inf))
        g[pressing | ((self.lower == self.upper) & ~np.isfinite(g))] = 0
