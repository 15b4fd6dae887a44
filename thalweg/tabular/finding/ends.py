"""Where a block's rows end: settings and statistics under them have their shape, and a bad row has not."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from thalweg.aliases import Array
from thalweg.tabular.cells.numbers import rough_value
from thalweg.tabular.finding.block import Block
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.shapes import EMPTY, VALUES, WORD
from thalweg.tabular.records import shown

_SUMMARY = re.compile(
    r"(?:(?:grand |sub ?-?)?totals?|sum|mean|average|avg|median|std\.? ?dev\.?|summe|gesamt|gesamtergebnis"
    r"|mittelwert|somme|moyenne|totale|totaal|suma|summa|итого|всего|合计|合計)\s*:?",
    re.IGNORECASE,
)
# These may be names too: Max, South Dakota, nitrogen.
_STATISTIC = re.compile(
    rf"(?:{_SUMMARY.pattern}|m(?:in|ax)(?:imum|imo)?|s\.?[de]\.?m?|std|var(?:iance)?|%? ?(?:cv|rsd)|n|count"
    r"|st(?:an)?d?(?:ard)?[. _]*(?:dev|err|abw)[\w.]*|anzahl|range|mode|iqr|q[13]|[257][05]%|skew\w*|kurt\w*"
    r"|[ée]cart[- ]?type|media|promedio|desv[\w. ]*|среднее|平均)\.?(?: ?[(\[].*| ?%| values?)?\s*[:=]?",
    re.IGNORECASE,
)
# With more words, as in "Mean_all" or "Overall mean", they are worth a warning and no more.
_PLAIN_HINT = re.compile(rf"(?:.*[ _])?{_SUMMARY.pattern}(?![^\W_])", re.IGNORECASE)
_HINT = re.compile(
    rf"{_PLAIN_HINT.pattern}|(?:{_STATISTIC.pattern}|slope|intercept|lo[dq]|r\^?[2²])$"
    r"|(?:min|max|sd|sem)[ _]",
    re.IGNORECASE,
)
_MOST_STATISTICS = 20
_MOST_CHECKED = 10_000
_CHECKS: tuple[Callable[[Array], float], ...] = (
    *(np.min, np.max, len, np.ptp, np.std, np.var),
    lambda values: float(np.std(values, ddof=1)),
    lambda values: float(np.var(values, ddof=1)),
    lambda values: float(np.std(values, ddof=1) / np.sqrt(len(values))),
)
_SUMMARIES: tuple[Callable[[Array], float], ...] = (np.sum, np.mean, lambda values: float(np.median(values)))
_ROUNDING = 0.01  # of a statistic written with two or three digits


def settle_end(grid: Grid, block: Block, end: int) -> int:
    """Move the block's last row, to no further than `end`. Gives the place from which to look on."""
    reached = block.last
    _drop_labelled(grid, block)
    block.last = max(block.last, block.last_sure or 0)
    if _drop_statistics(grid, block, reached):
        return reached + 1
    if block.last == reached:
        _take_bad_rows(grid, block, end)
    return block.last + 1


def statistics_among(labels: Sequence[str]) -> list[int]:
    """Which of a column's different labels may mark statistics. One alone that may be a name does not."""
    if len(labels) > _MOST_CHECKED:
        return [at for at, label in enumerate(labels) if _SUMMARY.fullmatch(label)]
    found = [at for at, label in enumerate(labels) if _HINT.match(label[:60])]
    is_plain = any(_PLAIN_HINT.match(labels[at][:60]) for at in found)
    return found if is_plain or len(found) > 1 else []


def _label(grid: Grid, place: int) -> str:
    return next(filter(None, grid.cells(place)), "")


def _is_note(grid: Grid, block: Block) -> bool:
    """Whether the last row is a setting, or a note that a spreadsheet padded to the table's width."""
    label = _label(grid, block.last)
    if label.endswith((":", "=")) and not _label(grid, block.first).endswith((":", "=")):
        return True
    is_alone = not grid.shape(block.last).kinds[1:].strip(EMPTY)
    is_apart = grid.dialect.is_spaced or grid.follows_blank(block.last)
    return is_alone and (is_apart or re.search(r"[ :\[*]", label) is not None)


def _drop_labelled(grid: Grid, block: Block) -> None:
    shape = block.shape
    if not shape.leads_with_value:
        while block.last > block.first and _is_note(grid, block):
            block.last -= 1
        return
    if not grid.shape(block.last).is_labelled:
        return
    unlabelled = grid.where(lambda line: not line.is_labelled, block.first, block.last + 1)
    start = block.last + 1 - int(unlabelled[::-1].argmax())
    if start > block.last:
        return
    label, line = _label(grid, start), grid.shape(start)
    is_slip = re.match(r"[-+<>~.]?\d", label) is not None
    # Samples may be called 1, 2, 3 and control.
    is_name = not unlabelled[: start - block.first].all() or grid.cells(start - 1)[0].isdecimal()
    after = block.last + 1
    goes_on = after < len(grid) and not grid.follows_blank(after) and grid.shape(after).filled == line.filled
    is_whole = line.width == shape.width and (line.values | 1) & shape.values == shape.values
    is_named_row = (
        is_whole
        and label[-1] not in ":="
        and (shape.values.bit_count() > 2 or (is_name and not goes_on and bool(block.head.names)))
    )
    if not (is_slip or is_named_row) or grid.follows_blank(start) > grid.follows_blank(start - 1):
        block.last = start - 1


