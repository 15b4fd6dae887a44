"""The stop rule for problems too large for their Hessian: the run has settled, and spot checks find no more.

Every test is a ratio of falls in f or of lengths in x, so the scale of f does not matter.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.blas import length, ratio
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict.judge import Judge
from thalweg.solver.verdict.site import Site
from thalweg.solver.verdict.spot_checks import challenge, survey
from thalweg.solver.warnings import ResultWarning

# The recent moves are the last few, and this share of the run, since a long run has long lulls.
_FEW_MOVES, _RECENT = 2, 0.05
# They have settled if they lowered f by less than this share of itself, and of its whole fall. The first
# alone would end too soon where f holds a huge constant, and the second after a very poor start.
_SETTLED_F = 1e-13
# Where both of those mislead, this share of what a change of 100% in x would do to f stands in.
_BEND_SHARE = 1e-3
# Where f goes to 0 that never holds. They have also settled if their path is below the first share of x's
# length while f fell by the second share of itself. Short moves that leave f as it was are only slow.
_SETTLED_X, _TOWARDS_ZERO = 1e-9, 0.1
# A long run may instead creep towards 0. It ends once f is below these shares of its whole fall, and of
# what its curvature would make of a change of 100% in x.
_LONG_RUN, _VANISHED_BESIDE_FALL, _VANISHED_BESIDE_CURVATURE = 2000, 1e-10, 1e-8
# A challenge succeeds if it does this many times better than a settled run should.
_CHALLENGE = 10
# x = 0 is tried each time that x has shrunk by this factor, as a run would never get there.
_SHRINKING = 1e-3
# Spot checks take at least two evaluations, and otherwise a tenth of the run's, up to this many.
_LEAST_PROBES, _PROBE_SHARE, _MOST_PROBES = 2, 0.1, 30
# A run may get stuck this often and still go on from a challenge.
_MOST_APPEALS = 20
# An unsettled run is challenged after so many moves, at each doubling of them, and so soon after a success.
_FIRST_SHAKE, _AFTER_A_SHAKE = 500, 50


class SettlingJudge(Judge):
    def __init__(self, ray: Ray, x0: Array, keep: Callable[[Point], None]) -> None:
        self._ray, self._objective, self._keep = ray, ray.objective, keep
        self._start = np.abs(x0)
        self._zero_due_below = _SHRINKING * length(x0)
        # The length, fall and curvature of each recent move, in the user's units.
        self._recent: deque[tuple[float, float, float]] = deque()
        self._fallen = 0.0
        self._seen = self._due = self._appeals = 0
        self._stuck_at, self._shake_due = -1, _FIRST_SHAKE
        self._is_creeping = self._shake_helped = False

    def review(self, step: Step, norm: float) -> Point | None:
        self._take_in(step)
        forced = norm == 0 or self._stuck_at == step.iteration
        if not forced and (step.iteration < self._due or len(self._recent) < _FEW_MOVES):
            return None
        self._due = step.iteration + 1 + len(self._recent) // 8  # so that summing them stays cheap
        here, scale, size = step.here, self._objective.scale, length(step.here.x)
        if 0 < size < self._zero_due_below:
            self._zero_due_below = _SHRINKING * size
            if (zero := self._site(here).at(np.zeros(step.n))).f <= here.f:
                return zero
        paths, falls, curvatures = zip(*self._recent, strict=True) if self._recent else ((0,), (0,), (0,))
        f = abs(here.f) / scale
        bend = max(0.0, *curvatures) * size * size  # what a change of 100% in x would do to f
        least_fall, least_move = _SETTLED_F * min(f, self._fallen, _BEND_SHARE * bend), _SETTLED_X * size
        fall, path = sum(falls), sum(paths)
        settled = forced or fall <= least_fall or (path <= least_move and fall >= _TOWARDS_ZERO * f)
        vanished = min(_VANISHED_BESIDE_FALL * self._fallen, _VANISHED_BESIDE_CURVATURE * bend)
        is_slow = step.iteration >= _LONG_RUN and not self._shake_helped
        self._is_creeping = not settled and is_slow and f <= vanished
        if not (settled or self._is_creeping):
            return self._shake(step, fall * scale) if step.iteration >= self._shake_due else None
        self._due = step.iteration + _FEW_MOVES + len(self._recent)
        return self._check(step, f * scale if self._is_creeping else least_fall * scale, least_move)

    def _take_in(self, step: Step) -> None:
        if step.iteration == self._seen:
            return
        self._seen, scale = step.iteration, self._objective.scale
        # The slopes still show a fall that a huge constant hides.
        fall = max(
            abs(0.5 * step.t * (step.slope + step.slope_before)),
            step.before.f - step.here.f - self._ray.noise,
        )
        self._fallen += fall / scale
        self._recent.append((math.sqrt(step.ss), fall / scale, ratio(step.sy, step.ss) / scale))
        while len(self._recent) > _FEW_MOVES + _RECENT * step.iteration:
            self._recent.popleft()

    def _site(self, here: Point) -> Site:
        return Site(self._objective, here, self._start, self._keep, self._ray.measured_noise)

    def _shake(self, step: Step, recent_fall: float) -> Point | None:
        """A run may be slow only because its variables have unlike units, which a challenge undoes."""
        site = self._site(step.here)
        lower = challenge(site, survey(site, _LEAST_PROBES).step, recent_fall, 0.0)
        self._shake_helped = lower is not None
        self._shake_due = 2 * step.iteration if lower is None else step.iteration + _AFTER_A_SHAKE
        return lower

    def _check(self, step: Step, least_fall: float, least_move: float) -> Point | None:
        site = self._site(step.here)
        # A start with no slope is more likely a saddle than the answer.
        share = _PROBE_SHARE * self._objective.evaluations if step.iteration else _MOST_PROBES
        found = survey(site, int(min(max(share, _LEAST_PROBES), _MOST_PROBES)))
        lower = found.lower or challenge(site, found.step, _CHALLENGE * least_fall, _CHALLENGE * least_move)
        if lower is None and found.is_smooth:
            raise Halt(Status.CONVERGED, messages.SETTLED)
        return lower

    def appeal(self, step: Step, norm: float) -> bool:
        if self._stuck_at == step.iteration or self._appeals >= _MOST_APPEALS:
            return False
        self._stuck_at, self._appeals = step.iteration, self._appeals + 1
        return True

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        if halt.status is not Status.CONVERGED:
            return []
        message = messages.UNCHECKED + messages.CREEPING * self._is_creeping
        return [{"code": "unchecked", "message": message, "variables": []}]
