"""Memoryless quasi-Newton directions, as read from Metras and Rasheed."""

import math
from collections.abc import Callable

from thalweg.aliases import Array
from thalweg.solver.blas import add, assign, dot, ratio
from thalweg.solver.rules.base import PLAIN, Direction, Parts, Rule
from thalweg.solver.step import Step

# (d, g, v, y): writes into d the direction at gradient g, after a move v that changed the gradient by y.
DirectionFormula = Callable[[Array, Array, Array, Array], None]


def perry(d: Array, g: Array, v: Array, y: Array) -> None:
    """-g + ((y - s)'g / s'y) s"""
    assign(d, ratio(dot(y, g) - dot(v, g), dot(v, y)), v)
    add(d, -1.0, g)


def al_bayati_ahmed(d: Array, g: Array, v: Array, y: Array) -> None:
    """-g - (2 y'y s'g / (s'y)^2 - y'g / s'y) s + (s'g / s'y) y"""
    vy = dot(v, y)
    along_y = ratio(dot(v, g), vy)
    assign(d, ratio(dot(y, g) - 2 * dot(y, y) * along_y, vy), v)
    add(d, along_y, y)
    add(d, -1.0, g)


def scaled_restart(step: Step) -> None:
    """-(t d'd / g'g) g with t and d of the last search, and -g/|g| at the start."""
    factor = ratio(step.t * step.dd, step.here.gg)
    assign(step.d, -factor if 0 < factor < math.inf else -ratio(1, math.sqrt(step.here.gg)), step.here.g)


class Memoryless(Rule):
    def __init__(self, parts: Parts, direction: DirectionFormula) -> None:
        super().__init__(parts)
        self._direction = direction

    def begin(self, step: Step) -> Direction:
        scaled_restart(step)
        return PLAIN

    def update(self, step: Step) -> Direction | None:
        self._direction(step.d, step.here.g, step.s, step.y)
        return PLAIN
