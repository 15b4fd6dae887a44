"""Text to rows of cells, under a given delimiter."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from thalweg.errors import InputError

SPACES = " "  # any run of white space
GAPS = "  "  # two spaces or more, so that cells may hold single ones
NONE = "\x00"  # one column: decoded text never holds this character
COMMENT_MARKS = ("#", "//", "%")

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACES, "pipe": "|"}
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_GAP = re.compile(r"\s{2,}|\t")
_BLOCK = 2**20


class Record(NamedTuple):
    row: int
    cells: list[str]


def parse_delimiter(option: str) -> str:
    delimiter = _DELIMITER_NAMES.get(option.lower(), option)
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\n\r\x00.+-':
        message = (
            f"the delimiter cannot be {option[:20]!r}: use comma, semicolon, tab, space or a sign such as |"
        )
        raise InputError(message, "delimiter")
    return delimiter


def lines_of(text: str) -> Iterator[str]:
    """The lines, split a block at a time so that they are never all in memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's number and cells. A quoted cell may span lines; it then holds their line ends."""
    if delimiter in (SPACES, GAPS):
        yield from enumerate(map(words if delimiter == SPACES else between_gaps, lines), 1)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error:
        raise InputError(f'row {row} has a quote (") that is never closed, or an enormous cell') from None


def words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def between_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in _GAP.split(line.strip())]


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(COMMENT_MARKS)


def shown(cell: str) -> str:
    """A cell as messages quote it."""
    cell = " ".join(cell.split())
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
