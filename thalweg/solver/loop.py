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
from thalweg.solver.searches.base import FixedStep
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status, Stop

# Outside this range of g'g, products of a few gradients could overflow or underflow.
_SAFE_GG = (1e-80, 1e80)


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
        self.step = Step(start, self.ray.latest)
        self.restarted = False
        self.last_step = math.nan

    def iterate(self) -> None:
        step, stop = self.step, self.stop
        self._evaluate_start()
        norm = self._measure(step.here)
        self._report(norm)
        max_iterations = math.inf if stop.max_iterations is None else stop.max_iterations
        while True:
            review = (
                norm <= stop.gtol
                or norm > 1e100
                or (step.iteration >= 64 and step.iteration.bit_count() == 1)
            )
            if review and is_bottomless(self.ray, step.here, self.origin, norm):
                raise Halt(Status.UNBOUNDED)
            if norm <= stop.gtol:
                raise Halt(Status.CONVERGED)
            if step.iteration >= max_iterations:
                raise Halt(Status.MAX_ITERATIONS)
            rescaled = not _SAFE_GG[0] < step.here.gg < _SAFE_GG[1] and self._rescale()
            self.ray.values.append(step.here.f)
            probe = self._find_move(fresh=rescaled or not step.iteration)
            step.moved(self.ray.release(probe), probe.t, self.ray.slope, probe.slope, self.ray.dd)
            step.note_shape(probe.rise)
            self.last_step = probe.t
            norm = self._measure(step.here)
            self.progress.note(step, norm, self.ray.noise, self.objective.scale)
            self._report(norm)
            if self.progress.exhausted and norm > stop.gtol:
                raise diagnose(self.ray, step.here, self.origin)

    def _evaluate_start(self) -> None:
        start = self.step.here
        self.objective.fill(start)
        box = self.objective.box
        # A bound is often the edge of f's domain, where sqrt(x) and x log(x) have no finite slope.
        if box is not None and not start.is_finite():
            inside = self.ray.latest
            inside.x[:] = box.nudged(start.x)
            if (inside.x != start.x).any():
                self.objective.fill(inside)
                if inside.is_finite():
                    start.become(inside)
                    self.remarks += messages.NUDGED_START
        if not start.is_finite():
            self._report(self._measure(start))
            raise Halt(Status.NON_FINITE, messages.not_finite_at_start(start.f, start.g))
        self.origin = Origin(start)
        self.ray.floor = self.origin.floor

    def _find_move(self, fresh: bool) -> Probe:
        """Try the rule's direction, its fallbacks, a restart and its rescue, until one leads somewhere."""
        rule, step = self.rule, self.step
        self.restarted = False
        rescued = self.progress.wants_rescue and self._ask(rule.rescue)
        ready = rescued or (not fresh and self._ask(rule.advance))
        while ready:
            if (probe := self._search(rule.parts.restart.cosine)) is not None:
                return probe
            ready = self._ask(rule.fall_back)
        self.restarted = step.iteration > 0
        step.k = 0
        self._ask(rule.begin)
        probe = self._search(0.0)
        if probe is None and self._ask(rule.rescue):
            probe = self._search(0.0)
        if probe is None:
            raise diagnose(self.ray, step.here, self.origin)
        return probe

    def _ask(self, direction: Callable[[Step], bool | None]) -> bool | None:
        rule = self.rule
        rule.beta = rule.trial = rule.natural = math.nan
        rule.products = None
        return direction(self.step)

    def _search(self, cosine: float) -> Probe | None:
        """Search along `step.d` if it is downhill. A search that fails still yields a clearly lower point."""
        rule, ray, here, d = self.rule, self.ray, self.step.here, self.step.d
        slope, dd = rule.products or (dot(here.g, d), dot(d, d))
        if not (0 < dd < math.inf and -math.inf < slope < -cosine * math.sqrt(here.gg) * math.sqrt(dd)):
            return None
        for _ in range(3):
            ray.aim(here, d, slope, dd)
            t = rule.trial
            if not (0 < t < math.inf or type(rule.search) is FixedStep):
                t = rule.search.first_trial(ray, self.step, rule.natural)
            if (probe := rule.search.find(ray, t)) is not None:
                return probe
            noisier = ray.recalibrate(1e-6 * max(abs(here.f), abs(self.origin.f) * self.objective.scale))
            if ray.lowest is not None and ray.point_at(ray.lowest).f < here.f - max(
                ray.noise, ray.measured_noise
            ):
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
        size = max(
            largest(objective.projected_gradient(here)), 1e-200 * abs(here.f), 1e-100 * largest(here.g)
        )
        now = math.frexp(objective.scale)[1] - 1
        shift = min(max(-math.frexp(size)[1], -1000, -1000 - now), 1000, 1000 - now)
        if abs(shift) < 64:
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

    def _report(self, norm: float) -> None:
        step, objective = self.step, self.objective
        row = (
            step.iteration,
            step.here.f / objective.scale,
            norm,
            self.last_step,
            self.rule.beta,
            int(self.restarted),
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
