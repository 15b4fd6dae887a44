"""The tables of a text or of a workbook's sheets, and the one to read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from thalweg.errors import InputError
from thalweg.tabular.finding.block import Block
from thalweg.tabular.finding.blocks import Search
from thalweg.tabular.finding.dialects import choose_dialect, header_place, may_be_one_column
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.lines import Lines
from thalweg.tabular.finding.shapes import Shape
from thalweg.tabular.finding.splitting import Dialect
from thalweg.tabular.options import Choices
from thalweg.tabular.records import NONE, shown

_LINES_ABOVE_ROWS = 60
# The first of several runs may be this much shorter than the longest, even with no names to tie them.
_SHORTEST_RUN = 0.1
_MOST_REPEATS = 100_000


@dataclass(frozen=True, eq=False)
class Found:
    block: Block
    sheet: str | None = None
    stopped_at: int | None = None  # the row from which its text was not searched
    chosen_rows: NDArray[np.int32] | None = None

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        return self.block.rows() if self.chosen_rows is None else self.chosen_rows

    @property
    def has_points(self) -> bool:
        """Whether a point is a decimal mark, unless a cell shows otherwise."""
        return self.sheet is not None or self.block.grid.dialect.delimiter == ","

    @property
    def header_row(self) -> int | None:
        place = self.block.head.place
        return None if place is None else self.block.grid.row(place)


def find_tables(
    raw: Lines, choices: Choices, sheet: str | None = None, dialect: Dialect | None = None
) -> list[Found]:
    """Every block with a value in it, however slight."""
    missing, header_row = choices.missing or (), choices.header_row
    if header_row and header_row >= raw.last_row:
        raise InputError(
            f"there is no row below row {header_row}: the last is row {raw.last_row}", "header_row"
        )
    start = header_row or max(1, choices.rows.start - _LINES_ABOVE_ROWS if choices.rows else 1)
    grid = Grid(raw, dialect or choose_dialect(raw, choices.delimiter, start, header_row, missing), missing)
    header = header_place(grid, header_row)
    if header_row and (header is None or header < 0 or grid.row(header) != header_row):
        raise InputError(f"row {header_row} is empty, so it cannot be the header", "header_row")
    search = Search(grid, header)
    is_free = choices.decimal == "," and choices.delimiter is None
    if is_free and search.blocks and may_be_one_column(max(search.blocks, key=lambda block: block.standing)):
        return find_tables(raw, choices, sheet, Dialect(NONE))
    return [Found(block, sheet, search.stopped_at) for block in search.blocks]


def choose(found: Sequence[Found], choices: Choices) -> tuple[list[Found], Found]:
    """The tables that are worth listing, and the one that the options or else the file point to."""
    best = _default(found)
    tables = [each for each in found if each is best or _is_listed(each, best)]
    if choices.table is not None:
        if choices.table > len(tables):
            count = "only one table" if len(tables) == 1 else f"{len(tables)} tables"
            raise InputError(f"there is no table {choices.table}: the file has {count}", "table")
        best = tables[choices.table - 1]
    if choices.header_row:
        below = [each for each in found if each.header_row == choices.header_row]
        if not below:
            raise InputError(f"there are no rows of numbers below row {choices.header_row}", "header_row")
        best = below[0]
    elif choices.rows and choices.table is None:
        overlaps = [_overlap(each.block, choices.rows) for each in found]
        best = found[overlaps.index(max(overlaps))]
        # The first of several runs has the header that is sure to be in force.
        runs = (each for each, lines in zip(found, overlaps, strict=True) if lines > 0)
        best = next((each for each in runs if each.block.shape.kinds == best.block.shape.kinds), best)
    if best not in tables:
        tables = [each for each in found if each is best or each in tables]
    if choices.rows:
        tables[tables.index(best)] = best = _within(best, choices.rows)
    return tables, best


def is_rival(other: Found, chosen: Found) -> bool:
    """Whether the user may have meant it, or it may be a part of the chosen table."""
    block, own = other.block, chosen.block
    if block.grid is own.grid and block.shape.kinds == own.shape.kinds:
        return block.length > 1 or block.first > own.last or bool(block.head.names)
    is_settings = block.is_settings or (block.shape.is_labelled and bool(block.head.notes))
    if block.shape.words and block.shape.values.bit_count() == 1 and block.standing < own.standing / 2:
        return False  # most likely prose
    return block.length > 1 and (
        not is_settings or (block.standing > own.standing / 2 and own.shape.is_labelled)
    )


def _default(found: Sequence[Found]) -> Found:
    """The weightiest, or the first of its kind."""
    best = max(found, key=lambda each: each.block.standing)
    shape, names = best.block.shape, best.block.head.names
    return next(
        each
        for each in found
        if each is best
        or (
            (each.block.shape.values, each.block.head.names) == (shape.values, names)
            and (
                each.block.length > (1 if names else max(2, _SHORTEST_RUN * best.block.length))
                or each.block.length == best.block.length
            )
        )
    )


def _is_listed(each: Found, best: Found) -> bool:
    block = each.block
    return is_rival(each, best) or (block.length > 2 and block.share_of_values >= 0.5)


def _overlap(block: Block, rows: range) -> float:
    first, end = (
        max(block.first, block.grid.place_of(rows.start)),
        min(block.last + 1, block.grid.place_of(rows.stop)),
    )
    # Statistics and settings that were left out can be asked for, by the nearest table.
    return (end - first) * (block.standing / block.length if end > first else 1)


def _within(found: Found, rows: range) -> Found:
    """Every line in the range that could be a row, across breaks and headings."""
    block, grid = found.block, found.block.grid
    start, end = grid.place_of(rows.start), grid.place_of(rows.stop)
    heads = [place for place in (block.head.place, *block.head.units) if place is not None]
    if heads and start <= heads[-1] < end:
        start = heads[-1] + 1

    def is_row(line: Shape) -> bool:
        fits = line.width == block.shape.width and not line.is_comment and not line.is_rule
        return (
            block.shape.admits(line)
            or line.is_bare
            or (fits and not grid.dialect.is_spaced and line.filled > 1)
        )

    wanted = grid.where(is_row, start, end)
    for head in heads:
        kinds, cells = grid.shape(head).kinds, grid.cells(head)
        alike = np.flatnonzero(wanted & grid.where(lambda line: line.kinds == kinds, start, end))  # noqa: B023
        wanted[[at for at in alike[:_MOST_REPEATS].tolist() if grid.cells(start + at) == cells]] = False
    if not wanted.any():
        raise InputError(
            f"there are no rows of numbers in that range; the last row is {grid.raw.last_row}",
            "rows",
        )
    return replace(found, chosen_rows=grid.rows[start:end][wanted])


def no_table(raw: Lines, delimiter: str | None) -> InputError:
    text = next((bytes(chunk).strip() for chunk in raw.chunks if bytes(chunk).strip()), b"").decode()
    first, _, rest = text.partition("\n")
    if not first:
        return InputError("the file is empty")
    if first.startswith(("{", "[", "<")):
        return InputError("this looks like JSON, XML or HTML, not a table: save the data as CSV")
    if not rest and len(raw.chunks) == 1:
        return InputError(f"the file has only one line ({shown(first)}), and no rows of numbers under it")
    remedy = (
        "check the option delimiter"
        if delimiter
        else "if it has an unusual delimiter, set the option delimiter"
    )
    return InputError(
        f"the file has no rows of numbers (it starts with {shown(first)}); {remedy}", "delimiter"
    )
