"""The numbers of a column in which some cells are none. A group of rows with no such cell can use them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from thalweg.tabular.column import Spoiled
from thalweg.tabular.numbers import is_missing, is_number, read_columns

# Words are found at once, but each number that does not fit its column costs another reading.
_MOST_READINGS = 4


def read_spoiled(cells: Sequence[str], decimal: str, lines: ArrayLike) -> Spoiled | None:
    """`lines` has each cell's row in the file. None if the numbers disagree too much to be read."""
    words = {cell for cell in set(cells) if not (is_number(cell) or is_missing(cell))}
    faulty = np.array([cell in words for cell in cells])
    rest = ["" if cell in words else cell for cell in cells]
    for _ in range(_MOST_READINGS):
        (reading,) = read_columns(["\n".join(rest)], decimal, "\t")
        if reading.values is not None:
            values = np.where(faulty, np.inf, reading.values)
            return Spoiled(values, np.asarray(lines, np.int32)[~np.isfinite(values)])
        faulty[reading.bad_index], rest[reading.bad_index] = True, ""
    return None