def _statistic_in(grid: Grid, block: Block, place: int, *, anywhere: bool) -> str | None:
    """A word to the right of a value is a remark on a row, unless the row lacks the table's first cell."""
    kinds, usual = grid.shape(place).kinds, block.shape.kinds
    is_headless = not kinds[: len(usual) - len(usual.lstrip(EMPTY)) + 1].strip(EMPTY)
    for kind, cell in zip(kinds, grid.cells(place)[:_MOST_STATISTICS], strict=False):
        if _STATISTIC.fullmatch(cell[:60]):
            return cell
        if kind in VALUES and not (is_headless or anywhere):
            break
    return None


def _drop_statistics(grid: Grid, block: Block, reached: int) -> bool:
    tail = range(max(block.first + 1, reached + 1 - _MOST_STATISTICS), reached + 1)
    if not any(grid.shape(place).words for place in tail):
        return False
    # A single one must lead its row: further along, "average" is more likely a remark.
    # A label to the right of the values counts only from a row that is shown to sum up the others.
    summaries = (at for at in tail if any(_SUMMARY.fullmatch(cell[:60]) for cell in grid.cells(at)[1:]))
    proven = next((at for at in summaries if _is_computed(grid, block, at, _SUMMARIES)), reached + 1)
    named = {at: label for at in tail if (label := _statistic_in(grid, block, at, anywhere=at >= proven))}
    if len(set(named.values())) < 2:
        named = {place: cell for place, cell in named.items() if cell == _label(grid, place)}
    marked = list(named)
    # From the first of them on, most rows must be statistics.
    while marked and 2 * len(marked) < reached + 1 - marked[0] and not _SUMMARY.fullmatch(named[marked[0]]):
        del marked[0]
    if not marked or marked[0] > block.last + 1:
        return False
    start, labels = marked[0], [named[place] for place in marked]
    column = grid.cells(start).index(labels[0])
    above = range(max(block.first, start - 10 * len(tail)), start)
    earlier = {cell for place in above for cell in grid.cells(place)[column : column + 1]}
    if (
        earlier & set(labels)
        or len(set(labels)) < len(labels)
        or (earlier and all(map(_STATISTIC.fullmatch, earlier)))
    ):
        return False  # They are the levels of a column.
    is_list = len(labels) > 1 and max(map(len, labels)) > 2 and 2 * len(labels) >= reached + 1 - start
    is_apart = (
        block.shape.leads_with_value and not grid.shape(start).leads_with_value
    ) or grid.follows_blank(start) > grid.follows_blank(start - 1)
    if not (is_list or is_apart):
        if _SUMMARY.fullmatch(labels[0]):
            if reached - start < 5:
                block.fault = (
                    f"row {grid.row(start)}, column {column + 1}: {shown(labels[0])} marks a row of totals, "
                    "which would be fitted like the others; delete it, or give the option rows"
                )
            return False
        if not _is_computed(grid, block, start, _CHECKS):
            return False
    block.last, block.statistics = start - 1, range(start, reached + 1)
    return True


def _is_computed(grid: Grid, block: Block, place: int, checks: Sequence[Callable[[Array], float]]) -> bool:
    """Whether one statistic of the rows above gives all the numbers in this row."""
    if not 2 < place - block.first <= _MOST_CHECKED or block.shape.width > _MOST_STATISTICS:
        return False
    columns = grid.shape(place).value_columns
    rows = [
        cells for cells in map(grid.cells, range(block.first, place + 1)) if len(cells) > max(columns or [0])
    ]
    numbers = np.array([[rough_value(cells[column]) for cells in rows] for column in columns])
    pairs = [(values[:-1][np.isfinite(values[:-1])], values[-1]) for values in numbers]
    if not pairs or min(len(above) for above, _ in pairs) < 2:
        return False
    with np.errstate(all="ignore"):
        return any(all(np.isclose(check(a), own, _ROUNDING, 0) for a, own in pairs) for check in checks)


def _take_bad_rows(grid: Grid, block: Block, end: int) -> None:
    """A faulty last row stays in the table, where it is reported, so that the table is not cut short."""
    shape, place = block.shape, block.last + 1
    if place == end or grid.follows_blank(place) or grid.shape(place).is_comment:
        return
    line, label = grid.shape(place), _label(grid, place)
    if line.is_bare:
        after = grid.first(lambda other: not other.is_bare, place, end, or_gap=True)
        is_cut_off = after == place + 1 and line.width < shape.width
        if not is_cut_off and block.last - block.first >= (1 if block.head.names else 2):
            block.last = after - 1
    elif line.width == shape.width and block.head.names and not line.is_rule:
        is_word = label.isalpha() and label.islower() and line.kinds.count(WORD) == 1
        is_slip = re.match(r"[-+<>~]?\.?\d\S*$", label) is not None
        is_named = shape.is_labelled and (place + 1 == end or block.last_sure == block.last)
        stop = grid.first(
            lambda other: other.filled != shape.filled or other.values, place + 1, end, or_gap=True
        )
        if is_named and line.filled == shape.filled and (stop == end or grid.follows_blank(stop)):
            block.last = stop - 1
        elif is_word or is_slip or (line.leads_with_value and not grid.dialect.is_spaced):
            block.last = place
