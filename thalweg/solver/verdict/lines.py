"""What f does along a straight line from the point, near and far."""

import math
from dataclasses import dataclass

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON, dot
from thalweg.solver.objective import Point
from thalweg.solver.verdict.site import Site

# Lengths are shares of the variables' sizes. The first is no round number, lest it hit a point that is level
# by symmetry, and the last is as far as makes sense.
_FIRST, _FURTHEST = 1e-3 * math.e, 1e12
# Variables at 0 have no last digit to stop at.
_NEAREST_TO_ZERO = 1e-24
# Moves shorter than this many roundings are not tried.
_NEAREST = 100 * EPSILON
# Strides are of the first factor as far as the second, and of its cube beyond.
_STRIDE, _FAR = 10, 100
# A rise of at most this many times the noise is the very edge of the level stretch: no dip hides before it.
_AT_THE_EDGE = 1e4
# Nor does one hide in a bracket this narrow, if a power law explains both of its ends.
_NARROW = 16
# A rise that goes as a higher power of the distance is the side of a plateau, and not of a bowl.
STEEPEST_BOWL = 30
# Enough to halve a bracket down to its last bit.
_MOST_HALVINGS = 60
# A line that has brought a variable below the first share of its value is followed down to the second.
_SHRUNK, _LEAST_SHARE = 1e-6, 1e-150
# A descent is followed in strides of this factor, to the end of float64's range at most.
_DESCENT_STRIDE, _MOST_STRIDES = 4, 60


@dataclass(frozen=True)
class Side:
    """`lower` is a better point. Else f is level as far as `level`, and higher at `higher`, if anywhere."""

    lower: Point | None = None
    level: Point | None = None
    higher: Point | None = None
    lost: bool = False  # the way could not be followed far enough to tell


def look_along(site: Site, direction: Array, least: float) -> Side:
    """Find the first change in f along `direction`, no nearer than a step of `least`.

    The nearest change that can be measured shows what f does at the point itself. On a plateau it is the
    plateau's edge, which is where a dip would be.
    """
    line = _Line(site, direction)
    moving = site.here.x[direction != 0]
    nearest = max(least * site.reach(direction), _NEAREST if moving.any() else _NEAREST_TO_ZERO)
    t = max(_FIRST, nearest)
    while (
        line.lower is None
        and line.higher is None
        and (t <= _FURTHEST or line.still_falls())
        and line.try_at(t)
    ):
        t *= _STRIDE if t <= _FAR else _STRIDE**3
    while line.lower is None and line.level is None and nearest < line.high < math.inf:
        if line.is_at_the_edge() or not line.try_at(max(line.expected_edge(), nearest)):
            break
    for _ in range(_MOST_HALVINGS):
        if line.lower is not None or line.level is None or line.higher is None or line.is_at_the_edge():
            break
        wide = line.high > _DESCENT_STRIDE * line.low
        t = math.sqrt(line.low * line.high) if wide else 0.5 * (line.low + line.high)
        if not (line.low < t < line.high and line.try_at(t)):
            break
    if (
        line.lower is None
        and line.level is not None
        and line.higher is not None
        and not line.is_at_the_edge()
    ):
        line.lower = _towards_zero(site, line.level)
    if line.lower is not None:
        return Side(lower=descend(site, line.lower))
    return Side(level=line.level, higher=line.higher)


def _towards_zero(site: Site, level: Point) -> Point | None:
    """A plateau may end at a value so small that a straight line steps over it. Bisect its logarithm."""
    shrunk = np.abs(level.x) < _SHRUNK * np.abs(site.here.x)
    low, high = math.log(_SHRUNK), math.log(_LEAST_SHARE)
    for _ in range(_MOST_HALVINGS if shrunk.any() else 0):
        middle = 0.5 * (low + high)
        point = site.at(np.where(shrunk, math.exp(middle) * site.here.x, level.x))
        rise, noise = point.f - site.here.f, site.noise(point.x)
        if site.is_lower(point):
            return point
        if noise < rise <= _AT_THE_EDGE * noise or low - high < _SHRUNK:
            break
        low, high = (low, middle) if rise > noise else (middle, high)
    return None


def descend(site: Site, point: Point) -> Point:
    """The lowest point found by going on from the site through `point`, in growing strides."""
    start = site.here.x
    for _ in range(_MOST_STRIDES):
        move = point.x - start
        if not dot(point.g, move) < 0:
            break
        further = site.at(start + _DESCENT_STRIDE * move)
        if not further.f < point.f - site.noise(further.x):
            break
        point = further
    return point


def power_of_rise(site: Site, point: Point) -> float:
    """The p for which f would rise to `point` as distance^p."""
    rise = point.f - site.here.f
    return dot(point.g, point.x - site.here.x) / rise if rise < math.inf else math.nan


class _Line:
    """The furthest level point and the nearest higher one so far, at steps of `low` and `high`."""

    def __init__(self, site: Site, direction: Array) -> None:
        self._site = site
        self._unit = direction / site.reach(direction)
        self.lower: Point | None = None
        self.level: Point | None = None
        self.higher: Point | None = None
        self.low, self.high = 0.0, math.inf

    def try_at(self, t: float) -> bool:
        """False if that leads to no new point, as at a bound."""
        site = self._site
        x = site.here.x + t * self._unit
        if (box := site.objective.box) is not None:
            box.project(x)
        if np.array_equal(x, (self.level or site.here).x):
            return False
        point = site.at(x)
        if site.is_lower(point):
            self.lower = point
        elif point.f - site.here.f > site.noise(point.x):
            self.higher, self.high = point, t
        else:
            self.level, self.low = point, t
        return True

    def still_falls(self) -> bool:
        """A variable may have started so near 0 that no multiple of it is far enough for a slope to tell."""
        slope = dot(self._site.here.g, self._unit)
        return self.level is not None and slope < 0 and dot(self.level.g, self._unit) < 0.5 * slope

    def expected_edge(self) -> float:
        """The step at which f would only just rise, if it rose as a power of the distance."""
        assert self.higher is not None
        site = self._site
        power = power_of_rise(site, self.higher)
        if not 1 <= power <= STEEPEST_BOWL:
            return self.high / _STRIDE**3
        share = math.sqrt(_AT_THE_EDGE) * site.noise() / (self.higher.f - site.here.f)
        return self.high * min(math.pow(share, 1 / power), 0.5)

    def is_at_the_edge(self) -> bool:
        assert self.higher is not None
        site = self._site
        rise, noise = self.higher.f - site.here.f, site.noise(self.higher.x)
        if rise <= _AT_THE_EDGE * noise:
            return True
        power = power_of_rise(site, self.higher)
        if not (self.high <= _NARROW * self.low and 0 < power <= STEEPEST_BOWL):
            return False
        return bool(rise * (self.low / self.high) ** power <= _STRIDE * noise)
