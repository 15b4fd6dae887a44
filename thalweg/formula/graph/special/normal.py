"""The tails of the normal distribution, by the repeated integrals of erfc (DLMF 7.18).

With r1 and r2 for the ratios of each integral to the one before, erfcx' = -2 r1 erfcx and
erfcx'' = 8 r1 r2 erfcx. Both ratios are positive, so nothing cancels.
"""

import math

import numpy as np
import scipy

from thalweg.aliases import Array
from thalweg.formula.graph.special.pieces import either

# Up to here the forward recurrence loses at most three digits. Beyond, this depth gives them all.
_FAR = 4.0
_DEPTH = 26


def _continued_fraction(x: Array, order: int) -> Array:
    ratio = np.zeros_like(x)
    for k in range(_DEPTH, order, -1):
        ratio = 0.5 / (x + k * ratio)
    return ratio


def _half_hazard(x: Array) -> Array:
    return 1 / (math.sqrt(math.pi) * scipy.special.erfcx(x))


def first_ratio(x: Array) -> Array:
    return either(x > _FAR, lambda x: _continued_fraction(x, 1), lambda x: _half_hazard(x) - x, x)


def second_ratio(x: Array) -> Array:
    return either(x > _FAR, lambda x: _continued_fraction(x, 2), lambda x: 0.25 / first_ratio(x) - x / 2, x)


def log_erfcx(x: Array) -> Array:
    special = scipy.special
    return either(x < 0, lambda x: x * x + np.log1p(special.erf(-x)), lambda x: np.log(special.erfcx(x)), x)


def log_erfcx_curvature(x: Array) -> Array:
    return either(
        x > _FAR,
        lambda x, r1: 4 * r1 * (2 * second_ratio(x) - r1),
        lambda x, r1: 2 - 4 * r1 * _half_hazard(x),
        x,
        first_ratio(x),
    )
