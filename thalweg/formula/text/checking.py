"""Works out the constants that checking must see, such as indices, within a budget of time and memory."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from thalweg.formula.graph import costs
from thalweg.formula.graph.nodes import Mistake, Node, ancestors
from thalweg.formula.graph.operations import evaluate, evaluate_constants
from thalweg.formula.graph.primitives import ELEMENTWISE

_PIECE = 1 << 15
# Checking may take this many flops in all, which is well under a second, and hold this many entries at once.
_WORK_ALLOWED = 250_000_000
_MEMORY_ALLOWED = 1 << 24
# Python's own time for one operation, as flops.
_OVERHEAD = 5000
_TOO_DEAR = "these indices take too much work to check: use slices, or pass them as data"


class Checker:
    """One budget for a whole formula."""

    def __init__(self) -> None:
        self._work = 0

    def pieces(self, node: Node) -> Iterator[Any]:
        """The value of a constant: in short pieces, as far as it is worked out entry by entry."""
        entrywise, operands = _entrywise_part(node)
        runs = [operand for operand in operands if operand.op == "arange" and _is_cut(operand, node)]
        # Anything else, such as the mean(t) of t > mean(t), depends on all the entries and is computed whole.
        whole = ancestors(set(operands) - set(runs))
        computed = [n for n in whole if n.op != "data"]
        # Data are in memory already, so as much again is no surprise.
        memory = sum(n.size for n in computed) - 2 * sum(n.size for n in whole if n.op == "data")
        if memory > _MEMORY_ALLOWED:
            raise Mistake(_TOO_DEAR)
        flops = sum(max(costs.flops(n), n.size) for n in (*computed, *runs, *entrywise))
        self._spend(flops + 2 * node.size + _OVERHEAD * len({*whole, *runs, *entrywise}))
        values = evaluate_constants(set(operands) - set(runs), self._meter)
        if not entrywise and not runs:
            yield values[node]
            return
        values |= {run: run.detail for run in runs}
        for start in range(0, node.size, _PIECE):
            given = {n: _piece(value, start) if _is_cut(n, node) else value for n, value in values.items()}
            yield evaluate(node, given, self._meter)

    def _meter(self, node: Node, operands: Sequence[Any]) -> None:
        self._spend(costs.surcharge(node, operands))

    def _spend(self, flops: int) -> None:
        self._work += flops
        if self._work > _WORK_ALLOWED:
            raise Mistake(_TOO_DEAR)


def _is_cut(node: Node, result: Node) -> bool:
    """Whether each entry of `node` goes with one entry of the vector `result`."""
    return len(result.shape) == 1 and node.shape == result.shape


def _entrywise_part(result: Node) -> tuple[list[Node], list[Node]]:
    """The last operations of a vector, which go entry by entry, and the operands that they start from."""
    operands = {n for n in ancestors([result]) if not (n.op in ELEMENTWISE and _is_cut(n, result))}
    reached = ancestors([result], stop_at=operands)
    return [n for n in reached if n not in operands], [n for n in reached if n in operands]


def _piece(values: Any, start: int) -> Any:
    piece = values[start : start + _PIECE]
    if isinstance(piece, range):
        return np.arange(piece.start, piece.stop, piece.step, dtype=np.float64)
    return piece
