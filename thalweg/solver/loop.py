"""The solver loop. It owns the safeguards and the stop reason, and never asks which method is running."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from thalweg.aliases import Array, Evaluate
from thalweg.solver import messages, mirror
from thalweg.solver.blas import dot, largest, length, one_thread, scal
from thalweg.solver.box import Box
from thalweg.solver.choice import MethodChoice
from thalweg.solver.diagnosis import Origin, diagnose, is_bottomless
from thalweg.solver.objective import Objective, Point
from thalweg.solver.passes import Passes
from thalweg.solver.progress import Progress
from thalweg.solver.ray import Ray
from thalweg.solver.result import Result, TraceRow, as_trace
from thalweg.solver.rules.base import Direction
from thalweg.solver.searches.base import FixedStep
from thalweg.solver.squares.residuals import Residuals
from thalweg.solver.step import Step
from thalweg.solver.stop import NOTHING_SPENT, Halt, Spent, Status, Stop
from thalweg.solver.verdict.choosing import choose_curvature, choose_judge
from thalweg.solver.verdict.curvature import Curvature, Hessian
from thalweg.solver.verdict.judge import Ending
from thalweg.solver.warnings import ResultWarning, about, spoken

# Outside this range of g'g, products of a few gradients could overflow or underflow.
_SAFE_GG = (1e-80, 1e80)
# A rescaled f and the slopes that a bound holds back stay below the inverses of these.
_ROOM_FOR_F, _ROOM_FOR_SLOPES = 1e-200, 1e-100
# Powers of two. A smaller change of scale is not worth its restart, and a larger scale is no float64.
_LEAST_SHIFT, _MOST_SHIFT = 64, 1000
# An endless descent is looked for at this iteration and at each doubling of it, so that looking is cheap.
_FIRST_REVIEW = 64
# A gradient this large is about to overflow, so the review cannot wait.
_ALARMING_NORM = 1e100
# A failed search is repeated if it has shown f to be noisier than was thought.
_SEARCH_ATTEMPTS = 3
# A jump of more than this share of f is a discontinuity, and not noise.
_MOST_NOISE = 1e-6

_Move = tuple[float, bool]  # its beta, and whether it took a restart


def solve(
    evaluate: Evaluate,
    x0: Array,
    method: MethodChoice,
    stop: Stop,
    *,
    box: Box | None = None,
    work: float | None = None,
    compiled: bool = False,
    hessian: Callable[[], Hessian | None] | None = None,
    rough: bool = False,
    residuals: Residuals | None = None,
    maximize: bool = False,
    spent: Spent = NOTHING_SPENT,
    name_of: Callable[[int], str] = "x[{}]".format,
    record: Callable[[TraceRow], None] | None = None,
    visit: Callable[[Array, TraceRow], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    """Minimise from `x0`. `work` is the flops of an evaluation, or None for a caller's own function.

    `compiled` spends compile time on the passes over the vectors, as a fused formula has on its own.
    `hessian` gives a formula's own, if that is affordable. `rough` says that the gradient is a difference.
    `residuals` are those of a model, for the method that needs them.
    `record` takes the trace's rows in place of the result. `visit` sees the point after each move, and may
    raise StopIteration to cancel. `cancelled` is asked before each evaluation.
    """
    stop = stop.for_methods([method.name])
    rows: list[TraceRow] = []
    record = record or rows.append
    if maximize:
        evaluate, hessian, record, visit = mirror.turned_over(evaluate, hessian, record, visit)
    curvature = cache(partial(choose_curvature, len(x0), hessian, rough))
    examined = stop.gtol is None and residuals is None and curvature() is not None
    method = method.settle(len(x0), box is not None, work, examined)
    with np.errstate(all="ignore"), one_thread(spare_numpy=work is None):
        passes = _passes(compiled and box is None)
        ray = Ray(Objective(evaluate, stop, box, cancelled, spent), len(x0), passes)
        run = _Run(ray, x0, method, stop, curvature, residuals, record, visit)
        try:
            run.iterate()
        except Halt as halt:
            return run.result(halt, rows, name_of, maximize)
    raise AssertionError("only a Halt ends the loop")


def _passes(compiled: bool) -> Passes:
    if not compiled:
        return Passes()
    from thalweg.solver.compiled import CompiledPasses  # loads Numba

    return CompiledPasses()


class _Run:
    def __init__(
        self,
        ray: Ray,
        x0: Array,
        method: MethodChoice,
        stop: Stop,
        curvature: Callable[[], Curvature | None],
        residuals: Residuals | None,
        record: Callable[[TraceRow], None],
        visit: Callable[[Array, TraceRow], None] | None,
    ) -> None:
        n, objective = len(x0), ray.objective
        self.objective, self.stop, self.record, self.visit = objective, stop, record, visit
        self.method = method
        self.ray = ray
        self.rule = method.build(n, self.ray, residuals)
        self.progress = Progress(n)
        start = Point(n)
        start.x[:] = x0
        self.remarks = ""
        if objective.box is not None:
            objective.box.project(start.x)
            self.remarks = messages.moved_start(int(np.count_nonzero(start.x != x0)))
        objective.fill(start)
        self.origin = Origin(start, self.stop.gtol is None)
        self.step = Step(start, self.ray.latest)
        self.last_step = math.nan
        self.judge = choose_judge(ray, start.x, stop, curvature, residuals, self._keep)
        self.rule_is_current = False  # whether the rule has seen every move since it last began

    def iterate(self) -> None:
        step, stop = self.step, self.stop
        self._check_start()
        norm = self._measure(step.here)
        self._report(norm)
        max_iterations = math.inf if stop.max_iterations is None else stop.max_iterations
        max_iterations -= self.objective.spent.iterations
        gtol = -1.0 if stop.gtol is None else stop.gtol
        while True:
            periodic = step.iteration >= _FIRST_REVIEW and step.iteration.bit_count() == 1
            suspect = periodic or norm <= gtol or norm > _ALARMING_NORM
            if suspect and is_bottomless(self.ray, step.here, self.origin, norm):
                raise Halt(Status.UNBOUNDED)
            try:
                better = self.judge.review(step, norm)
            except Halt as halt:
                raise self._second_opinion(halt) from None
            if step.iteration >= max_iterations:
                raise Halt(Status.MAX_ITERATIONS)
            move = self._find_move() if better is None else self._jump(better)
            if move is not None:
                norm = self._measure(step.here)
                self.progress.note(step, norm, self.ray.noise, self.objective.scale)
                self._report(norm, move[0], move[1])
            if move is None or self.progress.exhausted:
                if not self.judge.appeal(step, norm):
                    raise diagnose(self.ray, step.here, self.origin)
                self.progress.forgive()

    def _second_opinion(self, halt: Halt) -> Halt:
        """What the judge takes for an obstacle may be a pole."""
        if halt.status is not Status.STALLED or not self.step.iteration:
            return halt
        found = diagnose(self.ray, self.step.here, self.origin)
        return found if found.status is Status.UNBOUNDED else halt

    def _check_start(self) -> None:
        start = self.step.here
        box = self.objective.box
        # A bound is often the edge of f's domain, where sqrt(x) and x log(x) have no finite slope.
        if box is not None and not start.is_finite():
            inside = self.ray.latest
            inside.x[:] = box.nudged(start.x)
            if (inside.x != start.x).any():
                self.objective.fill(inside)
                if inside.is_finite():
                    start.become(inside)
                    self.origin = Origin(start, self.stop.gtol is None)
                    self.remarks += messages.NUDGED_START
        if not start.is_finite():
            self._report(self._measure(start))
            raise Halt(Status.NON_FINITE, messages.not_finite_at_start(start.f, start.g))
        self.ray.floor = self.origin.floor

    def _find_move(self) -> _Move | None:
        """Try the judge's direction, or the rule's with its fallbacks and restart. None if all fail."""
        rule, step = self.rule, self.step
        if not _SAFE_GG[0] < step.here.gg < _SAFE_GG[1] and self._rescale():
            self.rule_is_current = False
        self.ray.values.append(step.here.f)
        if (direction := self.judge.direct(step)) is not None:
            self.rule_is_current = False
            return (math.nan, False) if self._move_along(direction, 0.0) else None
        direction = rule.rescue(step) if self.progress.wants_rescue else None
        if direction is None and self.rule_is_current:
            direction = rule.advance(step)
        self.rule_is_current = True
        while direction is not None:
            if self._move_along(direction, rule.parts.restart.cosine):
                return direction.beta, False
            direction = rule.fall_back(step)
        step.k, restarted = 0, step.iteration > 0
        for propose in (rule.begin, rule.rescue):
            if (direction := propose(step)) and self._move_along(direction, 0.0):
                return direction.beta, restarted
        self.rule_is_current = False
        return None

    def _move_to(self, point: Point) -> None:
        step, ray = self.step, self.ray
        d = np.subtract(point.x, step.here.x, out=step.d)
        ray.aim(step.here, d, dot(step.here.g, d), dot(d, d))
        step.moved(ray.exchange(point), 1.0, ray.slope, dot(point.g, d), ray.dd)
        if step.iteration == 1:
            # A start on a saddle or a plateau gave no measure of the problem's slopes.
            self.origin = Origin(point, cautious=True, scale=self.objective.scale)
        self.last_step = 1.0

    def _jump(self, point: Point) -> _Move:
        """Move to a point that the judge has found."""
        self._move_to(point)
        self.rule_is_current = False
        return math.nan, False

    def _keep(self, point: Point) -> None:
        """Take note of a lower point that the judge has found."""
        scale = self.objective.scale
        self.progress.keep(point, scale, self.step.here.f / scale)
        if point.f < self.ray.floor:
            raise Halt(Status.UNBOUNDED)

    def _move_along(self, direction: Direction, cosine: float) -> bool:
        """Move along `step.d` if it is downhill. A search that fails still yields a clearly lower point."""
        if direction.reached is not None:
            self._move_to(direction.reached)
            return True
        step, ray = self.step, self.ray
        here, d = step.here, step.d
        slope, dd = direction.products or (dot(here.g, d), dot(d, d))
        if not (0 < dd < math.inf and -math.inf < slope < -cosine * math.sqrt(here.gg) * math.sqrt(dd)):
            return False
        search, attempts = direction.search or self.rule.parts.search, 1
        while True:
            ray.aim(here, d, slope, dd)
            t = direction.first_trial
            if not (0 < t < math.inf or type(search) is FixedStep):
                t = search.first_trial(ray, step, direction.natural_step)
            if (probe := search.find(ray, t)) is not None:
                break
            noisier = ray.recalibrate(
                _MOST_NOISE * max(abs(here.f), abs(self.origin.f) * self.objective.scale)
            )
            clearly_lower = here.f - max(ray.noise, ray.measured_noise)
            if (probe := ray.lowest) is not None and ray.point_at(probe).f < clearly_lower:
                break
            if not noisier or attempts == _SEARCH_ATTEMPTS:
                return False
            attempts += 1
        step.moved(ray.release(probe), probe.t, slope, probe.slope, dd)
        step.note_shape(probe.rise)
        self.last_step = probe.t
        return True

    def _measure(self, point: Point, scale: float | None = None) -> float:
        """Set `point.gg`, and give the stop rule's norm in the user's units."""
        g = point.g if self.objective.box is None else self.objective.projected_gradient(point)
        point.gg = dot(g, g) if point.sums is None else point.sums[0]
        if self.stop.norm == "inf":
            norm = abs(largest(g)) if point.sums is None else point.sums[2]
        else:
            norm = math.sqrt(point.gg) if _SAFE_GG[0] < point.gg < _SAFE_GG[1] else length(g)
        return norm / (scale or self.objective.scale)

    def _rescale(self) -> bool:
        """Multiply f by the power of two that brings its gradient near 1, which loses no digits."""
        objective, here, ray = self.objective, self.step.here, self.ray
        slope = largest(objective.projected_gradient(here))
        size = max(slope, _ROOM_FOR_F * abs(here.f), _ROOM_FOR_SLOPES * largest(here.g))
        now = math.frexp(objective.scale)[1] - 1
        least, most = max(-_MOST_SHIFT, -_MOST_SHIFT - now), min(_MOST_SHIFT, _MOST_SHIFT - now)
        shift = min(max(-math.frexp(size)[1], least), most)
        if abs(shift) < _LEAST_SHIFT:
            return False
        factor = math.ldexp(1.0, shift)
        objective.scale *= factor
        here.f *= factor
        scal(factor, here.g)
        here.sums = None
        ray.measured_noise *= factor
        ray.floor = self.origin.floor * objective.scale
        ray.values.clear()
        self.step.t = math.nan
        self._measure(here)
        return True

    def _report(self, norm: float, beta: float = math.nan, restarted: bool = False) -> None:
        step, objective = self.step, self.objective
        row = (
            step.iteration,
            step.here.f / objective.scale,
            norm,
            self.last_step,
            beta,
            1 if restarted else 0,
            objective.spent.evaluations + objective.evaluations,
            objective.seconds(),
        )
        self.record(row)
        if self.visit is not None and step.iteration:
            try:
                self.visit(step.here.x, row)
            except StopIteration:
                raise Halt(Status.CANCELLED) from None

    def _best_point(self) -> tuple[Point, float]:
        """The lowest point seen, with its scale. Between values equal to rounding, the later iterate wins."""
        point, scale, ray = self.step.here, self.objective.scale, self.ray
        if ray.lowest is not None and ray.point_at(ray.lowest).f < point.f - ray.noise:
            point = ray.point_at(ray.lowest)
        best = self.progress.best
        if best is not None and best.f / self.progress.best_scale < (point.f - ray.noise) / scale:
            return best, self.progress.best_scale
        return point, scale

    def _on_bounds(self, point: Point, name_of: Callable[[int], str]) -> list[ResultWarning]:
        box = self.objective.box
        places = np.flatnonzero([] if box is None else box.touches(point.x))
        return [about("at_bound", messages.AT_BOUND, places, name_of)] if len(places) else []

    def result(
        self, halt: Halt, rows: list[TraceRow], name_of: Callable[[int], str], maximize: bool
    ) -> Result:
        converged = halt.status is Status.CONVERGED
        point, scale = (self.step.here, self.objective.scale) if converged else self._best_point()
        f, norm = point.f / scale, self._measure(point, scale)
        halt = self.judge.confirm(halt, Ending(point, scale, norm, self.step.iteration, self.origin))
        warnings = self.judge.warnings(halt, name_of) + self._on_bounds(point, name_of)
        gradient = point.g if scale == 1 else point.g / scale
        if maximize:
            f, gradient = 0.0 - f, 0.0 - gradient
        bounded = self.objective.box is not None
        message = messages.explain(
            halt, self.stop, f, norm, self.step.iteration, bounded, self.method.needs_model
        )
        if maximize:
            message = mirror.reworded(message)
        return Result(
            status=halt.status.value,
            message=message + self.remarks + spoken(warnings),
            warnings=warnings,
            f=f,
            gradient_norm=norm,
            iterations=self.step.iteration,
            evaluations=self.objective.spent.evaluations + self.objective.evaluations,
            seconds=self.objective.seconds(),
            step=self.last_step,
            **self.method.names(),
            x=point.x,
            gradient=gradient,
            trace=as_trace(rows),
        )
