"""A graph's values at many points at once.

What varies has a first axis for the points, and a number is held as a vector of length 1, so that it
broadcasts against rows. Constants have no such axis.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.graph.nodes import Node, ancestors, as_slice
from thalweg.formula.graph.operations import numpy_function
from thalweg.formula.graph.primitives import ELEMENTWISE, REDUCTIONS, Function

# The derivative of the operation in `detail`. Its arguments are that operation's, and then their slopes.
DIFFERENCE = "difference"
# The cube root of the rounding error, which is the best step for a central difference.
_RELATIVE_STEP = 6e-6

Values = dict[Node, Any]


class Evaluator:
    """Evaluates the nodes of one graph."""

    def __init__(self, x: Node) -> None:
        self._x = x
        self._constants: Values = {}
        self._functions: dict[Node, Function] = {}

    def plan(self, roots: Iterable[Node], known: Iterable[Node] = ()) -> list[Node]:
        """The nodes to compute, in order."""
        done = {self._x, *known}
        nodes = [node for node in ancestors(roots, stop_at=done) if node not in done]
        for node in nodes:
            if node.varies and node not in self._functions:
                self._functions[node] = _batched(node)
            elif not node.varies and node not in self._constants:
                self._constants[node] = numpy_function(node)(*(self._constants[a] for a in node.args))
        return [node for node in nodes if node.varies]

    def run(self, plan: list[Node], points: Array, known: Values | None = None) -> Values:
        values = self._constants | (known or {})
        values[self._x] = points
        functions = self._functions
        for node in plan:
            values[node] = functions[node](*[values[arg] for arg in node.args])
        return values


def ranked(value: Any, node: Node, rank: int) -> Any:
    """A node's value, shaped to broadcast against that of a varying node with this many axes."""
    missing = rank - max(len(node.shape), 1)
    return value[(slice(None), *[None] * missing)] if node.varies and missing > 0 else value


def _batched(node: Node) -> Function:
    op, args, rank = node.op, node.args, len(node.shape)
    held = node.shape or (1,)
    if op in ELEMENTWISE:
        function = ELEMENTWISE[op].function
        if rank < 2:
            return function
        return lambda *values: function(*(ranked(v, a, rank) for v, a in zip(values, args, strict=True)))
    if op == "index" and not rank and len(node.detail) == 1:
        entry = node.detail[0] % args[0].size
        return lambda a: a[:, entry : entry + 1]
    if op == "index" and args[0].shape:
        key = (slice(None), *(as_slice(k) if isinstance(k, range) else k for k in node.detail))
        return lambda a: a[key].reshape(len(a), *held)
    if op == "reshape":
        return lambda a: a.reshape(len(a), *held)
    if op == "broadcast":
        return lambda a: np.broadcast_to(ranked(a, args[0], rank), (len(a), *held))
    if op in REDUCTIONS:
        axes = tuple(range(1, len(args[0].shape) + 1)) if node.detail is None else node.detail + 1
        return lambda a: REDUCTIONS[op].reduce(a, axes).reshape(len(a), *held)
    if op == "cumsum":
        return lambda a: a.cumsum(node.detail + 1)
    if op == "dot":
        return lambda a, b: np.vecdot(a, b)[:, None]
    if op == "take" and not args[1].varies:
        return lambda a, positions: a.take(positions, node.detail + 1).reshape(len(a), *held)
    if op == "matmul" and rank == 1 == len(args[1].shape) and not args[0].varies:
        return lambda a, b: b @ a.T
    return _one_by_one(node, _difference(node.detail) if op == DIFFERENCE else numpy_function(node))


def _one_by_one(node: Node, function: Function) -> Function:
    def at_point(values: tuple[Any, ...], i: int) -> Any:
        pairs = zip(values, node.args, strict=True)
        try:
            return function(*(v[i].reshape(a.shape) if a.varies else v for v, a in pairs))
        except np.linalg.LinAlgError:
            return np.full(node.shape, np.nan)

    def apply(*values: Any) -> Any:
        count = next(len(v) for v, a in zip(values, node.args, strict=True) if a.varies)
        return np.array([at_point(values, i) for i in range(count)]).reshape(count, *(node.shape or (1,)))

    return apply


def _difference(node: Node) -> Function:
    function, count = numpy_function(node), len(node.args)

    def slope(*values: Any) -> Any:
        pairs = list(zip(values[:count], values[count:], strict=True))
        reaches = [(np.abs(a).max() or 1.0) / np.abs(d).max() for a, d in pairs if np.any(d)]
        step = _RELATIVE_STEP * min(reaches, default=1.0)
        ahead, behind = (function(*(a + h * d if np.any(d) else a for a, d in pairs)) for h in (step, -step))
        return (ahead - behind) / (2 * step)

    return slope
