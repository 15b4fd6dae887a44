"""L-BFGS that, once it is slow or stuck, measures the Hessian and goes on as dense BFGS."""

import numpy as np
from scipy.linalg import eigh, lapack

from thalweg.aliases import Array
from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.rules.base import Parts, Rule
from thalweg.solver.rules.lbfgs import Lbfgs
from thalweg.solver.step import Step

_DIFFERENCE_STEP = 1e-7
_LEAST_CURVATURE = 1e-12


def limited_memory(parts: Parts, memory: int, use_values: bool, measure_hessian: bool) -> Rule:
    return (MeasuringLbfgs if measure_hessian else Lbfgs)(parts, memory, use_values)


class MeasuringLbfgs(Lbfgs):
    """A measurement costs n evaluations, so the first waits until a run has spent many times that."""

    def __init__(self, parts: Parts, memory: int, use_values: bool) -> None:
        super().__init__(parts, memory, use_values)
        self._hessian: Array | None = None
        self._due = 40 + 8 * parts.n
        self._measured_at = -1
        self._travel: Array = np.zeros(parts.n)

    def begin(self, step: Step) -> None:
        super().begin(step)
        self._hessian = None

    def update(self, step: Step) -> bool:
        np.maximum(0.9 * self._travel, np.abs(step.s), out=self._travel)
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

    def fall_back(self, step: Step) -> bool:
        return self.rescue(step)

    def rescue(self, step: Step) -> bool:
        if self._measured_at == step.iteration:
            return False
        self._measured_at = step.iteration
        self._due = step.iteration + 5 + 2 * step.n
        self._pairs.clear()
        self._hessian = _made_positive(self._differences(step), self._free(step))
        return self._hessian is not None and self._descend(step, self._hessian)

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

    def _descend(self, step: Step, hessian: Array) -> bool:
        free = self._free(step)
        _, d, failed = lapack.dposv(hessian[np.ix_(free, free)], -step.here.g[free])
        if failed:
            return False
        step.d.fill(0)
        step.d[free] = d
        if (box := self.parts.ray.objective.box) is not None:
            step.d[box.leaving(step.here.x, step.d)] = 0
        self.natural = 1.0
        return True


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
