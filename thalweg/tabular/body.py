"""The rows under the header, gathered into columns of text."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import dropwhile

from thalweg.errors import InputError
from thalweg.tabular.layout import Layout
from thalweg.tabular.numbers import is_missing, is_number
from thalweg.tabular.records import GAPS, NONE, SPACES, Record, is_comment, lines_of, shown

_CELLS_PER_BATCH = 20_000
_MOST_NOTES = 100
_LAST_ROWS = 5  # where totals, means and the like would stand
_SUMMARY = re.compile(
    r"(?:(?:grand |sub ?-?)?totals?|sum|mean|average|avg|median|std\.? ?dev\.?|summe|gesamt|gesamtergebnis"
    r"|mittelwert|somme|moyenne|totale|totaal|suma|summa|итого|всего|合计|合計)\s*:?",
    re.IGNORECASE,
)


@dataclass
class Body:
    """Each column is one string with a line for each row: far smaller than a string for each cell."""

    columns: list[str]
    rows: "array[int]"
    warnings: list[str] = field(default_factory=list)


def read_body(text: str, layout: Layout) -> Body:
    body = Body([], array("q"))
    pieces: list[list[str]] = [[] for _ in layout.headers]
    batch: list[list[str]] = []
    batch_size = max(50, _CELLS_PER_BATCH // len(pieces))
    for row, cells in _RowReader(layout, body.warnings).rows(text):
        body.rows.append(row)
        batch.append(cells)
        if len(batch) == batch_size:
            _flush(batch, pieces)
    _flush(batch, pieces)
    if not body.rows:
        raise InputError("the file has a header but no rows of numbers")
    while pieces:
        body.columns.append("\n".join(pieces.pop()))
    body.columns.reverse()
    _refuse_summary(body)
    return body


def _flush(batch: list[list[str]], pieces: list[list[str]]) -> None:
    if batch:
        for piece, cells in zip(pieces, zip(*batch, strict=True), strict=True):
            piece.append("\n".join(cells))
        batch.clear()


class _RowReader:
    """Passes on every row of data at the header's width, and accounts for every line that it does not."""

    def __init__(self, layout: Layout, warnings: list[str]) -> None:
        self._layout = layout
        self._width = len(layout.headers)
        self._warnings = warnings

    def rows(self, text: str) -> Iterator[tuple[int, list[str]]]:
        width, first_row = self._width, self._layout.first_row
        quoted = '"' in text
        comments: list[int] = []
        notes: list[Record] = []  # lines of prose: a footer if no data follow
        records = self._layout.split(lines_of(text))
        for row, cells in dropwhile(lambda record: record[0] < first_row, records):
            whole = "".join(cells).strip()
            if not whole:
                continue
            if quoted and "\n" in "".join(cells):
                cells = self._on_one_line(row, cells)
            if whole[0] in "#/%" and is_comment(cells) and not self._is_marked_data(cells):
                comments.append(row)
                continue
            if (len(cells) != width or not cells[-1]) and self._is_note(cells) and len(notes) < _MOST_NOTES:
                notes.append(Record(row, cells))
                continue
            if notes:
                yield from ((note.row, self._fitted(*note)) for note in notes)
                notes.clear()
            yield row, cells if len(cells) == width else self._fitted(row, cells)
        if comments:
            self._warnings.append(f"skipped as comments: {_listed(comments)}")
        if notes:
            first = shown(" ".join(notes[0].cells))
            self._warnings.append(f"skipped as a footer: {_listed([note.row for note in notes])} ({first})")

    def _is_marked_data(self, cells: list[str]) -> bool:
        """Rows that only look like comments: "#N/A,5", or "#1,0.5" where the first column holds names."""
        if is_missing(cells[0]) and len(cells[0].strip()) > 1:
            return True
        numeric = self._layout.numeric
        fits = numeric[-1] < len(cells) <= self._width
        return numeric[0] > 0 and fits and any(is_number(cells[index]) for index in numeric)

    def _is_note(self, cells: list[str]) -> bool:
        first = cells[0].strip()
        if self._width == 1 or is_missing(first) or not re.match(r"[(*©\[]|[-=_`]{3}|[^\W\d]", first):
            return False
        if self._layout.delimiter in (SPACES, GAPS):
            numeric = [cells[index] for index in self._layout.numeric if index < len(cells)]
            # Where rows begin with a number, a long line that begins with a word is prose.
            too_long = len(cells) > self._width and self._layout.numeric[0] == 0
            return too_long or not any(map(is_number, numeric))
        # Padded to the table's width, one word may as well be a row whose numbers are missing.
        padded = len(cells) >= self._width
        prose = " " in first and self._layout.numeric[0] == 0
        return not any(cell.strip() for cell in cells[1:]) and (prose or not padded)

    def _fitted(self, row: int, cells: list[str]) -> list[str]:
        """Trailing cells may be absent if they are text, and surplus if they are empty."""
        width, layout = self._width, self._layout
        if layout.delimiter in (SPACES, GAPS):
            has_numbers = all(index < len(cells) and is_number(cells[index]) for index in layout.numeric)
            if len(cells) < width and not has_numbers:
                raise InputError(
                    f"row {row} has {len(cells)} of {width} cells, and spaces do not show which is empty: "
                    "fill it in, or delete the row"
                )
            if len(cells) > width and has_numbers and not is_number(cells[width - 1]):
                return [*cells[: width - 1], " ".join(cells[width - 1 :])]  # a remark of several words
        if len(cells) <= layout.numeric[-1]:
            absent = next(index for index in layout.numeric if index >= len(cells))
            raise InputError(
                f"row {row} has {len(cells)} of {width} cells, so none for column {absent + 1} "
                f"({shown(layout.headers[absent])}): fill it in, or delete the row"
            )
        if surplus := [cell for cell in cells[width:] if cell.strip()]:
            raise InputError(
                f"row {row} has {len(cells)} cells, but the table has {width} columns: "
                f"remove {shown(surplus[0])} from column {cells.index(surplus[0], width) + 1}, "
                "or put quotes around a cell that holds the delimiter"
            )
        return cells[:width] + [""] * (width - len(cells))

    def _on_one_line(self, row: int, cells: list[str]) -> list[str]:
        """A quoted cell may span lines, but a stray quote must not swallow the rows after it."""
        for column, cell in enumerate(cells, 1):
            for line in cell.split("\n")[1:]:
                parts = line.split(self._layout.delimiter)
                numeric = self._layout.numeric
                full = len(parts) > numeric[-1] and (len(parts) > 1 or self._layout.delimiter == NONE)
                if full and any(is_number(parts[index]) for index in numeric):
                    raise InputError(
                        f'row {row}, column {column}: a quote (") opens here and takes in the rows below; '
                        "close it or remove it"
                    )
        return [cell.replace("\n", " ") for cell in cells]


def _refuse_summary(body: Body) -> None:
    """A row of totals beside a column of names would otherwise be fitted as if it had been measured."""
    count = min(_LAST_ROWS, len(body.rows))
    tails = [text.rsplit("\n", count)[-count:] for text in body.columns]
    for row, cells in zip(body.rows[-count:], zip(*tails, strict=True), strict=True):
        # Further along the row, "average" is more likely a remark.
        column, cell = next((place, cell) for place, cell in enumerate(cells, 1) if cell.strip())
        if _SUMMARY.fullmatch(cell.strip()) and body.columns[column - 1].count(cell) == 1:
            raise InputError(
                f"row {row}, column {column}: {shown(cell)} marks a row of totals, which would be fitted "
                "like the others; delete the row (or, if it is a measurement, rename it)"
            )


def _listed(rows: list[int]) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"
