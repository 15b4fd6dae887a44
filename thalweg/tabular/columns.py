"""A table's cells to its columns: numbers, dates, times, TRUE and FALSE, or text."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from thalweg.tabular.body import Body
from thalweg.tabular.cells.disguises import unmask_codes, unmask_dates
from thalweg.tabular.cells.moments import is_date, read_moments, share_origin
from thalweg.tabular.cells.numbers import Reading, is_missing, read_columns
from thalweg.tabular.cells.spellings import Spellings
from thalweg.tabular.cells.spoiled import read_spoiled
from thalweg.tabular.column import Column, Gaps
from thalweg.tabular.finding.choice import Found
from thalweg.tabular.finding.ends import statistics_among
from thalweg.tabular.labels import NO_LABEL, Labels, few_levels, read_labels
from thalweg.tabular.names import CONSTANTS, column_names, key, keys_of
from thalweg.tabular.options import Choices
from thalweg.tabular.records import Remarks, cell_at, cells_of, shown
from thalweg.tabular.workbooks.numerals import without_marks

_LONGEST_HEADER = 200
_MOST_TRUTH_LEVELS = 20
_SHORTEST_RUN = 4  # rows: fewer may repeat by chance
# As Excel writes them in English, German, French, Spanish, Italian, Dutch and Russian.
_TRUTHS = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar", "истина"), 1.0) | dict.fromkeys(
    ("false", "falsch", "faux", "falso", "onwaar", "ложь"), 0.0
)


def tidy_header(header: str) -> str:
    return " ".join(header[: 4 * _LONGEST_HEADER].split())[:_LONGEST_HEADER]


def make_columns(
    found: Found,
    body: Body,
    choices: Choices,
    typed: Mapping[int, Sequence[int]] | None,
    spellings: list[list[str]],
    remarks: Remarks,
) -> list[Column]:
    """`spellings` are other lists of headers, by which a formula may name the columns too.

    `typed` is that of a workbook's sheet.
    """
    # Spreadsheets add columns with neither name nor content.
    kept = [
        at
        for at, header in enumerate(body.headers)
        if header or at in body.readings or body.texts[at].strip()
    ]
    headers = [tidy_header(body.headers[index]) for index in kept]
    names = column_names(headers, [index + 1 for index in kept])
    unread = [index for index in kept if index not in body.readings]
    delimiter = "," if found.has_points else found.block.grid.dialect.delimiter
    numerals, mark = body.texts, body.mark
    if typed is not None:
        numerals, mark = without_marks(found, body, typed, choices.decimal, bool(choices.transpose)), None
    read = read_columns([numerals[index] for index in unread], choices.decimal, delimiter, mark)
    readings = body.readings | dict(zip(unread, read, strict=True))
    across, down = ("column", "variable") if choices.transpose else ("row", "column")
    has_dates = any(is_date(text[:200].partition("\n")[0]) for text in body.texts)
    for index, header in zip(kept, headers, strict=True):
        readings[index] = _with_meaning(readings[index], body.texts[index], header, choices, has_dates)
    remarks.warnings += share_origin(readings.values())
    columns, written = [], Spellings(found, body)
    for index, name, header in zip(kept, names, headers, strict=True):
        reading = readings[index]
        place = f"{down} {index + 1} ({shown(header or name)})"
        problem = (
            f"{across} {body.rows[reading.bad_index]}, {place}: {reading.problem}"
            if reading.problem
            else None
        )
        aliases = {alias for others in spellings for alias in keys_of(tidy_header(others[index]))}
        others = sorted(aliases - keys_of(header) - CONSTANTS.keys())
        gaps = None
        if reading.values is not None and reading.first_gap:
            gaps = Gaps(place, reading.first_gap, body.rows[np.isnan(reading.values)])
        spoiled = None
        if problem and reading.mark and not reading.is_text:
            spoiled = read_spoiled(reading, numerals[index], header, body.rows, choices.missing)
        twins = None
        if reading.values is not None and reading.kind == "number":
            twins = written.twins(index, reading.values)
            if cell := written.rounded(index, reading.values):
                reading.notes.append(
                    f"{cell} was rounded to 16 digits; if the rest matter, count from the first value"
                )
        column = Column(
            name,
            header,
            reading.values,
            problem,
            reading.is_text,
            others,
            gaps,
            reading.labels,
            spoiled=spoiled,
            kind=reading.kind,
            origin=reading.origin,
            twins=twins,
        )
        columns.append(column)
        if not column.is_text:
            remarks.warnings += _warnings(column, reading, place)
            remarks.doubts.update(reading.doubts)
    _notice_totals(columns, body, remarks)
    if choices.rows is None:
        _notice_runs(columns, body, remarks)
    return columns


def _with_meaning(reading: Reading, text: str, header: str, choices: Choices, has_dates: bool) -> Reading:
    if reading.values is not None:
        unmask_codes(reading, choices.missing)
        unmask_dates(reading, header)
        return reading
    if reading.is_text and (moments := read_moments(text, header, choices.dates, has_dates)):
        reading = moments
    # A column that starts with numbers may still name groups: 1, 2, control. So may dates.
    are_many = reading.values is not None and few_levels(reading.values) is None
    labels = None if are_many else read_labels(cells_of(text))
    if reading.is_text and labels:
        reading = _truths(labels, text) or reading
    reading.labels = labels
    return reading


def _truths(labels: Labels, text: str) -> Reading | None:
    levels = labels.levels if len(labels.lines) < 10 * _MOST_TRUTH_LEVELS else []
    if not levels or not all(level.lower() in _TRUTHS or is_missing(level) for level in levels):
        return None
    values = np.array([*(_TRUTHS.get(level.lower(), np.nan) for level in levels), np.nan])[labels.codes]
    reading = Reading(values, kind="boolean")
    if (absent := np.isnan(values)).any():
        reading.note_gap(cell_at(text, int(absent.argmax())))
    return None if absent.all() else reading


def _warnings(column: Column, reading: Reading, place: str) -> Iterator[str]:
    if column.problem and (
        column.labels is None or len(column.labels.lines)
    ):  # An empty column misleads nobody.
        is_word = "is not a number; correct it" in column.problem
        remedy = " (if it marks a gap, give it in the option missing)" * is_word
        yield f"formulas cannot use {column.name}: {column.problem}{remedy}"
    if column.gaps:
        count, first = len(column.gaps.lines), column.gaps.lines[0]
        where = f"row {first}" if count == 1 else f"{count:,} rows, from row {first}"
        yield (
            f"{place} has no value in {where}: a model that uses it leaves such rows out, "
            'and an objective does so with "missing": "drop"'
        )
    if column.origin:
        yield f"{place}: dates were read as days since {column.origin}"
    yield from (f"{place}: {note}" for note in reading.notes)
    if key(column.header) not in ("", key(column.name)):
        yield f"{place} shares its header with another, and is named {column.name}"
    for constant in sorted(keys_of(column.header) & CONSTANTS.keys()):
        yield f"{place}: in formulas, {constant} now means this column, not {CONSTANTS[constant]}"


def _notice_totals(columns: list[Column], body: Body, remarks: Remarks) -> None:
    """Those that stand among the rows, or have no label, may as well be measurements."""
    for at, column in enumerate(columns):
        labels = column.labels
        if column.values is not None or labels is None:
            continue
        marked = statistics_among(labels.levels)
        rows = body.rows[np.isin(labels.codes, marked or [NO_LABEL - 1])]
        # After the values, a label is a remark, unless it and another mark the very last rows.
        leads = at < 2 and columns[0].values is None
        closes = 1 < len(rows) == len(marked) and rows[0] == body.rows[-len(rows)]
        if 0 < len(rows) < len(body.rows) and (leads or closes):
            label = shown(labels.levels[marked[0]])
            remarks.doubt(
                "rows",
                f"row {rows[0]} is labelled {label}, but was read like the others; "
                "if such rows are statistics, delete them",
            )
    usable = [column.values for column in columns if column.values is not None and not column.gaps]
    if len(body.rows) > 3 and len(usable) > 1:
        with np.errstate(all="ignore"):
            # 0, 1, 2, 3 ends in its sum by chance.
            counts_on = columns[0].values is usable[0] and len(set(np.diff(usable[0][-4:]))) == 1
            for name, summary in (("sum", np.sum), ("mean", np.mean)):
                if not counts_on and all(
                    np.ptp(values) and values[-1] and np.isclose(summary(values[:-1]), values[-1], 1e-9, 0)
                    for values in usable
                ):
                    remarks.doubt(
                        "rows",
                        f"row {body.rows[-1]} is the {name} of the rows above it; "
                        "if it is no measurement, delete it",
                    )


def _notice_runs(columns: list[Column], body: Body, remarks: Remarks) -> None:
    """The first column starts again with no break in the file, and no other column tells the runs apart."""
    first = columns[0].values
    if first is None or len(columns) < 2 or len(first) < 2 * _SHORTEST_RUN:
        return
    start = int((first[1:] <= first[:-1]).argmax()) + 1
    if start < _SHORTEST_RUN or not np.array_equal(
        first[:_SHORTEST_RUN], first[start : start + _SHORTEST_RUN]
    ):
        return
    for column in columns[1:]:
        cells = column.values if column.labels is None else column.labels.codes
        if cells is None or (cells[0] == cells[start - 1] != cells[start]):
            return
    remarks.doubt(
        "rows",
        f"{columns[0].name} starts again in row {body.rows[start]}, and all rows were read as one table; "
        "if they are separate runs, choose one with the option rows",
    )
