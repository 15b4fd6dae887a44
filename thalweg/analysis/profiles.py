"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from thalweg.analysis.checks import choice, numbers, whole_number
from thalweg.analysis.plots import FIGURE_FORMATS, Curve, profile_plot
from thalweg.analysis.results import Profile, ProfileCurve
from thalweg.analysis.runs import METRICS, SMALLEST_COST, Grid, Run, Runs, missing_metric, solved
from thalweg.analysis.text import counted, csv_lines
from thalweg.analysis.totals import different_minima
from thalweg.errors import InputError

_KINDS = ("performance", "data")


def profile(runs: Runs, kind: str = "performance", metric: str = "evaluations") -> Profile:
    """For each method, the fraction `y` of problems that it solved at a cost of at most `x`.

    In a `performance` profile x is the cost over the best method's on the same problem. In a `data` profile
    it is the cost itself. A curve lists the corners of a step function. Failures stay in the denominator.
    """
    kind, metric = choice(kind, _KINDS, "kind"), choice(metric, METRICS, "metric")
    grid = Grid(runs)
    rows = [_costs(row, metric, relative=kind == "performance") for _, row in grid.finished]
    costs = np.array(rows, dtype=np.float64).reshape(len(rows), len(grid.methods))
    curves: list[ProfileCurve] = []
    for method, column in zip(grid.methods, costs.T, strict=True):
        x, counts = np.unique(column[np.isfinite(column)], return_counts=True)
        y = np.cumsum(counts) / max(1, len(rows))
        curves.append({"method": method, "solved": int(counts.sum()), "x": x.tolist(), "y": y.tolist()})
    return {
        "kind": kind,
        "metric": metric,
        "problems": len(rows),
        "curves": curves,
        "notes": _notes(grid, kind),
    }


def format_profile(profile: Mapping[str, Any], format: str) -> bytes:
    """A result of `profile` as `csv`, or drawn as `svg`, `png` or `pdf`."""
    format = choice(format, ("csv", *FIGURE_FORMATS), "format")
    try:
        kind, metric = choice(profile["kind"], _KINDS, "kind"), choice(profile["metric"], METRICS, "metric")
        problems = whole_number(profile["problems"], 0, 10**9, "problems")
        curves = [_curve(curve) for curve in profile["curves"]]
    except (KeyError, TypeError):
        raise InputError("profile must be what `profile` returned", "profile") from None
    if format == "csv":
        points = (
            (curve.method, x, y)
            for curve in curves
            # A method that solved nothing keeps a line, so that it does not vanish from the comparison.
            for x, y in list(zip(curve.x.tolist(), curve.y.tolist(), strict=True)) or [(1.0, 0.0)]
        )
        return csv_lines(
            [("method", "ratio" if kind == "performance" else metric, "fraction"), *points]
        ).encode()
    return profile_plot(curves, kind, metric, problems, format)


def _curve(curve: Mapping[str, Any]) -> Curve:
    x, y = numbers(curve["x"], "x"), numbers(curve["y"], "y")
    if len(x) != len(y) or not np.all((x > 0) & (x < 1e100) & (y >= 0)):
        raise InputError("a profile's curve needs a fraction y for each positive x", "profile")
    return Curve(str(curve["method"]), x, y)


def _costs(row: Sequence[Run], metric: str, relative: bool) -> list[float]:
    if any(solved(run) and getattr(run, metric) is None for run in row):
        raise missing_metric(row, metric)
    costs = [max(getattr(run, metric), SMALLEST_COST[metric]) if solved(run) else np.inf for run in row]
    best = min(costs)
    return [cost / best for cost in costs] if relative and best < np.inf else costs


def _notes(grid: Grid, kind: str) -> list[str]:
    notes = grid.unfinished_note("the profile")
    if failures := sum(not solved(run) for _, row in grid.finished for run in row):
        notes.append(f"A failure ({counted(failures, 'run')}) counts as unsolved at any cost.")
    if minima := len(different_minima(grid)):
        notes.append(
            f"Methods ended at different minima on {counted(minima, 'problem')}; all count as solved."
        )
    if kind == "data":
        notes.append("Costs are not divided by n + 1, since each evaluation already gives a whole gradient.")
    return notes
