"""A file's bytes to a Table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Unpack

from thalweg.errors import InputError, unknown_name
from thalweg.tabular.body import RaggedRowError, read_body, read_sideways
from thalweg.tabular.columns import make_columns
from thalweg.tabular.finding import account
from thalweg.tabular.finding.choice import Found, choose, find_tables, no_table
from thalweg.tabular.finding.dialects import other_dialects
from thalweg.tabular.finding.lines import Lines, chunks_of
from thalweg.tabular.finding.splitting import split
from thalweg.tabular.options import OPTION_NAMES, Choices, ReadOptions, check_options
from thalweg.tabular.records import SEPARATOR, Remarks, parse_delimiter
from thalweg.tabular.table import Table
from thalweg.tabular.text import decode, other_readings, without_line_quotes
from thalweg.tabular.workbooks import Sheet, sheets_of

_MOST_WARNINGS = 50
_MOST_UNPACKED_BYTES = 2**30
_DECLARED = re.compile(rb'"?sep=([^\w\n".+-])"?[,;\t ]*(?:\n|$)', re.IGNORECASE)


def read_table(
    content: bytes, *, most_bytes: int = _MOST_UNPACKED_BYTES, **options: Unpack[ReadOptions]
) -> Table:
    """Read a text table, or a workbook that unpacks to at most `most_bytes`."""
    choices = check_options(options)
    if sheets := sheets_of(content, most_bytes):
        return _read_workbook(sheets, replace(choices, delimiter="\t"))
    if choices.sheet is not None:
        raise InputError("this is a text file, which has no sheets", "sheet")
    remarks = Remarks()
    text = decode(content, choices.encoding, remarks.warnings)
    if remarks.warnings:
        remarks.doubts.add("encoding")
    text = without_line_quotes(text, remarks.warnings)
    if (declared := _DECLARED.match(text)) and declared[1].isascii():
        text = b"\n" + text[declared.end() :]
        choices = replace(choices, delimiter=choices.delimiter or parse_delimiter(declared[1].decode()))
    raw = Lines(chunks_of(text))
    found = find_tables(raw, choices)
    if not found:
        raise no_table(raw, choices.delimiter)
    tables, chosen = choose(found, choices)
    spellings = [] if choices.encoding else list(_headers_in_other_code_pages(content, chosen, choices))
    try:
        return _read(tables, chosen, choices, remarks, spellings)
    except RaggedRowError as error:
        for dialect in other_dialects(chosen.block):
            with suppress(InputError):
                if found := find_tables(raw, choices, dialect=dialect):
                    tables, again = choose(found, choices)
                    if again.rows[0] == chosen.rows[0] and again.rows[-1] >= chosen.rows[-1]:
                        return _read(tables, again, choices, remarks, [])
        raise InputError(error.message) from None


def _read(
    tables: list[Found],
    found: Found,
    choices: Choices,
    earlier: Remarks,
    spellings: list[list[str]],
    sheets: Sequence[Sheet] = (),
) -> Table:
    _restore_names(found, choices.missing or ())
    account.refuse_faults(found, choices)
    body = read_sideways(found) if choices.transpose else read_body(found, choices.decimal)
    remarks = Remarks(list(earlier.warnings), set(earlier.doubts))
    account.explain(tables, found, choices, remarks)
    others = [
        names for names in (*spellings, found.block.head.spare_names) if len(names) == len(body.headers)
    ]
    typed = next((sheet.typed for sheet in sheets if sheet.name == found.sheet), None)
    columns = make_columns(found, body, choices, typed, [] if choices.transpose else others, remarks)
    warnings = remarks.warnings
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"and {len(warnings) - _MOST_WARNINGS:,} more warnings"]
    doubts = [name for name in OPTION_NAMES if name in remarks.doubts and getattr(choices, name) is None]
    listing, preview = (
        account.listing(tables, found),
        account.preview(found, [sheet.name for sheet in sheets]),
    )
    return Table(columns, len(body.rows), warnings, doubts, listing, preview)


def _restore_names(found: Found, codes: Sequence[str]) -> None:
    """The codes for a missing value became NA in every line, but a header that equals one is a name."""
    names, grid = found.block.head.names, found.block.grid
    if codes and found.header_row and "NA" in names:
        line = split(grid.raw[found.header_row].encode() + b"\n", grid.dialect, {})[:-1]
        written = (cell for cell in map(bytes.decode, line.split(SEPARATOR)) if cell in (*codes, "NA"))
        names[:] = [next(written, name) if name == "NA" else name for name in names]


def _headers_in_other_code_pages(content: bytes, found: Found, choices: Choices) -> Iterator[list[str]]:
    """A few words cannot settle the code page, so a formula may spell a header as any of them would."""
    if all(header.isascii() for header in found.block.head.names):
        return
    with suppress(InputError):
        for text in other_readings(content):
            others = find_tables(Lines(chunks_of(text)), choices, dialect=found.block.grid.dialect)
            yield from [each.block.head.names for each in others if each.header_row == found.header_row][:1]


def _read_workbook(sheets: list[Sheet], choices: Choices) -> Table:
    searched = sheets if choices.sheet is None else [_named(sheets, choices.sheet)]
    remarks = Remarks([f"the sheet {sheet.name!r} {sheet.problem}" for sheet in searched if sheet.problem])
    searched = [sheet for sheet in searched if not sheet.problem]
    if not searched:
        raise InputError(remarks.warnings[0])
    if len(searched) > 1 and (choices.header_row or choices.rows):
        # Rows are those of the sheet that would be read without them.
        chosen = _choose_in(searched, replace(choices, header_row=None, rows=None))[1]
        searched = [sheet for sheet in searched if sheet.name == chosen.sheet]
        choices = replace(choices, table=None)
    tables, chosen = _choose_in(searched, choices)
    remarks.warnings += next(sheet.warnings for sheet in searched if sheet.name == chosen.sheet)
    try:
        return _read(tables, chosen, choices, remarks, [], sheets)
    except InputError as error:
        raise InputError(f"in the sheet {chosen.sheet!r}, {error.message}", error.field) from None


def _choose_in(sheets: list[Sheet], choices: Choices) -> tuple[list[Found], Found]:
    for hidden in (False, True):
        # Hidden sheets hold a workbook's own workings, and are read if asked for or if there is nothing else.
        texts = (
            (sheet.name, Lines(chunks_of(bytes(sheet.content)))) for sheet in sheets if sheet.hidden == hidden
        )
        if found := [each for name, raw in texts for each in find_tables(raw, choices, name)]:
            return choose(found, choices)
    where = f"the sheet {sheets[0].name!r}" if len(sheets) == 1 else "this workbook"
    raise InputError(f"{where} has no rows of numbers", "sheet")


def _named(sheets: list[Sheet], wanted: str | int) -> Sheet:
    """A sheet called 2 comes before the second sheet, unless the option is an integer."""
    names = [sheet.name for sheet in sheets]
    for fold in (str, str.casefold):
        if isinstance(wanted, str) and fold(wanted) in (folded := list(map(fold, names))):
            return sheets[folded.index(fold(wanted))]
    if str(wanted) in map(str, range(1, len(sheets) + 1)):
        return sheets[int(wanted) - 1]
    raise InputError(unknown_name("sheet", str(wanted), names), "sheet")
