"""The objective along one direction, which is all that a line search sees."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON
from thalweg.solver.objective import Objective, Point
from thalweg.solver.passes import Passes
from thalweg.solver.stop import Halt, Status

ROUNDING = 2e-14  # the relative error assumed in f until a failed search shows more
LONGEST_MEMORY = 100  # of past values, for the nonmonotone search
# A change in f this many times what the slopes at both ends allow is noise, and not a bend.
_UNEXPLAINED = 30
# A few jumps are a small sample, so the noise is taken as this many times the largest.
_NOISE_MARGIN = 4
# A bracket this narrow, beside its far end, has only a few floats left in it.
CLOSED_BRACKET = 1e-15


@dataclass(slots=True)
class Probe:
    """A trial step, how far f rose there, and the slope there. Both are +inf where either is not finite."""

    t: float
    rise: float
    slope: float


class Ray:
    """Evaluates x + t d, projected into the box, and keeps the latest and the lowest trial points.

    Where the change in f is lost in rounding, or agrees to rounding with the trapezoid rule on the slopes,
    `rise` is that rule's estimate. So every search keeps working when f is flat to the last digit.
    """

    def __init__(self, objective: Objective, n: int, passes: Passes) -> None:
        self.objective, self.passes = objective, passes
        self.values: deque[float] = deque(maxlen=LONGEST_MEMORY)
        self.measured_noise = 0.0
        self.floor = -math.inf
        self.latest, self._kept = Point(n), Point(n)
        self.lowest: Probe | None = None
        self.probes: list[Probe] = []
        self._latest_probe: Probe | None = None
        self._breakpoints: Array | None = None
        # Until it is first aimed, the ray has no length.
        self.origin, self.d = self.latest, self.latest.x
        self.f = self.slope = self.dd = math.nan
        self.limit = 0.0
        self._resolution: float | None = None
        self.noise = 0.0
        self.saw_minus_infinity = False

    def aim(self, origin: Point, d: Array, slope: float, dd: float) -> None:
        self.origin, self.d, self.slope, self.dd = origin, d, slope, dd
        self.f = origin.f
        noise = ROUNDING * abs(origin.f)
        self.noise = noise if noise > self.measured_noise else self.measured_noise
        self.lowest = self._latest_probe = None
        self.probes = []
        self.saw_minus_infinity = False
        self.limit = math.inf
        self._resolution = None
        if (box := self.objective.box) is not None:
            self._breakpoints = box.breakpoints(origin.x, d)
            self.limit = float(self._breakpoints.max())

    def probe(self, t: float) -> Probe:
        if self.lowest is not None and self.lowest is self._latest_probe:
            self.latest, self._kept = self._kept, self.latest
        self._latest_probe = None
        point = self.latest
        self.passes.move(point.x, self.origin.x, t, self.d)
        d = self.d if self._breakpoints is None else self._bend(point.x, t, self._breakpoints)
        self.objective.fill(point)
        rise, slope = point.f - self.f, self.passes.slope(point, d, self.origin)
        if isfinite(rise) and isfinite(slope):
            estimate = 0.5 * t * (self.slope + slope)
            if abs(rise - estimate) <= self.noise or abs(rise) <= self.noise:
                rise = estimate
        else:
            self.saw_minus_infinity |= point.f == -math.inf
            rise = slope = math.inf
        probe = self._latest_probe = Probe(t, rise, slope)
        self.probes.append(probe)
        if rise < (0 if self.lowest is None else self.lowest.rise):
            self.lowest = probe
            if point.f < self.floor:
                raise Halt(Status.UNBOUNDED)
        return probe

    def _bend(self, x: Array, t: float, breakpoints: Array) -> Array:
        """Put `x` into the box, and give the direction in which the bent path arrives there."""
        box = self.objective.box
        assert box is not None
        box.project(x)
        # Rounding must not leave a variable a hair inside the bound that it has reached.
        arrived = np.flatnonzero((breakpoints <= t) & (self.d != 0))
        if not len(arrived):
            return self.d
        x[arrived] = np.where(self.d[arrived] > 0, box.upper[arrived], box.lower[arrived])
        return self.d * (breakpoints >= t)

    def point_at(self, probe: Probe) -> Point:
        """The point of the latest or the lowest probe."""
        return self.latest if probe is self._latest_probe else self._kept

    def release(self, probe: Probe) -> Point:
        """Hand over the point of `probe`, and take the origin's vectors for the next search's trials."""
        point = self.point_at(probe)
        self._kept = self._kept if point is self.latest else self.latest
        self.latest = self.origin
        self.lowest = None
        return point

    def exchange(self, point: Point) -> Point:
        """As `release`, for a point that was found by other means."""
        self.latest = self.origin
        return point

    def gradient_at(self, x: Array, t: float, d: Array) -> Array:
        """One extra counted gradient, at x + t d, between searches. It lasts until the next search."""
        self.passes.move(self._kept.x, x, t, d)
        self.objective.fill(self._kept)
        return self._kept.g

    def resolution(self) -> float:
        """The change in t below which x stays as it is."""
        if self._resolution is None:
            self._resolution = 0.5 * EPSILON * float(np.fmin.reduce(np.abs(self.origin.x / self.d)))
        return self._resolution

    def recalibrate(self, ceiling: float) -> bool:
        """Measure the noise in f from jumps that the slopes cannot explain. True if that raised it."""
        probes = sorted([Probe(0, 0, self.slope), *self.probes], key=lambda probe: probe.t)
        jumps = [
            jump
            for a, b in pairwise(probes)
            if (jump := abs(b.rise - a.rise)) <= ceiling
            and jump > _UNEXPLAINED * (b.t - a.t) * max(abs(a.slope), abs(b.slope))
        ]
        if not jumps or _NOISE_MARGIN * max(jumps) <= self.noise:
            return False
        self.measured_noise = _NOISE_MARGIN * max(jumps)
        return True
