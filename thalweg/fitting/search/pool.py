"""The best fits found so far on one sample, each with a curve of its own."""

from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.doubts import Doubts
from thalweg.fitting.search.outline import Outline
from thalweg.fitting.search.surface import Solved

_KEPT = 8
# Two curves are one if their distance, squared, is under this share of the variance of one row.
_SAME_CURVE = 0.25


class Fit(NamedTuple):
    point: Array
    rss: float
    residual: Array
    doubt: float
    score: float  # chi-square up to a constant, with the doubt
    twins: list[Array]  # the points that drew the same curve


class Pool:
    def __init__(self, outline: Outline) -> None:
        self._surface, self._doubts = outline.surface, Doubts(outline)
        self.fits: list[Fit] = []

    def add(self, solved: Solved) -> None:
        surface = self._surface
        solved = solved.pick(np.isfinite(solved.rss))
        if not len(solved.rss):
            return
        doubts = self._doubts(solved.points)
        scores = surface.freedom * np.log(solved.rss + surface.indistinct) + doubts
        new = zip(solved.points, solved.rss, solved.residual, doubts, scores, strict=True)
        fits = [*self.fits, *(Fit(*parts, twins=[]) for parts in new)]
        fits.sort(key=lambda fit: fit.score)
        kept: list[Fit] = []
        while fits and len(kept) < _KEPT:
            best, *fits = fits
            kept.append(best)
            same = [surface.same_curve(fit.residual, best.residual, _SAME_CURVE) for fit in fits]
            for fit in (fit for fit, twin in zip(fits, same, strict=True) if twin):
                best.twins.extend([fit.point, *fit.twins] if fit.doubt <= best.doubt else [])
            fits = [fit for fit, twin in zip(fits, same, strict=True) if not twin]
        self.fits = kept
