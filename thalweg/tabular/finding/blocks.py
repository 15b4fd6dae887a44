"""The blocks of a grid, from top to bottom."""

import re
from collections import Counter
from dataclasses import replace

from thalweg.tabular.finding import rectangles
from thalweg.tabular.finding.block import Block
from thalweg.tabular.finding.ends import settle_end
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.headers import Head, HeadFinder
from thalweg.tabular.finding.runs import Flow, flow
from thalweg.tabular.finding.shapes import TAG, Shape

# Each block and each break in one takes a fraction of a millisecond, and a file may have millions.
_MOST_BLOCKS = 5_000
_MOST_BREAKS = 50_000
_MOST_PLAIN_BREAKS = 1_000  # after so many in a block, empty lines and comments are its habit
_LONGEST_BREAK = 60  # lines of text
_MOST_STRAY_LINES = 3  # more text than this is a heading
_MOST_OPENING_ROWS = 1_000
_ROWS_THAT_TELL = 50
_ROWS_OF_A_TREND = 6
_MOST_ROWS_OF_A_TITLE = 2
_HEADING_LINES = 12
_FIRST_WORD = re.compile(r"\W*([^\W\d]*)")
_PAGE = re.compile(r"\x0c|\b(?:page|seite)\b", re.IGNORECASE)


