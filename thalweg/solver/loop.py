"""The solver loop. It owns the safeguards and the stop reason, and never asks which method is running."""

import math
from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array, Evaluate
from thalweg.solver import messages
from thalweg.solver.blas import dot, largest, length, one_thread, scal
from thalweg.solver.box import Box
from thalweg.solver.choice import MethodChoice
from thalweg.solver.diagnosis import Origin, diagnose, doubt, is_bottomless
from thalweg.solver.objective import Objective, Point
from thalweg.solver.passes import Passes
from thalweg.solver.progress import Progress
from thalweg.solver.ray import Probe, Ray
from thalweg.solver.result import Result, TraceRow, as_trace
from thalweg.solver.rules.base import Direction
from thalweg.solver.searches.base import FixedStep
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status, Stop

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


def solve(
    evaluate: Evaluate,
    x0: Array,
    method: MethodChoice,
    stop: Stop,
    *,
    box: Box | None = None,
    work: float | None = None,
    compiled: bool = False,
    record: Callable[[TraceRow], None] | None = None,
    visit: Callable[[Array, TraceRow], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    """Minimise from `x0`. `work` is the flops of an evaluation, or None for a caller's own function.

    `compiled` spends compile time on the passes over the vectors, as a fused formula has on its own.
    `record` takes the trace's rows in place of the result. `visit` sees the point after each move, and may
    raise StopIteration to cancel. `cancelled` is asked before each evaluation.
    """
    stop = stop.for_methods([method.name, ""])
    method = method.settle(len(x0), box is not None, work)
    rows: list[TraceRow] = []
    with np.errstate(all="ignore"), one_thread(spare_numpy=work is None):
        passes = _passes(compiled and box is None)
        ray = Ray(Objective(evaluate, stop, box, cancelled), len(x0), passes)
        run = _Run(ray, x0, method, stop, record or rows.append, visit)
        try:
            run.iterate()
        except Halt as halt:
            return run.result(halt, rows)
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
        record: Callable[[TraceRow], None],
        visit: Callable[[Array, TraceRow], None] | None,
    ) -> None:
        n, objective = len(x0), ray.objective
        self.objective, self.stop, self.record, self.visit = objective, stop, record, visit
        self.method = method
        self.ray = ray
        self.rule = method.build(n, self.ray)
        self.progress = Progress(n)
        start = Point(n)
        start.x[:] = x0
        self.remarks = ""
        if objective.box is not None:
            objective.box.project(start.x)
            self.remarks = messages.moved_start(int(np.count_nonzero(start.x != x0)))
        objective.fill(start)
        self.origin = Origin(start)
        self.step = Step(start, self.ray.latest)
        self.last_step = math.nan

    def iterate(self) -> None:
        step, stop = self.step, self.stop
        self._check_start()
        norm = self._measure(step.here)
        self._report(norm)
        max_iterations = math.inf if stop.max_iterations is None else stop.max_iterations
        while True:
            review = (
                norm <= stop.gtol
                or norm > _ALARMING_NORM
                or (step.iteration >= _FIRST_REVIEW and step.iteration.bit_count() == 1)
            )
            if review and is_bottomless(self.ray, step.here, self.origin, norm):
                raise Halt(Status.UNBOUNDED)
            if norm <= stop.gtol:
                raise Halt(Status.CONVERGED)
            if step.iteration >= max_iterations:
                raise Halt(Status.MAX_ITERATIONS)
            rescaled = not _SAFE_GG[0] < step.here.gg < _SAFE_GG[1] and self._rescale()
            self.ray.values.append(step.here.f)
            probe, beta, restarted = self._find_move(fresh=rescaled or not step.iteration)
            step.moved(self.ray.release(probe), probe.t, self.ray.slope, probe.slope, self.ray.dd)
            step.note_shape(probe.rise)
            self.last_step = probe.t
            norm = self._measure(step.here)
            self.progress.note(step, norm, self.ray.noise, self.objective.scale)
            self._report(norm, beta, restarted)
            if self.progress.exhausted and norm > stop.gtol:
                raise diagnose(self.ray, step.here, self.origin)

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
                    self.origin = Origin(start)
                    self.remarks += messages.NUDGED_START
        if not start.is_finite():
            self._report(self._measure(start))
            raise Halt(Status.NON_FINITE, messages.not_finite_at_start(start.f, start.g))
        self.ray.floor = self.origin.floor

    def _find_move(self, fresh: bool) -> tuple[Probe, float, bool]:
        """Try the rule's direction, its fallbacks, a restart and its rescue, until one leads somewhere.

        Gives the accepted probe, the direction's beta, and whether it took a restart.
        """
        rule, step = self.rule, self.step
        direction = rule.rescue(step) if self.progress.wants_rescue else None
        if direction is None and not fresh:
            direction = rule.advance(step)
        while direction is not None:
            if (probe := self._search(direction, rule.parts.restart.cosine)) is not None:
                return probe, direction.beta, False
            direction = rule.fall_back(step)
        step.k = 0
        for propose in (rule.begin, rule.rescue):
            if (direction := propose(step)) and (probe := self._search(direction, 0.0)):
                return probe, direction.beta, step.iteration > 0
        raise diagnose(self.ray, step.here, self.origin)

    def _search(self, direction: Direction, cosine: float) -> Probe | None:
        """Search along `step.d` if it is downhill. A search that fails still yields a clearly lower point."""
        ray, here, d = self.ray, self.step.here, self.step.d
        slope, dd = direction.products or (dot(here.g, d), dot(d, d))
        if not (0 < dd < math.inf and -math.inf < slope < -cosine * math.sqrt(here.gg) * math.sqrt(dd)):
            return None
        search = direction.search or self.rule.parts.search
        for _ in range(_SEARCH_ATTEMPTS):
            ray.aim(here, d, slope, dd)
            t = direction.first_trial
            if not (0 < t < math.inf or type(search) is FixedStep):
                t = search.first_trial(ray, self.step, direction.natural_step)
            if (probe := search.find(ray, t)) is not None:
                return probe
            size = max(abs(here.f), abs(self.origin.f) * self.objective.scale)
            noisier = ray.recalibrate(_MOST_NOISE * size)
            clearly_lower = here.f - max(ray.noise, ray.measured_noise)
            if ray.lowest is not None and ray.point_at(ray.lowest).f < clearly_lower:
                return ray.lowest
            if not noisier:
                break
        return None

    def _measure(self, point: Point, scale: float | None = None) -> float:
        """Set `point.gg`, and give the stop rule's norm in the user's units."""
        g = self.objective.projected_gradient(point)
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
            int(restarted),
            objective.evaluations,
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

    def result(self, halt: Halt, rows: list[TraceRow]) -> Result:
        converged = halt.status is Status.CONVERGED
        point, scale = (self.step.here, self.objective.scale) if converged else self._best_point()
        f, norm = point.f / scale, self._measure(point, scale)
        if norm <= self.stop.gtol and halt.status not in (
            Status.NON_FINITE,
            Status.UNBOUNDED,
            Status.CANCELLED,
        ):
            halt = Halt(Status.CONVERGED)
        if halt.status is Status.CONVERGED and self.step.iteration:
            halt.cause = doubt(point, self.objective.projected_gradient(point), scale, self.origin)
        message = messages.explain(
            halt, self.stop, f, norm, self.step.iteration, self.objective.box is not None
        )
        return Result(
            status=halt.status.value,
            message=message + self.remarks,
            f=f,
            gradient_norm=norm,
            iterations=self.step.iteration,
            evaluations=self.objective.evaluations,
            seconds=self.objective.seconds(),
            step=self.last_step,
            **self.method.names(),
            x=point.x,
            gradient=point.g if scale == 1 else point.g / scale,
            trace=as_trace(rows),
        )
