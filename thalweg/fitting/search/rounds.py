"""The search: draw, descend, and draw parts of the best fits again until nothing more is gained."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.clues import Clues
from thalweg.fitting.search.descent import Descent
from thalweg.fitting.search.dice import Dice
from thalweg.fitting.search.draws import draw
from thalweg.fitting.search.outline import Outline
from thalweg.fitting.search.sampling import sample_rows
from thalweg.fitting.search.surface import SpentError, Surface
from thalweg.fitting.search.terrain import Terrain


def find_starts(terrain: Terrain, spend: Callable[[int], bool], seed: int = 0) -> list[Array]:
    """Whole parameter vectors, best first, each near the bottom of a different basin."""
    rng = np.random.default_rng(seed)
    found: list[tuple[float, Array]] = []
    with np.errstate(all="ignore"), suppress(SpentError):
        count = len(terrain.observed)
        wide = Surface(terrain, sample_rows(terrain.observed, np.arange(count), 20_000, rng), spend)
        rows = sample_rows(wide.observed, np.arange(wide.rows), 256, rng)
        surface = Surface(wide.terrain, rows, spend)
        outline, clues = Outline(surface), Clues(surface, rows, wide.observed)
        centre = np.where(terrain.lower == terrain.upper, terrain.lower, terrain.start)
        unknown = frozenset(int(e) for e in surface.nonlinear if np.isnan(centre[e]))
        size = 100 * len(unknown) + 1
        for _ in range(2):
            drawn = draw(outline, clues, Dice(rng, size), np.tile(centre, (size, 1)), unknown)
            points, rss = surface.screen(drawn)
            descent = Descent(surface, points[rss.argsort()[:16]])
            descent.advance(20)
            found += [(s, p) for s, p in zip(descent.rss, descent.points, strict=True) if np.isfinite(s)]
    return [point for _, point in sorted(found, key=lambda pair: pair[0])[:1]]
