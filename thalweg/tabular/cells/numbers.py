"""Cells to numbers. A column is one string with a line for each cell, so the work is done in bulk."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.tabular.cells.plain import parse_plain
from thalweg.tabular.column import Kind
from thalweg.tabular.labels import Labels
from thalweg.tabular.memo import Memo
from thalweg.tabular.records import cell_at, cells_of, pieces_of, shown

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣－", "-")
    | dict.fromkeys("\t\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
    | dict(zip("０１２３４５６７８９．＋％’", "0123456789.+%'", strict=True))
)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₽₩₺₪₫₴฿]|USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč)"
_SIGNS = re.compile(rf"^([-+]?){_CURRENCY} ?(?=[-+]?[\d.,])|(?<=\d) ?(?:{_CURRENCY}|%)$", re.MULTILINE)
_SIGN = re.compile(rf"{_CURRENCY}|%")
# Spreadsheets keep a number as text by writing '1.5 or ="1.5".
_KEPT_AS_TEXT = re.compile(r"""^(?:'(.+?)'?|="(.*)")$""", re.MULTILINE)
# Accountants write a negative number as (1.5) or 1.5-.
_ACCOUNTING = re.compile(r"^(?:\(([^-+\n()]*[0-9][^-+\n()]*)\)|([0-9][0-9.,' ]*)-)$", re.MULTILINE)
_MISSING = re.compile(
    r"|[-–—?.*]+|[-+]?(?:nan|inf|infinity|∞)|n/?a|n\.[ad]\.?|null|none|missing|#[A-Z/01]+[!?]|#N/?[ABDV]",
    re.IGNORECASE,
)


def _pattern(mark: str) -> str:
    """A number whose decimal mark is `mark`, with or without groups of thousands."""
    point, other = re.escape(mark), re.escape(_OTHER[mark])
    groups = rf"[1-9][0-9]{{0,2}}(?:(?:{other}[0-9]{{3}})+|(?:[ '][0-9]{{3}})+)"
    if mark == ".":
        groups += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    plain = rf"(?:[0-9]++(?:{point}[0-9]*+)?|{point}[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
    return rf"[-+]?(?:{plain}|(?:{groups})(?:{point}[0-9]*+)?)"


_EITHER = re.compile(f"{_pattern('.')}|{_pattern(',')}")
_NOT_A_NUMBER = {mark: re.compile(rf"^(?!{_pattern(mark)}$)", re.MULTILINE) for mark in ".,"}
# A cell that is a number under this mark and none under the other.
_ONLY_WITH = {
    mark: re.compile(rf"^(?=[^\n.,]*+[.,])(?!{_pattern(_OTHER[mark])}$){_pattern(mark)}$", re.MULTILINE)
    for mark in ".,"
}
_TWO_READINGS = {
    mark: re.compile(rf"^[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$", re.MULTILINE) for mark in ".,"
}
_DIGIT = re.compile(r"\d")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d[-\d :T]*")
_SURELY_GROUPED = re.compile(r"[0-9][.,][0-9]{3}[.,][0-9]")
_HUNDREDS = re.compile(r"^[0-9]{3}$", re.MULTILINE)
_PLAIN_CHARACTERS = b"0123456789eE+-.,\n"
_ONES = str.maketrans("23456789", "1" * 8)
_TO_LIST = bytes.maketrans(b",\n", b".,")
_CELLS_THAT_TELL = 100  # whether a column is text


def parse_decimal(option: str) -> str:
    mark = {"point": ".", "dot": ".", "period": ".", "comma": ","}.get(option.lower(), option)
    if mark not in _OTHER:
        raise InputError(f"the decimal mark cannot be {option[:20]!r}: use point or comma", "decimal")
    return mark


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return _DIGIT.search(cell) is not None and bool(
        _EITHER.fullmatch(cell)
        or (len(cell) < 100 and _EITHER.fullmatch(_without_signs(_with_minus(_tidy(cell)))))
    )


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def rough_value(cell: str) -> float:
    """Good enough to see a trend in a few cells, before the column's notation is known. NaN if it is none."""
    try:
        return float(re.sub(r"\D", "", cell) if _YEAR_FIRST.fullmatch(cell) else cell.replace(",", "."))
    except ValueError:
        return np.nan


