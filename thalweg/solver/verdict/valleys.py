"""What f does along the floor of a curved valley, which a straight line soon leaves."""

from copy import copy

from thalweg.aliases import Array
from thalweg.solver.objective import Point
from thalweg.solver.verdict.lines import Side
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.site import Site

# A variable is not fixed if it can change by this share of its size, and f does not rise.
WIDE = 0.1
# A variable near 0 does that in one stride, so the floor must also stay level for this many.
_LEAST_STRIDES = 3
# A descent is followed until a variable has changed by this share. By then the model is out of date.
_FAR = 3.0
_GROWTH, _MOST_STRIDES, _MOST_RETREATS = 3, 40, 4
# Quasi-Newton steps back to the floor. If these do not reach it, the stride was too long.
_MOST_CORRECTIONS = 12


def follow(site: Site, across: Model, heading: Array) -> Side:
    """Stride along `heading`, each time going back down to the floor in the directions of `across`.

    `level` is given only where the floor is level over a wide stretch.
    """
    across = copy(across)
    base = lowest = site.here
    strides = retreats = 0
    while strides < _MOST_STRIDES and retreats < _MOST_RETREATS:
        point, on_floor = _down_to_the_floor(site, trial := copy(across), base.x + heading)
        noise = site.noise(point.x)
        gained = point.f < lowest.f - noise
        if not (on_floor or gained):
            heading, retreats = heading / _GROWTH, retreats + 1
            continue
        if point.f > lowest.f + noise:
            if strides < _LEAST_STRIDES:
                base = site.here
            break
        heading, base, across, strides = _GROWTH * (point.x - base.x), point, trial, strides + 1
        lowest = point if gained else lowest
        reach = site.reach(base.x - site.here.x)
        if not heading.any() or (strides >= _LEAST_STRIDES and reach >= (_FAR if gained else WIDE)):
            break
    if lowest is not site.here and site.is_lower(lowest):
        return Side(lower=lowest)
    return Side(level=base if site.reach(base.x - site.here.x) >= WIDE else None)


def _down_to_the_floor(site: Site, across: Model, x: Array) -> tuple[Point, bool]:
    """The lowest point reached from `x`, and whether it is on the floor. `across` learns on the way."""
    point = site.at(x)
    for _ in range(_MOST_CORRECTIONS):
        if not point.is_finite():
            break
        slopes = across.slopes(point)
        if slopes @ slopes <= site.noise(point.x):
            return point, True
        other = site.at(point.x + across.step(slopes))
        if not other.is_finite():
            break
        across.learn(other.x - point.x, other.g - point.g)
        if other.f <= point.f + site.noise(point.x):
            point = other
    return point, False
