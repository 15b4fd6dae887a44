"""The stop rule that has no units: a point is accepted once its curvature shows it to be a local minimum.

The method runs until it slows down. The Hessian then gives a model, whose Newton steps finish the run.
Where the model holds well beyond the step that remains, the point is a strict minimum. Directions in which
it does not are explored, and the run goes on from any lower point that they lead to.
"""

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
from thalweg.solver.verdict import obstacles
from thalweg.solver.verdict.course import FAR_GROWN, Course
from thalweg.solver.verdict.curvature import Curvature, better_steps
from thalweg.solver.verdict.escapes import Escapes, off_the_saddle
from thalweg.solver.verdict.exploring import explore
from thalweg.solver.verdict.judge import Ending, Judge
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.modelling import measure
from thalweg.solver.verdict.newton import FIRST_TRY_AT_ZERO, VANISHING, NewtonStep, first_bound
from thalweg.solver.verdict.site import Site, irregular
from thalweg.solver.warnings import ResultWarning, about

# Differences are dear, so their model still counts until a variable has moved by this share.
_STALE = 0.2
# Noise that the searches put above this share of f was probably measured while f was far larger.
_OUTDATED = 1e-5
# A bound that a step meets within this share of its length is stepped onto, lest the search jam beside it.
_HAIR = 1e-3
# A settled point is explored no nearer than this many times its step, where f would still seem to fall.
_BEYOND_THE_STEP = 100
# A run that meets a kink or the edge of f's domain so many times in a row will not get past it.
_MOST_OBSTACLES = 3
# A search that keeps only this share of the proposed step has met something unforeseen.
_CRAMPED = 0.1


def _first_wait(n: int) -> int:
    """Moves after which a run gets a Hessian even if it has not slowed. Differences then add a quarter."""
    return 20 + 4 * n


def _later_wait(n: int) -> int:
    return 5 + 2 * n


