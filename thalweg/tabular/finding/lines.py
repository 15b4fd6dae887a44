"""A text as chunks of whole lines, so that nothing is kept for each line."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from thalweg.errors import InputError

# Small enough to stay in the processor's cache, and to be split into cells in a few megabytes.
CHUNK_BYTES = 2**18
_LONGEST_LINE = 2**20
_CHUNKS_AT_HAND = 4
_NEWLINE = ord("\n")


class Lines:
    """Every chunk ends with a line end. Rows count from 1."""

    def __init__(self, chunks: Iterable[bytes | memoryview], first_row: int = 1) -> None:
        self.chunks = list(chunks)
        self.first_rows = [first_row]
        for chunk in self.chunks:
            count = np.count_nonzero(np.frombuffer(chunk, np.uint8) == _NEWLINE)
            self.first_rows.append(self.first_rows[-1] + int(count))
        self.last_row = self.first_rows[-1] - 1
        self._starts: dict[int, NDArray[np.intp]] = {}

    def __getitem__(self, row: int) -> str:
        index = bisect_right(self.first_rows, row) - 1
        starts, place = self._starts_in(index), row - self.first_rows[index]
        return str(self.chunks[index][starts[place] : starts[place + 1] - 1], "utf-8")

    def starting_at(self, row: int) -> Iterator[bytes]:
        """The chunks from this row on."""
        if row <= self.last_row:
            index = bisect_right(self.first_rows, row) - 1
            yield bytes(self.chunks[index][self._starts_in(index)[row - self.first_rows[index]] :])
            yield from map(bytes, self.chunks[index + 1 :])

    def select(self, rows: NDArray[np.int32]) -> Iterator[tuple[NDArray[np.int32], bytes]]:
        """These rows, which are in order, and their text, a chunk at a time."""
        cuts = np.searchsorted(rows, np.array(self.first_rows, rows.dtype))
        for index in map(int, np.flatnonzero(np.diff(cuts))):
            some, chunk = rows[cuts[index] : cuts[index + 1]], self.chunks[index]
            count = self.first_rows[index + 1] - self.first_rows[index]
            if len(some) == count:
                yield some, bytes(chunk)
                continue
            wanted = np.zeros(count, bool)
            wanted[some - self.first_rows[index]] = True
            kept = np.repeat(wanted, np.diff(self._starts_in(index)))
            yield some, np.frombuffer(chunk, np.uint8)[kept].tobytes()

    def _starts_in(self, index: int) -> NDArray[np.intp]:
        if index not in self._starts:
            if len(self._starts) == _CHUNKS_AT_HAND:
                del self._starts[next(iter(self._starts))]
            ends = np.flatnonzero(np.frombuffer(self.chunks[index], np.uint8) == _NEWLINE)
            self._starts[index] = np.concatenate([[0], ends + 1])
        return self._starts[index]


def chunks_of(text: bytes) -> Iterator[bytes | memoryview]:
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + CHUNK_BYTES) + 1 or len(text)
        last_line = max(start, text.rfind(b"\n", start, end - 1) + 1)
        if end - last_line > _LONGEST_LINE:
            row = text.count(b"\n", 0, last_line) + 1
            raise InputError(f"row {row} is over a million characters long: give each record a line")
        if text.find(b'"', start, end) >= 0 and text.count(b'"', start, end) % 2:
            end = _after_closing_quote(text, end)
        yield memoryview(text)[start:end] if text[end - 1] == _NEWLINE else text[start:end] + b"\n"
        start = end


def _after_closing_quote(text: bytes, end: int) -> int:
    """A quoted cell that spans lines stays in one chunk."""
    quotes = 0
    reach = end
    while reach := text.find(b"\n", (line := reach), end + CHUNK_BYTES // 16) + 1:
        quotes += text.count(b'"', line, reach)
        if quotes % 2:
            return reach
    return end
