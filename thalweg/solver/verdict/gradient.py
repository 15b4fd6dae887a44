"""The stop rule of the literature: a gradient norm of at most `gtol`."""

from thalweg.solver.diagnosis import doubt
from thalweg.solver.objective import Objective
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict.judge import Ending, Judge

_FINAL = (Status.NON_FINITE, Status.UNBOUNDED, Status.CANCELLED)


class GradientJudge(Judge):
    def __init__(self, objective: Objective, gtol: float) -> None:
        self._objective = objective
        self._gtol = gtol

    def review(self, step: Step, norm: float) -> None:
        if norm <= self._gtol:
            raise Halt(Status.CONVERGED)

    def appeal(self, step: Step, norm: float) -> bool:
        return norm <= self._gtol

    def confirm(self, halt: Halt, ending: Ending) -> Halt:
        """A budget may run out just as a trial point meets the rule."""
        if ending.norm > self._gtol or halt.status in _FINAL:
            return halt
        if not ending.iterations:
            return Halt(Status.CONVERGED)
        gradient = self._objective.projected_gradient(ending.point)
        return Halt(Status.CONVERGED, doubt(ending.point, gradient, ending.scale, ending.origin))
