"""Whether the rows below a break carry on from those above it, or start another run."""

from itertools import pairwise
from typing import Literal

from thalweg.tabular.cells.numbers import rough_value

Flow = Literal["continues", "restarts", "named", "unknown"]

_COLUMNS_THAT_TELL = 3  # the abscissa is one of the first
_LONGEST_STRIDE = 3  # steps of the abscissa: a row or two may have been lost at the break


def flow(
    opening: list[list[str]], above: list[list[str]], below: list[list[str]], columns: list[int]
) -> Flow:
    """From the first and last rows of a run and the first of the next. `columns` are those with values."""
    width = min(map(len, [*opening, *above, *below]))
    columns = [column for column in columns if column < width][:_COLUMNS_THAT_TELL]
    if not columns or min(len(above), len(below)) < 2:
        return "unknown"
    run = [*opening, *above]
    ending, starting = ([rough_value(cells[columns[0]]) for cells in rows] for rows in (above, below))
    direction = _direction(ending)
    onward = bool(direction) and direction == _direction(starting)
    longest = max(abs(b - a) for values in (ending, starting) for a, b in pairwise(values))
    if onward and 0 < direction * (starting[0] - ending[-1]) <= _LONGEST_STRIDE * longest:
        return "continues"
    for column in range(width):
        old, new = ({cells[column] for cells in rows} for rows in (run, below))
        if len(old) == len(new) == 1 and old != new:
            return "named"  # A column tells the runs apart, so they are one table.
    for column in columns:
        old_start, new_start = ([cells[column] for cells in rows[:2]] for rows in (opening, below))
        if old_start == new_start and old_start[0] != old_start[1]:
            return "restarts"
    goes_back = direction * (starting[0] - ending[-1]) < 0
    return "restarts" if onward and goes_back and min(len(above), len(below)) > 2 else "unknown"


def _direction(values: list[float]) -> int:
    steps = [after - before for before, after in pairwise(values)]
    return all(step > 0 for step in steps) - all(step < 0 for step in steps)
