"""What the part of the data that is not yet explained says about where to look."""

from functools import cached_property

import numpy as np

from thalweg.aliases import Array, Indices
from thalweg.fitting.search.spectrum import most_turning, strongest_turns
from thalweg.fitting.search.surface import Surface
from thalweg.formula.graph.nodes import Node


class Clues:
    """`signal` has an entry for each row of the wide sample, of which the surface has these `rows`."""

    def __init__(self, surface: Surface, rows: Indices, signal: Array) -> None:
        self.rows = len(rows)
        self._surface, self._rows, self._signal = surface, rows, signal
        self._turns: dict[Node, tuple[Array, Array, float]] = {}

    @cached_property
    def row_chances(self) -> Array:
        """Cumulative. Half is spread evenly, and half goes to the rows that stand out."""
        signal = self._signal[self._rows]
        excess = (signal - np.median(signal)) ** 2
        chances: Array = np.cumsum(excess + (excess.mean() or 1.0))
        return chances / float(chances[-1])

    def turns(self, column: Node | None) -> tuple[Array, Array, float]:
        """Likely changes of an angle across a column, their chances, and the most that the rows resolve."""
        values = self._surface.columns.get(column) if column else None
        if (
            column is None
            or values is None
            or len(values) != len(self._signal)
            or not 0 < np.ptp(values) < np.inf
        ):
            return np.array([np.pi]), np.ones(1), np.pi * self._surface.rows
        if column not in self._turns:
            turns, chances = strongest_turns(values, self._signal)
            share = np.ptp(column.detail) / np.ptp(values)
            self._turns[column] = turns * share, chances, most_turning(column.detail, values)
        return self._turns[column]
