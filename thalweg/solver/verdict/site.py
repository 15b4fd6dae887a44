"""The point under examination: the sizes of its variables, the noise in f, and f at points around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import dot, length
from thalweg.solver.objective import Objective, Point

EPSILON = float(np.finfo(float).eps)
# Roundings that may pile up in one value.
_ROUNDINGS = 8
# Relative steps that change the last digits of what f is made from, and nothing that a slope cannot explain.
_NOISE_STEPS = (3e-14, -1e-12, 3e-11)
# A few samples say little about their tail.
_NOISE_MARGIN = 4
# A gradient is checked at these relative steps, if it predicts a fall of so many times the noise.
_CHECKING_STEPS, _CLEAR_OF_NOISE = (1e-6, 1e-7), 100
# It is wrong if it misses by the second share, while both it and the miss are steady to the first.
_STEADY, _WRONG = 0.1, 0.3
# Below this, values and slopes begin to lose digits to underflow.
_UNDERFLOW = 1e-310


@dataclass
class Site:
    """All that is judged here is a ratio of like things, so no unit of f or of a variable matters.

    `peak` is the largest size that each variable has had, and `stiffness` the root of f's curvature in it.
    `keep` sees every point that is evaluated.
    """

    objective: Objective
    here: Point
    peak: Array
    keep: Callable[[Point], None]
    measured_noise: float = 0.0
    is_start: bool = False
    stiffness: Array | float = 0.0
    sizes: Array = field(init=False)
    _is_calibrated: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        x = np.abs(self.here.x)
        self.sizes = np.where(x > 0, x, np.where(self.peak > 0, self.peak, 1.0))

    def at(self, x: Array) -> Point:
        """Evaluate at `x`, moved into the bounds. f is +inf there unless it and its gradient are finite."""
        point = Point(len(x))
        point.x[:] = x
        if self.objective.box is not None:
            self.objective.box.project(point.x)
        if np.isfinite(point.x).all():
            self.objective.fill(point)
        if point.is_finite():
            self.keep(point)
        else:
            point.f = math.inf
        return point

    def reach(self, move: Array) -> float:
        """The largest change that `move` makes in a variable, as a share of its size."""
        return float(np.abs(move / self.sizes).max())

    def grain(self, x: Array) -> float:
        """Rounding `x` moves it this far, where a distance d from a minimum raises f by d^2 / 2."""
        return EPSILON * length(self.stiffness * x)

    def noise(self, x: Array | None = None) -> float:
        """How far rounding may move f at `x`, or here."""
        return self._noise(self.here.x, 0.0) if x is None else self._noise(x, self.grain(x - self.here.x))

    @property
    def least_noise(self) -> float:
        """The noise that is certain. Beside a kink, a differenced stiffness would make the rest seem huge."""
        underflow = _UNDERFLOW * max(1.0, self.objective.scale)
        return max(self.measured_noise, _ROUNDINGS * EPSILON * abs(self.here.f), underflow)

    def _noise(self, rounded: Array, away: float) -> float:
        """The first terms are those of a sum of squares. The last is for one that has been multiplied out."""
        f, grain = abs(self.here.f), self.grain(rounded)
        noise = EPSILON * f + grain * (grain + math.sqrt(f)) + away * away / EPSILON
        return max(_ROUNDINGS * noise, self.least_noise)

    def calibrate(self) -> None:
        """Measure the noise here, in case f is noisier than its size suggests."""
        if not self._is_calibrated:
            self.measured_noise = max(self.measured_noise, self._sample_noise(self.here))
            self._is_calibrated = True

    def _sample_noise(self, point: Point) -> float:
        """The noise in f at `point`, from changes that its slopes do not explain."""
        signs = irregular(len(point.x))
        samples = [0.0]
        for share in _NOISE_STEPS:
            other = self.at(point.x * (1 + share * signs))
            samples.append(abs(other.f - point.f - fall_by_slopes(other, point)))
        return _NOISE_MARGIN * max(filter(math.isfinite, samples))

    def contradicts_gradient(self) -> bool:
        """Whether f changes steadily in a way that its slopes at both ends of a step rule out."""
        heading = -self.objective.projected_gradient(self.here) * self.sizes**2
        if not 0 < (reach := self.reach(heading)) < math.inf:
            return False
        shares = []
        for step in _CHECKING_STEPS:
            other = self.at(self.here.x + heading * (step / reach))
            first, last = (dot(point.g, other.x - self.here.x) for point in (self.here, other))
            if not (first < -_CLEAR_OF_NOISE * self.least_noise and abs(last - first) < -_STEADY * first):
                return False
            shares.append((other.f - self.here.f) / first)
        return abs(shares[0] - shares[1]) < _STEADY * abs(shares[0] - 1) and abs(shares[0] - 1) > _WRONG

    def is_lower(self, point: Point) -> bool:
        """Whether f is lower there beyond doubt. Far away, f may be much noisier than it is here."""
        fall, move = self.here.f - point.f, point.x - self.here.x
        # A variable that has not moved is rounded alike at both points, however stiff it is.
        noise = self._noise(point.x * (move != 0), self.grain(move))
        return fall > noise and fall > self._sample_noise(point)


def fall_by_slopes(start: Point, end: Point) -> float:
    """f(start) - f(end) by the trapezoid rule, which a huge constant in f does not blur."""
    return 0.5 * dot(start.g + end.g, start.x - end.x)


def irregular(count: int, seed: int = 0) -> Array:
    """Numbers of size about 1 and of either sign, in no pattern that a problem's symmetry could share."""
    draws = np.random.default_rng(seed).uniform(-1, 1, count)
    return np.copysign(0.5, draws) + draws
