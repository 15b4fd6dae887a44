"""Where the table stands in a file: its delimiter, its header and its first row, from its first lines."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from thalweg.errors import InputError
from thalweg.tabular.alignment import find_edges, split_at
from thalweg.tabular.names import is_unit
from thalweg.tabular.numbers import is_missing, is_number
from thalweg.tabular.records import GAPS, NONE, SPACES, Record, is_comment, lines_of, shown, split_rows

MAX_COLUMNS = 16_384  # as in Excel

# In order of preference: a comma or a space may be part of a number, the others not.
_DELIMITERS = ("\t", ";", "|", ",", SPACES, GAPS)
_SAMPLE_ROWS = 1000
_SAMPLE_CHARACTERS = 2**17
_LONGEST_LINE = 2**20
_LONGEST_PREAMBLE = 100_000
_MOST_SETTINGS = 100  # lines such as "Samples;100" above a header
_MOST_NUMERIC_TITLES = 2
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\n|$)', re.IGNORECASE)
_LONE_DECIMAL = re.compile(r"(?<!\S)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)")
_RULE = re.compile(r"[-=_+|:*\s]*[-=_*]{2}[-=_+|:*\s]*")


@dataclass
class Layout:
    delimiter: str
    first_row: int  # the body is this row and all that follow
    headers: list[str]
    numeric: list[int]  # the columns that hold mostly numbers
    named: bool
    share_of_numbers: float
    share_that_fit: float  # of the rows with numbers, those that are as wide as the table
    edges: list[int] | None = None  # of columns that are lined up with spaces
    warnings: list[str] = field(default_factory=list)
    fault: InputError | None = None
    delimiter_in_doubt: bool = False

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
        return _split(lines, self.delimiter, self.edges)


def _split(lines: Iterable[str], delimiter: str, edges: list[int] | None) -> Iterator[tuple[int, list[str]]]:
    return split_at(lines, edges) if edges else split_rows(lines, delimiter)


def find_layout(text: str, delimiter: str | None) -> Layout:
    lines = _sample(text)
    if declared := _DECLARED.match(text):
        lines[0] = ""
        delimiter = delimiter or declared[1]
    if not any(line.strip() for line in lines):
        raise InputError("the file is empty")
    layout = _best_layout(lines, delimiter)
    if layout is None:
        raise _no_table(lines, delimiter)
    if layout.fault:
        raise layout.fault
    if len(layout.headers) > MAX_COLUMNS:
        raise InputError(f"the table has {len(layout.headers):,} columns, over the limit of {MAX_COLUMNS:,}")
    return layout


def _sample(text: str) -> list[str]:
    lines: list[str] = []
    rows = characters = 0
    for line in islice(lines_of(text), _LONGEST_PREAMBLE):
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"row {len(lines) + 1} is over a million characters long: give each record a line"
            )
        lines.append(line)
        if line.strip() and not is_comment([line]):
            rows, characters = rows + 1, characters + len(line)
        if rows >= _SAMPLE_ROWS or (rows >= 5 and characters > _SAMPLE_CHARACTERS):
            break
    return lines


def _no_table(lines: list[str], delimiter: str | None) -> InputError:
    first = next(line.strip() for line in lines if line.strip())
    if first.startswith(("{", "[", "<")):
        return InputError("this looks like JSON, XML or HTML, not a table: save the data as CSV")
    if sum(bool(line.strip()) for line in lines) == 1:
        return InputError(f"the file has only one line ({shown(first)}), and no rows of numbers under it")
    remedy = (
        "check the option delimiter"
        if delimiter
        else "if it has an unusual delimiter, set the option delimiter"
    )
    return InputError(
        f"the file has no rows of numbers (it starts with {shown(first)}); {remedy}", "delimiter"
    )


def _best_layout(lines: list[str], delimiter: str | None) -> Layout | None:
    candidates = _DELIMITERS if delimiter is None else (SPACES, GAPS) if delimiter == SPACES else (delimiter,)
    layouts = [layout for candidate in candidates if (layout := _layout(lines, candidate))]
    if SPACES in candidates:
        layouts = _without_needless_splits(layouts, lines)
    if delimiter is None:
        layouts = [layout for layout in layouts if len(layout.headers) > 1]
    best = max(layouts, key=_merit, default=None)
    if delimiter is not None or (best and (best.named or best.fault)):
        return best
    # "1,5" under a single name is one number, not two.
    single = _layout(lines, NONE)
    if best is None:
        return single
    has_own_header = single is not None and single.named and single.first_row <= best.first_row
    if single and has_own_header and single.share_of_numbers >= best.share_of_numbers:
        single.warnings.append("the file was read as one column; if it has more, set the option delimiter")
        single.delimiter_in_doubt = True
        return single
    return best


def _without_needless_splits(layouts: list[Layout], lines: list[str]) -> list[Layout]:
    """Splitting at spaces finds a number in "sample 3" and loses empty cells, so it is the last resort."""
    marked = [layout for layout in layouts if layout.delimiter not in (SPACES, GAPS)]
    spaced = [layout for layout in layouts if layout not in marked]
    sure = [
        layout
        for layout in marked
        if layout.delimiter != ","
        and layout.named
        and len(layout.headers) > 1
        and layout.share_that_fit > 0.9
    ]
    if not sure and (edges := find_edges(lines)) and (aligned := _layout(lines, GAPS, edges)):
        sure = [aligned] if aligned.named else []
    if not sure:
        return layouts
    # A title with a comma, above numbers with decimal commas, passes for a header too.
    header = lines[sure[0].first_row - 2]
    rivals = [other for other in marked if other.first_row >= sure[0].first_row or other.delimiter in header]
    all_numbers = [other for other in spaced if _merit(other) == (True, 1, 1) and not sure[0].edges]
    return [*rivals, *sure, *all_numbers]


def _merit(layout: Layout) -> tuple[bool, float, float]:
    return layout.named, round(layout.share_of_numbers, 1), layout.share_that_fit


def _layout(lines: list[str], delimiter: str, edges: list[int] | None = None) -> Layout | None:
    try:
        records = [
            Record(row, [cell.strip() for cell in cells]) for row, cells in _split(lines, delimiter, edges)
        ]
    except InputError:
        return None
    records = [record for record in records if any(record.cells)]
    plain = [record for record in records if not is_comment(record.cells)]
    # Rows named #1, #2 and so on are no comments.
    width = len(edges) + 1 if edges else None
    sample = _Sample.of(plain, width) or _Sample.of(records, width)
    if sample is None:
        return None
    start = next(record.row for record in sample.records if sample.is_data(record))
    shares = sample.share_of_numbers, sample.share_that_fit
    layout = Layout(delimiter, start, [""] * sample.width, sample.numeric, False, *shares, edges)
    header = _find_header(sample, records, layout)
    if header is None:
        _go_without_header(sample, layout)
    else:
        _take_header(header, sample, layout)
        if delimiter == "," and _LONE_DECIMAL.search(lines[header.row - 1]):
            layout.named = False  # more likely a row of numbers between spaces
    return layout


@dataclass
class _Sample:
    records: list[Record]
    width: int  # of most rows with numbers
    numeric: list[int]
    share_of_numbers: float
    share_that_fit: float

    @classmethod
    def of(cls, records: list[Record], width: int | None) -> "_Sample | None":
        rows = [(record.cells, [is_number(cell) for cell in record.cells]) for record in records]
        weights = Counter[int]()
        for cells, numbers in rows:
            weights[len(cells)] += sum(numbers)
        width = width or max(weights, key=weights.__getitem__, default=0)
        if not weights[width]:
            return None
        typical = [(cells, numbers) for cells, numbers in rows if len(cells) == width and any(numbers)]
        counts = [sum(column) for column in zip(*(numbers for _, numbers in typical), strict=True)]
        numeric = [index for index, count in enumerate(counts) if 2 * count >= max(counts)]
        filled = sum(len(cells) - cells.count("") for cells, _ in typical)
        fit = len(typical) / sum(any(numbers) for _, numbers in rows)
        sample = cls(records, width, numeric, sum(counts) / filled, fit)
        if not any(map(sample.is_data, records)):
            sample.numeric = [counts.index(max(counts))]
        return sample

    def numeric_cells(self, record: Record) -> list[str]:
        return [record.cells[index] for index in self.numeric if index < len(record.cells)]

    def is_data(self, record: Record) -> bool:
        return 2 * sum(map(is_number, self.numeric_cells(record))) > len(self.numeric)

    def could_name_columns(self, record: Record) -> bool:
        cells = self.numeric_cells(record)
        return (
            len(cells) == len(self.numeric)
            and not any(map(is_number, cells))
            and not all(is_missing(cell) or _RULE.fullmatch(cell) for cell in cells)
        )

    def is_title(self, record: Record) -> bool:
        """Spreadsheets pad a title with empty cells to the table's width."""
        return self.width > 1 and not any(record.cells[1:])


