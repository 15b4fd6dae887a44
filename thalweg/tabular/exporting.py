"""A table's cells as JSON and CSV, a block of rows at a time."""

from collections.abc import Iterator
from typing import Any

import orjson

from thalweg.errors import InputError, unknown_name
from thalweg.tabular.column import Column
from thalweg.tabular.labels import NO_LABEL
from thalweg.tabular.table import Table

_CELLS_PER_BLOCK = 1 << 16


class Cells:
    """The first rows of some columns. Missing is None, and text is its place in `levels` or else itself."""

    def __init__(self, table: Table, names: list[str] | None, limit: int | None, *, labels: bool) -> None:
        if names is None:
            self._columns = [c for c in table.columns if c.values is not None or c.labels is not None]
        else:
            self._columns = list(dict.fromkeys(_named(table, name) for name in names))
        self._rows = min(table.rows, limit or table.rows)
        self._labels = labels

    @property
    def names(self) -> list[str]:
        return [column.name for column in self._columns]

    def as_json(self) -> Iterator[bytes]:
        yield b"{"
        for index, column in enumerate(self._columns):
            yield b"," * bool(index) + orjson.dumps(column.name) + b":["
            for rows in self._stretches(_CELLS_PER_BLOCK):
                yield b"," * bool(rows.start) + orjson.dumps(self._cells(column, rows))[1:-1]
            yield b"]"
        yield b"}\n"

    def blocks_of_rows(self) -> Iterator[Iterator[tuple[Any, ...]]]:
        for rows in self._stretches(_CELLS_PER_BLOCK // (len(self._columns) + 1)):
            yield zip(*(self._cells(column, rows) for column in self._columns), strict=True)

    def _stretches(self, length: int) -> Iterator[slice]:
        return (slice(start, min(start + length, self._rows)) for start in range(0, self._rows, length))

    def _cells(self, column: Column, rows: slice) -> list[Any]:
        if column.values is not None:
            return [None if value != value else value for value in column.values[rows].tolist()]
        text = column.text()
        shown = text.levels if self._labels else range(len(text.levels))
        return [None if code == NO_LABEL else shown[code] for code in text.codes[rows].tolist()]


def _named(table: Table, name: str) -> Column:
    try:
        column = table.find(name)
        if column is None:
            raise InputError(unknown_name("column", name, table.names))
        if column.values is None:
            column.text()
    except InputError as error:
        raise error._under("columns") from None
    return column
