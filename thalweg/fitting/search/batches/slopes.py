"""A model's derivative by one parameter, as more nodes of its graph."""

from functools import reduce

import numpy as np

from thalweg.fitting.search.batches.evaluator import DIFFERENCE
from thalweg.fitting.search.batches.thinning import parts
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.table import Factors, Only, Over, Site, rule_of
from thalweg.formula.graph.nodes import Graph, Node
from thalweg.formula.graph.operations import numpy_function
from thalweg.formula.graph.primitives import VIEWS

_LINEAR_IN_FIRST = VIEWS | {"sum", "cumsum", "take", "add_at"}


def slopes_by(entry: int, graph: Graph, source: Source, nodes: list[Node]) -> dict[Node, Node]:
    """The slope of each node that moves with this entry of x. It broadcasts to the node's shape."""
    unit = np.zeros(source.x.size)
    unit[entry] = 1.0
    slopes = {source.x: graph.data(unit)}
    for node in nodes:
        name, args = parts(source, node)
        if not any(arg in slopes for arg in args):
            continue
        if node.op == "index" and args[0] is source.x:
            if (picked := numpy_function(node)(unit)).any():
                slopes[node] = graph.data(picked)
        elif rule := rule_of(name, len(args)):
            site = Site(graph, node, args)
            used = [(slopes[args[i]], slope(site)) for i, slope in rule.first.items() if args[i] in slopes]
            if terms := [_times(graph, *pair) for pair in used]:
                slopes[node] = _sum(graph, terms)
        elif slope := _through_array(graph, node, slopes):
            slopes[node] = slope
    return slopes


def _sum(graph: Graph, terms: list[Node]) -> Node:
    return reduce(lambda a, b: graph.apply("add", a, b), terms)


def _times(graph: Graph, slope: Node, factors: Factors) -> Node:
    for factor in factors:
        if isinstance(factor, Over):
            slope = graph.apply("divide", slope, factor.divisor)
        elif isinstance(factor, Only):
            slope = graph.apply("where", factor.condition, *((slope, 0) if factor.wanted else (0, slope)))
        else:
            slope = graph.apply("multiply", slope, factor)
    return slope


def _through_array(graph: Graph, node: Node, slopes: dict[Node, Node]) -> Node | None:
    moved = {i: graph.broadcast(slopes[arg], arg.shape) for i, arg in enumerate(node.args) if arg in slopes}

    def with_slope(i: int) -> Node:
        return graph.node(node.op, (*node.args[:i], moved[i], *node.args[i + 1 :]), node.shape, node.detail)

    if not moved or node.op in ("integers", "nonzero"):
        return None
    if node.op in _LINEAR_IN_FIRST:
        return with_slope(0) if 0 in moved else None
    if node.op in ("dot", "matmul"):
        return _sum(graph, [with_slope(i) for i in moved])
    if node.op == "assemble":
        return graph.assemble(node.shape, [(node.detail[i], slope) for i, slope in moved.items()])
    every = tuple(moved.get(i, graph.zero) for i in range(len(node.args)))
    return graph.node(DIFFERENCE, node.args + every, node.shape, node)
