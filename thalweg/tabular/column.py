"""One column of a table that has been read."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.formula.labelled import Labelled
from thalweg.tabular.labels import MOST_LEVELS, NO_LABEL, Labels

Rows = NDArray[np.intp]
Kind = Literal["number", "text", "boolean", "date", "duration"]

# A description is part of every list of datasets. This is room for the wells of the largest plates.
_MOST_DESCRIBED_LEVEL_BYTES = 2**15
_UPLOAD_AGAIN = "an earlier release stored this dataset without {}: upload the file again"
# How the first stored form worded a missing cell, for which it kept none of the column.
_OLD_GAP_ENDINGS = ("fill it in, or delete the row", "fill in a value, or delete the row")


@dataclass(frozen=True, eq=False)
class Gaps:
    """The missing cells of a column of numbers."""

    place: str  # such as "column 2 ('y')"
    first: str  # what is wrong with the first one
    lines: NDArray[np.int32]  # the row of each in the file


@dataclass(frozen=True, eq=False)
class Spoiled:
    """A column of numbers with bad cells, for the groups of rows that have none."""

    values: Array  # NaN where a cell is missing, and infinite where it is bad
    lines: NDArray[np.int32]  # the row in the file of each that is not finite

    def in_rows(self, column: "Column", rows: Rows, refusal: str, allow_gaps: bool) -> Array:
        values = self.values[rows].astype(np.float64)
        wrong = np.isinf(values) if allow_gaps else ~np.isfinite(values)
        if not wrong.any():
            return values
        index = rows[wrong.argmax()]
        line, labels = self.lines[np.count_nonzero(~np.isfinite(self.values[:index]))], column.labels
        code = NO_LABEL if labels is None else labels.codes[index]
        cell = "the cell" if labels is None or code == NO_LABEL else f"{labels.levels[code]!r:.40}"
        fault = "the value is missing" if np.isnan(self.values[index]) else f"{cell} is not a usable number"
        place = f"row {line}, column {column.header or column.name!r}"
        raise InputError(f"{refusal}{place}: {fault}; correct it, or delete the row")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    header: str
    values: Array | None  # NaN where a cell is missing
    problem: str | None  # why there are no values, with row and column
    is_text: bool
    aliases: list[str]  # the keys of its header under other code pages
    gaps: Gaps | None = None
    labels: Labels | None = None  # in place of values, or beside those that are not written as numbers
    outdated: bool = False  # stored when neither gaps nor labels were kept
    spoiled: Spoiled | None = None  # in place of values
    kind: Kind = "number"  # what the values stand for; a column without values is described as text
    origin: str | None = None  # the moment, in ISO form, from which dates count days
    twins: str | None = None  # two cells that differ but are one number, such as 1.1 and 1.10

    @property
    def title(self) -> str:
        """For an axis. The web page reads the origin from it, to mark the axis with dates."""
        return (self.header or self.name) + f" (days since {self.origin})" * bool(self.origin)

    def describe(self) -> dict[str, Any]:
        numeric, missing, levels = self.values is not None, None, None
        if numeric:
            missing = 0 if self.gaps is None else len(self.gaps.lines)
        elif self.labels is not None:
            missing = int(np.count_nonzero(self.labels.codes == NO_LABEL))
            levels = self.labels.levels if len(self.labels.lines) <= _MOST_DESCRIBED_LEVEL_BYTES else None
        return {
            "name": self.name,
            "header": self.header,
            "numeric": numeric,
            "problem": self.problem,
            "kind": self.kind if numeric else "text",
            "origin": self.origin,
            "missing": missing,
            "levels": levels,
        }

    def numbers(self, spelled: str, rows: Rows | None = None, *, allow_gaps: bool = False) -> Array:
        """A copy of the values in `rows`, or in all, for a formula that calls the column `spelled`."""
        refusal = f"the formula uses {spelled!r}, but in "
        if self.spoiled is not None and rows is not None:
            return self.spoiled.in_rows(self, rows, refusal, allow_gaps)
        if self.values is None:
            lost = self.outdated and not self.is_text and str(self.problem).endswith(_OLD_GAP_ENDINGS)
            remedy = f" ({_UPLOAD_AGAIN.format('the columns that have gaps')})" if lost else ""
            raise InputError(f"{refusal}{self.problem}{remedy}")
        values = (self.values if rows is None else self.values[rows]).astype(np.float64)
        if self.gaps is not None and not allow_gaps and (absent := np.isnan(values)).any():
            index = absent.argmax() if rows is None else rows[absent.argmax()]
            earlier = np.count_nonzero(np.isnan(self.values[:index]))
            fault = "the value is missing; fill it in, or delete the row" if earlier else self.gaps.first
            raise InputError(
                f"{refusal}row {self.gaps.lines[earlier]}, {self.gaps.place}: {fault}, "
                'or leave such rows out with "missing": "drop"'
            )
        # As the type bool, a formula takes them for conditions.
        return values.astype(bool) if self.kind == "boolean" and not np.isnan(values).any() else values

    def for_formula(self, spelled: str, rows: Rows | None = None, *, allow_gaps: bool = False) -> Array:
        """Its numbers, or else its labels, which a formula can compare with text."""
        if self.values is not None or self.labels is None or not self.labels.levels:
            return self.numbers(spelled, rows, allow_gaps=allow_gaps)
        codes = self.labels.codes if rows is None else self.labels.codes[rows]
        if not allow_gaps and (absent := codes == NO_LABEL).any():
            row = 1 + (absent.argmax() if rows is None else rows[absent.argmax()])
            raise InputError(
                f"the formula uses {spelled!r}, which is text and is missing in row {row:,} of the data: "
                'fill it in, or leave such rows out with "missing": "drop"'
            )
        return Labelled.of_codes(codes, self.labels.levels, None if self.is_text else self.problem)

    def text(self) -> Labels:
        """The labels of a column that has no values."""
        if self.labels is not None:
            return self.labels
        if self.outdated:
            raise InputError(_UPLOAD_AGAIN.format(f"the cells of {self.name!r}"))
        raise InputError(f"{self.name!r} has over {MOST_LEVELS:,} different labels, which were not kept")
