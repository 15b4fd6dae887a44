"""Private copies of a formula's graph. Threads share the original, and differentiating adds nodes."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from thalweg.formula.graph import scaling
from thalweg.formula.graph.nodes import Graph, Node, ancestors


class Source(NamedTuple):
    """A function of the vector `x`, as it was read."""

    result: Node
    x: Node
    meanings: Mapping[Node, tuple[str, tuple[Node, ...]]]

    def copy(
        self, *, simple_products: bool = False, pieces: bool = False, data: Callable[[Any], Any] | None = None
    ) -> tuple[Graph, Node, Node]:
        """A new graph, its result and its `x`.

        With `simple_products` it has no `dot` and no `prod`, and its Euclidean lengths need no repair.
        With `pieces`, abs has slope 1 at 0, where a slope of 0 would hide
        the curvature that both sides of cosh(abs(x)) have. `data` gives the array to put in place of each.
        """
        graph = Graph()
        new: dict[Node, Node] = {}
        meant = [arg for _, args in self.meanings.values() for arg in args]
        for node in ancestors([self.result, self.x, *meant]):
            args = tuple(new[arg] for arg in node.args)
            if node.op == "data":
                new[node] = graph.data(node.detail if data is None else data(node.detail))
            elif simple_products and node.varies and node.op == "dot":
                product = ("square", args[:1]) if args[0] is args[1] else ("multiply", args)
                new[node] = graph.node("sum", (graph.node(*product, args[0].shape),), ())
            elif simple_products and node.varies and node.op == "prod":
                new[node] = graph.reshape(_product_by_halves(graph, args[0], node.detail), node.shape)
            elif simple_products and node.varies and (array := scaling.measured_array(node)) and array.size:
                new[node] = _rescaled_length(graph, new[array])
            else:
                new[node] = graph.node(node.op, args, node.shape, node.detail)
            if pieces and node.op == "abs":
                graph.define(new[node], "piece_of_abs", *args)
            elif node in self.meanings:
                name, arguments = self.meanings[node]
                graph.define(new[node], name, *(new[arg] for arg in arguments))
        return graph, new[self.result], new[self.x]


def _rescaled_length(graph: Graph, a: Node) -> Node:
    scale = scaling.norm_scale(graph, a, 2, None)
    total = graph.node("sum", (graph.apply("square", graph.apply("divide", a, scale)),), ())
    return graph.apply("multiply", scale, graph.apply("sqrt", total))


def _product_by_halves(graph: Graph, a: Node, axis: int | None) -> Node:
    """Its derivatives need no division, so they are right at zeros. The axis is kept, with one entry."""
    if axis is None:
        a, axis = graph.reshape(a, (a.size,)), 0
    if not a.shape[axis]:
        return graph.broadcast(graph.one, (*a.shape[:axis], 1, *a.shape[axis + 1 :]))
    odd_ones = graph.one
    while (length := a.shape[axis]) > 1:
        half = length // 2
        if length % 2:
            odd_ones = graph.apply("multiply", odd_ones, graph.along(a, axis, range(length - 1, length)))
        a = graph.apply("multiply", *(graph.along(a, axis, range(i, i + half)) for i in (0, half)))
    return graph.apply("multiply", odd_ones, a)
