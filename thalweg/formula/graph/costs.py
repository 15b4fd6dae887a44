"""Estimates of time, from shapes alone."""

from thalweg.formula.graph.nodes import Node
from thalweg.formula.graph.primitives import ELEMENTWISE, VIEWS


def flops(node: Node) -> int:
    if node.op in VIEWS:
        return 0
    if node.op in ELEMENTWISE:
        return ELEMENTWISE[node.op].cost * node.size
    if node.op.endswith("matmul"):
        return 2 * node.size * node.args[0].shape[-1]
    return max(node.size, sum(arg.size for arg in node.args))