def proves_mark(text: str, mark: str) -> bool:
    """Whether some line is a number under this decimal mark, and none under the other."""
    return _ONLY_WITH[mark].search(text) is not None


def _by_pieces(change: Callable[[str], str], text: str) -> str:
    return "\n".join(map(change, pieces_of(text)))


def _is_plain(text: str) -> bool:
    return text.isascii() and not text.encode().translate(None, _PLAIN_CHARACTERS)


def _ends_all_in_digits(text: str) -> bool:
    codes = np.frombuffer(f"\n{text}\n".encode(), np.uint8)
    last = codes[:-1][codes[1:] == ord("\n")]
    return bool(((last >= ord("0")) & (last <= ord("9"))).all())


def _tidy(text: str) -> str:
    if not text.isascii() or "\t" in text:
        text = text.translate(_LOOK_ALIKES)
    if " " in text:
        text = "\n".join(map(str.strip, text.split("\n")))
    if "'" in text or '="' in text:
        text = _KEPT_AS_TEXT.sub(r"\1\2", text)
    return text


def _with_minus(text: str) -> str:
    """A column that has ordinary minus signs means something else by brackets, and is left as it is."""
    if ")" not in text and "-\n" not in text and not text.endswith("-"):
        return text
    return (
        text
        if text.startswith("-") or "\n-" in text
        else _by_pieces(lambda piece: _ACCOUNTING.sub(r"-\1\2", piece), text)
    )


def _without_signs(text: str) -> str:
    return _SIGNS.sub(r"\1", text) if _SIGN.search(text) else text


class _BadCellError(Exception):
    """The column's cell that holds `position` cannot be used. `reason` follows the cell in the message."""

    def __init__(self, text: str, position: int, reason: str) -> None:
        self.index = text.count("\n", 0, position)
        self.reason = reason


class _AmbiguousCellError(_BadCellError):
    """The cell is one number under a decimal point, and another under a decimal comma."""


class Moments(NamedTuple):
    """A column's dates, exactly."""

    seconds: NDArray[np.int64]  # since 1970
    nanoseconds: NDArray[np.int32]
    present: NDArray[np.bool_]
    zone: str  # Z, or none


@dataclass
class Reading:
    """What became of one column: its values, or the first cell in the way."""

    values: Array | None = None
    bad_index: int = 0
    problem: str = ""
    mark: str | None = None  # the decimal mark, once it is settled
    notes: list[str] = field(default_factory=list)
    is_text: bool = False
    doubts: list[str] = field(default_factory=list)  # the options that would settle them
    first_gap: str = ""  # what is wrong with the first cell whose value is NaN
    kind: Kind = "number"
    origin: str | None = None
    labels: Labels | None = None
    moments: Moments | None = None

    def note_gap(self, cell: str) -> None:
        self.first_gap = _fault(cell, _why_not(cell, "."))


