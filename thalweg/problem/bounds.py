"""Bounds as users give them, checked without building vectors of the problem's size."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError, unknown_name
from thalweg.solver import Box


@dataclass(frozen=True, eq=False)
class Bounds:
    """Each side has an entry for every variable, or one for all."""

    lower: Array
    upper: Array

    def box(self, n: int) -> Box:
        return Box(np.broadcast_to(self.lower, n).copy(), np.broadcast_to(self.upper, n).copy())


def read_bounds(given: Mapping[str, Any] | None, shapes: Mapping[str, Shape]) -> Bounds | None:
    """None where nothing is bounded."""
    if given is None:
        return None
    for key in given:
        if key not in ("lower", "upper"):
            raise InputError(
                unknown_name("side of the bounds", str(key), ("lower", "upper")), f"bounds.{key}"
            )
    lower = _read_side(given.get("lower"), shapes, -math.inf, "bounds.lower")
    upper = _read_side(given.get("upper"), shapes, math.inf, "bounds.upper")
    crossed = np.flatnonzero(lower > upper)
    if len(crossed):
        index = int(crossed[0])
        low, high = (side[index % len(side)] for side in (lower, upper))
        name = entry_name(index, shapes)
        raise InputError(f"the lower bound of {name}, {low:g}, is above its upper bound, {high:g}", "bounds")
    return Bounds(lower, upper) if np.isfinite(lower).any() or np.isfinite(upper).any() else None


def _read_side(given: Any, shapes: Mapping[str, Shape], absent: float, field: str) -> Array:
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    if not isinstance(given, Mapping):
        return _read_entries(given, sum(sizes.values()), absent, field)
    for name in given:
        if name not in sizes:
            raise InputError(unknown_name("variable", str(name), sizes), f"{field}.{name}")
    parts = [
        _read_entries(_flat(given.get(name), shapes[name]), size, absent, f"{field}.{name}")
        for name, size in sizes.items()
    ]
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(
        [np.broadcast_to(part, size) for part, size in zip(parts, sizes.values(), strict=True)]
    )


def _flat(given: Any, shape: Shape) -> Any:
    """A matrix's bounds may have its shape."""
    if len(shape) < 2:
        return given
    entries = np.array(given, dtype=object)
    return entries.ravel().tolist() if entries.shape == shape else given


def _read_entries(given: Any, size: int, absent: float, field: str) -> Array:
    listed = isinstance(given, list | tuple)
    if not isinstance(given, np.ndarray):
        given = [absent if entry is None else entry for entry in (given if listed else [given])]
    try:
        entries = np.atleast_1d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError, OverflowError):
        entries = np.array([math.nan])
    if entries.ndim > 1 or np.isnan(entries).any() or (entries == -absent).any():
        raise InputError(f"{field} must be a number, null, or a list of those", field)
    if len(entries) != size and (listed or len(entries) != 1):
        raise InputError(
            f"{field} has {len(entries)} entries for {size} variables: give {size}, or a number", field
        )
    return entries


def entry_name(index: int, shapes: Mapping[str, Shape]) -> str:
    for name, shape in shapes.items():
        if index < math.prod(shape):
            return f"{name}[{', '.join(map(str, np.unravel_index(index, shape)))}]" if shape else name
        index -= math.prod(shape)
    raise IndexError(index)
