"""The step of Mitras and Hassan, which blends the two of Barzilai and Borwein."""

import math

from thalweg.solver.blas import dot, ratio
from thalweg.solver.rules.base import Direction, Parts, Rule
from thalweg.solver.rules.betas import hestenes_stiefel
from thalweg.solver.rules.conjugate import Conjugate
from thalweg.solver.searches.base import FixedStep, Search
from thalweg.solver.searches.cubic import Cubic
from thalweg.solver.step import Step

# The safeguard's limits, wide enough that they act only where the formula has broken down.
_SHORTEST_STEP, _LONGEST_STEP = 1e-10, 1e10
_NO_SEARCH = FixedStep()


def theta_step(ss: float, sy: float, yy: float, theta: float) -> float:
    """(theta s's + (1 - theta) s'y) / (theta s'y + (1 - theta) y'y): the paper's equation 11."""
    return ratio(theta * ss + (1 - theta) * sy, theta * sy + (1 - theta) * yy)


def _products(step: Step) -> tuple[float, float, float]:
    return dot(step.s, step.s), dot(step.s, step.y), dot(step.y, step.y)


class ThetaGradient(Rule):
    """x - alpha g, after a first move by the cubic search. Unless `safeguarded`, nothing checks the step."""

    def __init__(self, parts: Parts, theta: float, safeguarded: bool) -> None:
        super().__init__(parts)
        self._theta = theta
        self._safeguarded = safeguarded

    def begin(self, step: Step) -> Direction:
        super().begin(step)
        return Direction(search=Cubic(sigma=None))

    def update(self, step: Step) -> Direction:
        super().begin(step)
        ss, sy, yy = _products(step)
        alpha = theta_step(ss, sy, yy, self._theta)
        if not self._safeguarded:
            return Direction(first_trial=alpha, search=_NO_SEARCH)
        if sy <= 0:
            alpha = math.sqrt(ratio(ss, yy))
        return Direction(first_trial=min(max(alpha, _SHORTEST_STEP), _LONGEST_STEP))


class ThetaConjugate(Conjugate):
    """Hestenes-Stiefel, with the theta step as the search's first trial or, if `literal`, as it is."""

    def __init__(self, parts: Parts, theta: float, literal: bool) -> None:
        super().__init__(parts, hestenes_stiefel)
        self._theta = theta
        self._literal = literal
        self._alpha = math.nan
        self._search: Search | None = None

    def advance(self, step: Step) -> Direction | None:
        ss, sy, yy = _products(step)
        usable = sy > 0 or self._literal
        self._alpha = theta_step(ss, sy, yy, self._theta) if usable else math.nan
        if self._literal:
            self._search = _NO_SEARCH
        direction = super().advance(step)
        return direction and self._with_theta_step(direction)

    def begin(self, step: Step) -> Direction:
        """A restart keeps the step that the last move gave."""
        return self._with_theta_step(super().begin(step))

    def _with_theta_step(self, direction: Direction) -> Direction:
        return Direction(direction.beta, direction.products, self._alpha, search=self._search)
