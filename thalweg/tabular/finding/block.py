"""A block of lines with one shape, and how much it looks like the table that a file is about."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.headers import Head
from thalweg.tabular.finding.shapes import Shape

# A list of settings or results has a word before each number, and may be longer than the table.
_WEIGHT_OF_SETTINGS = 0.05
_WEIGHT_OF_NAMED_ROWS = 0.5
_WEIGHT_WITHOUT_NAMES = 0.7
_COLUMNS_THAT_COUNT = 4


@dataclass(eq=False)
class Block:
    """`first`, `last` and the lists hold places in the grid."""

    grid: Grid
    shape: Shape  # of its usual row
    head: Head
    last: int
    is_firm: bool = True  # whether it has a header, which is not one of a list of settings
    last_sure: int | None = None  # if it is a rectangle under a firm header: only statistics leave that
    skipped: list[int] = field(default_factory=list)  # repeated headers and rules among the rows
    breaks: list[int] = field(default_factory=list)  # rows at which another run may start
    statistics: range = range(0)
    fault: str | None = None
    is_cut_short: bool = False  # by the limit on the search

    @property
    def first(self) -> int:
        return self.head.first

    @property
    def length(self) -> int:
        return self.last + 1 - self.first

    def is_data(self) -> NDArray[np.bool_]:
        """For each line from the first to the last."""
        admits = self.shape.admits
        found = self.grid.where(lambda line: not line.is_comment or admits(line), self.first, self.last + 1)
        found[[place - self.first for place in self.skipped if self.first <= place <= self.last]] = False
        return found

    def rows(self) -> NDArray[np.int32]:
        return self.grid.rows[self.first : self.last + 1][self.is_data()]

    @property
    def share_of_values(self) -> float:
        return self.shape.values.bit_count() / self.shape.filled

    @property
    def is_settings(self) -> bool:
        shape = self.shape
        if shape.is_labelled:
            is_assigned = any(cell.endswith(("=", ":")) for cell in self.grid.cells(self.first)[:2])
            return not self.head.names or shape.values.bit_count() < 2 or is_assigned
        return not self.head.names and self.share_of_values < 0.5  # prose that starts with a number

    @property
    def standing(self) -> float:
        weight = _WEIGHT_OF_NAMED_ROWS if self.shape.is_labelled else 1.0
        if self.is_settings:
            weight = _WEIGHT_OF_SETTINGS
        if not self.head.names:
            weight *= _WEIGHT_WITHOUT_NAMES
        # A single line may be anything.
        return weight * (self.length - 0.9) * min(self.shape.values.bit_count(), _COLUMNS_THAT_COUNT)
