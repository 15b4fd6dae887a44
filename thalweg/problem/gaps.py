"""Missing values in data: refused, or left out with their rows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thalweg.errors import InputError, unknown_name
from thalweg.solver import ResultWarning
from thalweg.solver.warnings import in_words

Data = Mapping[str, NDArray[Any]]
_POLICIES = ("drop", "refuse")


class Complete(NamedTuple):
    """The data without their incomplete rows. `kept` marks the rest, unless all were kept."""

    data: dict[str, NDArray[Any]]
    kept: NDArray[np.bool_] | None
    warnings: tuple[ResultWarning, ...]


def drops_rows(missing: str | None, default: bool) -> bool:
    if missing is not None and missing not in _POLICIES:
        raise InputError(unknown_name("choice for missing values", str(missing), _POLICIES), "missing")
    return default if missing is None else missing == "drop"


def has_gaps(array: NDArray[Any]) -> bool:
    return array.dtype != bool and bool(np.isnan(array.min()))


def refuse_gaps(data: Data) -> None:
    for name, array in data.items():
        if has_gaps(array):
            place = "".join(f"[{index}]" for index in np.argwhere(np.isnan(array))[0])
            remedy = 'give "missing": "drop" to leave out the rows with missing values'
            raise InputError(f"data.{name}{place} is not a finite number: {remedy}", f"data.{name}")


def complete_rows(data: Data, gappy: Sequence[str]) -> Complete:
    """Leave out the rows in which any of `gappy` has a gap, from all the data that have as many rows."""
    if not gappy:
        return Complete(dict(data), None, ())
    rows = len(data[gappy[0]])
    kept = np.ones(rows, bool)
    for name in gappy:
        if len(data[name]) != rows:
            lengths = f"{gappy[0]} has {rows:,} rows and {name} has {len(data[name]):,}"
            raise InputError(f"rows cannot be left out, as {lengths}, and both have gaps", f"data.{name}")
        kept &= ~np.isnan(data[name]).reshape(rows, -1).any(axis=1)
    lost, cause = rows - int(kept.sum()), in_words(gappy).replace(" and ", " or ")
    if lost == rows:
        raise InputError(f"no row is complete: {cause} is missing in each of the {rows:,}", "data")
    verb = "was" if lost == 1 else "were"
    message = f"{lost:,} of the {rows:,} rows {verb} left out because {cause} is missing"
    rest = {name: array[kept] if array.shape[:1] == (rows,) else array for name, array in data.items()}
    return Complete(rest, kept, ({"code": "rows_left_out", "message": message, "variables": list(gappy)},))
