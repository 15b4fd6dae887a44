"""Keeps a run from leaping out of the positive definite matrices.

slogdet(S)[1] is finite on both sides of a singular S. No continuous path crosses that pole, but a trial step
can, and beyond it a likelihood falls without bound. So where S is symmetric by its making and starts positive
definite, the function counts as undefined wherever it is not.
"""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.graph import matrices
from thalweg.formula.graph.nodes import Graph, Node, ancestors
from thalweg.formula.graph.operations import evaluate

# A matrix that is symmetric after this uneven nudge to the start is taken to be symmetric everywhere ...
_NUDGE = 1e-3
# ... up to this share of its largest entry, which leaves room for the rounding of products and inverses.
_ASYMMETRY = 1e-10


def under_logdet(result: Node) -> list[Node]:
    """The varying matrices whose singular points are poles. Those of a plain determinant are not."""
    nodes = ancestors([result])
    undone = {node.args[0] for node in nodes if node.op == "exp"}
    return [node.args[0] for node in nodes if node.op == "logdet" and node.varies and node not in undone]


def fenced(source: Source, start: Array) -> tuple[Graph, Node, Node] | None:
    """A copy that is NaN outside the start's region, as `Source.copy` gives it. None if it has no fence."""
    graph, result, x = source.copy()
    nudged = start + _NUDGE * (1 + np.abs(start)) * np.abs(np.sin(np.arange(1, start.size + 1)))
    kept = [
        a
        for a in under_logdet(result)
        if _is_symmetric(evaluate(a, {x: nudged})) and _is_definite(evaluate(a, {x: start}))
    ]
    for a in kept:
        corner = graph.index(graph.node("cholesky", (a,), a.shape), (0, 0))
        result = graph.apply("add", result, graph.apply("where", graph.apply("less", 0, corner), 0, math.nan))
    return (graph, result, x) if kept else None


def _is_symmetric(a: Array) -> bool:
    return bool(np.isfinite(a).all() and np.abs(a - a.T).max() <= _ASYMMETRY * np.abs(a).max())


def _is_definite(a: Array) -> bool:
    return bool(matrices.FUNCTIONS["cholesky"](a)[0, 0] > 0)
