"""Stretches of rows that a fit misses by too little for any one row, or any sample, to show it."""

import numpy as np

from thalweg.aliases import Array, Indices
from thalweg.fitting.search.sampling import along_main_column
from thalweg.fitting.search.terrain import Terrain
from thalweg.formula.graph.operations import evaluate

# Stretches of 4 to 1,024 rows are summed. A longer one has enough rows in a sample.
_HALVINGS = 9
# The highest chi-square of noise is about twice the logarithm of the rows. A stretch must pass it by this.
_MARGIN = 12.0
# A fit to a sample is a little off everywhere, so each sum is measured from the mean of so many around it.
_AROUND = 17
# A term that was fitted to the noise of a sample may itself stand out among all rows, beside what it missed.
_MOST_STRETCHES = 3


def missed_stretches(terrain: Terrain, point: Array) -> list[Indices]:
    """The runs of neighbours whose residuals add up to more than noise could, with the rows on each side."""
    residual = terrain.observed - evaluate(terrain.model.result, {terrain.model.x: point})
    order = along_main_column(terrain)
    residual = (residual if terrain.weights is None else residual * terrain.weights)[order]
    missed = []
    for _ in range(_MOST_STRETCHES):
        if (stretch := _worst_stretch(residual)) is None:
            break
        missed.append(order[stretch])
        residual[stretch] = 0.0
    return missed


def _worst_stretch(residual: Array) -> slice | None:
    sums = residual / np.sqrt(residual @ residual / len(residual))
    highest, stretch = 2 * np.log(len(sums)) + _MARGIN, None
    for half in 2 ** np.arange(1, _HALVINGS + 1):
        sums = sums[:-1:2] + sums[1::2]
        if len(sums) < _AROUND:
            break
        excess = sums - np.convolve(sums, np.full(_AROUND, 1 / _AROUND), "same")
        chi_squares = (excess[:-1] + excess[1:]) ** 2 / (2 * half * (1 - 2 / _AROUND))
        if chi_squares[first := chi_squares.argmax()] > highest:
            highest, stretch = chi_squares[first], slice(max(first - 2, 0) * half, (first + 4) * half)
    return stretch
