"""The numbers of a column in which some cells are none. A group of rows with no such cell can use them."""

import numpy as np
from numpy.typing import NDArray

from thalweg.tabular.cells.disguises import unmask_codes, unmask_dates
from thalweg.tabular.cells.numbers import Reading, is_missing, is_number, read_columns
from thalweg.tabular.column import Spoiled
from thalweg.tabular.memo import Memo
from thalweg.tabular.records import cells_of, pieces_of

# Words are found at once, but each number that does not fit its column costs another reading.
_MOST_READINGS = 4
_ONES = str.maketrans("0123456789", "1" * 10)


def read_spoiled(
    whole: Reading, text: str, header: str, lines: NDArray[np.int32], codes: tuple[str, ...] | None
) -> Spoiled | None:
    """`lines` has each cell's row in the file. None if the numbers disagree too much, or are dates.

    What was assumed in reading them is added to `whole`, the reading that failed.
    """
    is_word = Memo[str, bool](lambda cell: not (is_number(cell) or is_missing(cell)))
    faulty = np.fromiter(map(is_word.__getitem__, cells_of(text.translate(_ONES))), bool)
    for _ in range(_MOST_READINGS):
        (reading,) = read_columns([_emptied(text, faulty)], whole.mark, "\t", None)
        if reading.values is not None:
            unmask_codes(reading, codes)
            unmask_dates(reading, header)
            if reading.moments:
                return None
            whole.notes += reading.notes
            whole.doubts += reading.doubts
            values = np.where(faulty, np.inf, reading.values)
            return Spoiled(values, lines[~np.isfinite(values)])
        faulty[reading.bad_index] = True
    return None


def _emptied(text: str, faulty: NDArray[np.bool_]) -> str:
    pieces, start = [], 0
    for piece in pieces_of(text):
        cells = piece.split("\n")
        for index in np.flatnonzero(faulty[start : start + len(cells)]).tolist():
            cells[index] = ""
        pieces.append("\n".join(cells))
        start += len(cells)
    return "\n".join(pieces)
