"""The frequencies at which a signal swings along a column."""

import numpy as np

from thalweg.aliases import Array

# Points of the spectrum for each cycle across the column, so that one falls near the top of each peak.
_OVERSAMPLING = 6
_LONGEST_TRANSFORM = 1 << 22
# Rows in tight clusters resolve frequencies that are too many to tell from noise.
_STEPS_A_ROW = 200
_PEAKS = 8
# Noise passes its expected highest power by this many times its mean about once in 100.
_LINE_MARGIN = 4.0
# Rows resolve a frequency if this share of the steps between them are under half a cycle.
_FINE_STEPS = 0.1


def fine_step(values: Array) -> float:
    """The step between neighbours that sets the Nyquist limit: the spacing itself, if rows are even."""
    steps = np.diff(np.unique(values))
    return float(np.sort(steps)[int(_FINE_STEPS * len(steps))]) if len(steps) else 0.0


def _periodogram(column: Array, signal: Array) -> tuple[Array, float]:
    """The power up to the Nyquist limit, and the step between its entries in radians across the column."""
    span = np.ptp(column)
    if not 0 < span < np.inf:
        return np.zeros(1), 0.0
    place = (column - column.min()) / span
    steps = min(span / fine_step(column), _STEPS_A_ROW * len(column), _LONGEST_TRANSFORM // 2)
    # Uneven rows are moved to a grid that is fine enough for the highest frequency.
    length = min(_LONGEST_TRANSFORM, 1 << int(np.ceil(np.log2(2 * _OVERSAMPLING * steps))))
    cells = max(length // _OVERSAMPLING, min(int(2 * steps), length // 2))
    centred = place - place.mean()
    level = signal - signal.mean() - centred * (centred @ signal) / (centred @ centred)
    power = np.abs(np.fft.rfft(np.bincount(np.rint(place * cells).astype(np.intp), level), length)) ** 2
    return power[: int(steps / 2 * length / cells) + 2], 2 * np.pi * cells / length


def has_line(column: Array, signal: Array) -> bool:
    """Whether one frequency is stronger than noise would make it."""
    power, _ = _periodogram(column, signal)
    return bool(power.max() > (np.log(len(power)) + _LINE_MARGIN) * (signal @ signal))


def strongest_turns(column: Array, signal: Array) -> tuple[Array, Array]:
    """The highest peaks of the periodogram, in radians across the whole column, and a chance for each."""
    power, step = _periodogram(column, signal)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[np.argsort(-power[peaks], kind="stable")[:_PEAKS]]
    if not len(peaks):
        return np.array([np.pi]), np.ones(1)
    chances = np.sqrt(power[peaks])
    return peaks.astype(float) * step, chances / chances.sum()
