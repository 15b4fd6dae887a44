"""What the loop asks of a direction rule."""

import math
from dataclasses import dataclass

from thalweg.solver.blas import assign
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.rules.restarts import Restart
from thalweg.solver.searches.base import Search
from thalweg.solver.squares.residuals import Residuals
from thalweg.solver.step import Step


@dataclass(frozen=True)
class Parts:
    """What a rule is run with."""

    n: int
    search: Search
    restart: Restart
    ray: Ray
    residuals: Residuals | None = None  # if f is a sum of squares


@dataclass(slots=True)
class Direction:
    """What a rule proposes. The vector itself is written into `step.d`, and NaN means "none"."""

    beta: float = math.nan  # for the trace
    products: tuple[float, float] | None = None  # g'd and d'd, where the rule found them in passing
    first_trial: float = math.nan  # a step that the search must start from
    natural_step: float = math.nan  # a step that the search may start from
    search: Search | None = None  # in place of the run's own
    reached: Point | None = None  # where the rule's own trials have led, so that no search is needed


PLAIN = Direction()
NEWTON_LIKE = Direction(natural_step=1.0)


class Rule:
    """Proposes each direction. On its own it is steepest descent."""

    def __init__(self, parts: Parts) -> None:
        self.parts = parts

    def begin(self, step: Step) -> Direction:
        """The first direction, and the one after a restart."""
        assign(step.d, -1.0, self.parts.ray.objective.projected_gradient(step.here))
        return PLAIN

    def advance(self, step: Step) -> Direction | None:
        """The direction after a move. None asks for a restart."""
        return None if self.parts.restart.due(step) else self.update(step)

    def update(self, step: Step) -> Direction | None:
        """The method's own formula, when no restart is due."""
        return self.begin(step)

    def fall_back(self, step: Step) -> Direction | None:
        """Another direction, after one that led nowhere. None asks for a restart."""
        return None

    def rescue(self, step: Step) -> Direction | None:
        """A dearer direction, for a run that has stopped gaining or where even a restart led nowhere."""
        return None
