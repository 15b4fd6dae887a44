"""A table that has been read, and the view of it that a model takes."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.tabular.column import Column, Rows
from thalweg.tabular.names import CONSTANTS, key, keys_of


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    rows: int
    warnings: list[str]
    doubtful_options: list[str]  # those of `read_table` that the file did not settle
    tables: list[dict[str, Any]] = field(default_factory=list)  # all that were found, and which was read
    preview: dict[str, Any] | None = None  # the lines around the top and the end of the one that was read

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def listing(self) -> str:
        return ", ".join(self.names[:30]) + ", ..." * (len(self.columns) > 30)

    def describe(self) -> list[dict[str, Any]]:
        return [column.describe() for column in self.columns]

    def data_for(
        self,
        names: Iterable[str],
        rows: Rows | None = None,
        *,
        allow_gaps: bool = False,
        texts: Collection[str] = (),
    ) -> dict[str, Array]:
        """The values of those of a formula's names that are columns, under the formula's own spelling."""
        found = {name: column for name in names if (column := self.find(name))}
        data = {}
        for name, column in found.items():
            # A formula with both E and e means the column and the constant, whatever the header's case.
            if name in CONSTANTS and (column.is_text or list(found.values()).count(column) > 1):
                continue
            data[name] = (column.for_formula if name in texts else column.numbers)(
                name, rows, allow_gaps=allow_gaps
            )
        return data

    def header_of(self, name: str) -> str:
        """The file's words for a formula's name, such as `Time (s)` for `time_s`. Other text stays."""
        with suppress(InputError):
            if name.isidentifier() and (column := self.find(name)):
                return column.title if column.origin else column.header or name
        return name

    def origin_of(self, name: str) -> str | None:
        with suppress(InputError):
            if column := self.find(name):
                return column.origin
        return None

    def find(self, name: str) -> Column | None:
        by_name, by_header = self._index
        matches = by_name.get(key(name)) or by_header.get(key(name), [])
        exact = [column for column in matches if column.name == name]
        if len(matches) > 1 and not exact:
            choices = " or ".join(column.name for column in matches[:10])
            raise InputError(f"{name!r} could mean more than one column: write {choices}")
        return next(iter(exact or matches), None)

    @cached_property
    def _index(self) -> tuple[dict[str, list[Column]], dict[str, list[Column]]]:
        by_name: dict[str, list[Column]] = {}
        by_header: dict[str, list[Column]] = {}
        for column in self.columns:
            by_name.setdefault(key(column.name), []).append(column)
            for other in (*keys_of(column.header), *column.aliases):
                by_header.setdefault(other, []).append(column)
        return by_name, by_header


@dataclass(frozen=True, eq=False)
class TableColumns:
    """A table, or some of its rows, as `thalweg.fitting.Columns`."""

    table: Table
    rows: Rows | None = None
    allow_gaps: bool = True  # Only the table can say which row of the file a gap is in.

    @property
    def names(self) -> list[str]:
        return self.table.names

    def find(self, name: str) -> str | None:
        column = self.table.find(name)
        return None if column is None or (name in CONSTANTS and column.is_text) else column.name

    def values(self, column: str) -> Array:
        found = self.table.find(column)
        assert found is not None
        return found.numbers(column, self.rows, allow_gaps=self.allow_gaps)

    def values_or_labels(self, column: str) -> Array:
        found = self.table.find(column)
        assert found is not None
        return found.for_formula(column, self.rows, allow_gaps=self.allow_gaps)
