"""A study's table, as numbers and as CSV, Markdown or LaTeX."""

from typing import cast

from thalweg.analysis.cells import lay_out, markdown
from thalweg.analysis.checks import choice
from thalweg.analysis.latex import latex
from thalweg.analysis.results import Table, TableRow, TableSummary
from thalweg.analysis.runs import FIELDS, Grid, Run, Runs
from thalweg.analysis.text import csv_lines
from thalweg.analysis.totals import (
    different_minima,
    find_baseline,
    minima_notes,
    published_failure,
    setting_notes,
    totals,
    warning_notes,
)

_PUBLISHED_COLUMNS = ("iterations", "evaluations", "f", "step", "note")


def table(runs: Runs, baseline: str | None = None) -> Table:
    """The runs as `rows`, with each method's `totals`, any `different_minima`, and `notes` on the treatment.

    Totals cover the problems that every method has finished and some method has solved. A failure there
    counts as twice the costliest success, or as the costliest failure if that is more. Percentages are of
    `baseline`'s totals: by default the first method's.
    """
    grid = Grid(runs)
    return {"rows": [_row(run) for run in grid.runs], **_summary(grid, baseline)}


def _row(run: Run) -> TableRow:
    row = dict(vars(run))
    if not run.warnings:
        del row["warnings"]
    return cast(TableRow, row)


def format_table(runs: Runs, format: str, baseline: str | None = None) -> str:
    """The table as `csv` (a line for each run), or `markdown` or `latex` (a row for each problem and size).

    The LaTeX needs only booktabs. It compiles as it stands, and can be `\\input` into a paper.
    """
    format = choice(format, ("csv", "markdown", "latex"), "format")
    grid = Grid(runs)
    if format == "csv":
        find_baseline(grid, baseline)  # unused here, but a wrong one is refused in every format
        return _csv(grid)
    layout = lay_out(grid, _summary(grid, baseline))
    return markdown(layout) if format == "markdown" else latex(layout)


def _summary(grid: Grid, baseline: str | None) -> TableSummary:
    baseline = find_baseline(grid, baseline)
    minima = different_minima(grid)
    notes = grid.treatment_notes("the totals")
    if any(published_failure(run) for row in grid.comparable for run in row):
        notes.append("In the published totals, a published failure counts as twice the costliest success.")
    return {
        "totals": totals(grid, baseline),
        "baseline": baseline,
        "different_minima": minima,
        "notes": notes + setting_notes(grid) + warning_notes(grid) + minima_notes(minima),
    }


def _csv(grid: Grid) -> str:
    ours = [name for name in FIELDS if name not in ("published", "warnings")]
    header = ours + [f"published_{name}" for name in _PUBLISHED_COLUMNS]
    rows = [
        [getattr(run, name) for name in ours]
        + [(run.published or {}).get(name) for name in _PUBLISHED_COLUMNS]
        for run in grid.runs
    ]
    if any(run.warnings for run in grid.runs):
        header.append("warnings")
        for row, run in zip(rows, grid.runs, strict=True):
            row.append(" ".join(warning["code"] for warning in run.warnings))
    return csv_lines([header, *rows])
