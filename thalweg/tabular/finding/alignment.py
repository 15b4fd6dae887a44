"""Columns lined up with spaces. Only a cell's position shows that the one before it is empty."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, compress, pairwise, product
from operator import itemgetter, or_

from thalweg.tabular.cells.numbers import is_number
from thalweg.tabular.records import between_gaps, is_comment, words

_LAST_HEADER_LINE = 100


def find_edges(lines: Sequence[str]) -> list[int] | None:
    """A position in each gap between columns, if gaps run straight down from a line of names to the end."""
    lines = [line.expandtabs() for line in lines if line.strip() and not is_comment(line)]
    has_numbers = [any(map(is_number, line.split())) for line in lines]
    inked = [_ink(line) if numbers else 0 for line, numbers in zip(lines, has_numbers, strict=True)]
    inked_below = list(accumulate(reversed(inked), or_))[::-1]
    headers = [place for place, numbers in enumerate(has_numbers[:_LAST_HEADER_LINE]) if not numbers]
    # Single spaces may be those between the words of a cell, so they come second.
    for (gap, split), place in product((("00+", between_gaps), ("0+", words)), headers):
        below = inked_below[place]
        shadow = f"{below | _ink(lines[place]):b}"[::-1]
        edges = [sum(found.span()) // 2 for found in re.finditer(f"(?<=1){gap}(?=1)", shadow)]
        # Words with nothing under them are a title, or the rest of a name.
        used = [below % (1 << end) >> start > 0 for start, end in pairwise([0, *edges, len(shadow)])]
        if sum(used) < 2 or (split is words and not all(used)):
            continue
        cut = _cutter(edges)
        rows = compress(lines[place:], has_numbers[place:])
        # Units or a rule may come before the numbers; any other line there would be the true header.
        between = lines[place + 1 : has_numbers.index(True, place)]
        is_header = cut(lines[place]) == split(lines[place]) and all(
            any((cut(line) or words(line))[1:]) for line in between
        )
        if is_header and all(map(cut, rows)):
            return edges
    return None


def _ink(line: str) -> int:
    """A bit for each position that is not blank."""
    return int(re.sub(r"\s", "0", re.sub(r"\S", "1", line))[::-1], 2)


def split_at(lines: Iterable[str], edges: Sequence[int]) -> Iterator[list[str]]:
    """Each line's cells. A line that is out of line is split at its own spaces."""
    cut = _cutter(edges)
    for line in map(str.expandtabs, lines):
        cells = cut(line)
        if cells is None:
            cells = between_gaps(line)
            cells = cells if len(cells) == len(edges) + 1 else words(line)
        yield cells


def _cutter(edges: Sequence[int]) -> Callable[[str], list[str] | None]:
    """A function from a line to its cells, or to None if the line does not keep to the edges."""
    between_edges = itemgetter(*(slice(start, end) for start, end in pairwise([0, *edges, None])))
    at_edges = itemgetter(*(slice(edge, edge + 1) for edge in edges))

    def cut(line: str) -> list[str] | None:
        cells = list(map(str.strip, between_edges(line)))
        if "".join(at_edges(line)).strip() or "  " in "|".join(cells[:-1]):
            return None
        if "" in cells:
            # A line with enough cells of its own has only slipped sideways.
            own = between_gaps(line) if "  " in line.strip() else words(line)
            if len(own) == len(cells):
                return None
        return [cell.strip('"') for cell in cells] if '"' in line else cells

    return cut