class Search:
    """`header` is the place of a line that the user named as a header; -1 says that there are no headers."""

    def __init__(self, grid: Grid, header: int | None = None) -> None:
        self._grid, self._header = grid, header
        self._breaks_left = _MOST_BREAKS
        self.blocks: list[Block] = []
        self.stopped_at: int | None = None  # the row from which nothing was searched
        for marked in (False, True):  # Rows named #1, #2 and so on are comments only if there are others.
            if header is None or header < 0:
                self._scan(0, len(grid), marked=marked)
            else:
                self._scan(0, header, marked=marked)
                self._scan(header + 1, len(grid), marked=marked)
            if self.blocks:
                break

    def _scan(self, floor: int, end: int, *, marked: bool) -> None:
        def is_start(line: Shape) -> bool:
            return bool(line.values) and (line.kinds[0] == TAG if marked else not line.is_comment)

        grid, at = self._grid, floor
        while (at := grid.first(is_start, at, end)) < end:
            if len(self.blocks) >= _MOST_BLOCKS or not self._breaks_left:
                self.stopped_at = grid.row(at)
                return
            block = self._open(at, floor, end)
            self._extend(block, end)
            at = max(at + 1, settle_end(grid, block, end))
            top = block.first if block.head.place is None else block.head.place
            # What looked like a block of its own was this one's header, or its faulty first row.
            while self.blocks and self.blocks[-1].last >= top:
                self.blocks.pop()
            self._inherit(block)
            self.blocks.append(block)

    def _open(self, first: int, floor: int, end: int) -> Block:
        """The block's first unbroken rows, and its names."""
        grid = self._grid
        before = self.blocks[-1] if self.blocks and self.blocks[-1].first >= floor else None
        is_given = before is None and floor > 0
        if before is not None and (before.length > _MOST_ROWS_OF_A_TITLE or before.head.place == floor - 1):
            floor = before.last + 1
        if block := self._rectangle(first, floor, end, is_given=is_given):
            return block
        last = self._reach(grid.shape(first), first, min(end, first + _MOST_OPENING_ROWS))
        shape = self._usual_shape(first, last)
        if is_given:
            return Block(grid, shape, HeadFinder(grid, shape, first, last).given(floor - 1), last)
        if self._header == -1:
            first += self._settings_on_top(first, last, None)
            return Block(grid, self._usual_shape(first, last), Head(first), last, is_firm=False)
        finder = HeadFinder(grid, shape, first, last)
        head = finder.find(floor)
        is_firm = head.place is not None and head.place < first and not finder.is_setting(head.place)
        if count := self._settings_on_top(first, last, head if is_firm else None):
            shape = self._usual_shape(first + count, last)
            head = HeadFinder(grid, shape, first + count, last).find(floor)
        return Block(grid, shape, head, last, is_firm and not head.in_doubt)

    def _rectangle(self, first: int, floor: int, end: int, *, is_given: bool) -> Block | None:
        grid = self._grid
        if self._header == -1 or first <= floor - is_given or not rectangles.stands_under_names(grid, first):
            return None
        last = rectangles.last_row(grid, grid.shape(first), first, min(end, first + _ROWS_THAT_TELL))
        shape = self._usual_shape(first, last)
        finder = HeadFinder(grid, shape, first, last)
        head = finder.given(floor - 1) if is_given else finder.find(floor)
        if head.place is None or head.in_doubt or len(head.names) != shape.width:
            return None
        is_pair = grid.shape(head.place).filled == 2
        if (is_pair and not is_given and finder.is_setting(head.place)) or not finder.opens_with_row():
            return None
        last = rectangles.last_row(grid, shape, first, end)
        if rectangles.has_headings(grid, first, last):
            return None
        return Block(grid, shape, head, last, last_sure=last)

    def _reach(self, shape: Shape, place: int, end: int) -> int:
        return self._grid.first(lambda line: not shape.admits(line), place + 1, end, or_gap=True) - 1

    def _usual_shape(self, first: int, last: int) -> Shape:
        lines = [self._grid.shape(place) for place in range(first, min(last + 1, first + _ROWS_THAT_TELL))]
        counts = Counter(line.kinds for line in lines)
        # Between equals the later line wins, as the first may be a header.
        return max(reversed(lines), key=lambda line: counts[line.kinds] * line.values.bit_count())

    def _settings_on_top(self, first: int, last: int, head: Head | None) -> int:
        """How many lines such as "Points 100" stand right on top of rows that start with a number."""
        grid = self._grid
        start = grid.first(lambda line: not line.is_labelled, first, last + 1)
        if start in (first, last + 1) or not grid.shape(start).leads_with_value:
            return 0
        count, shape = start - first, grid.shape(start)
        is_labelled = grid.where(lambda line: line.is_labelled, start, last + 1)
        if (
            is_labelled.any()
            and count == 1
            and grid.cells(start + int(is_labelled.argmax()))[0] == grid.cells(first)[0]
        ):
            return int(is_labelled.mean() < 1 / 3)  # the heading of the first of several runs
        if is_labelled.mean() > 0.25:
            return 0
        is_marked = grid.cells(first)[0].endswith((":", "=")) or grid.shape(first).width != shape.width
        # Rows may be named blank, control, 1, 2, 3; or the first may have a bad cell.
        if head is not None and not is_marked and (count == 1 or grid.cells(start)[0].isdecimal()):
            return 0
        return count

    def _extend(self, block: Block, end: int) -> None:
        grid, shape = self._grid, block.shape

        def is_usual(line: Shape) -> bool:
            """Among rows that start with a number, "Run 2" may be a heading."""
            return shape.admits(line) and not (is_strict and line.is_labelled)

        is_strict, run, plain_breaks, named_rows = shape.leads_with_value, block.first, 0, 0
        if block.last_sure is None:
            block.last = min(block.last, grid.first(is_usual, block.first, end))
        while True:
            block.last = grid.first(lambda line: not is_usual(line), block.last + 1, end, or_gap=True) - 1
            if plain_breaks > _MOST_PLAIN_BREAKS:
                stop = grid.first(lambda line: not (line.is_comment or is_usual(line)), block.last + 1, end)
                block.last = stop - 1 - int(grid.where(shape.admits, block.last, stop)[::-1].argmax())
            after = grid.first(lambda line: not line.is_comment or is_usual(line), block.last + 1, end)
            limit = min(end, after + _LONGEST_BREAK)
            resumed = grid.first(is_usual, after, limit)
            if resumed == limit:
                block.last = self._reach(shape, block.last, end)
                return
            if not self._breaks_left:
                block.is_cut_short = True
                return
            self._breaks_left -= 1
            if not _Break(block, run, resumed, end).join():
                return
            plain_breaks += resumed == after
            named_rows += (
                resumed > after
                and shape.admits(grid.shape(after))
                and after not in block.skipped[-_LONGEST_BREAK:]
            )
            is_strict &= named_rows < _MOST_STRAY_LINES
            is_unbroken = block.last_sure == block.last and not grid.follows_blank(block.last + 1)
            block.last = run = resumed
            if is_unbroken and plain_breaks <= _MOST_PLAIN_BREAKS:
                block.last = block.last_sure = rectangles.last_row(grid, shape, resumed, end)

    def _inherit(self, block: Block) -> None:
        """Runs that follow one another often share the header of the first."""
        if block.head.names or self._header == -1:
            return
        for earlier in reversed(self.blocks[-_MOST_STRAY_LINES:]):
            if earlier.head.names and earlier.shape.kinds == block.shape.kinds:
                block.head = replace(
                    earlier.head, first=block.first, notes=[], in_doubt=False, is_inherited=True
                )
                return


