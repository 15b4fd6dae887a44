"""What the loop asks of a stop rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from thalweg.solver.diagnosis import Origin
from thalweg.solver.objective import Point
from thalweg.solver.rules.base import Direction
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt
from thalweg.solver.warnings import ResultWarning


class Ending(NamedTuple):
    """The point that a run returns. Its values are `scale` times the user's, and `norm` is the user's."""

    point: Point
    scale: float
    norm: float
    iterations: int
    origin: Origin


class Judge(ABC):
    @abstractmethod
    def review(self, step: Step, norm: float) -> Point | None:
        """Raise a `Halt` if the run is over. A point that is returned is a better one, to go on from."""

    def direct(self, step: Step) -> Direction | None:
        """A direction to take in place of the method's, written into `step.d`."""
        return None

    @abstractmethod
    def appeal(self, step: Step, norm: float) -> bool:
        """The run is stuck. Whether it should be reviewed again before it is given up."""

    def confirm(self, halt: Halt, ending: Ending) -> Halt:
        """The last word on why the run ended."""
        return halt

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        return []
