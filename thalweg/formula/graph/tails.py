"""Logarithms, products and complements of special functions, in forms that survive the tails.

A product is split as rest * exp(exponent), where the exponent gathers whatever may overflow or underflow. Its
logarithm is then a sum, and a huge factor meets a tiny one inside the exponent. Nothing is rewritten, and no
node is made, unless a special function takes part: other formulas keep their arithmetic.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from thalweg.formula.graph.nodes import Graph, Node, common_shape

# A longer product is left as it is written.
_MOST_PARTS = 100
# The sum of f(z) and f(-z).
_WHOLE = {"ndtr": 1, "erfc": 2}
# The functions that `_special` splits.
STEEP = ("ndtr", "erfc", "erfcx", "gamma", "i0", "i1")
# An exponential of one of these is the work of this module, or as good as that.
_LOGARITHMS = ("unless_cancelled", "log_ndtr", "log_erfcx", "gammaln", "betaln")
_INVOLVED = frozenset({*STEEP, *_LOGARITHMS, "j1"})


class _Split(NamedTuple):
    rest: Node
    exponent: Node


class _Product(NamedTuple):
    """A product that `split` can take apart."""

    split: Callable[[], _Split]
    is_special: bool


def _bessel(graph: Graph, op: str, x: Node) -> _Split:
    """Near 0 it is left whole, as the slopes of the two parts would cancel."""
    apply = graph.apply
    is_near = apply("less", apply("abs", x), 1)
    rest = apply("where", is_near, apply(op, apply("where", is_near, x, 0)), apply(f"{op}e", x))
    return _Split(rest, apply("where", is_near, 0, apply("abs", x)))


def _special(graph: Graph, op: str, x: Node) -> _Split:
    apply = graph.apply
    match op:
        case "ndtr":
            return _Split(graph.one, apply("log_ndtr", x))
        case "erfc":
            return _Split(graph.number(2), apply("log_ndtr", apply("multiply", -math.sqrt(2), x)))
        case "erfcx":
            return _Split(graph.one, apply("log_erfcx", x))
        case "gamma":
            return _Split(apply("gammasgn", x), apply("gammaln", x))
    return _bessel(graph, op, x)


def _between(graph: Graph, end: Node, start: Node) -> _Split:
    """ndtr(end) - ndtr(start), measured in the nearer tail."""
    apply = graph.apply

    def swapped(condition: Node, a: Node, b: Node, sign: int) -> tuple[Node, Node]:
        first, second = (apply("multiply", sign, side) for side in (b, a))
        return apply("where", condition, first, a), apply("where", condition, second, b)

    is_reversed = apply("less", end, start)
    high, low = swapped(is_reversed, end, start, 1)
    high, low = swapped(apply("less", 0, apply("add", high, low)), high, low, -1)
    top = apply("log_ndtr", high)
    share = apply("expm1", apply("subtract", apply("log_ndtr", low), top))
    return _Split(apply("multiply", apply("where", is_reversed, 1, -1), share), top)


def _power(graph: Graph, a: Node, base: _Product | None) -> _Split:
    apply, (value, times) = graph.apply, a.args
    rest, exponent = base.split() if base else _Split(value, graph.zero)
    # Only a positive base has a logarithm. A written comparison would draw the search for starts to 0.
    size = apply("positive_or_one", rest)
    other = rest if rest is graph.one else apply("power", apply("one_if_positive", rest), times)
    return _Split(other, apply("multiply", times, apply("add", exponent, apply("log", size))))


def _exponent_of(graph: Graph, op: str, a: Node, b: Node) -> Node:
    """That of a product or quotient, from those of its two sides."""
    if op == "multiply":
        return graph.apply("add", a, b)
    if a is graph.zero:
        return graph.apply("negative", b)
    return graph.zero if a is b else graph.apply("subtract", a, b)


def _holds_logarithm(exponent: Node, budget: Iterator[int]) -> bool:
    if exponent.op in ("add", "subtract", "negative") and next(budget, None) is not None:
        return any(_holds_logarithm(term, budget) for term in exponent.args)
    return exponent.op in _LOGARITHMS


def _joined(graph: Graph, a: Node, budget: Iterator[int]) -> _Product | None:
    """A product, a quotient, or a choice between two products."""
    sides = a.args * 2 if a.op == "square" else a.args[-2:]
    parts = [_product(graph, side, budget) for side in sides]
    found = [part for part in parts if part]
    # A choice with one plain side stays whole: the rests that this module makes are such.
    if len(found) < (2 if a.op == "where" else 1):
        return None

    def split() -> _Split:
        splits = (p.split() if p else _Split(side, graph.zero) for side, p in zip(sides, parts, strict=True))
        rests, exponents = zip(*splits, strict=True)
        if a.op == "where":
            return _Split(*(graph.apply("where", a.args[0], *pair) for pair in (rests, exponents)))
        op = "multiply" if a.op == "square" else a.op
        return _Split(graph.apply(op, *rests), _exponent_of(graph, op, *exponents))

    return _Product(split, any(part.is_special for part in found))


def _product(graph: Graph, a: Node, budget: Iterator[int]) -> _Product | None:
    if next(budget, None) is None or a in graph.meanings:
        return None
    if a.op in STEEP:
        return _Product(partial(_special, graph, a.op, a.args[0]), True)
    if a.op == "subtract" and all(side.op == "ndtr" for side in a.args):
        return _Product(partial(_between, graph, *(side.args[0] for side in a.args)), True)
    if a.op == "exp":
        return _Product(lambda: _Split(graph.one, a.args[0]), _holds_logarithm(a.args[0], budget))
    if a.op == "power" and a.args[0].op != "one_if_positive":
        base = _product(graph, a.args[0], budget)
        return _Product(partial(_power, graph, a, base), bool(base and base.is_special))
    if a.op == "negative" and (inner := _product(graph, a.args[0], budget)):
        return inner._replace(split=lambda: _negated(graph, inner.split()))
    return _joined(graph, a, budget) if a.op in ("multiply", "divide", "square", "where") else None


def _negated(graph: Graph, split: _Split) -> _Split:
    return split._replace(rest=graph.apply("negative", split.rest))


def _budget() -> Iterator[int]:
    return iter(range(_MOST_PARTS))


def _weighted(a: Node) -> tuple[float, Node]:
    """`a` as a number times a node."""
    if a.op == "negative":
        return -1, a.args[0]
    if a.op == "multiply" and a.args[0].number is not None:
        return a.args[0].number, a.args[1]
    if a.op == "divide" and a.args[1].number:
        return 1 / a.args[1].number, a.args[0]
    return 1, a


def _complement(graph: Graph, whole: float | None, sign: int, a: Node) -> Node | None:
    """whole + sign*a, if that is the other tail, as 1 - ndtr(z) and 1 - erfc(z)/2 are."""
    weight, tail = _weighted(a)
    if tail.op not in _WHOLE or whole != -sign * weight * _WHOLE[tail.op]:
        return None
    other = graph.node(tail.op, (graph.apply("negative", tail.args[0]),), tail.shape)
    return graph.apply("multiply", -sign * weight, other)


def _airy(graph: Graph, a: Node, b: Node) -> Node | None:
    """j1(x)/x, which is 1/2 at 0."""
    weight, bessel = _weighted(a)
    if bessel.op != "j1" or bessel.args[0] is not b:
        return None
    return graph.apply("multiply", weight, graph.apply("j1_over_x", b))


def _merged(graph: Graph, op: str, a: Node, b: Node) -> Node | None:
    second = _product(graph, b, _budget())  # in a long product, the short side
    first = second and _product(graph, a, _budget())
    if not (first and second and (first.is_special or second.is_special)):
        return None
    apply, left, right = graph.apply, first.split(), second.split()
    exponent = _exponent_of(graph, op, left.exponent, right.exponent)
    if exponent is not graph.zero:
        exponent = apply("unless_cancelled", exponent, right.exponent)
    result = apply("multiply", apply(op, left.rest, right.rest), apply("exp", exponent))
    return graph.broadcast(result, common_shape((a.shape, b.shape)))  # exponents that cancel leave no shape


def operation(graph: Graph, symbol: str, a: Node, b: Node) -> Node | None:
    """A safer form of `a symbol b`, if it has one."""
    if graph.ops.isdisjoint(_INVOLVED):
        return None
    if symbol == "-":
        return _complement(graph, a.number, -1, b)
    if symbol == "*":
        return _merged(graph, "multiply", a, b)
    return (_airy(graph, a, b) or _merged(graph, "divide", a, b)) if symbol == "/" else None


def log(graph: Graph, a: Node, plain_log: Callable[[Node], Node]) -> Node | None:
    """A safer form of log(a), if it has one."""
    product = None if graph.ops.isdisjoint(_INVOLVED) else _product(graph, a, _budget())
    if not product or not product.is_special:
        return None
    rest, exponent = product.split()
    return graph.broadcast(graph.apply("add", plain_log(rest), exponent), a.shape)


def one_plus(graph: Graph, a: Node) -> Node | None:
    """1 + a, if that is the other tail of a distribution."""
    return _complement(graph, 1, 1, a)


def lambertw(graph: Graph, a: Node) -> Node:
    """W of a product with an exponential is finite long after the product has overflowed."""
    product = _product(graph, a, _budget())
    if not product:
        return graph.apply("lambertw", a)
    return graph.broadcast(graph.apply("lambertw_of_exp", *product.split()), a.shape)
