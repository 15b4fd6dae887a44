"""The table that optimisation papers print, as plain-text cells; and those cells as Markdown."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from thalweg.analysis.results import TableSummary
from thalweg.analysis.runs import Case, Grid, Run, doubtful, solved, unfinished
from thalweg.analysis.text import markdown_text, one_line
from thalweg.analysis.totals import published_failure, runs_above_best

_HIGHER_MINIMUM = "†"
_DOUBTFUL = "?"
_MARKDOWN_METHODS = 8  # in one table; more would scroll sideways
_FAILURE_MARKS = {
    "max_iterations": ("F:iter", "reached the iteration limit"),
    "max_evaluations": ("F:eval", "reached the evaluation limit"),
    "max_seconds": ("F:time", "reached the time limit"),
    "stalled": ("F:stall", "stalled"),
    "unbounded": ("F:unb", "found f unbounded below"),
    "non_finite": ("F:nan", "met a value that is not finite"),
    "cancelled": ("F:cancel", "was cancelled midway"),
}
_MEANINGS = {mark: f"failed: it {cause}" for mark, cause in _FAILURE_MARKS.values()} | {
    "F": "failed",
    "...": "not finished",
    "-": "not run",
}


class Line(NamedTuple):
    label: str
    n: str
    cells: list[str]
    published: bool = False  # the paper's figures for the line above


class Layout(NamedTuple):
    methods: list[str]
    body: list[Line]
    footer: list[Line]
    notes: list[str]


def lay_out(grid: Grid, summary: TableSummary) -> Layout:
    body = [line for case in grid.cases for line in _case_lines(case)]
    marks = {cell for line in body for cell in line.cells}
    key = ["Each cell is NOI (NOF): iterations (evaluations of value and gradient)."]
    key += [f'"{mark}" is {meaning}.' for mark, meaning in _MEANINGS.items() if mark in marks]
    if any(map(doubtful, grid.runs)):
        key.append(f'"{_DOUBTFUL}" is converged with a warning, which counts as solved.')
    if summary["different_minima"]:
        key.append(f"{_HIGHER_MINIMUM} converged to a higher f than another method.")
    methods = [one_line(method) for method in grid.methods]
    return Layout(methods, body, _footer(summary), [" ".join(key), *summary["notes"]])


def _case_lines(case: Case) -> list[Line]:
    higher = {run.method for run in runs_above_best(case)[1]}
    ours = [_cell(run) + _HIGHER_MINIMUM * (run.method in higher) if run else "-" for run in case.runs]
    lines = [Line(one_line(case.problem), str(case.n), ours)]
    if any(run and run.published for run in case.runs):
        lines.append(Line("published", "", [_published_cell(run) for run in case.runs], published=True))
    return lines


def _cell(run: Run) -> str:
    if solved(run):
        return _pair(vars(run)) + _DOUBTFUL * doubtful(run)
    if unfinished(run):
        return "-" if run.status == "cancelled" else "..."
    return _FAILURE_MARKS.get(run.status, ("F",))[0]


def _published_cell(run: Run | None) -> str:
    if run is None or run.published is None:
        return ""
    return "F" if published_failure(run) else _pair(run.published)


def _pair(figures: Mapping[str, Any] | None, suffix: str = "") -> str:
    values = [(figures or {}).get(name + suffix) for name in ("iterations", "evaluations")]
    if values == [None, None]:
        return "n/a"
    noi, nof = ("n/a" if v is None else str(v) if isinstance(v, int) else f"{v:.1f}" for v in values)
    return f"{noi} ({nof})"


def _footer(summary: TableSummary) -> list[Line]:
    totals, baseline = summary["totals"], summary["baseline"]
    if baseline is None:
        return []
    lines = [Line("Solved", "", [f"{total['solved']}/{total['runs']}" for total in totals])]
    for label, suffix in (("Total", ""), (f"% of {one_line(baseline)}", "_percent")):
        lines.append(Line(label, "", [_pair(total, suffix) for total in totals]))
        if any(total["published"] for total in totals):
            cells = [_pair(total["published"], suffix) if total["published"] else "" for total in totals]
            lines.append(Line("published", "", cells, published=True))
    return lines


def markdown(layout: Layout) -> str:
    count = len(layout.methods)
    tables = max(1, math.ceil(count / _MARKDOWN_METHODS))
    blocks = [slice(count * index // tables, count * (index + 1) // tables) for index in range(tables)]
    parts = [_markdown_table(layout, block) for block in blocks]
    return "\n\n".join(parts + [markdown_text(note) for note in layout.notes]) + "\n"


def _markdown_table(layout: Layout, block: slice) -> str:
    rows = [["Problem", "n", *map(markdown_text, layout.methods[block])]]
    rows += [_markdown_cells(line, block, bold=False) for line in layout.body]
    rows += [_markdown_cells(line, block, bold=True) for line in layout.footer]
    # Padded, so that the source reads as a table in a terminal too.
    widths = [min(40, max(3, *map(len, column))) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0]] + ["-" * (width - 1) + ":" for width in widths[1:]])
    return "\n".join(_markdown_row(row, widths) for row in rows)


def _markdown_cells(line: Line, block: slice, bold: bool) -> list[str]:
    label = markdown_text(line.label)
    if line.published:
        return [cell and f"*{cell}*" for cell in (label, line.n, *line.cells[block])]
    return [f"**{label}**" if bold else label, line.n, *line.cells[block]]


def _markdown_row(cells: Sequence[str], widths: Sequence[int]) -> str:
    padded = [cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=True)]
    return "| " + " | ".join([cells[0].ljust(widths[0]), *padded]) + " |"
