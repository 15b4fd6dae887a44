"""What a table adds to its rows: totals, percentages and the problems with more than one minimum."""

from collections.abc import Sequence
from typing import Any

from thalweg.analysis.checks import finite
from thalweg.analysis.runs import METRICS, Case, Grid, Run, charged_costs, solved, unfinished
from thalweg.analysis.text import listed, one_line
from thalweg.errors import InputError, unknown_name

_COUNTS = ("iterations", "evaluations")
_MAX_MINIMA_NOTES = 12
_MAX_SETTINGS = 5


def find_baseline(grid: Grid, baseline: str | None) -> str | None:
    """The label that percentages refer to: the first method unless one is named."""
    if baseline is None:
        return next(iter(grid.methods), None)
    if baseline in grid.methods:
        return baseline
    alike = [method for method in grid.methods if method.casefold() == str(baseline).casefold()]
    if len(alike) != 1:
        raise InputError(unknown_name("baseline", str(baseline), grid.methods), "baseline")
    return alike[0]


def totals(grid: Grid, baseline: str | None) -> list[dict[str, Any]]:
    """Each method's totals, ours and the published ones, over the same comparable rows."""
    if baseline is None:
        return []
    base = grid.methods.index(baseline)
    ours = _sums(grid.comparable, len(grid.methods), METRICS, base)
    theirs = _published_totals(grid, base)
    return [
        {"method": method}
        | _outcomes([run for case in grid.cases if (run := case.runs[column])])
        | {"problems": len(grid.comparable)}
        | ours[column]
        | {"published": theirs.get(column)}
        for column, method in enumerate(grid.methods)
    ]


def published_failure(run: Run) -> bool:
    return run.published is not None and all(run.published[name] is None for name in _COUNTS)


def _outcomes(runs: Sequence[Run]) -> dict[str, int]:
    successes, waiting = sum(map(solved, runs)), sum(map(unfinished, runs))
    return {
        "runs": len(runs),
        "solved": successes,
        "failed": len(runs) - successes - waiting,
        "unfinished": waiting,
    }


def _published_totals(grid: Grid, base: int) -> dict[int, dict[str, float | None]]:
    """By column, for the methods that have a published figure on every counted row."""
    rows = grid.comparable
    columns = [j for j in range(len(grid.methods)) if rows and all(row[j].published for row in rows)]
    printed = [[_as_published(row[j]) for j in columns] for row in rows]
    sums = _sums(printed, len(columns), _COUNTS, columns.index(base) if base in columns else None)
    return dict(zip(columns, sums, strict=True))


def _as_published(run: Run) -> Run:
    counts = {name: (run.published or {})[name] for name in _COUNTS}
    return Run(
        run.problem, run.n, run.method, status="failed" if published_failure(run) else "converged", **counts
    )


def _sums(
    rows: Sequence[Sequence[Run]], width: int, metrics: Sequence[str], base: int | None
) -> list[dict[str, float | None]]:
    result: list[dict[str, float | None]] = [{} for _ in range(width)]
    for metric in metrics:
        costs = [cost for row in rows if (cost := charged_costs(row, metric))]
        sums = [sum(column) for column in zip(*costs, strict=True)] if len(costs) == len(rows) else []
        whole = sums[base] if sums and base is not None else 0
        for column, entry in enumerate(result):
            entry[metric] = sums[column] if sums else None
            entry[f"{metric}_percent"] = finite(100 * sums[column] / whole) if whole else None
    return result


def runs_above_best(case: Case) -> tuple[float, list[Run]]:
    """The least f among a case's converged runs, and the converged runs that ended clearly above it."""
    ends = [(run.f, run) for run in case.runs if run and solved(run) and run.f is not None]
    best = min((f for f, _ in ends), default=0.0)
    return best, [run for f, run in ends if f - best > _same_minimum_gap(f, run.gradient_norm)]


def _same_minimum_gap(f: float, gradient_norm: float | None) -> float:
    # Stopping short of a convex basin's floor leaves at most |g| times the distance to it; allow 100.
    return 1e-12 + 1e-6 * abs(f) + 100 * (1e-6 if gradient_norm is None else abs(gradient_norm))


def different_minima(grid: Grid) -> list[dict[str, Any]]:
    found = []
    for case in grid.cases:
        best, above = runs_above_best(case)
        if above:
            higher = [{"method": run.method, "f": run.f} for run in above]
            found.append({"problem": case.problem, "n": case.n, "best": best, "higher": higher})
    return found


def setting_notes(grid: Grid) -> list[str]:
    """Say so where the methods differ in line search or restart rule, which can outweigh their formulas."""
    users: dict[tuple[str, str], dict[str, None]] = {}
    for run in grid.runs:
        if run.line_search and run.restart:
            users.setdefault((run.line_search, run.restart), {})[run.method] = None
    if len(users) < 2 or len(grid.methods) < 2:
        return []
    settings = [
        f"{one_line(search)} and {one_line(restart)} for {listed(list(methods), limit=3)}"
        for (search, restart), methods in users.items()
    ]
    shown = "; ".join(settings[:_MAX_SETTINGS]) + "; and others" * (len(settings) > _MAX_SETTINGS)
    return [
        f"Line searches and restart rules differ, so these counts compare more than the directions: {shown}."
    ]


def minima_notes(minima: Sequence[dict[str, Any]]) -> list[str]:
    notes = []
    for item in minima[:_MAX_MINIMA_NOTES]:
        ends = listed([f"{run['method']} (f = {run['f']:.7g})" for run in item["higher"]], limit=3)
        title = Case(item["problem"], item["n"], []).title
        notes.append(f"Different minima on {title}: {ends} ended above the best f, {item['best']:.7g}.")
    if len(minima) > _MAX_MINIMA_NOTES:
        notes.append(f"Different minima on {len(minima) - _MAX_MINIMA_NOTES:,} more of the problems.")
    return notes
