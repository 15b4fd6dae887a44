"""Traces and solutions as JSON, CSV and NPY, a block at a time."""

import io
from collections.abc import Iterator
from math import isfinite
from typing import Any

import numpy as np
import orjson

from thalweg.aliases import Array
from thalweg.analysis.text import entry_cells, numbers_as_csv
from thalweg.store.schema import TRACE_COLUMNS
from thalweg.store.solutions import Solution
from thalweg.store.traces import Trace

_BLOCK = 1 << 16
_PLOT_BUCKETS = 1000
_COLUMN_TYPES: dict[str, type] = {"iteration": np.int64, "evaluations": np.int64, "restart": np.bool_}


def trace_json(trace: Trace, after: int, limit: int) -> bytes:
    pieces, last = [], after
    for block in trace.blocks(after, limit):
        rows = [dict(zip(TRACE_COLUMNS, row, strict=True)) for row in _typed_rows(block, _COLUMN_TYPES)]
        pieces.append(orjson.dumps(rows)[1:-1])
        last = int(block[-1, 0])
    items = orjson.Fragment(b"[" + b",".join(pieces) + b"]")
    page = {"items": items, "next": last if last < trace.last_iteration else None, "attempt": trace.attempt}
    return orjson.dumps(page, option=orjson.OPT_APPEND_NEWLINE)


def trace_csv(trace: Trace, after: int, limit: int | None) -> Iterator[bytes]:
    yield ",".join(TRACE_COLUMNS).encode() + b"\n"
    for block in trace.blocks(after, limit):
        yield numbers_as_csv(_typed_rows(block, _COLUMN_TYPES | {"restart": np.int64}))


def _typed_rows(block: Array, types: dict[str, type]) -> Iterator[tuple[Any, ...]]:
    columns = (
        block[:, index].astype(types.get(name, float)).tolist() for index, name in enumerate(TRACE_COLUMNS)
    )
    return zip(*columns, strict=True)


def thinned(trace: Trace) -> Array:
    """A few thousand rows that draw the same picture: both ends and the extremes of each stretch."""
    width = trace.last_iteration // _PLOT_BUCKETS + 1
    kept = []
    for block in trace.blocks():
        for stretch in np.array_split(block, -(-len(block) // width)):
            extremes = {0, len(stretch) - 1, *stretch[:, 1:3].argmin(axis=0), *stretch[:, 1:3].argmax(axis=0)}
            kept.append(stretch[sorted(extremes)])
    return np.concatenate(kept)


def solution_json(solution: Solution) -> Iterator[bytes]:
    yield b'{"x":'
    yield from _json_array(solution.x)
    yield b',"variables":{'
    for index, (name, part) in enumerate(solution.variables()):
        yield (b"," if index else b"") + orjson.dumps(name) + b":"
        yield from _json_array(part) if part.ndim else [orjson.dumps(part.tolist())]
    yield b"}}\n"


def _json_array(values: Array) -> Iterator[bytes]:
    yield b"["
    rows = max(1, _BLOCK // values[0].size)
    for start in range(0, len(values), rows):
        yield (b"," if start else b"") + orjson.dumps(values[start : start + rows].tolist())[1:-1]
    yield b"]"


def solution_csv(solution: Solution) -> Iterator[bytes]:
    """Names are identifiers of the formula language, so none can be taken for a spreadsheet formula."""
    yield b"name,value\n"
    for name, part in solution.variables() if solution.shapes else [("x", solution.x)]:
        for start in range(0, part.size, _BLOCK):
            values = part.reshape(-1)[start : start + _BLOCK].tolist()
            labels = entry_cells(name, part.shape, start, start + len(values))
            cells = zip(labels, values, strict=True)
            yield "".join(f"{label},{value if isfinite(value) else ''}\n" for label, value in cells).encode()


def solution_npy(solution: Solution) -> Iterator[bytes]:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(solution.x))
    yield header.getvalue()
    for start in range(0, solution.x.size, _BLOCK):
        yield solution.x[start : start + _BLOCK].tobytes()