def _find_header(sample: _Sample, records: list[Record], layout: Layout) -> Record | None:
    """The last row above the numbers that could name them; a row of units defers to the row above it."""
    sample_rows = {record.row for record in sample.records}
    above = [_joined(record, sample, layout) for record in records if record.row < layout.first_row]
    plain = [record for record in above if record.row in sample_rows and sample.could_name_columns(record)]
    names = [record for record in plain if not sample.is_title(record)]
    if late := _header_below_settings(sample, layout, bool(names)):
        return late
    if len(names) > 1 and names[-2].row == names[-1].row - 1 and _are_units(names[-1], names[-2]):
        return names[-2]
    if names:
        return names[-1]
    for record in reversed(above):
        # numpy.savetxt and gnuplot write the header as a comment.
        bare = _joined(_without_comment_mark(record, layout.delimiter), sample, layout)
        if (
            record.row not in sample_rows
            and len(bare.cells) == sample.width
            and sample.could_name_columns(bare)
        ):
            return bare
    return _header_with_numbers(sample, layout) or (plain[-1] if plain else None)


def _header_below_settings(sample: _Sample, layout: Layout, has_rival: bool) -> Record | None:
    """Lines such as "Samples;100" or "2021 03 12" above a header look like data."""
    below = [_joined(record, sample, layout) for record in sample.records if record.row >= layout.first_row]
    header = None
    for count, (before, record, after) in enumerate(
        zip(below[:_MOST_SETTINGS], below[1:], below[2:], strict=False), 1
    ):
        after_numbers = any(is_number(earlier.cells[0]) for earlier in below[:count])
        if after_numbers and (has_rival or count > _MOST_NUMERIC_TITLES):
            break
        all_words = not any(is_number(cell) or is_missing(cell) for cell in record.cells)
        if len(record.cells) != sample.width or not all_words or not any(map(is_number, after.cells)):
            continue
        # Otherwise this may as well be one faulty row among rows that begin with a name.
        if is_number(after.cells[0]) or (not has_rival and (record.row > before.row + 1 or count == 1)):
            header = record
    return header


