"""What a table adds to its rows: totals, percentages, the problems with more than one minimum, and notes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from thalweg.analysis.checks import finite
from thalweg.analysis.results import CountTotals, DifferentMinima, HigherMinimum, MethodTotals
from thalweg.analysis.runs import Case, Grid, Run, charged_costs, solved, unfinished
from thalweg.analysis.text import counted, listed, one_line
from thalweg.errors import InputError, unknown_name

_COUNTS = ("iterations", "evaluations")
_MAX_MINIMA_NOTES = 12
_MAX_SETTINGS = 5
_MAX_WARNING_NOTES = 12
# Room for a warning that names several variables.
_LONGEST_WARNING = 400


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


def totals(grid: Grid, baseline: str | None) -> list[MethodTotals]:
    """Each method's totals, ours and the published ones, over the same comparable rows."""
    if baseline is None:
        return []
    base = grid.methods.index(baseline)
    evaluations, iterations, seconds = (
        _sums(grid.comparable, len(grid.methods), metric, base)
        for metric in ("evaluations", "iterations", "seconds")
    )
    published = _published_totals(grid, base)
    found: list[MethodTotals] = []
    for column, method in enumerate(grid.methods):
        runs = [run for case in grid.cases if (run := case.runs[column])]
        successes, waiting = sum(map(solved, runs)), sum(map(unfinished, runs))
        found.append(
            {
                "method": method,
                "runs": len(runs),
                "solved": successes,
                "failed": len(runs) - successes - waiting,
                "unfinished": waiting,
                "problems": len(grid.comparable),
                "evaluations": evaluations[column].total,
                "evaluations_percent": evaluations[column].percent,
                "iterations": iterations[column].total,
                "iterations_percent": iterations[column].percent,
                "seconds": seconds[column].total,
                "seconds_percent": seconds[column].percent,
                "published": published.get(column),
            }
        )
    return found


def published_failure(run: Run) -> bool:
    return run.published is not None and all(run.published[name] is None for name in _COUNTS)


def _published_totals(grid: Grid, base: int) -> dict[int, CountTotals]:
    """By column, for the methods that have a published figure on every counted row."""
    rows = grid.comparable
    columns = [j for j in range(len(grid.methods)) if rows and all(row[j].published for row in rows)]
    printed = [[_as_published(row[j]) for j in columns] for row in rows]
    printed_base = columns.index(base) if base in columns else None
    sums = (_sums(printed, len(columns), name, printed_base) for name in _COUNTS)
    return {
        column: {
            "iterations": iterations.total,
            "iterations_percent": iterations.percent,
            "evaluations": evaluations.total,
            "evaluations_percent": evaluations.percent,
        }
        for column, iterations, evaluations in zip(columns, *sums, strict=True)
    }


def _as_published(run: Run) -> Run:
    counts = {name: (run.published or {})[name] for name in _COUNTS}
    return Run(
        run.problem, run.n, run.method, status="failed" if published_failure(run) else "converged", **counts
    )


class _Sum(NamedTuple):
    total: Any  # of the metric's own type, or None
    percent: float | None


def _sums(rows: Sequence[Sequence[Run]], width: int, metric: str, base: int | None) -> list[_Sum]:
    costs = [cost for row in rows if (cost := charged_costs(row, metric))]
    if not rows or len(costs) < len(rows):
        return [_Sum(None, None)] * width
    sums = [sum(column) for column in zip(*costs, strict=True)]
    whole = 0 if base is None else sums[base]
    return [_Sum(total, finite(100 * total / whole) if whole else None) for total in sums]


def runs_above_best(case: Case) -> tuple[float, list[Run]]:
    """The least f among a case's converged runs, and the converged runs that ended clearly above it."""
    ends = [(run.f, run) for run in case.runs if run and solved(run) and run.f is not None]
    best = min((f for f, _ in ends), default=0.0)
    return best, [run for f, run in ends if f - best > _same_minimum_gap(f, run.gradient_norm)]


def _same_minimum_gap(f: float, gradient_norm: float | None) -> float:
    # Stopping short of a convex basin's floor leaves at most |g| times the distance to it; allow 100.
    return 1e-12 + 1e-6 * abs(f) + 100 * (1e-6 if gradient_norm is None else abs(gradient_norm))


def different_minima(grid: Grid) -> list[DifferentMinima]:
    found: list[DifferentMinima] = []
    for case in grid.cases:
        best, above = runs_above_best(case)
        if above:
            higher: list[HigherMinimum] = [{"method": run.method, "f": run.f} for run in above]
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


def warning_notes(grid: Grid) -> list[str]:
    """One note for each warning on a problem, however many methods met it."""
    notes = []
    for case in grid.cases:
        methods_by_message: dict[str, list[str]] = {}
        for run in filter(None, case.runs):
            for warning in run.warnings:
                methods_by_message.setdefault(warning["message"], []).append(run.method)
        notes += [
            f"Warning on {case.title} for {listed(methods, limit=3)}: {one_line(message, _LONGEST_WARNING)}."
            for message, methods in methods_by_message.items()
        ]
    if (more := len(notes) - _MAX_WARNING_NOTES) > 0:
        notes[_MAX_WARNING_NOTES:] = [f"The JSON table has {counted(more, 'more warning')}."]
    return notes


def minima_notes(minima: Sequence[DifferentMinima]) -> list[str]:
    notes = []
    for item in minima[:_MAX_MINIMA_NOTES]:
        ends = listed([f"{run['method']} (f = {run['f']:.7g})" for run in item["higher"]], limit=3)
        title = Case(item["problem"], item["n"], []).title
        notes.append(f"Different minima on {title}: {ends} ended above the best f, {item['best']:.7g}.")
    if len(minima) > _MAX_MINIMA_NOTES:
        notes.append(f"Different minima on {len(minima) - _MAX_MINIMA_NOTES:,} more of the problems.")
    return notes
