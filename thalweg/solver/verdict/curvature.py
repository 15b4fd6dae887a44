"""Where the Hessian comes from: a formula's own derivatives, or differences of the gradient."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.solver.objective import Point
from thalweg.solver.verdict.site import Site, bend, unexplained

Places = NDArray[np.intp]
# (x, V) -> V' H V
Hessian = Callable[[Array, Array], Array]

# Of a variable's size: near the square root of float64's precision, as suits a forward difference.
_SHORT_STEP = 1e-7
# Weak curvature needs a longer step to show, and a central difference allows one.
_LONG_STEP = 1e-5
# Steps are this many times longer, and curvature this much less sure, where the gradient is a difference.
ROUGHNESS = 100.0
# A variable that has shrunk below this share of its peak may be at 0, where its size is no guide.
_SHRUNK = 1e-3
# Better steps are so many times x's rounding, and raise f by so many times its noise.
_CLEAR_OF_ROUNDING, _CLEAR_OF_NOISE = 1e5, 100
# They are worth n more evaluations if they differ from the usual by the first factor, and stop at the second.
_FAR_OFF, _MOST_LENGTHENING = 100, 1e4
# A step is shortened, at most so often, while its slopes miss a change of this share of f.
_MOST_SHORTENINGS, _NOTICEABLE = 4, 1e-6
# They may miss this share of its bend, which any power of the distance allows. Longer steps need more care.
_MISS, _MISS_IF_ROUGH = 0.5, 1e-4


class Curvature(Protocol):
    @property
    def exact(self) -> bool: ...

    @property
    def is_rough(self) -> bool: ...

    def among(self, site: Site, places: Places, steps: Array | None) -> Array:
        """The Hessian of the variables at `places`. `steps` are lengths that would suit differences."""

    def along(self, site: Site, others: Array, directions: Array) -> Array:
        """[others, directions]' H directions, with no more error than the directions' own curvature has."""


class Differences:
    """A `rough` gradient is itself a difference, with a third of its digits lost, and needs longer steps."""

    exact = False

    def __init__(self, rough: bool = False) -> None:
        self.is_rough = rough
        self._allowed_miss = _MISS_IF_ROUGH if rough else _MISS
        self._coarseness = ROUGHNESS if rough else 1.0

    def among(self, site: Site, places: Places, steps: Array | None) -> Array:
        here, box = site.here, site.objective.box
        h = self._coarseness * (usual_steps(site) if steps is None else steps)
        if box is not None:
            above, below = box.upper - here.x, here.x - box.lower
            h = np.where(above >= below, np.minimum(h, above / 2), -np.minimum(h, below / 2))
        rows = np.full((len(places), len(places)), np.nan)
        for row, place in enumerate(places):
            found = []
            for sign in (1, -1):
                if (other := _step(site, place, sign * h[place], self._allowed_miss)) is not None:
                    found.append((other.g - here.g)[places] / (other.x - here.x)[place])
                # The second side is for the edge of f's domain, and for a start or a 0, which may be a point
                # of symmetry where one side alone would show curvature that is not there.
                if found and not (site.is_start or (self.is_rough and not here.x.all())):
                    break
            rows[row] = np.mean(found, axis=0) if found else np.nan
        hessian: Array = 0.5 * (rows + rows.T)
        return hessian

    def along(self, site: Site, others: Array, directions: Array) -> Array:
        changes = np.empty_like(directions)
        sizes = usual_steps(site) / _SHORT_STEP
        for column, direction in enumerate(directions.T):
            t = self._coarseness * _LONG_STEP / np.abs(direction / sizes).max()
            ahead, behind = site.at(site.here.x + t * direction), site.at(site.here.x - t * direction)
            changes[:, column] = (ahead.g - behind.g) / (2 * t)
        return np.hstack([others, directions]).T @ changes


def _step(site: Site, place: int, h: float, allowed_miss: float) -> Point | None:
    """A point that differs in one variable, nearer than `h` if that would step over a whole peak."""
    here, first = site.here, None
    for _ in range(_MOST_SHORTENINGS):
        x = here.x.copy()
        x[place] += h
        other = site.at(x)
        if not other.is_finite() or other.x[place] == here.x[place]:
            break
        if unexplained(here, other) <= max(allowed_miss * abs(bend(here, other)), _NOTICEABLE * abs(here.f)):
            return other
        first, h = first or other, h / _FAR_OFF
    return first


def better_steps(site: Site) -> Array | None:
    """Steps that suit the curvature just measured, if the usual ones were far from those."""
    usual = usual_steps(site)
    distance = max(_CLEAR_OF_ROUNDING * site.grain(site.here.x), math.sqrt(_CLEAR_OF_NOISE * site.noise()))
    steps = np.minimum(distance / np.asarray(site.stiffness), _MOST_LENGTHENING * usual)
    return steps if (np.maximum(steps / usual, usual / steps) > _FAR_OFF).any() else None


def usual_steps(site: Site) -> Array:
    return _SHORT_STEP * np.maximum(site.sizes, np.minimum(_SHRUNK * site.peak, site.telling))


class Exact:
    """A call is counted as one evaluation. Differences stand in where f's curvature is not finite."""

    exact = True
    is_rough = False

    def __init__(self, hessian: Hessian) -> None:
        self._hessian = hessian

    def _between(self, site: Site, basis: Array) -> Array:
        site.objective.count()
        return self._hessian(site.here.x, basis) * site.objective.scale

    def among(self, site: Site, places: Places, steps: Array | None) -> Array:
        matrix = self._between(site, np.eye(len(site.here.x))[:, places])
        return matrix if np.isfinite(matrix).all() else Differences().among(site, places, steps)

    def along(self, site: Site, others: Array, directions: Array) -> Array:
        matrix = self._between(site, np.hstack([others, directions]))[:, others.shape[1] :]
        return matrix if np.isfinite(matrix).all() else Differences().along(site, others, directions)
