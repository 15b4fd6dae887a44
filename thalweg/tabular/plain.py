"""Plain numerals to float64 in bulk, each rounded exactly as `float` rounds it."""

import struct

import numpy as np
import orjson

from thalweg.aliases import Array

_GAPS = (b",,", b",NA,", b",NaN,", b",nan,")


def parse_plain(cells: bytes, count: int, *, gaps: bool = False) -> Array | None:
    """`count` cells between commas, made of digits, signs, points and e. None if one is no number.

    With `gaps`, cells that are empty, NA or NaN become NaN.
    """
    if gaps:
        cells = b",%b," % cells
        for gap in _GAPS:
            if gap in cells:
                cells = cells.replace(gap, b",null,").replace(gap, b",null,")
        cells = cells[1:-1]
    values = _as_json(cells, gaps=gaps)
    if values is None and cells:
        # NumPy is slower, but knows +1, .5, 5. and 007.
        try:
            values = np.loadtxt([cells.replace(b"null", b"nan").decode()], delimiter=",", comments=None, ndmin=1)
        except ValueError:
            return None
    return values if values is not None and len(values) == count else None


def _as_json(cells: bytes, *, gaps: bool) -> Array | None:
    try:
        numbers = orjson.loads(b"[%b]" % cells)
    except orjson.JSONDecodeError:
        return None
    values = np.array(numbers, np.float64) if gaps else np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))
    # JSON reads -0 as a whole number, which has no sign.
    return None if not values.all() and (b"-0," in cells or cells.endswith(b"-0")) else values
