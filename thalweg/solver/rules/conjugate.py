"""Directions of the form -g + beta d."""

import math
from collections.abc import Callable
from functools import partial

from thalweg.aliases import Array
from thalweg.solver.rules.base import Direction, Parts, Rule
from thalweg.solver.step import Step


def conjugate(parts: Parts, step: Step, beta: float, g: Array) -> Direction | None:
    """d = -g + beta d. None if beta is undefined."""
    if not math.isfinite(beta):
        return None
    products = parts.ray.passes.turn(step.d, beta, g)
    return Direction(beta, products if g is step.here.g else None)


class Conjugate(Rule):
    def __init__(self, parts: Parts, formula: Callable[..., float], **options: float) -> None:
        super().__init__(parts)
        self._formula = partial(formula, **options) if options else formula

    def update(self, step: Step) -> Direction | None:
        return conjugate(self.parts, step, self._formula(step), step.here.g)
