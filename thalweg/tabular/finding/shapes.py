"""The shape of a line: a letter for what each cell holds."""

import re

from thalweg.tabular.cells.moments import is_moment
from thalweg.tabular.cells.numbers import is_missing, is_number
from thalweg.tabular.records import is_comment

NUMBER, MOMENT, WORD, COMMENT, TAG, EMPTY, MISSING, RULE = "ndtcgemr"
VALUES = NUMBER + MOMENT

_RULE = re.compile(r"(?=.*[-=_*]{2})[-=_+|:*~ ]+")
_TAG = re.compile(r"[#@]\w|% ?\w")  # a comment, or else a row's name such as #1 or % yield
_LONGEST_VALUE = 400  # a float64 written out in full
_BITS = {
    wanted: str.maketrans({kind: "01"[kind in wanted] for kind in "ndtcgemr"}) for wanted in ("n", "d", "tcg")
}


def kind_of(cell: str) -> str:
    """It depends on where a cell has digits, but not on which they are."""
    cell = cell.strip()
    if not cell:
        return EMPTY
    if len(cell) <= _LONGEST_VALUE:
        if is_number(cell):
            return NUMBER
        if _RULE.fullmatch(cell):
            return RULE
        if is_missing(cell):
            return MISSING
        if is_moment(cell):
            return MOMENT
    if not is_comment(cell):
        return WORD
    return TAG if _TAG.match(cell) else COMMENT


class Shape:
    """`numbers`, `moments`, `values` (either) and `words` have a bit for each column, from the lowest up."""

    __slots__ = ("kinds", "moments", "numbers", "values", "words")

    def __init__(self, kinds: str) -> None:
        self.kinds = kinds
        self.numbers, self.moments, self.words = (int(kinds[::-1].translate(t), 2) for t in _BITS.values())
        self.values = self.numbers | self.moments

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def filled(self) -> int:
        return self.width - self.kinds.count(EMPTY)

    @property
    def needed(self) -> int:
        """The number of cells up to the last value."""
        return self.values.bit_length()

    @property
    def value_columns(self) -> list[int]:
        return [column for column, kind in enumerate(self.kinds) if kind in VALUES]

    @property
    def is_comment(self) -> bool:
        return self.kinds[0] in (COMMENT, TAG)

    @property
    def is_rule(self) -> bool:
        return RULE in self.kinds and not self.kinds.strip(RULE + EMPTY)

    @property
    def is_labelled(self) -> bool:
        return self.kinds[0] in (WORD, COMMENT, TAG)

    @property
    def leads_with_value(self) -> bool:
        return self.kinds[0] in VALUES

    @property
    def is_bare(self) -> bool:
        """Whether it has values and no words, as a row that is too short or too long would."""
        return bool(self.values) and not self.words

    def admits(self, other: "Shape") -> bool:
        """Whether a line could be a row of the same table. Gaps do not count, nor do a few bad cells."""
        shared = (self.numbers & other.numbers | self.moments & other.moments).bit_count()
        clashes = self.values & other.words | self.words & other.values
        clashes |= self.numbers & other.moments | self.moments & other.numbers
        if other.is_comment and not (other.kinds[0] == TAG and self.is_labelled and shared and not clashes):
            return False
        if self.width != other.width:
            # Remarks at the end of a row come and go.
            return bool(shared) and not clashes and self.needed <= other.width and other.needed <= self.width
        return clashes.bit_count() <= shared and not other.is_rule
