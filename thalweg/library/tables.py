"""A caller's data as a model takes it: a mapping, a DataFrame, a structured array or a file."""

import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date, timedelta
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.formula.labelled import as_labelled
from thalweg.library.dates import is_temporal, read_temporal
from thalweg.tabular import Table, read_table
from thalweg.tabular.asking import read_options
from thalweg.tabular.cells.moments import share_origin
from thalweg.tabular.cells.numbers import Reading
from thalweg.tabular.column import Column, Kind, Spoiled
from thalweg.tabular.groups import cell_label
from thalweg.tabular.labels import read_labels
from thalweg.tabular.names import column_names, key, keys_of

_NAME = re.compile(r"[^\W\d]\w*")
# A fit's `missing` is its rule for incomplete rows.
_KEYWORDS = {"missing": "missing_codes"}
_KINDS = "a mapping of names to values, a DataFrame, a structured array or a file's path"


class Data(NamedTuple):
    """`named` goes by its exact names, as a spec's `data` does. A table's columns go by those of a file."""

    named: dict[str, Any]
    table: Table | None = None


def read_data(data: Any, texts: Sequence[Any], by: str | None, reader: Mapping[str, Any]) -> Data:
    """Only what the formulas in `texts` may use is converted, to copies that later changes cannot reach."""
    if isinstance(data, str | os.PathLike):
        return Data({}, _read_file(Path(data), reader))
    for option in (_KEYWORDS.get(option, option) for option, value in reader.items() if value is not None):
        raise InputError(f"{option} says how to read a file, but data is not a path", option)
    spelled = unicodedata.normalize("NFKC", " ".join(text for text in texts if isinstance(text, str)))
    used = set(_NAME.findall(spelled))
    _refuse_other_indexes(data, texts, used, by)
    if isinstance(data, Mapping):
        return _from_mapping(data, used, by)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _from_mapping({name: data[name] for name in data.dtype.names}, used, by, as_table=True)
    if not hasattr(data, "columns"):
        raise InputError(f"data must be {_KINDS}, not a {type(data).__name__}", "data")
    headers = list(data.columns)
    # Only by its place can one of two columns with the same header be had.
    fetch = (
        (lambda place: data.iloc[:, place]) if hasattr(data, "iloc") else lambda place: data[headers[place]]
    )
    return Data({}, _as_table(headers, fetch, len(data), used, by))


def _refuse_other_indexes(data: Any, texts: Sequence[Any], used: set[str], by: str | None) -> None:
    """We pair rows by position, and pandas by index. Of the `texts`, sigma may be a Series."""
    parts = [("the DataFrame", data)]
    if isinstance(data, Mapping):
        indexed = {name: value for name, value in data.items() if not isinstance(value, np.ndarray | list)}
        wanted = {key(name) for name in (*used, by) if name} if indexed else set()
        parts = [(repr(name), value) for name, value in indexed.items() if keys_of(str(name)) & wanted]
    first_of_length: dict[int, tuple[str, Any]] = {}
    for name, value in [*parts, *(("sigma", text) for text in texts)]:
        if hasattr(index := getattr(value, "index", None), "equals"):
            other, first = first_of_length.setdefault(len(value), (name, index))
            if not first.equals(index):
                raise InputError(
                    f"{other} and {name} have different indexes, so their rows may not belong together: "
                    "join them in one DataFrame, or pair them by position with .to_numpy()",
                    "sigma" if name == "sigma" else "data",
                )


def _read_file(path: Path, reader: Mapping[str, Any]) -> Table:
    try:
        table = read_table(path.expanduser().read_bytes(), **read_options(reader))
    except InputError as error:
        error.field = error.field and _KEYWORDS.get(error.field, error.field)
        raise error._in_context(before=f"{path}: ") from None
    for warning in table.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=4)
    return table


def _from_mapping(data: Mapping[Any, Any], used: set[str], by: str | None, as_table: bool = False) -> Data:
    """Keys that no formula could spell, such as `Time (s)`, make its lists the columns of a table."""
    headers = []
    if as_table or not all(isinstance(name, str) and name.isidentifier() for name in data):
        headers = [name for name, value in data.items() if np.ndim(value) == 1]
    else:
        # Only a column keeps the origin of its dates.
        data = {
            name: [value] if isinstance(value, date | timedelta) else value for name, value in data.items()
        }
        headers = [name for name, value in data.items() if name in used and is_temporal(value)]
        # Those that are not used still have a say in the origin, as in a file.
        headers += [
            name
            for name, value in (data.items() if headers else ())
            if name not in (*headers, by)
            and is_temporal(value)
            and np.shape(value) == np.shape(data[headers[0]])
        ]
    named = {
        name: np.array(value, dtype=object)
        if name == by
        else own_copy(value, name, by_groups=by is not None)
        if name in used
        else value
        for name, value in data.items()
        if name not in headers
    }
    if not headers:
        return Data(named)
    rows = max(len(data[header]) for header in headers)
    return Data(named, _as_table(headers, lambda place: data[headers[place]], rows, used, by))


def own_copy(value: Any, name: str, *, by_groups: bool = False) -> Any:
    """An array of any library as NumPy's, with NaN for what is missing or masked.

    With `by_groups`, a bad cell among numbers is kept, to be refused with its own group.
    """
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    if isinstance(value, list | tuple | range):
        return list(value)
    if not getattr(value, "shape", ()):
        return value
    array = np.array(value)
    if array.dtype.kind in "biuf" or array.ndim != 1:
        return array
    values, problem = _numbers(value)
    if values is None and by_groups and _spoiled(value):
        return _cells(value)
    if values is None and (texts := _texts(value)) is not None:
        return texts
    if values is None:
        raise InputError(f"the formula uses {name!r}, but {problem}", f"data.{name}")
    return values