class _Column:
    def __init__(self, raw: str) -> None:
        self.raw = raw
        self.present: NDArray[np.bool_] | None = None  # which cells `text` holds, unless it is all
        first = [cell for cell in raw[:4000].split("\n")[:_CELLS_THAT_TELL] if not is_missing(cell)]
        self.is_text = 2 * sum(map(is_number, first)) < len(first) and not is_number(cell_at(raw, 0))
        text = self._first_word() if self.is_text else self._without_gaps()
        tidy = text if _is_plain(text) else _by_pieces(_tidy, text)
        self.signed = _with_minus(tidy)
        self.is_accounting = self.signed != tidy
        self.text = self.signed if _is_plain(self.signed) else _by_pieces(_without_signs, self.signed)
        self.proofs = {mark: found for mark in ".," if (found := self._proof(mark))}

    def _first_word(self) -> str:
        """Of a text column only this cell matters: it is the one that the message names."""
        cells = list(islice(cells_of(self.raw), _CELLS_THAT_TELL))
        index = next((i for i, cell in enumerate(cells) if not (is_missing(cell) or is_number(cell))), 0)
        self.present = np.arange(index + 1) == index
        return cells[index]

    def _without_gaps(self) -> str:
        is_present = Memo[str, bool](lambda cell: not is_missing(cell))
        pieces, present = [], []
        for piece in pieces_of(self.raw):
            if _ends_all_in_digits(piece):
                pieces.append(piece)
                present.append(np.ones(piece.count("\n") + 1, bool))
                continue
            cells = piece.split("\n")
            found = list(map(is_present.__getitem__, piece.translate(_ONES).split("\n")))
            present.append(np.array(found))
            if any(found):
                pieces.append("\n".join(compress(cells, found)))
        # A column with no value at all is refused for its first cell.
        if not pieces or all(map(np.all, present)):
            return self.raw
        self.present = np.concatenate(present)
        return "\n".join(pieces)

    def index_of(self, place: int) -> int:
        """Which cell of the column stands at this place in `text`."""
        return place if self.present is None else int(np.flatnonzero(self.present)[place])

    def _proof(self, mark: str) -> re.Match[str] | None:
        possible = mark in self.text or (_OTHER[mark] in self.text and self.has_sure_groups)
        return _ONLY_WITH[mark].search(self.text) if possible else None

    @property
    def has_sure_groups(self) -> bool:
        return _SURELY_GROUPED.search(self.text) is not None


def read_columns(
    texts: Sequence[str], decimal: str | None, delimiter: str, known: str | None
) -> list[Reading]:
    """`known` is the decimal mark of the table's other columns."""
    columns = [_Column(text) for text in texts]
    proven = {mark for column in columns if len(column.proofs) == 1 for mark in column.proofs}
    proven |= {known} if known else set()
    file_mark = proven.pop() if len(proven) == 1 else None
    readings = []
    for column in columns:
        reading = Reading(is_text=column.is_text)
        try:
            mark = reading.mark = decimal or _decimal_mark(column, file_mark, delimiter, reading)
            if column.is_text:
                raise _BadCellError(column.text, 0, _why_not(column.text, mark))
            _fill(reading, column, _apply_sign(column, _convert(column.text, mark), reading.notes))
            if column.is_accounting:
                reading.notes.append("numbers written as (1) or 1- were read as negative")
        except _BadCellError as bad:
            reading.bad_index, reading.notes = column.index_of(bad.index), []
            reading.doubts = ["decimal"] * isinstance(bad, _AmbiguousCellError)
            reading.problem = _fault(cell_at(column.raw, reading.bad_index), bad.reason)
        readings.append(reading)
    return readings


def _fill(reading: Reading, column: _Column, values: Array) -> None:
    reading.values = values
    if column.present is not None:
        reading.values = np.full(len(column.present), np.nan)
        reading.values[column.present] = values
        reading.note_gap(cell_at(column.raw, int(column.present.argmin())))


def _fault(cell: str, reason: str) -> str:
    return f"{shown(cell)} {reason}" if cell.strip() else "the cell is empty; fill it in, or delete the row"


def _decimal_mark(column: _Column, file_mark: str | None, delimiter: str, reading: Reading) -> str:
    """The column's own cells decide; failing that, the other columns; failing that, only custom can."""
    text = column.text
    if len(column.proofs) == 2:
        # The odd one out is then reported as a cell that does not fit.
        return max(column.proofs, key=lambda mark: (text.count(mark), -column.proofs[mark].start()))
    mark = next(iter(column.proofs), file_mark)
    if not column.proofs and delimiter == "," and "," not in text:
        return "."
    if mark is None:
        return _unproven_mark(text, delimiter, reading)
    if _OTHER[mark] in text and (grouped := _TWO_READINGS[_OTHER[mark]].search(text)):
        # Beside 0,5 and 2,7, a lone 1.234 is as likely a slip of the finger as a thousand.
        if column.proofs and not column.has_sure_groups:
            raise _ambiguous(text, grouped)
        whole = grouped[0].replace(_OTHER[mark], "")
        reading.notes.append(
            f"{grouped[0]} was read as {whole}, since the file has decimal {_MARK_NAMES[mark]}s"
        )
    return mark


