"""Conjugate gradients for f = F(q) with q quadratic, as read from Al-Bayati and Taqi."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import add, assign, copy, dot, ratio, scal
from thalweg.solver.rules.base import Direction, Parts, Rule
from thalweg.solver.rules.conjugate import conjugate
from thalweg.solver.rules.models import Model, safe_rho, sine
from thalweg.solver.step import Step

# In theory gbar is parallel to g. Past about 8 degrees, inexact searches have spoilt it.
_LEAST_COSINE = 0.99


def _rho(model: Model, step: Step) -> float:
    return safe_rho(model, step.before.f, step.here.f, step.t * step.slope_before)


def _through_midpoint(parts: Parts, step: Step, start: Array) -> Array | None:
    """w g_mid - start, with w = d'start / d'g_mid: the end gradient that a quadratic would have."""
    middle = parts.ray.gradient_at(step.before.x, 0.5 * step.t, step.d)
    w = ratio(dot(step.d, start), dot(step.d, middle))
    if not 0 < w < math.inf:
        return None
    scal(w, middle)
    add(middle, -1.0, start)
    return middle


class _WithDifference(Rule):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._y: Array = np.empty(parts.n)

    def _beta(self, d: Array, new: Array, old: Array, rho: float = 1.0) -> float:
        """new'y / d'y, with y = rho new - old."""
        assign(self._y, rho, new)
        add(self._y, -1.0, old)
        return ratio(dot(new, self._y), dot(d, self._y))


class Extended(_WithDifference):
    """Hestenes-Stiefel with y = rho g - g_prev."""

    def __init__(self, parts: Parts, model: Model) -> None:
        super().__init__(parts)
        self._model = model

    def update(self, step: Step) -> Direction | None:
        beta = self._beta(step.d, step.here.g, step.before.g, _rho(self._model, step))
        return conjugate(self.parts, step, beta, step.here.g)


class Sloboda(_WithDifference):
    """Hestenes-Stiefel on `gbar`, a multiple of the gradient of q that midpoint gradients carry along."""

    def __init__(self, parts: Parts, drift_restart: bool) -> None:
        super().__init__(parts)
        self._drift_restart = drift_restart
        self._gbar: Array = np.empty(parts.n)

    def begin(self, step: Step) -> Direction:
        copy(step.here.g, self._gbar)
        return super().begin(step)

    def update(self, step: Step) -> Direction | None:
        gbar = _through_midpoint(self.parts, step, self._gbar)
        if gbar is None:
            return None
        if self._drift_restart:
            lengths = math.sqrt(dot(gbar, gbar) * step.here.gg)
            if not dot(gbar, step.here.g) >= _LEAST_COSINE * lengths:
                return None
        beta = self._beta(step.d, gbar, self._gbar)
        copy(gbar, self._gbar)
        return conjugate(self.parts, step, beta, gbar)


class AlBayatiTaqi(_WithDifference):
    """The paper's new algorithm. A reconstruction: its text does not determine the division by rho."""

    def update(self, step: Step) -> Direction | None:
        gbar = _through_midpoint(self.parts, step, step.before.g)
        if gbar is None:
            return None
        beta = self._beta(step.d, gbar, step.before.g) / _rho(sine, step)
        return conjugate(self.parts, step, beta, step.here.g)
