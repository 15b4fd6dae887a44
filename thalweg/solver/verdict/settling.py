"""The stop rule for problems too large for their Hessian to be examined. It ignores the scale of f."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.blas import dot, length
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict.judge import Judge
from thalweg.solver.verdict.site import Site
from thalweg.solver.warnings import ResultWarning


class SettlingJudge(Judge):
    def __init__(self, ray: Ray, x0: Array, keep: Callable[[Point], None]) -> None:
        self._ray, self._keep = ray, keep
        self._window: deque[tuple[float, float]] = deque()
        self._seen = 0
        self._path = self._fall = self._total = 0.0

    def review(self, step: Step, norm: float) -> Point | None:
        if norm == 0:
            raise Halt(Status.CONVERGED)
        if step.iteration == self._seen:
            return None
        self._seen = step.iteration
        scale = self._ray.objective.scale
        self._window.append((math.sqrt(step.ss), -0.5 * step.t * (step.slope + step.slope_before) / scale))
        self._total += self._window[-1][1]
        while len(self._window) > 3 + step.iteration // 20:
            self._window.popleft()
        if step.iteration > 200 and step.iteration % 20:
            return None
        path, fall = np.sum(self._window, axis=0)
        size = length(step.here.x)
        import os
        if os.environ.get("LOG"):
            LOG.append((self._ray.objective.evaluations, norm, path / size, fall / abs(step.here.f / scale or 1e-300), fall / self._total, step.here.f / scale / self._total, size))
            return None
        if path <= 1e-8 * size:
            raise Halt(Status.CONVERGED)
        return None

    def appeal(self, step: Step, norm: float) -> bool:
        return False

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        if halt.status is not Status.CONVERGED:
            return []
        return [{"code": "unchecked", "message": messages.UNCHECKED, "variables": []}]


LOG = []
