"""Which entries of x a formula is linear in, all at once."""

from collections.abc import Iterable, Iterator

import numpy as np

from thalweg.formula.graph.nodes import Node, ancestors
from thalweg.formula.graph.operations import numpy_function
from thalweg.formula.graph.primitives import VIEWS

_LINEAR = VIEWS | {"add", "subtract", "negative", "sum", "cumsum", "assemble"}
_PRODUCTS = frozenset({"multiply", "dot", "matmul"})


def linear_entries(result: Node, x: Node, allowed: Iterable[int]) -> list[int]:
    """A large set of the `allowed` entries in which `result` is affine while the others are held."""
    clashes = _clashes(result, x)
    candidates = [entry for entry in allowed if not clashes[entry] >> entry & 1]
    best: list[int] = []
    for first in candidates:
        if first in best:
            continue
        chosen, barred = [], 0
        for entry in (first, *candidates):
            if not barred >> entry & 1:
                chosen.append(entry)
                barred |= clashes[entry] | 1 << entry
        best = max(best, chosen, key=len)
    return sorted(best)


def _clashes(result: Node, x: Node) -> list[int]:
    """For each entry, as bits, the entries with which it may have a second derivative."""
    clashes = [0] * x.size
    reads: dict[Node, int] = {}

    def clash(these: int, those: int) -> None:
        for one, other in ((these, those), (those, these)):
            for entry in _entries(one if other else 0):
                clashes[entry] |= other

    for node in ancestors([result]):
        parts = [reads[arg] for arg in node.args]
        reads[node] = whole = _read_directly(node, x) or _union(parts)
        if not whole or node is x or node.op in _LINEAR:
            continue
        if node.op in ("take", "add_at"):
            clash(parts[1], whole)  # positions that move, as in a look-up
        elif node.op in _PRODUCTS:
            clash(*parts)
        elif node.op == "divide":
            clash(parts[1], whole)
        elif node.op in ("where", "solve"):
            clash(parts[0], whole)
        else:
            clash(whole, whole)
    return clashes


def _read_directly(node: Node, x: Node) -> int:
    if node is x:
        return (1 << x.size) - 1
    if node.op == "index" and node.args[0] is x:
        if not node.shape:
            return 1 << int(node.detail[0])
        return _union(1 << int(entry) for entry in np.ravel(numpy_function(node)(np.arange(x.size))))
    return 0


def _union(sets: Iterable[int]) -> int:
    whole = 0
    for part in sets:
        whole |= part
    return whole


def _entries(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
