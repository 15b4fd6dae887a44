"""How to read a file. Whatever is not given is found from the file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from typing_extensions import TypedDict

from thalweg.errors import InputError, unknown_name
from thalweg.tabular.cells.numbers import parse_decimal
from thalweg.tabular.records import parse_delimiter


class ReadOptions(TypedDict, total=False):
    """The keywords of `read_table`. None is the same as leaving one out."""

    delimiter: str | None
    decimal: str | None
    encoding: str | None
    table: int | None  # its number among the tables found, from 1
    sheet: str | int | None  # a workbook's sheet, by name or from 1
    header_row: int | None  # 0 says that there is no header
    rows: str | None  # lines of the file, such as "10-200"
    missing: list[str] | tuple[str, ...] | None  # further codes for a missing value
    transpose: bool | None
    dates: Literal["day-first", "month-first"] | None


OPTION_NAMES = tuple(ReadOptions.__annotations__)

_ROWS = re.compile(r"\s*([0-9]{0,10})\s*(?:([-–:])\s*([0-9]{0,10}))?\s*")
_LAST_ROW = 2**31 - 2
_MOST_CODES, _LONGEST_CODE = 50, 100


@dataclass(frozen=True)
class Choices:
    """The options, once they have been checked."""

    delimiter: str | None
    decimal: str | None
    encoding: str | None
    table: int | None
    sheet: str | int | None
    header_row: int | None
    rows: range | None
    missing: tuple[str, ...] | None
    transpose: bool | None
    dates: str | None


def check_options(options: ReadOptions) -> Choices:
    for name in options.keys() - set(OPTION_NAMES):
        raise InputError(unknown_name("option", name, OPTION_NAMES), name)
    delimiter, decimal, dates = options.get("delimiter"), options.get("decimal"), options.get("dates") or None
    if dates not in (None, "day-first", "month-first"):
        raise InputError(f"dates cannot be {dates!r:.40}: use day-first or month-first", "dates")
    sheet = options.get("sheet")
    return Choices(
        delimiter=parse_delimiter(delimiter) if delimiter else None,
        decimal=parse_decimal(decimal) if decimal else None,
        encoding=options.get("encoding") or None,
        table=_whole(options.get("table"), 1, "table"),
        sheet=None if sheet == "" else sheet,
        header_row=_whole(options.get("header_row"), 0, "header_row"),
        rows=_range(options.get("rows")),
        missing=_codes(options.get("missing")),
        transpose=options.get("transpose"),
        dates=dates,
    )


def _whole(value: object, least: int, name: str) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r:.40}", name)
    return int(value)


def _range(option: object) -> range | None:
    if option is None or option == "":
        return None
    found = _ROWS.fullmatch(option) if isinstance(option, str) else None
    if found and (found[1] or found[3]):
        first = int(found[1] or 1)
        last = min(_LAST_ROW, int(found[3] or _LAST_ROW) if found[2] else first)
        if 1 <= first <= last:
            return range(first, last + 1)
    raise InputError(
        f"rows cannot be {option!r:.40}: give lines of the file, as in 10-200, 10- or -200", "rows"
    )


def _codes(option: Iterable[object] | None) -> tuple[str, ...] | None:
    if option is None:
        return None
    codes = [str(code).strip() for code in ([option] if isinstance(option, str | int | float) else option)]
    if len(codes) > _MOST_CODES or not all(
        len(code) <= _LONGEST_CODE and code.isprintable() for code in codes
    ):
        raise InputError(f"missing takes up to {_MOST_CODES} short codes, such as -999 or n.d.", "missing")
    return tuple(filter(None, codes))
