"""Searches for a step that meets Wolfe's conditions."""

import math
from dataclasses import dataclass

from thalweg.solver.ray import CLOSED_BRACKET, Probe, Ray
from thalweg.solver.searches.base import Search
from thalweg.solver.searches.interpolation import cubic_minimum, power_minimum, secant_minimum

# Enough to cross float64's range with growing strides, and then to close a bracket.
_MOST_PROBES = 80
# Only a search longer than this pays for the pass over x that tells whether its steps still move it.
_USUAL_PROBES = 4
# A cubic's minimum is believed up to this many times the step already taken.
_TRUSTED_REACH = 100
# A trial keeps this share of the bracket from its ends. The first may follow a guess that was far too long.
_MARGIN, _FIRST_MARGIN = 1e-3, 1e-8
# A bracket whose ends differ by more than this factor is halved in its logarithm.
_WIDE_BRACKET = 10
# Where f is not finite, each trial shrinks by one more power of this.
_RETREAT = 0.1


@dataclass(frozen=True)
class ApproximateWolfe(Search):
    """Accepts rise <= c1 t slope(0) with slope(t) >= c2 slope(0).

    Where f is flat to rounding the first test becomes slope(t) <= (2 c1 - 1) slope(0), the approximate Wolfe
    condition of Hager and Zhang (see `Ray`). The first trial is only a guess, so it must also have a slope of
    at most `refine` times slope(0) in size; None waives that.
    """

    c1: float = 0.1
    c2: float = 0.9
    refine: float | None = 0.01

    def _flat_enough(self, share: float, first: bool) -> bool:
        if first and self.refine is not None and abs(share) > self.refine:
            return False
        return share <= self.c2

    def find(self, ray: Ray, t: float) -> Probe | None:
        low = older = Probe(0.0, 0.0, ray.slope)
        high: Probe | None = None
        last_width = earlier_width = math.inf
        for count in range(_MOST_PROBES):
            probe = ray.probe(ray.limit if t > ray.limit else t)
            decreased = probe.rise <= self.c1 * probe.t * ray.slope
            if decreased and self._flat_enough(probe.slope / ray.slope, count == 0):
                return probe
            if not decreased or probe.slope >= 0 or probe.rise > low.rise + ray.noise:
                high = probe
            elif probe.t == ray.limit:
                return probe
            else:
                older, low = low, probe
            if high is None:
                t = _extrapolate(older, low, count)
                continue
            width = high.t - low.t
            if width <= CLOSED_BRACKET * high.t or (count > _USUAL_PROBES and width <= ray.resolution()):
                break
            t = _interpolate(low, high, count, slow=width > 0.5 * earlier_width)
            earlier_width, last_width = last_width, width
        return None


@dataclass(frozen=True)
class StrongWolfe(ApproximateWolfe):
    """Accepts rise <= c1 t slope(0) with |slope(t)| <= c2 |slope(0)|."""

    c1: float = 1e-4
    c2: float = 0.1
    refine: float | None = None

    def _flat_enough(self, share: float, first: bool) -> bool:
        return share >= -self.c2 and super()._flat_enough(share, first)


def _extrapolate(older: Probe, low: Probe, count: int) -> float:
    """The next trial while f still falls. The stride grows, so that a long straight stretch costs little."""
    t = cubic_minimum(older, low)
    if not t > low.t:
        t = secant_minimum(older, low)
    elif count < 2 and t <= _TRUSTED_REACH * low.t:
        return t
    stride = 4 * 2.0**count
    if not t > low.t:
        return stride * low.t
    # Estimates that keep falling short, as down the side of an exponential, must not crawl.
    least = 1.0 if count < 2 else 1.1 if count < 3 else 2.0
    return min(max(t, least * low.t), max(stride, _TRUSTED_REACH) * low.t)


def _interpolate(low: Probe, high: Probe, count: int, slow: bool) -> float:
    """The next trial inside a bracket. `slow` says that the last two did not halve it."""
    width = high.t - low.t
    if high.rise == math.inf and low.t == 0:
        return high.t * _RETREAT ** min(count + 1, 30)
    if not slow and high.rise < math.inf:
        t = power_minimum(low, high) if high.rise > low.rise else math.nan
        if math.isnan(t):
            t = cubic_minimum(low, high)
        if low.t <= t <= high.t:
            if low.t == 0 and count > 3:
                t = min(t, high.t * 0.5 ** (count - 2))
            margin = _MARGIN if count else _FIRST_MARGIN
            least, most = low.t + margin * width, high.t - margin * width
            return least if t < least else most if t > most else t
    if 0 < _WIDE_BRACKET * low.t < high.t:
        return math.sqrt(low.t) * math.sqrt(high.t)
    return low.t + 0.5 * width
