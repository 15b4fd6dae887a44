"""Norms and logarithms of sums, rescaled so that nothing overflows on the way to a finite result.

A scale cancels out of the result, so it is made with operations that have no slope. It is exactly neutral
while the plain form is safe, and the value then has the plain form's bits. It does cost time, and changes
how a gradient rounds, so an objective runs the plain forms until one of them leaves its range.
"""

import math
import sys
from collections.abc import Callable, Container, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from thalweg.formula.graph import composites
from thalweg.formula.graph.nodes import Graph, Node, ancestors

# A term may be as large as e to this power, or as small as its inverse. Even its square is then finite.
_SAFE_EXPONENT = 300
# A longer sum is left as it is written; logsumexp serves for those.
_MOST_PARTS = 64
# A Euclidean length below this has lost digits to the underflow of its squares.
SHORTEST_PLAIN_LENGTH = 1e-140
# A plain sum is trusted from e to minus this power up to e to this power, just inside float64's range.
_WIDEST_PLAIN_EXPONENT = 690


class Scaler:
    """Builds one formula's norms and logarithms. It counts them, and leaves the named ones plain."""

    def __init__(self, graph: Graph, left_plain: Container[int] = ()) -> None:
        self._graph, self._left_plain = graph, left_plain
        self._forms: list[Node] = []  # of those that could be rescaled
        self._plain_sums: list[Node] = []
        self._norms: dict[Node, tuple[Node, float, int | None]] = {}  # the array, order and axis of each

    def norm(self, a: Node, p: float, axis: int | None) -> Node:
        graph = self._graph
        # The commonest norm must cost nothing extra, so a program repairs it later: see `measured_array`.
        is_repaired = p == 2 and a.varies and (axis is None or len(a.shape) == 1)
        if p <= 1 or not a.size or (is_repaired and a.shape):
            return _plain_norm(graph, a, p, axis)
        if len(self._forms) in self._left_plain:
            self._plain_sums.append(_sum_of_powers(graph, a, p, axis))
            self._forms.append(_plain_norm(graph, a, p, axis))
        else:
            self._forms.append(_rescaled_norm(graph, a, p, axis))
            self._norms[self._forms[-1]] = a, p, axis
        return self._forms[-1]

    def power(self, a: Node, b: Node) -> Node:
        if a in self._norms and b.number is not None and b.number >= self._norms[a][1]:
            a = _plain_norm(self._graph, *self._norms[a])  # its sum overflows only if this power does
        return composites.power(self._graph, a, b)

    def log(self, a: Node) -> Node:
        """Beyond the forms of `composites.log`: weights, means, added numbers and any few terms."""
        graph = self._graph
        plain = composites.log(graph, a)
        if plain.op != "log" or plain.args[0] is not a:
            return plain
        form = _exponentials(graph, a, iter(range(_MOST_PARTS)))
        if form is None or not form.is_sum:
            return plain
        if len(self._forms) in self._left_plain:
            self._plain_sums.append(a)
            self._forms.append(plain)
        else:
            shift = _shift(graph, form.top)
            self._forms.append(graph.apply("add", shift, graph.apply("log", form.over(shift))))
        return self._forms[-1]

    def rescaled_in(self, result: Node) -> frozenset[int]:
        """By their counts, the forms that each evaluation of the result would pay for."""
        used = set(ancestors([result])) if self._forms else set()
        # A sum of a product becomes a dot product, which bypasses the form but not its operands.
        return frozenset(i for i, form in enumerate(self._forms) if form.varies and used >= {*form.args})

    def watched(self, result: Node) -> Node:
        """The result, or NaN if a sum that was left plain has left its range."""
        graph, apply = self._graph, self._graph.apply
        for total in self._plain_sums:
            is_outside = apply("less", _WIDEST_PLAIN_EXPONENT, apply("abs", apply("log", total)))
            result = apply("add", result, apply("where", graph.reduce("sum", is_outside), math.nan, 0))
        return result


def _sum_of_powers(graph: Graph, a: Node, p: float, axis: int | None) -> Node:
    return composites.total(graph, composites.power(graph, graph.apply("abs", a), graph.number(p)), axis)


def _plain_norm(graph: Graph, a: Node, p: float, axis: int | None) -> Node:
    return composites.power(graph, _sum_of_powers(graph, a, p, axis), graph.number(1 / p))


def norm_scale(graph: Graph, a: Node, p: float, axis: int | None) -> Node:
    """What to divide the entries by, so that their powers stay in range."""
    apply = graph.apply
    largest = apply("finite_or_zero", graph.reduce("max", apply("abs", a), axis))
    is_safe = apply("less", apply("abs", apply("log", largest)), _SAFE_EXPONENT / p)
    return apply("where", is_safe, 1, apply("where", largest, largest, 1))


def _rescaled_norm(graph: Graph, a: Node, p: float, axis: int | None) -> Node:
    apply, scale = graph.apply, norm_scale(graph, a, p, axis)
    scaled = apply("divide", a, composites.restore_axis(graph, scale, a, axis))
    return apply("multiply", scale, _plain_norm(graph, scaled, p, axis))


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
