"""A text split into cells, with the shape of every line that is not empty."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from thalweg.tabular.finding.lines import CHUNK_BYTES, Lines
from thalweg.tabular.finding.shapes import EMPTY, NUMBER, Shape, kind_of
from thalweg.tabular.finding.splitting import Dialect, split
from thalweg.tabular.memo import Memo
from thalweg.tabular.records import SEPARATOR

_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_NUMERALS = b"0123456789+-.,eE"
_BLANK = -1
_FIRST_WINDOW, _LARGEST_WINDOW = 64, 2**16


class Grid:
    """A `place` counts the lines that are not empty, from 0. `rows[place]` is the line's row in the file."""

    def __init__(self, raw: Lines, dialect: Dialect, missing: Sequence[str] = ()) -> None:
        self.raw, self.dialect = raw, dialect
        self.open_quotes: dict[int, int] = {}  # the column, by row
        self._kinds: list[str] = []
        self._id_of_kinds: dict[str, int] = {}
        self._shapes = Memo[int, Shape](lambda number: Shape(self._kinds[number]))
        self._kind_of_cell = Memo[bytes, str](lambda cell: kind_of(cell.decode()))
        self._id_of_line = Memo[bytes, int](self._identify)
        codes = b"|".join(re.escape(code.encode()) for code in missing)
        coded = re.compile(rb"(?<![^\0\n])(?:%b)(?=[\0\n])" % codes)
        chunks, rows, ids = [], bytearray(), bytearray()  # These grow in place.
        for chunk, first, after in zip(raw.chunks, raw.first_rows, raw.first_rows[1:], strict=False):
            quotes: dict[int, int] = {}
            cells = split(bytes(chunk), dialect, quotes)
            chunks.append(coded.sub(b"NA", cells) if codes else cells)
            self.open_quotes |= {first + line: column for line, column in quotes.items()}
            found = self._ids_in(chunks[-1], after - first, in_bulk=len(chunks) > 1)
            filled = np.flatnonzero(found != _BLANK)
            rows += (filled + first).astype(np.int32).tobytes()
            ids += found[filled].tobytes()
        self.split = Lines(chunks, raw.first_rows[0])
        self.rows, self._ids = np.frombuffer(rows, np.int32), np.frombuffer(ids, np.int32)
        # Where an empty line follows every line, it parts nothing.
        steps = np.diff(self.rows[:_LARGEST_WINDOW])
        self._spacing = 2 if len(steps) > 1 and steps.min() == 2 else 1

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, place: int) -> int:
        return int(self.rows[place])

    def place_of(self, row: int) -> int:
        """That of the first line from this row on that is not empty."""
        return int(np.searchsorted(self.rows, np.int32(min(row, self.raw.last_row + 1))))

    def shape(self, place: int) -> Shape:
        return self._shapes[int(self._ids[place])]

    def cells(self, place: int) -> list[str]:
        return self.cells_in(self.row(place))

    def cells_in(self, row: int) -> list[str]:
        return [cell.strip() for cell in self.split[row].split(SEPARATOR.decode())]

    def text(self, place: int) -> str:
        return self.raw[self.row(place)]

    def follows_blank(self, place: int) -> bool:
        """The further lines of a quoted cell leave a gap in the rows too, but end with a quote."""
        row = self.row(place)
        return (
            place > 0 and row - self.row(place - 1) > self._spacing and self.raw[row - 1].count('"') % 2 == 0
        )

    def where(self, test: Callable[[Shape], object], start: int, end: int) -> NDArray[np.bool_]:
        """`test` of each line, which is called once for each different shape."""
        found = np.empty(max(0, end - start), bool)
        for at in range(start, end, _LARGEST_WINDOW):
            ids = self._ids[at : min(end, at + _LARGEST_WINDOW)]
            part = found[at - start : at - start + len(ids)]
            if len(ids) <= _FIRST_WINDOW:
                numbers = ids.tolist()
                passed = {number: bool(test(self._shapes[number])) for number in set(numbers)}
                part[:] = [passed[number] for number in numbers]
            else:
                distinct = ids[:1] if (ids == ids[0]).all() else np.unique(ids)
                part[:] = np.isin(ids, [number for number in distinct.tolist() if test(self._shapes[number])])
        return found

    def first(self, test: Callable[[Shape], object], start: int, end: int, *, or_gap: bool = False) -> int:
        """The first line that passes `test`, or that follows an empty one; `end` if there is none."""
        window = _FIRST_WINDOW
        while start < end and not test(self.shape(start)):
            stop = min(end, start + window)
            found = self.where(test, start, stop)
            if or_gap:
                found |= self.rows[start:stop] - self.rows[start - 1 : stop - 1] > self._spacing
            if found.any():
                return start + int(found.argmax())
            start, window = stop, min(4 * window, _LARGEST_WINDOW)
        return min(start, end)

    def _ids_in(self, chunk: bytes, count: int, *, in_bulk: bool) -> NDArray[np.int32]:
        if in_bulk and len(chunk) > CHUNK_BYTES // 8:
            number = self._id_of_line[chunk[: chunk.index(b"\n")].translate(_ONES)]
            kinds = "" if number == _BLANK else self._kinds[number]
            if set(kinds) == {NUMBER} and _is_full_of_numerals(chunk, len(kinds), count):
                return np.full(count, number, np.int32)
        # With every digit made a 1, most lines have been seen before.
        lines = chunk.translate(_ONES).split(b"\n")
        return np.fromiter(map(self._id_of_line.__getitem__, lines), np.int32, count)

    def _identify(self, line: bytes) -> int:
        kinds = "".join(map(self._kind_of_cell.__getitem__, line.split(SEPARATOR)))
        if not kinds.strip(EMPTY):
            return _BLANK
        if kinds not in self._id_of_kinds:
            self._id_of_kinds[kinds] = len(self._kinds)
            self._kinds.append(kinds)
        return self._id_of_kinds[kinds]


def _is_full_of_numerals(chunk: bytes, width: int, count: int) -> bool:
    if chunk.translate(None, _NUMERALS) != (SEPARATOR * (width - 1) + b"\n") * count:
        return False
    # Each cell must end in a digit or a point: then none is empty, and no line is a rule.
    codes = np.frombuffer(chunk, np.uint8)
    before = codes[:-1]
    return not ((codes[1:] <= ord("\n")) & ((before < ord(".")) | (before > ord("9")))).any()
