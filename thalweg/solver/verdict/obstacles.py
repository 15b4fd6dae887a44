"""Ways in which f is not the smooth function that the other tests take it for."""

import math

import numpy as np

from thalweg.solver.blas import EPSILON, dot, length
from thalweg.solver.verdict.site import Site, irregular

# A gradient is checked at these relative steps, if it predicts a fall of so many times the noise.
_CHECKING_STEPS, _CLEAR_OF_NOISE = (1e-6, 1e-7), 100
# It is wrong if it misses by the second share, while both it and the miss are steady to the first.
_STEADY, _WRONG = 0.1, 0.3
# A relative step that spans a million floats, and yet changes none of the digits that matter.
_NEXT_DOOR = 2e-10
# Curvature that gives less than this share of its rise over that step belongs to a pole or a kink.
_FLEETING = 1e-3
# Noise this many times what rounding could make of f's terms is f's own.
_NOISY = 1e3
# Noise of this share of f, and of its whole fall, is too much to take on trust.
_BLINDING = 1e-9
# Only a sum of squares, at 0, may owe this share of its value to the rounding of x.
_ROUNDING_SHOWS = 1e-6


def contradicts_gradient(site: Site) -> bool:
    """Whether f changes steadily in a way that its slopes at both ends of a step rule out."""
    here = site.here
    heading = -site.objective.projected_gradient(here) * site.sizes**2
    if not 0 < (reach := site.reach(heading)) < math.inf:
        return False
    shares = []
    for step in _CHECKING_STEPS:
        other = site.at(here.x + heading * (step / reach))
        first, last = (dot(point.g, other.x - here.x) for point in (here, other))
        if not (first < -_CLEAR_OF_NOISE * site.least_noise and abs(last - first) < -_STEADY * first):
            return False
        shares.append((other.f - here.f) / first)
    miss = abs(shares[0] - 1)
    return miss > _WRONG and abs(shares[0] - shares[1]) < _STEADY * miss


def presses_on_the_edge(site: Site) -> bool:
    """Whether f is undefined right beside the point, on the side to which it falls."""
    downhill = -np.sign(site.objective.projected_gradient(site.here))
    return bool(downhill.any()) and not site.at(site.here.x + _NEXT_DOOR * downhill * site.sizes).is_finite()


def is_noisy(site: Site) -> bool:
    """Whether f is noisier than rounding explains. Tests that allow for noise would then pass anything."""
    site.calibrate()
    grain = site.grain(site.here.x)
    return site.measured_noise > _NOISY * (EPSILON * abs(site.here.f) + grain * grain / EPSILON)


def is_singular(site: Site, fallen: float) -> bool:
    """Whether the curvature is a pole's, which is gone a few floats away, and makes all of f seem noise."""
    here = site.here
    if not site.noise() > _BLINDING * max(fallen, abs(here.f)):
        return False
    if here.f < 0 and site.grain(here.x) > math.sqrt(-_ROUNDING_SHOWS * here.f):
        return True  # A likelihood whose width has shrunk to the data's last digit.
    for share in (_NEXT_DOOR, _CHECKING_STEPS[0]):
        move = share * here.x * irregular(len(here.x))
        expected = length(site.stiffness * move)
        rise = max(abs(site.at(here.x + sign * move).f - here.f) for sign in (1, -1))
        if not rise < _FLEETING * expected * expected:
            return False
    return True
