"""Directions of the form -g + beta d."""

import math
from collections.abc import Callable

from ..._types import Array
from ..blas import add, scal
from ..step import Step
from .base import Parts, Rule


def conjugate(rule: Rule, d: Array, beta: float, g: Array) -> bool:
    """d = -g + beta d. False if beta is undefined."""
    if not math.isfinite(beta):
        return False
    rule.beta = beta
    scal(beta, d)
    add(d, -1.0, g)
    return True


class Conjugate(Rule):
    def __init__(self, parts: Parts, formula: Callable[..., float], **options: float) -> None:
        super().__init__(parts)
        self._formula = formula
        self._options = options

    def update(self, step: Step) -> bool:
        return conjugate(self, step.d, self._formula(step, **self._options), step.here.g)
