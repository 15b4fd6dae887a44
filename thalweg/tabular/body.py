"""A table's rows, gathered into columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from thalweg.errors import InputError
from thalweg.tabular.cells.numbers import Reading, is_missing, proves_mark
from thalweg.tabular.cells.plain import parse_with_gaps
from thalweg.tabular.finding.choice import Found
from thalweg.tabular.finding.shapes import EMPTY, NUMBER, VALUES, kind_of
from thalweg.tabular.records import SEPARATOR, shown

MAX_COLUMNS = 16_384  # as in Excel

_ALL_BUT_ENDS = bytes(set(range(256)) - set(SEPARATOR + b"\n"))
_TO_COMMAS = bytes.maketrans(SEPARATOR + b"\n,", b",,.")
# Rows may leave out their last cells, but a few bytes must not stand for a grid of gigabytes.
_FREE_CELLS = 2**22
_MOST_SET_ASIDE = 20  # columns of text, each of which costs a pass over the file


class RaggedRowError(InputError):
    """A row has too few or too many cells."""


@dataclass
class Body:
    """Each column is a text with a line for each row, unless it is among the `readings` already."""

    headers: list[str]
    rows: NDArray[np.int32]
    texts: list[str]
    readings: dict[int, Reading] = field(default_factory=dict)
    mark: str | None = None  # the decimal mark of those


def read_body(found: Found, decimal: str | None) -> Body:
    headers, rows = list(found.block.head.names), found.rows
    shape, grid = found.block.shape, found.block.grid
    headers += [""] * ((len(shape.kinds.rstrip(EMPTY)) if headers else shape.width) - len(headers))
    _check_size(len(headers), len(rows), sum(map(len, grid.split.chunks)))
    _refuse_open_quotes(found)
    if body := _read_plain(found, headers, decimal):
        return body
    columns = [bytearray() for _ in headers]
    for some, chunk in grid.split.select(rows):
        for piece in _at_full_width(found, headers, some, chunk):
            cells = piece.replace(b"\n", SEPARATOR).split(SEPARATOR)
            for index, column in enumerate(columns):
                column += b"\n".join(cells[index : -1 : len(headers)])
                column += b"\n"
    return Body(headers, rows, _decoded(columns))


def _decoded(columns: list[bytearray]) -> list[str]:
    """Each is let go as soon as it is done."""
    columns.reverse()
    return [str(memoryview(columns.pop())[:-1], "utf-8") for _ in range(len(columns))]


def read_sideways(found: Found) -> Body:
    """Each line is a column. Its `rows` are the file's columns."""
    block, grid = found.block, found.block.grid
    above = [] if block.head.place is None else [block.head.place, *block.head.units]
    _check_size(len(above) + len(found.rows), 0, 0)
    _refuse_open_quotes(found)
    rows = [*map(grid.row, above), *found.rows.tolist()]
    start = block.shape.value_columns[0]
    # The names stand before the first column in which any line has a number.
    start = min(_first_value(grid.cells_in(row)[:start], start) for row in found.rows.tolist())
    if block.shape.is_labelled:
        start = max(start, 1)
    headers, texts, lengths = [], [], []
    for row in rows:
        cells = grid.cells_in(row)
        headers.append(next(filter(None, cells[:start]), ""))
        texts.append("\n".join(cells[start:]).rstrip("\n"))
        lengths.append(texts[-1].count("\n") + 1)
    count = max(lengths)
    if grid.dialect.is_spaced and min(lengths) < count:
        row = rows[lengths.index(min(lengths))]
        raise InputError(
            f"row {row} has {min(lengths)} of {count} values, and spaces do not show which is empty"
        )
    _check_size(len(headers), count, sum(map(len, texts)))
    texts = [text + "\n" * (count - length) for text, length in zip(texts, lengths, strict=True)]
    return Body(headers, np.arange(start + 1, start + count + 1, dtype=np.int32), texts)


def _first_value(cells: list[str], default: int) -> int:
    return next((index for index, cell in enumerate(cells) if kind_of(cell) in VALUES), default)


