"""Directions of the form -g + beta d."""

import math
from collections.abc import Callable
from functools import partial

from thalweg.aliases import Array
from thalweg.solver.rules.base import Parts, Rule
from thalweg.solver.step import Step


def conjugate(rule: Rule, step: Step, beta: float, g: Array) -> bool:
    """d = -g + beta d. False if beta is undefined."""
    if not math.isfinite(beta):
        return False
    rule.beta = beta
    products = rule.parts.ray.passes.turn(step.d, beta, g)
    rule.products = products if g is step.here.g else None
    return True


class Conjugate(Rule):
    def __init__(self, parts: Parts, formula: Callable[..., float], **options: float) -> None:
        super().__init__(parts)
        self._formula = partial(formula, **options) if options else formula

    def update(self, step: Step) -> bool:
        return conjugate(self, step, self._formula(step), step.here.g)
