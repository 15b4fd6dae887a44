"""A workbook's sheets, converted in a process of its own.

The library lays out a sheet as a full grid, and ends the process if it cannot. Two cells far apart or one
damaged count are enough for that, so no check beforehand could make it safe to call here.
"""

import io
import json
import re
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from thalweg.errors import InputError

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = ("workbook.xml", "workbook.bin", "content.xml", "encrypted-package")
# A compound file wraps an encrypted .xlsx. In an .xls, the record FILEPASS follows the opening one.
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")
_ENCRYPTED_XLS = re.compile(rb"\x09\x08\x10\x00\x00\x06\x05\x00.{12}(\x86\0\0\0)?\x2f\x00", re.DOTALL)
_CONVERTER = Path(__file__).with_name("converter.py")
# The interpreter, and a grid of six million cells however few of them are filled.
_BASE_MEMORY = 256 * 2**20
# A cell takes some 130 bytes while its sheet is laid out, and at least 20 in XML or 6 in an .xls file.
_MEMORY_PER_XML_BYTE, _MEMORY_PER_XLS_BYTE = 7, 22
# Some twenty times what a sound workbook needs.
_BASE_SECONDS, _SECONDS_PER_BYTE = 30, 1e-6
_WATCH_SECONDS = 0.05
# Each sheet that ends the converter costs another start.
_MOST_STARTS = 4

_SAVE_AGAIN = "open it and save it again, or save the sheet as CSV"
_DAMAGED = f"this file is damaged or cut short, or is no workbook (.xlsx, .xls, .ods): {_SAVE_AGAIN}"
_LOCKED = "this workbook is protected by a password: save a copy without one"
_TOO_SPREAD = (
    "has cells too far apart or too often repeated to be read, or is damaged: delete what lies far "
    "from the table (Ctrl+End goes to the last cell), or copy the table to a new workbook"
)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Line k of `content` is row k, and its field k is column k. A cell with a quote is quoted as in CSV."""

    name: str
    hidden: bool
    content: bytes | memoryview = b""
    warnings: tuple[str, ...] = ()  # for whoever reads a table from this sheet
    problem: str | None = None  # why there is no text
    # The rows, by column, of the cells that are text but look like numbers with a point. Both count from 1.
    typed: dict[int, list[int]] = field(default_factory=dict)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def sheets_of(content: bytes, most_bytes: int) -> list[Sheet] | None:
    """The sheets of cells in the order of their tabs, and then the hidden ones. None if it is no workbook."""
    if not is_workbook(content):
        return None
    if content.startswith(_ZIP):
        size = _unpacked_size(content)
        memory = _BASE_MEMORY + _MEMORY_PER_XML_BYTE * size
    elif _ENCRYPTED_XLSX in content or _ENCRYPTED_XLS.search(content):
        raise InputError(_LOCKED)
    else:
        size = len(content)
        memory = _BASE_MEMORY + _MEMORY_PER_XLS_BYTE * size
    if size > most_bytes:
        raise InputError(f"this workbook unpacks to {_mebibytes(size)}, {_over(most_bytes)}")
    deadline = time.monotonic() + _BASE_SECONDS + _SECONDS_PER_BYTE * size
    sheets: list[Sheet] = []
    for _ in range(_MOST_STARTS):
        room = most_bytes - sum(len(sheet.content) for sheet in sheets)
        (opened, _), *converted = _convert(content, len(sheets), room, memory, deadline)
        if "fault" in opened:
            raise InputError(_LOCKED if opened["fault"] == "password" else _DAMAGED)
        listed = opened["sheets"]
        for head, text in converted:
            name, hidden = listed[len(sheets)]
            sheets.append(_sheet(name, hidden, head, text, most_bytes))
        if len(sheets) < len(listed):
            name, hidden = listed[len(sheets)]
            sheets.append(Sheet(name, hidden, problem=_TOO_SPREAD))
        if len(sheets) == len(listed):
            if not sheets:
                raise InputError("this workbook has no sheet of cells")
            return sheets
    raise InputError(f"this workbook {_TOO_SPREAD}")


def _unpacked_size(content: bytes) -> int:
    """As the archive declares it. One that lies meets the converter's limits."""
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(_DAMAGED) from None
    if not any(part.filename.lower().endswith(_MAIN_PARTS) for part in parts):
        raise InputError(
            "this is a zip archive, and no workbook (.xlsx, .ods): unpack it, or export the table as CSV"
        )
    return sum(part.file_size for part in parts)


