"""A block's names, from the lines just above it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from thalweg.tabular.cells.numbers import rough_value
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.rectangles import has_no_result
from thalweg.tabular.finding.shapes import EMPTY, MISSING, MOMENT, NUMBER, RULE, VALUES, Shape, kind_of
from thalweg.tabular.names import is_unit
from thalweg.tabular.records import between_gaps, shown, words

_MOST_LINES_ABOVE = 60
_MOST_MARKERS = 2  # lines such as ">>>Begin<<<" between the names and the numbers
_MOST_STACKED = 4  # names, units, and two more lines such as a logger's processing codes
_ROWS_THAT_TELL = 50
_NO_UNITS = {"#", "bits", "sequence", "none", "unitless", "arb", "ts", "rn"}  # in a row of units
_MARK = re.compile(r"^\s*(?:[#%/!;*]+|[^\w\s\"'(\[]+(?=\s))")
_LABEL = re.compile(
    r"^\s*(?:data|columns?(?: names| labels)?|cols|fields|variables|names|labels|header|format)\s*[:=]\s*",
    re.IGNORECASE,
)
_SENTENCE = re.compile(
    r"[A-Z][a-z]{2,}(?: [a-z]{2,})* [a-z]{3,}\.?"
    r"|(?:\w+ )+(?:by|the|of|and|with|from|for|is|are)(?: \w+)+\.?"
)
_AT_NAME = re.compile(r"@(?!(?:type|target|with|data|title|subtitle|version)$)\w.*", re.IGNORECASE)
_NUMBERED = re.compile(r"#\s*(\d{1,4})\s+([^\W\d]\S*)")
# A type, a width as in the USGS's files, or a unit that nobody would take for a name.
_DESCRIPTION = re.compile(r"(?:float|int)\d*|double|integer|string|null|\d+[dn]|degrees?_\w+")
_PLOT_LABEL = re.compile(
    r'@\s*(?:([xy])axis\s+label|s(\d{1,4})\s+legend|legend\s+string\s+(\d{1,4}))\s+"(.*)"'
)


@dataclass
class Head:
    """`first` is the place of the block's first row, which the lines above may have moved."""

    first: int
    names: list[str] = field(default_factory=list)
    place: int | None = None  # of the line of names
    units: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    in_doubt: bool = False
    is_inherited: bool = False  # from an earlier run
    has_row_names: bool = False
    may_be_shifted: bool = False  # if nothing but the count of names speaks for row names
    spare_names: list[str] = field(default_factory=list)  # the words of a title or a rival
    rival: int | None = None  # another line that could be the header
    misfit: int | None = None  # a line that would be the header, if it had a name for every column


