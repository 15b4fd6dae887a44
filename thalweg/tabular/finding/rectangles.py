"""Under a firm header, every unbroken line of the header's width is a row, whatever words it holds."""

import re

import numpy as np

from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.shapes import Shape

# What laboratories write in place of a number.
NO_RESULT = re.compile(r"[<>≤≥]=? ?[\w.,-]+|n\.?[dq]\.?|b[dq]l|bl[dq]|[blu]?lo[dq]", re.IGNORECASE)
_MOST_CHECKED = 1_000  # lines whose cells are looked at one by one


def stands_under_names(grid: Grid, first: int) -> bool:
    """Prose has any width, so spaces count only if the whole file has one."""
    above = grid.shape(first - 1)
    if above.values or above.filled < 2 or above.width != grid.shape(first).width:
        return False
    return not grid.dialect.is_spaced or (first == 1 and is_rectangular(grid))


def is_rectangular(grid: Grid) -> bool:
    width = grid.shape(0).width
    return grid.first(lambda line: line.width != width and not line.is_comment, 0, len(grid)) == len(grid)


def last_row(grid: Grid, shape: Shape, row: int, end: int) -> int:
    """The last of the lines that follow `row` with no break. Lines of words alone may be a heading."""

    def is_row(line: Shape) -> bool:
        # Spreadsheets pad a setting with empty cells to the table's width.
        is_padded = line.is_labelled and line.filled <= 2 < shape.values.bit_count()
        return line.width == shape.width and bool(line.values) and not (line.is_comment or is_padded)

    stop = row
    for _ in range(_MOST_CHECKED):
        stop = grid.first(lambda line: not is_row(line), stop + 1, end, or_gap=True)
        if stop == end or grid.follows_blank(stop) or not has_no_result(grid, shape, stop):
            break
    labelled = row + 1 + np.flatnonzero(grid.where(lambda line: line.is_labelled, row + 1, stop))
    if not grid.cells(row)[0].endswith((":", "=")):
        ends = [*labelled[:_MOST_CHECKED].tolist(), *labelled[_MOST_CHECKED:][-_MOST_CHECKED:].tolist()]
        stop = next((place for place in ends if grid.cells(place)[0].endswith((":", "="))), stop)
    if shape.width == 2 and shape.leads_with_value and len(labelled) and labelled[0] < stop < end:
        # With two columns a setting looks like a row, and only one such as "Lamp,on" gives the list away.
        after = grid.shape(stop)
        is_list = after.words == 0b11 and after.width == 2 and not grid.follows_blank(stop)
        if is_list and len(labelled) == stop - labelled[0] and not has_no_result(grid, shape, stop):
            stop = int(labelled[0])
    return stop - 1


def has_no_result(grid: Grid, shape: Shape, place: int) -> bool:
    """Whether it is a row with words such as "ND" or "<0.1" wherever the table has values."""
    line = grid.shape(place)
    if line.width != shape.width or line.is_comment or line.values:
        return False
    cells = grid.cells(place)
    found = [cells[column] for column in shape.value_columns if cells[column]]
    # Nd is an element, and may well head a column.
    return bool(found) and all(NO_RESULT.fullmatch(cell) and cell != "Nd" for cell in found)


def has_headings(grid: Grid, first: int, last: int) -> bool:
    """Whether lines such as "Run 1" and "Run 2" part rows of two numbers."""
    if grid.shape(first).width != 2:
        return False
    places = first + np.flatnonzero(grid.where(lambda line: line.is_labelled, first, last + 1))[:2]
    if len(places) < 2 or places[1] - places[0] < 3:
        return False
    (label, number), (next_label, next_number) = (grid.cells(place)[:2] for place in places.tolist())
    return label == next_label and (number, next_number) in (("0", "1"), ("1", "2"), ("2", "3"))