def _as_table(
    headers: list[Any], fetch: Callable[[int], Any], rows: int, used: Collection[str], by: str | None
) -> Table:
    if not rows:
        raise InputError("the data have no rows", "data")
    # The levels of a pandas MultiIndex are read as a file's stacked headers are.
    titles = [" ".join(map(str, h)).strip() if isinstance(h, tuple) else str(h) for h in headers]
    names = column_names(titles, range(1, len(titles) + 1))
    wanted, splitting = set(map(key, used)), by and key(by)
    keys_by_place = [{key(name), *keys_of(header)} for name, header in zip(names, titles, strict=True)]
    temporals = _temporal_columns(fetch, [bool(keys & wanted) or splitting in keys for keys in keys_by_place])
    columns = []
    for place, (name, header) in enumerate(zip(names, titles, strict=True)):
        keys = keys_by_place[place]
        values, problem, labels, spoiled = None, "it was not read", None, None
        kind: Kind = "number"
        origin = None
        if keys & wanted or splitting in keys:
            cells = fetch(place)
            if len(cells) != rows:
                raise InputError(f"{header!r} has {len(cells):,} rows, but another has {rows:,}", "data")
            if temporal := temporals.get(place):
                values, kind, origin = temporal.values, temporal.kind, temporal.origin
            else:
                values, problem = _numbers(cells)
                kind = "boolean" if values is not None and _is_boolean(cells) else kind
            if values is None and by is not None and keys & wanted:
                spoiled = _spoiled(cells)
            if splitting in keys and (values is None or np.asarray(cells).dtype.kind != "f"):
                labels = read_labels(map(cell_label, np.array(cells, dtype=object).tolist()))
                # Labels name the groups exactly, but a formula that reads the column needs its numbers.
                values = values if keys & wanted else None
            elif values is None and (texts := _texts(cells)) is not None:
                labels = read_labels(text or "" for text in texts)
        said = None if values is not None else f"column {header!r}, {problem}"
        columns.append(
            Column(
                name,
                header,
                values,
                said,
                values is None,
                [],
                labels=labels,
                spoiled=spoiled,
                kind=kind,
                origin=origin,
            )
        )
    return Table(columns, rows, [], [])


def _temporal_columns(fetch: Callable[[int], Any], needed: list[bool]) -> dict[int, Reading]:
    """Dates count from the earliest of the whole table, as in a file, whichever columns are `needed`."""

    def read(places: Iterable[int]) -> dict[int, Reading]:
        columns = ((place, fetch(place)) for place in places)
        return {at: found for at, cells in columns if is_temporal(cells) and (found := read_temporal(cells))}

    readings = read(place for place, is_needed in enumerate(needed) if is_needed)
    if any(reading.moments for reading in readings.values()):
        for warning in share_origin(readings.values()):
            warnings.warn(warning, stacklevel=2)
        others = read(place for place, is_needed in enumerate(needed) if not is_needed)
        share_origin([*readings.values(), *others.values()])
    return readings


def _cells(column: Any) -> list[Any]:
    """With None for what is masked, or what pandas counts as missing."""
    absent = column.isna() if hasattr(column, "isna") else np.ma.getmaskarray(column)
    return list(np.where(absent, np.array(None), np.array(column, dtype=object)))


def _spoiled(column: Any) -> Spoiled | None:
    """None if no cell is a number. One that is held as text is none, as its notation is unknown."""
    if np.asarray(column).dtype.kind in "Mm":
        return None
    values = np.array(
        [np.nan if cell is None else cell if isinstance(cell, Real) else np.inf for cell in _cells(column)],
        dtype=np.float64,
    )
    lines = 1 + np.flatnonzero(~np.isfinite(values)).astype(np.int32)
    return Spoiled(values, lines) if len(lines) < len(values) else None


def _is_boolean(cells: Any) -> bool:
    kind = np.asarray(cells).dtype.kind
    return kind == "b" or (kind == "O" and all(isinstance(c, bool | np.bool_ | None) for c in _cells(cells)))


def _texts(cells: Any) -> list[str | None] | None:
    labelled = as_labelled(_cells(cells))
    return None if labelled is None else labelled.texts()


def _numbers(cells: Any) -> tuple[Array | None, str]:
    """A float64 copy with NaN for what is missing, or else the reason why there can be none."""
    array = np.asarray(cells)
    if array.dtype.kind in "Mm":
        return None, "its dates or durations are all missing, or have no fixed unit"
    if array.dtype.kind in "biuf":
        values = array.astype(np.float64)
    else:
        values = np.full(len(array), np.nan)
        for row, cell in enumerate(_cells(cells)):
            if cell is None:
                continue
            if isinstance(cell, str | bytes | complex) or not hasattr(cell, "__float__"):
                return None, f"row {row + 1} holds {cell!r:.40}, which is not a number"
            values[row] = float(cell)
    if isinstance(cells, np.ma.MaskedArray):
        values[np.ma.getmaskarray(cells)] = np.nan
    if np.isinf(values).any():
        return None, f"row {np.isinf(values).argmax() + 1} is infinite"
    return values, ""
