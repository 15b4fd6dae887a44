"""Parallel tangents, and the two hybrids of Metras and Rasheed. Each leg is one move of the loop."""

from enum import Enum, auto

import numpy as np

from thalweg.solver.blas import dot
from thalweg.solver.objective import Point
from thalweg.solver.rules.base import PLAIN, Direction, Parts, Rule
from thalweg.solver.rules.memoryless import DirectionFormula, scaled_restart
from thalweg.solver.step import Step


class _Leg(Enum):
    OPENING = auto()
    GRADIENT = auto()
    ACCELERATION = auto()
    MEMORYLESS = auto()


class Partan(Rule):
    """From base point p, search down the gradient to z, then along z - o, where o is the base point before p.

    With `third_leg`, that direction follows each acceleration. It and the restart rule see only base points.
    """

    def __init__(self, parts: Parts, third_leg: DirectionFormula | None = None) -> None:
        super().__init__(parts)
        self._third_leg = third_leg
        self._bases = Step(Point(parts.n), Point(parts.n))
        self._leg = _Leg.OPENING

    def begin(self, step: Step) -> Direction:
        self._bases.here.become(step.here)
        self._bases.k = 0
        self._leg = _Leg.OPENING
        if self._third_leg is None:
            return super().begin(step)
        scaled_restart(step)
        return PLAIN

    def advance(self, step: Step) -> Direction | None:
        if self._leg is not _Leg.GRADIENT:
            return self._leave_base_point(step)
        np.subtract(step.here.x, self._bases.before.x, out=step.d)
        self._leg = _Leg.ACCELERATION
        return PLAIN

    def fall_back(self, step: Step) -> Direction | None:
        # Without its acceleration, z itself becomes the base point.
        return self._leave_base_point(step) if self._leg is _Leg.ACCELERATION else None

    def _leave_base_point(self, step: Step) -> Direction | None:
        bases = self._bases
        new, old = bases.before, bases.here
        new.become(step.here)
        v = np.subtract(new.x, old.x, out=bases.d)
        bases.moved(new, 1.0, dot(old.g, v), dot(new.g, v), dot(v, v))
        if self._leg is not _Leg.OPENING and self.parts.restart.due(bases):
            return None
        if self._leg is _Leg.ACCELERATION and self._third_leg is not None:
            self._third_leg(step.d, new.g, v, bases.y)
            self._leg = _Leg.MEMORYLESS
        else:
            super().begin(step)
            self._leg = _Leg.GRADIENT
        return PLAIN
