"""Robust losses. Each is written as a residual whose square is the loss, so that the fit stays least squares.

With z a residual over the loss's scale, the losses are SciPy's: Huber's z^2 or 2|z| - 1, the soft l1
2 (sqrt(1 + z^2) - 1), and Cauchy's log(1 + z^2).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.graph.nodes import Graph, Node

# Below this z^2, log(1 + z^2) is z^2 to the last digit.
_TINY_SQUARE = 1e-16


class Loss(NamedTuple):
    root: Callable[[Graph, Node], Node]  # the signed square root of the loss
    weight: Callable[[Array], Array]  # half its slope, over z
    bend: Callable[[Array], Array]  # half its second derivative
    tuning: float  # its scale in standard deviations, for 95% efficiency on normal errors


def _outside(graph: Graph, z: Node, size: Node, edge: float, loss: Callable[[Node], Node]) -> Node:
    """z itself while `size` is within the edge, and beyond it the signed root of the loss of `size`."""
    root = graph.apply("sqrt", loss(graph.apply("maximum", size, edge)))
    signed = graph.apply("multiply", graph.apply("sign", z), root)
    return graph.apply("where", graph.apply("less_equal", size, edge), z, signed)


def _huber(graph: Graph, z: Node) -> Node:
    def loss(size: Node) -> Node:
        return graph.apply("subtract", graph.apply("multiply", 2, size), 1)

    return _outside(graph, z, graph.apply("abs", z), 1.0, loss)


def _soft_l1(graph: Graph, z: Node) -> Node:
    share = graph.apply("divide", 2, graph.apply("add", 1, graph.apply("hypot", 1, z)))
    return graph.apply("multiply", z, graph.apply("sqrt", share))


def _cauchy(graph: Graph, z: Node) -> Node:
    return _outside(graph, z, graph.apply("square", z), _TINY_SQUARE, lambda size: graph.apply("log1p", size))


ROBUST = {
    "huber": Loss(
        _huber, lambda z: 1 / np.maximum(np.abs(z), 1), lambda z: np.where(np.abs(z) <= 1, 1.0, 0.0), 1.345
    ),
    "soft-l1": Loss(_soft_l1, lambda z: 1 / np.hypot(1, z), lambda z: np.hypot(1, z) ** -3, 1.287),
    "cauchy": Loss(_cauchy, lambda z: 1 / (1 + z * z), lambda z: (1 - z * z) / (1 + z * z) ** 2, 2.385),
}
LOSSES = ("squares", *ROBUST)
