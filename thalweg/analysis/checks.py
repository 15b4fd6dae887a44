"""Checks on arguments, and the rule that keeps NaN and infinity out of replies."""

import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from thalweg.aliases import Array
from thalweg.errors import InputError, unknown_name


def choice(value: object, known: Collection[str], field: str) -> str:
    if not isinstance(value, str) or value.lower() not in known:
        raise InputError(unknown_name(field, str(value), known), field)
    return value.lower()


def whole_number(value: Any, low: int, high: int, field: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{field} must be a whole number from {low} to {high:,}", field)
    return int(value)


def significance_level(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < finite_or(alpha, 0.0) < 1:
        raise InputError("alpha must be a number between 0 and 1, such as 0.05", "alpha")
    return float(alpha)


def finite(value: Any) -> float | None:
    """The value as a float, or None where JSON has no way to write it."""
    try:
        return float(value) if value is not None and math.isfinite(value) else None
    except OverflowError:
        return None


def finite_or(value: Any, default: float) -> float:
    number = finite(value)
    return default if number is None else number


def numbers(values: Any, field: str) -> Array:
    """A list of finite numbers as an array. None stands for a missing value and becomes NaN."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{field} must be a list of numbers", field)
    items = list(values)
    for index, item in enumerate(items):
        if item is None or (type(item) is float and math.isfinite(item)):
            continue
        if isinstance(item, bool) or not isinstance(item, Real) or finite(item) is None:
            raise InputError(
                f"{field}[{index}] is not a finite number: write null (None) for a missing value", field
            )
    return np.array(items, dtype=np.float64)


def binary_exponent(values: Array) -> int:
    """Dividing by 2 to this power brings the values inside (-1, 1) without rounding them."""
    return math.frexp(float(np.max(np.abs(values), initial=0.0)))[1]


def scaled_back(value: float, exponent: int) -> float | None:
    try:
        return math.ldexp(value, exponent)
    except OverflowError:
        return None
