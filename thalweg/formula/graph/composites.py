"""Functions that are built from primitives, in forms that are quick and do not overflow."""

import math
from functools import partial, reduce

from thalweg.formula.graph.nodes import Graph, Node

# Past this, repeated multiplication loses too many digits against pow().
_LARGEST_PRODUCT = 32
_MOST_SPLITS = 24


def power(graph: Graph, base: Node, exponent: Node) -> Node:
    """Whole and half powers become products and a square root."""
    k = exponent.number
    if base.number == math.e:
        return graph.apply("exp", exponent)
    if k is None or base.number is not None or abs(k) > _LARGEST_PRODUCT or not (2 * k).is_integer():
        return graph.apply("power", base, exponent)
    if k == 0:
        return graph.broadcast(graph.one, base.shape)
    if base.op == "sqrt" and base.args[0].op == "dot" and len(set(base.args[0].args)) == 1 and k % 2 == 0:
        return power(graph, base.args[0], graph.number(k / 2))  # an even power of a norm
    # A meaning's arguments must be older than its node.
    halved = graph.number(k / 2) if base.op == "sqrt" and k > 1 else None
    factors = [graph.apply("sqrt", base)] if k % 1 else []
    square, whole = base, int(abs(k))
    while whole:
        if whole % 2:
            factors.append(square)
        whole //= 2
        square = graph.apply("square", square) if whole else square
    result = factors[0]
    for factor in factors[1:]:
        result = graph.apply("multiply", result, factor)
    if k < 0:
        result = graph.apply("divide", 1, result)
    if halved:  # smooth at 0, although the root is not
        return graph.define(result, "power_of_root", base.args[0], halved)
    return result if k in (0.5, 1, 2, -1) else graph.define(result, "power", base, exponent)


def total(graph: Graph, a: Node, axis: int | None) -> Node:
    """A sum of weighted squares becomes dot products. Other terms stay together, as they may cancel."""
    squares = _weighted_squares(a) if len(a.shape) == 1 and a.varies else []
    terms = [graph.apply("multiply", weight, graph.reduce("sum", square)) for weight, square in squares]
    return reduce(partial(graph.apply, "add"), terms) if terms else graph.reduce("sum", a, axis)


def _weighted_squares(a: Node) -> list[tuple[float, Node]]:
    """The terms of `a`, if they are a few squares with positive weights."""
    pending, squares = [(1.0, a)], []
    for _ in range(_MOST_SPLITS):
        weight, node = pending.pop()
        if node.op == "add":
            pending += [(weight, arg) for arg in reversed(node.args)]
        elif node.op == "multiply" and node.args[0].number is not None:
            pending.append((weight * node.args[0].detail, node.args[1]))
        elif node.op == "square" and node.shape == a.shape and 0 < weight < math.inf:
            squares.append((weight, node))
        else:
            break
        if not pending:
            return squares
    return []


def sigmoid(graph: Graph, z: Node) -> Node:
    decay = graph.apply("exp", graph.apply("negative", z))
    return graph.define(graph.apply("divide", 1, graph.apply("add", 1, decay)), "sigmoid", z)


def smaller_share(graph: Graph, a: Node, b: Node) -> Node:
    """exp(-|a - b|), and 1 where both are the same infinity."""
    if a.number == 0 or b.number == 0:
        gap = b if a.number == 0 else a
    else:
        gap = graph.apply("where", graph.apply("equal", a, b), 0, graph.apply("subtract", a, b))
    return graph.apply("exp", graph.apply("negative", graph.apply("abs", gap)))


def logaddexp(graph: Graph, a: Node, b: Node) -> Node:
    result = graph.apply(
        "add", graph.apply("maximum", a, b), graph.apply("log1p", smaller_share(graph, a, b))
    )
    return graph.define(result, "logaddexp", a, b)


def logsumexp(graph: Graph, a: Node, axis: int | None) -> Node:
    shift = graph.apply("finite_or_zero", graph.reduce("max", a, axis))
    shifted = graph.apply("subtract", a, restore_axis(graph, shift, a, axis))
    return graph.apply(
        "add", shift, graph.apply("log", graph.reduce("sum", graph.apply("exp", shifted), axis))
    )


def restore_axis(graph: Graph, reduced: Node, original: Node, axis: int | None) -> Node:
    """A reduction of `original`, shaped to broadcast against it."""
    if axis is None or not reduced.shape:
        return reduced
    shape = (1,) * (len(original.shape) - 1 - len(reduced.shape)) + reduced.shape
    return graph.reshape(reduced, (*shape[:axis], 1, *shape[axis:]))


def _exponent_in_one_plus_exp(a: Node) -> Node | None:
    if a.op == "add" and a.args[0].number == 1 and a.args[1].op == "exp":
        return a.args[1].args[0]
    return None


def _exponent_in_sigmoid(a: Node) -> Node | None:
    """The z of 1/(1 + exp(z))."""
    return _exponent_in_one_plus_exp(a.args[1]) if a.op == "divide" and a.args[0].number == 1 else None


def log(graph: Graph, a: Node) -> Node:
    """Logarithms of sigmoids and of sums of exponentials stay finite for all finite exponents."""
    if z := _exponent_in_one_plus_exp(a):
        return logaddexp(graph, graph.zero, z)
    if z := _exponent_in_sigmoid(a):
        return graph.apply("negative", logaddexp(graph, graph.zero, z))
    if a.op == "subtract" and a.args[0].number == 1 and (z := _exponent_in_sigmoid(a.args[1])):
        return graph.apply("negative", logaddexp(graph, graph.zero, graph.apply("negative", z)))
    if a.op in ("add", "sum") and all(arg.op == "exp" and arg.size for arg in a.args):
        exponents = [arg.args[0] for arg in a.args]
        return logaddexp(graph, *exponents) if a.op == "add" else logsumexp(graph, exponents[0], a.detail)
    return graph.apply("log", a)


def log1p(graph: Graph, a: Node) -> Node:
    return logaddexp(graph, graph.zero, a.args[0]) if a.op == "exp" else graph.apply("log1p", a)


def divide(graph: Graph, a: Node, b: Node) -> Node:
    """exp(z) / (1 + exp(z)) stays finite too."""
    if a.op == "exp" and _exponent_in_one_plus_exp(b) is a.args[0]:
        return sigmoid(graph, a.args[0])
    return graph.apply("divide", a, b)
