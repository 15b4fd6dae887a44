"""Draws for the unknown side of a sum or a product, once the other side is known."""

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.aims import Aim, argument_aim
from thalweg.fitting.search.clues import Clues
from thalweg.fitting.search.column import Column
from thalweg.fitting.search.dice import Dice

COMPARISONS = frozenset({"less", "less_equal", "equal", "not_equal", "maximum", "minimum", "extreme"})


def multiplier(dice: Dice, clues: Clues, aim: Aim, factor: Array, column: Column | None) -> Array:
    """The number by which to multiply a `factor` with rows, which was made from this `column` of data."""
    if aim.kind == "angle":
        frequency: Array = aim.unit * _turning(dice, clues, column) / np.ptp(factor, axis=1, keepdims=True)
        return frequency
    size = dice.small_entry(factor / aim.value)
    if aim.kind == "swing":
        change = (dice.entry(factor) - dice.entry(factor)) / dice.entry(aim.value)
        size = dice.either(0.35, np.where(change == 0, size, np.copysign(change, size)), size)
    return 1 / size


def _turning(dice: Dice, clues: Clues, column: Column | None) -> Array:
    """The change of an angle across the rows."""
    peaks, chances = clues.turns(column)
    peak, other = (peaks[np.searchsorted(chances.cumsum()[:-1], dice.uniform(0, 1))] for _ in range(2))
    # Where one wave modulates another, their frequencies are the middle of two peaks and the gap between.
    mixed = dice.either(0.7, np.abs(peak - other), (peak + other) / 2)
    peak = dice.either(0.3, np.where(peak == other, peak, mixed), peak)
    # The peak may be a harmonic, as of sin(w*t)**2, and the peaks of a short record are shifted.
    peak = dice.either(0.7, peak, peak / np.floor(dice.magnitude(2, 4))) + dice.uniform(-1, 1) ** 3
    most = min(column.most_turning if column else np.inf, np.pi * clues.rows)
    blind = dice.either(0.7, dice.magnitude(0.5, most), dice.uniform(0, most))
    return dice.either(0.55, peak, blind) * dice.sign(0.8)


def other_term(dice: Dice, clues: Clues, name: str, term: Array, has_rows: bool, aim: Aim | None) -> Aim:
    """What to add to a known `term`, or compare it with. `has_rows` is said of the side that is sought."""
    if name == "logaddexp":
        bend = argument_aim(name, dice, None)
        return bend._replace(offset=dice.entry(term)) if has_rows else Aim(dice.entry(term) + bend.value)
    if aim and aim.kind != "level" and has_rows:
        return aim
    if aim and aim.offset is not None and not has_rows:
        offset = dice.fitted(aim.offset, term.shape[1])
        if aim.kind == "angle":
            return Aim(dice.either(0.5, offset, offset - dice.entry(term)))
        return Aim(dice.either(0.8, _among(dice, clues, offset - term), _beyond(dice, -term)))
    drawn = _matching(dice, clues, name, term, has_rows)
    if aim and name in ("add", "subtract"):
        exact = (dice.fitted(aim.value, term.shape[1]) if term.shape[1] > 1 else aim.value) - term
        drawn = dice.either(0.3, exact if has_rows else dice.entry(exact), drawn)
    return Aim(drawn)


def _matching(dice: Dice, clues: Clues, name: str, term: Array, has_rows: bool) -> Array:
    """A term of a like size, or one that cancels the known term, as the t0 of t - t0 does."""
    compared, subtracted = name in COMPARISONS, name == "subtract"
    alike = term * dice.magnitude(0.02, 50) * dice.sign(0.3 if subtracted else 0.8)
    cancelling = term if compared else -term
    if term.shape[1] == 1 and compared and has_rows:
        return dice.either(0.8, term, alike)  # the two sides cross at some row
    if term.shape[1] == 1 and (compared or subtracted):
        return dice.either(0.5, alike, cancelling * dice.uniform(0, 1))
    if term.shape[1] == 1 or has_rows:
        return alike
    place = dice.either(0.9 if compared else 0.7, _among(dice, clues, cancelling), _beyond(dice, cancelling))
    return dice.either(0.85 if compared or subtracted else 0.25, place, dice.small_entry(alike))


def _among(dice: Dice, clues: Clues, column: Array) -> Array:
    """A value near the column's at a row, which is often one that stands out."""
    share, width = dice.uniform(0, 1), column.shape[1]
    here = dice.at(
        column, np.searchsorted(clues.row_chances, share) if width == clues.rows else share * width
    )
    gaps = np.abs(column - here)
    gap = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    return here + np.where(np.isfinite(gap), gap, 0.0) * dice.uniform(-1, 1)


def _beyond(dice: Dice, column: Array) -> Array:
    low, high = column.min(axis=1, keepdims=True), column.max(axis=1, keepdims=True)
    distance = (high - low) * dice.magnitude(0.003, 5)
    return dice.either(0.5, low - distance, high + distance)
