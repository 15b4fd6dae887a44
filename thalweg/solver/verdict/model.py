"""A quadratic model of f, kept as a basis in which its Hessian is the identity.

Such a factor has only the square root of the Hessian's condition number, so a line on Unix times is no
trouble, and lengths in it have no units but f's: a step of length d from the minimum raises f by d^2 / 2.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON, dot, largest, ratio
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.verdict.site import Site, unexplained

# A model holds if it gives the change in the gradient to within this share. Newton's method then converges.
AGREEMENT = 0.3
# Where evaluations are dear, an error below this share spares the second trial.
_BEYOND_DOUBT = 0.02
# A direction is not blamed for errors in those that are more than this many times weaker.
_COMPARABLE = 100
# It must hold so many times as far out as its minimum lies (after Kantorovich), and as rounding reaches.
_BEYOND_THE_STEP, _BEYOND_ROUNDING = 30, 100
# A trial that raises f this many times its noise shows the curvature clearly.
_CLEAR_RISE = 100
# If f is noisier than it seems, a trial this many times as long still shows it.
_LONGER = 300
# If a huge constant makes f seem noisy, a trial of this share of the variables' sizes does.
_FINE_REACH = 1e-6
# Where f rises this many times as much as the model says, a longer trial would only do worse.
_STIFFENED = 100


@dataclass
class Model:
    """The columns of `basis` are directions with a curvature of 1, or of -1 where marked `negative`.

    `dual` gives a move's coordinates in them. `loose` holds the directions that have no curvature to speak
    of, and `free` marks the variables that no bound holds.
    """

    basis: Array
    dual: Array
    loose: Array
    free: Mask
    stiffness: Array
    negative: Mask
    downhill: Array  # the loose directions that were measured to have negative curvature

    @property
    def spans(self) -> Array:
        """How many times as long each direction is as a single variable's would be. Weak ones are long."""
        spans: Array = np.abs(self.basis * self.stiffness[:, None]).max(axis=0, initial=0)
        return spans

    def slopes(self, point: Point) -> Array:
        return point.g @ self.basis

    def step(self, slopes: Array) -> Array:
        return -(self.basis @ slopes)

    def learn(self, s: Array, y: Array) -> None:
        """The BFGS update, in product form."""
        moved, turned = s @ self.dual, y @ self.basis
        ss, sy = float(moved @ moved), float(moved @ turned)
        if not (0 < ss < math.inf and 0 < sy < math.inf):
            return
        stretch = math.sqrt(sy) / math.sqrt(ss)
        change = (turned / stretch - moved) / ss
        self.dual = self.dual + np.outer(self.dual @ change, moved)
        self.basis = self.basis - np.outer(self.basis @ moved, change / stretch)

    def without(self, dropped: Mask) -> "Model":
        """The model with these directions of its basis counted as loose."""
        return replace(
            self,
            basis=self.basis[:, ~dropped],
            dual=self.dual[:, ~dropped],
            negative=self.negative[~dropped],
            loose=np.hstack([self.loose, self.basis[:, dropped]]),
            downhill=self.basis[:, dropped & self.negative],
        )

    def holds(self, site: Site, weights: Array, by_differences: bool) -> bool:
        """Whether f is this quadratic along a mix of directions, well beyond the step that remains.

        If so, a strict minimum lies within about that step. One gradient tests every direction in the mix.
        """
        here, direction = site.here, self.basis @ weights
        used = weights != 0
        grain = EPSILON * largest(np.abs(here.x) @ np.abs(self.dual[:, used]))
        # Every slope counts: a little way up the side of a level valley, its floor seems to have curvature.
        least = max(_BEYOND_THE_STEP * largest(self.slopes(here)), _BEYOND_ROUNDING * grain)
        too_long = math.inf
        for distance in trial_lengths(site, direction, least):
            if distance < too_long:
                error, rise = self._disagreement(site, weights, distance, by_differences)
                if error <= AGREEMENT:
                    return True
                too_long = distance if rise > _STIFFENED else too_long
        return False

    def _disagreement(
        self, site: Site, weights: Array, distance: float, by_differences: bool
    ) -> tuple[float, float]:
        """The model's error as a share of `distance`, and f's rise as a multiple of the model's.

        A second trial goes the other way, since an inflection or the edge of a plateau looks like a bowl
        from one side. It also leans towards the first one's error, which magnifies any that the mix hid.
        """
        here, spans = site.here, self.spans
        for _ in range(2):
            if not (other := site.at(here.x + distance * (self.basis @ weights))).is_finite():
                return math.inf, math.inf
            errors = (other.g - here.g) @ self.basis - (other.x - here.x) @ self.dual
            errors *= spans <= _COMPARABLE * spans[weights != 0].max()
            error = largest(errors) / distance
            if by_differences:  # A caller's gradient may be that of some other function.
                miss = unexplained(here, other) - site.noise()
                error = max(error, miss / distance / min(distance, _trusted(site)))
            is_plain = error <= _BEYOND_DOUBT and here.g.any() and not _is_cut_short(site, other)
            if not error <= AGREEMENT or (is_plain and by_differences):
                break
            leaning = np.count_nonzero(weights) > 1 and errors.any()
            weights = errors / largest(errors) - 0.5 * weights if leaning else -weights
        return error, (other.f - here.f) / distance / distance


def _is_cut_short(site: Site, other: Point) -> bool:
    box = site.objective.box
    return box is not None and bool((box.touches(other.x) & (site.here.g == 0)).any())


def _trusted(site: Site) -> float:
    """A longer trial must not excuse a wrong slope, whose error grows more slowly than the model's rise."""
    return _BEYOND_THE_STEP * math.sqrt(_CLEAR_RISE * site.noise())


def trial_lengths(site: Site, direction: Array, least: float) -> list[float]:
    """Lengths of at least `least` at which a curvature of 1 along `direction` should show."""
    usual = max(least, math.sqrt(_CLEAR_RISE * site.noise()))
    fine = max(least, ratio(_FINE_REACH, site.reach(direction)))
    return [length for length in dict.fromkeys((usual, _LONGER * usual, fine)) if 0 < length < math.inf]


def has_curvature(site: Site, direction: Array, sign: float) -> bool:
    """Whether the curvature of `sign` along `direction` is real, and not what rounding left of none."""
    here = site.here
    for distance in trial_lengths(site, direction, _BEYOND_ROUNDING * site.grain(here.x)):
        for t in (distance, -distance):
            other = site.at(aim := here.x + t * direction)
            if np.array_equal(other.x, aim):
                break
        if other.is_finite() and abs(dot(other.g - here.g, direction) - sign * t) <= AGREEMENT * distance:
            return True
    return False
