"""L-BFGS on each variable as a multiple of its start, so that its path does not depend on their units."""

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import dot, length, ratio
from thalweg.solver.rules.base import NEWTON_LIKE, Direction, Parts
from thalweg.solver.rules.lbfgs import Lbfgs
from thalweg.solver.step import Step

# The first trial changes the variables by this share. A bolder one often leaps into another valley.
_FIRST_REACH = 0.01


class RelativeLbfgs(Lbfgs):
    """A restart takes the scales afresh. A variable at 0 keeps the one that it had, which at first is 1."""

    def __init__(self, parts: Parts, memory: int, use_values: bool) -> None:
        super().__init__(parts, memory, use_values)
        self._scales: Array = np.ones(parts.n)

    def begin(self, step: Step) -> Direction:
        super().begin(step)
        self._scales = np.where(step.here.x != 0, np.abs(step.here.x), self._scales)
        step.d *= self._scales
        step.d *= ratio(1, length(step.d))
        step.d *= self._scales
        return Direction(natural_step=_FIRST_REACH)

    def update(self, step: Step) -> Direction | None:
        pairs, box, here = self._pairs, self.parts.ray.objective.box, step.here
        slot = pairs.store(step, self._stiffness(step), self._scales) if dot(step.s, step.y) > 0 else None
        if not pairs.stored:
            return None
        free = np.ones(step.n, bool) if box is None else box.free(here.x, here.g)
        pairs.descend_on_face(step.d, here.g * self._scales, free, slot)
        step.d *= self._scales
        if box is not None:
            step.d[box.leaving(here.x, step.d)] = 0
        return NEWTON_LIKE
