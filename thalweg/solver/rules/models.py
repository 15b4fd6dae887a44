"""rho = F'(q0) / F'(q1) for f = F(q), q quadratic, under each model of Al-Bayati and Taqi.

Each takes the values f0 and f1 at the ends of an exact search, and c = t g0'd.
With D = f1 - f0, T = c / (2 D).
"""

import math
from collections.abc import Callable

Model = Callable[[float, float, float], float]

# Of f. Every model divides by the fall, which below this has too few digits.
_LEAST_FALL = 1e-10
# Outside this range one gradient would drown the other in y = rho g - g_prev.
_LEAST_RHO, _MOST_RHO = 1e-6, 1e6
# This near to t = 1, two terms of the series for Z are more accurate than bisection.
_SERIES_REACH = 1e-5


def safe_rho(model: Model, f0: float, f1: float, c: float) -> float:
    """The model's rho, or 1 where it is undefined, extreme, or rests on a change in f near rounding."""
    if f0 - f1 <= _LEAST_FALL * max(abs(f0), abs(f1)):
        return 1.0
    try:
        rho = model(f0, f1, c)
    except (ArithmeticError, ValueError):
        return 1.0
    return rho if _LEAST_RHO <= rho <= _MOST_RHO else 1.0


def _t(f0: float, f1: float, c: float) -> float:
    return c / (2 * (f1 - f0))


def _z(t: float) -> float:
    """The root of expm1(z) / z = t."""
    log_t = math.log(t)
    if abs(t - 1) < _SERIES_REACH:
        return 2 * log_t - log_t * log_t / 3
    # expm1(z) / z is increasing, so bisection is sure, and spares the import of scipy.optimize.
    low, high = (log_t if t > 1 else -1 / t - 1), 2 * log_t
    while low < (middle := 0.5 * (low + high)) < high:
        low, high = (middle, high) if math.expm1(middle) / middle < t else (low, middle)
    return middle


def fried(f0: float, f1: float, c: float) -> float:
    """F = q^p: rho = exp(Z(c / (2 f0 L)) - L), with L = ln(f1 / f0) and expm1(Z(t)) / Z(t) = t"""
    log_ratio = math.log1p((f1 - f0) / f0) if f1 / f0 > 0.5 else math.log(f1 / f0)
    return math.exp(_z(c / (2 * f0 * log_ratio)) - log_ratio)


def boland_kowalik(f0: float, f1: float, c: float) -> float:
    """F = e1 q + e2 q^2 / 2: rho = T / (2 - T)"""
    t = _t(f0, f1, c)
    return t / (2 - t)


def rational(f0: float, f1: float, c: float) -> float:
    """F = (a q + b) / (c q + d): rho = T^2"""
    return _t(f0, f1, c) ** 2


def al_assady(f0: float, f1: float, c: float) -> float:
    """F = ln q: rho = exp(D)"""
    return math.exp(f1 - f0)


def al_bayati_1995(f0: float, f1: float, c: float) -> float:
    """F = log(e q - 1), in any base: rho = exp(Z(T)), with expm1(Z(t)) / Z(t) = t"""
    return math.exp(_z(_t(f0, f1, c)))


def al_assady_huda(f0: float, f1: float, c: float) -> float:
    """F = ln(e1 q / (e2 q + 1)): rho = (c / (4 sinh(D / 2)))^2"""
    return (c / (4 * math.sinh((f1 - f0) / 2))) ** 2


def sine(f0: float, f1: float, c: float) -> float:
    """F = sin((e1 q + 1) / (e2 q)): rho = c^2 / (4 (u1 - u0)^2 cos u0 cos u1), with u = asin f"""
    s0, s1 = (math.sqrt(abs((1 - f) * (1 + f))) for f in (f0, f1))
    # The differences of asin and of acosh, in forms free of cancellation.
    if abs(f0) < 1 and abs(f1) < 1:
        w = 2 * math.atan((f1 - f0) / (s0 + s1))
    elif min(f0, f1) > 1 or max(f0, f1) < -1:
        w = math.log1p(abs(f1 - f0) * (1 + abs(f0 + f1) / (s0 + s1)) / (min(abs(f0), abs(f1)) + min(s0, s1)))
    else:
        return math.nan
    return (c / (2 * w)) ** 2 / (s0 * s1)
