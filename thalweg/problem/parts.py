"""A problem that is posed on one group of a table's rows, and speaks of them as the table does."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from thalweg.aliases import Indices
from thalweg.errors import InputError
from thalweg.problem.definition import Problem
from thalweg.solver import ResultWarning

Posed = TypeVar("Posed", bound=Problem)


def without_label(problem: Posed, by: str, row_numbers: Indices) -> Posed:
    """The problem with a warning that nothing shows its rows to belong together."""
    if len(row_numbers) == 1:
        return problem
    message = (
        f"{len(row_numbers):,} rows, from row {row_numbers[0]:,} of the data, have no {by[:60]!r} "
        "(a blank, NA or nan) and were pooled, but they may be several groups: give each row its label"
    )
    warning: ResultWarning = {"code": "unlabelled", "message": message, "variables": [by]}
    return replace(problem, warnings=(*problem.warnings, warning))


@contextmanager
def naming_rows(given: Mapping[str, Any], row_numbers: Indices | None) -> Iterator[None]:
    """If a list in the `data` or `sigma` that are `given` is refused for a cell, name the table's row."""
    try:
        yield
    except InputError as error:
        kind, name, *_ = f"{error.field}.".split(".")
        cells: Any = given.get("sigma") if kind == "sigma" else given.get("data", {}).get(name)
        if row_numbers is None or kind not in ("data", "sigma") or not _has_rows(cells, len(row_numbers)):
            raise
        if all(isinstance(cell, str | None) for cell in cells) and any(cells):  # No one cell is to blame.
            raise
        gaps_allowed = given.get("missing", "drop" if "model" in given else "refuse") != "refuse"
        for number, cell in zip(row_numbers, cells, strict=True):
            if fault := _fault(cell, gaps_allowed):
                message = f"in row {number:,} of the data, {name or kind} {fault}"
                raise InputError(message, error.field) from None
        raise


def _has_rows(cells: Any, count: int) -> bool:
    return (isinstance(cells, list) or np.ndim(cells) > 0) and len(cells) == count


def _fault(cell: Any, gaps_allowed: bool) -> str | None:
    if isinstance(cell, list | np.ndarray):
        return next(filter(None, (_fault(entry, gaps_allowed) for entry in cell)), None)
    if isinstance(cell, str):
        return f"is {str(cell)!r:.40}, which is not a number"
    if cell is None or cell != cell:
        return None if gaps_allowed else 'is missing: fill it in, or leave it out with "missing": "drop"'
    return "is infinite" if isinstance(cell, Real) and abs(cell) == math.inf else None
