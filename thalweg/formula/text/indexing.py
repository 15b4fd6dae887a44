"""Subscripts and the other places that need a known whole number, all checked before anything runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product, starmap
from operator import add, floordiv, mod, mul, sub
from typing import NamedTuple

import numpy as np

from thalweg.errors import NotAnArray
from thalweg.formula.graph.nodes import Graph, Key, Mistake, Node, ancestors, common_shape, describe
from thalweg.formula.text.checking import Checker
from thalweg.formula.text.conditions import Condition, Marked, Negated, Positions, unmarked

LARGEST_WHOLE = 2**53
# How far into the arithmetic of an index to look for a pattern, before computing it instead.
_DEEPEST = 8
_WHOLE_OPERATIONS = {"add": add, "subtract": sub, "multiply": mul, "floor_divide": floordiv, "remainder": mod}
_MOVING = ("take", "reshape", "broadcast")
# Lists of pairs, such as i = [0, 0, 1] beside j = [1, 2, 2], can look like a mask among this few points.
_FEW_POINTS = 8
_SOURCES_OF_FLAGS = ("data", "less", "less_equal", "equal", "not_equal")
_VARIES = "an index cannot depend on the variables: use where(condition, a, 0) to select"
_FLAGS = (
    "this index holds only 0 and 1, and would pick the first two entries over and over: "
    "write y[keep == 1] to select entries, or y[keep*1] if those positions are meant"
)
_NEGATED = (
    "a minus does not leave entries out, and this index would pick the first and the last over and over: "
    "write y[~keep] for the entries where keep is false or 0, or y[-keep*1] if those positions are meant"
)

Item = Node | Marked | slice | None


class Span(NamedTuple):
    least: float
    most: float
    total: float


def as_run(node: Node) -> range | None:
    """The whole numbers that `node` holds, if they are plainly evenly spaced, as in 2*arange(n) + 1."""
    scale, shift = 1, 0
    for _ in range(_DEEPEST):
        if node.op == "arange":
            run = node.detail
            return range(run.start * scale + shift, run.stop * scale + shift, run.step * scale)
        numbers = [arg.number for arg in node.args if arg.number is not None]
        if node.op == "negative":
            scale, node = -scale, node.args[0]
            continue
        if node.op not in ("add", "subtract", "multiply") or not numbers or not numbers[0].is_integer():
            return None
        k, number_first = int(numbers[0]), node.args[0].number is not None
        if node.op == "multiply":
            scale *= k
        elif node.op == "add":
            shift += scale * k
        else:
            scale, shift = (-scale, shift + scale * k) if number_first else (scale, shift - scale * k)
        if not scale or max(abs(scale), abs(shift)) > LARGEST_WHOLE:
            return None
        node = node.args[number_first]
    return None


def _whole_bounds(
    node: Node, known: Mapping[Node, tuple[int, int]], depth: int = _DEEPEST
) -> tuple[int, int] | None:
    """Bounds on its entries, if its form shows them to be whole numbers, as in (3*arange(n) + 1) % n."""
    if node in known:
        return known[node]
    if node.op == "nonzero":
        return 0, node.args[0].size - 1
    if node.op in _MOVING and depth:
        return _whole_bounds(node.args[0], known, depth - 1)
    if node.op == "arange" and node.size:
        return min(node.detail[0], node.detail[-1]), max(node.detail[0], node.detail[-1])
    if node.number is not None:
        return (int(node.number),) * 2 if node.number.is_integer() else None
    if node.op not in _WHOLE_OPERATIONS or not depth:
        return None
    a, b = (_whole_bounds(arg, known, depth - 1) for arg in node.args)
    if a is None or b is None or (node.op in ("remainder", "floor_divide") and b[0] < 1):
        return None
    ends = (
        [0, b[1] - 1] if node.op == "remainder" else list(starmap(_WHOLE_OPERATIONS[node.op], product(a, b)))
    )
    return (min(ends), max(ends)) if max(map(abs, (*a, *b, *ends))) <= LARGEST_WHOLE else None


class Indexer:
    """Builds subscripts, and checks every position that they pick."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._pieces = Checker().pieces
        self.known_bounds: dict[
            Node, tuple[int, int]
        ] = {}  # of arrays that are whole numbers by their making
        self._masks: dict[Node, Node] = {}
        self._lists: dict[tuple[Node, int], tuple[Node, bool]] = {}
        # By length, the offset and message for the first list that looks like a mask.
        self._flags: dict[int, tuple[int, str]] = {}
        self._paired: set[int] = set()  # the lengths at which such a list may be half of a list of pairs

    def known_number(self, node: Node, role: str) -> float:
        if node.shape:
            raise Mistake(f"{role} must be a single number, not {describe(node.shape)}")
        if node.varies:
            raise Mistake(f"{role} cannot depend on the variables: use numbers, n and data")
        return node.number if node.number is not None else float(next(self._pieces(node)))

    def whole_number(self, node: Node, role: str) -> int:
        value = self.known_number(node, role)
        if not value.is_integer():
            raise Mistake(f"{role} must be a whole number, not {value:g}: // divides and rounds down")
        if abs(value) > LARGEST_WHOLE:
            raise Mistake(f"{role} is too large: {value:g} is beyond 2**53")
        return int(value)

    def span(self, node: Node, role: str, *, whole: bool = True) -> Span:
        """Of the entries of a constant that has some."""
        if node.varies:
            raise Mistake(f"{role} cannot depend on the variables: use numbers, n and data")
        least, most, total = math.inf, -math.inf, 0.0
        for piece in self._pieces(node):
            broken = (piece != np.floor(piece)) | (np.abs(piece) > LARGEST_WHOLE)
            if whole and broken.any():
                raise Mistake(
                    f"{role} must be whole numbers below 2**53, but these hold {piece[broken][0]:g}"
                )
            least, most = np.minimum(least, piece.min()), np.maximum(most, piece.max())
            total += piece.sum()
        return Span(float(least), float(most), float(total))

    def mistakes(self) -> Iterator[tuple[int, str]]:
        """The offset and message of each mistake that only the whole formula could show."""
        return (mistake for length, mistake in self._flags.items() if length not in self._paired)

    def subscript(self, a: Node, marked: Sequence[Item], offset: int) -> Node:
        mask = marked[0] if len(marked) == 1 else None
        if len(a.shape) > 1 and isinstance(mask, Condition) and mask.node.shape == a.shape:
            a, flat = (self.graph.reshape(node, (a.size,)) for node in (a, mask.node))
            marked = [Condition(flat)]
        items = [unmarked(item) for item in marked]
        used = sum(item is not None for item in items)
        if used > len(a.shape):
            if not a.shape:
                raise Mistake("this is a single number, which has no entries: remove the index", NotAnArray())
            raise Mistake(f"{used} indices are too many for {describe(a.shape)}")
        lengths = iter(a.shape)
        key: list[int | range | None] = []
        lists: dict[int, Node] = {}  # by axis of the sliced array
        several = sum(isinstance(item, Node) and bool(item.shape) for item in items) > 1
        for item, mark in zip(items, marked, strict=True):
            if item is None:
                key.append(None)
                continue
            length = next(lengths)
            is_mask = isinstance(mark, Condition) and _is_mask(mark, length)
            if isinstance(item, slice):
                key.append(range(length)[item])
            elif not item.shape:
                key.append(_position(self.whole_number(item, "an index"), length))
            elif not several and not is_mask and (run := _run_within(item, length)):
                key.append(run)
            else:
                if item.varies:
                    raise Mistake(_VARIES)
                # Lists side by side are the coordinates of entries.
                listed = Positions(item) if several and not isinstance(mark, Marked) else mark
                positions = self._mask_positions(item) if is_mask else self._positions(listed, length, offset)
                lists[sum(not isinstance(k, int) for k in key)] = positions
                key.append(range(length))
        picks = [i for i, item in enumerate(items) if isinstance(item, Node)]
        if any(isinstance(i, Node) and i.shape for i in items) and picks[-1] - picks[0] >= len(picks):
            raise Mistake("a slice between lists of indices is not supported: index in two steps")
        sliced = self.graph.index(a, _tidy((*key, *map(range, lengths))))
        return self._take(sliced, lists) if lists else sliced

    def _take(self, a: Node, lists: dict[int, Node]) -> Node:
        """Lists for neighbouring axes become one list for those axes flattened."""
        graph, first, last = self.graph, min(lists), max(lists)
        picked = common_shape(positions.shape for positions in lists.values())
        flat = lists[first]
        for axis in range(first + 1, last + 1):
            flat = graph.apply("add", graph.apply("multiply", flat, a.shape[axis]), lists[axis])
        before, after, length = a.shape[:first], a.shape[last + 1 :], math.prod(a.shape[first : last + 1])
        args = (graph.reshape(a, (*before, length, *after)), graph.node("integers", (flat,), picked, length))
        return graph.node("take", args, before + picked + after, first)

    def _mask_positions(self, mask: Node) -> Node:
        if mask not in self._masks:
            count = sum(int(np.count_nonzero(piece)) for piece in self._pieces(mask))
            self._masks[mask] = self.graph.node("nonzero", (mask,), (count,))
        return self._masks[mask]

    def _positions(self, item: Item, length: int, offset: int) -> Node:
        """The positions, from 0, that a list of indices picks."""
        node = unmarked(item)
        # A table of two entries has one for each value of a condition, negated or not.
        if isinstance(item, Negated) and (length > 2 or node.shape == (length,)):
            raise Mistake(_NEGATED)
        if (node, length) not in self._lists:
            self._lists[node, length] = self._check_list(node, length)
        positions, is_flags = self._lists[node, length]
        if node.shape == (length,) and length > 2:
            if is_flags and not isinstance(item, Marked):
                self._flags.setdefault(length, (offset, _NEGATED if node.op == "negative" else _FLAGS))
            elif not is_flags and length <= _FEW_POINTS:
                self._paired.add(length)
        return positions

    def _check_list(self, item: Node, length: int) -> tuple[Node, bool]:
        """The positions, and whether they are zeros and ones from data or conditions, perhaps negated."""
        if not item.size or (
            (bounds := _whole_bounds(item, self.known_bounds)) and bounds[0] >= 0 and bounds[1] < length
        ):
            return item, False
        least, most = math.inf, -math.inf
        for piece in self._pieces(item):
            broken = piece != np.floor(piece)
            if broken.any():
                raise Mistake(f"indices must be whole numbers, but these hold {piece[broken][0]:g}")
            least, most = min(least, piece.min()), max(most, piece.max())
            _position(most, length)
            _position(least, length)
        span = (-most, -least) if item.op == "negative" else (least, most)
        is_flags = span in ((0, 1), (1, 1)) and any(n.op in _SOURCES_OF_FLAGS for n in ancestors([item]))
        return self.graph.apply("remainder", item, length) if least < 0 else item, is_flags


