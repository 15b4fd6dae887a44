"""Davidon's cubic line search, as the three papers use it."""

import math
from dataclasses import dataclass

from thalweg.solver.ray import CLOSED_BRACKET, Probe, Ray
from thalweg.solver.searches.base import Search
from thalweg.solver.searches.interpolation import cubic_minimum
from thalweg.solver.step import Step

# A step 1e18 times the first trial has met no minimum.
_MOST_DOUBLINGS = 60
# Cubics converge within a few steps on a smooth f, so more than this means noise or a kink.
_MOST_INTERPOLATIONS = 40
# A trial that keeps only this share of the first slope is the minimum, and needs no interpolating.
_EXACT_HIT = 1e-10


@dataclass(frozen=True)
class Cubic(Search):
    """Double the step until a minimum is bracketed, then interpolate by cubics.

    Accepts an interpolate that is no higher than both ends and whose slope is at most `sigma` times the first
    in size. None drops the slope test.
    """

    sigma: float | None = 1e-4

    def first_trial(self, ray: Ray, last: Step, natural: float) -> float:
        return min(1.0, 2 * abs(ray.f / ray.slope)) or 1.0

    def find(self, ray: Ray, t: float) -> Probe | None:
        low = Probe(0.0, 0.0, ray.slope)
        for _ in range(_MOST_DOUBLINGS):
            high = ray.probe(min(t, ray.limit))
            if high.rise <= low.rise and abs(high.slope) <= -_EXACT_HIT * ray.slope:
                return high
            if high.slope >= 0 or high.rise > low.rise:
                return self._narrow(ray, low, high)
            if high.t == ray.limit:
                return high
            low, t = high, 2 * t
        return None

    def _narrow(self, ray: Ray, low: Probe, high: Probe) -> Probe | None:
        tolerance = math.inf if self.sigma is None else -self.sigma * ray.slope
        for _ in range(_MOST_INTERPOLATIONS):
            if high.t - low.t <= CLOSED_BRACKET * high.t:
                break
            t = cubic_minimum(low, high)
            probe = ray.probe(t if low.t < t < high.t else 0.5 * (low.t + high.t))
            if probe.rise <= min(low.rise, high.rise) and abs(probe.slope) <= tolerance:
                return probe
            if probe.slope > 0 or probe.rise > low.rise:
                high = probe
            else:
                low = probe
        return None
