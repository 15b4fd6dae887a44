"""What the part of the data that is not yet explained says about where to look."""

from functools import cached_property

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.column import Column
from thalweg.fitting.search.spectrum import strongest_turns


class Clues:
    """`signal` is on the sample's rows. `longer` is the same on the wide sample, or on all rows."""

    def __init__(self, signal: Array, longer: Array) -> None:
        self.rows = len(signal)
        self._signal, self._longer = signal, longer
        self._turns: dict[Column, tuple[Array, Array]] = {}

    @cached_property
    def row_chances(self) -> Array:
        """Cumulative. Half is spread evenly, and half goes to the rows that stand out."""
        excess = (self._signal - np.median(self._signal)) ** 2
        chances: Array = np.cumsum(excess + (excess.mean() or 1.0))
        return chances / float(chances[-1])

    def turns(self, column: Column | None) -> tuple[Array, Array]:
        """Likely changes of an angle across the sample of a column, and their chances."""
        if column is None:
            return np.array([np.pi]), np.ones(1)
        if column not in self._turns:
            values = column.wide if len(column.wide) == len(self._longer) else column.whole
            turns, chances = strongest_turns(values, self._longer)
            self._turns[column] = turns * np.ptp(column.values) / np.ptp(values), chances
        return self._turns[column]
