"""The rounds of a least-squares fit: from the user's starts, and from those that a search finds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.misfit import Misfit
from thalweg.fitting.observations import Observations
from thalweg.fitting.report.scatter import Scatter
from thalweg.fitting.search import Terrain, find_starts
from thalweg.problem.rounds import Rounds, Solver, affordable_hessian, formula_solver
from thalweg.solver import Box, MethodChoice, Result, solve
from thalweg.solver.box import Mask

# Residual sums within this share of each other are a tie, which the earlier start wins.
_TIE = 1e-7
# A fit from given starts is checked by a search if it explains less than the first share of the data's
# spread. If its residuals follow a pattern, it needs the second share, and starts that beat a constant.
_POOR, _POOR_IF_PATTERNED = 0.3, 0.995
# The search's fit replaces a sound one if it leaves only noise, or only this share of its residual sum.
_FAR_BETTER = 1e-3
_OWN_ENDINGS = ("converged", "stalled", "non_finite")
# A second try of the same starts that needs more evaluations is lost too.
_SECOND_TRY = 1500
# Far enough from an edge for the slope to be tame, and too near to matter otherwise.
_NUDGE = 1e-9


@dataclass(frozen=True)
class Outcome:
    """`others` ended elsewhere, under the same loss. `searched` marks the starts that were found.

    `displaced` is the f that the given starts led to, if the search's replaced them.
    """

    result: Result
    start: Array
    searched: Mask
    others: Sequence[Result] = ()
    loss_scale: float | None = None
    displaced: float | None = None


def is_clean(result: Result) -> bool:
    return result.status == "converged" and all(w["code"] == "at_bound" for w in result.warnings)


class Explorer:
    """`given` is NaN for each parameter without a start."""

    def __init__(
        self,
        observations: Observations,
        given: Array,
        box: Box | None,
        name_of: Callable[[int], str],
        method: MethodChoice,
        rounds: Rounds,
        loss_scale: float | None,
    ) -> None:
        self._observations, self._given, self._box, self._name_of = observations, given, box, name_of
        self._method, self._rounds, self._loss_scale = method.for_model(), rounds, loss_scale
        # A method that was named is being compared, so it is left to its own fate.
        self._may_rescue = method.name == "auto"
        # The start of a search for every parameter that is not fixed.
        self._nothing = np.where(False if box is None else box.lower == box.upper, given, math.nan)
        self.squares = observations.misfit()
        self._scatter: Scatter | None = None

    def explore(self, search: bool | None) -> Outcome:
        given, unknown = self._given, np.isnan(self._given)
        lacks, has_starts = bool(unknown.any()), bool((np.isnan(self._nothing) & ~unknown).any())
        may_search = search is None and has_starts and self._may_rescue
        # Each centre is searched for where it is NaN.
        centres = [given] * lacks
        if has_starts and (search or (may_search and self._wants_search())):
            centres.append(self._nothing)
        outcome = self._from(
            [] if lacks else [self._off_the_edge(given)],
            centres,
            np.isnan(centres[-1]) if centres else unknown,
        )
        return self._reconsider(outcome, centres, may_search)

    def _wants_search(self) -> bool:
        return False

    def _from(self, starts: list[Array], centres: Sequence[Array], searched: Mask) -> Outcome:
        starts, solver = starts + self._search(centres) or [self._blind()], self._solver(self.squares)
        if len(starts) == 1:
            return Outcome(self._rounds.run(solver, starts[0]), starts[0], searched)
        attempts = self._attempts(solver, starts)
        place = self._winner(attempts)
        return Outcome(self._rounds.show(attempts.pop(place)), starts[place], searched, attempts)

    def _reconsider(self, outcome: Outcome, centres: Sequence[Array], may_search: bool) -> Outcome:
        if not centres and self._is_unfinished(outcome.result):
            outcome = self._without_projection(outcome)
        if may_search and (self._is_unfinished(outcome.result) or self._is_poor(outcome)):
            outcome = self._second_opinion(outcome)
        return outcome

    def scatter(self, x: Array, loss_scale: float | None = None) -> Scatter:
        """The last one is kept, as the answer is looked at more than once."""
        if self._scatter is None or self._scatter.x is not x or self._scatter.loss_scale != loss_scale:
            self._scatter = Scatter(self._observations, self.squares, x, self._box, loss_scale)
        return self._scatter

    def _solver(self, misfit: Misfit, method: MethodChoice | None = None) -> Solver:
        method = method or self._method
        if not method.needs_model:
            return formula_solver(misfit.formula, method, self._box, self._name_of, False)
        return partial(
            solve,
            misfit.residuals.evaluate,
            method=method,
            box=self._box,
            work=0.0,
            hessian=lambda: affordable_hessian(misfit.formula),
            residuals=misfit.residuals,
            name_of=self._name_of,
        )

    def _search(self, centres: Sequence[Array], weights: Array | None = None) -> list[Array]:
        observations = self._observations
        found: list[Array] = []
        for centre in centres:
            box = self._box or Box(np.full(len(centre), -math.inf), np.full(len(centre), math.inf))
            terrain = Terrain(
                observations.curve.source,
                observations.observed,
                observations.weights if weights is None else weights,
                np.clip(centre, box.lower, box.upper),
                box.lower,
                box.upper,
            )
            found += map(self._off_the_edge, find_starts(terrain, self._rounds.spend))
        return found

    def _off_the_edge(self, start: Array) -> Array:
        """A start such as m = t[0] in sqrt(t - m) has a value but no slope, and so is moved a little."""
        residuals = self.squares.residuals
        if (here := residuals.at(start)).is_finite or not math.isfinite(here.rss):
            return start
        along = self._observations.abscissa
        sizes = np.where(start != 0, np.abs(start), 1.0 if along is None else np.ptp(along))
        for place, sign in product(np.flatnonzero(np.isnan(self._nothing) & ~residuals.linear), (-1, 1)):
            moved = start.copy()
            moved[place] += sign * _NUDGE * sizes[place]
            if self._rounds.spend(1) and residuals.at(moved).is_finite:
                return moved
        return start

    def _blind(self) -> Array:
        """For a search that found no finite point, so that the run can say what is wrong."""
        return np.where(np.isnan(self._given), 1.0, self._given)

    def _attempts(self, solver: Solver, starts: Sequence[Array]) -> list[Result]:
        attempts = [self._rounds.attempt(solver, starts[0])]
        for start in starts[1:]:
            if self._rounds.can_go_on:
                attempts.append(self._rounds.attempt(solver, start))
        return attempts

    def _winner(self, attempts: Sequence[Result]) -> int:
        best = 0
        for place, attempt in enumerate(attempts):
            if place and self._beats(attempt, attempts[best]):
                best = place
        return best

    def _beats(self, new: Result, old: Result) -> bool:
        if not math.isfinite(new.f) or not math.isfinite(old.f):
            return math.isfinite(new.f)
        margin = self._margin(new, old)
        return new.f < old.f - margin or (new.f <= old.f + margin and is_clean(new) > is_clean(old))

    def _margin(self, new: Result, old: Result) -> float:
        noise = min(self.squares.residuals.at(result.x).rss_noise for result in (new, old))
        return _TIE * old.f + (noise if math.isfinite(noise) else 0.0)

    def _is_unfinished(self, result: Result) -> bool:
        """Whether a poor start may have led it astray, even onto a bound, and there is room to try again."""
        is_final = result.status == "converged" and not result.warnings
        return not is_final and result.status in _OWN_ENDINGS and self._rounds.can_go_on

    def _is_poor(self, outcome: Outcome) -> bool:
        if outcome.result.status != "converged":
            return False
        scatter = self.scatter(outcome.result.x)
        is_poor = scatter.r_squared < _POOR or bool(scatter.spare.any())
        if not is_poor and scatter.pattern:
            was_blind = not self.squares.residuals.at(outcome.start).rss < self._observations.spread
            is_poor = was_blind or scatter.r_squared < _POOR_IF_PATTERNED
        return is_poor and self._rounds.can_go_on

    def _without_projection(self, first: Outcome) -> Outcome:
        """Solving for the linear parameters discards their starts, which may have been the way in."""
        if not (self._method.options.get("projection") and self.squares.residuals.linear.any()):
            return first
        plain = self._solver(self.squares, replace(self._method, options={"projection": False}))
        attempt = self._rounds.attempt(plain, first.start, _SECOND_TRY)
        if attempt.status in _OWN_ENDINGS and self._beats(attempt, first.result):
            return replace(first, result=self._rounds.show(attempt))
        return replace(first, result=self._rounds.totalled(first.result))

    def _second_opinion(self, first: Outcome) -> Outcome:
        """Search for all the starts. Where no fit is good, the user may have meant their own minimum."""
        own = first.result
        is_linear = (self.squares.residuals.linear | ~np.isnan(self._nothing)).all()
        starts = [] if is_linear and math.isfinite(own.f) else self._search([self._nothing])
        if not starts or not self._rounds.can_go_on:
            return replace(first, result=self._rounds.totalled(own))
        attempts = self._attempts(self._solver(self.squares), starts)
        best = attempts[place := self._winner(attempts)]
        if self._beats(best, own) and (not self._is_sound(own) or self._is_far_better(best, own)):
            shown = self._rounds.show(attempts.pop(place))
            return Outcome(shown, starts[place], np.isnan(self._nothing), [*attempts, own], displaced=own.f)
        return replace(first, result=self._rounds.totalled(own), others=[*first.others, *attempts])

    def _is_sound(self, result: Result) -> bool:
        return is_clean(result) and not self.scatter(result.x).spare.any()

    def _is_far_better(self, new: Result, old: Result) -> bool:
        leaves_noise = self.scatter(old.x).pattern and not self.scatter(new.x).pattern
        return self._is_sound(new) and bool(leaves_noise or new.f < _FAR_BETTER * old.f)
