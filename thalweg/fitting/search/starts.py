"""The whole search: on a few rows first, and on more of them if the fit does not convince."""

from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.batches.budget import Budget, SpentError
from thalweg.fitting.search.descent import Descent
from thalweg.fitting.search.noise import explains_little, looks_like_noise
from thalweg.fitting.search.outline import Outline
from thalweg.fitting.search.pool import Fit, Pool
from thalweg.fitting.search.rounds import Rounds
from thalweg.fitting.search.sampling import sample_rows
from thalweg.fitting.search.surface import Surface
from thalweg.fitting.search.symmetry import Symmetries
from thalweg.fitting.search.terrain import Terrain

# Fits are compared on at most this many rows, which bounds time and memory.
_WIDE_ROWS = 20_000
# Each sample's rows, and the array entries that the search on it may compute (about 2e8 a second).
_STAGES = ((256, 5e8), (2048, 2e8), (_WIDE_ROWS, 1e8))
_ROWS_EACH = 10  # for each parameter, at least
_MOST_STARTS = 4
_POLISHING_STEPS = 40
# A rival is hopeless if its chi-square is higher by this much, and its sum of squares by this factor.
_HOPELESS, _HOPELESS_FACTOR = 25.0, 1.02


def find_starts(terrain: Terrain, spend: Callable[[int], bool], seed: int = 0) -> list[Array]:
    """Whole parameter vectors within the bounds, best first, each near the bottom of a different basin.

    `spend` is told the number of evaluations before each batch. Once it refuses, the best point so far is
    returned. The list is empty only if no finite point was found.
    """
    budget = Budget(spend)
    with np.errstate(all="ignore"):
        try:
            return _search(terrain, budget, np.random.default_rng(seed)) or budget.best
        except SpentError:
            return budget.best


def _search(terrain: Terrain, budget: Budget, rng: np.random.Generator) -> list[Array]:
    wide = Surface(terrain, sample_rows(terrain, terrain.observed, _WIDE_ROWS, rng), budget)
    fits: list[Fit] = []
    symmetries = None
    for size, work in _STAGES:
        rows = max(size, _ROWS_EACH * len(terrain.start))
        sample = sample_rows(wide.terrain, fits[0].residual if fits else wide.observed, rows, rng)
        rounds = Rounds(wide, sample, terrain.observed, rng)
        symmetries = symmetries or Symmetries(rounds.outline)
        rounds.run([fit.point for fit in fits], work)
        fits = _polished(wide, rounds, fits)
        if rounds.surface is wide or not len(wide.nonlinear):
            break
        if fits and looks_like_noise(wide, fits[0].residual, bool(rounds.outline.waves)):
            break
        if fits and size > _STAGES[0][0] and not explains_little(wide, fits[0].residual):
            break
    if not fits or not symmetries:
        return []
    budget.settle(fits[0].point)
    points = np.array([symmetries.expected(fit.point, fit.twins) for fit in _contenders(fits)])
    solved = wide.solve(points)
    return list(solved.points[np.isfinite(solved.rss)])


def _polished(wide: Surface, rounds: Rounds, earlier: list[Fit]) -> list[Fit]:
    """The likely fits, taken to the bottom of their basins on the wide sample, where many of them meet."""
    fits = rounds.pool.fits
    if not fits:
        return earlier
    if rounds.surface is wide:
        close, outline = _contenders(fits), rounds.outline
        if len(close) == 1:
            return close
    else:
        # A sample that leans to extreme rows can misjudge a fit, so the margin is generous.
        close, outline = [fit for fit in fits if fit.rss < 2 * fits[0].rss] + earlier[:1], Outline(wide)
    descent = Descent(wide, np.array([fit.point for fit in close]))
    descent.advance(2)
    descent.narrow(_MOST_STARTS)
    descent.advance(_POLISHING_STEPS)
    pool = Pool(outline)
    pool.add(descent.state)
    return [fit._replace(twins=fit.twins + close[0].twins) for fit in pool.fits[:1]] + pool.fits[1:]


def _contenders(fits: list[Fit]) -> list[Fit]:
    """A doubtful fit is left out, as it might win by its sum of squares alone."""
    best = fits[0]
    near = (
        fit for fit in fits if fit.score < best.score + _HOPELESS or fit.rss < _HOPELESS_FACTOR * best.rss
    )
    return [fit for fit in near if fit.doubt <= best.doubt][:_MOST_STARTS]
