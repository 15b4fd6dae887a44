"""Dates and times of day. Cells with digits in the same places are read together."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thalweg.tabular.cells.numbers import Moments, Reading, is_missing
from thalweg.tabular.memo import Memo
from thalweg.tabular.records import cell_at, pieces_of, shown

Integers = NDArray[np.int64]

_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_MONTH = rf"(?P<month_name>{'|'.join(_MONTH_OF)})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?P<hour>\d{1,6}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,](?P<fraction>\d{1,9})\d*)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r" ?(?P<zone>Z|UTC?|GMT|[A-Z]{1,3}T)?(?:(?P<east>[-+])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?"
)
_DAYS = (
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<one>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark)(?P<year>\d{4})",
    r"(?P<one>\d\d?)/(?P<other>\d\d?)/(?P<year>\d\d)",
    r"(?P<one>\d\d)(?P<mark>[-.])(?P<other>\d\d)(?P=mark)(?P<year>\d\d)",
    rf"(?P<day>\d\d?)\.?[-/ ]?{_MONTH}[-/ ]?{_YEAR}",
    rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[T ])",
)
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        *(rf"{day}(?:(?:T|,? |_){_CLOCK}{_ZONE})?" for day in _DAYS),
        r"(?P<year>\d{4})-(?P<month>\d\d)",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
        rf"(?P<minus>-)?{_CLOCK}",
    )
]
_START = re.compile(rf"-?\d|{_MONTH}", re.IGNORECASE)
_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_HOURS_AND_MINUTES = re.compile(
    r"h+:mm(?!:)|\b(?:hours?|hrs?|clock|uhrzeit|utc|gmt)\b|[(\[]h[)\]]", re.IGNORECASE
)
_MINUTES_AND_SECONDS = re.compile(r"m+:ss|\b(?:min(?:ute)?s?|sec(?:ond)?s?)\b|[(\[]s[)\]]", re.IGNORECASE)
_TIME = re.compile(r"time|zeit|heure|hora|duration|elapsed|\bt\b", re.IGNORECASE)
_RATIO = re.compile(r"\bratio|dilut|tit(?:er|re)", re.IGNORECASE)
# A stopwatch starts at 00:00, and a clock seldom does.
_TIME_OF_DAY = re.compile(r"(?:[01]\d|2[0-3]):\d\d")
_FIRST_SHORT_YEAR = 69  # as in POSIX: 69 is 1969, and 68 is 2068
_HOUR, _DAY = 3600, 86_400
_NANOSECONDS = 10**9
_ORDERS = ("day-first", "month-first")
_MOST_FORMS = 2_000
_CELLS_THAT_TELL = 100


def _form(cell: str) -> re.Match[str] | None:
    if not _START.match(cell):
        return None
    return next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)


def is_moment(cell: str) -> bool:
    """Whether it has the form of a date or a time, whatever its digits."""
    return _form(cell) is not None


def is_date(cell: str) -> bool:
    return (form := _form(cell)) is not None and "year" in form.groupdict()


@dataclass
class _Alike:
    """Cells of one form, and the numbers that stand in them."""

    rows: NDArray[np.intp]
    parts: dict[str, str]
    numbers: dict[str, Integers]

    def __getitem__(self, name: str) -> Integers:
        return self.numbers.get(name, np.zeros(len(self.rows), np.int64))


class _BadMomentError(Exception):
    def __init__(self, index: int, reason: str, doubt: bool = False) -> None:
        self.index, self.reason, self.doubt = index, reason, doubt


def read_moments(text: str, header: str, order: str | None, beside_dates: bool) -> Reading | None:
    """Dates as days since the earliest, or times as seconds. None for a column of other text."""
    cells = [cell.strip() for cell in text[:8000].split("\n")[:_CELLS_THAT_TELL] if not is_missing(cell)]
    forms = list(filter(None, map(_form, cells)))
    if 2 * len(forms) <= len(cells):
        return None
    reader: _Dates | _Durations
    if 2 * sum("year" in form.groupdict() for form in forms) > len(forms):
        reader = _Dates(text, order)
    elif _are_ratios(cells, header):
        return None
    else:
        reader = _Durations(text, _has_hours(cells, header, beside_dates))
    try:
        return reader.read()
    except _BadMomentError as bad:
        problem = f"{shown(cell_at(text, bad.index))} {bad.reason}"
        return Reading(bad_index=bad.index, problem=problem, doubts=["dates"] * bad.doubt)


def _are_ratios(cells: list[str], header: str) -> bool:
    if any(cell.count(":") > 1 for cell in cells) or _TIME.search(header):
        return False
    if _HOURS_AND_MINUTES.search(header) or _MINUTES_AND_SECONDS.search(header):
        return False
    return bool(_RATIO.search(header)) or all(cell.startswith("1:") for cell in cells)


def _has_hours(cells: list[str], header: str, beside_dates: bool) -> bool:
    """Whether 09:30 is hours and minutes."""
    if _HOURS_AND_MINUTES.search(header):
        return True
    if _MINUTES_AND_SECONDS.search(header):
        return False
    if beside_dates:
        return all(_TIME_OF_DAY.fullmatch(cell.zfill(5)) for cell in cells)
    is_clock = all(map(_TIME_OF_DAY.fullmatch, cells)) and not cells[0].startswith("00")
    return is_clock and _TIME.search(header) is not None


class _Reader:
    _NOUN = ""

    def __init__(self, text: str) -> None:
        self._text = text
        self._count = text.count("\n") + 1
        self._present = np.zeros(self._count, bool)

    def _take(self, alike: _Alike) -> None:
        raise NotImplementedError

    def _scan(self) -> None:
        forms: list[bytes] = []

        def number(form: bytes) -> int:
            forms.append(form)
            return len(forms) - 1

        numbers, first = Memo(number), 0
        for piece in pieces_of(self._text):
            data = piece.encode() + b"\n"
            codes = np.frombuffer(data, np.uint8)
            starts = np.concatenate([[0], np.flatnonzero(codes == ord("\n"))[:-1] + 1])
            masked = data.translate(_ONES)
            if masked == (opening := masked[: masked.index(b"\n") + 1]) * (len(data) // len(opening)):
                ids = np.full(len(starts), numbers[opening[:-1]])
            else:
                ids = np.fromiter(map(numbers.__getitem__, masked.split(b"\n")), np.intp, len(starts))
            for found in np.sort(np.unique(ids, return_index=True)[1]):
                rows = np.flatnonzero(ids == ids[found])
                if not is_missing(cell := forms[ids[found]].decode()):
                    self._take(self._alike(cell, codes, starts[rows], rows + first, len(forms)))
                    self._present[rows + first] = True
            first += len(starts)

    def _alike(
        self, cell: str, codes: NDArray[np.uint8], starts: Integers, rows: Integers, forms: int
    ) -> _Alike:
        form = _form(re.sub("[\u00a0\u202f]", " ", cell)) if forms < _MOST_FORMS else None
        if form is None or ("year" in form.groupdict()) != (self._NOUN == "date"):
            raise self._bad(rows[0])
        alike = _Alike(rows, {name: part for name, part in form.groupdict().items() if part}, {})
        for name, part in alike.parts.items():
            if part.isdecimal():
                at = starts + len(cell[: form.start(name)].encode())
                value = np.zeros(len(rows), np.int64)
                for offset in range(len(part)):
                    value = 10 * value + (codes[at + offset] - ord("0"))
                alike.numbers[name] = value
        return alike

    def _bad(self, index: int) -> _BadMomentError:
        return _BadMomentError(int(index), f"is not a {self._NOUN}; correct it, or delete the row")

    def _clock(self, alike: _Alike, most_hours: int) -> tuple[Integers, Integers]:
        """Whole seconds, and nanoseconds."""
        hour = alike["hour"]
        wrong = (alike["minute"] > 59) | (alike["second"] > 60) | (hour > most_hours)
        if half := alike.parts.get("half"):
            wrong |= hour > 12
            hour = hour % 12 + 12 * (half in "pP")
        if wrong.any():
            raise self._bad(alike.rows[wrong.argmax()])
        nanoseconds = alike["fraction"] * 10 ** (9 - len(alike.parts.get("fraction", "")))
        return 3600 * hour + 60 * alike["minute"] + alike["second"], nanoseconds

    def _with_gap(self, reading: Reading) -> Reading:
        if not self._present.all():
            reading.note_gap(cell_at(self._text, int(self._present.argmin())))
        return reading


class _Durations(_Reader):
    _NOUN = "time"

    def __init__(self, text: str, has_hours: bool) -> None:
        super().__init__(text)
        self._has_hours = has_hours
        self._values = np.zeros(self._count)
        self._short: int | None = None  # a cell that may be h:mm or m:ss

    def read(self) -> Reading:
        self._scan()
        notes = []
        if self._short is not None:
            unit = (
                "hours and minutes (if not, put mm:ss in the header)"
                if self._has_hours
                else "minutes and seconds (if not, put h:mm in the header)"
            )
            notes.append(f"{cell_at(self._text, self._short)} was read as {unit}, and counts seconds")
        known = self._values[self._present]
        if known.max() < _DAY and (np.diff(known) < -_DAY / 2).any():
            notes.append("the time falls back by over 12 hours; if it passes midnight, give the dates too")
        elif known.max() < _HOUR and (np.diff(known) < -_HOUR / 2).any():
            notes.append(
                "the time falls back by over 30 minutes; if it passes a full hour, give the hours too"
            )
        values = np.where(self._present, self._values, np.nan)
        return self._with_gap(Reading(values, notes=notes, kind="duration"))

    def _take(self, alike: _Alike) -> None:
        seconds, nanoseconds = self._clock(alike, 10**6)
        if not alike.parts.keys() & {"second", "half"}:
            if "fraction" in alike.parts or not self._has_hours:
                seconds //= 60
            if "fraction" not in alike.parts and self._short is None:
                self._short = int(alike.rows[0])
        # One division rounds once.
        scale = 10 ** len(alike.parts.get("fraction", ""))
        values = (seconds * scale + nanoseconds // (_NANOSECONDS // scale)) / scale
        self._values[alike.rows] = -values if "minus" in alike.parts else values


class _Dates(_Reader):
    _NOUN = "date"

    def __init__(self, text: str, order: str | None) -> None:
        super().__init__(text)
        self._order = order
        self._seconds, self._nanoseconds = np.zeros((2, self._count), np.int32)
        # Each way to read a cell such as 01/02/03 gives its own days, until it meets an impossible date.
        self._days = {way: np.zeros(self._count, np.int32) for way in (*_ORDERS, "year-first")}
        self._fails_at: dict[str, int] = {}
        self._zones: dict[str, int] = {}  # the first row of each
        self._has_short_years = False
        self._may_be_seasons = True  # as 2001-02, 2002-03

    def read(self) -> Reading:
        self._scan()
        if len(self._zones) > 1:
            reason = (
                "is not in the time zone of the cells above; write every zone as an offset, such as +01:00"
            )
            raise _BadMomentError(sorted(self._zones.values())[1], reason)
        if self._may_be_seasons:
            raise _BadMomentError(int(self._present.argmax()), "could be a month or two years; add the day")
        seconds = self._days[self._way()].astype(np.int64) * _DAY + self._seconds
        reading = since_earliest(seconds, self._nanoseconds, self._present, "Z" * ("UTC" in self._zones))
        if self._has_short_years:
            reading.notes.append("years of two digits were read as 1969 to 2068")
        return self._with_gap(reading)

    def _way(self) -> str:
        ways = [way for way in ([self._order] if self._order else _ORDERS) if way not in self._fails_at]
        if not ways:
            index = (
                self._fails_at[self._order] if self._order else max(map(self._fails_at.__getitem__, _ORDERS))
            )
            raise (
                self._bad(index)
                if not self._order
                else _BadMomentError(index, f"is not a {self._order} date")
            )
        days = self._days[ways[0]]
        if len(ways) == 2 and (differs := days != self._days[ways[1]]).any():
            reason = "could have the day or the month first; set the option dates to day-first or month-first"
            raise _BadMomentError(int(differs.argmax()), reason, doubt=True)
        if not self._order and "year-first" not in self._fails_at:
            rival = self._days["year-first"]
            if np.ptp(rival[self._present]) < np.ptp(days[self._present]):
                reason = (
                    "could have the year first; write it in full, or else set the option dates to " + ways[0]
                )
                raise _BadMomentError(int((rival != days).argmax()), reason, doubt=True)
        return ways[0]

    def _take(self, alike: _Alike) -> None:
        parts, rows = alike.parts, alike.rows
        is_short = len(parts["year"]) == 2
        self._has_short_years |= is_short
        year = _in_full(alike["year"]) if is_short else alike["year"]
        if "one" in parts:
            one, other = alike["one"], alike["other"]
            ways = {"day-first": (year, other, one), "month-first": (year, one, other)}
            ways["year-first"] = (_in_full(one), other, alike["year"] * is_short)
        else:
            name = parts.get("month_name")
            month = np.full(len(rows), _MONTH_OF[name.lower()]) if name else alike["month"]
            ways = dict.fromkeys(self._days, (year, month, alike["day"] + ("day" not in parts)))
        self._may_be_seasons &= parts.keys() == {"year", "month"} and bool(
            (alike["month"] == (year + 1) % 100).all()
        )
        counted = None
        for way, date in ways.items():
            days, valid = counted = days_of(*date) if counted is None or "one" in parts else counted
            self._days[way][rows] = days
            if not valid.all():
                self._fails_at[way] = min(self._fails_at.get(way, self._count), int(rows[valid.argmin()]))
        seconds, self._nanoseconds[rows] = self._clock(alike, 24)
        offset = (3600 * alike["zone_hour"] + 60 * alike["zone_minute"]) * (
            -1 if parts.get("east") == "-" else 1
        )
        self._seconds[rows] = seconds - offset
        zone = parts.get("zone", "").upper()
        self._zones.setdefault("UTC" if "east" in parts or zone in ("Z", "UT", "GMT") else zone, int(rows[0]))


def _in_full(year: Integers) -> Integers:
    return year + np.where(year < _FIRST_SHORT_YEAR, 2000, 1900)


def days_of(year: Integers, month: Integers, day: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Days since 1970, and whether there is such a date."""
    months = 12 * (year - 1970) + month - 1
    earliest, latest = months.min(), months.max()
    if latest - earliest < len(months):
        # Looking a month up is quicker than working it out for each row.
        starts = _first_days(np.arange(earliest, latest + 2))
        first, following = starts[months - earliest], starts[months - earliest + 1]
    else:
        first, following = _first_days(months), _first_days(months + 1)
    days = first + day - 1
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < following)


