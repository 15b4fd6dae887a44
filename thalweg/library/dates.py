"""Dates and durations in a caller's data, which mean what those of a file do."""

from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from thalweg.errors import InputError
from thalweg.formula.labelled import Labelled
from thalweg.tabular import Table
from thalweg.tabular.cells.moments import since_earliest
from thalweg.tabular.cells.numbers import Reading

_SECOND = np.timedelta64(1, "s")
_UNIVERSAL = "Z"


def is_temporal(cells: Any) -> bool:
    if getattr(getattr(cells, "dtype", None), "kind", "O") != "O":
        return cells.dtype.kind in "Mm"
    if not isinstance(cells, list | tuple) and np.ndim(cells) != 1:
        return False
    first = next((cell for cell in cells if not _is_gap(cell)), None)
    return isinstance(first, date | time | timedelta | np.datetime64 | np.timedelta64)


def read_temporal(cells: Any) -> Reading | None:
    """Days since the earliest date, or seconds. None if the cells are not all of one such kind."""
    array, zone = np.atleast_1d(cells), ""
    if array.dtype.kind == "O":
        present = [cell for cell in array if not _is_gap(cell)]
        zoned = {getattr(cell, "tzinfo", None) is not None for cell in present}
        if all(isinstance(cell, date | np.datetime64) for cell in present) and len(zoned) == 1:
            zone = _UNIVERSAL if zoned.pop() else ""
            array = np.array([None if _is_gap(cell) else _without_zone(cell) for cell in array], "M8[us]")
        elif all(isinstance(cell, time | timedelta | np.timedelta64) for cell in present):
            array = np.array([None if _is_gap(cell) else _elapsed(cell) for cell in array], "m8[us]")
    if array.dtype.kind not in "Mm" or np.isnat(array).all():
        return None
    if array.dtype.kind == "m":
        # Months and years have no fixed length, and a bare count has no unit.
        has_length = np.datetime_data(array.dtype)[0] not in ("Y", "M", "generic")
        return Reading(array / _SECOND, kind="duration") if has_length else None
    known, seconds = ~np.isnat(array), array.astype("M8[s]")
    nanoseconds = np.where(known, (array - seconds).astype("m8[ns]").astype(np.int64), 0).astype(np.int32)
    return since_earliest(np.where(known, seconds.astype(np.int64), 0), nanoseconds, known, zone)


def _is_gap(cell: Any) -> bool:
    return cell is None or str(cell) in ("nan", "NaT", "<NA>")


def _without_zone(cell: Any) -> Any:
    return cell.astimezone(UTC).replace(tzinfo=None) if getattr(cell, "tzinfo", None) else cell


def _elapsed(cell: Any) -> Any:
    return datetime.combine(date.min, cell, None) - datetime.min if isinstance(cell, time) else cell


def new_inputs(table: Table, names: Collection[str]) -> dict[str, Any]:
    """Columns to predict at. Labels and dates are spelled out, as each table numbers them differently."""
    inputs: dict[str, Any] = {}
    for name, values in table.data_for(names, texts=names).items():
        if isinstance(values, Labelled):
            inputs[name] = values.texts()
        elif (origin := table.origin_of(name)) is None:
            inputs[name] = values
        elif np.isnan(values).any():
            raise InputError(f"a date is missing in {name}", f"data.{name}")
        else:
            start = datetime.fromisoformat(origin)
            moments = (start + timedelta(days=days) for days in values.tolist())
            inputs[name] = [moment.isoformat().removesuffix("T00:00:00") for moment in moments]
    return inputs
