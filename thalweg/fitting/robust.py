"""The rounds of a fit with a robust loss, whose scale is estimated in turn with the parameters."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thalweg.aliases import Array
from thalweg.fitting.exploring import Explorer, Outcome, is_clean
from thalweg.fitting.losses import Loss
from thalweg.fitting.observations import Observations
from thalweg.problem.rounds import Solver
from thalweg.solver import Result
from thalweg.solver.blas import EPSILON
from thalweg.solver.box import Mask

# The median size of a normal error, in standard deviations.
_MEDIAN_ERROR = 0.6744897501960817
# Residuals within this share of the model's values are never outliers, even where most rows fit exactly.
_ROUNDING = 1e4 * EPSILON
# If this share of the rows repeat another's value, the data are counts or coarsely rounded.
_TIED = 0.25
# A spike stands so many deviations from the median of a window of so many rows (Hampel's filter).
_SPIKE, _WINDOW = 5.0, 7
# The scale is settled once it moves by less than this share.
_SETTLED, _ROUGHLY_SETTLED, _MOST_SCALES = 1e-4, 0.05, 80
# Fits whose scales are within this factor of the least are told apart by their loss.
_ALIKE = 1.5


class RobustExplorer(Explorer):
    """The lowest loss may belong to a curve that chases an outlier, so the median residual chooses first."""

    def _from(self, starts: list[Array], centres: Sequence[Array], searched: Mask) -> Outcome:
        found = self._search(centres)
        # Outliers can lead the search's least squares astray, so it also runs without the likely ones.
        if centres and (calm := _weights_without_spikes(self._observations)) is not None:
            found = self._search(centres, calm) + found
        starts = starts + found or [self._blind()]
        scales = [self._given_scale or self._estimate(start) for start in starts]
        attempts = [self._rounds.attempt(self._solver_at(starts[0], scales[0]), starts[0])]
        for start, scale in zip(starts[1:], scales[1:], strict=True):
            if self._rounds.can_go_on:
                attempts.append(self._rounds.attempt(self._solver_at(start, scale), start))
        spreads = [self._estimate(attempt.x) for attempt in attempts]
        close = [place for place, spread in enumerate(spreads) if spread <= _ALIKE * min(spreads)]
        common = self._given_scale or min(spreads)
        ranked = self._rescored([attempts[place] for place in close], common)
        best = close[self._winner(ranked)]
        result, scale = self._settle(self._rounds.show(attempts[best]), starts[best], scales[best])
        result, *others = self._rescored([result, *(attempts[p] for p in close if p != best)], scale)
        return Outcome(result, starts[best], searched, others, scale)

    def _wants_search(self) -> bool:
        """Outliers hide whether the given starts led to a good fit, so the search always has its say."""
        return True

    def _reconsider(self, outcome: Outcome, centres: Sequence[Array], may_search: bool) -> Outcome:
        return outcome

    def _margin(self, new: Result, old: Result) -> float:
        return _SETTLED * old.f if is_clean(old) else 0.0

    @property
    def _loss(self) -> Loss:
        assert self._observations.loss is not None
        return self._observations.loss

    @property
    def _given_scale(self) -> float | None:
        return self._loss_scale or (self._loss.tuning if self._observations.absolute_sigma else None)

    def _solver_at(self, x: Array, scale: float) -> Solver:
        return self._solver(self._observations.robust_misfit(x, scale))

    def _settle(self, result: Result, start: Array, scale: float) -> tuple[Result, float]:
        """Fit again until the scale, and the point from which far outliers are measured, stop moving."""
        observations = self._observations
        for turn in range(_MOST_SCALES + 1):
            better = self._given_scale or self._estimate(result.x)
            was_stale = observations.is_drawn_in(start, scale) and not np.array_equal(start, result.x)
            # A median can hop between two rows for ever, so later turns ask for less.
            allowed = _SETTLED if turn < _MOST_SCALES // 2 else _ROUGHLY_SETTLED
            if abs(better - scale) <= allowed * scale and not was_stale:
                break
            if turn == _MOST_SCALES or not self._rounds.can_go_on:
                if result.status == "converged":
                    result = self._rounds.cut_short(result, "the loss's scale had settled")
                break
            start, scale = result.x, better
            result = self._rounds.run(self._solver_at(start, scale), start)
        return self._rounds.totalled(result), scale

    def _rescored(self, results: Sequence[Result], scale: float) -> list[Result]:
        """With the loss at this scale, and with the outliers where they really are."""
        residuals = self._observations.misfit(self._loss, scale).residuals
        return [replace(result, f=residuals.at(result.x).rss) for result in results]

    def _estimate(self, x: Array) -> float:
        """From the median residual, leaving out as many of the smallest as the parameters could zero."""
        observations = self._observations
        values = observations.curve.values(x)
        weights = 1.0 if observations.weights is None else observations.weights
        sizes = np.sort(np.abs(values - observations.observed) * weights)
        if not np.isfinite(sizes[-1]):
            return 1 / EPSILON**8
        median = float(np.median(sizes[min(len(x), len(sizes)) - 1 :]))
        floor = max(_ROUNDING * float(np.abs(values * weights).mean()), self._least_deviation)
        return self._loss.tuning * max(median / _MEDIAN_ERROR, floor) or 1.0

    @cached_property
    def _least_deviation(self) -> float:
        """Half the data's own step, if they have one. Else the many rows that agree would zero the median."""
        observations = self._observations
        levels, counts = np.unique(observations.observed, return_counts=True)
        if len(levels) < 2 or counts.max() < _TIED * observations.rows or counts.max() < 3:
            return 0.0
        steps = np.diff(levels)
        # Two levels show no step: the lesser may be one outlier.
        if len(levels) == 2 and counts.min() == 1:
            return 0.0
        weight = 1.0 if observations.weights is None else float(np.median(observations.weights))
        return 0.5 * float(steps.min()) * weight


def _weights_without_spikes(observations: Observations) -> Array | None:
    """The rows' weights, with 0 for each that stands far from its neighbours. None if none does."""
    if observations.rows < _WINDOW:
        return None
    along = observations.abscissa
    order = np.arange(observations.rows) if along is None else along.argsort(kind="stable")
    values = observations.observed[order]
    medians = np.median(sliding_window_view(np.pad(values, _WINDOW // 2, "reflect"), _WINDOW), axis=1)
    # On a slope the median is the row itself, so the noise is taken from the steps between rows.
    deviation = np.median(np.abs(np.diff(values))) / (_MEDIAN_ERROR * math.sqrt(2))
    spikes = order[np.abs(values - medians) > _SPIKE * deviation]
    if not 0 < len(spikes) < observations.rows / 2:
        return None
    weights = np.ones(observations.rows) if observations.weights is None else observations.weights.copy()
    weights[spikes] = 0.0
    return weights
