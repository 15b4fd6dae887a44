"""A table's stored form: a prefix, JSON of the given length, then each column's blocks of bytes.

The JSON gives the size of every block, so one column can be found without reading the others.
"""

import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from thalweg.tabular.column import Column, Gaps
from thalweg.tabular.labels import Labels

_PREFIX = struct.Struct("<8sII")
_MAGIC = b"THALWEGT"
_VERSION = 2
_PLAIN_FIELDS = ("name", "header", "problem", "is_text", "aliases")
_LATER_FIELDS = ("kind", "origin")
# Each block starts at a multiple of this, so that numbers can be used where they lie.
_ALIGNMENT = 8


def pack(head: dict[str, Any], columns: list[Column]) -> bytes:
    entries, pieces = [], []
    for column in columns:
        blocks = dict(_blocks(column))
        entry = {field: getattr(column, field) for field in (*_PLAIN_FIELDS, *_LATER_FIELDS)}
        if column.gaps is not None:
            entry["gaps"] = [column.gaps.place, column.gaps.first]
        entries.append(entry | {"blocks": {name: len(block) for name, block in blocks.items()}})
        for block in blocks.values():
            pieces += [block, bytes(-len(block) % _ALIGNMENT)]
    text = json.dumps(head | {"columns": entries}).encode()
    text += b" " * (-len(text) % _ALIGNMENT)
    return b"".join([_PREFIX.pack(_MAGIC, _VERSION, len(text)), text, *pieces])


def _blocks(column: Column) -> Iterator[tuple[str, bytes]]:
    if column.values is not None:
        yield "values", column.values.astype("<f8").tobytes()
    if column.gaps is not None:
        yield "gap_lines", column.gaps.lines.astype("<i4").tobytes()
    if column.labels is not None:
        yield "codes", column.labels.codes.astype("<i4").tobytes()
        yield "levels", bytes(column.labels.lines)


def unpack(stored: bytes) -> tuple[dict[str, Any], list[Column]]:
    magic, version, length = _PREFIX.unpack_from(stored)
    if magic != _MAGIC or version > _VERSION:
        raise ValueError("this table was not stored by this or an earlier release of Thalweg")
    offset = _PREFIX.size + length
    head = json.loads(bytes(stored[_PREFIX.size : offset]))
    columns = []
    for listed in head.pop("columns"):
        entry = _from_first_version(listed, head["rows"]) if version == 1 else listed
        blocks = {}
        for name, size in entry["blocks"].items():
            blocks[name] = memoryview(stored)[offset : offset + size]
            offset += size + -size % _ALIGNMENT
        columns.append(_column(entry, blocks, outdated=version == 1))
    return head, columns


def _from_first_version(fields: list[Any], rows: int) -> dict[str, Any]:
    """It had the plain fields as a list, and values only for a column with no problem."""
    entry = dict(zip(_PLAIN_FIELDS, fields, strict=True))
    return entry | {"blocks": {} if entry["problem"] else {"values": 8 * rows}}


def _column(entry: dict[str, Any], blocks: dict[str, memoryview], *, outdated: bool) -> Column:
    values = gaps = labels = None
    if "values" in blocks:
        values = np.frombuffer(blocks["values"], "<f8")
    if "gaps" in entry:
        place, first = entry["gaps"]
        gaps = Gaps(place, first, np.frombuffer(blocks["gap_lines"], "<i4"))
    if "codes" in blocks:
        labels = Labels(np.frombuffer(blocks["codes"], "<i4"), blocks["levels"])
    plain = {field: entry[field] for field in (*_PLAIN_FIELDS, *_LATER_FIELDS) if field in entry}
    return Column(**plain, values=values, gaps=gaps, labels=labels, outdated=outdated)