def _sheet(name: str, hidden: bool, head: dict[str, Any], text: memoryview, most_bytes: int) -> Sheet:
    problems = {
        "large": f"takes the workbook's text {_over(most_bytes)}",
        "spread": _TOO_SPREAD,
        "damaged": f"is damaged: {_SAVE_AGAIN}",
    }
    if "fault" in head:
        return Sheet(name, hidden, problem=problems[head["fault"]])
    warnings = [f"the sheet {name!r} is hidden in the workbook"] if hidden else []
    if count := head["uncalculated"]:
        formulas = "a formula" if count == 1 else f"{count:,} formulas"
        warnings.append(
            f"the sheet {name!r} has {formulas} with no saved value, read as missing: "
            "open the workbook in a spreadsheet program and save it, which calculates them"
        )
    if repeated := head["repeated"]:
        (row, column), more = repeated[0], len(repeated) - 1
        warnings.append(
            f"in the sheet {name!r}, the number in row {row}, column {column} is merged downwards"
            + f" (as are {more:,} more)" * bool(more)
            + ", and counts once for each of its rows; if it is one measurement, unmerge it"
        )
    if head["hides_rows"]:
        warnings.append(
            f"the sheet {name!r} has hidden or filtered rows, which were read like the others; "
            "to leave them out, copy the visible rows to a new sheet"
        )
    typed = {int(column): rows for column, rows in head["typed"].items()}
    return Sheet(name, hidden, text, tuple(warnings), typed=typed)


def _convert(
    content: bytes, first: int, room: int, memory: int, deadline: float
) -> list[tuple[dict[str, Any], memoryview]]:
    """The records that the converter wrote whole: the list of sheets, then each from the `first` on."""
    # With -P, the modules beside the converter cannot hide others of the same name.
    command = [sys.executable, "-P", str(_CONVERTER), str(first), str(room), str(memory)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        threading.Thread(target=_watch, args=(process, memory, deadline), daemon=True).start()
        output, complaint = process.communicate(content)
    if time.monotonic() > deadline:
        raise InputError("this workbook takes too long to read: save the sheet as CSV")
    records, start = [], 0
    while (end := output.find(b"\n", start) + 1) > 0:
        head = json.loads(output[start:end])
        start = end + head["size"]
        if start <= len(output):
            records.append((head, memoryview(output)[end:start]))
    if not records:
        raise RuntimeError(f"the workbook converter did not start: {complaint.decode(errors='replace')}")
    if len(records) == 1 or records[1][0].get("fault") == "spread":
        raise InputError(f"this workbook {_TOO_SPREAD}")
    return records[1:]


def _watch(process: "subprocess.Popen[bytes]", memory: int, deadline: float) -> None:
    """The converter limits its own memory too, but only Linux holds it to that."""
    with suppress(psutil.Error):
        watched = psutil.Process(process.pid)
        while process.returncode is None:
            if time.monotonic() > deadline or watched.memory_info().rss > memory:
                process.kill()
            time.sleep(_WATCH_SECONDS)


def _mebibytes(size: int) -> str:
    return f"{size / 2**20:,.4g} MiB" if size < 2**30 else f"{size // 2**20:,} MiB"


def _over(most_bytes: int) -> str:
    return (
        f"over the limit of {_mebibytes(most_bytes)} (THALWEG_MAX_DATASET_BYTES): "
        "save the sheet as CSV, which is smaller"
    )
