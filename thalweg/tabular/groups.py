"""The rows of a table or of inline data, split by the values of one column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.errors import InputError, unknown_name
from thalweg.tabular.cells.spellings import EXACT_INTEGERS
from thalweg.tabular.column import Column, Rows
from thalweg.tabular.labels import MOST_LEVELS, NO_LABEL, Labels, read_labels
from thalweg.tabular.table import Table

# Rows with no label are a group of their own, as in SQL and R, so that they stay in sight.
UNLABELLED = "(missing)"
_LONGEST_LABEL = 1000
# A refusal that so many groups share is taken for the problem's own. Trying each takes a millisecond or two.
_MOST_TRIED = 400
# A mistake with a place in the formula seldom depends on the rows, though an index can.
_TRIED_FOR_TEXT = 3

Built = TypeVar("Built")


@dataclass(frozen=True, eq=False)
class Groups:
    """Each label's rows, counted from 0, with the labels in order of first appearance."""

    by: str
    rows: dict[str, Rows]
    total: int
    inline: bool  # whether `by` is in the data, and not in the table

    def rows_of(self, group: str) -> Rows:
        if group not in self.rows:
            raise InputError(unknown_name("group", group, self.rows), "group")
        return self.rows[group]

    def part(self, value: Any, rows: Rows) -> Any:
        """What a group sees of a list or array: its own entries if there is one for each row, or else all."""
        if isinstance(value, np.ndarray):
            return value[rows] if value.shape[:1] == (self.total,) else value
        if isinstance(value, list) and len(value) == self.total:
            return [value[row] for row in rows.tolist()]
        return value

    def first_sound(self, build: Callable[[str], Built]) -> Built:
        """What `build` makes of some group. If it refuses them all, the fault is not in one group's rows."""
        labels, refusals = list(self.rows), {}
        largest = max(labels, key=lambda label: len(self.rows[label]))
        for label in dict.fromkeys([largest, *labels[:: -(-len(labels) // _MOST_TRIED)]]):
            try:
                return build(label)
            except InputError as error:
                refusals[label] = error
            if len(refusals) == _TRIED_FOR_TEXT and all(error.column for error in refusals.values()):
                break
        refusal = refusals[largest]
        if refusal.column is not None or len(labels) == 1:
            raise refusal
        if all(error.message == refusal.message for error in refusals.values()):
            raise refusal._in_context(after=" (in each group)")
        others = "no other" if len(refusals) == len(labels) else f"none of {len(refusals) - 1} others"
        raise refusal._in_context(after=f" (in group {largest[:60]!r}, and {others} can be used either)")

    def check(self, *, is_model: bool, missing: str | None) -> None:
        """Refuse a column that was hardly meant to split the rows, and gaps in it if those are refused."""
        if self.rows.keys() == {UNLABELLED}:
            raise InputError(f"{self.by!r} is missing in every row: choose another column", "by")
        alone = [label for label, rows in self.rows.items() if len(rows) == 1]
        # An objective may well be solved for each named row, but nobody fits a curve to one point.
        if len(alone) > max(1, self.total / 2) and (is_model or any(map(_is_fraction, alone))):
            raise InputError(
                f"{self.by!r} has {len(self.rows):,} different values in {self.total:,} rows, so most groups "
                "would be a single row: choose a column that has one value for each curve",
                "by",
            )
        if UNLABELLED in self.rows and (missing or ("drop" if is_model else "refuse")) == "refuse":
            rows = self.rows[UNLABELLED]
            raise InputError(
                f"{self.by!r} is missing in {len(rows):,} of the rows, first in row {rows[0] + 1:,} of the "
                f'data: fill it in, or set "missing": "drop" to keep such rows apart as {UNLABELLED}',
                "by",
            )


# A worker takes one group after another from the same table, and must not sort all its rows for each.
_SPLIT: "WeakKeyDictionary[Column, dict[str, Rows]]" = WeakKeyDictionary()


def find_groups(by: str, data: Mapping[str, Any], table: Table | None) -> Groups:
    """Inline data hide a column of the same name, as they do in a formula."""
    try:
        if by in data:
            rows = _split_cells(by, data[by])
            total = sum(map(len, rows.values()))
            if table is not None and table.rows != total:
                raise InputError(f"{by!r} has {total:,} entries, but the table has {table.rows:,} rows")
            return Groups(by, rows, total, inline=True)
        column = None if table is None else table.find(by)
        if table is None or column is None:
            raise InputError(unknown_name("column", by, [*data, *(table.names if table else ())]))
        if column.twins:
            raise InputError(
                f"{by!r} has the cells {column.twins}, which are the same number: "
                "write them alike, or if they name different groups, put a letter before each"
            )
        if column not in _SPLIT:
            values = None if column.kind != "number" and column.labels else column.values
            _SPLIT[column] = _split_labels(column.text()) if values is None else _split_numbers(values)
        return Groups(by, _SPLIT[column], table.rows, inline=False)
    except InputError as error:
        raise error._under("by") from None


def number_label(value: float) -> str:
    """As people write it: 1, and not 1.0."""
    return str(int(value)) if value.is_integer() and abs(value) < EXACT_INTEGERS else repr(value)


def _is_fraction(label: str) -> bool:
    try:
        return not float(label).is_integer()
    except ValueError:
        return False


def _split_cells(by: str, cells: Any) -> dict[str, Rows]:
    if isinstance(cells, np.ndarray):
        cells = cells.tolist() if cells.dtype.kind not in "Mm" else cells.astype(str).tolist()
    if not isinstance(cells, list) or not cells or isinstance(cells[0], list):
        raise InputError(f"{by!r} must be a list with a label or a number for each row")
    labels = read_labels(map(cell_label, cells))
    if labels is None:
        raise _too_many()
    return _split_labels(labels)


def cell_label(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, Real) and not isinstance(cell, int):
        return number_label(float(cell))
    # These two are what pandas prints for a missing label and a missing date.
    return "" if cell is None or (text := str(cell)) in ("<NA>", "NaT") else text


def _split_labels(labels: Labels) -> dict[str, Rows]:
    if max(map(len, labels.levels), default=0) > _LONGEST_LABEL:
        raise InputError(f"a group's label may have at most {_LONGEST_LABEL:,} characters")
    # Where the label is written out too, the two are one group.
    code = labels.levels.index(UNLABELLED) if UNLABELLED in labels.levels else len(labels.levels)
    return _split(np.where(labels.codes == NO_LABEL, code, labels.codes), [*labels.levels, UNLABELLED])


def _split_numbers(values: Array) -> dict[str, Rows]:
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) > MOST_LEVELS:
        raise _too_many()
    if (np.abs(levels) >= EXACT_INTEGERS).any():
        raise InputError("numbers of 16 digits or more cannot be told apart: put a letter before each")
    return _split(codes, [UNLABELLED if level != level else number_label(level) for level in levels.tolist()])


def _split(codes: NDArray[np.integer[Any]], levels: Sequence[str]) -> dict[str, Rows]:
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {levels[codes[rows[0]]]: rows for rows in sorted(parts, key=lambda rows: int(rows[0]))}


def _too_many() -> InputError:
    return InputError(
        f"the column has over {MOST_LEVELS:,} different values: choose one that names the curves"
    )
