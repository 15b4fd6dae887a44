"""L-BFGS that, once it is slow or stuck, measures the Hessian and goes on as dense BFGS."""

import numpy as np
from scipy.linalg import eigh, lapack

from thalweg.aliases import Array
from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.rules.base import NEWTON_LIKE, Direction, Parts, Rule
from thalweg.solver.rules.lbfgs import Lbfgs
from thalweg.solver.rules.relative import RelativeLbfgs
from thalweg.solver.step import Step

# Near the square root of float64's precision, where a forward difference is most accurate.
_DIFFERENCE_STEP = 1e-7
# Of the largest. Less curvature than this is noise, and would give a step of any length.
_LEAST_CURVATURE = 1e-12
# A variable's recent steps give its scale where it passes through 0. They fade by this much a move.
_FADING = 0.9


def _first_wait(n: int) -> int:
    """A measurement costs n evaluations, so the first waits until a run has spent many times that."""
    return 40 + 8 * n


def _later_wait(n: int) -> int:
    return 5 + 2 * n


def limited_memory(
    parts: Parts, memory: int, use_values: bool, measure_hessian: bool, relative: bool
) -> Rule:
    if measure_hessian:
        return (_MeasuringRelativeLbfgs if relative else MeasuringLbfgs)(parts, memory, use_values)
    return (RelativeLbfgs if relative else Lbfgs)(parts, memory, use_values)


class MeasuringLbfgs(Lbfgs):
    def __init__(self, parts: Parts, memory: int, use_values: bool) -> None:
        super().__init__(parts, memory, use_values)
        self._hessian: Array | None = None
        self._due = _first_wait(parts.n)
        self._measured_at = -1
        self._travel: Array = np.zeros(parts.n)

    def begin(self, step: Step) -> Direction:
        self._hessian = None
        return super().begin(step)

    def update(self, step: Step) -> Direction | None:
        np.maximum(_FADING * self._travel, np.abs(step.s), out=self._travel)
        if step.iteration >= self._due:
            return self.rescue(step)
        if self._hessian is None:
            return super().update(step)
        s, y = step.s, step.y * self._stiffness(step)
        bs = self._hessian @ s
        sy, sbs = dot(s, y), dot(s, bs)
        if sy > 0 and sbs > 0:
            self._hessian += np.outer(y, y / sy) - np.outer(bs, bs / sbs)
        return self._descend(step, self._hessian) or self.rescue(step)

    def fall_back(self, step: Step) -> Direction | None:
        return self.rescue(step)

    def rescue(self, step: Step) -> Direction | None:
        if self._measured_at == step.iteration:
            return None
        self._measured_at = step.iteration
        self._due = step.iteration + _later_wait(step.n)
        self._pairs.clear()
        self._hessian = _made_positive(self._differences(step), self._free(step))
        return None if self._hessian is None else self._descend(step, self._hessian)

    def _free(self, step: Step) -> Mask:
        box = self.parts.ray.objective.box
        return np.ones(step.n, bool) if box is None else box.free(step.here.x, step.here.g)

    def _differences(self, step: Step) -> Array:
        """Forward differences of the gradient, each on its own variable's scale and inside the box."""
        ray, x = self.parts.ray, step.here.x
        sizes = np.maximum(np.abs(x), self._travel)
        h = _DIFFERENCE_STEP * np.where(sizes > 0, sizes, 1)
        if (box := ray.objective.box) is not None:
            above, below = box.upper - x, x - box.lower
            h = np.where(above >= below, np.minimum(h, above / 2), -np.minimum(h, below / 2))
        h = (x + h) - x
        rows = np.zeros((step.n, step.n))
        for i, unit in enumerate(np.eye(step.n)):
            if h[i]:
                rows[i] = (ray.gradient_at(x, h[i], unit) - step.here.g) / h[i]
        return 0.5 * (rows + rows.T)

    def _descend(self, step: Step, hessian: Array) -> Direction | None:
        free = self._free(step)
        _, d, failed = lapack.dposv(hessian[np.ix_(free, free)], -step.here.g[free])
        if failed:
            return None
        step.d.fill(0)
        step.d[free] = d
        if (box := self.parts.ray.objective.box) is not None:
            step.d[box.leaving(step.here.x, step.d)] = 0
        return NEWTON_LIKE


class _MeasuringRelativeLbfgs(MeasuringLbfgs, RelativeLbfgs):
    """Relative until it first measures the Hessian."""


def _made_positive(hessian: Array, free: Mask) -> Array | None:
    """Flip negative curvature. Scaling to a unit diagonal first makes the variables' units irrelevant."""
    scales = np.sqrt(np.abs(hessian.diagonal()))
    scales[scales == 0] = scales.max() or 1
    scaled = hessian / scales / scales[:, None] * (np.outer(free, free) | np.eye(len(free), dtype=bool))
    if not np.isfinite(scaled).all():
        return None
    values, vectors = eigh(scaled)
    values = np.maximum(np.abs(values), _LEAST_CURVATURE * np.abs(values).max())
    vectors = vectors * scales[:, None]
    positive: Array = (vectors * values) @ vectors.T
    return positive
