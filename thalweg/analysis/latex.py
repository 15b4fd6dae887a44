"""A layout as booktabs tables, split so that each fits the text block of a plain article."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from thalweg.analysis.cells import Layout, Line
from thalweg.analysis.latex_text import latex_text, width, wrapped

_TEXT_WIDTH = 345.0  # points
_COLUMN_GAP = 8.0
_LABEL_WIDTH = 105.0
_HEADING_WIDTH = 64.0
_PAGE_LINES = 47

# LaTeX makes \@nodocument \relax at \begin{document}, so the file can tell whether it stands alone.
_OPENING = r"""% Compile this file alone, or \input it into a document that has \usepackage{booktabs}.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\ThalwegEnd{}\else
\documentclass{article}\usepackage{booktabs}\def\ThalwegEnd{\end{document}}\begin{document}\fi
"""
_CLOSING = "\\ThalwegEnd\n"


class _Row(NamedTuple):
    line: Line
    label: list[str]  # wrapped
    rule_above: bool


def latex(layout: Layout) -> str:
    rows = [_Row(line, wrapped(line.label, _LABEL_WIDTH), False) for line in layout.body]
    rows += [_Row(line, wrapped(line.label, _LABEL_WIDTH), i == 0) for i, line in enumerate(layout.footer)]
    headings = [wrapped(method, _HEADING_WIDTH) for method in layout.methods]
    tables = [
        _tabular(headings[block], page, block)
        for block in _column_blocks(headings, rows)
        for page in _pages(rows, len(layout.body), _PAGE_LINES - max(map(len, headings[block]), default=1))
    ]
    notes = "".join(f"{_note(note)}\\par\n" for note in layout.notes)
    return f"{_OPENING}\n{''.join(tables)}{{\\footnotesize\\raggedright\n{notes}}}\n\n{_CLOSING}"


def _column_blocks(headings: Sequence[list[str]], rows: Sequence[_Row]) -> Iterator[slice]:
    labels = max(width(text) for text in ["Problem", *(text for row in rows for text in row.label)])
    sizes = max(width(text) for text in {"n", *(row.line.n for row in rows)})
    room = _TEXT_WIDTH - labels - sizes - _COLUMN_GAP
    first, used = 0, 0.0
    for column, heading in enumerate(headings):
        longest_cell = max((row.line.cells[column] for row in rows), key=len)
        needed = _COLUMN_GAP + max(map(width, [*heading, longest_cell]))
        if column > first and used + needed > room:
            yield slice(first, column)
            first, used = column, 0.0
        used += needed
    yield slice(first, len(headings))


def _pages(rows: Sequence[_Row], body_rows: int, room: int) -> Iterator[list[_Row]]:
    """Break only before a problem, so that its published line, and the totals, stay under it."""
    starts = [index for index, row in enumerate(rows[:body_rows]) if not row.line.published]
    page: list[_Row] = []
    used = 0
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        height = sum(len(row.label) for row in rows[start:end])
        if page and used + height > room:
            yield page
            page, used = [], 0
        page += rows[start:end]
        used += height
    yield page


def _tabular(headings: Sequence[list[str]], rows: Sequence[_Row], block: slice) -> str:
    lines = [
        r"\begin{center}\small\setlength{\tabcolsep}{4pt}",
        r"\begin{tabular}{@{}lr" + "r" * len(headings) + "@{}}",
        r"\toprule",
        _cells(["Problem", "$n$", *(_stacked(heading, "b", "r") for heading in headings)]),
    ]
    for index, row in enumerate(rows):
        if index == 0 or row.rule_above:
            lines.append(r"\midrule")
        cells = [_stacked(row.label, "t", "l"), row.line.n, *map(_figure, row.line.cells[block])]
        if row.line.published:
            cells = [cell and rf"\textit{{{cell}}}" for cell in cells]
            cells[0] = r"\quad" + cells[0]
        lines.append(_cells(cells))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{center}", "", ""])


def _figure(cell: str) -> str:
    return cell.replace("†", r"\rlap{$^\dagger$}")


def _cells(cells: Sequence[str]) -> str:
    row = " & ".join(cells) + r" \\"
    return "{}" + row if row.startswith("(") else row  # booktabs rules can read ( as an argument


def _stacked(lines: Sequence[str], anchor: str, align: str) -> str:
    if len(lines) == 1:
        return latex_text(lines[0])
    text = r"\\".join(map(latex_text, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{text}\end{{tabular}}"


def _note(note: str) -> str:
    """A paragraph, in which an over-long word may break."""
    words = re.sub(r'"([^" ]+)" is', r"“\1” is", note).split(" ")
    return " ".join(r"\allowbreak{}".join(map(latex_text, wrapped(word, 200))) for word in words)