def _header_with_numbers(sample: _Sample, layout: Layout) -> Record | None:
    """A first row such as "t,2020,2021": a word over a column of numbers gives it away."""
    for record in sample.records:
        if record.row <= layout.first_row and len(record.cells) == sample.width and all(record.cells[1:]):
            cells = sample.numeric_cells(record)
            words = [cell for cell in cells if cell[:1].isalpha() and not is_missing(cell)]
            if words and any(map(is_number, cells)):
                layout.warnings.append(f"row {record.row} was read as the header, although it holds numbers")
                return record
    return None


def _joined(record: Record, sample: _Sample, layout: Layout) -> Record:
    """Between spaces, "Time (s)" falls into two cells; put the unit back."""
    if layout.delimiter not in (SPACES, GAPS) or len(record.cells) <= sample.width:
        return record
    cells: list[str] = []
    for cell in record.cells:
        unclosed = bool(cells) and sum(map(cells[-1].count, "([")) > sum(map(cells[-1].count, ")]"))
        if cells and (unclosed or cell.startswith(("(", "["))):
            cells[-1] += " " + cell
        else:
            cells.append(cell)
    return Record(record.row, cells)


def _without_comment_mark(record: Record, delimiter: str) -> Record:
    first = record.cells[0].lstrip("#/% ")
    return Record(record.row, [first] * (bool(first) or delimiter not in (SPACES, GAPS)) + record.cells[1:])


def _are_units(record: Record, header: Record) -> bool:
    return len(record.cells) <= len(header.cells) and all(is_unit(cell) for cell in record.cells if cell)


def _take_header(header: Record, sample: _Sample, layout: Layout) -> None:
    layout.headers = header.cells
    # Under a delimiter of spaces a surplus of names means that some hold a space, so they would not line up.
    layout.named = len(header.cells) == sample.width or layout.delimiter not in (SPACES, GAPS)
    if not layout.named:
        layout.fault = _mismatch(
            header, sample, layout, "put two spaces or more between names, or quote them"
        )
    layout.first_row = header.row + 1
    if above := [record for record in sample.records if record.row < header.row]:
        layout.warnings.append(
            f"row {header.row} is the header; the text above it ({_span(above)}) was skipped"
        )
    for record in (record for record in sample.records if record.row > header.row):
        if _RULE.fullmatch(" ".join(record.cells)) and "---" in "".join(record.cells).replace("=", "-"):
            layout.first_row = record.row + 1
        elif (
            record.row == layout.first_row
            and sample.could_name_columns(record)
            and _are_units(record, header)
        ):
            layout.first_row = record.row + 1
            layout.warnings.append(f"row {record.row} was read as units ({shown(' '.join(record.cells))})")
        else:
            break


def _go_without_header(sample: _Sample, layout: Layout) -> None:
    above = [record for record in sample.records if record.row < layout.first_row]
    # A first row with a bad cell is still a row.
    while above and len(above[-1].cells) == sample.width and not sample.is_title(above[-1]):
        layout.first_row = above.pop().row
    if above and len(above[-1].cells) > 1 and not sample.is_title(above[-1]) and layout.delimiter != SPACES:
        remedy = "name every column, and put quotes around cells that hold the delimiter"
        layout.fault = _mismatch(above[-1], sample, layout, remedy)
    skipped = f"; the text above them ({_span(above)}) was skipped" if above else ""
    layout.warnings.append(f"the numbers have no header, so the columns are named by their place{skipped}")


def _mismatch(header: Record, sample: _Sample, layout: Layout, remedy: str) -> InputError:
    row = next((r.row for r in sample.records if r.row > header.row and len(r.cells) == sample.width), None)
    counts = f"has {len(header.cells)} names, but row {row or layout.first_row} has {sample.width} cells"
    return InputError(f"the header in row {header.row} {counts}: {remedy}")


def _span(records: list[Record]) -> str:
    first, last = records[0].row, records[-1].row
    return f"row {first}" if first == last else f"rows {first} to {last}"
