"""A decimal mark is a matter of text. The numbers that a workbook holds as numbers have none."""

import re
from collections.abc import Mapping, Sequence

from thalweg.tabular.body import Body
from thalweg.tabular.finding.choice import Found
from thalweg.tabular.records import pieces_of

_POINTED = re.compile(r"(-?\d+)\.(\d+)(?:e([-+]\d+))?")
_GROUPED = re.compile(r"\.\d{3}\.\d")


def without_marks(
    found: Found, body: Body, typed: Mapping[int, Sequence[int]], decimal: str | None, transpose: bool
) -> list[str]:
    """The body's texts with 1.234 as 1234e-3, which reads the same under either mark, and proves none.

    `typed` is the sheet's: the cells that only look like such numbers.
    """
    if decimal != "," and not any("," in text or _GROUPED.search(text) for text in body.texts):
        return body.texts
    if transpose:
        head, grid = found.block.head, found.block.grid
        above = [] if head.place is None else [head.place, *head.units]
        lines = [*map(grid.row, above), *found.rows.tolist()]
        across: dict[int, set[int]] = {line: set() for line in lines}
        for column, rows in typed.items():
            for row in across.keys() & set(rows):
                across[row].add(column)
        kept = [across[line] for line in lines]
    else:
        kept = [set(typed.get(column, ())) for column in range(1, len(body.texts) + 1)]
    places = body.rows.tolist()
    return [_rewritten(text, places, own) for text, own in zip(body.texts, kept, strict=True)]


def _rewritten(text: str, places: list[int], kept: set[int]) -> str:
    if "." not in text:
        return text
    remaining = iter(places)
    return "\n".join(
        "\n".join(cell if next(remaining) in kept else _unmarked(cell) for cell in piece.split("\n"))
        for piece in pieces_of(text)
    )


def _unmarked(cell: str) -> str:
    if not (number := _POINTED.fullmatch(cell)):
        return cell
    whole, fraction, exponent = number.groups("0")
    return f"{int(whole + fraction)}e{int(exponent) - len(fraction)}"
