"""The frequencies at which a signal swings along a column."""

import numpy as np

from thalweg.aliases import Array

# Points of the spectrum for each cycle across the column, so that one falls near the top of each peak.
_OVERSAMPLING = 6
_LONGEST_TRANSFORM = 1 << 20
_PEAKS = 8
# Rows resolve a frequency if this share of the steps between them are under half a cycle.
_FINE_STEPS = 0.1


def _fine_step(values: Array) -> float:
    """The step between neighbours that sets the Nyquist limit: the spacing itself, if rows are even."""
    steps = np.diff(np.unique(values))
    return float(np.sort(steps)[int(_FINE_STEPS * len(steps))]) if len(steps) else 0.0


def most_turning(sample: Array, column: Array) -> float:
    """The change of an angle across a sample of a column, at the column's Nyquist limit."""
    return float(np.pi * np.ptp(sample) / (_fine_step(column) or np.inf))


def strongest_turns(column: Array, signal: Array) -> tuple[Array, Array]:
    """The highest peaks of the periodogram, in radians across the whole column, and a chance for each."""
    span = np.ptp(column)
    place = (column - column.min()) / span
    steps = span / _fine_step(column)
    # Uneven rows are moved to a grid that is fine enough for the highest frequency.
    length = min(_LONGEST_TRANSFORM, 1 << int(np.ceil(np.log2(2 * _OVERSAMPLING * steps))))
    cells = length // _OVERSAMPLING
    centred = place - place.mean()
    level = signal - signal.mean() - centred * (centred @ signal) / (centred @ centred)
    power = np.abs(np.fft.rfft(np.bincount(np.rint(place * cells).astype(np.intp), level), length)) ** 2
    power = power[: int(steps / 2 * length / cells) + 2]
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[np.argsort(-power[peaks], kind="stable")[:_PEAKS]]
    if not len(peaks):
        return np.array([np.pi]), np.ones(1)
    chances = np.sqrt(power[peaks])
    return 2 * np.pi * peaks * cells / length, chances / chances.sum()
