"""The functions that fused loops call, written without branches or calls so that they become vector code.

One call to the C library's `exp` would make a whole loop scalar, and slower than NumPy. Each function here
reduces its argument exactly and sums a series; the tests hold them to a few units in the last place.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from thalweg.formula.emitters.fused.values import Real, fma, select

# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# Constants to more than float64's precision, as sums.
_LN2 = (0.6931471805599453, 2.3190468138462996e-17)
_OVER_LN2 = (1.4426950408889634, 2.0355273740931033e-17)
_OVER_LN10 = (0.4342944819032518, 1.098319650216765e-17)
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_WIDEST_ANGLE = 2.0**40

_EXP_SERIES = [1 / math.factorial(k) for k in range(2, 14)]
_LOG_SERIES = [2 / (2 * k + 1) for k in range(1, 12)]
_ATAN_SERIES = [(-1) ** k / (2 * k + 1) for k in range(1, 21)]
_SIN_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9)]
_COS_SERIES = [(-1) ** k / math.factorial(2 * k) for k in range(1, 9)]
_ERF_SERIES = [(-1) ** k * 2 / (math.sqrt(math.pi) * math.factorial(k) * (2 * k + 1)) for k in range(19)]


def _scaled_erfc(t: float) -> float:
    """exp(x**2) erfc(x), where t = (11*x - 26)/(5*x + 10) maps x from 1 to 6 onto -1 to 1."""
    x = (26 + 10 * t) / (11 - 5 * t)
    return math.exp(x * x) * math.erfc(x)


_ERFC_SERIES = chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(_scaled_erfc), 17)).tolist()


def _bits_of(number: float) -> int:
    return int.from_bytes(struct.pack(">d", number))


def _polynomial(x: Real, coefficients: Sequence[Real | float]) -> Real:
    """Estrin's scheme, whose steps do not all wait for each other as Horner's do."""
    pairs = [fma(x, odd, even) for even, odd in zip(coefficients[::2], coefficients[1::2], strict=False)]
    if len(coefficients) == 2:
        return pairs[0]
    return _polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def _clamped(x: Real, low: float, high: float) -> Real:
    """NaN stays NaN."""
    raised = select(x < low, low, x)
    return select(raised > high, high, raised)


def _finite_or_zero(x: Real) -> Real:
    return select(abs(x) < math.inf, x, 0.0)


def _keeping_zero(x: Real, value: Real) -> Real:
    """For a function that is x near 0. Its series would turn -0.0 into 0.0."""
    return select(x.equals(0.0), x, value)


def _two_to(rounded: Real) -> Real:
    """2**k, given k + _ROUNDER, for k from -1022 to 1023."""
    return ((rounded.bits() + 1023) << 52).as_real()


def _split_exp(x: Real, correction: Real | None = None) -> tuple[Real, Real]:
    """k and q such that exp(x + correction) = 2**k * (1 + q)."""
    k = fma(x, 1 / _LN2[0], _ROUNDER) - _ROUNDER
    r = fma(k, -_LN2[1], fma(k, -_LN2[0], x))
    r = r if correction is None else r + correction
    return k, fma(r * r, _polynomial(r, _EXP_SERIES), r)


def exp(x: Real, correction: Real | None = None) -> Real:
    k, q = _split_exp(_clamped(x, -746.0, 710.0), correction)
    # 2**k is applied in halves, as it may lie outside float64's range when the result does not.
    half = fma(k, 0.5, _ROUNDER)
    first, second = _two_to(half), _two_to(k - (half - _ROUNDER) + _ROUNDER)
    return fma(q, first, first) * second


def expm1(x: Real) -> Real:
    k, q = _split_exp(_clamped(x, -40.0, 710.0))
    half = _two_to(k + (_ROUNDER - 1))
    return _keeping_zero(x, select(k.equals(0.0), q, fma(q, half, half - 0.5) * 2.0))


def tanh(x: Real) -> Real:
    decay = expm1(abs(x) * -2.0)
    return (decay / (decay + 2.0)).call("llvm.copysign.f64", x)


def cosh(x: Real) -> Real:
    root = exp(abs(x) * 0.5)  # exp(|x|) itself overflows a little before the result does
    return root * 0.5 * root + root.constant(0.5) / (root * root)


def sinh(x: Real) -> Real:
    # Twice the sinh and cosh of half of x.
    growth = expm1(_clamped(abs(x) * 0.5, 0.0, 400.0))
    decay = x.constant(1.0) / (growth + 1.0)
    return (fma(growth, decay, growth) * ((growth + 1.0 + decay) * 0.5)).call("llvm.copysign.f64", x)


def erf(x: Real) -> Real:
    size = _clamped(abs(x), 0.0, 6.0)
    t = fma(size, 11.0, -26.0) / fma(size, 5.0, 10.0)
    far = fma(exp(-size * size), -_polynomial(t, _ERFC_SERIES), 1.0)
    return select(size < 1.0, size * _polynomial(size * size, _ERF_SERIES), far).call("llvm.copysign.f64", x)


def _split_log(x: Real) -> tuple[Real, Real]:
    """k and f such that a positive x = 2**k * (1 + f), with 1 + f between sqrt(1/2) and sqrt(2)."""
    subnormal = x < 2.0**-1022
    shifted = select(subnormal, x * 2.0**54, x).bits() + (_bits_of(1.0) - _bits_of(math.sqrt(0.5)))
    exponent = ((shifted >> 52) + _bits_of(_ROUNDER)).as_real()
    mantissa = ((shifted & (2**52 - 1)) + _bits_of(math.sqrt(0.5))).as_real()
    return exponent - select(subnormal, _ROUNDER + 1023 + 54, _ROUNDER + 1023), mantissa - 1.0


def _log_at_edges(x: Real, ordinary: Real) -> Real:
    return select(x > 0.0, select(x < math.inf, ordinary, x), select(x.equals(0.0), -math.inf, math.nan))


def log(x: Real) -> Real:
    # log(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2 s = f - s f.
    k, f = _split_log(x)
    s = f / (f + 2.0)
    rest = fma(s * s, _polynomial(s * s, _LOG_SERIES), -f)
    return _log_at_edges(x, fma(k, _LN2[0], f + fma(s, rest, k * _LN2[1])))


def _log_times(x: Real, factor: tuple[float, float]) -> Real:
    """Rounded once, so that the powers of the base give whole numbers."""
    high, low = _long_log(x)
    return _log_at_edges(x, fma(high, factor[0], fma(high, factor[1], low * factor[0])))


def log2(x: Real) -> Real:
    return _log_times(x, _OVER_LN2)


def log10(x: Real) -> Real:
    return _log_times(x, _OVER_LN10)


def log1p(x: Real) -> Real:
    rounded = x + 1.0
    return _keeping_zero(x, log(rounded) + _finite_or_zero((x - (rounded - 1.0)) / rounded))


def _long_log(x: Real) -> tuple[Real, Real]:
    """log(x) as a sum of two floats, since a power magnifies its error."""
    k, f = _split_log(x)
    divisor = f + 2.0
    s = f / divisor
    s_error = (fma(-s, divisor, f) - s * (f - (divisor - 2.0))) / divisor
    whole, z = k * _LN2[0], s * s
    head = whole + s * 2.0
    small = fma(k, _LN2[1], fma(k, _LN2[0], -whole)) + (whole - head + s * 2.0)
    tail = fma(s * z, _polynomial(z, _LOG_SERIES), fma(s_error, fma(z, 2.0, 2.0), small))
    total = head + tail
    return _log_at_edges(x, total), head - total + tail


def power(x: Real, y: Real) -> Real:
    high, low = _long_log(abs(x))
    product = y * high
    size = exp(product, select(abs(product) < 746.0, fma(y, low, fma(y, high, -product)), 0.0))
    size = select(y.equals(0.0) | x.equals(1.0) | (x.equals(-1.0) & abs(y).equals(math.inf)), 1.0, size)
    fractional = floor(y) < y
    odd = floor(y).equals(y) & (floor(y * 0.5) < y * 0.5)
    signed = select(odd, size.call("llvm.copysign.f64", x), size)
    return select((x < 0.0) & (x > -math.inf) & fractional, math.nan, signed)


def _sine(x: Real, quarter_turns: int) -> Real:
    rounded = fma(x, 1 / _HALF_PI[0], _ROUNDER)
    r = x
    for piece in _HALF_PI:
        r = fma(rounded - _ROUNDER, -piece, r)
    z, quadrant = r * r, rounded.bits() + quarter_turns
    value = select(
        quadrant.has(1), fma(z, _polynomial(z, _COS_SERIES), 1.0), fma(r * z, _polynomial(z, _SIN_SERIES), r)
    )
    return select(quadrant.has(2), -value, value)


def sin(x: Real) -> Real:
    return _keeping_zero(x, _sine(x, 0))


def cos(x: Real) -> Real:
    return _sine(x, 1)


def tan(x: Real) -> Real:
    return sin(x) / cos(x)


def atan(x: Real) -> Real:
    # Turn back by none, one or two eighths of a circle, which leaves a slope of at most tan(pi / 8).
    size = abs(x)
    steep, sloping = size > math.sqrt(2) + 1, size > math.sqrt(2) - 1
    rise = select(steep, -1.0, select(sloping, size - 1.0, size))
    t = rise / select(steep, size, select(sloping, size + 1.0, 1.0))
    turn = select(steep, 1.0, select(sloping, 0.5, 0.0))
    small = fma(t * t * t, _polynomial(t * t, _ATAN_SERIES), turn * _HALF_PI[1])
    return fma(turn, _HALF_PI[0], t + small).call("llvm.copysign.f64", x)


def atan2(y: Real, x: Real) -> Real:
    rise, run = abs(y), abs(x)
    angle = atan(select(rise.equals(run), sign(rise), rise / run))  # 0/0 and inf/inf have answers here
    return select(x.bits().has(1 << 63), -angle + math.pi, angle).call("llvm.copysign.f64", y)


def _other_leg(x: Real) -> Real:
    return sqrt((x + 1.0) * (-x + 1.0))


def asin(x: Real) -> Real:
    return atan(x / _other_leg(x))


def acos(x: Real) -> Real:
    return atan2(_other_leg(x), x)


def hypot(a: Real, b: Real) -> Real:
    long, short = maximum(abs(a), abs(b)), minimum(abs(a), abs(b))
    ratio = chain_divide(short, long)
    return select(
        abs(a).equals(math.inf) | abs(b).equals(math.inf), math.inf, long * sqrt(fma(ratio, ratio, 1.0))
    )


def too_wide(x: Real) -> Real:
    """1 for an angle that `sin` and `cos` cannot reduce accurately."""
    return select((abs(x) > _WIDEST_ANGLE) & (abs(x) < math.inf), 1.0, 0.0)


def sqrt(x: Real) -> Real:
    return x.call("llvm.sqrt.f64")


def floor(x: Real) -> Real:
    return x.call("llvm.floor.f64")


def sign(x: Real) -> Real:
    return select(x > 0.0, 1.0, select(x < 0.0, -1.0, abs(x)))


def maximum(a: Real, b: Real) -> Real:
    return select((a > b) | a.is_nan(), a, b)


def minimum(a: Real, b: Real) -> Real:
    return select((a < b) | a.is_nan(), a, b)


def chain(a: Real, b: Real) -> Real:
    return select(a.equals(0.0) | b.equals(0.0), 0.0, a * b)


def chain_divide(a: Real, b: Real) -> Real:
    return select(a.equals(0.0) | abs(b).equals(math.inf), 0.0, a / b)


def rounding(a: Real, b: Real) -> Real:
    """What a + b loses by rounding (Knuth's two-sum)."""
    total = a + b
    b_kept = total - a
    return _finite_or_zero((a - (total - b_kept)) + (b - b_kept))


def accumulate_product(total: Real, a: Real, b: Real) -> Real:
    product = a.builder.fmul(a.value, b.value, flags=("contract",))
    return accumulate(total, Real(a.builder, product))


def accumulate(total: Real, term: Real) -> Real:
    """The one addition that may be reordered, which lets a sum run in vector lanes."""
    return Real(
        total.builder, total.builder.fadd(total.value, term.value, flags=("reassoc", "nsz", "contract"))
    )
