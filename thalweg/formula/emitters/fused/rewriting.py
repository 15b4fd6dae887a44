"""Moves slices inside cheap element-wise work: (x - c)[1:] becomes x[1:] - c[1:].

A loop can then compute the entries where it needs them, which is quicker than one more loop to store them and
another to pass their derivatives back. NumPy would only do the work twice, so its graph is left alone.
"""

from functools import cache

from thalweg.formula.graph.nodes import Graph, Key, Node, ancestors
from thalweg.formula.graph.primitives import ELEMENTWISE

# The flops for an entry that may be repeated for each slice.
_MOST_REPEATED = 8


def with_slices_inside(graph: Graph, f: Node) -> Node:
    """A node with the same value as `f`."""
    new: dict[Node, Node] = {}
    cost: dict[Node, int] = {}  # of the new nodes that a slice could move through

    def rebuilt(node: Node, args: tuple[Node, ...], shape: tuple[int, ...]) -> Node:
        result = graph.node(node.op, args, shape, node.detail) if args != node.args else node
        if result.varies and len(shape) == 1 and node.op in ELEMENTWISE:
            is_entrywise = all(arg.shape in ((), shape) for arg in args)
            if is_entrywise and node not in graph.meanings:
                cost[result] = ELEMENTWISE[node.op].cost + sum(cost.get(arg, 0) for arg in args)
        return result

    @cache
    def sliced(node: Node, key: Key, shape: tuple[int, ...]) -> Node:
        if node not in cost:
            return graph.index(node, key) if node.shape else node
        return rebuilt(node, tuple(sliced(arg, key, shape) for arg in node.args), shape)

    for node in ancestors([f, *graph.meant_arguments()]):
        args = tuple(new[arg] for arg in node.args)
        is_slice = node.op == "index" and len(node.detail) == 1
        if is_slice and 0 < cost.get(args[0], 0) <= _MOST_REPEATED:
            new[node] = sliced(args[0], node.detail, node.shape)
            continue
        name, meant = graph.meanings.get(node, ("", ()))
        meant = tuple(new[arg] for arg in meant)
        new[node] = rebuilt(node, args, node.shape)
        if meant:
            graph.define(new[node], name, *meant)
    return new[f]
