"""A table that has been read, and its stored form."""

import json
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.tabular.names import CONSTANTS, key, keys_of

# The stored form: this prefix, JSON of the given length, then each usable column as little-endian float64.
_PREFIX = struct.Struct("<8sII")
_MAGIC = b"THALWEGT"
_VERSION = 1


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    header: str
    values: Array | None
    problem: str | None  # why there are no values, with row and column
    is_text: bool
    aliases: list[str]  # the keys of its header under other code pages


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    rows: int
    warnings: list[str]
    doubtful_options: list[str]  # those of `read_table` that the file did not settle

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def listing(self) -> str:
        return ", ".join(self.names[:30]) + ", ..." * (len(self.columns) > 30)

    def describe(self) -> list[dict[str, Any]]:
        return [
            {"name": c.name, "header": c.header, "numeric": c.values is not None, "problem": c.problem}
            for c in self.columns
        ]

    def data_for(self, names: Iterable[str]) -> dict[str, Array]:
        """The values of those of a formula's names that are columns, under the formula's own spelling."""
        found = {name: column for name in names if (column := self._find(name))}
        data = {}
        for name, column in found.items():
            # A formula with both E and e means the column and the constant, whatever the header's case.
            if name in CONSTANTS and (column.is_text or list(found.values()).count(column) > 1):
                continue
            if column.values is None:
                raise InputError(f"the formula uses {name!r}, but in {column.problem}")
            data[name] = np.array(column.values, dtype=np.float64)
        return data

    def _find(self, name: str) -> Column | None:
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

    def to_bytes(self) -> bytes:
        columns = [[c.name, c.header, c.problem, c.is_text, c.aliases] for c in self.columns]
        remarks = {"warnings": self.warnings, "doubtful_options": self.doubtful_options}
        head = json.dumps({"rows": self.rows, **remarks, "columns": columns}).encode()
        arrays = (c.values.astype("<f8").tobytes() for c in self.columns if c.values is not None)
        return b"".join([_PREFIX.pack(_MAGIC, _VERSION, len(head)), head, *arrays])

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Table":
        magic, version, length = _PREFIX.unpack_from(stored)
        if magic != _MAGIC or version > _VERSION:
            raise ValueError("this table was not stored by this or an earlier release of Thalweg")
        offset = _PREFIX.size + length
        head = json.loads(bytes(stored[_PREFIX.size : offset]))
        columns = []
        for name, header, problem, is_text, aliases in head["columns"]:
            values = None if problem else np.frombuffer(stored, "<f8", head["rows"], offset)
            offset += 0 if values is None else values.nbytes
            columns.append(Column(name, header, values, problem, is_text, aliases))
        return cls(columns, head["rows"], head["warnings"], head.get("doubtful_options", []))
