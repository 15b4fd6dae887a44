"""Subscripts and the other places that need a known whole number, all checked before anything runs."""

import math
from collections.abc import Iterator, Sequence
from itertools import product, starmap
from operator import add, floordiv, mod, mul, sub
from typing import Any

import numpy as np

from thalweg.formula.graph.costs import flops
from thalweg.formula.graph.nodes import Graph, Key, Mistake, Node, ancestors, common_shape, describe
from thalweg.formula.graph.operations import evaluate_constants
from thalweg.formula.graph.primitives import ELEMENTWISE

LARGEST_WHOLE = 2**53
_PIECE = 1 << 15
# Checking may take this many flops in all, and hold this many entries at once.
_WORK_ALLOWED = 250_000_000
_MEMORY_ALLOWED = 1 << 22
# How far into the arithmetic of an index to look for a pattern, before computing it instead.
_DEEPEST = 8
_WHOLE_OPERATIONS = {"add": add, "subtract": sub, "multiply": mul, "floor_divide": floordiv, "remainder": mod}


def is_condition(node: Node) -> bool:
    """Whether it comes from comparisons, so that as an index it is a mask."""
    return node.owner.op in ("less", "less_equal", "equal", "not_equal")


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


def _whole_bounds(node: Node, depth: int = _DEEPEST) -> tuple[int, int] | None:
    """Bounds on its entries, if its form shows them to be whole numbers, as in (3*arange(n) + 1) % n."""
    if node.op == "arange" and node.size:
        return min(node.detail[0], node.detail[-1]), max(node.detail[0], node.detail[-1])
    if node.number is not None:
        return (int(node.number),) * 2 if node.number.is_integer() else None
    if node.op not in _WHOLE_OPERATIONS or not depth:
        return None
    a, b = (_whole_bounds(arg, depth - 1) for arg in node.args)
    if a is None or b is None or (node.op in ("remainder", "floor_divide") and b[0] < 1):
        return None
    ends = (
        [0, b[1] - 1] if node.op == "remainder" else list(starmap(_WHOLE_OPERATIONS[node.op], product(a, b)))
    )
    return (min(ends), max(ends)) if max(map(abs, (*a, *b, *ends))) <= LARGEST_WHOLE else None


class Indexer:
    """Builds subscripts. It computes the constants that it must see, within a budget of time and memory."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._work = 0
        self._checked: dict[tuple[Node, int], Node] = {}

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

    def subscript(self, a: Node, items: Sequence[Node | slice | None]) -> Node:
        used = sum(item is not None for item in items)
        if used > len(a.shape):
            if not a.shape:
                raise Mistake("this is a single number, which has no entries: remove the index")
            raise Mistake(f"{used} indices are too many for {describe(a.shape)}")
        lengths = iter(a.shape)
        key: list[int | range | None] = []
        lists: dict[int, Node] = {}  # by axis of the sliced array
        several = sum(isinstance(item, Node) and bool(item.shape) for item in items) > 1
        for item in items:
            if item is None:
                key.append(None)
            elif isinstance(item, slice):
                key.append(range(next(lengths))[item])
            elif not item.shape:
                key.append(_position(self.whole_number(item, "an index"), next(lengths)))
            else:
                length = next(lengths)
                run = None if several else _run_within(item, length)
                if run is None:
                    lists[sum(not isinstance(k, int) for k in key)] = self._positions(item, length)
                key.append(range(length) if run is None else run)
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

    def _positions(self, item: Node, length: int) -> Node:
        """The positions, from 0, that a list of indices or a mask picks."""
        if item.varies:
            raise Mistake("an index cannot depend on the variables: use where(condition, a, 0) to select")
        if (item, length) not in self._checked:
            check = self._mask_positions if is_condition(item) else self._list_positions
            self._checked[item, length] = check(item, length)
        return self._checked[item, length]

    def _mask_positions(self, mask: Node, length: int) -> Node:
        if mask.shape != (length,):
            raise Mistake(f"the condition is {describe(mask.shape)}, but it selects from {length} entries")
        count = sum(int(np.count_nonzero(piece)) for piece in self._pieces(mask))
        return self.graph.node("nonzero", (mask,), (count,))

    def _list_positions(self, item: Node, length: int) -> Node:
        if (bounds := _whole_bounds(item)) and bounds[0] >= 0 and bounds[1] < length:
            return item
        negative = False
        for piece in self._pieces(item) if item.size else ():
            broken = piece != np.floor(piece)
            if broken.any():
                raise Mistake(f"indices must be whole numbers, but these hold {piece[broken][0]:g}")
            _position(piece.max(), length)
            _position(piece.min(), length)
            negative |= piece.min() < 0
        return self.graph.apply("remainder", item, length) if negative else item

    def _pieces(self, node: Node) -> Iterator[Any]:
        """The value of a constant: in short pieces, where it is worked out entry by entry."""
        nodes = ancestors([node])
        sources = [n for n in nodes if n.shape and n.op not in ELEMENTWISE]
        piecewise = len(node.shape) == 1 and all(
            n.op in ("data", "arange") and n.shape == node.shape for n in sources
        )
        computed = [n for n in nodes if n.op != "data"]
        self._work += sum(max(flops(n), n.size) for n in computed) + 2 * node.size + 5000 * len(nodes)
        # Data are in memory already, so as much again is no surprise.
        memory = sum(n.size for n in computed) - 2 * sum(n.size for n in nodes if n.op == "data")
        if self._work > _WORK_ALLOWED or (not piecewise and memory > _MEMORY_ALLOWED):
            raise Mistake("these indices take too much work to check: use slices, or pass them as data")
        if not piecewise:
            yield evaluate_constants([node])[node]
            return
        for start in range(0, node.size, _PIECE):
            given = {source: _floats(source.detail[start : start + _PIECE]) for source in sources}
            yield evaluate_constants([node], given)[node]


def _floats(values: Any) -> Any:
    if isinstance(values, range):
        return np.arange(values.start, values.stop, values.step, dtype=np.float64)
    return values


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