class HeadFinder:
    """For the block that starts at `first`, whose first unbroken rows end at `last`."""

    def __init__(self, grid: Grid, shape: Shape, first: int, last: int) -> None:
        self._grid, self._shape, self._first = grid, shape, first
        self._columns = shape.value_columns
        self._sample = range(first, min(last + 1, first + _ROWS_THAT_TELL))
        self._spaced = grid.dialect.is_spaced

    def given(self, place: int) -> Head:
        """The user has named the line. Lines that could be rows are then rows."""
        head = Head(self._first, place=place)
        while head.first - 1 > place and self._is_stray_row(head.first - 1):
            head.first -= 1
        head.names = next(self._readings(place), self._grid.cells(place))
        if len(head.names) < self._shape.needed or (self._spaced and len(head.names) > self._width):
            head.misfit = place
        head.units = [at for at in range(place + 1, head.first)[:_MOST_STACKED] if self._are_units(at)]
        return head

    def find(self, floor: int) -> Head:
        grid, shape = self._grid, self._shape
        top, markers, comments = self._first, 0, []
        for place in range(self._first - 1, max(floor, self._first - _MOST_LINES_ABOVE) - 1, -1):
            line = grid.shape(place)
            if line.is_rule or (not line.words and not line.values and set(grid.cells(place)) <= {"", "-"}):
                continue
            if place == top - 1 and self._is_stray_row(place):
                top = place
            elif line.is_comment:
                comments.append(place)
            elif (names := self._names(place)) and not (markers and self.is_setting(place)):
                is_doubtful = bool(markers) or (place < top - 1 and self.is_setting(place))
                if is_doubtful and (nearer := self._from_comments(comments, top, floor)):
                    return nearer
                head = self._stacked(Head(top, names, place), floor)
                head.in_doubt = (
                    (is_doubtful and not head.units)
                    or bool(markers)
                    or (self._spaced and self._is_sentence(place))
                )
                head.has_row_names = not names[0] and line.width < self._width
                head.may_be_shifted = head.has_row_names and not self._is_written_by_r(place)
                return head
            elif (
                markers == _MOST_MARKERS
                or line.is_bare
                or (line.values and line.filled > 1 and not self._spaced)
            ):
                break
            else:
                markers += 1
        if named := self._from_comments(comments, top, floor) or self._of_numbers(floor):
            return named
        # With no names above them, lines of another width are a title, such as the count of points.
        head = Head(self._first)
        while head.first > top and shape.admits(grid.shape(head.first - 1)):
            head.first -= 1
        self._explain_lack(head, floor)
        return head

    def is_setting(self, place: int) -> bool:
        """Whether a line is one of a list of settings, such as "Operator;Ann"."""
        grid = self._grid
        if grid.cells(place)[0].endswith((":", "=")):
            return not self._spaced
        above = grid.shape(place - 1) if place and not grid.follows_blank(place) else None
        return above is not None and not above.is_comment and 1 < above.filled == grid.shape(place).filled

    def opens_with_row(self) -> bool:
        """Whether the first line is neither a setting nor a row of units with a number among them."""
        line, cells = self._grid.shape(self._first), self._grid.cells(self._first)
        if cells[0].endswith((":", "=")) or not line.values & self._shape.values:
            return False
        odd = [cells[column] for column in self._columns if line.words >> column & 1]
        return not (len(odd) > 1 and all(map(is_unit, odd)) and len(set(odd)) > 1)

    @property
    def _width(self) -> int:
        return self._shape.width

    def _is_stray_row(self, place: int) -> bool:
        """A first row that the block did not start with: it has no values, or too few or too many."""
        line, shape = self._grid.shape(place), self._shape
        if line.is_bare and not shape.admits(line):
            return not self._grid.follows_blank(place + 1) and not line.moments & shape.numbers
        if line.values:
            return line.is_comment and shape.admits(line) and " " not in self._grid.cells(place)[0]
        if shape.is_labelled and line.width == shape.width and not (line.is_comment or self._spaced):
            own, below = (self._grid.cells(at)[0] for at in (place, place + 1))
            if own[-1:].isdecimal() and own.rstrip("0123456789") == below.rstrip("0123456789"):
                return True  # S0 above S1
        return (shape.admits(line) and MISSING in line.kinds) or has_no_result(self._grid, shape, place)

    def _readings(self, place: int) -> Iterator[list[str]]:
        """The ways to split a line that give a name to each column."""
        grid, width = self._grid, self._width
        cells, text, is_comment = grid.cells(place), grid.text(place), grid.shape(place).is_comment
        if is_comment:
            cells[0] = cells[0].lstrip("#/% ")
            cells = cells[self._spaced and not cells[0] :]
        if not self._spaced:
            if (
                grid.dialect.delimiter == "\t"
                and len(cells) > len(named := list(filter(None, cells))) == width == self._shape.filled
                and cells[-1]
            ):
                yield named  # Tabs line the names up.
            if len(cells) == width - 1 and self._has_row_names(place):
                yield ["", *cells]
            if len(cells) == width or (len(cells) >= self._shape.needed and not is_comment):
                yield cells
            # Names are often typed with spaces, above rows that a program wrote.
            if len(cells) > 1 or not (grid.dialect.delimiter == "\t" or (is_comment and self._has_points())):
                return
        elif len(cells) == width:
            yield cells
        unmarked = _MARK.sub("", text)
        texts = dict.fromkeys([_LABEL.sub("", unmarked), unmarked, *[text] * (not is_comment)])
        ways = [way for t in texts for way in (words(t), _with_units(words(t)), between_gaps(t))]
        if text.startswith("|"):
            ways.insert(0, [name.strip() for name in text.strip("| ").split("|")])
        if is_comment:
            ways += [[name.strip() for name in t.split(",")] for t in texts if "," in t][:1]
        yield from ([name.rstrip(",").strip('"') for name in way] for way in ways if len(way) == width)
        if self._has_row_names(place):
            yield from (["", *way] for way in ways if len(way) == width - 1)
        # The last columns may be remarks that the first rows do not have.
        if (
            self._spaced
            and self._shape.words >> self._shape.needed
            and self._shape.needed < len(cells) < width
        ):
            yield cells

    def _names(self, place: int) -> list[str] | None:
        if self._is_command(place):
            return None
        retyped = self._grid.shape(place).is_comment or self._grid.shape(place).width != self._width
        if retyped and self._width > 1 and self._is_sentence(place):
            return None
        names = next(filter(self._could_name, self._readings(place)), None)
        is_setting = (
            names and names[0].endswith(":") and not all(name.endswith(":") for name in names if name)
        )
        return None if is_setting and not self._shape.is_labelled and (retyped or self._spaced) else names

    def _is_command(self, place: int) -> bool:
        """Grace's lines start with @, but so may a name such as @timestamp."""
        grid = self._grid
        if not grid.text(place).lstrip().startswith("@"):
            return False
        is_listed = place > 0 and grid.text(place - 1).lstrip().startswith("@")
        is_name = _AT_NAME.fullmatch(grid.cells(place)[0]) and grid.shape(place).width == self._width
        return is_listed or not is_name

    def _could_name(self, names: list[str]) -> bool:
        if "=" in names:
            return False
        kinds = [kind_of(names[column]) for column in self._columns]
        if any(
            kind in (NUMBER, self._shape.kinds[at]) for at, kind in zip(self._columns, kinds, strict=True)
        ):
            return False
        if kinds.count(MOMENT) == 1 and self._width == 2:
            return False  # a setting such as "Date;2021-05-12"
        # Spreadsheets pad a title with empty cells to the table's width.
        return bool(set(kinds) - {EMPTY, MISSING, RULE}) and (self._width == 1 or any(names[1:]))

    def _is_sentence(self, place: int) -> bool:
        return _SENTENCE.fullmatch(_MARK.sub("", self._grid.text(place)).strip()[:200]) is not None

    def _has_points(self) -> bool:
        """If not, the commas of a comma-separated block may be decimal marks."""
        texts = map(self._grid.text, self._sample)
        return self._grid.dialect.delimiter != "," or any("." in text for text in texts)

    def _has_row_names(self, header: int) -> bool:
        """R writes no name over its rows' names, which are words or whole numbers."""
        grid = self._grid
        if grid.dialect.delimiter == "," and re.search("[\t;]", grid.text(header)):
            return False  # The commas below are decimal marks.
        if self._width < 2 or grid.shape(header).is_comment or self._shape.kinds[-1] == EMPTY:
            return False
        names = [grid.cells(place)[0] for place in self._sample]
        if len(set(names)) < len(names) or not self._shape.values >> 1:
            return False
        if self._is_written_by_r(header):
            return self._shape.is_labelled or all(name.isdecimal() for name in names)
        # Otherwise it is as likely that the last name is lacking, except in R's usual delimiters.
        is_usual = self._spaced or grid.dialect.delimiter == "\t"
        return is_usual and self._shape.is_labelled and not self._shape.words >> self._shape.needed

    def _is_written_by_r(self, header: int) -> bool:
        names, row = self._grid.text(header), self._grid.text(self._first)
        is_quoted = names.startswith('"') and row.startswith('"')
        return is_quoted or (self._spaced and names[:1].isspace() and not row[0].isspace())

    def _stacked(self, head: Head, floor: int) -> Head:
        """A line of units or codes defers to the line above it."""
        grid = self._grid
        assert head.place is not None
        lowest, lower = head.place, head.names
        for place in range(lowest - 1, max(floor, lowest - _MOST_STACKED + 1) - 1, -1):
            upper = next(self._readings(place), None)
            if upper is None or grid.shape(place).is_rule or grid.shape(place).is_bare:
                break
            if lower[0] and not upper[0] and grid.shape(place).width < self._width:
                break  # a title with a word fewer than there are columns
            if not self._spaced and grid.shape(place).width == 1 < self._width:
                break
            if grid.row(place + 1) - grid.row(place) > grid.row(self._first) - grid.row(self._first - 1):
                break
            if grid.shape(place).is_comment != grid.shape(lowest).is_comment:
                break
            has_gaps = not all(lower[column] for column in self._columns if column)
            is_whole = len(upper) == len(lower) and all(upper) and self._could_name(upper)
            if ((has_gaps and is_whole) or self._defers(lower, upper)) and not self._is_command(place):
                head.place, head.names, head.units = place, upper, list(range(place + 1, lowest + 1))
            lower = upper
        self._weigh_rivals(head, floor)
        if not head.units:
            # Units with nothing to tell them from a row of gaps, such as "-".
            head.units = [at for at in range(lowest + 1, head.first)[:1] if self._are_units(at)]
        return head

    def _weigh_rivals(self, head: Head, floor: int) -> None:
        """Of two lines that could be names the lower is taken, unless it describes the columns."""
        grid = self._grid
        assert head.place is not None
        for place in range(head.place - 1, max(floor, head.place - _MOST_STACKED) - 1, -1):
            line, below = grid.shape(place), grid.shape(place + 1)
            if grid.follows_blank(place + 1) or line.is_comment != below.is_comment:
                return
            upper = self._names(place)
            if not upper or len(upper) != len(head.names) or not all(upper[1:]) or upper[0].endswith(":"):
                return
            if not any(map(_describes, head.names)):
                if not head.units and upper != head.names and (self._spaced or line.width == below.width):
                    head.rival, head.spare_names = place, upper
                return
            head.rival, head.spare_names = place + 1, head.names
            head.place, head.names, head.units = place, upper, [place + 1, *head.units]

    def _defers(self, lower: list[str], upper: list[str]) -> bool:
        named = [upper[column] for column in self._columns]
        under = [lower[column] for column in self._columns]
        if _mostly_units(lower) and self._could_name(upper) and all(is_unit(cell) for cell in lower if cell):
            return len(lower) <= len(upper)
        if not all(named[1:]) or abs(len(upper) - len(lower)) > 1 or kind_of(upper[0]) in VALUES:
            return False
        if not self._could_name(upper):
            return all(map(is_unit, under)) and len(set(under)) < len(under)
        is_better = len(set(named) - {""}) == len(named) > len(set(under) - {""}) + (not under[0])
        return _mostly_units(under) or (is_better and any(map(is_unit, under)) and len(named) > 2)

    def _are_units(self, place: int) -> bool:
        line = self._grid.shape(place)
        return not (line.is_rule or line.is_comment) and _mostly_units(self._grid.cells(place))

    def _from_comments(self, comments: list[int], top: int, floor: int) -> Head | None:
        """numpy.savetxt and gnuplot write the header as a comment, and Grace as commands."""
        labels: dict[str, str] = {}
        for place in comments:
            if found := _PLOT_LABEL.match(self._grid.text(place).strip()):
                labels[found[1] or str(int(found[2] or found[3]))] = found[4]
        if labels:
            only = labels.get("y", "") if self._width == 2 else ""
            series = [labels.get(str(number), only) for number in range(self._width - 1)]
            return Head(top, [labels.get("x", ""), *series])
        # Source Extractor gives each column a line: its number, its name and a description.
        numbered = [_NUMBERED.match(self._grid.text(place)) for place in comments[: self._width][::-1]]
        if self._width > 1 and [found and int(found[1]) for found in numbered] == [
            *range(1, self._width + 1)
        ]:
            return Head(top, [found[2] for found in numbered if found])
        for place in comments:
            if names := self._names(place):
                head = self._stacked(Head(top, names, place), floor)
                head.in_doubt = any(map(str.isalnum, "".join(map(self._grid.text, range(place + 1, top)))))
                return head
        return None

    def _of_numbers(self, floor: int) -> Head | None:
        """Names that are numbers, such as wavelengths, stand in the line above the block or in its first."""
        grid, first = self._grid, self._first
        above = grid.shape(first - 1) if first > floor else None
        if (
            above is not None
            and not self._shape.is_labelled
            and above.is_labelled
            and not above.is_comment
            and (above.values & self._shape.values)
            and (names := next(self._readings(first - 1), None))
            and len(names) == self._width
            and "=" not in names
            and not (self._width == 2 and grid.follows_blank(first))
            and all(names[column] for column in self._columns)
            and not (self._width == 2 and (self.is_setting(first - 1) or names[0].endswith((":", "="))))
            and not (self._width == 2 and self._spaced and names[1].isdecimal())  # a heading such as "Run 1"
        ):
            head = Head(first, names, first - 1)
        elif len(self._sample) > 1 and self._heads_its_own_block():
            head = Head(first + 1, grid.cells(first), first)
        else:
            return None
        head.notes.append(f"row {grid.row(head.first - 1)} was read as the header, although it holds numbers")
        head.in_doubt = True
        return head

    def _heads_its_own_block(self) -> bool:
        own, shape = self._grid.shape(self._first), self._shape
        if own.width != shape.width:
            return False
        if own.is_labelled and own.words & shape.values:
            return True  # a word over a column of numbers
        top, *rest = (cells for cells in map(self._grid.cells, self._sample) if len(cells) == own.width)
        columns = [column for column in self._columns if own.kinds[column] == NUMBER]
        values = [rough_value(top[column]) for column in columns]
        steps = [after - before for before, after in pairwise(values)]
        if not rest or not steps or not (all(s > 0 for s in steps) or all(s < 0 for s in steps)):
            return False
        if not top[0] and all(cells[0] for cells in rest):
            return len(rest) > 1  # the empty corner of a matrix
        is_plainer = all(top[at].isdecimal() and not any(c[at].isdecimal() for c in rest) for at in columns)
        if not own.is_labelled:
            return is_plainer and own.width > 2 and values == list(range(own.width))  # as pandas numbers them
        stems = [cells[0].rstrip("0123456789") for cells in (top, *rest)]
        if stems[0] in stems[1:] or len(rest) < 2 or MOMENT in own.kinds:
            return False
        below = [rough_value(cells[column]) for cells in rest for column in columns]
        is_apart = min(values) > 2 * max(below) or (min(values) > max(below) and len(set(steps)) == 1)
        is_even = len(steps) > 1 and len(set(steps)) == 1
        return is_plainer or is_apart or (is_even and all(top[column].isdecimal() for column in columns))

    def _explain_lack(self, head: Head, floor: int) -> None:
        grid, place = self._grid, head.first - 1
        if place < floor:
            head.in_doubt = self._shape.is_labelled
            return
        line = grid.shape(place)
        head.in_doubt = not line.values and not line.is_rule and not grid.text(place).startswith("@")
        if self._is_sentence(place) and (
            names := next(filter(self._could_name, self._readings(place)), None)
        ):
            head.spare_names = names
            title = f"row {grid.row(place)} ({shown(grid.text(place))})"
            head.notes.append(f"{title} was taken for a title, but a formula may use its words as names")
        elif (
            head.in_doubt and not line.is_comment and 1 < line.filled < self._width and not self._has_points()
        ):
            head.misfit = place


def _describes(cell: str) -> bool:
    unit = cell.partition(" ")[0]
    return bool(_DESCRIPTION.fullmatch(cell.strip("| "))) or (
        "/" in unit and unit.islower() and is_unit(unit)
    )


def _mostly_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(
        is_unit(cell) or cell.lower() in _NO_UNITS or is_unit(cell.split()[0]) for cell in filled
    ) > len(filled)


def _with_units(cells: list[str]) -> list[str]:
    """Between spaces, "Time (s)" falls into two cells; put the unit back."""
    names: list[list[str]] = []
    depth = 0
    for cell in cells:
        if names and (depth > 0 or cell.startswith(("(", "["))):
            names[-1].append(cell)
        else:
            names.append([cell])
        depth = max(0, depth + sum(map(cell.count, "([")) - sum(map(cell.count, ")]")))
    return list(map(" ".join, names))