def _is_mask(condition: Condition, length: int) -> bool:
    """A condition of another shape can only pick from a table that has one entry for each of its values."""
    shape = condition.node.shape
    if shape != (length,) and length != condition.most + 1:
        raise Mistake(
            f"the condition is {describe(shape)}, but it selects from {length} entries: "
            "give both one length, or multiply the condition by 1 to use it as positions"
        )
    return shape == (length,)


def _tidy(key: Key) -> Key:
    """A run of one position has no use for its step, which may be huge."""
    return tuple(range(k.start, k.start + len(k)) if isinstance(k, range) and len(k) < 2 else k for k in key)


def _run_within(item: Node, length: int) -> range | None:
    """Evenly spaced indices as a slice, which needs no copy."""
    run = as_run(item)
    if not run:
        return None
    first, last = _position(run[0], length), _position(run[-1], length)
    if (run[0] < 0) != (run[-1] < 0):
        return None
    return range(first, last + (1 if run.step > 0 else -1), run.step)


def _position(index: float, length: int) -> int:
    if not length:
        raise Mistake(f"index {index:.15g} is out of range: there are no entries")
    if not -length <= index < length:
        raise Mistake(
            f"index {index:.15g} is out of range for length {length}: "
            f"indices start at 0, so the last is {length - 1} (or -1)"
        )
    return int(index) % length
