"""The principal branch of Lambert's W, for real numbers."""

import math

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval

from thalweg.aliases import Array
from thalweg.formula.graph.special.pieces import either

# The float nearest to -1/e lies this far below it, and counts as the branch point.
_BRANCH_POINT = -math.exp(-1)
_BRANCH_ROUNDING = 1.2428753672788363e-17
# 1 + W in powers of sqrt(2 (1 + e x)) (DLMF 4.13.6). This close to the branch point it beats iterating.
_BRANCH_SERIES = [0, 1, -1 / 3, 11 / 72, -43 / 540, 769 / 17280, -221 / 8505, 680863 / 43545600]
_NEAR_BRANCH = _BRANCH_POINT + 1e-4


def _above_branch(x: Array) -> Array:
    gap = np.where(x == _BRANCH_POINT, 0, x - _BRANCH_POINT - _BRANCH_ROUNDING)
    return np.asarray(polyval(np.sqrt(2 * math.e * gap), _BRANCH_SERIES))


def lambertw(x: Array) -> Array:
    return either(
        x < _NEAR_BRANCH, lambda x: _above_branch(x) - 1, lambda x: scipy.special.lambertw(x).real, x
    )


def plus_one(x: Array, w: Array) -> Array:
    """1 + w for w = W(x), with all its digits where w is near -1."""
    return either(x < _NEAR_BRANCH, lambda x, _: _above_branch(x), lambda _, w: 1 + w, x, w)


def of_exp(c: Array, u: Array) -> Array:
    """W(c exp(u)), also where the exponential overflows."""
    return either(
        c >= 0,
        lambda c, u: scipy.special.wrightomega(np.log(c) + u),
        lambda c, u: lambertw(c * np.exp(u)),
        c,
        u,
    )


def over_factor(c: Array, u: Array, w: Array) -> Array:
    """w / c for w = W(c exp(u)), also where c is 0."""
    return np.where(w > 1, w / c, np.exp(u - w))
