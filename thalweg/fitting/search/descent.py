"""Damped Gauss-Newton steps from many points at once."""

import numpy as np

from thalweg.aliases import Array, Indices
from thalweg.fitting.search.surface import Surface

_FIRST_DAMPING = 0.03
# Each step tries these multiples of a point's damping. One more trial costs far less than one more step.
# The first is all but undamped, which alone follows the narrow valleys of a column that is far from zero.
_TRIALS = np.array([1e-24, 1 / 50, 1.0, 20.0])
_HOPELESS_DAMPING = 1e5
# A step in the logarithm of a parameter is cut to this, so that a rate does not leap onto a plateau.
_LONGEST_LOG_STEP = 2.0
# A point has arrived when a full step would gain less than this share of one row's part of the sum.
_ARRIVED = 1e-3
# Directions this much weaker than the strongest are rounding noise.
_SINGULAR = 1e-11
_LARGEST_SLOPE = 1e150


class Descent:
    def __init__(self, surface: Surface, points: Array) -> None:
        self._surface = surface
        self.state = surface.solve(points)
        self._moving = np.isfinite(self.state.rss) & bool(len(surface.nonlinear))
        self._damping = np.full(len(points), _FIRST_DAMPING)
        self._scale = np.zeros((len(points), len(surface.nonlinear)))
        self._steps = 0

    def narrow(self, width: int) -> None:
        """Of the points that are still moving, only the best go on."""
        (moving,) = self._moving.nonzero()
        self._moving[moving[self.state.rss[moving].argsort(kind="stable")[width:]]] = False

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if self._moving.any():
                self._step(self._moving.nonzero()[0])

    def _step(self, active: Indices) -> None:
        surface, entries = self._surface, self._surface.nonlinear
        now = self.state.pick(active)
        lower, upper = surface.terrain.lower[entries], surface.terrain.upper[entries]
        x = now.points[:, entries]
        jacobian = surface.jacobian(now.points).clip(-_LARGEST_SLOPE, _LARGEST_SLOPE)
        whole = np.sqrt(np.vecdot(jacobian, jacobian))
        if len(surface.linear):
            jacobian -= (jacobian @ now.basis.mT) @ now.basis
        lengths = np.sqrt(np.vecdot(jacobian, jacobian))
        downhill = np.vecdot(jacobian, now.residual[:, None])
        useless = np.where(downhill > 0, x >= upper, x <= lower) | (lengths <= _SINGULAR * whole)
        self._scale[active] = scale = np.maximum(lengths, 0.5 * self._scale[active])
        scale[useless] = np.inf
        left, strengths, right = np.linalg.svd(jacobian / scale[:, :, None], full_matrices=False)
        along = np.vecdot(right, now.residual[:, None]) * (strengths > _SINGULAR)
        gain = np.vecdot(along, along)

        damping = self._damping[active, None] * _TRIALS
        shrunk = (along * strengths)[:, None] / (strengths[:, None] ** 2 + damping[:, :, None])
        steps = shrunk @ left.mT / scale[:, None]
        moved = x[:, None] + steps
        # Valleys are straight in the logarithms of some parameters, so trials take turns to step in those.
        self._steps += 1
        turn = slice(1 + self._steps % 2, None, 2)
        growth = (steps[:, turn] / x[:, None]).clip(-_LONGEST_LOG_STEP, _LONGEST_LOG_STEP)
        moved[:, turn] = np.where(x[:, None] == 0, moved[:, turn], x[:, None] * np.exp(growth))
        trials = now.points.repeat(len(_TRIALS), axis=0)
        trials[:, entries] = moved.clip(lower, upper).reshape(len(trials), -1)
        tried = surface.solve(trials)

        best = tried.rss.reshape(len(active), -1).argmin(axis=1) + len(_TRIALS) * np.arange(len(active))
        better = tried.rss[best] < now.rss
        for kept, new in zip(self.state, tried, strict=True):
            kept[active[better]] = new[best[better]]
        chosen = np.maximum(damping.ravel()[best], damping[:, 1])
        self._damping[active] = np.where(better, chosen / 2, damping[:, -1] * 50)
        arrived = gain <= _ARRIVED * now.rss / surface.rows + surface.floor
        self._moving[active] = ~arrived & (self._damping[active] < _HOPELESS_DAMPING)
