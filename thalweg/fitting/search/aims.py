"""The values at which each function's argument matters."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.dice import Dice


class Aim(NamedTuple):
    """What a node should be: for each candidate, one `value` or one for each row.

    A "level" is to be met at some row. A "swing" may instead be the change between two rows, and then a
    term that is the same for all rows brings the sum to `offset`. An "angle" is a swing of many turns.
    """

    value: Array
    kind: Literal["level", "swing", "angle"] = "level"
    offset: Array | None = None
    unit: Array | float = 1.0  # of an angle: what the node must change by for one radian


WAVES = frozenset({"sin", "cos", "tan"})
_BESSEL_WAVES = frozenset({"j0", "j1"})
_GROWTHS = frozenset({"exp", "expm1"})
_WITHIN_ONE = frozenset({"asin", "acos", "atanh"})
_POSITIVE = frozenset({"log1p", "lambertw", "gamma", "gammaln", "digamma", "acosh", "i0", "i0e", "i1", "i1e"})
# Functions that have no scale of their own, and the argument that gives a wanted value.
INVERSES: dict[str, Callable[[Dice, Array], Array]] = {
    "negative": lambda _, value: -value,
    "square": lambda dice, value: np.sqrt(np.abs(value)) * dice.sign(0.85),
    "abs": lambda dice, value: np.abs(value) * dice.sign(0.85),
    "sqrt": lambda _, value: value**2,
    "cbrt": lambda _, value: value**3,
}
LOGARITHMS = {"log": 1.0, "log2": np.log(2), "log10": np.log(10)}


def argument_aim(name: str, dice: Dice, wanted: Array | None) -> Aim:
    """For a function with a scale of its own. Any that is not named here is taken to bend near 1."""
    if name in WAVES or name in _BESSEL_WAVES:
        return Aim(dice.uniform(-np.pi, np.pi), "angle", dice.uniform(-np.pi, np.pi))
    if name in _WITHIN_ONE:
        return Aim(dice.uniform(0, 1) * dice.sign(0.75))
    if name in _POSITIVE:
        return Aim(dice.magnitude(0.03, 100) * dice.sign(0.9))
    size = dice.magnitude(0.1, 30)
    if name not in _GROWTHS:
        return Aim(size * dice.sign(0.6), "swing", dice.uniform(-1, 1))
    offset = dice.uniform(-1, 1)
    if wanted is not None:
        offset = dice.either(0.7, np.log(np.abs(wanted)), offset)
    return Aim(size * dice.sign(0.35), "swing", offset)


def exponent_aim(dice: Dice) -> Aim:
    return Aim(dice.either(0.85, dice.magnitude(0.2, 5), dice.magnitude(0.03, 30)) * dice.sign(0.7))
