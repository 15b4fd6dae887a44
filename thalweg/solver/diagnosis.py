"""Why a run got stuck, or why one that met its stop rule may not be at a minimum."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.blas import largest, length
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.stop import Halt, Status


class Origin:
    """The sizes at the start, in the user's units, against which "very large" is judged."""

    def __init__(self, point: Point) -> None:
        self.x: Array = point.x.copy()
        self.f = point.f
        self.reach = max(1.0, largest(point.x))
        self.norm = length(point.g)
        self.size = min(max(abs(point.f), self.norm * self.reach), 1e300)
        self.floor = -min(1e100 * self.size, 1e300)


def diagnose(ray: Ray, here: Point, origin: Origin) -> Halt:
    """Read the probes of the last search."""
    scale = ray.objective.scale
    norm = length(ray.objective.projected_gradient(here)) / scale
    pole = here.f / scale < -1e8 * origin.size and norm > 1e12 * origin.norm
    cliff = ray.saw_minus_infinity and norm > 1e3 * origin.norm
    cause = _cause(ray, norm <= 1e-6 * origin.norm)
    if pole or cliff or is_bottomless(ray, here, origin, norm) or _runs_away(ray, here, origin):
        return Halt(Status.UNBOUNDED)
    return Halt(Status.STALLED, cause)


def is_bottomless(ray: Ray, here: Point, origin: Origin, norm: float) -> bool:
    """Strong evidence of an endless descent, sound enough to end a run that could go on."""
    scale = ray.objective.scale
    # log(x) at 0 falls too slowly to look like a pole, but unlike sqrt(x) each halving gains as much again.
    if norm > 1e100 * origin.norm and largest(here.g * here.x) / scale > 1e-6 * origin.size:
        return True
    if here.f / scale > -1e4 * origin.size:
        return False
    # Follow the variables that have gone furthest, a hundred times further each time.
    travel = here.x - origin.x
    travel[np.abs(travel) < 1e-3 * largest(travel)] = 0
    f = here.f
    for power in range(2, 62, 2):
        f, nearer = _value_at(ray, here.x + 10.0**power * travel), f
        if f < ray.floor:
            break
        if not f < 2 * nearer:
            return False
    return True


def _value_at(ray: Ray, x: Array) -> float:
    point = Point(len(x))
    point.x[:] = x
    if ray.objective.box is not None:
        ray.objective.box.project(point.x)
    ray.objective.fill(point)
    return point.f


def _runs_away(ray: Ray, here: Point, origin: Origin) -> bool:
    """Far out, rounding stops an endless descent. A point ten times further tells it from a minimum."""
    if largest(here.x) < 1e8 * origin.reach or here.f >= 0:
        return False
    return _value_at(ray, here.x + 9 * (here.x - origin.x)) < 1.5 * here.f


def doubt(here: Point, gradient: Array, scale: float, origin: Origin) -> str:
    """A warning for a converged run, or nothing."""
    reach = largest(here.x)
    if reach > 1e8 * origin.reach and origin.norm * reach > 1e6 * origin.size:
        return messages.FAR_OUT
    # The relative gradient of Dennis and Schnabel. It means nothing where f itself goes to 0.
    if abs(here.f) / scale <= 1e-7 * abs(origin.f) or math.sqrt(here.gg) * reach <= 1e-2 * abs(here.f):
        return ""
    return messages.SMALL_UNITS if largest(gradient * here.x) > 1e-2 * abs(here.f) else ""


def _cause(ray: Ray, gradient_is_small: bool) -> str:
    last = ray.probes[-3:]
    if any(probe.rise == math.inf for probe in last):
        return messages.EDGE
    if gradient_is_small:
        return messages.ROUNDING
    uphill = [probe for probe in ray.probes if probe.rise > 100 * ray.noise and probe.slope < 0]
    if len(uphill) >= 3:
        return messages.MISMATCH
    if any(probe.slope > 0 for probe in last):
        return messages.KINK
    return messages.NO_DECREASE
