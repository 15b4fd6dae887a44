"""The stop rule of a fit: the step that remains is a tiny share of the parameters' standard errors.

That is the relative offset of Bates and Watts, and it has no units. It holds only where the Jacobian
describes f. Anywhere else the general stop rule, with the Hessian, is called in and has the last word.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.box import Mask
from thalweg.solver.objective import Objective, Point
from thalweg.solver.rules.base import Direction
from thalweg.solver.squares.linearised import Linearised
from thalweg.solver.squares.residuals import Residuals
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict.judge import Ending, Judge
from thalweg.solver.verdict.site import irregular
from thalweg.solver.warnings import ResultWarning

# In standard errors: the step that may remain, and the step that may remain once no step gains.
_SETTLED, _SETTLED_IF_STUCK = 1e-7, 1e-3
# Slow progress within this many standard errors, for so many moves, is a matter for Newton's method.
_NEAR, _MOVES_WHEN_NEAR = 1.0, 40
# A fit that has taken so many moves in all is probably running off.
_MOST_MOVES = 300
# A probe of curvature changes the residuals by this share, and must stand clear of their rounding.
_PROBE, _CLEAR_OF_NOISE = 1e-5, 1e3
# If one irregular probe shows the residuals' own curvature to be this slight, it cannot make a saddle.
_SLIGHT = 0.03
# The least share of the Jacobian's curvature that f must have in every direction.
_CONVEX = 0.02


def standard_deviation(here: Linearised, rows: int) -> float:
    return math.sqrt(here.rss / max(rows - len(here.x), 1))


class OffsetJudge(Judge):
    def __init__(self, objective: Objective, residuals: Residuals, general: Callable[[], Judge]) -> None:
        self._objective, self._residuals, self._make_general = objective, residuals, general
        self._general: Judge | None = None
        self._all = np.ones(len(residuals.linear), bool)
        self._moves_when_near = 0
        self._doubted: bytes | None = None

    def review(self, step: Step, norm: float) -> Point | None:
        if self._accepts(step.here, _SETTLED):
            self._general = None
            raise Halt(Status.CONVERGED)
        if self._moves_when_near > _MOVES_WHEN_NEAR or step.iteration >= _MOST_MOVES:
            self._call_in()
        return None if self._general is None else self._general.review(step, norm)

    def appeal(self, step: Step, norm: float) -> bool:
        if self._accepts(step.here, _SETTLED_IF_STUCK):
            self._general = None
            raise Halt(Status.CONVERGED)
        return self._call_in().appeal(step, norm)

    def direct(self, step: Step) -> Direction | None:
        return None if self._general is None else self._general.direct(step)

    def confirm(self, halt: Halt, ending: Ending) -> Halt:
        return halt if self._general is None else self._general.confirm(halt, ending)

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        return [] if self._general is None else self._general.warnings(halt, name_of)

    def _call_in(self) -> Judge:
        self._general = self._general or self._make_general()
        return self._general

    def _accepts(self, point: Point, tolerance: float) -> bool:
        here, box = self._residuals.at(point.x), self._objective.box
        free = self._all if box is None else box.free(here.x, here.gradient)
        offset, deviation = here.offset(free), standard_deviation(here, self._residuals.rows)
        self._moves_when_near += offset <= _NEAR * deviation
        if offset > max(tolerance * deviation, here.noise) or here.x.tobytes() == self._doubted:
            return False
        # A variable that rests on a bound with no slope against it may yet have somewhere lower to go.
        loose = free if box is None else free | ((here.gradient == 0) & (box.lower < box.upper))
        if not len(here.among(loose).null) and self._is_convex(here, loose):
            return True
        self._doubted = here.x.tobytes()
        self._call_in()
        return False

    def _is_convex(self, here: Linearised, free: Mask) -> bool:
        """Symmetric data can hold a fit on a saddle, which only the residuals' own curvature shows."""
        size = _PROBE * math.sqrt(here.rss)
        if size <= _CLEAR_OF_NOISE * here.noise or self._residuals.linear[free].all():
            return True
        _, values, right, _ = here.among(free)
        # Along these, the Jacobian's curvature is the identity.
        axes = np.zeros((len(values), len(free)))
        axes[:, free] = right / values[:, None] / here.units[free]

        def curvature(mixture: Array) -> Array:
            x, box = here.x + size * (mixture @ axes), self._objective.box
            if box is not None and ((x < box.lower) | (x > box.upper)).any():
                return np.full(len(values), math.nan)
            self._objective.count()
            return np.asarray(axes @ (self._residuals.at(x).gradient - here.gradient) / (2 * size))

        mixture = _mixture(len(values))
        if np.abs(curvature(mixture) - mixture).max() < _SLIGHT:
            return True
        hessian = np.array([curvature(unit) for unit in np.eye(len(values))])
        return bool(np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian + hessian.T)[0] > 2 * _CONVEX)


_mixture = cache(irregular)
