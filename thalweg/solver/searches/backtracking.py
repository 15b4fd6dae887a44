"""Searches that only ever shorten the trial step."""

import math
from dataclasses import dataclass
from itertools import islice

from thalweg.solver.ray import Probe, Ray
from thalweg.solver.searches.base import Search
from thalweg.solver.step import Step

# The search goes as far as this many halvings, whatever its factor: past float64's 53 bits.
_HALVINGS = 60


@dataclass(frozen=True)
class Armijo(Search):
    """Multiply the step by `shrink` until rise <= c1 t slope(0)."""

    c1: float = 1e-4
    shrink: float = 0.5

    def first_trial(self, ray: Ray, last: Step, natural: float) -> float:
        # This search cannot lengthen a step, so without a natural one it starts long.
        return natural if natural > 0 else 2 * super().first_trial(ray, last, natural)

    def _allowance(self, ray: Ray) -> float:
        return 0.0

    def find(self, ray: Ray, t: float) -> Probe | None:
        allowance = self._allowance(ray)
        t = min(t, ray.limit)
        for _ in range(1 + math.ceil(_HALVINGS / -math.log2(self.shrink))):
            probe = ray.probe(t)
            if probe.rise <= allowance + self.c1 * t * ray.slope:
                return probe
            t *= self.shrink
        return None


@dataclass(frozen=True)
class Nonmonotone(Armijo):
    """Armijo's test against the highest of the last `memory` values (Grippo, Lampariello and Lucidi)."""

    memory: int = 10

    def _allowance(self, ray: Ray) -> float:
        return max(islice(reversed(ray.values), self.memory)) - ray.f
