"""Lines to cells. A chunk stays one string, with SEPARATOR between cells and no quotes or padding."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thalweg.tabular.cells.numbers import is_number
from thalweg.tabular.finding.alignment import split_at
from thalweg.tabular.records import GAPS, NONE, SEPARATOR, SPACES, between_gaps, words

# Fortran fills a field to its edge, and drops the E of an exponent that needs three digits.
TOUCHING = re.compile(rb"(\.\d++(?:[EeDd][-+]\d\d\d?|[-+]\d{3}(?![\d.]))?+)(?=[-+]\d*+\.\d)")
BARE_EXPONENT = re.compile(rb"(\.\d{3,}+)(?=[-+]\d{3}(?!\S))")
STAMP = re.compile(rb"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d\S*+(?: [AP]M)?)")

_BLANKS = bytes.maketrans(b"\t\x0b\x0c\x1c\x1d\x1e\x1f", b" " * 7)
_WIDE_BLANKS = re.compile(r"[^\S\n -~]")
_MOST_LINES_IN_A_CELL = 50


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    edges: tuple[int, ...] = ()  # of columns that are lined up with spaces
    # Between spaces: numbers that Fortran ran together, or a date and a time that are one cell.
    mend: Literal["fortran", "stamps"] | None = None

    @property
    def is_spaced(self) -> bool:
        return self.delimiter in (SPACES, GAPS)


def split(chunk: bytes, dialect: Dialect, open_quotes: dict[int, int]) -> bytes:
    """Line for line. `open_quotes` is given the line (from 0) and column of each quote that is left open."""
    if dialect.mend == "fortran":
        chunk = BARE_EXPONENT.sub(rb"\1E", TOUCHING.sub(rb"\1 ", chunk))
    elif dialect.mend == "stamps":
        chunk = STAMP.sub(rb'"\1"', chunk)
    if dialect.edges:
        return _joined(split_at(_lines(chunk), dialect.edges))
    if dialect.delimiter == GAPS:
        return _joined(map(between_gaps, _lines(chunk)))
    if dialect.delimiter == SPACES:
        return _at_spaces(chunk)
    delimiter = dialect.delimiter.encode()
    if b'"' in chunk and not _has_idle_quotes(chunk, delimiter):
        return _trimmed(_joined(_records(_lines(chunk), dialect.delimiter, open_quotes)))
    return _trimmed(chunk.replace(b'"', b"").replace(delimiter, SEPARATOR))


def _lines(chunk: bytes) -> list[str]:
    return chunk.decode().split("\n")[:-1]


def _joined(records: Iterator[list[str]]) -> bytes:
    return "\n".join(map(SEPARATOR.decode().join, records)).encode() + b"\n"


def _at_spaces(chunk: bytes) -> bytes:
    plain = chunk if chunk.isascii() else _WIDE_BLANKS.sub(" ", chunk.decode()).encode()
    plain = _single_spaced(plain.translate(_BLANKS), b"\n")
    if b'"' in plain and not _has_idle_quotes(plain, b" "):
        return _trimmed(_joined(map(words, _lines(chunk))))
    return plain.replace(b'"', b"").replace(b" ", SEPARATOR)


def _trimmed(chunk: bytes) -> bytes:
    if b"\t" in chunk or b"\x0c" in chunk:
        chunk = chunk.translate(_BLANKS)
    return _single_spaced(chunk, b"\n" + SEPARATOR) if b" " in chunk else chunk


def _single_spaced(chunk: bytes, ends: bytes) -> bytes:
    """Runs of spaces become one, or none beside any of `ends`."""
    codes = np.frombuffer(b"\n" + chunk, np.uint8)
    for before, neighbours in ((True, b" " + ends), (False, ends)):
        beside = codes[:-1] if before else codes[1:]
        needless = np.logical_or.reduce([beside == code for code in neighbours])
        needless &= (codes[1:] if before else codes[:-1]) == ord(" ")
        if needless.any():
            codes = codes[np.concatenate([[True], ~needless] if before else [~needless, [True]])]
    return codes[1:].tobytes()


def _has_idle_quotes(chunk: bytes, delimiter: bytes) -> bool:
    """Whether quotes stand only around cells that do not need them."""
    quoted = chunk.split(b'"')[1::2]
    inside = b"".join(quoted)
    opening = chunk.count(delimiter + b'"') + chunk.count(b'\n"') + chunk.startswith(b'"')
    return opening == len(quoted) and delimiter not in inside and b"\n" not in inside


def _records(lines: list[str], delimiter: str, open_quotes: dict[int, int]) -> Iterator[list[str]]:
    """A quoted cell may span lines, but a stray quote must not swallow the rows after it."""
    start = 0

    def rest() -> Iterator[str]:
        for place in range(start, len(lines)):
            if place - start > _MOST_LINES_IN_A_CELL:
                raise csv.Error
            yield lines[place] + "\n"
        if start < len(lines):
            raise csv.Error  # The text ends inside a quote.

    while start < len(lines):
        base = start
        reader = csv.reader(rest(), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                taken = base + reader.line_num - start
                if taken == 1:
                    yield cells
                else:
                    _refuse_swallowed_rows(cells, delimiter)
                    yield [cell.replace("\n", " ") for cell in cells]
                    yield from [[]] * (taken - 1)
                start += taken
        except csv.Error:
            cells = lines[start].split(delimiter)
            unclosed = (place for place, cell in enumerate(cells, 1) if cell.count('"') % 2)
            if column := next(unclosed, 0):
                open_quotes[start] = column
            yield [cell.strip('" ') for cell in cells]
            start += 1


def _refuse_swallowed_rows(cells: list[str], delimiter: str) -> None:
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    if any((len(row) > 1 or delimiter == NONE) and any(map(is_number, row)) for row in inner):
        raise csv.Error