def _first_days(months: Integers) -> Integers:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def since_earliest(
    seconds: Integers, nanoseconds: NDArray[np.int32], present: NDArray[np.bool_], zone: str
) -> Reading:
    reading = Reading(kind="date", moments=Moments(seconds, nanoseconds, present, zone))
    _count_days([reading])
    return reading


def share_origin(readings: Iterable[Reading]) -> list[str]:
    """Count all of a table's dates from the earliest, so that `end - start` is right. Gives warnings."""
    dated = [reading for reading in readings if reading.moments]
    if len(dated) > 1:
        _count_days(dated)
    if len({reading.moments.zone for reading in dated if reading.moments}) < 2:
        return []
    return ["only some columns of dates have a time zone: between columns, the others count as UTC"]


def _count_days(readings: list[Reading]) -> None:
    columns = [reading.moments for reading in readings if reading.moments]
    start = min(int(each.seconds[each.present].min()) for each in columns)
    origin = str(np.datetime64(start, "s"))
    if not any(
        each.zone or each.nanoseconds.any() or (each.seconds[each.present] % _DAY).any() for each in columns
    ):
        origin = origin.partition("T")[0]
    for reading, (seconds, nanoseconds, present, zone) in zip(readings, columns, strict=True):
        reading.values = np.where(present, (seconds - start + nanoseconds / _NANOSECONDS) / _DAY, np.nan)
        reading.origin = origin + zone
