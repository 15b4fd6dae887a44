"""The step to a model's minimum, and what its length says about a point."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON, length
from thalweg.solver.box import Box
from thalweg.solver.objective import Point
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.site import Site

# A variable whose step is below this share of it has ten digits.
_SETTLED = 1e-10
# A gain of at most this many times the noise in f is too small for a line search to see.
_NEAR = 1e3
# Noise that has been measured needs no such allowance for a poor estimate.
_NEAR_IF_MEASURED = 10
# A step must shrink the next by the first factor. Past ten digits, only a fast finish is worth following.
_CONTRACTION, _FAST_CONTRACTION = 0.6, 0.1
# A variable may be heading for exactly 0 if it is below this share of its peak, and its step shrinks it.
VANISHING, _SHRINKING = 1e-2, 0.9
# That is tried when it falls below the first share of its peak, and again at each further fall by the second.
FIRST_TRY_AT_ZERO, _NEXT_TRY_AT_ZERO = 1e-4, 1e-3
# By then, the other variables' steps must be below this share.
_STEADY = 1e-3
# Where 0 itself has no slope, such variables are multiplied by this.
_ALMOST_ZERO = 1e-30


class NewtonStep:
    """`move` leads to the model's minimum, and would lower f by `remaining`^2 / 2."""

    def __init__(self, site: Site, model: Model) -> None:
        self._site, self._model = site, model
        self.slopes = model.slopes(site.here)
        self.move = model.step(self.slopes)
        self.remaining = length(self.slopes) if len(self.slopes) else 0.0
        self.is_settled = self._is_within(_SETTLED)

    def _is_within(self, share: float) -> bool:
        return bool((np.abs(self.move) <= share * np.abs(self._site.here.x)).all())

    @property
    def is_near(self) -> bool:
        """Whether the step is negligible, in x or in f."""
        site = self._site
        margin = _NEAR if site.noise() > site.measured_noise else _NEAR_IF_MEASURED
        return self.is_settled or self.remaining <= math.sqrt(margin * site.noise())

    def _shrinks_to(self, trial: Point, share: float) -> bool:
        return trial.is_finite() and length(self._model.slopes(trial)) <= share * self.remaining

    def take(self, only_fast: bool) -> Point | None:
        """The end of the whole step, if the gradient shows that to be nearer the minimum. f may be higher."""
        site = self._site
        spent = self.is_settled and self.remaining <= math.sqrt(EPSILON * abs(site.here.f))
        if spent or self._is_within(2 * EPSILON):
            return None
        trial = site.at(site.here.x + self.move)
        share = _FAST_CONTRACTION if only_fast or self.is_settled else _CONTRACTION
        return trial if self._shrinks_to(trial, share) else None

    def take_to_zero(self, due_below: Array) -> Point | None:
        """The step with the variables that are vanishing set to 0, if that is better. Lowers `due_below`.

        Such variables never gain a digit, so the run would otherwise go on until they underflow.
        """
        site, x = self._site, self._site.here.x
        size = np.abs(x)
        share, unsteady = size / site.peak, np.abs(self.move) > _STEADY * size
        vanishing = (np.abs(x + self.move) < _SHRINKING * size) & (share <= VANISHING)
        if not (vanishing & (share <= due_below)).any():
            return None
        vanishing |= unsteady & (share <= FIRST_TRY_AT_ZERO)
        if (unsteady & ~vanishing).any():
            return None
        due_below[vanishing] = _NEXT_TRY_AT_ZERO * share[vanishing]
        trial = site.at(np.where(vanishing, 0, x + self.move))
        if not trial.is_finite():  # as with a root at 0
            trial = site.at(np.where(vanishing, _ALMOST_ZERO * x, x + self.move))
        return trial if trial.f <= site.here.f and self._shrinks_to(trial, _FAST_CONTRACTION) else None


def first_bound(box: Box | None, x: Array, move: Array) -> float:
    """The share of `move` at which a variable first meets a bound that it is not yet on."""
    if box is None:
        return math.inf
    steps = box.breakpoints(x, move)
    return float(steps[steps > 0].min(initial=math.inf))
