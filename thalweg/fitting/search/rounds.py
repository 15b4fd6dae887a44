"""The search on one sample: draw, descend, and draw parts of the best fits again while that gains."""

from itertools import pairwise

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.clues import Clues
from thalweg.fitting.search.descent import Descent
from thalweg.fitting.search.dice import Dice
from thalweg.fitting.search.draws import draw
from thalweg.fitting.search.noise import explains_little, looks_like_noise
from thalweg.fitting.search.outline import Outline
from thalweg.fitting.search.pool import Fit, Pool
from thalweg.fitting.search.sampling import Sample
from thalweg.fitting.search.surface import Surface

_DRAWS_EACH = 80  # for each parameter that is drawn
_MOST_DRAWS = 600
_PARTS_A_ROUND = 6
# So many candidates take so many steps, and then the best of them go on.
_HEATS = ((32, 3), (14, 5), (6, 12), (3, 30))
# The array entries that one set of draws may cost. A model that needs all of many rows gets fewer draws.
_ENTRIES_A_SET = 2e7
_MOST_ROUNDS = 40
# A round has gained if chi-square fell by this much.
_GAIN = 1.0
_AGREEING = 4  # descents that must end at the best fit for the search to stop soonest
_STEPS_TO_JUDGE = 5


class Rounds:
    def __init__(self, wide: Surface, sample: Sample, observed: Array, rng: np.random.Generator) -> None:
        """`observed` has all rows, and the `sample` is of the wide one's."""
        rows = sample.rows
        self._wide, self._rows, self._rng = wide, rows, rng
        self.surface = surface = (
            Surface(wide.terrain, sample, wide.budget, wide) if len(rows) < wide.rows else wide
        )
        self.outline = Outline(surface)
        self.pool = Pool(self.outline)
        terrain = surface.terrain
        self._centre = np.where(terrain.lower == terrain.upper, terrain.lower, terrain.start)
        self._centre = self._centre.clip(terrain.lower, terrain.upper)
        self._unknown = frozenset(e for e in self.outline.nonlinear if np.isnan(self._centre[e]))
        self._clues = Clues(surface.observed, observed)
        self._affordable = max(4, int(_ENTRIES_A_SET / surface.cost))
        self._judged = np.inf, False
        entries = sorted(self._unknown)
        terms = (term for family in self.outline.families for term in family)
        self._terms = self._distinct(list(terms))
        self._parts = self._distinct([*zip(entries), *pairwise(entries)])

    def _distinct(self, groups: list[tuple[int, ...]]) -> list[frozenset[int]]:
        parts = dict.fromkeys(self._unknown.intersection(group) for group in groups)
        return [part for part in parts if part and part != self._unknown]

    def run(self, seeds: list[Array], work: float) -> None:
        """Go on until more rounds seem useless, or the budget has counted this much more `work`."""
        budget = self.surface.budget
        limit = budget.work + work
        if not self._unknown:
            self._race(np.array([self._centre, *seeds]))
            return
        if seeds:
            self._race(np.array(seeds))
        idle = 0
        for _ in range(_MOST_ROUNDS):
            before = self.pool.fits[0].score if self.pool.fits else np.inf
            self._race(self._candidates())
            idle = 0 if self.pool.fits and self.pool.fits[0].score < before - _GAIN else idle + 1
            if budget.work > limit or (idle and idle >= self._patience()):
                return

    def _patience(self) -> int:
        """How many rounds in a row may gain nothing."""
        count = len(self._unknown)
        if not self.pool.fits:
            return 8
        best = self.pool.fits[0]
        agreed = len(best.twins) >= _AGREEING
        if self._looks_right(best):
            return (1 if agreed else 2) + (count > 3) + bool(best.doubt)
        if self.surface is not self._wide and explains_little(self.surface, best.residual):
            return 3  # a larger sample is better placed
        return min(12, (1 if agreed else 3) + 2 * count)

    def _looks_right(self, fit: Fit) -> bool:
        """Judged on the wide sample, and again only once the fit has gained."""
        if fit.score < self._judged[0] - _GAIN:
            residual = fit.residual
            if self.surface is not self._wide:
                descent = Descent(self._wide, fit.point[None])
                descent.advance(_STEPS_TO_JUDGE)
                residual = descent.state.residual[0]
            self._judged = fit.score, looks_like_noise(self._wide, residual, bool(self.outline.waves))
        return self._judged[1]

    def _candidates(self) -> Array:
        rng, fits = self._rng, self.pool.fits
        width = _HEATS[0][0]
        if not fits:
            return self._best_draws(self._centre, self._unknown, self._clues, width)
        # The best fit is the likeliest parent, but another may lie nearer to the right one.
        parent = fits[0 if rng.random() < 0.6 else rng.integers(min(len(fits), 4))].point
        clues = self._clues_from(parent) if rng.random() < 0.8 else self._clues
        terms = self._some(self._terms, _PARTS_A_ROUND)
        parts = list(dict.fromkeys(terms + self._some(self._parts, max(2, _PARTS_A_ROUND - len(terms)))))
        each = max(2, width // 2 // max(len(parts), 1))
        found = [self._best_draws(parent, part, clues, each) for part in parts]
        found.append(self._nudged(parent))
        fresh = self._best_draws(self._centre, self._unknown, self._clues, width - 2 - each * len(parts))
        return np.concatenate([*found, fresh])

    def _some(self, parts: list[frozenset[int]], count: int) -> list[frozenset[int]]:
        return [parts[i] for i in self._rng.permutation(len(parts))[:count]]

    def _clues_from(self, point: Array) -> Clues:
        residual = self._wide.solve(point[None]).residual[0]
        usable = np.isfinite(residual).all()
        return Clues(residual[self._rows], residual) if usable else self._clues

    def _best_draws(self, centre: Array, unknown: frozenset[int], clues: Clues, keep: int) -> Array:
        count = min(_DRAWS_EACH * len(unknown), _MOST_DRAWS, self._affordable)
        drawn = [
            draw(self.outline, clues, Dice(self._rng, len(batch)), batch, unknown)
            for batch in self.surface.batches(np.tile(centre, (count, 1)), counted=False)
        ]
        return self._chosen(np.concatenate(drawn), keep)

    def _nudged(self, parent: Array) -> Array:
        """Small moves cross the kinks and jumps at which a descent stops."""
        terrain, entries, rng = self.surface.terrain, self.surface.nonlinear, self._rng
        points = np.tile(parent, (min(_DRAWS_EACH, self._affordable), 1))
        shape = (len(points), len(entries))
        shares = rng.normal(size=shape) * 10 ** rng.uniform(-3, 0, shape) * (rng.random(shape) < 0.6)
        points[:, entries] *= np.exp(shares)
        return self._chosen(points.clip(terrain.lower, terrain.upper), 2)

    def _chosen(self, points: Array, keep: int) -> Array:
        """The best, and some that are merely good: the best often lie in one broad basin."""
        points, rss = self.surface.screen(points)
        # Points on a plateau have one sum.
        levels, ranked = np.unique(np.log(rss).round(5), return_index=True)
        ranked = ranked[np.isfinite(levels)]
        top = keep - keep // 3
        good = self._rng.permutation(ranked[top : max(keep, len(ranked) // 3)])
        return points.take(np.concatenate([ranked[:top], good[: keep - top]]), axis=0)

    def _race(self, points: Array) -> None:
        if not len(points):
            return
        descent = Descent(self.surface, points)
        for width, steps in _HEATS:
            descent.narrow(min(width, max(2, self._affordable // 16)))
            descent.advance(steps)
        self.pool.add(descent.state)
