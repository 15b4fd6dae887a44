"""What a robust fit must know of the noise before it can tell an outlier."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thalweg.aliases import Array
from thalweg.fitting.losses import Loss
from thalweg.fitting.misfit import Misfit
from thalweg.fitting.observations import Observations

# The median size of a normal error, in standard deviations.
_MEDIAN_ERROR = 0.6744897501960817
# Residuals this many times their rounding error are never outliers, even where most rows fit exactly.
_CLEAR_OF_NOISE = 1e4
# A spike stands so many deviations from the median of a window of so many rows (Hampel's filter).
_SPIKE, _WINDOW = 5.0, 7


def estimated_scale(squares: Misfit, loss: Loss, x: Array) -> float:
    """From the median residual, leaving out as many of the smallest as the parameters could have zeroed."""
    here = squares.residuals.at(x)
    if not here.is_finite:
        return 1.0 / np.finfo(float).eps ** 8
    sizes = np.sort(np.abs(squares.rows.values(x)))
    median = float(np.median(sizes[min(len(x), len(sizes)) - 1 :]))
    floor = _CLEAR_OF_NOISE * here.noise / math.sqrt(len(sizes))
    return max(loss.tuning * median / _MEDIAN_ERROR, floor) or 1.0


def weights_without_spikes(observations: Observations) -> Array | None:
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
