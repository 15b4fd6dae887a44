"""What the loop asks of a direction rule."""

import math
from dataclasses import dataclass

from thalweg.solver.blas import assign
from thalweg.solver.ray import Ray
from thalweg.solver.restarts import Restart
from thalweg.solver.searches.base import Search
from thalweg.solver.step import Step


@dataclass(frozen=True)
class Parts:
    """What a rule is run with."""

    n: int
    search: Search
    restart: Restart
    ray: Ray


class Rule:
    """Writes each direction into `step.d`. On its own it is steepest descent.

    With a direction, a rule may set `beta` for the trace, `trial` to prescribe the first trial step,
    `natural` to offer one that the search may overrule, `search` to use another search for this move,
    and `products` if it knows g'd and d'd.
    """

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.search = parts.search
        self.beta = self.trial = self.natural = math.nan
        self.products: tuple[float, float] | None = None

    def begin(self, step: Step) -> None:
        """The first direction, and the one after a restart."""
        assign(step.d, -1.0, self.parts.ray.objective.projected_gradient(step.here))

    def advance(self, step: Step) -> bool:
        """The direction after a move. False asks for a restart."""
        return not self.parts.restart.due(step) and self.update(step)

    def update(self, step: Step) -> bool:
        """The method's own formula, when no restart is due."""
        self.begin(step)
        return True

    def fall_back(self, step: Step) -> bool:
        """Another direction, after one that led nowhere. False asks for a restart."""
        return False

    def rescue(self, step: Step) -> bool:
        """A dearer direction, for a run that has stopped gaining or where even a restart led nowhere."""
        return False