def _unproven_mark(text: str, delimiter: str, reading: Reading) -> str:
    if "," in text and (doubtful := _TWO_READINGS[","].search(text)):
        raise _ambiguous(text, doubtful)
    if "." in text and (doubtful := _TWO_READINGS["."].search(text)):
        # Semicolons come from countries where a point groups thousands, as does 980 beside 1.234.
        if delimiter == ";" or _HUNDREDS.search(text):
            raise _ambiguous(text, doubtful)
        reading.doubts.append("decimal")
        reading.notes.append(
            f"the point in {doubtful[0]} was read as a decimal mark; if not, set the option decimal to comma"
        )
    return "."


def _ambiguous(text: str, found: re.Match[str]) -> _BadCellError:
    fraction, whole = found[0].replace(",", "."), re.sub("[.,]", "", found[0])
    reason = f"is ambiguous: it could be {fraction} or {whole}; set the option decimal to point or comma"
    return _AmbiguousCellError(text, found.start(), reason)


def _convert(text: str, mark: str) -> Array:
    values = None
    if _OTHER[mark] not in text and _is_plain(text):
        values = _floats(text)
    if values is None:
        if bad := _NOT_A_NUMBER[mark].search(text):
            raise _BadCellError(text, bad.start(), _why_not(text[bad.start() :].partition("\n")[0], mark))
        values = _floats(text.translate(str.maketrans(f"{mark}dD", ".ee", f"{_OTHER[mark]} '")))
        assert values is not None
    if not np.isfinite(values).all():
        error = _BadCellError(text, 0, "is too large for float64; rescale the column")
        error.index = int(np.argmin(np.isfinite(values)))
        raise error
    return values


def _floats(text: str) -> Array | None:
    parts = []
    for piece in pieces_of(text):
        if (part := parse_plain(piece.encode().translate(_TO_LIST), piece.count("\n") + 1)) is None:
            return None
        parts.append(part)
    return np.concatenate(parts)


def _why_not(cell: str, mark: str) -> str:
    if _EITHER.fullmatch(cell):
        return f"does not fit a column with decimal {_MARK_NAMES[mark]}s; write all its numbers one way"
    if is_missing(cell):
        return "is not a finite number; fill in a value, or delete the row"
    if is_number(cell.strip("()-")):
        return "is not a number; write a negative one with a minus sign in front"
    if re.match(r"[-+]?[\d.,]+ ?[^\W\d_]", cell):
        return "is not a number; correct it, or if it has a unit, move that to the header"
    return "is not a number; correct it, or delete the row"


def _apply_sign(column: _Column, values: Array, notes: list[str]) -> Array:
    """A currency sign is dropped and a percentage becomes a fraction, if the column has only one kind."""
    if len(column.text) == len(column.signed):
        return values
    first = _SIGN.search(column.signed)
    assert first is not None
    sign = first[0]
    if sign == "%":
        if column.signed.count("%") != values.size and (
            bare := re.search(r"(?<!%)$", column.signed, re.MULTILINE)
        ):
            raise _BadCellError(
                column.signed, bare.start(), "lacks the % of other cells; give all or none one"
            )
        notes.append("percentages were read as fractions: 50% is 0.5")
        # Shifting the exponent rounds once, as reading 0.007 does; dividing 0.7 by 100 rounds twice.
        shifted = (float(f"{v!r}e-2") if 1e-4 <= abs(v) < 1e16 else v / 100 for v in map(float, values))
        return np.fromiter(shifted, np.float64, len(values))
    for other in _SIGN.finditer(column.signed):
        if other[0] != sign:
            raise _BadCellError(
                column.signed, other.start(), f"is not in {sign} like the cells above; use one unit"
            )
    notes.append(f"the sign {sign} was ignored")
    return values
