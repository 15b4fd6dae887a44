"""An axis of a fit's figure: where a number goes between 0 and 1, and the ticks.

Matplotlib sees only those places. Its own axes overflow near the ends of float64, and take seconds to lay
out by the hundred.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from thalweg.aliases import Array
from thalweg.errors import InputError

XScale = Literal["auto", "linear", "log"]

_MARGIN = 0.04
# Under this ratio of largest to smallest, a linear axis shows any data well enough.
_LEAST_LOG_RATIO = 50
# How much more evenly the data must spread on a log axis, as a share of its length.
_LOG_ADVANTAGE = 0.1
# On a log axis a zero, such as the control among doses, stands this many decades before the least value.
_ZERO_GAP = 0.7
_PLAIN_POWERS = range(-3, 5)
_MOST_TICK_DIGITS = 5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Ticks(NamedTuple):
    places: list[float]
    labels: list[str]
    factor: str = ""  # a power of ten or an origin, which the labels leave out


def suits_log(x: Array) -> bool:
    """Whether the values spread more evenly in ratio than in difference, as doses and frequencies do."""
    x = np.unique(x[np.isfinite(x)])
    positive = x[x > 0]
    if len(positive) < 3 or x[0] < 0 or positive[-1] / _LEAST_LOG_RATIO < positive[0]:
        return False
    return _unevenness(np.log(positive)) + _LOG_ADVANTAGE < _unevenness(positive)


def _unevenness(ordered: Array) -> float:
    places = (ordered - ordered[0]) / (ordered[-1] - ordered[0])
    return float(np.abs(places - np.linspace(0, 1, len(places))).mean())


@dataclass(frozen=True)
class Linear:
    middle: float
    half: float  # half the length, since the whole may overflow

    @classmethod
    def over(cls, *series: ArrayLike) -> "Linear":
        values = np.concatenate([np.empty(0), *(np.ravel(part) for part in series)])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        middle, half = low / 2 + high / 2, high / 2 - low / 2
        if half <= abs(middle) * 1e-14 or half < 1e-305:
            half = max(abs(middle) / 10, 1e-305) if middle else 1.0
        return cls(middle, min(half * (1 + 2 * _MARGIN), np.finfo(float).max.item()))

    def place(self, values: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return (np.asarray(values, dtype=np.float64) / 2 - self.middle / 2) / self.half + 0.5

    def ticks(self, most: int) -> Ticks:
        step, power = self._step(most)
        middle, half = self.middle / 10.0**power / step, self.half / 10.0**power / step
        multiples = [step * k for k in range(math.ceil(middle - half), math.floor(middle + half) + 1)]
        places = self.place([k * 10.0**power for k in multiples]).tolist()
        # Values that differ only in their last digits, such as Unix times, are counted from the first tick.
        origin = multiples[0] if abs(middle * step) >= 10**_MOST_TICK_DIGITS else 0
        size = power + len(str(max(abs(k - origin) for k in multiples))) - 1
        factor = 0 if size in _PLAIN_POWERS else size - size % 3
        labels = [f"{(k - origin) * 10.0 ** (power - factor):z.{max(0, factor - power)}f}" for k in multiples]
        notes = [f"×{_power_of_ten(factor)}"] * bool(factor)
        notes += [f"{origin * 10.0**power:+.15g}"] * bool(origin)
        return Ticks(places, [label.replace("-", "−") for label in labels], " ".join(notes))

    def _step(self, most: int) -> tuple[int, int]:
        """The least of 1, 2 or 5 times a power of ten that makes at most so many intervals, 4 or more."""
        rough = self.half / most * 2
        power = math.floor(math.log10(rough))
        return next(((step, power) for step in (1, 2, 5) if step * 10.0**power >= rough), (1, power + 1))


@dataclass(frozen=True)
class Logarithmic:
    exponents: Linear
    least: float
    has_zero: bool

    @classmethod
    def over(cls, values: Array) -> "Logarithmic":
        positive = values[values > 0]
        least, has_zero = float(positive.min()), bool((values == 0).any())
        ends = [math.log10(least) - _ZERO_GAP * has_zero, math.log10(positive.max())]
        return cls(Linear.over(ends), least, has_zero)

    def place(self, values: ArrayLike) -> Array:
        x = np.asarray(values, dtype=np.float64)
        with np.errstate(all="ignore"):
            near_zero = math.log10(self.least) - _ZERO_GAP * (1 - x / self.least)
            return self.exponents.place(np.where(self.has_zero & (x < self.least), near_zero, np.log10(x)))

    def ticks(self, most: int) -> Ticks:
        low, high = (self.exponents.middle + side * self.exponents.half for side in (-1, 1))
        if self.has_zero:
            low = math.log10(self.least) - _MARGIN
        stride = math.ceil((high - low) / most)
        powers = [power for power in range(math.ceil(low), math.floor(high) + 1) if power % stride == 0]
        digits = (1, 3) if 3 * (high - low) <= most else (1,)
        around = powers if len(digits) == 1 else range(math.floor(low), math.ceil(high))
        marks = [(d, power) for power in around for d in digits if low <= power + math.log10(d) <= high]
        plain = all(power in _PLAIN_POWERS for _, power in marks)
        labels = [f"{d * 10.0**p:g}" if plain else f"{d}×" * (d > 1) + _power_of_ten(p) for d, p in marks]
        places = self.place([0.0] * self.has_zero + [d * 10.0**power for d, power in marks])
        return Ticks(places.tolist(), ["0"] * self.has_zero + labels)


Scale = Linear | Logarithmic


def scale_of_inputs(x: Array, wanted: XScale = "auto") -> Scale:
    if wanted == "log" and ((x < 0).any() or not (x > 0).any()):
        raise InputError("a log axis needs values above zero, and none below it", "x_scale")
    is_log = suits_log(x) if wanted == "auto" else wanted == "log"
    return Logarithmic.over(x) if is_log else Linear.over(x)


def _power_of_ten(power: int) -> str:
    return f"10{str(power).translate(_SUPERSCRIPTS)}"