class MinimumJudge(Judge):
    def __init__(self, ray: Ray, x0: Array, curvature: Curvature, keep: Callable[[Point], None]) -> None:
        self._ray, self._objective, self._curvature, self._keep = ray, ray.objective, curvature, keep
        self._course = Course(x0)
        self._zero_due_below = np.full(len(x0), FIRST_TRY_AT_ZERO)
        self._model: Model | None = None
        self._due = _first_wait(len(x0))
        # When, where and at what scale of f the model was measured.
        self._measured_at, self._measured_x, self._scale = -1, x0, 1.0
        self._recalibrated_at = -1
        self._has_tried_zero = False
        self._escapes = Escapes(len(x0))
        self._obstacles = self._edges = 0  # each in a row
        self._undetermined, self._unchecked = np.zeros((2, len(x0)), bool)

    def review(self, step: Step, norm: float) -> Point | None:
        course = self._course
        moved = step.iteration > course.iteration
        if moved:
            self._take_in(step)
            if (runaways := course.runaways(step.here, self._objective.evaluations)) is not None:
                self._undetermined = runaways
                raise Halt(Status.STALLED, messages.RUNS_OFF)
            if self._model is None and (zero := self._try_zero(step.here)) is not None:
                return zero
        in_trouble = step.iteration >= self._due or course.is_stuck
        if self._model is None and not (in_trouble or norm == 0 or (moved and course.is_slowing(step))):
            return None
        noise, negligible = self._ray.measured_noise, self._escapes.negligible * self._objective.scale
        if noise > _OUTDATED * abs(step.here.f):
            noise = 0.0
        site = Site(
            self._objective, step.here, course.peak, self._keep, noise, negligible, not step.iteration
        )
        if (model := self._model) is not None:
            site.adopt(model.stiffness)
        if model is None or (in_trouble and not self._is_fresh):
            model = self._measure(site)
            if in_trouble and (point := self._escape(site, model)) is not None:
                return point
        if course.is_stuck or (in_trouble and step.t < _CRAMPED):
            self._check_the_function(site)
        return self._finish(site, model)

    def _try_zero(self, here: Point) -> Point | None:
        """The origin, once every variable has shrunk far towards it, if it is lower and has no slope."""
        if self._has_tried_zero or not (np.abs(here.x) <= VANISHING * self._course.peak).all():
            return None
        self._has_tried_zero = True
        zero = Site(self._objective, here, self._course.peak, self._keep).at(np.zeros(len(here.x)))
        return zero if zero.f < here.f and not zero.g.any() else None

    def _check_the_function(self, site: Site) -> None:
        """With a wrong gradient, or along the edge of f's domain, a run could crawl on for ever."""
        if not self._curvature.exact and obstacles.contradicts_gradient(site):
            raise Halt(Status.STALLED, messages.MISMATCH)
        self._edges = self._edges + 1 if obstacles.presses_on_the_edge(site) else 0
        if self._edges >= _MOST_OBSTACLES:
            raise Halt(Status.STALLED, messages.EDGE)

    def _take_in(self, step: Step) -> None:
        here, model, box = step.here, self._model, self._objective.box
        self._course.take_in(step, self._objective.scale, self._ray.noise, self._escapes.negligible)
        self._undetermined.fill(False)
        self._unchecked.fill(False)
        if model is None:
            return
        if self._objective.scale != self._scale:
            self._model, self._due = None, 0
        elif box is not None and ((box.free(here.x, here.g) != model.free) & (here.g != 0)).any():
            self._model, self._due = None, 0 if self._curvature.exact else self._due
        else:
            model.learn(step.s, step.y)

    @property
    def _is_fresh(self) -> bool:
        return self._measured_at == self._course.iteration

    def _measure(self, site: Site, steps: Array | None = None) -> Model:
        self._model = measure(site, self._curvature, steps)
        terms = length(self._model.stiffness * site.here.x)
        self._course.forget_poor_start(max(terms * terms, abs(site.here.f)) / self._objective.scale)
        self._measured_at, self._measured_x = self._course.iteration, site.here.x.copy()
        self._scale = self._objective.scale
        self._due = self._measured_at + _later_wait(len(site.here.x))
        return self._model

    def _leap(self, point: Point, in_valley: bool) -> Point:
        """After a leap along a valley the model is measured again. After any other, the method goes on."""
        self._model = None
        self._due = 0 if in_valley else self._due
        self._escapes.note_leap(in_valley)
        return point

    def _escape(self, site: Site, model: Model) -> Point | None:
        newton = NewtonStep(site, model)
        if (point := newton.take_to_zero(self._zero_due_below)) is not None:
            return point
        point = self._escapes.look(site, model, newton, self._course.grown(site.here))
        return None if point is None else self._leap(point, in_valley=True)

    def _finish(self, site: Site, model: Model) -> Point | None:
        """Take the last steps, which a line search could not see, and then test the model."""
        here, course, newton = site.here, self._course, NewtonStep(site, model)
        if (point := newton.take_to_zero(self._zero_due_below)) is not None:
            return point
        final = newton.is_settled or course.is_stuck
        blocked = first_bound(self._objective.box, here.x, newton.move) < 1
        if not (final or (newton.is_near and not blocked)):
            return None
        if (point := newton.take(only_fast=course.is_idle)) is not None:
            if point.f > here.f + site.noise():
                site.calibrate()
            if point.f <= here.f + site.noise():
                return point
            if not newton.is_near:
                return None  # f and its gradient disagree
        by_differences = not self._curvature.exact
        usable = self._is_fresh or (by_differences and course.is_within(here.x, self._measured_x, _STALE))
        count = len(newton.slopes)
        usable = usable and not model.negative.any()
        if usable and (not count or model.holds(site, irregular(count), by_differences)):
            return self._conclude(site, model, newton)
        if not self._is_fresh:
            return self._finish(site, self._measure(site))
        if not (final or course.is_idle):
            return None
        if (lower := off_the_saddle(site, model)) is not None:
            return self._leap(lower, in_valley=False)
        if by_differences and newton.remaining and self._recalibrated_at != course.iteration:
            self._recalibrated_at = course.iteration
            if (steps := better_steps(site)) is not None:
                return self._finish(site, self._measure(site, steps))
        holding = np.array([model.holds(site, unit, by_differences) for unit in np.eye(count)], bool)
        return self._conclude(site, model.without(~holding | model.negative), newton)

    def _conclude(self, site: Site, model: Model, newton: NewtonStep) -> Point | None:
        """End the run, unless the directions that the model leaves loose lead lower. None leaves it open."""
        course, here = self._course, site.here
        if model.loose.size:
            site.calibrate()
            ignored = _BEYOND_THE_STEP * newton.move * newton.is_settled
            findings = explore(site, model, ignored, course.grown(here, FAR_GROWN))
            if findings.lower is not None:
                self._escapes.note_gain(site, findings.lower, is_crumb=newton.is_near and course.is_idle)
                return self._leap(findings.lower, findings.in_valley)
            singular = obstacles.is_singular(site, course.fallen * self._objective.scale)
            if (obstacle := findings.obstacle or (messages.KINK if singular else None)) is not None:
                self._obstacles = self._obstacles + 1 if course.is_idle or course.is_stuck else 0
                if self._obstacles >= _MOST_OBSTACLES or course.is_stuck:
                    raise Halt(Status.STALLED, obstacle)
                return None
            self._undetermined, self._unchecked = findings.undetermined, findings.unchecked
            escaping = findings.undetermined.any() and (findings.fades or self._escapes.is_under_way)
            if escaping or course.has_run_off(here, findings.flat):
                raise Halt(Status.STALLED, messages.RUNS_OFF)
        if site.negligible:
            self._escapes.withdraw()
            return None
        if not newton.is_near:
            site.calibrate()
        if not newton.is_near:
            return None
        # A caller's own gradient may be exact although f is not, and then it settles.
        doubtful = self._curvature.is_rough or (site.measured_noise > 0 and not newton.is_settled)
        if doubtful and not self._curvature.exact and obstacles.is_noisy(site):
            self._undetermined.fill(False)
            raise Halt(Status.STALLED, messages.NOISY)
        raise Halt(Status.CONVERGED)

    def direct(self, step: Step) -> Direction | None:
        model, here, box = self._model, step.here, self._objective.box
        if model is None or self._scale != self._objective.scale:
            return None
        step.d[:] = model.step(model.slopes(here))
        if box is not None:
            step.d[box.leaving(here.x, step.d)] = 0
            if (share := first_bound(box, here.x, step.d)) < _HAIR:
                return Direction(first_trial=share, search=Armijo())
        return NEWTON_LIKE

    def appeal(self, step: Step, norm: float) -> bool:
        if step.iteration > self._course.iteration:
            self._take_in(step)
        return self._course.appeal()

    def confirm(self, halt: Halt, ending: Ending) -> Halt:
        """Whatever stops a run that is on its way to infinity, that is the thing to say."""
        if halt.status is not Status.STALLED or not self._escapes.escaped.any():
            return halt
        self._undetermined = self._undetermined | self._escapes.escaped
        return Halt(Status.STALLED, messages.RUNS_OFF)

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        if not self._undetermined.any():
            places = np.flatnonzero(self._unchecked & (halt.status is Status.CONVERGED))
            return [about("unchecked", messages.LOST_VALLEY, places, name_of)] if len(places) else []
        sentence = messages.RUNNING_OFF if halt.cause == messages.RUNS_OFF else messages.UNDETERMINED
        return [about("undetermined", sentence, np.flatnonzero(self._undetermined), name_of)]
