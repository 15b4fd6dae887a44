"""Numbers that are no measurements: codes such as -999 for a missing value, and dates such as 20231231."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from thalweg.aliases import Array
from thalweg.tabular.cells.moments import days_of, since_earliest
from thalweg.tabular.cells.numbers import Reading, rough_value
from thalweg.tabular.labels import few_levels, read_labels

_SURE_CODE = re.compile(r"-(?:9{3,}(?:\.9+|\.25)?|99\.99+|9\.99+e\+\d\d)")
_LIKELY_CODE = re.compile(
    r"-?(?:9{3,}(?:\.9+)?|99\.9+|(?:1|9\.9\d*)e\+3\d)|-9{3,}\.25|-99|-9\.99+|-32768|-8{3,}|-7{3,}"
)
# A code is several times as far from zero as any measurement on its side.
_APART = 4
_MOST_CODES = 3
_DATED = re.compile(
    r"(?<![a-z])(?:dat(?:es?|um)|day|time|stamp|month|jour|fecha)(?![a-z])"
    r"|datetime|timestamp|ymd|yyyy|(?-i:(?<=[a-z])(?:Date|Time))|^tag$",
    re.IGNORECASE,
)
# A header such as "time (ms)" or "visits per day" names a count.
_COUNTED = re.compile(
    r"(?<![a-z])(?:[mnuµμ]?s|(?:[mnu]|milli|micro|nano)?sec(?:ond)?s?|ticks?|unix|epoch|posix|per)(?![a-z])",
    re.IGNORECASE,
)
_YEARS = range(1700, 2200)
# Unix times have ten digits too, and begin with 17 or 18 until 2030.
_YEARS_WITH_HOURS = range(1900, _YEARS.stop)
# Digits in these orders, of these lengths, are too easily mistaken to be read as dates.
_OTHER_ORDERS = {"%y%m%d": 6, "%d%m%y": 6, "%m%d%y": 6, "%d%m%Y": 8, "%m%d%Y": 8}
_CELLS_THAT_TELL = 20
_STAMP_LENGTHS = (8, 10, 12, 14)  # from yyyymmdd to yyyymmddhhmmss


def unmask_codes(reading: Reading, given: Sequence[str] | None) -> None:
    """The codes that are `given` are missing. So is one that leaves no doubt, unless NA is among them."""
    for code in given or ():
        _blank(reading, rough_value(code))
    if reading.values is None:
        return
    suspect = _suspect(reading.values)
    may_guess = given is None or (bool(given) and "NA" not in given)
    for _ in range(_MOST_CODES if may_guess else 0):
        if suspect is None or not _is_sure(suspect):
            break
        _blank(reading, suspect)
        reading.doubts.append("missing")
        reading.notes.append(
            f"{suspect:.10g} was read as a missing value; if it is none, give NA in the option missing"
        )
        suspect = _suspect(reading.values)
    kept = _sure_codes(reading.values) + ([suspect] if suspect is not None and may_guess else [])
    for value in list(dict.fromkeys(kept))[:_MOST_CODES]:
        reading.doubts.append("missing")
        reading.notes.append(
            f"{value:.10g} was read as a number; if it marks a gap, give it in the option missing"
        )


def _is_sure(value: float) -> bool:
    return _SURE_CODE.fullmatch(f"{value:.10g}") is not None


def _sure_codes(values: Array) -> list[float]:
    """Wherever they lie among the other values. All begin with three nines."""
    low = -values[values < -99]
    nines = low[np.log10(low) % 1 > np.log10(9.989)]
    return list(filter(_is_sure, (-np.unique(nines)).tolist()))


def _suspect(values: Array) -> float | None:
    for extreme in (float(np.fmin.reduce(values)), float(np.fmax.reduce(values))):
        if _LIKELY_CODE.fullmatch(f"{extreme:.10g}"):
            others = values[(values != extreme) & ~np.isnan(values)]
            # Two codes may stand in one column.
            near = np.unique(others[others * np.sign(extreme) > abs(extreme) / _APART])
            if len(near) < min(_MOST_CODES, len(others)) and all(map(_is_sure, near)):
                return extreme
    return None


def _blank(reading: Reading, code: float) -> None:
    if reading.values is not None and (coded := reading.values == code).any():
        if not np.isnan(reading.values[: coded.argmax()]).any():
            reading.first_gap = f"{code:.10g} stands for a missing value; fill in a value, or delete the row"
        reading.values = np.where(coded, np.nan, reading.values)


def unmask_dates(reading: Reading, header: str) -> None:
    said = len(reading.notes)
    _read_year_first(reading, header)
    if len(reading.notes) > said or reading.values is None or not _is_dated(header):
        return
    first = [value for value in reading.values[:_CELLS_THAT_TELL].tolist() if value == value]
    if first and all(value.is_integer() and 1e4 < value < 1e8 for value in first):
        for form, length in _OTHER_ORDERS.items():
            cells = [f"{value:0{length}.0f}" for value in first]
            with suppress(ValueError):
                if all(datetime.strptime(cell, form).strftime(form) == cell for cell in cells):
                    reading.notes.append(
                        f"{cells[0]} looks like a date, but was read as a number; write it as 2024-01-31"
                    )
                    return


def _is_dated(header: str) -> bool:
    return _DATED.search(header) is not None and not _COUNTED.search(header)


def _read_year_first(reading: Reading, header: str) -> None:
    """Digits are dates if the header says so, or if they count on from a month's end to the next month."""
    values = reading.values
    if values is None or not 1e5 <= (lowest := np.fmin.reduce(values)) < 1e14 or lowest % 1:
        return
    length, present = len(str(int(lowest))), ~np.isnan(values)
    known = np.where(present, values, lowest)
    if (
        length not in (6, *_STAMP_LENGTHS)
        or known.max() >= _YEARS.stop * 10.0 ** (length - 4)
        or (known % 1).any()
    ):
        return
    digits = known.astype(np.int64) * 10 ** (14 - length) + 10**6 * (length == 6)
    month, day, hour, minute, second = (digits // 10**power % 100 for power in (8, 6, 4, 2, 0))
    days, valid = days_of(digits // 10**10, month, day)
    if (
        digits.min() // 10**10 not in (_YEARS_WITH_HOURS if length == 10 else _YEARS)
        or not (valid & (hour <= 24) & (minute < 60) & (second < 60)).all()
    ):
        return
    steps, turns = np.diff(days[present]), np.diff(month[present]) != 0
    runs_on = len(steps) > 1 and (steps >= 0).all() and (turns & (steps == 1)).any()
    first = f"{values[present.argmax()]:.0f}"
    is_dated, is_counted = _is_dated(header), _COUNTED.search(header) is not None
    if length == 6 or not (is_dated or (runs_on and not is_counted)):
        if length == 6 and (is_dated or len(np.unique(month)) > 3):
            reading.notes.append(
                f"{first} looks like a year and a month, but was read as a number; write it as 2024-01"
            )
        elif length > 6:
            reading.notes.append(
                f"{first} looks like a date, but was read as a number; if it is one, put date in the header"
            )
        return
    dated = since_earliest(
        86_400 * days + 3600 * hour + 60 * minute + second, np.zeros(1, np.int32), present, ""
    )
    if few_levels(values) is not None:
        reading.labels = read_labels("" if value != value else f"{value:.0f}" for value in values)
    reading.values, reading.kind, reading.origin = dated.values, dated.kind, dated.origin
    reading.moments = dated.moments
    reading.notes.append(f"digits such as {first} were read as dates")
