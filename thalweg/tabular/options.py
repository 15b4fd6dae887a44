"""How to read a file. Whatever is not given is found from the file."""

from typing import Literal

from typing_extensions import TypedDict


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
