"""A program that turns the workbook on its standard input into text: converter.py FIRST ROOM MEMORY.

It writes records, each a line of JSON and then `size` bytes: an empty one to show that it runs, the list of
sheets, and each sheet from the FIRST on. It imports nothing of Thalweg, so that it starts at once.
"""

import io
import json
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_NO_VALUE = "#N/A"
# From here on, repr is shorter and as exact.
_LARGEST_PLAIN_INTEGER = 1e16
_CONTROLS = dict.fromkeys([*range(32), 127], " ")
# A cell of an .xlsx sheet that opens with a formula or is an error, with its attributes and saved value.
_SPECIAL_CELL = re.compile(
    rb"<(?:\w+:)?c( [^<>]*)(?:(?<!/)>\s*<(?:\w+:)?(f)\b[^<>]*(?:/>|>[^<]*</[\w:]+>)|(?<=t=\"e\")>)"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_SPECIAL_SIGNS = re.compile(rb"[<:]f[ >/]|t=\"e\"")
_REFERENCE = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"')
_TOO_MANY_CELLS = re.compile(r"alloc|too large|exceed", re.IGNORECASE)
# The library leaves as text an .ods duration that is no time of day.
_ODS_DURATION = re.compile(r"(-?)PT(\d+)H(\d\d?)M(\d\d?)(\.\d+)?S")
_ODS_FORMULA = re.compile(rb"<table:table-cell [^<>]*table:formula=[^<>]*>")
_HIDDEN_ROW = re.compile(
    rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"|<table:table-row [^<>]*visibility="(?:collapse|filter)"'
)
# Text that cannot be told from what `_cell` makes of a number.
_LIKE_A_FLOAT = re.compile(r"-?\d+\.\d+(?:e[-+]\d+)?")

Place = tuple[int, int]  # row and column, from 0


class _Voids(NamedTuple):
    """The cells that show no value. The library gives them as empty ones, or as zeros."""

    places: list[Place]
    uncalculated: int  # how many are formulas that no program has worked out
    hides_rows: bool = False


class _Remarks(NamedTuple):
    """What a sheet's text does not show. Rows and columns count from 1."""

    typed: defaultdict[int, list[int]]  # the rows, by column, of the text that looks like a float
    repeated: list[Place]  # the numbers that are merged downwards


def main(first: int, room: int, memory: int) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    _write({})
    content = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except BaseException as error:  # A panic in the library is no Exception.
        _write({"fault": "password" if _is_encrypted_ods(content) else _fault(error)})
        return
    listed = sorted(
        (sheet.visible != SheetVisibleEnum.Visible, place, sheet.name)
        for place, sheet in enumerate(workbook.sheets_metadata)
        if sheet.typ == SheetTypeEnum.WorkSheet
    )
    _write({"sheets": [(name, hidden) for hidden, _, name in listed]})
    package = _Package(content) if content.startswith(b"PK") else None
    for _, place, name in listed[first:]:
        try:
            voids = package.voids(place, name) if package else _Voids([], 0)
            text, remarks = bytearray(), _Remarks(defaultdict(list), [])
            for line in _lines(workbook.get_sheet_by_name(name), voids.places, remarks):
                text += line.encode(errors="replace")
                if len(text) > room:
                    raise BufferError
        except BaseException as error:
            _write({"fault": _fault(error)})
        else:
            room -= len(text)
            _write(
                {"uncalculated": voids.uncalculated, "hides_rows": voids.hides_rows, **remarks._asdict()},
                text,
            )


def _fault(error: BaseException) -> str:
    if isinstance(error, BufferError):
        return "large"
    return "spread" if isinstance(error, MemoryError) or _TOO_MANY_CELLS.search(str(error)) else "damaged"


def _is_encrypted_ods(content: bytes) -> bool:
    with suppress(Exception):
        return b"encryption-data" in zipfile.ZipFile(io.BytesIO(content)).read("META-INF/manifest.xml")
    return False


def _write(head: dict[str, Any], text: bytes | bytearray = b"") -> None:
    sys.stdout.buffer.writelines([json.dumps(head | {"size": len(text)}).encode(), b"\n", text])
    sys.stdout.buffer.flush()


def _lines(sheet: CalamineSheet, voids: list[Place], remarks: _Remarks) -> Iterator[str]:
    if sheet.start is None or sheet.end is None:
        return
    (_, left), (bottom, right) = sheet.start, sheet.end
    void_columns, merges = defaultdict(list), defaultdict(list)
    for row, column in voids:
        void_columns[row].append(column)
        bottom, right = max(bottom, row), max(right, column)
    for (row, column), corner in sheet.merged_cell_ranges or []:
        merges[row].append((column, corner))
    # The library starts at the first row of the sheet, but at the first column that is used.
    rows = sheet.iter_rows()
    carried: dict[int, tuple[object, int]] = {}
    for row in range(bottom + 1):
        values = next(rows, [])
        if values.count("") == len(values) and row not in void_columns:
            yield "\n"
            continue
        cells: list[object] = [*[""] * left, *values, *[""] * (right + 1 - left - len(values))]
        for column in void_columns.get(row, ()):
            cells[column] = _NO_VALUE
        # A cell that is merged downwards, such as a group's name, holds for each of its rows.
        for column, (cell, last_row) in carried.items():
            if row <= last_row:
                cells[column] = cell
        for column, (last_row, last_column) in merges.get(row, ()):
            if left <= column < left + len(values):
                carried[column] = cells[column], last_row
                if last_row > row and type(cells[column]) in (int, float):
                    remarks.repeated.append((row + 1, column + 1))
                # A heading names each column under it. A title, alone in its row, and a number do not.
                if isinstance(values[column - left], str) and len(cells) - cells.count("") > 1:
                    end = min(last_column, right) + 1
                    cells[column:end] = [cells[column]] * (end - column)
        texts = list(map(_cell, cells))
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and "." in cell and _LIKE_A_FLOAT.fullmatch(texts[column]):
                remarks.typed[column + 1].append(row + 1)
        yield "\t".join(texts) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < _LARGEST_PLAIN_INTEGER else repr(value)
    if isinstance(value, str):
        if value.endswith("S") and (duration := _ODS_DURATION.fullmatch(value)):
            return "{}{}:{:0>2}:{:0>2}{}".format(*duration.groups(""))
        text = value and " ".join(value.translate(_CONTROLS).split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime):
        return value.isoformat().rstrip("0") if value.microsecond else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, rest = divmod(abs(value), timedelta(minutes=1))
        seconds = f"{rest.seconds:02}.{rest.microseconds:06}".rstrip("0").rstrip(".")
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return str(value)


class _Package:
    """The XML of an .xlsx or .ods file, for what the library does not tell."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._parts: dict[str, str] = {}
        self._ods_voids: list[_Voids] = []
        self._calculates_on_opening = False
        # The library has opened the file, so whatever is amiss here is only unusual.
        with suppress(KeyError, ElementTree.ParseError, zipfile.BadZipFile):
            if "content.xml" in self._archive.namelist():
                self._ods_voids = [
                    _Voids(
                        [],
                        sum(b"office:value-type" not in cell for cell in _ODS_FORMULA.findall(sheet)),
                        bool(_HIDDEN_ROW.search(sheet)),
                    )
                    for sheet in self._archive.read("content.xml").split(b"<table:table ")[1:]
                ]
            else:
                self._find_parts()

    def _find_parts(self) -> None:
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = next((targets[value] for key, value in sheet.items() if key.endswith("}id")), "")
            part = target[1:] if target.startswith("/") else f"xl/{target}"
            if part in self._archive.namelist():
                self._parts[sheet.get("name", "")] = part
        self._calculates_on_opening = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None

    def voids(self, place: int, name: str) -> _Voids:
        if name not in self._parts:
            return self._ods_voids[place] if place < len(self._ods_voids) else _Voids([], 0)
        xml = self._archive.read(self._parts[name])
        errors, unsaved, zeros, calculated = [], [], [], False
        for match in _SPECIAL_CELL.finditer(xml) if _SPECIAL_SIGNS.search(xml) else ():
            attributes, _, saved = match.groups()
            if not (reference := _REFERENCE.search(attributes)):
                continue
            column = sum((letter - 64) * 26**power for power, letter in enumerate(reference[1][::-1]))
            cell = int(reference[2]) - 1, column - 1
            if b't="e"' in attributes:
                errors.append(cell)
            elif not saved and b'tr"' not in attributes.lower():  # Text, "str" or "inlineStr", may be empty.
                unsaved.append(cell)
            elif saved == b"0":
                zeros.append(cell)
            else:
                calculated = True
        # Some libraries save 0 for every formula, and ask the spreadsheet program to calculate them.
        if self._calculates_on_opening and not calculated:
            unsaved += zeros
        return _Voids(errors + unsaved, len(unsaved), b'hidden="' in xml and bool(_HIDDEN_ROW.search(xml)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
