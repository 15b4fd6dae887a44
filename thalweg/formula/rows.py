"""A formula of a table's rows, carried over to other rows.

What it takes from whole columns, such as mean(t) or t[0], keeps the value that the first table gave it.
"""

from collections.abc import Mapping

from thalweg.aliases import Array, Indices
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import division
from thalweg.formula.graph.nodes import Graph, Key, Node, ancestors

# These work on each position alone, although a formula's schedule never divides them.
_ON_POSITIONS = frozenset({"integers"})


def row_data(source: Source) -> list[Node] | None:
    """The data of which each row of the result reads its own row. None if rows depend on each other."""
    spine = _spine(source)
    return None if spine is None else [node for node in spine if node.op == "data"]


def on_other_rows(source: Source, count: int, columns: Mapping[Node, Array]) -> Source:
    """`columns` has `count` new rows for each node of `row_data`."""
    spine = _spine(source)
    assert spine is not None
    graph = Graph()
    old: dict[Node, Node] = {}
    new: dict[Node, Node] = {}
    meant = [arg for _, args in source.meanings.values() for arg in args]
    for node in ancestors([source.result, source.x, *meant]):
        if node.op == "data":
            old[node] = graph.data(node.detail)
        else:
            old[node] = graph.node(node.op, tuple(old[arg] for arg in node.args), node.shape, node.detail)
        if node in columns:
            new[node] = graph.data(columns[node])
        elif node in spine:
            pairs = zip(node.args, spine[node], strict=True)
            args = tuple(new[arg] if divided else old[arg] for arg, divided in pairs)
            new[node] = graph.node(node.op, args, (count, *node.shape[1:]), _detail(node, count))
        if node in source.meanings:
            name, arguments = source.meanings[node]
            graph.define(old[node], name, *(old[arg] for arg in arguments))
            if node in spine:
                graph.define(new[node], name, *(new.get(arg, old[arg]) for arg in arguments))
    return Source(new[source.result], old[source.x], graph.meanings)


def picked_rows(source: Source, places: Indices) -> Source:
    graph, result, x = source.copy()
    positions = graph.node("integers", (graph.data(places),), places.shape, result.size)
    return Source(graph.node("take", (result, positions), places.shape, 0), x, graph.meanings)


def _spine(source: Source) -> dict[Node, tuple[bool, ...]] | None:
    """The nodes that have a row for each of the result's, and which of their arguments do too."""
    spine: dict[Node, tuple[bool, ...]] = {}
    pending = [source.result]
    while pending:
        if (node := pending.pop()) in spine:
            continue
        split, summed = ((), False) if not node.args else division(node)
        split = (True,) if node.op in _ON_POSITIONS else split
        if summed or not (split or node.op == "data"):
            return None
        spine[node] = split
        pending += [arg for arg, divided in zip(node.args, split, strict=True) if divided]
        meant = source.meanings[node][1] if node in source.meanings else ()
        pending += [arg for arg in meant if arg.shape == node.shape]
    return spine


def _detail(node: Node, count: int) -> object:
    def resized(key: Key) -> Key:
        return (range(count), *key[1:])

    if node.op == "index":
        return resized(node.detail)
    return tuple(map(resized, node.detail)) if node.op == "assemble" else node.detail
