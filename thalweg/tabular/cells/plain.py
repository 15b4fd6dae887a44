"""Plain numerals to float64 in bulk, each rounded exactly as `float` rounds it."""

import struct

import numpy as np
import orjson

from thalweg.aliases import Array

_GAPS = (b",NA,", b",NaN,", b",nan,")
_COMMA = ord(",")


def parse_plain(cells: bytes, count: int) -> Array | None:
    """`count` cells between commas, made of digits, signs, points and e. None if one is no number."""
    values = _as_json(cells)
    if values is None and cells:
        # NumPy is slower, but knows +1, .5, 5. and 007.
        try:
            values = np.loadtxt([cells.decode()], delimiter=",", comments=None, ndmin=1)
        except ValueError:
            return None
    return values if values is not None and len(values) == count else None


def parse_with_gaps(cells: bytes, count: int) -> Array | None:
    """Likewise, but cells that are empty, NA or NaN become NaN."""
    padded = b",%b," % cells
    for gap in _GAPS:
        if gap[1:2] in padded:
            padded = padded.replace(gap, b",,").replace(gap, b",,")
    codes = np.frombuffer(padded, np.uint8)
    is_comma = codes == _COMMA
    if not (is_comma[1:] & is_comma[:-1]).any():
        return parse_plain(cells, count)
    commas = np.flatnonzero(is_comma)
    is_empty = np.diff(commas) == 1
    values = parse_plain(np.insert(codes, commas[1:][is_empty], ord("1"))[1:-1].tobytes(), count)
    return None if values is None else np.where(is_empty, np.nan, values)


def _as_json(cells: bytes) -> Array | None:
    try:
        numbers = orjson.loads(b"[%b]" % cells)
    except orjson.JSONDecodeError:
        return None
    values = np.frombuffer(struct.Struct(f"{len(numbers)}d").pack(*numbers))
    # JSON reads -0 as a whole number, which has no sign.
    return None if not values.all() and (b"-0," in cells or cells.endswith(b"-0")) else values
