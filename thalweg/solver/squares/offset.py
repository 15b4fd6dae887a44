"""The stop rule of a fit: the step that remains is a tiny share of the parameters' standard errors.

That is the relative offset of Bates and Watts, and it has no units. It holds only where the Jacobian
describes f. Anywhere else, unless parameters are plainly running off, the general stop rule is called in,
and its Hessian has the last word.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NoReturn

import numpy as np

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.box import Mask
from thalweg.solver.objective import Objective, Point
from thalweg.solver.rules.base import Direction
from thalweg.solver.squares.linearised import Linearised
from thalweg.solver.squares.residuals import Residuals
from thalweg.solver.step import Step
from thalweg.solver.stop import Halt, Status
from thalweg.solver.verdict.judge import Ending, Judge
from thalweg.solver.verdict.site import irregular
from thalweg.solver.warnings import ResultWarning, about

# In standard errors: the step that may remain, and the step that may remain once no step gains.
_SETTLED, _SETTLED_IF_STUCK = 1e-7, 1e-3
# A fit is idle once so many moves have gained less than this share of one row's variance.
_WINDOW, _IDLE_GAIN = 30, 1e-4
# After so many moves, it is also idle if it gains less than this share of what its slopes promise.
_LONG_RUN, _CRAWLING = 120, 1e-2
# The general rule may take so many idle windows over its verdict.
_MOST_IDLE_WINDOWS = 3
# Beside the largest singular value, those that may be on their way to 0 as parameters run off.
_WEAK = (1e-8, 1e-6, 1e-4)
# The other directions must then be within so many standard errors of their best ...
_NEARLY_SETTLED = 0.03
# ... and a parameter runs off if it has this share in a weak direction.
_RUNNING_SHARE = 1e-2
# Where the Jacobian has lost a direction on the way, a parameter at so many times its start ran off with it.
_FAR_GROWN = 1e4
# A parameter whose whole value moves the residuals by so few roundings may be on a plateau.
_INERT = 100
# A probe of curvature changes the residuals by this share, and must stand clear of their rounding.
_PROBE, _CLEAR_OF_NOISE = 1e-5, 1e3
# If one irregular probe shows the residuals' own curvature to be this slight, it cannot make a saddle.
_SLIGHT = 0.03
# The least share of the Jacobian's curvature that f must have in every direction.
_CONVEX = 0.02

_mixture = cache(irregular)


class OffsetJudge(Judge):
    def __init__(self, objective: Objective, residuals: Residuals, general: Callable[[], Judge]) -> None:
        self._objective, self._residuals, self._make_general = objective, residuals, general
        self._general: Judge | None = None
        self._all = np.ones(len(residuals.linear), bool)
        self._start: Linearised | None = None
        self._doubted: bytes | None = None
        self._running = ~self._all
        self._window_ends, self._window_rss, self._idle_windows = _WINDOW, math.inf, 0

    def review(self, step: Step, norm: float) -> Point | None:
        here = self._residuals.at(step.here.x)
        self._start = self._start or here
        self._end_if_settled(here, _SETTLED)
        if step.iteration >= self._window_ends and self._closes_idle_window(here, step.iteration):
            self._end_if_running_off(here)
            if self._idle_windows > _MOST_IDLE_WINDOWS:
                raise Halt(Status.STALLED, messages.NO_DECREASE)
            self._call_in()
        return None if self._general is None else self._general.review(step, norm)

    def appeal(self, step: Step, norm: float) -> bool:
        here = self._residuals.at(step.here.x)
        self._end_if_settled(here, _SETTLED_IF_STUCK)
        self._end_if_running_off(here)
        return self._call_in().appeal(step, norm)

    def direct(self, step: Step) -> Direction | None:
        return None if self._general is None else self._general.direct(step)

    def confirm(self, halt: Halt, ending: Ending) -> Halt:
        return halt if self._general is None else self._general.confirm(halt, ending)

    def warnings(self, halt: Halt, name_of: Callable[[int], str]) -> list[ResultWarning]:
        if self._running.any():
            return [about("undetermined", messages.RUNNING_OFF, np.flatnonzero(self._running), name_of)]
        return [] if self._general is None else self._general.warnings(halt, name_of)

    def _call_in(self) -> Judge:
        self._general = self._general or self._make_general()
        return self._general

    def _closes_idle_window(self, here: Linearised, iteration: int) -> bool:
        least = _IDLE_GAIN * self._deviation(here) ** 2
        if iteration >= _LONG_RUN:
            least = max(least, _CRAWLING * here.offset(self._free(here)) ** 2)
        is_idle = self._window_rss - here.rss < least
        self._window_ends, self._window_rss = iteration + _WINDOW, here.rss
        self._idle_windows = self._idle_windows + 1 if is_idle else 0
        return is_idle

    def _deviation(self, here: Linearised) -> float:
        return math.sqrt(here.rss / max(self._residuals.rows - len(here.x), 1))

    def _free(self, here: Linearised) -> Mask:
        box = self._objective.box
        return self._all if box is None else box.free(here.x, here.gradient)

    def _end_if_settled(self, here: Linearised, tolerance: float) -> None:
        free, box = self._free(here), self._objective.box
        allowed = max(tolerance * self._deviation(here), here.noise)
        if here.offset(free) > allowed or here.x.tobytes() == self._doubted:
            return
        # A variable that rests on a bound with no slope against it may yet have somewhere lower to go.
        loose = free if box is None else free | ((here.gradient == 0) & (box.lower < box.upper))
        effects = np.abs(here.x) * here.norms
        inert = loose & (effects < _INERT * here.noise)
        linear, is_singular = self._residuals.linear, bool(len(here.among(loose).null))
        # Nothing is lower than an exact fit. Its report names whatever a vanished term leaves undetermined.
        is_exact = here.rss <= here.noise**2 and (is_singular or (inert & linear).any())
        is_regular = not is_singular and not (inert & ~linear & (effects > 0)).any()
        if is_exact or (is_regular and self._is_convex(here, loose)):
            self._general = None
            raise Halt(Status.CONVERGED)
        null = here.among(free).null
        if self._start is not None and len(null) > len(self._start.among(free).null):
            grown = (np.abs(here.x) > _FAR_GROWN * np.abs(self._start.x)) & (self._start.x != 0)
            if (self._sharing(free, null) & grown).any():
                self._run_off(free, null)
        self._doubted = here.x.tobytes()
        self._call_in()

    def _end_if_running_off(self, here: Linearised) -> None:
        """All that is left to gain lies along directions that the Jacobian is losing, and no step gets it."""
        free, deviation = self._free(here), self._deviation(here)
        left, values, right, null = here.among(free)
        if here.offset(free) <= _NEARLY_SETTLED * deviation:
            return
        for weakness in _WEAK:
            firm = values > weakness * values[0]
            if np.linalg.norm(here.residual @ left[:, firm]) <= _NEARLY_SETTLED * deviation:
                self._run_off(free, np.vstack((right[~firm], null)))

    def _sharing(self, free: Mask, directions: Array) -> Mask:
        sharing = ~self._all
        sharing[free] = np.linalg.norm(directions, axis=0) > _RUNNING_SHARE
        return sharing

    def _run_off(self, free: Mask, directions: Array) -> NoReturn:
        self._running, self._general = self._sharing(free, directions), None
        raise Halt(Status.STALLED, messages.RUNS_OFF)

    def _is_convex(self, here: Linearised, free: Mask) -> bool:
        """Symmetric data can hold a fit on a saddle, which only the residuals' own curvature shows."""
        size = _PROBE * math.sqrt(here.rss)
        if size <= _CLEAR_OF_NOISE * here.noise or self._residuals.linear[free].all():
            return True
        _, values, right, _ = here.among(free)
        # Along these, the Jacobian's curvature is the identity.
        axes = np.zeros((len(values), len(free)))
        axes[:, free] = right / values[:, None] / here.units[free]

        def curvature(mixture: Array) -> Array:
            x, box = here.x + size * (mixture @ axes), self._objective.box
            if box is not None and ((x < box.lower) | (x > box.upper)).any():
                return np.full(len(values), math.nan)
            self._objective.count()
            return np.asarray(axes @ (self._residuals.at(x).gradient - here.gradient) / (2 * size))

        mixture = _mixture(len(values))
        if np.abs(curvature(mixture) - mixture).max() < _SLIGHT:
            return True
        hessian = np.array([curvature(unit) for unit in np.eye(len(values))])
        return bool(np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian + hessian.T)[0] > 2 * _CONVEX)
