"""Levenberg-Marquardt as a scaled trust region (Moré, 1978), with variable projection (Kaufman, 1975)."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import length
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.rules.base import PLAIN, Direction, Parts, Rule
from thalweg.solver.squares.linearised import RANK_TOLERANCE, Linearised, decompose
from thalweg.solver.step import Step

# Shares of the predicted gain: enough to accept a step, so little that the region shrinks, and so much
# that it grows.
_ACCEPTABLE, _POOR, _GOOD = 1e-4, 0.25, 0.75
# The region shrinks by the first factor, or by the second after a step that multiplied f by _BLUNDER.
_SHRINKING, _RETREAT, _BLUNDER = 0.5, 0.2, 4
# So many retreats cross all of float64's digits several times over.
_MOST_TRIALS = 60
# The linear parameters are solved for again if that would add this share to a step's gain.
_WORTH_PROJECTING = 0.1
# At a start, they get a move of their own if they alone can remove this share of f.
_FAR_OFF = 0.9
# One solution loses the digits by which it lowers the residuals, so it may have to be refined.
_MOST_PROJECTIONS, _RELIABLE_FALL = 6, 1e-10
# Where f is too coarse to judge a step, it must bring the offset below this share.
_NEARER = 0.9
# Large residuals make the full step overshoot, so these shares of it are tried.
_FINAL_STEPS = (1.0, 0.5, 0.2)
# The damped step need only be within this share of the radius, which a few Newton steps give.
_RADIUS_TOLERANCE, _MOST_DAMPINGS = 0.1, 30


class LevenbergMarquardt(Rule):
    """It makes its own trials, and hands the loop the point that it has reached."""

    def __init__(self, parts: Parts, projection: bool) -> None:
        super().__init__(parts)
        assert parts.residuals is not None
        self._residuals, self._objective = parts.residuals, parts.ray.objective
        self._box = box = self._objective.box
        # A bound on a linear parameter conflicts with solving for it.
        unbounded = True if box is None else np.isinf(box.lower) & np.isinf(box.upper)
        self._linear = parts.residuals.linear & unbounded & projection
        self._projects = bool(self._linear.any())
        self._damped = np.where(self._linear, 0.0, 1.0)
        self._all = np.ones(parts.n, bool)
        self._scales = np.zeros(parts.n)
        self._radius = math.nan
        self._left_at: bytes | None = None
        self._stuck_at: bytes | None = None

    def begin(self, step: Step) -> Direction:
        here = self._residuals.at(step.here.x)
        place = here.x.tobytes()
        if place != self._stuck_at and (point := self._advance(here, afresh=place != self._left_at)):
            self._left_at = point.x.tobytes()
            return Direction(reached=point)
        self._stuck_at = place
        step.d.fill(0.0)
        return PLAIN

    def _advance(self, here: Linearised, afresh: bool) -> Point | None:
        if afresh:
            self._radius = math.nan
            self._scales.fill(0.0)
            if self._linear_gain(here) > max(_FAR_OFF * here.rss, here.rss_noise):
                point, rss = self._try(self._projected(here), here.rss, 0.0)
                if rss < here.rss:
                    return point
        np.maximum(self._scales, here.norms * self._damped, out=self._scales)
        if math.isnan(self._radius):
            self._radius = self._length(here.x) or math.sqrt(here.rss)
        free = self._free(here)
        if here.offset(free) ** 2 <= here.rss_noise:
            return self._polish(here, free)
        for _ in range(_MOST_TRIALS):
            x = self._destination(here, free)
            predicted, size = here.gain(step := x - here.x), self._length(step)
            if not predicted > here.rss_noise:
                return None
            point, rss = self._try(x, here.rss, predicted)
            share = (here.rss - rss) / predicted
            if share < _POOR:
                blunder = rss > _BLUNDER * here.rss
                self._radius = min(self._radius, size or self._radius) * (_RETREAT if blunder else _SHRINKING)
            elif share > _GOOD:
                self._radius = max(self._radius, 2 * size)
            if share > _ACCEPTABLE:
                return point
        return None

    def _polish(self, here: Linearised, free: Mask) -> Point | None:
        """f is too coarse to show the gain, so the offset judges the step."""
        step = here.best_step(free)
        for share in _FINAL_STEPS:
            point, there = self._evaluate(here.x + share * step)
            level = there.is_finite and there.rss <= here.rss + here.rss_noise
            if level and there.offset(self._free(there)) < _NEARER * here.offset(free):
                return point
        return None

    def _free(self, here: Linearised) -> Mask:
        return self._all if self._box is None else self._box.free(here.x, here.gradient)

    def _length(self, step: Array) -> float:
        """In the trust region's measure, which leaves the linear parameters out."""
        return length(step * self._scales)

    def _evaluate(self, x: Array) -> tuple[Point, Linearised]:
        point = self.parts.ray.latest
        point.x[:] = x
        if self._box is not None:
            self._box.project(point.x)
        self._objective.fill(point)
        return point, self._residuals.at(point.x)

    def _try(self, x: Array, rss: float, predicted: float) -> tuple[Point, float]:
        """Evaluate at `x`, and again with the linear parameters solved for while that pays.

        It gives the sum of squares too, which for a trial that is sure to fail is only foreseen.
        """
        point, there = self._evaluate(x)
        for _ in range(_MOST_PROJECTIONS):
            if 0 < _GOOD * predicted < rss - there.rss:
                break
            least = max(_WORTH_PROJECTING * min(rss - there.rss, there.rss), there.rss_noise)
            # What all the parameters could gain is needed anyway, and bounds what the linear ones could.
            if not (there.is_finite and there.offset(self._all) ** 2 > least):
                break
            if not (gain := self._linear_gain(there)) > least:
                break
            rest = there.rss - gain
            if rest > max(rss - _ACCEPTABLE * predicted, _RELIABLE_FALL * there.rss):
                return point, rest
            point, there = self._evaluate(self._projected(there))
        return point, there.rss if there.is_finite else math.inf

    def _linear_gain(self, here: Linearised) -> float:
        return here.offset(self._linear) ** 2 if self._projects and here.is_finite else 0.0

    def _projected(self, here: Linearised) -> Array:
        return here.x + here.best_step(self._linear)

    def _destination(self, here: Linearised, free: Mask) -> Array:
        """Each variable that the step would carry past a bound stops there, and the rest adjust to that."""
        x = here.x + self._step(here, free, None)
        if (box := self._box) is None:
            return x
        while (leaving := box.leaving(here.x, x - here.x)).any():
            free = free & ~leaving
            x = here.x + self._step(here, free, None)
        step = x - here.x
        shares = np.where(step != 0, box.breakpoints(here.x, step), math.inf)
        if (share := shares[first := int(shares.argmin())]) >= 1:
            return x
        shortened = here.x + share * step
        shortened[first] = box.upper[first] if step[first] > 0 else box.lower[first]
        held = np.zeros(len(x))
        while (crossed := free & ((x < box.lower) | (x > box.upper))).any():
            edges = np.clip(x, box.lower, box.upper)
            held[crossed] = (edges - here.x)[crossed]
            free = free & ~crossed
            x = np.where(free, here.x + self._step(here, free, held), edges)
        return x if here.gain(x - here.x) >= here.gain(shortened - here.x) else shortened

    def _step(self, here: Linearised, free: Mask, after: Array | None) -> Array:
        step = here.best_step(free, after)
        if self._length(step) <= (1 + _RADIUS_TOLERANCE) * self._radius:
            return step
        damped = free & ~self._linear & (here.norms > 0)
        columns = here.jacobian[:, damped] / self._scales[damped]
        residual = here.residual if after is None else here.residual + here.jacobian @ after
        if self._projects:
            span = here.among(self._linear).left
            columns -= span @ (span.T @ columns)
        least = RANK_TOLERANCE * float((here.norms[damped] / self._scales[damped]).min())
        left, values, right, _ = decompose(columns, least)
        step = np.zeros(len(free))
        step[damped] = _within(values, residual @ left, self._radius) @ right / -self._scales[damped]
        if self._projects:
            step += here.best_step(self._linear, step if after is None else step + after)
        return step


def _within(values: Array, parts: Array, radius: float) -> Array:
    """The damped step along the singular vectors, by Hebden's iteration on its inverse length."""
    slopes, squares = values * (parts / radius), values * values
    # From this lower bound on the damping, the iteration rises to its root.
    damping = float((np.abs(slopes) - squares).max(initial=0.0))
    for _ in range(_MOST_DAMPINGS):
        step: Array = slopes / (squares + damping)
        size = math.sqrt(step @ step)
        if not size > 1 + _RADIUS_TOLERANCE:
            break
        damping += (size - 1) * size * size / float(step @ (step / (squares + damping)))
    return radius * step
