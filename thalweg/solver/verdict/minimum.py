"""The stop rule that has no units: a point is accepted once its curvature shows it to be a local minimum."""

import math
from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.blas import length
from thalweg.solver.objective import Point
from thalweg.solver.ray import Ray
from thalweg.solver.rules.base import NEWTON_LIKE, Direction
from thalweg.solver.searches.backtracking import Armijo
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict import valleys
from thalweg.solver.verdict.curvature import Curvature, usual_steps
from thalweg.solver.verdict.exploring import Findings, explore
from thalweg.solver.verdict.judge import Judge
from thalweg.solver.verdict.lines import descend
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.modelling import measure
from thalweg.solver.verdict.site import EPSILON, Site, fall_by_slopes, irregular
from thalweg.solver.warnings import ResultWarning, about

_SLOWING = 1e-5
_SHRUNK = 1e-2
_SETTLED = 1e-10
_NEAR = 1e3
_CONTRACTION = 0.6
_STALE = 1e-3
_PATIENCE = 8
_HAIR = 1e-3
import os
_W=int(os.environ.get("W",40)); _W2=int(os.environ.get("W2",8))


class MinimumJudge(Judge):
    def __init__(self, ray: Ray, x0: Array, curvature: Curvature, keep: Callable[[Point], None]) -> None:
        self._ray, self._objective, self._curvature, self._keep = ray, ray.objective, curvature, keep
        self._n = len(x0)
        self._peak = np.abs(x0)
        self._snap_below = np.full(self._n, 1e-4)
        self._model: Model | None = None
        self._measured_at, self._measured_x, self._scale = -1, x0, 1.0
        self._due = _W + _W2 * self._n
        self._seen = 0
        self._stuck_at = -1
        self._appeals = 0
        self._idle = 0
        self._fallen = 0.0
        self._mark = math.inf
        self._crawls = 0
        self._valley_gains = 0
        self._findings: Findings | None = None
        self._recalibrated_at = -1
        self._leapt = False
        self._trail: list[Array] = []

    def review(self, step: Step, norm: float) -> Point | None:
        here = step.here
        moved = step.iteration > self._seen
        if moved:
            self._take_in(step)
        stuck = self._stuck_at == step.iteration
        overdue = step.iteration >= self._due
        if self._model is None and not (stuck or overdue or norm == 0 or (moved and self._is_slowing(step))):
            return None
        site = Site(self._objective, here, self._peak, self._keep, self._ray.measured_noise)
        if self._model is None or ((stuck or overdue) and self._measured_at != step.iteration):
            self._crawls += self._model is not None and overdue
            self._measure(site, step)
            if self._crawls and overdue and (lower := self._down_the_valley(site)):
                return self._leap(step, lower, again=True)
        return self._advance(site, step, stuck)

    def _take_in(self, step: Step) -> None:
        self._seen = step.iteration
        self._findings = None
        here = step.here
        np.maximum(self._peak, np.abs(here.x), out=self._peak)
        scale = self._objective.scale
        gain = fall_by_slopes(step.before, here) / scale
        self._fallen += abs(gain)
        if gain > 1e-12 * self._fallen and (step.before.f - here.f) / scale > -gain:
            self._idle = 0
        if here.f / scale < self._mark - self._ray.noise / scale:
            self._mark, self._appeals = here.f / scale, 0
        model, box = self._model, self._objective.box
        if model is None:
            return
        if scale != self._scale:
            self._model, self._due = None, 0
        elif box is not None and self._has_left_face(model, here):
            self._model = None
            if self._curvature.exact:
                self._due = 0
        else:
            model.learn(step.s, step.y)

    def _has_left_face(self, model: Model, here: Point) -> bool:
        box = self._objective.box
        assert box is not None
        changed = box.free(here.x, here.g) != model.free
        return bool((changed & (here.g != 0)).any())

    def _is_slowing(self, step: Step) -> bool:
        sizes = np.maximum(np.abs(step.here.x), _SHRUNK * self._peak)
        return bool((np.abs(step.s) <= _SLOWING * sizes).all())

    def _measure(self, site: Site, step: Step, steps: Array | None = None) -> Model:
        self._model = measure(site, self._curvature, steps)
        self._measured_at, self._measured_x = step.iteration, site.here.x.copy()
        self._scale = self._objective.scale
        self._due = step.iteration + 5 + 2 * self._n
        return self._model

    def _leap(self, step: Step, point: Point, again: bool) -> Point:
        self._model = None
        self._valley_gains = self._valley_gains + 1 if again else 0
        self._due = 0 if again else step.iteration + 5 + 2 * self._n
        return point

    def _down_the_valley(self, site: Site) -> Point | None:
        model = self._model
        assert model is not None
        if not model.basis.size:
            return None
        weakest = np.abs(model.basis * model.stiffness[:, None]).max(axis=0).argmax()
        only = np.arange(model.basis.shape[1]) == weakest
        heading = model.step(model.slopes(site.here) * only)
        if not heading.any():
            return None
        heading *= min(1.0, valleys.WIDE / site.reach(heading))
        return valleys.follow(site, model.without(only), heading).lower

    def _advance(self, site: Site, step: Step, stuck: bool) -> Point | None:
        model, here = self._model, site.here
        assert model is not None
        site.stiffness = model.stiffness
        slopes = model.slopes(here)
        move = model.step(slopes)
        remaining = length(slopes) if len(slopes) else 0.0
        if snapped := self._snap(site, model, move, remaining):
            return snapped
        settled = bool((np.abs(move) <= _SETTLED * np.abs(here.x)).all())
        near = remaining**2 <= _NEAR * site.noise()
        if not (settled or near or stuck):
            return None
        if not stuck and self._first_bound(here.x, move) < 1 and not settled:
            return None
        done = (np.abs(move) <= 2 * EPSILON * np.abs(here.x)).all()
        if not (done or (settled and remaining**2 <= EPSILON * abs(here.f))):
            trial = site.at(here.x + move)
            if length(model.slopes(trial)) <= (0.1 if settled else _CONTRACTION) * remaining:
                if trial.f <= here.f + site.noise():
                    return trial
                site.measured_noise = max(site.measured_noise, site.sample_noise(here))
                if trial.f <= here.f + site.noise():
                    return trial
                if not (settled or near) and trial.is_finite():
                    return None
        fresh = self._measured_at == step.iteration
        if not fresh and (self._curvature.exact or site.reach(here.x - self._measured_x) > _STALE) and (
            settled or stuck or self._idle < 1 or self._idle >= _PATIENCE or self._curvature.exact
        ):
            self._measure(site, step)
            return self._advance(site, step, stuck)
        count = len(slopes)
        check = not self._curvature.exact
        if count and not (model.definite and model.holds(site, irregular(count), check)):
            self._idle += 1
            if not (settled or stuck or self._idle > _PATIENCE):
                return None
            if not fresh:
                self._measure(site, step)
                return self._advance(site, step, stuck)
            if check and self._recalibrated_at != step.iteration:
                self._recalibrated_at = step.iteration
                usual = usual_steps(site)
                distance = max(1e5 * site.grain(here.x), math.sqrt(1e2 * site.noise()))
                steps = np.minimum(distance / model.stiffness, 1e4 * usual)
                if distance and (np.abs(np.log10(steps / usual)) > 2).any():
                    self._measure(site, step, steps)
                    return self._advance(site, step, stuck)
            failing = np.array([not model.holds(site, unit, check) for unit in np.eye(count)])
            model = model.without(failing)
        if not model.loose.size:
            if settled or near or (model is self._model):
                raise Halt(Status.CONVERGED)
            return None
        site.measured_noise = max(site.measured_noise, site.sample_noise(here))
        findings = explore(site, model, 100 * move * settled)
        if findings.lower is not None:
            return self._leap(step, findings.lower, again=model.basis.size > 0 and self._crawls > 0)
        self._findings = findings
        if findings.kinked or not (settled or remaining**2 <= _NEAR * site.noise()):
            return None
        if findings.undetermined.any() and (findings.fades or self._valley_gains > 1):
            raise Halt(Status.STALLED, messages.RUNS_OFF)
        raise Halt(Status.CONVERGED)

    def _snap(self, site: Site, model: Model, move: Array, remaining: float) -> Point | None:
        x = site.here.x
        size = np.abs(x)
        vanishing = (np.abs(x + move) < 0.9 * size) & (size <= 1e-2 * self._peak)
        due = vanishing & (size <= self._snap_below * self._peak)
        if not due.any():
            return None
        vanishing |= (size <= 1e-4 * self._peak) & (np.abs(move) > 1e-3 * size)
        if (np.abs(move) > 1e-3 * size)[~vanishing].any():
            return None
        self._snap_below[vanishing] = 1e-3 * (size / self._peak)[vanishing]
        trial = site.at(np.where(vanishing, 0, x + move))
        better = trial.f <= site.here.f and length(model.slopes(trial)) <= 0.1 * remaining
        return trial if better else None

    def _first_bound(self, x: Array, move: Array) -> float:
        box = self._objective.box
        if box is None:
            return math.inf
        steps = box.breakpoints(x, move)
        return float(steps[steps > 0].min(initial=math.inf))

    def direct(self, step: Step) -> Direction | None:
        model, here = self._model, step.here
        if model is None or self._scale != self._objective.scale:
            return None
        step.d[:] = model.step(model.slopes(here))
        if (box := self._objective.box) is not None:
            step.d[box.leaving(here.x, step.d)] = 0
            if (first := self._first_bound(here.x, step.d)) < _HAIR:
                return Direction(first_trial=first, search=Armijo())
        return NEWTON_LIKE

    def appeal(self, step: Step, norm: float) -> bool:
        if self._stuck_at == step.iteration or self._appeals > 5:
            return False
        self._stuck_at = step.iteration
        self._appeals += 1
        return True

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        if self._findings is None or not self._findings.undetermined.any():
            return []
        sentence = messages.RUNNING_OFF if halt.cause == messages.RUNS_OFF else messages.UNDETERMINED
        return [about("undetermined", sentence, np.flatnonzero(self._findings.undetermined), name_of)]
