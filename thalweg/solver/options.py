"""Options of methods and line searches: their defaults, and the checks on what users give."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from thalweg.errors import InputError, unknown_name

Check = Callable[[Any], Any]


@dataclass(frozen=True)
class Option:
    """`check` returns the value to use, or raises InputError with what the value must be."""

    name: str
    default: Any
    description: str
    check: Check


def read_options(
    owner: str, options: Sequence[Option], given: Mapping[str, Any], *others: str
) -> dict[str, Any]:
    """Every option's value. `others` are the further keys that `given` may hold."""
    known = [*(option.name for option in options), *others]
    for key in given:
        if key not in known:
            raise InputError(unknown_name(f"{owner} option", str(key), known), str(key))
    values = {}
    for option in options:
        value = given.get(option.name, option.default)
        try:
            values[option.name] = option.check(value)
        except InputError as error:
            raise InputError(
                f"{option.name} must be {error.message}, not {value!r:.60}", option.name
            ) from None
    return values


def _as_float(value: Any) -> float:
    """NaN, which fails every range test, for what is not a number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def number(low: float, high: float, *, ends: bool = True) -> Check:
    def check(value: Any) -> float:
        x = _as_float(value)
        if not (low <= x <= high if ends else low < x < high):
            raise InputError(
                f"a number from {low:g} to {high:g}" if ends else f"above {low:g} and below {high:g}"
            )
        return x

    return check


def whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        if not (low <= _as_float(value) <= high and value == int(value)):
            raise InputError(f"a whole number from {low} to {high}")
        return int(value)

    return check


def optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError("true or false")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("text")
    return value


def named_numbers(value: Any) -> dict[str, float]:
    if isinstance(value, Mapping) and all(
        isinstance(name, str) and name.isidentifier() and math.isfinite(_as_float(x))
        for name, x in value.items()
    ):
        return {name: float(x) for name, x in value.items()}
    raise InputError('names with finite numbers, such as {"mu": 0.5}')


def uniform_thetas(count: int, seed: int) -> list[float]:
    """Seeded draws from U(0, 1). A longer list begins with the shorter one."""
    return [float(draw) for draw in np.random.default_rng(seed).random(count)]


def theta(value: Any) -> float:
    """A number, or one seeded draw, which the filled-in spec then shows as a number."""
    try:
        if not isinstance(value, Mapping):
            return float(number(0, 1)(value))
        if value and set(value) <= {"uniform", "seed"} and value.get("uniform", 1) == 1:
            return uniform_thetas(1, whole(0, 2**63)(value.get("seed", 0)))[0]
    except InputError:
        pass
    raise InputError(
        'a number from 0 to 1, or one draw such as {"uniform": 1, "seed": 7} (a study takes more)'
    )
