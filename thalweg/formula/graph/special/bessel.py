"""What the derivatives of Bessel functions need at 0, and those of the scaled ones far from it."""

import math
from functools import cache, partial

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval

from thalweg.aliases import Array
from thalweg.formula.graph.special.pieces import either

# Below this the recurrence between orders would cancel, and this much of the power series is exact.
_NEAR = 1.0
_NEAR_TERMS = 10
# Up to here the scaled functions' derivatives lose three digits. Beyond, the asymptotic series is exact.
_FAR = 25.0
_FAR_TERMS = 24


@cache
def _power_series(order: int) -> list[float]:
    return [1 / (2**order * math.factorial(k) * math.factorial(k + order)) for k in range(_NEAR_TERMS)]


def _over_power(order: int, modified: bool, x: Array) -> Array:
    """J or I of order 1 or 2, over x to that power (DLMF 10.2.2, 10.6.1, 10.25.2, 10.29.1)."""
    special, sign = scipy.special, 1 if modified else -1
    zeroth, first = (special.i0, special.i1) if modified else (special.j0, special.j1)
    return either(
        np.abs(x) < _NEAR,
        lambda x: polyval(sign * x * x / 4, _power_series(order)),
        lambda x: first(x) / x if order == 1 else sign * (zeroth(x) - 2 * first(x) / x) / x / x,
        x,
    )


j1_over_x, j2_over_square = partial(_over_power, 1, False), partial(_over_power, 2, False)
i1_over_x, i2_over_square = partial(_over_power, 1, True), partial(_over_power, 2, True)


@cache
def _asymptotic_series(order: int, times: int) -> list[float]:
    """That of DLMF 10.40.1, differentiated term by term."""
    series, coefficient = [], 1 / math.sqrt(2 * math.pi)
    for k in range(_FAR_TERMS):
        series.append(coefficient * math.prod(-(k + 0.5 + i) for i in range(times)))
        coefficient *= ((2 * k + 1) ** 2 - 4 * order**2) / (8 * (k + 1))
    return series


def scaled_derivative(order: int, times: int, x: Array) -> Array:
    """The first or second derivative of i0e or i1e.

    At 0 it is that from the right. A slope of 0 at i0e's kink would make log(i0e(k)) + k rise from k = 0.
    """

    def near(x: Array) -> Array:
        i0, i1 = scipy.special.i0(x), scipy.special.i1(x)
        value, slope = (i1, i0 - i1_over_x(x)) if order else (i0, i1)
        if times == 1:
            return np.asarray(np.exp(-x) * (slope - value))
        curvature = i1 - x * i2_over_square(x) if order else i0 - i1_over_x(x)
        return np.asarray(np.exp(-x) * (curvature - 2 * slope + value))

    def far(x: Array) -> Array:
        return np.asarray(polyval(1 / x, _asymptotic_series(order, times)) * x ** -(times + 0.5))

    result = either(np.abs(x) > _FAR, far, near, np.abs(x))
    return np.where(x < 0, -result, result) if (order + times) % 2 else result
