"""The record of the last move, from which a rule builds the next direction."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import dot
from thalweg.solver.objective import Point

# Below this share of g'g, y'y and g'y lose too many digits when derived from products of the gradients.
_CANCELLATION = 1e-4
# Dai and Kou's test: f counts as a parabola where the trapezoid rule gives its fall this closely.
_PARABOLA_TOLERANCE = 1e-3


class Step:
    """The move `here.x = before.x + t d`, with s = here.x - before.x and y = here.g - before.g.

    `slope_before` is before.g'd, `slope` is here.g'd and `dd` is d'd. `k` counts moves since a restart, and
    `parabolas` the last moves in a row along which f was one. The other products are worked out on first
    use. `before` lasts until the next line search starts.
    """

    def __init__(self, here: Point, before: Point) -> None:
        self.n = len(here.x)
        self.here = here
        self.before = before
        self.d: Array = np.zeros(self.n)
        self.t = self.slope_before = self.slope = self.dd = self.dy = math.nan
        self.k = self.iteration = self.parabolas = 0
        self._s: Array = np.empty(self.n)
        self._y: Array = np.empty(self.n)
        self._has_s = self._has_y = False
        self._overlap: float | None = None

    def moved(self, here: Point, t: float, slope_before: float, slope: float, dd: float) -> None:
        self.before, self.here = self.here, here
        self.t, self.slope_before, self.slope, self.dd = t, slope_before, slope, dd
        self.dy = slope - slope_before
        self.k += 1
        self.iteration += 1
        self._has_s = self._has_y = False
        self._overlap = None if here.sums is None else here.sums[1]

    def note_shape(self, rise: float) -> None:
        trapezoid = 0.5 * self.t * (self.slope_before + self.slope)
        self.parabolas = (
            self.parabolas + 1 if abs(rise - trapezoid) <= -_PARABOLA_TOLERANCE * trapezoid else 0
        )

    @property
    def s(self) -> Array:
        if not self._has_s:
            np.subtract(self.here.x, self.before.x, out=self._s)
            self._has_s = True
        return self._s

    @property
    def y(self) -> Array:
        if not self._has_y:
            np.subtract(self.here.g, self.before.g, out=self._y)
            self._has_y = True
        return self._y

    @property
    def overlap(self) -> float:
        """here.g'before.g."""
        if self._overlap is None:
            self._overlap = dot(self.here.g, self.before.g)
        return self._overlap

    @property
    def yy(self) -> float:
        derived = self.here.gg - 2 * self.overlap + self.before.gg
        return derived if derived > _CANCELLATION * self.here.gg else dot(self.y, self.y)

    @property
    def gy(self) -> float:
        derived = self.here.gg - self.overlap
        return derived if abs(derived) > _CANCELLATION * self.here.gg else dot(self.here.g, self.y)

    @property
    def sy(self) -> float:
        return self.t * self.dy

    @property
    def ss(self) -> float:
        return self.t * self.t * self.dd
