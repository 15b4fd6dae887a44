"""Delimiters and comment marks, and how messages quote cells and rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from thalweg.errors import InputError

SPACES = " "  # any run of white space
GAPS = "  "  # two spaces or more, so that cells may hold single ones
NONE = "\x00"  # one column: decoded text never holds this character
COMMENT_MARKS = ("#", "//", "%", "@")
SEPARATOR = b"\x00"  # between the cells of a line that has been split

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACES, "pipe": "|"}
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_GAP = re.compile(r"\s{2,}|\t")
_PIECE = 2**18
_MOST_LISTED = 5


@dataclass
class Remarks:
    """What was skipped or assumed, and the options that would settle it."""

    warnings: list[str] = field(default_factory=list)
    doubts: set[str] = field(default_factory=set)

    def doubt(self, option: str, warning: str) -> None:
        self.warnings.append(warning)
        self.doubts.add(option)


def parse_delimiter(option: str) -> str:
    delimiter = _DELIMITER_NAMES.get(option.lower(), option)
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\n\r\x00.+-':
        message = (
            f"the delimiter cannot be {option[:20]!r}: use comma, semicolon, tab, space or a sign such as |"
        )
        raise InputError(message, "delimiter")
    return delimiter


def words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def between_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in _GAP.split(line.strip())]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def shown(cell: str) -> str:
    """A cell as messages quote it."""
    cell = " ".join(cell.split())
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listed(rows: Sequence[int], count: int | None = None) -> str:
    """The first few of `count` rows."""
    count = count or len(rows)
    more = f" and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else ""
    return f"row{'s' * (count > 1)} {', '.join(map(str, rows[:_MOST_LISTED]))}{more}"


def span(first: int, last: int) -> str:
    return f"row {first}" if first == last else f"rows {first} to {last}"


def pieces_of(column: str) -> Iterator[str]:
    """A column is one string with a line for each cell. Only a piece at a time is split into its cells."""
    start = 0
    while (end := column.find("\n", start + _PIECE)) >= 0:
        yield column[start:end]
        start = end + 1
    yield column[start:]


def cells_of(column: str) -> Iterator[str]:
    return chain.from_iterable(piece.split("\n") for piece in pieces_of(column))


def cell_at(column: str, index: int) -> str:
    return next(islice(cells_of(column), index, None))
