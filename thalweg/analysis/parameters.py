"""A study's answers in one table, with a row for each run: for a fit by groups, each group's parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from typing_extensions import TypedDict

from thalweg.analysis.results import RunWarning
from thalweg.analysis.text import csv_lines
from thalweg.estimates import Parameter, Quantity
from thalweg.statuses import RunStatus

# A run that is no fit may have millions of variables. Past this many, a row has only the single numbers.
MOST_PLAIN_VARIABLES = 100
_GOODNESS = ("rows", "rss", "r_squared")


class ParameterRow(TypedDict):
    """One run's answer. `group` is null without `by`, and `message` says why the run ended or failed.

    A run that is no fit has its variables as `parameters`, with no errors.
    """

    group: str | None
    problem: str
    method: str
    job: str | None
    status: RunStatus
    message: str | None
    warnings: list[RunWarning]
    parameters: dict[str, Parameter]
    report: dict[str, Quantity]
    f: float | None
    rows: int | None
    rss: float | None
    r_squared: float | None


class ParameterTable(TypedDict):
    """A row for each run, in the order planned: groups come as they first appear in the data."""

    rows: list[ParameterRow]


def parameter_row(
    group: str | None,
    problem: str,
    method: str,
    result: Mapping[str, Any],
    variables: Mapping[str, Any],
    job: str | None = None,
) -> ParameterRow:
    """`result` is a result's summary. For a run that has none, it is a `status` and perhaps a `message`."""
    fit = result.get("fit") or {}
    return {
        "group": group,
        "problem": problem,
        "method": method,
        "job": job,
        "status": result["status"],
        "message": result.get("message"),
        "warnings": result.get("warnings", []),
        "parameters": fit.get("parameters") or _without_errors(variables),
        "report": result.get("report") or {},
        "f": result.get("f"),
        "rows": fit.get("rows"),
        "rss": fit.get("rss"),
        "r_squared": fit.get("r_squared"),
    }


def _without_errors(variables: Mapping[str, Any]) -> dict[str, Parameter]:
    few = sum(map(np.size, variables.values())) <= MOST_PLAIN_VARIABLES
    return {
        entry: {"value": value, "standard_error": None, "interval": None, "start": None, "state": "free"}
        for name, values in variables.items()
        if few or not np.ndim(values)
        for entry, value in _entries(name, values)
    }


def _entries(name: str, values: Any) -> Iterator[tuple[str, float | None]]:
    for place, value in np.ndenumerate(np.asarray(values, dtype=np.float64)):
        label = f"{name}[{', '.join(map(str, place))}]" if place else name
        yield label, float(value) if math.isfinite(value) else None


def parameters_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Each parameter and reported quantity has two columns, such as `k` and `k_error`."""
    numbers = [dict(_numbers(row)) for row in rows]
    quantities = list(dict.fromkeys(key for row in numbers for key in row))
    grouped = any(row["group"] is not None for row in rows)
    leading = [
        *["group"] * grouped,
        *["problem"] * (not grouped or any(row["problem"] != row["group"] for row in rows)),
        *["method"] * (len({row["method"] for row in rows}) > 1),
        "status",
    ]
    fitted = any(row["rows"] is not None for row in rows)
    trailing = [*(_GOODNESS if fitted else ["f"]), "warnings", "message", "job"]
    names = [name + suffix for _, name in quantities for suffix in ("", "_error")]
    lines: list[list[Any]] = [[*leading, *_distinct(names, {*leading, *trailing}), *trailing]]
    for row, own in zip(rows, numbers, strict=True):
        cells = {**row, "warnings": " ".join(warning["code"] for warning in row["warnings"])}
        middle = [number for key in quantities for number in own.get(key, (None, None))]
        lines.append([*(cells[name] for name in leading), *middle, *(cells[name] for name in trailing)])
    return csv_lines(lines)


def _numbers(row: Mapping[str, Any]) -> Iterator[tuple[tuple[str, str], tuple[float | None, float | None]]]:
    for part in ("parameters", "report"):
        for name, estimate in row[part].items():
            errors = dict(_entries(name, estimate["standard_error"]))
            for entry, value in _entries(name, estimate["value"]):
                yield (part, entry), (value, errors.get(entry))


def _distinct(names: Sequence[str], taken: set[str]) -> Iterator[str]:
    """A parameter may be called `rows`, or `k_error` beside `k`."""
    for name in names:
        while name in taken:
            name += "_"
        taken.add(name)
        yield name
