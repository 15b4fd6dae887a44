"""What the user is told of the search: the tables found, the lines left out, and a preview."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.errors import InputError
from thalweg.tabular.finding.choice import Found, is_rival
from thalweg.tabular.finding.dialects import may_be_one_column
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.splitting import BARE_EXPONENT, TOUCHING
from thalweg.tabular.options import Choices
from thalweg.tabular.records import NONE, Remarks, listed, shown, span

_MOST_LISTED_TABLES = 200
_MOST_NAMED = 5
_MOST_CELLS, _LONGEST_CELL = 30, 40
_LINES_ABOVE, _FIRST_ROWS, _LAST_ROWS, _LINES_BELOW = 25, 15, 5, 10
_PACKED = b"(X++(Y..Y))"  # JCAMP-DX


def listing(tables: Sequence[Found], chosen: Found) -> list[dict[str, Any]]:
    return [
        {
            "table": number,
            "sheet": each.sheet,
            "header_row": each.header_row,
            "first_row": int(each.rows[0]),
            "last_row": int(each.rows[-1]),
            "rows": len(each.rows),
            "columns": _cut(each.block.head.names or [""] * each.block.shape.width),
            "read": each is chosen,
        }
        for number, each in enumerate(tables, 1)
        if number <= _MOST_LISTED_TABLES or each is chosen
    ]


def preview(found: Found, sheets: list[str]) -> dict[str, Any]:
    grid, head = found.block.grid, found.block.head
    first, last = grid.place_of(int(found.rows[0])), grid.place_of(int(found.rows[-1]))
    roles = dict.fromkeys(head.units, "units") | ({} if head.place is None else {head.place: "header"})
    places = {
        *range(first - _LINES_ABOVE, first + _FIRST_ROWS),
        *range(last + 1 - _LAST_ROWS, last + 1 + _LINES_BELOW),
        *roles,
    }
    lines = []
    for place in sorted(place for place in places if 0 <= place < len(grid)):
        row = grid.row(place)
        is_data = first <= place <= last and found.rows[np.searchsorted(found.rows, np.int32(row))] == row
        cells = head.names if place == head.place else grid.cells(place)
        role = "data" if is_data else roles.get(place, "text")
        lines.append({"row": row, "cells": _cut(cells), "role": role})
    return {"sheet": found.sheet, "sheets": sheets, "lines": lines}


def _cut(cells: list[str]) -> list[str]:
    return [
        cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 3] + "..."
        for cell in cells[:_MOST_CELLS]
    ]


def refuse_faults(found: Found, choices: Choices) -> None:
    block, grid = found.block, found.block.grid
    if (misfit := block.head.misfit) is not None and not choices.transpose:
        raise InputError(
            f"the header in row {grid.row(misfit)} has {len(grid.cells(misfit))} names, but row "
            f"{found.rows[0]} has {block.shape.width} cells: name every column, and put quotes around cells "
            "that hold the delimiter; if that row is a title, set the option header_row to 0",
            "header_row",
        )
    if choices.rows is None and block.is_cut_short:
        raise InputError(
            f"the table has too many breaks to follow past row {found.rows[-1]}: give the option rows",
            "rows",
        )
    if choices.rows is None and block.fault and not choices.transpose:
        raise InputError(block.fault, "rows")
    if block.shape.width > 2 and _PACKED in bytes(grid.raw.chunks[0]):
        raise InputError(
            "this JCAMP-DX file packs several values into each row: export it as x and y columns"
        )


def explain(tables: Sequence[Found], found: Found, choices: Choices, remarks: Remarks) -> None:
    """Every line that is not empty is a row, or a comment above the table, or is named here."""
    _explain_choice(tables, found, choices, remarks)
    _explain_head(found, choices, remarks)
    _explain_rows(found, choices, remarks)
    if choices.rows is None:
        _explain_foot(tables, found, remarks)
    dialect = found.block.grid.dialect
    if (
        dialect.delimiter == NONE
        and found.block.head.names
        and "," in found.block.grid.text(found.block.first)
    ):
        remarks.doubt(
            "delimiter", "the file was read as one column; if it has more, set the option delimiter"
        )
    if choices.delimiter is None and choices.decimal is None and may_be_one_column(found.block):
        remarks.doubt(
            "decimal",
            "the commas were taken to part two columns; "
            "if they are decimal marks, set the option decimal to comma",
        )
    if dialect.mend == "fortran":
        chunks = found.block.grid.raw.chunks
        if any(pattern.search(chunk) for chunk in chunks for pattern in (TOUCHING, BARE_EXPONENT)):
            remarks.warnings.append(
                "numbers that touch, or lack the E of their exponent, were read as Fortran writes them"
            )


def _named(grid: Grid, start: int, lines: NDArray[np.bool_]) -> str:
    """The lines that are marked, counting from the place `start`. There may be millions."""
    places: list[int] = []
    at = 0
    while len(places) < _MOST_NAMED and lines[at:].any():
        at += int(lines[at:].argmax()) + 1
        places.append(start + at - 1)
    return listed([grid.row(place) for place in places], int(np.count_nonzero(lines)))


def _explain_choice(tables: Sequence[Found], found: Found, choices: Choices, remarks: Remarks) -> None:
    rivals = [each for each in tables if each is not found and is_rival(each, found)]
    if rivals and choices.table is None and choices.rows is None and not choices.header_row:
        where = span(found.rows[0], found.rows[-1]) + (
            f" of the sheet {found.sheet!r}" if found.sheet else ""
        )
        remarks.doubt(
            "table",
            f"the file has {len(tables):,} tables or runs, and only table {tables.index(found) + 1} "
            f"({where}) was read; choose another with the option table, or join runs with the option rows",
        )
        if any(each.sheet != found.sheet for each in rivals):
            remarks.doubts.add("sheet")
    if found.stopped_at is not None and choices.rows is None:
        remarks.doubt(
            "rows",
            f"the file has so many blocks that it was not searched from row {found.stopped_at} on",
        )


def _explain_head(found: Found, choices: Choices, remarks: Remarks) -> None:
    grid, head = found.block.grid, found.block.head
    first = found.block.first
    top = first if head.place is None else head.place
    above = grid.where(lambda line: not line.is_comment, 0, top)
    skipped = (
        span(grid.row(int(above.argmax())), grid.row(top - 1 - int(above[::-1].argmax())))
        if above.any()
        else ""
    )
    if not head.names and not choices.transpose and choices.header_row is None:
        text = f"; the text above them ({skipped}) was skipped" if skipped else ""
        remarks.warnings.append(f"the numbers have no header, so the columns are named by their place{text}")
    elif skipped and head.place is not None:
        remarks.warnings.append(
            f"row {found.header_row} is the header; the text above it ({skipped}) was skipped"
        )
    elif skipped:
        remarks.warnings.append(f"the text above the numbers ({skipped}) was skipped")
    if choices.transpose:
        remarks.warnings.append(
            "the table was turned on its side, so each of its rows is a column of the file"
        )
        return
    for place in head.units:
        remarks.warnings.append(
            f"row {grid.row(place)} was read as units ({shown(' '.join(grid.cells(place)))})"
        )
    start = max([top, *head.units]) + 1
    between = grid.where(lambda line: not (line.is_comment or line.is_rule), start, first)
    if between.any() and not head.is_inherited:
        remarks.warnings.append(f"skipped under the header: {_named(grid, start, between)}")
    remarks.warnings += head.notes
    if head.in_doubt:
        remarks.doubts.add("header_row")
        if head.names and not head.notes:
            remarks.warnings.append(
                f"row {found.header_row} was taken for the header; if it is not, set the option header_row"
            )
    if choices.header_row is None:
        _doubt_header(found, remarks)
    if head.may_be_shifted:
        remarks.warnings.append(
            f"row {found.header_row} has a name fewer than there are columns, so the first column was taken "
            "for the rows' names, as R writes them; if another name is lacking, add it"
        )
    shape = found.block.shape
    is_wide = (
        shape.values.bit_count() > max(3, len(found.rows)) and shape.values.bit_count() >= shape.filled - 2
    )
    if shape.is_labelled and is_wide and (head.notes or not head.names) and choices.transpose is None:
        remarks.doubt(
            "transpose",
            "if the table lies on its side, with a variable in each row, set the option transpose",
        )


def _doubt_header(found: Found, remarks: Remarks) -> None:
    block, grid, head = found.block, found.block.grid, found.block.head
    if head.rival is not None:
        remarks.doubt(
            "header_row",
            f"row {grid.row(head.rival)} ({shown(grid.text(head.rival))}) could be the header as well as "
            f"row {found.header_row}; if it is, set the option header_row",
        )
    if head.names or block.length < 3 or found.chosen_rows is not None:
        return
    top, *rest = map(grid.cells, range(block.first, block.last + 1)[:_FIRST_ROWS])
    # pandas numbers its columns from 0, and some programs start with the count of rows.
    is_telling = top == [*map(str, range(len(top)))] or top[0] == str(len(found.rows) - 1)
    if is_telling and all(map(str.isdecimal, top)) and not any(cells[0].isdecimal() for cells in rest):
        remarks.doubt(
            "header_row",
            f"row {found.rows[0]} ({shown(grid.text(block.first))}) is unlike the others, "
            "but was read as data; if it holds names or counts, set the option header_row",
        )


def _explain_rows(found: Found, choices: Choices, remarks: Remarks) -> None:
    block, grid, rows = found.block, found.block.grid, found.rows
    start, end = grid.place_of(int(rows[0])), grid.place_of(int(rows[-1])) + 1
    if choices.rows is not None:
        start = min(start, max(block.first, grid.place_of(choices.rows.start)))
        end = grid.place_of(choices.rows.stop)
    is_comment = grid.where(lambda line: line.is_comment, start, end)
    is_read = (
        np.ones(len(rows), bool)
        if end - start == len(rows)
        else np.isin(grid.rows[start:end], rows, kind="table")
    )
    for lines, words in (
        (is_comment & ~is_read, "skipped as comments"),
        (~is_comment & ~is_read, "skipped as repeated headers, rules or headings"),
        (is_comment & is_read, "read as data, although they start like comments"),
    ):
        if lines.any():
            remarks.warnings.append(f"{words}: {_named(grid, start, lines)}")
    breaks = [grid.row(place) for place in block.breaks if place <= block.last]
    if breaks and choices.rows is None:
        starts = listed(breaks)
        remarks.doubt(
            "rows",
            f"the rows go on after a break ({starts}) and were read as one table; "
            "if they are separate runs, choose one with the option rows",
        )


def _explain_foot(tables: Sequence[Found], found: Found, remarks: Remarks) -> None:
    block, grid = found.block, found.block.grid
    start = block.last + 1
    if block.statistics:
        rows = listed([grid.row(place) for place in block.statistics])
        label = shown(grid.text(start))
        remarks.doubt(
            "rows", f"skipped as statistics: {rows} ({label}); if they are measurements, give the option rows"
        )
        start = block.statistics.stop
    later = [
        each.block
        for each in tables
        if each.block.grid is grid and each.block.first >= start and is_rival(each, found)
    ]
    end = later[0].first if later else len(grid)
    is_comment = grid.where(lambda line: line.is_comment, start, end)
    if is_comment.any() and not later:
        remarks.warnings.append(f"skipped as comments: {_named(grid, start, is_comment)}")
    if not is_comment.all():
        place = start + int(is_comment.argmin())
        foot = _named(grid, start, ~is_comment)
        remarks.warnings.append(f"skipped as a footer: {foot} ({shown(grid.text(place))})")
        line = grid.shape(place)
        if line.is_bare or (line.values and block.shape.admits(line)):
            remarks.doubts.add("rows")