class _Break:
    """What stands between a block's last row and the next line of its shape."""

    def __init__(self, block: Block, run: int, resumed: int, end: int) -> None:
        self._block, self._grid, self._run, self._resumed = block, block.grid, run, resumed
        grid = block.grid
        self._between = range(block.last + 1, resumed)[-2 * _LONGEST_BREAK :]
        self._reach = grid.first(
            lambda line: not block.shape.admits(line), resumed, min(end, resumed + _ROWS_OF_A_TREND)
        )

    def join(self) -> bool:
        """Whether the table goes on. If so, the block is told what to skip; other lines are faulty rows."""
        block, grid = self._block, self._grid
        head = [place for place in (block.head.place, *block.head.units) if place is not None]
        header = [grid.cells(place) for place in head] if self._between else []
        repeats = [place for place in self._between if grid.cells(place) in header]
        rules = [place for place in self._between if grid.shape(place).is_rule]
        others = [place for place in self._between if place not in repeats and place not in rules]
        text = [place for place in others if not grid.shape(place).is_comment]
        if grid.cells(self._resumed) in header:
            # A header of numbers has the shape of a row.
            repeats.append(self._resumed)
        trend = self._flow(self._resumed + (self._resumed in repeats))
        if self._changes_kind(bool(text)):
            return False
        if text and repeats and trend != "restarts" and any(_PAGE.search(grid.text(at)) for at in others):
            repeats += text
        elif text:
            if self._is_heading(text, trend, has_header=bool(repeats)):
                return False
        elif trend == "restarts" or (trend == "unknown" and self._echoes(others) and self._has_runs()):
            return False
        is_stray = block.shape.is_labelled and not self._is_double_spaced()
        if (
            trend in ("unknown", "named")
            and not text
            and (self._has_runs() or is_stray)
            and self._is_visible()
        ):
            block.breaks.append(self._resumed)
        block.skipped += repeats + rules
        return True

    def _has_runs(self) -> bool:
        is_whole = self._reach - self._resumed > 1 and not self._grid.follows_blank(self._resumed + 1)
        return self._block.last > self._run and is_whole

    def _is_double_spaced(self) -> bool:
        places = (self._block.last, self._resumed + 1)
        return any(self._grid.follows_blank(at) for at in places if self._block.first < at < self._reach)

    def _is_visible(self) -> bool:
        return bool(self._between) or self._grid.follows_blank(self._resumed)

    def _flow(self, below: int) -> Flow:
        if not (self._has_runs() and self._is_visible()):
            return "unknown"
        cells, last = self._grid.cells, self._block.last
        above = range(self._run, last + 1)
        reach = self._grid.first(lambda _: False, below + 1, self._reach, or_gap=True)
        rows = (above[:2], above[-_ROWS_OF_A_TREND:], range(below, reach))
        opening, ending, starting = (list(map(cells, places)) for places in rows)
        return flow(opening, ending, starting, self._block.shape.value_columns)

    def _changes_kind(self, has_text: bool) -> bool:
        """Settings give way to rows of numbers, or those to settings."""
        shape, below = (
            self._block.shape,
            list(map(self._grid.shape, range(self._resumed, self._reach)[:_MOST_STRAY_LINES])),
        )
        is_parted = self._is_visible() and not self._is_double_spaced()
        if is_parted and shape.is_labelled:
            stems = (self._grid.cells(at)[0].rstrip("0123456789") for at in (self._block.last, self._resumed))
            is_short = self._block.length <= min(_MOST_ROWS_OF_A_TITLE, len(below) - 1)
            is_title = is_short and not self._block.is_firm and len(set(stems)) > 1
            if is_title or all(line.words & shape.values for line in below):
                return True
        if has_text and not self._is_all_rows():
            above = {(line.values, line.is_labelled) for line in (shape, self._grid.shape(self._block.last))}
            is_other = not any((line.values, line.is_labelled) in above for line in below)
            if is_other and (len(below) > 2 or shape.is_labelled):
                return True
        is_settings = shape.is_labelled and (has_text or self._block.is_settings)
        return is_settings and all(line.leads_with_value for line in below)

    def _is_all_rows(self) -> bool:
        lines = map(self._grid.shape, self._between)
        return all(
            line.is_comment or line.is_bare or (line.values and self._block.shape.admits(line))
            for line in lines
        )

    def _is_heading(self, text: list[int], trend: Flow, *, has_header: bool) -> bool:
        """If not, the lines are rows with something wrong in them."""
        block, grid = self._block, self._grid
        places = range(self._between[0], self._resumed + 1)
        is_parted = any(map(grid.follows_blank, places)) and not (
            block.length > 1 and all(map(grid.follows_blank, [block.last, *places]))
        )
        if has_header or (is_parted and not (trend == "continues" and self._is_all_rows())):
            return True
        if self._is_all_rows():
            is_echo = trend != "continues" and self._echoes(text)
            return trend == "restarts" or is_echo or (len(text) > block.length and not block.head.names)
        if trend == "continues":
            return False
        is_short = block.length <= _MOST_ROWS_OF_A_TITLE
        is_slight = not block.is_firm and (
            block.is_settings or (is_short and (block.shape.is_labelled or not block.head.names))
        )
        is_rows = all(grid.shape(place).width == block.shape.width for place in text)
        if is_rows and block.shape.is_labelled and not is_slight:
            return False
        return is_slight or trend == "restarts" or len(text) > _MOST_STRAY_LINES or self._echoes(text)

    def _echoes(self, places: list[int]) -> bool:
        """Whether a line starts as one above the block does, as "Run 2" echoes "Run 1"."""
        first, grid = self._block.first, self._grid
        if not places:
            return False
        above = [at for at in range(max(0, first - _HEADING_LINES), first) if at != self._block.head.place]
        ours, theirs = (
            {_FIRST_WORD.findall(grid.text(at)[:80])[0] for at in some} for some in (places, above)
        )
        return bool(ours & theirs - {""})
