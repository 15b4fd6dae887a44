"""Norms and logarithms of sums, rescaled so that nothing overflows on the way to a finite result.

A scale cancels out of the result, so it is made with operations that have no slope. It is exactly neutral
while the plain form is safe, and the value then has the plain form's bits.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from thalweg.formula.graph import composites
from thalweg.formula.graph.nodes import Graph, Node

# A term may be as large as e to this power, or as small as its inverse. Even its square is then finite.
_SAFE_EXPONENT = 300
# A longer sum is left as it is written; logsumexp serves for those.
_MOST_PARTS = 64
# A Euclidean length below this has lost digits to the underflow of its squares.
SHORTEST_PLAIN_LENGTH = 1e-140


def plain_norm(graph: Graph, a: Node, p: float, axis: int | None) -> Node:
    total = composites.total(graph, composites.power(graph, graph.apply("abs", a), graph.number(p)), axis)
    return composites.power(graph, total, graph.number(1 / p))


def norm(graph: Graph, a: Node, p: float, axis: int | None) -> Node:
    # The commonest norm must cost nothing extra, so a program repairs it afterwards: see `measured_array`.
    is_repaired = p == 2 and a.varies and (axis is None or len(a.shape) == 1)
    if p <= 1 or not a.size or (is_repaired and a.shape):
        return plain_norm(graph, a, p, axis)
    apply = graph.apply
    largest = apply("finite_or_zero", graph.reduce("max", apply("abs", a), axis))
    is_safe = apply("less", apply("abs", apply("log", largest)), _SAFE_EXPONENT / p)
    scale = apply("where", is_safe, 1, apply("where", largest, largest, 1))
    scaled = apply("divide", a, composites.restore_axis(graph, scale, a, axis))
    return apply("multiply", scale, plain_norm(graph, scaled, p, axis))


def measured_array(node: Node) -> Node | None:
    """The array whose Euclidean length this number is, if it is one."""
    if node.op != "sqrt" or node.shape:
        return None
    total = node.args[0]
    if total.op == "dot" and total.args[0] is total.args[1]:
        return total.args[0]
    return total.args[0].args[0] if total.op == "sum" and total.args[0].op == "square" else None


def euclidean_length(values: Any) -> Any:
    largest = np.abs(values).max(initial=0.0)
    return largest * np.linalg.norm(values / largest) if 0 < largest < math.inf else largest


class _Exponentials(NamedTuple):
    """A weighted sum of exponentials. `over(shift)` builds it divided by exp(shift)."""

    top: Node  # its largest exponent
    over: Callable[[Node], Node]
    is_sum: bool = True


def log(graph: Graph, a: Node) -> Node:
    """Beyond the forms of `composites.log`: weights, means, added numbers and any few terms."""
    plain = composites.log(graph, a)
    if plain.op != "log" or plain.args[0] is not a:
        return plain
    form = _exponentials(graph, a, iter(range(_MOST_PARTS)))
    if form is None or not form.is_sum:
        return plain
    shift = _shift(graph, form.top)
    return graph.apply("add", shift, graph.apply("log", form.over(shift)))


def _shift(graph: Graph, top: Node) -> Node:
    """Just enough to make the top exponent safe. More would lose small terms beside one of weight zero."""

    def clipped(limit: float) -> Node:
        return graph.apply("minimum", graph.apply("maximum", top, -limit), limit)

    return graph.apply("floor", graph.apply("subtract", clipped(sys.float_info.max), clipped(_SAFE_EXPONENT)))


def _exponentials(graph: Graph, a: Node, budget: Iterator[int]) -> _Exponentials | None:
    apply = graph.apply
    if next(budget, None) is None or not a.size:
        return None
    if a.op == "exp":
        return _Exponentials(
            a.args[0], lambda shift: apply("exp", apply("subtract", a.args[0], shift)), False
        )
    if a.op == "add":
        return _added(graph, a, budget)
    # The operands in which the operation is linear.
    linear = {
        "multiply": (0, 1),
        "dot": (0, 1),
        "matmul": (0, 1),
        "divide": (0,),
        "sum": (0,),
        "cumsum": (0,),
    }
    for i in linear.get(a.op, ()):
        if form := _exponentials(graph, a.args[i], budget):
            return (
                _weighted(graph, a, i, form) if a.op in ("multiply", "divide") else _summed(graph, a, i, form)
            )
    return None


def _added(graph: Graph, a: Node, budget: Iterator[int]) -> _Exponentials | None:
    apply = graph.apply

    def term(node: Node) -> _Exponentials | None:
        if node.number is None or not node.number > 0:
            return _exponentials(graph, node, budget)
        return _Exponentials(
            graph.zero, lambda shift: apply("multiply", node, apply("exp", apply("negative", shift)))
        )

    forms = [form for form in map(term, a.args) if form]
    if len(forms) < len(a.args):
        return None
    top = reduce(partial(apply, "maximum"), (form.top for form in forms))
    return _Exponentials(top, lambda shift: apply("add", *(form.over(shift) for form in forms)))


def _replaced(a: Node, i: int, operand: Node) -> tuple[Node, ...]:
    return (*a.args[:i], operand, *a.args[i + 1 :])


def _weighted(graph: Graph, a: Node, i: int, form: _Exponentials) -> _Exponentials:
    return form._replace(over=lambda shift: graph.apply(a.op, *_replaced(a, i, form.over(shift))))


def _summed(graph: Graph, a: Node, i: int, form: _Exponentials) -> _Exponentials:
    """The terms of one sum share a shift: each row its own, if each has exponents of its own."""
    apply, terms = graph.apply, a.args[i]
    axis = a.detail if a.op == "sum" and form.top.shape == terms.shape else None
    top = graph.reduce("max", form.top, axis)
    own = _shift(graph, top)

    def over(shift: Node) -> Node:
        shifted = form.over(composites.restore_axis(graph, own, terms, axis))
        total = graph.node(a.op, _replaced(a, i, shifted), a.shape, a.detail)
        return (
            total if shift is own else apply("multiply", total, apply("exp", apply("subtract", own, shift)))
        )

    return _Exponentials(top, over)
