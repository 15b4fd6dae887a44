"""A file's bytes to a Table."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Unpack

import numpy as np

from thalweg.errors import InputError
from thalweg.tabular.body import Body, read_body
from thalweg.tabular.column import Column, Gaps
from thalweg.tabular.labels import read_labels
from thalweg.tabular.layout import Layout, find_layout
from thalweg.tabular.names import CONSTANTS, column_names, key, keys_of
from thalweg.tabular.numbers import Reading, parse_decimal, read_columns
from thalweg.tabular.options import ReadOptions
from thalweg.tabular.records import lines_of, parse_delimiter, shown
from thalweg.tabular.table import Table
from thalweg.tabular.text import decode, other_readings, without_line_quotes

_MOST_WARNINGS = 50
_LONGEST_HEADER = 200


def read_table(content: bytes, **options: Unpack[ReadOptions]) -> Table:
    """Read a text table. Each option is found from the file when it is not given."""
    delimiter, decimal, encoding = options.get("delimiter"), options.get("decimal"), options.get("encoding")
    delimiter = parse_delimiter(delimiter) if delimiter else None
    decimal = parse_decimal(decimal) if decimal else None
    warnings: list[str] = []
    text = decode(content, encoding, warnings)
    encoding_in_doubt = bool(warnings)
    text = without_line_quotes(text, warnings)
    layout = find_layout(text, delimiter)
    body = read_body(text, layout)
    del text
    warnings += layout.warnings + body.warnings

    # Spreadsheets add columns with neither name nor content.
    kept = [index for index, header in enumerate(layout.headers) if header or body.columns[index].strip()]
    headers = [" ".join(layout.headers[index].split())[:_LONGEST_HEADER] for index in kept]
    names = column_names(headers, [index + 1 for index in kept])
    readings = read_columns([body.columns[index] for index in kept], decimal, layout.delimiter)
    respelled = [] if encoding else list(_headers_in_other_code_pages(content, layout))
    columns = []
    for index, name, header, reading in zip(kept, names, headers, readings, strict=True):
        place = f"column {index + 1} ({shown(header or name)})"
        problem = (
            f"row {body.rows[reading.bad_index]}, {place}: {reading.problem}" if reading.problem else None
        )
        aliases = {alias for others in respelled for alias in keys_of(others[index][:_LONGEST_HEADER])}
        others = sorted(aliases - keys_of(header) - CONSTANTS.keys())
        # A column that starts with numbers may still name groups: 1, 2, control.
        labels = read_labels(_cells(body, index)) if problem else None
        gaps = _gaps(reading, place, body)
        columns.append(Column(name, header, reading.values, problem, reading.is_text, others, gaps, labels))
        warnings += _column_warnings(columns[-1], reading, place)
    warnings += _unlabelled_total(columns, body)
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"and {len(warnings) - _MOST_WARNINGS:,} more warnings"]
    doubts = {
        "delimiter": layout.delimiter_in_doubt,
        "decimal": any(reading.decimal_in_doubt and not reading.is_text for reading in readings),
        "encoding": encoding_in_doubt,
    }
    return Table(columns, len(body.rows), warnings, [option for option, doubt in doubts.items() if doubt])


def _headers_in_other_code_pages(content: bytes, layout: Layout) -> Iterator[list[str]]:
    """A few words cannot settle the code page, so a formula may spell a header as any of them would."""
    if all(header.isascii() for header in layout.headers):
        return
    with suppress(InputError):
        for text in other_readings(content):
            headers = find_layout(text, layout.delimiter).headers
            if len(headers) == len(layout.headers):
                yield headers


def _cells(body: Body, index: int) -> Iterator[str]:
    """One at a time, to spare memory. An empty last cell is no line of the column's text."""
    return islice(chain(lines_of(body.columns[index]), [""]), len(body.rows))


def _gaps(reading: Reading, place: str, body: Body) -> Gaps | None:
    if reading.values is None or not reading.first_gap:
        return None
    lines = np.frombuffer(body.rows, np.int64)[np.isnan(reading.values)]
    return Gaps(place, reading.first_gap, lines.astype(np.int32))


def _column_warnings(column: Column, reading: Reading, place: str) -> Iterator[str]:
    if column.is_text:
        return
    if column.problem:
        yield f"formulas cannot use {column.name}: {column.problem}"
    if column.gaps:
        count, first = len(column.gaps.lines), column.gaps.lines[0]
        where = f"row {first}" if count == 1 else f"{count:,} rows, from row {first}"
        yield (
            f"{place} has no value in {where}: a model that uses it leaves such rows out, "
            'and an objective does so with "missing": "drop"'
        )
    yield from (f"{place}: {note}" for note in reading.notes)
    if key(column.header) not in ("", key(column.name)):
        yield f"{place} shares its header with another, and is named {column.name}"
    for constant in sorted(keys_of(column.header) & CONSTANTS.keys()):
        yield f"{place}: in formulas, {constant} now means this column, not {CONSTANTS[constant]}"


def _unlabelled_total(columns: list[Column], body: Body) -> Iterator[str]:
    usable = [column.values for column in columns if column.values is not None and not column.gaps]
    if len(body.rows) > 3 and len(usable) > 1:
        with np.errstate(all="ignore"):
            if all(
                values[-1] != 0 and np.isclose(values[:-1].sum(), values[-1], 1e-9, 0) for values in usable
            ):
                yield f"row {body.rows[-1]} is the sum of the rows above it; if it is a total, delete it"
