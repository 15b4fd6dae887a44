"""What every line search does."""

import math
from abc import ABC, abstractmethod

import numpy as np

from thalweg.solver.blas import dot, ratio
from thalweg.solver.ray import Probe, Ray
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status

# A first trial is at most this many times as long as the last move.
_MOST_GROWTH = 10
# With no last move, large variables move by this share of their size, as in Hager and Zhang's code.
_BLIND_SHARE = 0.01
# An f that happens to be near 0 may shorten that trial to this share, and no further.
_MOST_CAUTION = 1e-8


class Search(ABC):
    @abstractmethod
    def find(self, ray: Ray, t: float) -> Probe | None:
        """Starting from the trial step `t`, the latest or lowest probe if it is acceptable; else None."""

    def first_trial(self, ray: Ray, last: Step, natural: float) -> float:
        """The trial step where the method prescribes none. `natural` is the direction's own step, or NaN."""
        if natural > 0:
            return natural
        # Expect the decrease of the last move again, but no leap beyond what its curvature suggests.
        longest = _MOST_GROWTH * last.t * math.sqrt(ratio(last.dd, ray.dd))
        t = min(ratio(last.t * last.slope_before, ray.slope), longest)
        if 0 < t < math.inf:
            return t
        return _blind_trial(ray)


def _blind_trial(ray: Ray) -> float:
    """With no last move to go by: a length of 1, or 1% of the variables that move if that is more."""
    length = math.sqrt(ray.dd)
    spare = ray.latest
    size = dot(np.abs(ray.origin.x, out=spare.x), np.abs(ray.d, out=spare.g)) / length
    t = max(1.0, _BLIND_SHARE * size) / length
    # Most positive objectives stay positive, and a parabola that does has its minimum no further than this.
    return min(t, max(2 * ray.f / -ray.slope, _MOST_CAUTION * t)) if ray.f > 0 else t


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
