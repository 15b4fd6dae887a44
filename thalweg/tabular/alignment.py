"""Columns lined up with spaces. Only a cell's position shows that the one before it is empty."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest


def find_edges(lines: Sequence[str], width: int) -> list[int] | None:
    """A position in each gap between `width` columns, if the gaps run straight through all the lines."""
    places = zip_longest(*(line.expandtabs() for line in lines), fillvalue=" ")
    shadow = "".join(" " if "".join(place).isspace() else "x" for place in places)
    # Single spaces may be those between the words of a cell.
    for gap in (r"(?<=x) +(?=x)", r"(?<=x)  +(?=x)"):
        edges = [(found.start() + found.end() - 1) // 2 for found in re.finditer(gap, shadow)]
        if len(edges) == width - 1:
            return edges
    return None


def cut_at(line: str, edges: Sequence[int], numeric: Sequence[int]) -> list[str] | None:
    """The line's cells, or None if it is out of line: an edge falls in a word, or a number has company."""
    line = line.expandtabs()
    if any(line[edge : edge + 1].strip() for edge in edges):
        return None
    cells = [line[start:end].strip().strip('"') for start, end in pairwise([0, *edges, None])]
    return None if any(" " in cells[index] for index in numeric) else cells
