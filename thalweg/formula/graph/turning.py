"""Moves a transpose inside element-wise work: (a*t).T becomes a.T*t[:, None]."""

from thalweg.formula.graph.nodes import Graph, Node
from thalweg.formula.graph.primitives import ELEMENTWISE


def turned(graph: Graph, matrix: Node) -> Node:
    """The transpose, made so that each of its rows reads only its own entry of the vectors in `matrix`."""
    new: dict[Node, Node] = {}

    def operand(node: Node) -> Node:
        if node in new:
            return new[node]
        return graph.reshape(node, (node.size, 1)) if len(node.shape) == 1 else graph.transpose(node)

    inside: set[Node] = set()
    pending = [matrix]
    while pending:
        node = pending.pop()
        if node not in inside and node.shape == matrix.shape and node.op in {*ELEMENTWISE, "broadcast"}:
            inside.add(node)
            pending += [*node.args, *graph.meanings.get(node, ("", ()))[1]]
    for node in sorted(inside, key=lambda node: node.order):
        name, meant = graph.meanings.get(node, ("", ()))
        meant = tuple(map(operand, meant))  # first, as they must be older than their node
        new[node] = graph.node(node.op, tuple(map(operand, node.args)), node.shape[::-1])
        if meant:
            graph.define(new[node], name, *meant)
    return operand(matrix)
