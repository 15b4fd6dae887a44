"""A table's stored form: a prefix, JSON of the given length, then each column's blocks of bytes.

The JSON gives the size of every block, so a column's cells are fetched only when they are first used.
"""

import json
import struct
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.tabular.column import Column, Gaps, Spoiled
from thalweg.tabular.labels import Labels

# From an offset and a size to those bytes of the stored form.
Fetch = Callable[[int, int], memoryview]

_PREFIX = struct.Struct("<8sII")
_MAGIC = b"THALWEGT"
_VERSION = 2
_FIRST_FIELDS = ("name", "header", "problem", "is_text", "aliases")
_PLAIN_FIELDS = [
    f.name for f in fields(Column) if f.name not in ("values", "gaps", "labels", "spoiled", "outdated")
]
# Each block starts at a multiple of this, so that numbers can be used where they lie.
_ALIGNMENT = 8
_TYPES = {
    "values": "<f8",
    "gap_lines": "<i4",
    "spoiled": "<f8",
    "spoiled_lines": "<i4",
    "codes": "<i4",
    "levels": "u1",
}


def pieces(head: dict[str, Any], columns: list[Column]) -> Iterator[bytes | memoryview]:
    """The stored form, with no more than one block copied at a time."""
    entries = []
    for column in columns:
        entry = {field: getattr(column, field) for field in _PLAIN_FIELDS}
        if column.gaps is not None:
            entry["gaps"] = [column.gaps.place, column.gaps.first]
        sizes = {name: len(block) * np.dtype(_TYPES[name]).itemsize for name, block in _blocks(column)}
        entries.append(entry | {"blocks": sizes})
    text = json.dumps(head | {"columns": entries}).encode()
    text += b" " * (-len(text) % _ALIGNMENT)
    yield _PREFIX.pack(_MAGIC, _VERSION, len(text)) + text
    for column in columns:
        for name, block in _blocks(column):
            content = np.ascontiguousarray(block, _TYPES[name]).view(np.uint8).data
            yield content
            yield bytes(-len(content) % _ALIGNMENT)


def _blocks(column: Column) -> Iterator[tuple[str, NDArray[Any]]]:
    if column.values is not None:
        yield "values", column.values
    if column.gaps is not None:
        yield "gap_lines", column.gaps.lines
    if column.spoiled is not None:
        yield "spoiled", column.spoiled.values
        yield "spoiled_lines", column.spoiled.lines
    if column.labels is not None:
        yield "codes", column.labels.codes
        yield "levels", np.frombuffer(column.labels.lines, np.uint8)


def unpack(fetch: Fetch, most_rows: int | None = None) -> tuple[dict[str, Any], list[Column]]:
    """With `most_rows`, the table is cut down to its first rows."""
    magic, version, length = _PREFIX.unpack(fetch(0, _PREFIX.size))
    if magic != _MAGIC or version > _VERSION:
        raise ValueError("this table was not stored by this or an earlier release of Thalweg")
    head = json.loads(bytes(fetch(_PREFIX.size, length)))
    offset, rows = _PREFIX.size + length, min(head["rows"], most_rows or head["rows"])
    columns: list[Column] = []
    for listed in head.pop("columns"):
        entry = _from_first_version(listed, head["rows"]) if version == 1 else listed
        places = {}
        for name, size in entry["blocks"].items():
            wanted = size if name == "levels" else min(size, rows * np.dtype(_TYPES[name]).itemsize)
            places[name] = offset, wanted
            offset += size + -size % _ALIGNMENT
        columns.append(_StoredColumn(entry | {"outdated": version == 1}, places, fetch))
    return head | {"rows": rows}, columns


def _from_first_version(listed: list[Any], rows: int) -> dict[str, Any]:
    """It had the plain fields as a list, and values only for a column with no problem."""
    entry = dict(zip(_FIRST_FIELDS, listed, strict=True))
    return entry | {"blocks": {} if entry["problem"] else {"values": 8 * rows}}


class _StoredColumn(Column):
    """A column that fetches its cells when they are first asked for, and then keeps them."""

    _places: dict[str, tuple[int, int]]
    _fetch: Fetch
    _gap_words: list[str] | None
    _kept: dict[str, Any]

    def __init__(self, entry: dict[str, Any], places: dict[str, tuple[int, int]], fetch: Fetch) -> None:
        # The class is frozen. A field that was not stored has its default.
        vars(self).update({field: entry[field] for field in (*_PLAIN_FIELDS, "outdated") if field in entry})
        vars(self).update(_places=places, _fetch=fetch, _gap_words=entry.get("gaps"), _kept={})

    def _block(self, name: str) -> NDArray[Any]:
        if name not in self._kept:
            self._kept[name] = np.frombuffer(self._fetch(*self._places[name]), _TYPES[name])
        block: NDArray[Any] = self._kept[name]
        return block

    @property
    def values(self) -> Array | None:
        return self._block("values") if "values" in self._places else None

    @property
    def gaps(self) -> Gaps | None:
        if self._gap_words is None:
            return None
        place, first = self._gap_words
        return Gaps(place, first, self._block("gap_lines"))

    @property
    def labels(self) -> Labels | None:
        if "codes" in self._places and "labels" not in self._kept:
            self._kept["labels"] = Labels(self._block("codes"), self._block("levels").data)
        return self._kept.get("labels")

    @property
    def spoiled(self) -> Spoiled | None:
        if "spoiled" not in self._places:
            return None
        return Spoiled(self._block("spoiled"), self._block("spoiled_lines"))
