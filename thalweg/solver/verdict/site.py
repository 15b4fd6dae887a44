"""The point under examination: the sizes of its variables, the noise in f, and f at points around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.solver.blas import EPSILON, dot, length
from thalweg.solver.objective import Objective, Point

# Roundings that may pile up in one value.
_ROUNDINGS = 8
# Relative steps that change the last digits of what f is made from, and nothing that a slope cannot explain.
_NOISE_STEPS = (3e-14, -1e-12, 3e-11)
# A few samples say little about their tail.
_NOISE_MARGIN = 4
# A variable is all but 0 if it is below the first share of 1 or of the largest, and below the second share
# of a value that would tell on f. Its size is then the third share of that value.
_ALL_BUT_ZERO, _NO_EFFECT, _SHARE_OF_TELLING = 1e-7, 1e-6, 1e-2
# Below this, values and slopes begin to lose digits to underflow.
_UNDERFLOW = 1e-310


@dataclass
class Site:
    """All that is judged here is a ratio of like things, so no unit of f or of a variable matters.

    `peak` is the largest size that each variable has had, and `stiffness` the root of f's curvature in it.
    `keep` sees every lower point that is found. A change in f below `negligible` counts as none.
    """

    objective: Objective
    here: Point
    peak: Array
    keep: Callable[[Point], None]
    measured_noise: float = 0.0
    negligible: float = 0.0
    is_start: bool = False
    stiffness: Array | float = 0.0
    telling: Array | float = field(
        init=False, default=math.inf
    )  # a change in each variable that f would feel
    sizes: Array = field(init=False)
    _is_calibrated: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        x = np.abs(self.here.x)
        self.sizes = np.where(x > 0, x, np.where(self.peak > 0, self.peak, 1.0))

    def adopt(self, stiffness: Array) -> None:
        """Take f's curvature in, and with it a size for each variable that is all but 0.

        Rounding, or a start of 1e-20, leaves such a variable a value that says nothing of its scale.
        """
        self.stiffness = stiffness
        x = np.abs(self.here.x)
        everyday = max(1.0, float(x.max()))
        effect = max(float((x * stiffness).max()), math.sqrt(abs(self.here.f)))
        self.telling = np.fmin(effect / stiffness, math.inf) if effect else math.inf
        telling = np.minimum(self.telling, everyday)
        all_but_zero = (self.sizes < _ALL_BUT_ZERO * everyday) & (self.sizes < _NO_EFFECT * telling)
        self.sizes = np.where(all_but_zero, _SHARE_OF_TELLING * telling, self.sizes)

    def at(self, x: Array) -> Point:
        """Evaluate at `x`, moved into the bounds. f is +inf there unless it and its gradient are finite."""
        point = Point(len(x))
        point.x[:] = x
        if self.objective.box is not None:
            self.objective.box.project(point.x)
        if np.isfinite(point.x).all():
            try:
                self.objective.fill(point)
            except InputError:
                raise
            except (ValueError, RuntimeError, AssertionError):
                # A caller's function may refuse a far point that the run itself would never have visited.
                point.f = math.nan
        if not point.is_finite():
            point.f = math.inf
        elif point.f < self.here.f and self.here.f - point.f > self._far_noise(point.x):
            self.keep(point)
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
        return max(self.measured_noise, self.negligible, _ROUNDINGS * EPSILON * abs(self.here.f), underflow)

    def _far_noise(self, x: Array) -> float:
        away = self.grain(x - self.here.x)
        return _ROUNDINGS * away * away / EPSILON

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
            samples.append(unexplained(point, other) - abs(bend(point, other)))
        return _NOISE_MARGIN * max(filter(math.isfinite, samples))

    def is_lower(self, point: Point) -> bool:
        """Whether f is lower there beyond doubt. Far away, f may be much noisier than it is here."""
        fall, move = self.here.f - point.f, point.x - self.here.x
        # A variable that has not moved is rounded alike at both points, however stiff it is.
        noise = self._noise(point.x * (move != 0), self.grain(move))
        return fall > noise and fall > self._sample_noise(point)


def fall_by_slopes(start: Point, end: Point) -> float:
    """f(start) - f(end) by the trapezoid rule, which a huge constant in f does not blur."""
    return 0.5 * dot(start.g + end.g, start.x - end.x)


def unexplained(start: Point, end: Point) -> float:
    """How much of the change in f between two points their slopes do not account for."""
    return abs(start.f - end.f - fall_by_slopes(start, end))


def bend(start: Point, end: Point) -> float:
    """The change in slope times the move. On a smooth f, the trapezoid rule misses less than its size."""
    return dot(end.g - start.g, end.x - start.x)


def irregular(count: int, seed: int = 0) -> Array:
    """Numbers of size about 1 and of either sign, in no pattern that a problem's symmetry could share."""
    draws = np.random.default_rng(seed).uniform(-1, 1, count)
    return np.copysign(0.5, draws) + draws
