"""The distribution of the studentised range, in logarithms.

Duncan's test takes the (m - 1)-th root of this probability, so it needs relative accuracy far into the lower
tail, where SciPy's `studentized_range` has only absolute accuracy; and it needs thousands of values.
Both integrals use the trapezoid rule, which converges geometrically on such smooth, bell-shaped integrands.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from thalweg.aliases import Array

MAX_MEANS = 500  # the finest step below resolves the range of this many
_Z_STEP = 0.025
_LOG_RANGES = np.linspace(-8.0, 3.0, 221)
_NEGLIGIBLE = 40.0  # in the logarithm of an integrand, below its peak


def log_cdf(q: float, means: int, df: int) -> float:
    """log P(Q <= q), for the range of `means` normal values over an estimate of sigma on `df` degrees."""
    if q <= 0:
        return -math.inf
    # t is the logarithm of the estimate. The integrand peaks between 0 and the first term of `high`.
    spread = math.sqrt(_NEGLIGIBLE / df)
    high = 0.5 * math.log1p((means - 1) / df) + min(spread, 3.0)
    t = np.arange(-spread - _NEGLIGIBLE / df, high, min(0.1, 0.4 / math.sqrt(df + means)))
    log_density = df * (t - 0.5 * np.expm1(2 * t))
    log_w = math.log(q) + t
    inside = np.clip(log_w, _LOG_RANGES[0], _LOG_RANGES[-1])
    # Below the table, P(range <= w) is proportional to w ** (means - 1); above it, it is 1.
    log_range = _log_range_cdf(means)(inside) + (means - 1) * np.minimum(log_w - inside, 0)
    return min(0.0, float(_log_sum(log_density + log_range) - _log_sum(log_density)))


@lru_cache(maxsize=MAX_MEANS)
def _log_range_cdf(means: int) -> Callable[[Array], Array]:
    """log P(range <= w) against log w, with sigma known. z is the least of the values."""
    from scipy.interpolate import make_interp_spline

    z, log_mass = _normal_masses()
    stride = max(1, int(0.6 / math.sqrt(means) / _Z_STEP))
    terms = (means - 1) * log_mass[:, ::stride] - 0.5 * z[::stride] ** 2
    values = _log_sum(terms) + math.log(means * stride * _Z_STEP / math.sqrt(2 * math.pi))
    return make_interp_spline(_LOG_RANGES, values, k=5)


@cache
def _normal_masses() -> tuple[Array, Array]:
    """A grid of z, and log P(z < Z < z + w) for each tabulated w."""
    from scipy.special import ndtr

    z = np.arange(-9.0, 6.0, _Z_STEP)
    return z, np.log(ndtr(-z) - ndtr(-z - np.exp(_LOG_RANGES)[:, None]) + 1e-300)


def _log_sum(terms: Array) -> Array:
    peak = terms.max(axis=-1, keepdims=True)
    total: Array = np.log(np.exp(np.maximum(terms - peak, -700)).sum(axis=-1)) + peak[..., 0]
    return total
