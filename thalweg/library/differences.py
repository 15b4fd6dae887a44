"""The gradient of a caller's function, by second-order differences."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import Box
from thalweg.solver.blas import EPSILON

# Of a variable's size: where a central difference's rounding and truncation errors balance.
_STEP = EPSILON ** (1 / 3)
# The same for a difference of fourth order.
_FINE_STEP = EPSILON ** (1 / 4)
# Within this many steps of a variable's best value, its slope is so small that a second-order error tells.
_NEAR_THE_BOTTOM = 100
# A step is too short if it moves f by less than these shares of f, or of what another variable's step does.
_LOST, _FAINT = 1e-10, 1e-8
# It spans a peak or a kink unless half the step bends f a quarter as much, to this share.
_QUADRATIC = 1e-2
# A slight bend that keeps this share of itself over a much shorter step is noise in f.
_STILL_BENT = 0.1
# A start below this may only stand for 0, so its step may grow as that of 0 would.
_ALL_BUT_ZERO = 1e-7
_CHANGE, _MOST_CHANGES = 30, 12
# A step is never shorter than this share of its variable, nor longer than this many times the usual.
_SHORTEST, _LONGEST = 1e4 * EPSILON, 1e6


class _Difference(NamedTuple):
    slope: float
    bend: float  # the second difference, which is the curvature times the step squared
    change: float  # the most that f moved


class Differences:
    """Steps are a fixed share of each variable, or of 1 if that is more."""

    def __init__(self, value: Callable[[Array], float], box: Box | None) -> None:
        self._value, self._box = value, box

    def gradient(self, x: Array, f: float) -> Array:
        return np.array([self._difference(x, f, i, _STEP * max(1.0, abs(x[i]))).slope for i in range(len(x))])

    def _difference(self, x: Array, f: float, index: int, h: float) -> _Difference:
        """Central, or one-sided next to a bound or the edge of f's domain."""
        box, value = self._box, x[index]

        def rise(step: float) -> float:
            moved = x.copy()
            moved[index] += step
            if box is not None:
                box.project(moved)
            return self._value(moved) - f

        h = (value + h) - value
        below, above = (
            (math.inf,) * 2 if box is None else (value - box.lower[index], box.upper[index] - value)
        )
        if min(below, above) >= h:
            up, down = rise(h), rise(-h)
            if math.isfinite(up - down):
                return _Difference((up - down) / (2 * h), abs(up + down), max(abs(up), abs(down)))
            below, above = (0.0, above) if math.isfinite(up) else (below, 0.0)
        h = min(h, above / 2) if above >= below else -min(h, below / 2)
        if not h:
            return _Difference(0.0, math.nan, math.nan)
        near, far = rise(h), rise(2 * h)
        return _Difference((4 * near - far) / (2 * h), abs(far - 2 * near), abs(far))


class UnitFreeDifferences(Differences):
    """Steps are a share of each variable, lengthened or shortened by what they do to f.

    Near the bottom of a valley, whose length magnifies any error in a slope, differences are of fourth order.
    """

    def __init__(self, value: Callable[[Array], float], box: Box | None, x0: Array) -> None:
        super().__init__(value, box)
        self._usual = _FINE_STEP * np.where(np.abs(x0) > _ALL_BUT_ZERO, np.abs(x0), 1.0)

    def gradient(self, x: Array, f: float) -> Array:
        steps = np.where(x != 0, _FINE_STEP * np.abs(x), self._usual)
        first = [self._difference(x, f, index, h) for index, h in enumerate(steps)]
        faint = _FAINT * max((each.bend for each in first if math.isfinite(each.bend)), default=0.0)
        slopes = np.empty(len(x))
        for index, found in enumerate(first):
            h = steps[index]
            for _ in range(_MOST_CHANGES):  # f may overflow on both sides of a step in the wrong units
                if math.isfinite(found.slope):
                    break
                h /= _CHANGE
                found = self._difference(x, f, index, h)
            h, found = self._lengthened(x, f, index, h, found, faint)
            slopes[index] = self._refined(x, f, index, h, found)
        return slopes

    def _lengthened(
        self, x: Array, f: float, index: int, h: float, found: _Difference, faint: float
    ) -> tuple[float, _Difference]:
        """A variable near 0 may be added to far larger terms, in which a share of it is lost."""
        usual = self._usual[index]
        for _ in range(_MOST_CHANGES):
            lost = found.change <= _LOST * abs(f) and h < _LONGEST * max(usual, _FINE_STEP)
            if not (lost or (found.change < faint and h * _CHANGE <= usual)):
                break
            # Where f has not moved at all, there is nothing to creep up on.
            longer_h = (
                h * _CHANGE if found.change else max(h * _CHANGE, math.sqrt(h * max(usual, _FINE_STEP)))
            )
            longer = self._difference(x, f, index, longer_h)
            if not longer.change <= max(_FINE_STEP * abs(f), faint / _FAINT):
                break
            h, found = longer_h, longer
        return h, found

    def _refined(self, x: Array, f: float, index: int, h: float, found: _Difference) -> float:
        if not abs(found.slope) * h <= _NEAR_THE_BOTTOM * found.bend:
            return found.slope
        for _ in range(_MOST_CHANGES):
            half = self._difference(x, f, index, h / 2)
            if not math.isfinite(half.slope):
                return found.slope
            too_long = abs(4 * half.bend - found.bend) > max(_QUADRATIC * found.bend, _LOST * abs(f))
            if not (too_long and h > _CHANGE * _SHORTEST * abs(x[index])):
                break
            shorter = self._difference(x, f, index, h / _CHANGE)
            is_noise = _STILL_BENT * found.bend < shorter.bend < _FINE_STEP * abs(f)
            if is_noise or not shorter.change > _LOST * abs(f):
                break
            h, found = h / _CHANGE, shorter
        else:
            return found.slope
        return (4 * half.slope - found.slope) / 3
