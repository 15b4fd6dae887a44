"""A model on some of its rows, as a graph of its own."""

from typing import Any, NamedTuple

import numpy as np

from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import division
from thalweg.formula.graph.nodes import Graph, Node, ancestors
from thalweg.formula.graph.operations import numpy_function


class Thinned(NamedTuple):
    graph: Graph
    source: Source
    columns: dict[Node, Node]  # for each column of data in the new graph, the node that it came from


def parts(source: Source, node: Node) -> tuple[str, tuple[Node, ...]]:
    """The function that a node stands for, and its arguments."""
    return source.meanings.get(node) or (node.op, node.args)


def nodes_of(source: Source) -> list[Node]:
    return ancestors([source.result, source.x, *(a for _, args in source.meanings.values() for a in args)])


def thin(source: Source, rows: Any) -> Thinned:
    """Only what mixes rows, such as a cumulative sum, is still computed on all of them."""
    graph = Graph()
    nodes = nodes_of(source)
    wanted: dict[Node, set[bool]] = {node: set() for node in nodes}  # whole (False), thinned (True) or both
    wanted[source.x].add(False)
    wanted[source.result].add(len(rows) < source.result.size)
    for node in reversed(nodes):
        if True in wanted[node] and not _splits(node):
            wanted[node].add(False)
        for thinned in wanted[node]:
            for arg, split in _inputs(source, node, thinned):
                wanted[arg].add(split)

    new: dict[tuple[Node, bool], Node] = {}
    columns: dict[Node, Node] = {}
    for node in nodes:
        for thinned in sorted(wanted[node]):
            shape = (len(rows), *node.shape[1:]) if thinned else node.shape
            if thinned and not _splits(node):
                made = _some_rows(graph, new[node, False], rows)
            elif node.op == "data":
                made = _data(graph, node.detail)
            else:
                inputs = tuple(new[pair] for pair in _inputs(source, node, thinned))
                count = len(node.args)
                made = graph.node(node.op, inputs[:count], shape, _detail(node, len(rows) if thinned else 0))
                if not made.varies and made.op not in ("number", "integers", "nonzero"):
                    made = _folded(graph, made)
                elif inputs[count:]:
                    graph.define(made, source.meanings[node][0], *inputs[count:])
            new[node, thinned] = made
            if made.op == "data" and node.shape == source.result.shape:
                columns[made] = node
    result = new[source.result, len(rows) < source.result.size]
    used = {node: columns[node] for node in ancestors([result]) if node in columns}
    return Thinned(graph, Source(result, new[source.x, False], graph.meanings), used)


def _splits(node: Node) -> tuple[bool, ...]:
    """Which arguments give the node its rows. Empty if it does not go row by row."""
    if node.op == "integers":
        return (True,)
    if not node.args or node.op == "assemble":
        return ()
    split, summed = division(node)
    return () if summed else split


def _inputs(source: Source, node: Node, thinned: bool) -> list[tuple[Node, bool]]:
    """The node's arguments and then those of its meaning, each with whether it is thinned."""
    if thinned and not _splits(node):
        return []
    meant = source.meanings[node][1] if node in source.meanings and node.varies else ()
    if not thinned:
        return [(arg, False) for arg in (*node.args, *meant)]
    has_rows = [len(arg.shape) == len(node.shape) and arg.shape[0] == node.shape[0] for arg in meant]
    return [*zip(node.args, _splits(node), strict=True), *zip(meant, has_rows, strict=True)]


def _detail(node: Node, rows: int) -> Any:
    return (range(rows), *node.detail[1:]) if rows and node.op == "index" else node.detail


def _data(graph: Graph, values: Any) -> Node:
    node = graph.node("data", (), values.shape, graph.count)
    node.detail = values  # not through Graph.data, which would turn positions into floats
    return node


def _some_rows(graph: Graph, whole: Node, rows: Any) -> Node:
    if whole.op == "data":
        return _data(graph, whole.detail[rows])
    return graph.node("take", (whole, _data(graph, rows)), (len(rows), *whole.shape[1:]), 0)


def _folded(graph: Graph, node: Node) -> Node:
    values: dict[Node, Any] = {}
    for part in ancestors([node]):
        values[part] = numpy_function(part)(*(values[arg] for arg in part.args))
    return _data(graph, np.asarray(values[node])) if node.shape else graph.number(values[node])
