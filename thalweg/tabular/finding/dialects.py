"""Which way of splitting the lines finds the best table in a sample of them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from thalweg.tabular.cells.numbers import rough_value
from thalweg.tabular.finding.alignment import find_edges
from thalweg.tabular.finding.block import Block
from thalweg.tabular.finding.blocks import Search
from thalweg.tabular.finding.grid import Grid
from thalweg.tabular.finding.lines import Lines
from thalweg.tabular.finding.rectangles import is_rectangular
from thalweg.tabular.finding.splitting import BARE_EXPONENT, STAMP, TOUCHING, Dialect
from thalweg.tabular.records import GAPS, NONE, SPACES, words

# In order of preference: a comma or a space may be part of a number, the others not.
_MARKS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 400
_SAMPLE_BYTES = 2**16
_FEWEST_SAMPLE_ROWS = 5
_LINES_ABOVE = 100
_UNNAMED, _DOUBTFULLY_NAMED, _PLAINLY_NAMED = range(3)
_WITH_DIGIT = re.compile(rb"^(?![ \t]*+(?:[%@]|//|#(?!\d)))[^\n\d]*+\d.*\n", re.MULTILINE)
_GROUPED = re.compile(r"-?(?:0|[1-9]\d{0,2}(?:[ \u00a0\u202f]\d{3})*)(?:[.,]\d+)?")
_NO_DECIMAL = re.compile(r"(?<!\d),|,(?!\d)")
_TORN = re.compile(r"[;|\t]|\s\s|\d\s[-+]?\d")
_TWO_NUMBERS = re.compile(r"[-+]?[\d.,]+[ ;|]+[-+]?[\d.,]+")
_LONE_DECIMAL = re.compile(r"(?<!\S)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)")


@dataclass(frozen=True)
class _Trial:
    dialect: Dialect
    block: Block
    rows: range
    naming: int
    is_sound: bool  # whether every row has the table's shape
    values: int

    @property
    def is_named(self) -> bool:
        return self.naming != _UNNAMED

    @property
    def is_whole(self) -> bool:
        """Whether it makes the whole sample one rectangle under a header, and leaves no numbers unsplit."""
        block, grid = self.block, self.block.grid
        if block.last_sure is None or self.naming != _PLAINLY_NAMED or not is_rectangular(grid):
            return False
        rows = range(block.first, block.last + 1)[:_FEWEST_SAMPLE_ROWS]
        return not any(_TWO_NUMBERS.match(cell) for place in rows for cell in grid.cells(place))

    def yields_to(self, others: list["_Trial"]) -> bool:
        """Whether it splits at commas that may all be decimal marks, and another reads the same rows."""
        block = self.block
        rivals = [other for other in others if other is not self and other.meets(self)]
        if self.dialect.delimiter != "," or self.naming == _PLAINLY_NAMED:
            return False
        rivals = [
            other
            for other in rivals
            if (other.is_sound or other.is_named) and len(other.rows) >= len(self.rows)
        ]
        texts = [
            block.grid.text(at).strip() for at in range(block.first, min(block.last + 2, len(block.grid)))
        ]
        if not rivals or any(map(_NO_DECIMAL.search, texts[: block.length])):
            return False
        return any(map(_TORN.search, texts)) or any(other.naming == _PLAINLY_NAMED for other in rivals)

    @property
    def merit(self) -> tuple[int, float, bool]:
        return self.naming, round(self.block.share_of_values, 1), self.is_sound

    def beats(self, earlier: "_Trial") -> bool:
        if not self.meets(earlier):
            return self.block.standing > earlier.block.standing
        if self.dialect.delimiter == NONE:
            return self._is_one_column(earlier)
        if not earlier._covers(self) or not self._covers(earlier):
            return self._covers(earlier) and (
                self.is_named or not earlier.is_named or self.merit[1] >= earlier.merit[1]
            )
        if self.dialect.is_spaced and earlier.is_sound and not earlier.dialect.is_spaced:
            # Splitting at spaces finds a number in "sample 3", and loses empty cells.
            own, other = self.block.share_of_values, earlier.block.share_of_values
            is_padded = self.is_named > earlier.is_named and "e" in earlier.block.shape.kinds.strip("e")
            if (
                (own < 1 or self.dialect.edges)
                if earlier.is_named and other < 1
                else (own <= other and not is_padded)
            ):
                return False
        if self.merit == earlier.merit:
            is_mended = self.dialect.mend == "fortran" and self.values > earlier.values
            return is_mended or (self.is_sound and len(self.rows) > len(earlier.rows))
        return self.merit > earlier.merit

    def _is_one_column(self, split: "_Trial") -> bool:
        """Under a single name, "1,5" is one number and not two. So is "1 500", unless the 1 counts on."""
        block = self.block
        if split.is_named or split.block.head.misfit is not None or not self.is_named:
            return False
        if split.dialect.delimiter == ",":
            return self.rows.start <= split.rows.start and self.rows.stop >= split.rows.stop
        texts = [block.grid.text(place).strip() for place in range(block.first, block.last + 1)]
        starts = [rough_value(text.partition(" ")[0]) for text in texts]
        counts_on = len(starts) > 2 and all(before < after for before, after in pairwise(starts))
        is_name = block.head.names[0][:1].isalpha() and len(words(block.head.names[0].partition("(")[0])) == 1
        return is_name and not counts_on and self._covers(split) and all(map(_GROUPED.fullmatch, texts))

    def meets(self, other: "_Trial") -> bool:
        return max(self.rows.start, other.rows.start) < min(self.rows.stop, other.rows.stop)

    def _covers(self, other: "_Trial") -> bool:
        return 2 * len(self.rows) >= len(other.rows)


def choose_dialect(
    raw: Lines, delimiter: str | None, start: int, header_row: int | None, missing: Sequence[str]
) -> Dialect:
    """`start` is the row from which to look."""
    if delimiter not in (None, SPACES):
        return Dialect(delimiter)
    sample = _sample(raw, start)
    best = _best(sample, delimiter, header_row, missing)
    is_slight = best is None or best.block.is_settings or best.block.length < _SAMPLE_ROWS // 4
    if is_slight and start == 1 and header_row is None and raw.last_row > 2 * sample.last_row:
        # The sample may have been all preamble.
        later = _best(_sample(raw, (sample.last_row + raw.last_row) // 2), delimiter, None, missing)
        if later and not later.block.is_settings and (not best or later.block.standing > best.block.standing):
            best = later
    return best.dialect if best else Dialect(delimiter or NONE)


def may_be_one_column(block: Block) -> bool:
    """Whether rows such as "2,51", with no names above them, were split at what may be a decimal comma."""
    if block.grid.dialect.delimiter != "," or block.head.names:
        return False
    places = range(block.first, block.last + 1)[:_SAMPLE_ROWS]
    return all(_LONE_DECIMAL.fullmatch(block.grid.text(place).strip()) for place in places)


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
    return tuple(find_edges(lines) or ()) if sum(map(len, lines)) <= 4 * _SAMPLE_BYTES else ()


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


def _best(
    sample: Lines, delimiter: str | None, header_row: int | None, missing: Sequence[str]
) -> _Trial | None:
    def attempt(dialect: Dialect) -> _Trial | None:
        return _try(sample, dialect, header_row, missing)

    text = b"".join(sample.chunks)
    trials = [attempt(Dialect(mark)) for mark in _MARKS if delimiter is None and mark.encode() in text]
    if whole := next((trial for trial in trials if trial and trial.is_whole), None):
        return whole
    spaced = attempt(Dialect(SPACES))
    # Where plain spaces leave no doubt, the slower ways of splitting could only agree.
    is_open = spaced and not (
        spaced.merit == (_PLAINLY_NAMED, 1, True) and spaced.rows.stop > sample.last_row
    )
    trials.append(_aligned(spaced, text, attempt) if spaced and is_open else spaced)
    if TOUCHING.search(text) or BARE_EXPONENT.search(text):
        trials.append(attempt(Dialect(SPACES, mend="fortran")))
    if STAMP.search(text):
        trials.append(attempt(Dialect(SPACES, mend="stamps")))
    if is_open:
        trials.append(attempt(Dialect(GAPS)))
    found = [trial for trial in trials if trial and (delimiter or trial.block.shape.width > 1)]
    found = [trial for trial in found if not trial.yields_to(found)]
    best = None
    for trial in filter(None, [*found, None if delimiter else attempt(Dialect(NONE))]):
        if best is None or trial.beats(best):
            best = trial
    return best


def _aligned(spaced: _Trial, text: bytes, attempt: Callable[[Dialect], _Trial | None]) -> _Trial:
    """The same lines cut at fixed positions, if they are lined up and that tells more."""
    lines = [line for line in text.decode().split("\n") if line.strip()][: _SAMPLE_ROWS + _LINES_ABOVE]
    for edges in filter(None, dict.fromkeys([_edges(lines), _edges_of(spaced.block)])):
        trial = attempt(Dialect(GAPS, edges))
        if (
            trial
            and trial.is_named
            and trial.is_sound
            and (trial.rows.start <= spaced.rows.start or not spaced.is_named)
        ):
            is_same = (trial.rows, trial.block.head.names) == (spaced.rows, spaced.block.head.names)
            return spaced if is_same and spaced.merit[1:] == (1, True) else trial
    return spaced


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
    naming = _DOUBTFULLY_NAMED if head.in_doubt or head.has_row_names else _PLAINLY_NAMED
    text = "" if head.place is None else grid.text(head.place)
    # "1,5 2,5" is more likely a row of numbers between spaces.
    is_row = dialect.delimiter == "," and len(words(text)) > 1 and _LONE_DECIMAL.search(text)
    if not head.names or head.misfit is not None or is_row:
        naming = _UNNAMED
    is_sound = all(
        line.width >= shape.needed and line.needed <= max(shape.width, len(head.names)) for line in lines
    )
    rows = range(grid.row(block.first), grid.row(block.last) + 1)
    return _Trial(dialect, block, rows, naming, is_sound, sum(line.values.bit_count() for line in lines))


def header_place(grid: Grid, header_row: int | None) -> int | None:
    """The option header_row, as `Search` takes it."""
    if header_row is None:
        return None
    place = grid.place_of(header_row)
    return place if header_row and place < len(grid) else -1
