"""Values shown to the precision that their errors allow."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

_ERROR_DIGITS = 2
_DIGITS_WITHOUT_ERROR = 6
# Past this, the digits that an error asks for are those of float64's rounding.
_MOST_DIGITS = 14
# The powers of ten at which a number is short enough to write out.
_WRITTEN_OUT = range(-4, 6)
_EXACT = Context(prec=1000, rounding=ROUND_HALF_EVEN)


class _Precision(NamedTuple):
    last: int  # the power of ten of the last digit shown
    power: int  # the power of ten that is taken out as a factor

    def digits(self, number: float) -> str:
        rounded = _EXACT.quantize(Decimal(repr(float(number))), Decimal(1).scaleb(self.last))
        return f"{_EXACT.scaleb(rounded, -self.power):zf}"

    @property
    def factor(self) -> str:
        return f"e{self.power}" if self.power else ""


def significant(value: float | None, digits: int = _DIGITS_WITHOUT_ERROR) -> str:
    """A number that has no error to be rounded to."""
    if value is None or not math.isfinite(value):
        return "not finite"
    mantissa, _, power = f"{value:z.{digits}g}".partition("e")
    return f"{mantissa}e{int(power)}" if power else mantissa


def with_error(value: float | None, error: float | None) -> str:
    """`0.4073 ± 0.0051` or `(1.380 ± 0.012)e-23`: two digits of the error, and the value to that place."""
    if value is None or error is None or not (math.isfinite(value) and math.isfinite(error)):
        return significant(value)
    if (precision := _precision(value, error)) is None:
        return f"{significant(value, _MOST_DIGITS)} ± {significant(error, _ERROR_DIGITS)}"
    both = f"{precision.digits(value)} ± {precision.digits(error)}"
    return f"({both}){precision.factor}" if precision.power else both


def interval_text(value: float | None, error: float | None, ends: Sequence[float | None] | None) -> str:
    """`0.3966 to 0.4180`, to the same place as `with_error`. Empty if there is no interval."""
    known = [end for end in ends or () if end is not None and math.isfinite(end)]
    if value is None or error is None or len(known) != 2:
        return ""
    if (precision := _precision(value, error)) is None:
        return " to ".join(significant(end, _MOST_DIGITS) for end in known)
    return " to ".join(precision.digits(end) + precision.factor for end in known)


def with_bands(value: float | None, *bands: Sequence[float | None]) -> list[str]:
    """A value and its intervals, rounded to half the width of the first."""
    low, high = bands[0]
    reach = None if low is None or high is None else high / 2 - low / 2
    precision = None if value is None or reach is None else _precision(value, reach)
    if value is None or precision is None:
        return [significant(value), *(interval_text(value, reach, band) for band in bands)]
    return [precision.digits(value) + precision.factor, *(interval_text(value, reach, b) for b in bands)]


def _precision(value: float, error: float) -> _Precision | None:
    """None where the error is lost in the value's own rounding."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return None
    # Rounding comes first, since 0.00996 is shown as 0.010.
    leading = Decimal(f"{error:.{_ERROR_DIGITS - 1}e}").adjusted()
    last = leading - _ERROR_DIGITS + 1
    size = max(leading, Decimal(value).adjusted()) if value else leading
    if size - last >= _MOST_DIGITS:
        return None
    # A long number whose digits all count, such as a Unix time, gains nothing from a factor.
    return _Precision(last, 0 if size in _WRITTEN_OUT or last <= 0 <= size else size)
