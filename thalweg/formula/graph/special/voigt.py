"""The Voigt profile and its derivatives. A negative width gives NaN.

The profile is the real part of F(x + i gamma), where F(u) = w(u / (sigma sqrt 2)) / (sigma sqrt(2 pi)) and w
is Faddeeva's function. F is analytic, and obeys the heat equation dF/dsigma = sigma F''. So every derivative
of the profile is one of F by u alone, and none divides by a small sigma in the wings.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np
import scipy
from numpy.polynomial.hermite import hermval
from numpy.polynomial.polynomial import polyval

from thalweg.aliases import Array
from thalweg.formula.graph.special.pieces import either

X, SIGMA, GAMMA = range(3)
_ROOT_2, _ROOT_PI = math.sqrt(2), math.sqrt(math.pi)
# At this size of w's argument, its recurrence and its asymptotic series are about equally good.
_WINGS = 6.5
_TERMS = 36
# The series lacks the Gaussian, which counts only this near to the real axis, and only until it underflows.
_NEAR_AXIS = 0.5
_GAUSSIAN_ENDS = 28.0


def _in_core(times: int, u: Any, sigma: Array) -> Any:
    """By the recurrence of DLMF 7.10.3."""
    width = _ROOT_2 * sigma
    z = u / width
    before = scipy.special.wofz(z)
    derivative = 2j / _ROOT_PI - 2 * z * before
    for k in range(1, times):
        before, derivative = derivative, -2 * (z * derivative + k * before)
    return derivative / (_ROOT_PI * width ** (times + 1))


@cache
def _series(times: int) -> list[float]:
    """That of DLMF 7.12.1, differentiated term by term."""
    return [
        float((-1) ** times * math.prod(range(1, 2 * k, 2)) * math.perm(2 * k + times, times))
        for k in range(_TERMS)
    ]


def _in_wings(times: int, u: Any, sigma: Array) -> Any:
    inverse, width = 1 / u, _ROOT_2 * sigma
    result = 1j / math.pi * inverse ** (times + 1) * polyval((sigma * inverse) ** 2, _series(times))
    near = (u.imag < _NEAR_AXIS * width) & (np.abs(u.real) < _GAUSSIAN_ENDS * width)
    if near.any():
        z = u[near] / width[near]
        gaussian = hermval(-z, [0] * times + [1]) * np.exp(-z * z)
        result[near] += gaussian / (_ROOT_PI * width[near] ** (times + 1))
    return result


def _within_domain(values: Any, sigma: Array, gamma: Array) -> Array:
    return np.where((sigma < 0) | (gamma < 0), np.nan, values)


def profile(x: Array, sigma: Array, gamma: Array) -> Array:
    return _within_domain(scipy.special.voigt_profile(x, sigma, gamma), sigma, gamma)


def derivative(by: tuple[int, ...], x: Array, sigma: Array, gamma: Array) -> Array:
    """By the one or two arguments at these positions."""
    u = x + 1j * gamma
    is_core = np.abs(u) < _WINGS * _ROOT_2 * sigma

    def by_u(times: int) -> Any:
        return either(is_core, partial(_in_core, times), partial(_in_wings, times), u, sigma)

    result = sigma ** by.count(SIGMA) * by_u(len(by) + by.count(SIGMA))
    if by == (SIGMA, SIGMA):
        result += by_u(2)
    return _within_domain((1j ** by.count(GAMMA) * result).real, sigma, gamma)
