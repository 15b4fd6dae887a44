"""A model on some of its rows, as a graph of its own."""

from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Indices, Shape
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import division
from thalweg.formula.graph.nodes import Graph, Node, ancestors
from thalweg.formula.graph.operations import numpy_function
from thalweg.formula.graph.primitives import ELEMENTWISE, REDUCTIONS

_WHOLE = -1  # in place of an axis: no rows are left out


class Thinned(NamedTuple):
    graph: Graph
    source: Source
    columns: dict[Node, Node]  # for each column of data in the new graph, the node that it came from


def parts(source: Source, node: Node) -> tuple[str, tuple[Node, ...]]:
    """The function that a node stands for, and its arguments."""
    return source.meanings.get(node) or (node.op, node.args)


def nodes_of(source: Source) -> list[Node]:
    return ancestors([source.result, source.x, *(a for _, args in source.meanings.values() for a in args)])


def thin(source: Source, rows: Indices) -> Thinned:
    """Only what mixes rows, such as a cumulative sum, is still computed on all of them."""
    graph, nodes = Graph(), nodes_of(source)
    top = source.result, 0 if len(rows) < source.result.size else _WHOLE
    wanted: dict[Node, set[int]] = {node: set() for node in nodes}  # the axes along which each is thinned
    wanted[source.x].add(_WHOLE)
    wanted[source.result].add(top[1])
    for node in reversed(nodes):
        if any(axis != _WHOLE and not _row_axes(node, axis) for axis in wanted[node]):
            wanted[node].add(_WHOLE)
        for axis in wanted[node]:
            for arg, its_axis in _inputs(source, node, axis):
                wanted[arg].add(its_axis)

    new: dict[tuple[Node, int], Node] = {}
    columns: dict[Node, Node] = {}
    for node in nodes:
        for axis in sorted(wanted[node]):
            shape = tuple(len(rows) if i == axis else length for i, length in enumerate(node.shape))
            if axis != _WHOLE and not _row_axes(node, axis):
                made = _some_rows(graph, new[node, _WHOLE], rows, axis, shape)
            elif node.op == "data":
                made = _data(graph, node.detail)
            else:
                inputs = tuple(new[pair] for pair in _inputs(source, node, axis))
                count = len(node.args)
                made = graph.node(node.op, inputs[:count], shape, _detail(node, axis, len(rows)))
                if not made.varies and made.op not in ("number", "integers", "nonzero"):
                    made = _folded(graph, made)
                elif inputs[count:]:
                    graph.define(made, source.meanings[node][0], *inputs[count:])
            new[node, axis] = made
            if made.op == "data" and node.size == source.result.size == max(node.shape, default=0):
                columns[made] = node
    used = {node: columns[node] for node in ancestors([new[top]]) if node in columns}
    return Thinned(graph, Source(new[top], new[source.x, _WHOLE], graph.meanings), used)


def _aligned(node: Node, axis: int, args: tuple[Node, ...]) -> tuple[int, ...]:
    """The axis of each argument that broadcasts to this one of the node."""
    back = axis - len(node.shape)
    has_it = (axis != _WHOLE and len(a.shape) >= -back and a.shape[back] == node.shape[axis] for a in args)
    return tuple(len(arg.shape) + back if has else _WHOLE for arg, has in zip(args, has_it, strict=True))


def _row_axes(node: Node, axis: int) -> tuple[int, ...]:
    """The axis of each argument that gives the node its rows. Empty if it does not go row by row."""
    op = node.op
    if axis == _WHOLE or op in ELEMENTWISE or op in ("broadcast", "integers"):
        return _aligned(node, axis, node.args)
    if op in REDUCTIONS:
        return (axis + (axis >= node.detail),)
    if op == "transpose":
        return (len(node.shape) - 1 - axis,)
    if op == "reshape":
        before, after = ([i for i, m in enumerate(n.shape) if m != 1] for n in (node.args[0], node))
        return (before[0],) if len(before) == 1 == len(after) else ()
    if op == "index":
        place = _place_in_key(node, axis)
        source_axis = sum(k is not None for k in node.detail[:place])
        return (source_axis,) if node.detail[place] == range(node.args[0].shape[source_axis]) else ()
    if axis or op not in ("take", "matmul", "cumsum"):
        return ()
    split, summed = division(node)
    return () if summed else tuple(0 if has_rows else _WHOLE for has_rows in split)


def _place_in_key(node: Node, axis: int) -> int:
    return [place for place, k in enumerate(node.detail) if not isinstance(k, int)][axis]


def _inputs(source: Source, node: Node, axis: int) -> list[tuple[Node, int]]:
    """The node's arguments and then those of its meaning, each with the axis along which it is thinned."""
    if not (axes := _row_axes(node, axis)):
        return []
    meant = source.meanings[node][1] if node in source.meanings and node.varies else ()
    return list(zip(node.args + meant, axes + _aligned(node, axis, meant), strict=True))


def _detail(node: Node, axis: int, rows: int) -> Any:
    if axis == _WHOLE or node.op != "index":
        return node.detail
    place = _place_in_key(node, axis)
    return (*node.detail[:place], range(rows), *node.detail[place + 1 :])


def _data(graph: Graph, values: Any) -> Node:
    node = graph.node("data", (), values.shape, graph.count)
    node.detail = values  # not through Graph.data, which would turn positions into floats
    return node


def _some_rows(graph: Graph, whole: Node, rows: Indices, axis: int, shape: Shape) -> Node:
    if whole.op == "data":
        return _data(graph, whole.detail.take(rows, axis))
    return graph.node("take", (whole, _data(graph, rows)), shape, axis)


def _folded(graph: Graph, node: Node) -> Node:
    values: dict[Node, Any] = {}
    for part in ancestors([node]):
        values[part] = numpy_function(part)(*(values[arg] for arg in part.args))
    return _data(graph, np.asarray(values[node])) if node.shape else graph.number(values[node])
