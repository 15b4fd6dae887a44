"""Whether what a fit leaves over looks like noise."""

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.spectrum import has_line
from thalweg.fitting.search.surface import Surface

# Noise passes this many standard errors of the correlation between neighbours about 99 times in 100.
_STANDARD_ERRORS = 2.3
# Normal noise never reaches this many standard deviations, but a narrow peak that was missed does.
_STANDS_OUT = 6.5
# A search can lower chi-square by some tens by fitting noise alone.
_SIGNIFICANT = 60.0
_COLUMNS_TRIED = 3


def explains_little(surface: Surface, residual: Array) -> bool:
    """Whether the fit is hardly better than a constant."""
    spread = surface.weights * (surface.observed - np.average(surface.observed, weights=surface.weights**2))
    return bool(surface.freedom * np.log((spread @ spread) / (residual @ residual)) < _SIGNIFICANT)


def looks_like_noise(surface: Surface, residual: Array, has_waves: bool) -> bool:
    rss = residual @ residual
    if not np.isfinite(rss):
        return False
    if rss <= surface.indistinct:
        return True
    if explains_little(surface, residual) or (residual**2).max() > _STANDS_OUT**2 * rss / surface.rows:
        return False
    # Rows that were chosen for standing out are no fair sample of the noise.
    residual = residual[surface.fair]
    columns = [c.values[surface.fair] for c in surface.columns.values() if len(c.values) == surface.rows]
    limit = _STANDARD_ERRORS * (residual @ residual) / np.sqrt(len(residual))
    for column in columns[:_COLUMNS_TRIED] or [np.arange(len(residual), dtype=float)]:
        ordered = residual[np.argsort(column, kind="stable")]
        # A fast wave that was missed leaves neighbours uncorrelated.
        if ordered[1:] @ ordered[:-1] > limit or (has_waves and has_line(column, residual)):
            return False
    return True
