"""Users' numbers, lists and matrices as float64 arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.formula.labelled import as_labelled


def as_array(value: Any, field: str, most_dimensions: int, gaps: bool = False) -> Array:
    """Finite numbers, in at most so many dimensions. A float64 array in C order is not copied.

    With `gaps`, a list may also hold None or NaN for a missing value.
    """
    kinds = ("a number", "a number or a list of numbers", "a number, a list of numbers or a matrix")
    expected = f"{field} must be {kinds[most_dimensions]}"
    try:
        raw = np.asarray(value)
    except ValueError:
        raise InputError(f"{expected} whose rows have one length", field) from None
    if raw.dtype.kind not in "biufO" or raw.ndim > most_dimensions:
        raise InputError(expected, field)
    try:
        array = np.asarray(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(expected, field) from None
    if isinstance(value, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    if not array.size:
        raise InputError(f"{field} is empty", field)
    if not (np.isfinite(array.min()) and np.isfinite(array.max())):
        wrong = np.isinf(array) if gaps and array.ndim else ~np.isfinite(np.atleast_1d(array))
        if wrong.any():
            place = "".join(f"[{index}]" for index in np.argwhere(wrong)[0])
            raise InputError(f"{field}{place * bool(array.ndim)} is not a finite number", field)
    return array


def as_data(value: Any, field: str, gaps: bool = False, text: bool = True) -> NDArray[Any]:
    """A formula's data. Those that are all true or false stay so, since as an index they are a mask."""
    if text and (labelled := as_labelled(value)) is not None:
        as_array(labelled, field, 1, gaps)
        return labelled
    array = as_array(value, field, 2, gaps)
    if array.flat[0] not in (0, 1):  # spares a second reading of most long lists
        return array
    raw = np.asarray(value)
    is_boolean = raw.dtype == bool or (
        raw.dtype == object and all(isinstance(v, bool | np.bool_) for v in raw.flat)
    )
    return array.astype(bool) if is_boolean and not np.isnan(array).any() else array
