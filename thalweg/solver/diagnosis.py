"""Why a run got stuck, or why one that met its stop rule may not be at a minimum."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.blas import largest, length
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.stop import Halt, Status

# Sizes are judged against the start's, since a problem has no other units. `size` is that of f.
# Arithmetic on values beyond this would soon overflow.
_LARGEST = 1e300
# No change of units explains a value or a slope this many times the start's.
_ASTRONOMICAL = 1e100
# A stuck run whose f has fallen by the first factor while its slope grew by the second is at a pole.
_POLE_FALL, _POLE_STEEPENING = 1e8, 1e12
# With minus infinity in sight, a slope that has grown this much is enough.
_CLIFF_STEEPENING = 1e3
# A run stuck with this share of its first gradient has met rounding, and not an obstacle.
_SPENT_GRADIENT = 1e-6
# Beside `size`, the least gain from halving x that marks a logarithm's pole.
_LOGARITHMIC_GAIN = 1e-6
# Only a fall this many times `size` is worth the evaluations that look for its end.
_SUSPICIOUS_FALL = 1e4
# Variables with less than this share of the longest travel sit in the trough's bottom, and stay there.
_BYSTANDER = 1e-3
# Powers of ten by which the travel is extended: far beyond any minimum that float64 could resolve.
_EXTENSIONS = range(2, 62, 2)
# At this many times the start's reach, a step of the start's size is half lost in rounding.
_FAR_OUT = 1e8
# Ten times as far out, an endless descent is at least this much deeper, even if it goes as a fifth root.
_DEEPENING = 1.5
# Out there, the first slope would have changed f by this many times `size`, so f has levelled off.
_LEVELLED = 1e6
# Below this share of its first value, f is taken to be going to 0.
_VANISHED = 1e-7
# At a minimum, a change of 100% in a variable moves f by less than this share, to first order.
_RELATIVE_GRADIENT = 1e-2
# So many probes, each so many times the noise too high, are no accident of rounding.
_UPHILL_PROBES, _CLEAR_OF_NOISE = 3, 100
# A failed search ends at its obstacle, so its last few probes show what that is.
_LAST_PROBES = 3
# Far enough towards 0 that no ordinary slope could keep up with a logarithm.
_SHRINKING = 1e-10


class Origin:
    """The sizes at the start, in the user's units, against which "very large" is judged."""

    def __init__(self, point: Point, cautious: bool = False, scale: float = 1.0) -> None:
        """If `cautious`, a start where f has all but vanished, as a likelihood may, is allowed for."""
        self.x: Array = point.x.copy()
        self.f = point.f / scale
        self.reach = max(1.0, largest(point.x))
        self.norm = length(point.g) / scale
        self.size = min(max(abs(self.f), self.norm * self.reach), _LARGEST)
        self.cautious = cautious
        self.floor = -min(_ASTRONOMICAL * (max(self.size, 1.0) if cautious else self.size), _LARGEST)


def diagnose(ray: Ray, here: Point, origin: Origin) -> Halt:
    """Read the probes of the last search."""
    scale = ray.objective.scale
    norm = length(ray.objective.projected_gradient(here)) / scale
    pole = here.f / scale < -_POLE_FALL * origin.size and norm > _POLE_STEEPENING * origin.norm
    cliff = ray.saw_minus_infinity and norm > _CLIFF_STEEPENING * origin.norm
    cause = _cause(ray, norm <= _SPENT_GRADIENT * origin.norm)
    if pole or cliff or is_bottomless(ray, here, origin, norm) or _runs_away(ray, here, origin):
        return Halt(Status.UNBOUNDED)
    return Halt(Status.STALLED, cause)


def is_bottomless(ray: Ray, here: Point, origin: Origin, norm: float) -> bool:
    """Strong evidence of an endless descent, sound enough to end a run that could go on."""
    scale = ray.objective.scale
    # log(x) at 0 falls too slowly to look like a pole, but unlike sqrt(x) each halving gains as much again.
    steep = norm > _ASTRONOMICAL * origin.norm
    if steep and origin.cautious:
        steep = _falls_towards_zero(ray, here)
    if steep and largest(here.g * here.x) / scale > _LOGARITHMIC_GAIN * origin.size:
        return True
    if here.f / scale > -_SUSPICIOUS_FALL * origin.size:
        return False
    # Follow the variables that have gone furthest, a hundred times further each time.
    travel = here.x - origin.x
    travel[np.abs(travel) < _BYSTANDER * largest(travel)] = 0
    f = here.f
    for power in _EXTENSIONS:
        f, nearer = _value_at(ray, here.x + 10.0**power * travel), f
        if f < ray.floor:
            break
        if not f < 2 * nearer:
            return False
    return True


def _falls_towards_zero(ray: Ray, here: Point) -> bool:
    """Whether the steepest variable gains, as it shrinks, what it would in a logarithm. A fit's would not."""
    x, gains = here.x.copy(), here.g * here.x
    x[gains.argmax()] *= _SHRINKING
    return bool(_value_at(ray, x) < here.f + 0.5 * math.log(_SHRINKING) * abs(gains.max()))


def _value_at(ray: Ray, x: Array) -> float:
    point = Point(len(x))
    point.x[:] = x
    if ray.objective.box is not None:
        ray.objective.box.project(point.x)
    ray.objective.fill(point)
    return point.f


def _runs_away(ray: Ray, here: Point, origin: Origin) -> bool:
    """Far out, rounding stops an endless descent. A point ten times further tells it from a minimum."""
    if largest(here.x) < _FAR_OUT * origin.reach or here.f >= 0:
        return False
    return _value_at(ray, here.x + 9 * (here.x - origin.x)) < _DEEPENING * here.f


def doubt(here: Point, gradient: Array, scale: float, origin: Origin) -> str:
    """A warning for a converged run, or nothing."""
    reach = largest(here.x)
    if reach > _FAR_OUT * origin.reach and origin.norm * reach > _LEVELLED * origin.size:
        return messages.FAR_OUT
    # The relative gradient of Dennis and Schnabel. It means nothing where f itself goes to 0.
    allowed = _RELATIVE_GRADIENT * abs(here.f)
    if abs(here.f) / scale <= _VANISHED * abs(origin.f) or math.sqrt(here.gg) * reach <= allowed:
        return ""
    return messages.SMALL_UNITS if largest(gradient * here.x) > allowed else ""


def _cause(ray: Ray, gradient_is_small: bool) -> str:
    last = ray.probes[-_LAST_PROBES:]
    if any(probe.rise == math.inf for probe in last):
        return messages.EDGE
    if gradient_is_small:
        return messages.ROUNDING
    uphill = [probe for probe in ray.probes if probe.rise > _CLEAR_OF_NOISE * ray.noise and probe.slope < 0]
    if len(uphill) >= _UPHILL_PROBES:
        return messages.MISMATCH
    if any(probe.slope > 0 for probe in last):
        return messages.KINK
    return messages.NO_DECREASE
