"""Short cuts for a run that is crawling: out to where f levels off, or along the floor of a valley."""

import numpy as np

from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict import valleys
from thalweg.solver.verdict.corners import downhill_from_corner
from thalweg.solver.verdict.lines import look_along
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.newton import NewtonStep
from thalweg.solver.verdict.site import Site, irregular

# A variable is growing if its step adds this share to it.
_GROWING = 1e-4
# The growing variables are multiplied by each of these in turn. The last is beyond any choice of units.
_FACTORS = (2.0, 4.0, 16.0, 1e2, 1e4, 1e8, 1e16, 1e32, 1e64, 1e128)
# Once f has made all but this share of its fall to infinity, the rest does not matter.
_LEVELLED = 1e-12
# A valley is worth following if it is this many times as long as it is wide.
_NARROW = 30
# As a share of the variables' sizes: short enough for the floor to be found again.
_FIRST_STRIDE = 0.01
# Such a leap could change the minimum that a run finds, so it waits until the run has outlasted so many
# models, none of which brought f down to the second share.
_CRAWLING, _BRISK = 3, 0.5
# After so many leaps in a row that gain almost nothing, gains up to so many times the last are passed over.
_MOST_CRUMBS, _NEGLECTED = 5, 1e3


class Escapes:
    """When a run tries each short cut, and what they have shown.

    `negligible` is a fall in f, in the user's units, that is passed over because it only leads to infinity.
    """

    def __init__(self, n: int) -> None:
        self.negligible = 0.0
        self.escaped = np.zeros(n, bool)  # the variables that may grow for ever
        self._may_neglect = True
        self._last_f = 0.0
        self._slow_spells = self._valley_leaps = self._crumbs = 0  # each in a row

    def look(self, site: Site, model: Model, newton: NewtonStep, grown: Mask) -> Point | None:
        """A better point for a run that has outlasted its model. `grown` variables are beyond their start."""
        x, scale = site.here.x, site.objective.scale
        if self._may_neglect and not self.negligible:
            growing = (newton.move / x > _GROWING) & (x != 0)
            for variables in [growing] if (grown == growing).all() else [growing, grown]:
                if (escape := _scale_up(site, variables)) is not None:
                    self.negligible, self.escaped = escape[1] / scale, variables
                    return escape[0]
        f = abs(site.here.f) / scale
        self._slow_spells, self._last_f = 0 if f < _BRISK * self._last_f else self._slow_spells + 1, f
        if self._slow_spells < _CRAWLING or newton.is_settled:
            return None
        return _down_the_valley(site, model, newton)

    def note_leap(self, in_valley: bool) -> None:
        self._valley_leaps = self._valley_leaps + 1 if in_valley else 0

    def note_gain(self, site: Site, lower: Point, is_crumb: bool) -> None:
        """An endless valley yields ever smaller gains, where Newton's step sees none. They must end."""
        self._crumbs = self._crumbs + 1 if is_crumb else 0
        if self._crumbs >= _MOST_CRUMBS and self._may_neglect:
            self.negligible = _NEGLECTED * (site.here.f - lower.f + site.noise()) / site.objective.scale

    @property
    def is_under_way(self) -> bool:
        return self._valley_leaps > 1 or self.negligible > 0

    def withdraw(self) -> None:
        """Nothing has run off after all, so no gain may be passed over."""
        self.negligible, self._crumbs, self._may_neglect = 0.0, 0, False
        self.escaped = np.zeros_like(self.escaped)


def _scale_up(site: Site, growing: Mask) -> tuple[Point, float] | None:
    """If f never rises as these variables are scaled up: a point far out, and the most that it then falls."""
    here = site.here
    if not dot(here.g * growing, here.x) < 0:
        return None
    points = [here]
    for factor in _FACTORS:
        point = site.at(np.where(growing, factor * here.x, here.x))
        if not point.f <= min(points[-1].f, here.f) + site.least_noise:
            return None
        points.append(point)
    last, before, earlier = (point.f for point in points[:-4:-1])
    if before - last >= earlier - before > site.noise():
        raise Halt(Status.UNBOUNDED)
    negligible = max(_LEVELLED * (here.f - last), site.least_noise)
    return next(point for point in points[1:] if point.f - last <= negligible), negligible


def off_the_saddle(site: Site, model: Model) -> Point | None:
    """A lower point along a mix of all the directions of negative curvature."""
    if not model.negative.any():
        return None
    if (inwards := downhill_from_corner(site, model)) is not None:
        return look_along(site, inwards, 0.0).lower
    mix = model.basis @ (irregular(len(model.negative)) * model.negative)
    return look_along(site, -mix if dot(site.here.g, mix) > 0 else mix, 0.0).lower


def _down_the_valley(site: Site, model: Model, newton: NewtonStep) -> Point | None:
    """A lower point on the floor of the valley that the model's weakest direction starts along."""
    if not model.basis.size:
        return None
    spans = model.spans
    weakest = np.arange(len(spans)) == spans.argmax()
    heading = model.step(newton.slopes * weakest)
    if spans.max() < _NARROW or not heading.any():
        return None
    heading *= _FIRST_STRIDE / site.reach(heading)
    lower = valleys.follow(site, model.without(weakest), heading).lower
    return lower if lower is not None and site.reach(lower.x - site.here.x) >= valleys.WIDE else None
