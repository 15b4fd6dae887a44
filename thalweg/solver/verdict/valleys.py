"""What f does along the floor of a curved valley, which a straight line soon leaves."""

from copy import copy

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.objective import Point
from thalweg.solver.verdict.lines import Side
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.site import Site

# A variable is not fixed if it can change by this share of its size, and f does not rise.
WIDE = 0.1
# A floor that truly turns up rises by at most this many times the noise in the next stride.
_GRADUAL = 1e3
# A descent is followed until a variable has changed by this share. By then the model is out of date.
_FAR = 3.0
# Beyond this share, the way down has gone astray, to where the noise would let anything pass for a floor.
_ASTRAY = 1e3
_GROWTH, _MOST_STRIDES, _MOST_RETREATS = 3, 40, 4
# Quasi-Newton steps back to the floor. If these do not reach it, the stride was too long.
_MOST_CORRECTIONS = 12


def follow(site: Site, across: Model, heading: Array) -> Side:
    """Stride along `heading`, each time going back down to the floor in the directions of `across`.

    `level` is given only where the floor is level over a wide stretch.
    """
    here = lowest = site.here
    base = _down_to_the_floor(site, copy(across), here)[0]
    has_risen = False
    retreats = 0
    for stride in range(_MOST_STRIDES):
        point, on_floor = _down_to_the_floor(site, learner := copy(across), site.at(base.x + heading))
        on_floor = on_floor and site.reach(point.x - here.x) < _ASTRAY
        noise = site.noise(point.x)
        gained, rise = point.f < lowest.f - noise, point.f - lowest.f
        lowest = point if gained else lowest
        if on_floor and rise <= noise:
            heading, base, across = _GROWTH * (point.x - base.x), point, learner
            if not heading.any() or site.reach(base.x - here.x) >= (_FAR if gained else WIDE):
                break
            continue
        has_risen |= on_floor
        # After a level stretch, a sudden rise may only mean that the stride has lost the floor.
        is_sure = on_floor and (not stride or rise <= _GRADUAL * noise or lowest is not here)
        heading, retreats = heading / _GROWTH**2, retreats + 1
        if is_sure or retreats == _MOST_RETREATS:
            break
    if lowest is not here and site.is_lower(lowest):
        return Side(lower=lowest)
    is_wide = site.reach(base.x - here.x) >= WIDE
    return Side(level=base if is_wide else None, lost=retreats == _MOST_RETREATS and not has_risen)


def _down_to_the_floor(site: Site, across: Model, point: Point) -> tuple[Point, bool]:
    """The lowest point reached from `point`, and whether it is on the floor. `across` learns on the way."""
    for _ in range(_MOST_CORRECTIONS):
        if not point.is_finite():
            break
        slopes = site.objective.projected_gradient(point) @ across.basis
        if slopes @ slopes <= site.noise(point.x):
            return point, True
        other = site.at(point.x + across.step(slopes))
        if not other.is_finite():
            break
        if np.array_equal(other.x, point.x):
            return point, True
        across.learn(other.x - point.x, other.g - point.g)
        if other.f <= point.f + site.noise(point.x):
            point = other
    return point, False