def _check_size(width: int, rows: int, size: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(
            f"the table has {width:,} columns, over the limit of {MAX_COLUMNS:,}; "
            "if it lies on its side, set the option transpose"
        )
    if width * rows > _FREE_CELLS + size:
        raise InputError(
            f"the table has {width:,} columns, but most rows stop far short: delete those unused"
        )


def _refuse_open_quotes(found: Found) -> None:
    quotes = found.block.grid.open_quotes
    if quotes and len(rows := found.rows[np.isin(found.rows, list(quotes))]):
        raise InputError(
            f'row {rows[0]}, column {quotes[rows[0]]}: a quote (") opens here and takes in the rows below; '
            "close it or remove it"
        )


def _read_plain(found: Found, headers: list[str], decimal: str | None) -> Body | None:
    """The usual large file, whose numbers are never taken apart. None unless all are plain and certain."""
    grid, width = found.block.grid, len(headers)
    numeric = [index for index, kind in enumerate(found.block.shape.kinds) if kind == NUMBER]
    others = sorted(set(range(width)) - set(numeric))
    if not numeric or len(others) > _MOST_SET_ASIDE:
        return None
    texts = [bytearray() for _ in headers]
    mark, is_certain = decimal, decimal is not None
    values, done = np.empty((len(numeric), len(found.rows))), 0
    for some, lines in grid.split.select(found.rows):
        is_usual = not others and found.block.shape.width == width
        for chunk in [lines] if is_usual else _at_full_width(found, headers, some, lines):
            cells = _set_aside(chunk, others, texts) if others else chunk
            mark = mark or ("." if b"." in cells else "," if b"," in cells else None)
            ends = cells.translate(None, b"0123456789+-eENAan" + (mark or "").encode())
            count = len(ends) // len(numeric)
            if ends.translate(None, SEPARATOR + b"\n") or (is_usual and ends != _ends(width, len(some))):
                return None
            if mark and not is_certain:
                is_certain = mark == "." and found.has_points
                is_certain = is_certain or proves_mark(cells.replace(SEPARATOR, b"\n").decode(), mark)
            numbers = parse_with_gaps(cells.translate(_TO_COMMAS)[:-1], len(ends))
            if numbers is None or np.isinf(numbers).any():
                return None
            values[:, done : done + count] = numbers.reshape(count, -1).T
            done += count
    readings = dict(zip(numeric, map(Reading, values), strict=True))
    for index, column in zip(numeric, values, strict=True):
        if (absent := np.isnan(column)).any():
            readings[index].note_gap(grid.cells_in(int(found.rows[absent.argmax()]))[index])
        if absent.all() or (mark and not is_certain):
            return None
    return Body(headers, found.rows, _decoded(texts), readings, mark)


def _set_aside(chunk: bytes, others: list[int], texts: list[bytearray]) -> bytes:
    """Move these columns' cells to their texts, and give the rest."""
    codes = np.frombuffer(chunk, np.uint8)
    lengths = np.diff(np.flatnonzero((codes == SEPARATOR[0]) | (codes == ord("\n"))), prepend=-1)
    owners = np.zeros(len(texts), np.uint8)
    owners[others] = range(1, len(others) + 1)
    owner = np.repeat(np.tile(owners, len(lengths) // len(texts)), lengths)
    for number, index in enumerate(others, 1):
        texts[index] += codes[owner == number].tobytes().replace(SEPARATOR, b"\n")
    return bytes(codes[owner == 0].data)


def _ends(width: int, count: int) -> bytes:
    return (SEPARATOR * (width - 1) + b"\n") * count


def _at_full_width(
    found: Found, headers: list[str], rows: NDArray[np.int32], chunk: bytes
) -> Iterator[bytes]:
    """Trailing cells may be absent if they are text, and surplus if they are empty."""
    shape, width = found.block.shape, len(headers)
    if shape.width == width - 1 and not found.block.grid.dialect.is_spaced:
        longer = chunk.replace(b"\n", SEPARATOR + b"\n")
        chunk = longer if longer.translate(None, _ALL_BUT_ENDS) == _ends(width, len(rows)) else chunk
    elif shape.width == width + 1:
        shorter = chunk.replace(SEPARATOR + b"\n", b"\n")
        chunk = shorter if len(shorter) == len(chunk) - len(rows) else chunk
    if chunk.translate(None, _ALL_BUT_ENDS) == _ends(width, len(rows)):
        yield chunk
        return
    lines: list[bytes] = []
    needed, is_spaced = shape.needed, found.block.grid.dialect.is_spaced
    for row, line in zip(rows.tolist(), chunk.split(b"\n"), strict=False):
        count = line.count(SEPARATOR) + 1
        if needed <= count <= width and (count == width or not is_spaced):
            lines.append(line + SEPARATOR * (width - count))
        else:
            lines.append("\0".join(_fitted(found, headers, row, line.decode().split("\0"))).encode())
        if len(lines) * width > _FREE_CELLS // 16:
            yield b"\n".join([*lines, b""])
            lines.clear()
    if lines:
        yield b"\n".join([*lines, b""])


def _fitted(found: Found, headers: list[str], row: int, cells: list[str]) -> list[str]:
    shape, width = found.block.shape, len(headers)
    if found.block.grid.dialect.is_spaced:
        is_placed = len(cells) >= shape.needed and all(
            kind_of(cells[index]) in VALUES or is_missing(cells[index]) for index in shape.value_columns
        )
        if len(cells) < width and not is_placed:
            raise RaggedRowError(
                f"row {row} has {len(cells)} of {width} cells, and spaces do not show which is empty: "
                "fill it in, or delete the row"
            )
        if len(cells) > width > shape.needed and is_placed and kind_of(cells[width - 1]) not in VALUES:
            return [*cells[: width - 1], " ".join(cells[width - 1 :])]  # a remark of several words
    if len(cells) < shape.needed:
        absent = next(index for index in shape.value_columns if index >= len(cells))
        raise RaggedRowError(
            f"row {row} has {len(cells)} of {width} cells, so none for column {absent + 1} "
            f"({shown(headers[absent])}): fill it in, or delete the row"
        )
    if surplus := [cell for cell in cells[width:] if cell.strip()]:
        raise RaggedRowError(
            f"row {row} has {len(cells)} cells, but the table has {width} columns: "
            f"remove {shown(surplus[0])} from column {cells.index(surplus[0], width) + 1}, "
            "or put quotes around a cell that holds the delimiter"
        )
    return cells[:width] + [""] * (width - len(cells))
