"""Which way of splitting the lines finds the best table in a sample of them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from thalweg.tabular.finding.alignment import find_edges
from thalweg.tabular.finding.block import Block
from thalweg.tabular.finding.blocks import Search
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.lines import Lines
from thalweg.tabular.finding.splitting import BARE_EXPONENT, STAMP, TOUCHING, Dialect
from thalweg.tabular.records import GAPS, NONE, SPACES, words

# In order of preference: a comma or a space may be part of a number, the others not.
_MARKS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 400
_SAMPLE_BYTES = 2**16
_FEWEST_SAMPLE_ROWS = 5
_LINES_ABOVE = 100
_WITH_DIGIT = re.compile(rb"^(?![ \t]*+(?:[%@]|//|#(?!\d)))[^\n\d]*+\d.*\n", re.MULTILINE)
_LONE_DECIMAL = re.compile(r"(?<!\S)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)")


@dataclass(frozen=True)
class _Trial:
    dialect: Dialect
    block: Block
    rows: range
    is_named: bool
    is_sound: bool  # whether every row has the table's shape
    values: int

    @property
    def merit(self) -> tuple[bool, float, bool]:
        return self.is_named, round(self.block.share_of_values, 1), self.is_sound

    def beats(self, earlier: "_Trial") -> bool:
        shared = range(max(self.rows.start, earlier.rows.start), min(self.rows.stop, earlier.rows.stop))
        if not shared:
            return self.block.standing > earlier.block.standing
        if self.dialect.delimiter == NONE:
            # "1,5" under a single name is one number, not two.
            is_open = not earlier.is_named and earlier.block.head.misfit is None
            if earlier.dialect.delimiter != "," and len(self.block.head.names and words(self.block.head.names[0])) > 1:
                return False  # A title of several words stands above several columns.
            return is_open and self.is_named and self.merit[1:] >= earlier.merit[1:] and self.rows == earlier.rows
        if not earlier._covers(self) or not self._covers(earlier):
            return self._covers(earlier) and (self.is_named or not earlier.is_named or self.merit[1] >= earlier.merit[1])
        if self.dialect.is_spaced and earlier.is_sound and not earlier.dialect.is_spaced:
            # Splitting at spaces finds a number in "sample 3", and loses empty cells.
            own, other = self.block.share_of_values, earlier.block.share_of_values
            is_padded = self.is_named > earlier.is_named and "e" in earlier.block.shape.kinds.strip("e")
            if (own < 1) if earlier.is_named and other < 1 else (own <= other and not is_padded):
                return False
        if self.merit == earlier.merit:
            is_mended = self.dialect.mend == "fortran" and self.values > earlier.values
            return is_mended or (self.is_sound and len(self.rows) > len(earlier.rows))
        return self.merit > earlier.merit

    def _covers(self, other: "_Trial") -> bool:
        return 2 * len(self.rows) >= len(other.rows)


def choose_dialect(raw: Lines, delimiter: str | None, start: int, header_row: int | None, missing: Sequence[str]) -> Dialect:
    """`start` is the row from which to look."""
    if delimiter not in (None, SPACES):
        return Dialect(delimiter)
    sample = _sample(raw, start)
    best = _best(sample, delimiter, header_row, missing)
    middle = (sample.last_row + raw.last_row) // 2
    if start == 1 and header_row is None and raw.last_row > 2 * sample.last_row:
        if best is None or best.block.is_settings or best.block.length < _SAMPLE_ROWS // 4:
            # The sample may have been all preamble.
            other = _best(_sample(raw, middle), delimiter, None, missing)
            if other and (best is None or (other.block.standing > 2 * best.block.standing and not other.block.is_settings)):
                best = other
    return best.dialect if best else Dialect(delimiter or NONE)


def other_dialects(block: Block) -> Iterator[Dialect]:
    """To try when a row below the sample does not split at spaces as the others do."""
    grid = block.grid
    if grid.dialect == Dialect(SPACES):
        if any(TOUCHING.search(chunk) for chunk in grid.raw.chunks):
            yield Dialect(SPACES, mend="fortran")
        if edges := _edges_of(block):
            yield Dialect(GAPS, edges)


def _edges_of(block: Block) -> tuple[int, ...]:
    top = max(0, block.first - 3) if block.head.place is None else block.head.place
    places = range(top, min(block.last + 1, top + _SAMPLE_ROWS))
    return _edges(list(map(block.grid.text, places)))


def _edges(lines: list[str]) -> tuple[int, ...]:
    if sum(map(len, lines)) <= 4 * _SAMPLE_BYTES:
        with suppress(ValueError):
            return tuple(find_edges(lines) or ())
    return ()


def _sample(raw: Lines, start: int) -> Lines:
    """From a little above the first line with a digit that is no comment, for some hundreds of such lines."""
    chunks: list[bytes] = []
    rows = size = 0
    for chunk in raw.starting_at(start):
        end = len(chunk)
        for line in _WITH_DIGIT.finditer(chunk):
            rows, size = rows + 1, size + len(line[0])
            if rows == _SAMPLE_ROWS or (rows >= _FEWEST_SAMPLE_ROWS and size > _SAMPLE_BYTES):
                end = line.end()
                rows = _SAMPLE_ROWS
                break
        chunks.append(chunk[:end])
        if not rows and len(chunks) > 1:
            start += chunks.pop(0).count(b"\n")
        if rows == _SAMPLE_ROWS or (rows and len(chunks) > 8):
            break
    return Lines(chunks, start)


def _best(sample: Lines, delimiter: str | None, header_row: int | None, missing: Sequence[str]) -> _Trial | None:
    text = b"".join(sample.chunks)
    dialects = [Dialect(mark) for mark in _MARKS if delimiter is None and mark.encode() in text]
    dialects.append(Dialect(SPACES))
    if TOUCHING.search(text) or BARE_EXPONENT.search(text):
        dialects.append(Dialect(SPACES, mend="fortran"))
    if STAMP.search(text):
        dialects.append(Dialect(SPACES, mend="stamps"))
    trials = [_try(sample, dialect, header_row, missing) for dialect in dialects]
    spaced = trials[dialects.index(Dialect(SPACES))]
    # Where plain spaces leave no doubt, the slower ways of splitting could only agree.
    if spaced and not (spaced.merit == (True, 1, True) and spaced.rows.stop > sample.last_row):
        whole = _edges([line for line in text.decode().split("\n") if line.strip()][: _SAMPLE_ROWS + _LINES_ABOVE])
        for edges in dict.fromkeys([whole, _edges_of(spaced.block)]):
            aligned = _try(sample, Dialect(GAPS, edges), header_row, missing) if edges else None
            if aligned and aligned.is_named and aligned.is_sound:
                is_same = aligned.rows == spaced.rows and aligned.block.head.names == spaced.block.head.names
                if aligned.rows.start <= spaced.rows.start or not spaced.is_named:
                    if not (is_same and spaced.is_sound and spaced.block.share_of_values == 1):
                        trials = [aligned if trial is spaced else trial for trial in trials]
        trials.append(_try(sample, Dialect(GAPS), header_row, missing))
    if delimiter is None:
        trials = [trial for trial in trials if trial and trial.block.shape.width > 1]
        trials.append(_try(sample, Dialect(NONE), header_row, missing))
    best = None
    for trial in filter(None, trials):
        if best is None or trial.beats(best):
            best = trial
    return best


def _try(sample: Lines, dialect: Dialect, header_row: int | None, missing: Sequence[str]) -> _Trial | None:
    grid = Grid(sample, dialect, missing)
    header = header_place(grid, header_row)
    blocks = Search(grid, header).blocks
    if header is not None and header >= 0:
        blocks = [block for block in blocks if block.first > header][:1]
    if not blocks:
        return None
    block = max(blocks, key=lambda block: block.standing)
    head, shape = block.head, block.shape
    lines = [grid.shape(block.first + place) for place in block.is_data().nonzero()[0].tolist()]
    is_named = bool(head.names) and head.misfit is None
    if dialect.delimiter == "," and head.place is not None and _LONE_DECIMAL.search(grid.text(head.place)):
        is_named = False  # more likely a row of numbers between spaces
    is_sound = all(line.width >= shape.needed and line.needed <= max(shape.width, len(head.names)) for line in lines)
    rows = range(grid.row(block.first), grid.row(block.last) + 1)
    return _Trial(dialect, block, rows, is_named, is_sound, sum(line.values.bit_count() for line in lines))


def header_place(grid: Grid, header_row: int | None) -> int | None:
    """The option header_row, as `Search` takes it."""
    if header_row is None:
        return None
    place = grid.place_of(header_row)
    return place if header_row and place < len(grid) else -1
