"""The rounds of a fit: from the user's starts, from those that a search finds, and with a robust loss."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting import robust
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
# spread, or less than the second while its residuals follow a pattern.
_POOR, _POOR_IF_PATTERNED = 0.3, 0.995
_OWN_ENDINGS = ("converged", "stalled", "non_finite")
# The robust scale is settled once it moves by less than this share.
_SCALE_SETTLED, _MOST_SCALES = 1e-4, 60


@dataclass(frozen=True)
class Outcome:
    """`others` ended elsewhere, under the same loss. `searched` marks the starts that were found."""

    result: Result
    start: Array
    searched: Mask
    others: Sequence[Result] = ()
    loss_scale: float | None = None


def is_clean(result: Result) -> bool:
    return result.status == "converged" and all(w["code"] == "at_bound" for w in result.warnings)


class Explorer:
    def __init__(
        self,
        observations: Observations,
        box: Box | None,
        name_of: Callable[[int], str],
        method: MethodChoice,
        rounds: Rounds,
    ) -> None:
        self._observations, self._box, self._name_of = observations, box, name_of
        self._method, self._rounds = method.for_model(), rounds
        # A method that was named is being compared, so it is left to its own fate.
        self._may_rescue = method.name == "auto"
        self.squares = observations.misfit()
        self._scatter: Scatter | None = None

    def explore(self, given: Array, search: bool | None, loss_scale: float | None) -> Outcome:
        """`given` is NaN for each parameter without a start."""
        nothing = np.full(len(given), math.nan)
        if self._box is not None:
            nothing = np.where(self._box.lower == self._box.upper, given, nothing)
        lacks = bool(np.isnan(given).any())
        has_starts = bool((np.isnan(nothing) & ~np.isnan(given)).any())
        centres = [given] * (lacks or bool(search and has_starts)) + [nothing] * bool(search and has_starts)
        starts = [] if lacks else [given]
        if self._observations.loss is not None:
            centres = centres or [nothing] * (search is None and self._may_rescue)
            return self._robust(starts, centres, given, loss_scale)
        solver = self._solver(self.squares)
        searched = np.isnan(centres[-1]) if centres else np.zeros(len(given), bool)
        outcome = self._best(solver, starts + self._search(centres) or [self._blind(given)], searched)
        if not centres and self._is_unfinished(outcome.result):
            outcome = self._without_projection(outcome)
        may_search = search is None and has_starts and self._may_rescue
        if may_search and (self._is_unfinished(outcome.result) or self._is_poor(outcome.result)):
            outcome = self._second_opinion(solver, outcome, nothing)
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
        observations, found = self._observations, []
        for centre in centres:
            if not np.isnan(centre).any():
                continue
            box = self._box or Box(np.full(len(centre), -math.inf), np.full(len(centre), math.inf))
            terrain = Terrain(
                observations.curve.source,
                observations.observed,
                observations.weights if weights is None else weights,
                np.clip(centre, box.lower, box.upper),
                box.lower,
                box.upper,
            )
            found += find_starts(terrain, self._rounds.spend)
        return found

    def _blind(self, given: Array) -> Array:
        """For a search that found no finite point, so that the run can say what is wrong."""
        return np.where(np.isnan(given), 1.0, given)

    def _best(self, solver: Solver, starts: Sequence[Array], searched: Mask) -> Outcome:
        if len(starts) == 1:
            return Outcome(self._rounds.run(solver, starts[0]), starts[0], searched)
        attempts = self._attempts(solver, starts)
        place = self._winner(attempts)
        return Outcome(self._rounds.show(attempts.pop(place)), starts[place], searched, attempts)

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
        noise = min(self.squares.residuals.at(result.x).rss_noise for result in (new, old))
        margin = _TIE * old.f + (noise if math.isfinite(noise) else 0.0)
        return new.f < old.f - margin or (new.f <= old.f + margin and is_clean(new) > is_clean(old))

    def _is_unfinished(self, result: Result) -> bool:
        """Whether a poor start may have led it astray, even onto a bound, and there is room to try again."""
        is_final = result.status == "converged" and not result.warnings
        return not is_final and result.status in _OWN_ENDINGS and self._rounds.can_go_on

    def _is_poor(self, result: Result) -> bool:
        if result.status != "converged" or not self._rounds.can_go_on:
            return False
        scatter = self.scatter(result.x)
        share = scatter.r_squared
        return (
            share < _POOR or (share < _POOR_IF_PATTERNED and scatter.pattern > 0) or self._has_spare(result)
        )

    def _has_spare(self, result: Result) -> bool:
        return bool(self.scatter(result.x).spare.any())

    def _without_projection(self, first: Outcome) -> Outcome:
        """Solving for the linear parameters discards their starts, which may have been the way in."""
        if not (self._method.options.get("projection") and self.squares.residuals.linear.any()):
            return first
        plain = replace(self._method, options={"projection": False})
        attempt = self._rounds.attempt(self._solver(self.squares, plain), first.start)
        if self._beats(attempt, first.result):
            return replace(first, result=self._rounds.show(attempt))
        return replace(first, result=self._rounds.totalled(first.result))

    def _second_opinion(self, solver: Solver, first: Outcome, nothing: Array) -> Outcome:
        """Search for all the starts. A sound minimum from the user's own stands, with the rest as rivals."""
        is_linear = (self.squares.residuals.linear | ~np.isnan(nothing)).all()
        starts = [] if is_linear and math.isfinite(first.result.f) else self._search([nothing])
        if not starts or not self._rounds.can_go_on:
            return replace(first, result=self._rounds.totalled(first.result))
        attempts = self._attempts(solver, starts)
        place = self._winner(attempts)
        is_sound = is_clean(first.result) and not self._has_spare(first.result)
        if is_sound or not self._beats(attempts[place], first.result):
            return replace(
                first, result=self._rounds.totalled(first.result), others=[*first.others, *attempts]
            )
        return Outcome(self._rounds.show(attempts.pop(place)), starts[place], np.isnan(nothing), attempts)

    def _robust(
        self, own: list[Array], centres: Sequence[Array], given: Array, loss_scale: float | None
    ) -> Outcome:
        """Outliers can lead least squares astray, so the search also runs without the likely ones."""
        observations, loss = self._observations, self._observations.loss
        assert loss is not None
        searched = np.isnan(centres[-1]) if centres else np.zeros(len(given), bool)
        starts = own + self._search(centres)
        if centres and (calm := robust.weights_without_spikes(observations)) is not None:
            starts += self._search(centres, calm)
        starts = starts or [self._blind(given)]
        if loss_scale is None and observations.absolute_sigma:
            loss_scale = loss.tuning
        estimate = partial(robust.estimated_scale, self.squares, loss)
        scale = loss_scale or min(map(estimate, starts))
        outcome = self._best(self._solver(observations.misfit(loss, scale)), starts, searched)
        for _ in range(0 if loss_scale else _MOST_SCALES):
            result, better = outcome.result, estimate(outcome.result.x)
            if abs(better - scale) <= _SCALE_SETTLED * scale or not self._rounds.can_go_on:
                break
            scale = better
            result = self._rounds.run(self._solver(observations.misfit(loss, scale)), result.x)
            outcome = replace(outcome, result=result)
        if outcome.others:
            misfit = observations.misfit(loss, scale).residuals
            outcome = replace(outcome, others=[replace(o, f=misfit.at(o.x).rss) for o in outcome.others])
        return replace(outcome, loss_scale=scale)
