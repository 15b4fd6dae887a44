"""Short cuts for a run that is crawling: out to where f levels off, or along the floor of a valley."""

from typing import NamedTuple

import numpy as np

from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict import valleys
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


class Escape(NamedTuple):
    """A point far enough out that f cannot fall by more than `negligible` beyond it."""

    point: Point
    negligible: float


def to_infinity(site: Site, newton: NewtonStep, grown: Mask) -> Escape | None:
    """Whether f falls, and never rises again, however far the growing or the grown variables are scaled."""
    x = site.here.x
    growing = (newton.move / x > _GROWING) & (x != 0)
    return _scale_up(site, growing) or (None if (grown == growing).all() else _scale_up(site, grown))


def _scale_up(site: Site, growing: Mask) -> Escape | None:
    here = site.here
    if not dot(here.g * growing, here.x) < 0:
        return None
    points = [here]
    for factor in _FACTORS:
        point = site.at(np.where(growing, factor * here.x, here.x))
        if not point.f <= points[-1].f + site.noise():
            return None
        points.append(point)
    last, before, earlier = (point.f for point in points[:-4:-1])
    if before - last >= earlier - before > site.noise():
        raise Halt(Status.UNBOUNDED)
    negligible = max(_LEVELLED * (here.f - last), site.noise())
    return Escape(next(point for point in points[1:] if point.f - last <= negligible), negligible)


def off_the_saddle(site: Site, model: Model) -> Point | None:
    """A lower point along a mix of all the directions of negative curvature."""
    if not model.negative.any():
        return None
    mix = model.basis @ (irregular(len(model.negative)) * model.negative)
    return look_along(site, -mix if dot(site.here.g, mix) > 0 else mix, 0.0).lower


def down_the_valley(site: Site, model: Model, newton: NewtonStep) -> Point | None:
    """A lower point on the floor of the valley that the model's weakest direction starts along."""
    if not model.basis.size:
        return None
    spans = np.abs(model.basis * model.stiffness[:, None]).max(axis=0)
    weakest = np.arange(len(spans)) == spans.argmax()
    heading = model.step(newton.slopes * weakest)
    if spans.max() < _NARROW or not heading.any():
        return None
    heading *= _FIRST_STRIDE / site.reach(heading)
    lower = valleys.follow(site, model.without(weakest), heading).lower
    return lower if lower is not None and site.reach(lower.x - site.here.x) >= valleys.WIDE else None
