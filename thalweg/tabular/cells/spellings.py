"""Cells that differ as text but not as float64: the samples 1.1 and 1.10, or times in nanoseconds."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.tabular.body import Body
from thalweg.tabular.finding.choice import Found
from thalweg.tabular.labels import MOST_LEVELS, few_levels
from thalweg.tabular.records import SEPARATOR, cell_at, pieces_of, shown

Sums = NDArray[np.uint8]

# From here on, different whole numbers can be read as one.
EXACT_INTEGERS = 2.0**53
# Nobody names two groups 1 and 1.0.
_IDLE = re.compile(r"^\+|[.,]0*$")
_MOST_COMPARED = 20
_NEWLINE = ord("\n")


class Spellings:
    """A large table's numbers were never kept as text, so cells are compared by the sums of their bytes."""

    def __init__(self, found: Found, body: Body) -> None:
        self._grid, self._body = found.block.grid, body
        self._sums_of_rows: Sums | None = None

    def twins(self, column: int, values: Array) -> str | None:
        """Two cells that are one number, in a column that could name groups."""
        levels = few_levels(values)
        if levels is None or len(levels) == len(values):
            return None
        sums, cell = self._sums(column), self._cell_of(column)
        if sums.min() == sums.max():
            return None
        examples = np.full(len(levels), -1)
        seen: set[tuple[int, int]] = set()
        for start in range(0, len(values), MOST_LEVELS):
            part = values[start : start + MOST_LEVELS]
            codes = np.searchsorted(levels, part)
            new = np.flatnonzero(examples[codes] < 0)[::-1]
            examples[codes[new]] = start + new
            odd = np.flatnonzero((sums[start : start + len(part)] != sums[examples[codes]]) & (part == part))
            for at in odd[np.unique(256 * codes[odd] + sums[start + odd], return_index=True)[1]].tolist():
                if (pair := (int(codes[at]), int(sums[start + at]))) in seen:
                    continue
                one, other = cell(int(examples[codes[at]])), cell(start + at)
                if _IDLE.sub("", one) != _IDLE.sub("", other):
                    return f"{shown(one)} and {shown(other)}"
                seen.add(pair)
                if len(seen) > _MOST_COMPARED:
                    return None
        return None

    def rounded(self, column: int, values: Array) -> str | None:
        """One of the first cells, if it is a whole number that lost digits."""
        cell = self._cell_of(column)
        for at in np.flatnonzero(np.abs(values[:_MOST_COMPARED]) >= EXACT_INTEGERS).tolist():
            digits = cell(at).lstrip("+-")
            if digits.isdecimal() and digits.lstrip("0") != f"{abs(values[at]):.0f}":
                return shown(cell(at))
        return None

    def _cell_of(self, column: int) -> Callable[[int], str]:
        if column in self._body.readings:
            return lambda at: self._grid.cells_in(int(self._body.rows[at]))[column]
        return lambda at: cell_at(self._body.texts[column], at)

    def _sums(self, column: int) -> Sums:
        if column not in self._body.readings:
            pieces = (piece.encode() + b"\n" for piece in pieces_of(self._body.texts[column]))
            return np.concatenate([_sums_in(piece, 1)[:, 0] for piece in pieces])
        if self._sums_of_rows is None:
            width, done = max(self._body.readings) + 1, 0
            self._sums_of_rows = np.empty((len(self._body.rows), width), np.uint8)
            for rows, chunk in self._grid.split.select(self._body.rows):
                self._sums_of_rows[done : done + len(rows)] = _sums_in(chunk, width)
                done += len(rows)
        return self._sums_of_rows[:, column]


def _sums_in(lines: bytes, width: int) -> Sums:
    """Those of the first `width` cells of each line."""
    codes = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero((codes == _NEWLINE) | (codes == SEPARATOR[0]))
    sums = np.diff(np.cumsum(codes, dtype=np.uint8)[ends], prepend=np.uint8(0)) - codes[ends]
    firsts = np.concatenate([[0], np.flatnonzero(codes[ends] == _NEWLINE)[:-1] + 1])
    found: Sums = sums.take(firsts[:, None] + np.arange(width), mode="clip")
    return found
