"""The derivatives of digamma, and the differences that the logarithm of the beta function is made of."""

import math
from functools import partial

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval

from thalweg.aliases import Array
from thalweg.formula.graph.special.pieces import either

# The Bernoulli numbers B2, B4, ... They give an asymptotic series all its digits from this argument up.
_BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66, 12: -691 / 2730, 14: 7 / 6}
_LARGE = 12
_STIRLING = [number / (k * (k - 1)) for k, number in _BERNOULLI.items()]
# Over a step of less than this share of the argument, a plain difference would lose more than two digits.
_SHORT_STEP = 0.01


def _angle(x: Array) -> Array:
    """pi x, less whole half turns, which are taken off exactly."""
    return math.pi * (x - np.rint(x))


def trigamma(x: Array) -> Array:
    # SciPy's own sum takes a step for each unit that x lies below 0, so it is reflected (DLMF 5.15.6).
    zeta = partial(scipy.special.zeta, 2)
    return either(x < 0, lambda x: (math.pi / np.sin(_angle(x))) ** 2 - zeta(1 - x), zeta, x)


def tetragamma(x: Array) -> Array:
    zeta = partial(scipy.special.zeta, 3)

    def reflected(x: Array) -> Array:
        angle = _angle(x)
        cosine = np.sin(math.pi / 2 - np.abs(angle))  # exactly 0 half way between two poles
        return np.asarray(zeta(1 - x) + cosine * (math.pi / np.sin(angle)) ** 3)

    return -2 * either(x < 0, reflected, zeta, x)


def _stirling_remainder(x: Array) -> Array:
    return np.asarray(polyval(1 / (x * x), _STIRLING) / x)


def _betaln_by_stirling(small: Array, large: Array) -> Array:
    rise = (large - 0.5) * np.log1p(small / large) - small + small * np.log(large + small)
    rise += _stirling_remainder(large + small) - _stirling_remainder(large)
    return np.asarray(scipy.special.gammaln(small) - rise)


def betaln(a: Array, b: Array) -> Array:
    """SciPy's loses up to seven digits where one argument is up to a million times the other.

    At a pole it is NaN, since exp(-inf) would hide the slope there.
    """
    small, large = np.minimum(a, b), np.maximum(a, b)
    result = either((small > 0) & (large >= _LARGE), _betaln_by_stirling, scipy.special.betaln, small, large)
    return np.where(np.isinf(result), np.nan, result)


def _zeta_drop(s: int, a: Array, b: Array) -> Array:
    """The sum of (a + k)**-s - (a + b + k)**-s over k >= 0, for s of 1 or 2, by Euler and Maclaurin."""

    def drop(power: int, x: Array) -> Array:
        return np.asarray(-np.expm1(-power * np.log1p(b / x)) / x**power)

    far = a + _LARGE
    total = (np.log1p(b / far) if s == 1 else drop(1, far)) + drop(s, far) / 2
    for k, number in _BERNOULLI.items():
        total += (number / k if s == 1 else number) * drop(s + k - 1, far)
    for k in range(_LARGE):
        total += drop(s, a + k)
    return np.asarray(total)


def betaln_slope(a: Array, b: Array) -> Array:
    """By a."""
    digamma = scipy.special.digamma
    is_short = np.abs(b) < _SHORT_STEP * a
    return -either(is_short, partial(_zeta_drop, 1), lambda a, b: digamma(a + b) - digamma(a), a, b)


def betaln_curvature(a: Array, b: Array) -> Array:
    """By a, twice."""
    is_short = np.abs(b) < _SHORT_STEP * a
    return either(is_short, partial(_zeta_drop, 2), lambda a, b: trigamma(a) - trigamma(a + b), a, b)
