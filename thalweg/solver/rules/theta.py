"""The step of Mitras and Hassan, which blends the two of Barzilai and Borwein."""

import math

from thalweg.solver.blas import dot, ratio
from thalweg.solver.rules.base import Parts, Rule
from thalweg.solver.rules.betas import hestenes_stiefel
from thalweg.solver.rules.conjugate import Conjugate
from thalweg.solver.searches.base import FixedStep
from thalweg.solver.searches.cubic import Cubic
from thalweg.solver.step import Step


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

    def begin(self, step: Step) -> None:
        super().begin(step)
        self.search = Cubic(sigma=None)

    def update(self, step: Step) -> bool:
        super().begin(step)
        ss, sy, yy = _products(step)
        self.trial = theta_step(ss, sy, yy, self._theta)
        self.search = self.parts.search if self._safeguarded else FixedStep()
        if self._safeguarded:
            if sy <= 0:
                self.trial = math.sqrt(ratio(ss, yy))
            self.trial = min(max(self.trial, 1e-10), 1e10)
        return True


class ThetaConjugate(Conjugate):
    """Hestenes-Stiefel, with the theta step as the search's first trial or, if `literal`, as it is."""

    def __init__(self, parts: Parts, theta: float, literal: bool) -> None:
        super().__init__(parts, hestenes_stiefel)
        self._theta = theta
        self._literal = literal
        self._alpha = math.nan

    def advance(self, step: Step) -> bool:
        ss, sy, yy = _products(step)
        usable = sy > 0 or self._literal
        self.trial = self._alpha = theta_step(ss, sy, yy, self._theta) if usable else math.nan
        if self._literal:
            self.search = FixedStep()
        return super().advance(step)

    def begin(self, step: Step) -> None:
        super().begin(step)
        self.trial = self._alpha
