"""What a few gradients can tell about a point, where the Hessian is out of reach."""

from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import dot, length, ratio
from thalweg.solver.objective import Point
from thalweg.solver.verdict.lines import descend, look_along
from thalweg.solver.verdict.site import Site, irregular, unexplained

# Of the variables' sizes: long enough to cross the kinks nearby, and short enough for f to be quadratic.
_PROBE = 1e-4
# At a smooth minimum, unlike a kink, the gradient is below this share of what such a probe changes it by.
_SMALL_GRADIENT = 0.05
# A variable near 0 is probed as if it had these shares of its start, or of the average variable.
_SHARE_OF_START, _SHARE_OF_AVERAGE = 1e-2, 1e-3
# Conjugate gradients have seen all the curvature there is once their residual has shrunk by this.
_EXHAUSTED = 1e-3
# Slopes that miss a change in f by this many times its bend and its noise are not f's own.
_WRONG_GRADIENT = 10


class Survey(NamedTuple):
    """`step` is Newton's for the diagonal of the Hessian, roughly, and so free of each variable's units."""

    lower: Point | None
    is_smooth: bool
    step: Array


def survey(site: Site, probes: int) -> Survey:
    """Probe along conjugate directions, which seek out negative curvature, and go down any that they find."""
    here, box = site.here, site.objective.box
    size = np.abs(here.x)
    sizes = np.maximum(size, np.maximum(_SHARE_OF_START * site.peak, _SHARE_OF_AVERAGE * size.mean()))
    sizes = np.where(sizes > 0, sizes, 1.0) * _PROBE
    if box is not None:
        sizes *= box.free(here.x, here.g) | (here.g == 0)
    residual = irregular(len(sizes)) * (sizes > 0)
    if (lower := _from_rest(site, residual * sizes)) is not None:
        return Survey(lower, True, sizes)
    direction, rr, count = residual.copy(), dot(residual, residual), 0
    response, furthest = np.zeros((2, len(sizes)))  # the most that each slope, and each variable, has changed
    enough = _EXHAUSTED**2 * rr
    while count < probes and rr > enough:
        direction_length = length(direction) / np.sqrt(len(sizes))
        other = site.at(here.x + direction * sizes / direction_length)
        if not other.is_finite():
            break
        miss = unexplained(here, other)
        change = np.subtract(other.g, here.g, out=other.g)
        response, count = np.maximum(response, np.abs(change), out=response), count + 1
        bend = dot(change, move := other.x - here.x)
        np.maximum(furthest, np.abs(move), out=furthest)
        if miss > _WRONG_GRADIENT * (abs(bend) + site.noise()):
            site.calibrate()
            if miss > _WRONG_GRADIENT * (abs(bend) + site.noise()):
                return Survey(None, False, np.zeros(len(move)))
        if not bend > 0:
            for heading in (move, -move) if move.any() else ():
                if (lower := look_along(site, heading, 0.0).lower) is not None:
                    return Survey(lower, True, move)
            break
        change *= sizes
        residual -= ratio(rr, dot(change, direction)) * change
        direction *= (rr_next := dot(residual, residual)) / rr
        direction += residual
        rr = rr_next
    g = site.objective.projected_gradient(here)
    is_smooth = length(g * sizes) <= _SMALL_GRADIENT * length(response * sizes)
    return Survey(None, is_smooth, np.where(response > 0, -g * furthest / response, 0.0))


def _from_rest(site: Site, move: Array) -> Point | None:
    """Variables with no slope at all are more often on a maximum than at their best. Move them, inwards."""
    here, box = site.here, site.objective.box
    move = move * (here.g == 0)
    if box is not None:
        move[box.leaving(here.x, move)] *= -1
    if not move.any():
        return None
    falling = site.at(here.x + move).g * move < 0
    return look_along(site, move * falling, 0.0).lower if falling.any() else None


def challenge(site: Site, step: Array, least_fall: float, least_move: float) -> Point | None:
    """A point along `step`, if it is lower by more than `least_fall` and further than `least_move`."""
    here = site.here
    if not (slope := dot(here.g, step)) < 0:
        return None
    trial = site.at(here.x + step)
    bend = dot(trial.g, step) - slope
    t = -slope / bend if bend > 0 else 1.0
    if not (-0.5 * t * slope > least_fall and t * length(step) > least_move):
        return None
    best = min(site.at(here.x + t * step), trial, key=lambda point: point.f)
    return descend(site, best) if best.f < here.f - site.noise() else None
