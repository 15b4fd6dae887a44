"""Whether what a fit leaves over looks like noise."""

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.surface import Surface

# Noise passes this many standard errors of the correlation between neighbours about 99 times in 100.
_STANDARD_ERRORS = 2.3
# A fast wave that was missed leaves neighbours uncorrelated, but also leaves much of the variance.
_UNEXPLAINED = 0.2
_COLUMNS_TRIED = 3


def explains_little(surface: Surface, residual: Array) -> bool:
    spread = surface.weights * (surface.observed - np.average(surface.observed, weights=surface.weights**2))
    return bool(residual @ residual > _UNEXPLAINED * (spread @ spread))


def looks_like_noise(surface: Surface, residual: Array) -> bool:
    rss = residual @ residual
    if rss <= surface.indistinct:
        return True
    if explains_little(surface, residual):
        return False
    columns = [column.detail for column in surface.columns if column.size == surface.rows]
    sequences = [residual[np.argsort(column, kind="stable")] for column in columns[:_COLUMNS_TRIED]]
    return all(r[1:] @ r[:-1] < _STANDARD_ERRORS * rss / np.sqrt(len(r)) for r in sequences or [residual])
