"""A file's bytes to a Table."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from thalweg.errors import InputError
from thalweg.tabular.body import Body, read_body
from thalweg.tabular.layout import Layout, find_layout
from thalweg.tabular.names import CONSTANTS, column_names, key, keys_of
from thalweg.tabular.numbers import Reading, parse_decimal, read_columns
from thalweg.tabular.records import parse_delimiter, shown
from thalweg.tabular.table import Column, Table
from thalweg.tabular.text import decode, other_readings, without_line_quotes

_MOST_WARNINGS = 50
_LONGEST_HEADER = 200


def read_table(
    content: bytes, *, delimiter: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Table:
    """Read a text table. Each option is found from the file when it is not given."""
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
        columns.append(Column(name, header, reading.values, problem, reading.is_text, others))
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


def _column_warnings(column: Column, reading: Reading, place: str) -> Iterator[str]:
    if column.is_text:
        return
    if column.problem:
        yield f"formulas cannot use {column.name}: {column.problem}"
    yield from (f"{place}: {note}" for note in reading.notes)
    if key(column.header) not in ("", key(column.name)):
        yield f"{place} shares its header with another, and is named {column.name}"
    for constant in sorted(keys_of(column.header) & CONSTANTS.keys()):
        yield f"{place}: in formulas, {constant} now means this column, not {CONSTANTS[constant]}"


def _unlabelled_total(columns: list[Column], body: Body) -> Iterator[str]:
    usable = [column.values for column in columns if column.values is not None]
    if len(body.rows) > 3 and len(usable) > 1:
        with np.errstate(all="ignore"):
            if all(
                values[-1] != 0 and np.isclose(values[:-1].sum(), values[-1], 1e-9, 0) for values in usable
            ):
                yield f"row {body.rows[-1]} is the sum of the rows above it; if it is a total, delete it"
