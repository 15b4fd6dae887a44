"""A column of text as the different labels in it, and which one each row has."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.formula.labelled import MISSING_LABELS, label_of
from thalweg.tabular.memo import Memo

# A column with more labels than this names its rows, as a time stamp does, and is not worth its storage.
MOST_LEVELS = 100_000
NO_LABEL = -1


@dataclass(frozen=True, eq=False)
class Labels:
    codes: NDArray[np.int32]  # each row's place in `levels`, or NO_LABEL
    lines: bytes | memoryview  # the levels in UTF-8, decoded only for the column that a job groups by

    @cached_property
    def levels(self) -> list[str]:
        """In order of first appearance."""
        return str(self.lines, "utf-8", "replace").split("\n") if len(self.lines) else []


def few_levels(values: Array) -> Array | None:
    """The different values, in order. None, and soon, if there are more than MOST_LEVELS."""
    levels = values[:0]
    for start in range(0, len(values), 2 * MOST_LEVELS):
        levels = np.union1d(levels, values[start : start + 2 * MOST_LEVELS])
        if len(levels) > MOST_LEVELS:
            return None
    return levels


def read_labels(cells: Iterable[str]) -> Labels | None:
    """None if there are more than MOST_LEVELS."""
    code_of_level: dict[str, int] = {}

    def code(cell: str) -> int:
        level = label_of(cell)
        found = NO_LABEL if level in MISSING_LABELS else code_of_level.setdefault(level, len(code_of_level))
        if len(code_of_level) > MOST_LEVELS:
            raise OverflowError
        return found

    try:
        codes = np.fromiter(map(Memo(code).__getitem__, cells), np.int32)
    except OverflowError:
        return None
    return Labels(codes, "\n".join(code_of_level).encode(errors="replace"))
