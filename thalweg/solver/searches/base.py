"""What every line search does."""

import math
from abc import ABC, abstractmethod

import numpy as np

from thalweg.solver.blas import dot, ratio
from thalweg.solver.ray import Probe, Ray
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status


class Search(ABC):
    @abstractmethod
    def find(self, ray: Ray, t: float) -> Probe | None:
        """Starting from the trial step `t`, the latest or lowest probe if it is acceptable; else None."""

    def first_trial(self, ray: Ray, last: Step, natural: float) -> float:
        """The trial step where the method prescribes none. `natural` is the direction's own step, or NaN."""
        if natural > 0:
            return natural
        # Expect the decrease of the last move again, but no leap beyond what its curvature suggests.
        t = min(ratio(last.t * last.slope_before, ray.slope), 10 * last.t * math.sqrt(ratio(last.dd, ray.dd)))
        if 0 < t < math.inf:
            return t
        return _blind_trial(ray)


def _blind_trial(ray: Ray) -> float:
    """With no last move to go by: a length of 1, or 1% of the variables that move if that is more."""
    length = math.sqrt(ray.dd)
    spare = ray.latest
    size = dot(np.abs(ray.origin.x, out=spare.x), np.abs(ray.d, out=spare.g)) / length
    t = max(1.0, 0.01 * size) / length
    # Most positive objectives stay positive, and a parabola that does has its minimum no further than this.
    return min(t, max(2 * ray.f / -ray.slope, 1e-8 * t)) if ray.f > 0 else t


class FixedStep(Search):
    """No search at all, for the methods that a paper prints without one."""

    def find(self, ray: Ray, t: float) -> Probe:
        if not math.isfinite(t):
            raise Halt(Status.NON_FINITE, "the step formula is undefined here")
        probe = ray.probe(t)
        if probe.rise == math.inf:
            raise Halt(
                Status.NON_FINITE, "a step taken without a line search made f or its gradient not finite"
            )
        return probe
