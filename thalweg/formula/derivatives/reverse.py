"""Reverse-mode differentiation: the gradient as more nodes of the same graph."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from thalweg.aliases import Shape
from thalweg.formula.graph import composites
from thalweg.formula.graph.nodes import Graph, Key, Node, ancestors
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, VIEWS

# With only these, a finite f has finite derivatives all the way, and the chain rule needs no care.
_TAME = VIEWS | {"input", "add", "subtract", "multiply", "negative", "square", "abs", "sin", "cos"}
_TAME |= {"sum", "dot", "matmul", "cumsum", "take", "assemble", "number", "data", "arange", "integers"}
_FLAT = {"sign", "floor", "floor_divide", "finite_or_zero", "less", "less_equal", "equal", "not_equal"}


class Adjoint(NamedTuple):
    """The derivative of f by a node, as a number times an array that broadcasts to the node's shape.

    Keeping the number apart lets constant and scalar factors gather in it, at no cost for each entry.
    """

    scale: Node
    array: Node


def gradient(graph: Graph, f: Node, x: Node) -> Node:
    """The node for the gradient of the number `f` by the vector `x`."""
    return _Sweep(graph, f).run(x)


class _Sweep:
    def __init__(self, graph: Graph, f: Node) -> None:
        self.graph = graph
        nodes = ancestors([f])
        # A copy, as the sweep itself makes powers, which may be nodes that f uses.
        self.meanings = dict(graph.meanings)
        self.nodes = [node for node in ancestors([f, *graph.meant_arguments()]) if node.varies]
        self.tame = all(node.op in _TAME or (node.op == "divide" and node.args[1].number) for node in nodes)
        # For each node, the terms of its adjoint by the part that they are for; None is the whole.
        self.terms: dict[Node, dict[Key | None, list[Adjoint]]] = defaultdict(lambda: defaultdict(list))
        self.terms[f][None].append(Adjoint(graph.one, graph.one))

    def run(self, x: Node) -> Node:
        for node in reversed(self.nodes):
            if node in self.terms and node is not x and node.op not in _FLAT:
                self._pass_back(node, self._collect(node))
        return self.graph.broadcast(self._value(self._collect(x)), x.shape)

    def _product(self, op: str) -> str:
        return PLAIN[op] if self.tame else op

    def _chain(self, a: Node, b: Node) -> Node:
        return self.graph.apply(self._product("chain"), a, b)

    def _value(self, adjoint: Adjoint) -> Node:
        return self._chain(*adjoint)

    def _times(self, adjoint: Adjoint, *factors: Node | float) -> Adjoint:
        scale, array = adjoint
        for factor in factors:
            node = factor if isinstance(factor, Node) else self.graph.number(factor)
            scale, array = (
                (scale, self._chain(array, node)) if node.shape else (self._chain(scale, node), array)
            )
        return Adjoint(scale, array)

    def _over(self, adjoint: Adjoint, divisor: Node) -> Adjoint:
        scale, array = adjoint
        if divisor.shape and not divisor.varies:
            return self._times(adjoint, self.graph.apply("divide", 1, divisor))
        if divisor.shape:
            return Adjoint(scale, self.graph.apply(self._product("chain_divide"), array, divisor))
        return Adjoint(self.graph.apply(self._product("chain_divide"), scale, divisor), array)

    def _plain(self, node: Node) -> Adjoint:
        return self._times(Adjoint(self.graph.one, self.graph.one), node)

    def _add(self, terms: list[Adjoint]) -> Adjoint:
        """The sum of the terms. Those with one scale are added before it is applied."""
        apply = self.graph.apply
        if len(terms) == 1:
            return terms[0]
        by_scale: dict[Node, Node] = {}
        for scale, array in terms:
            if scale.number is not None and (opposite := self.graph.number(-scale.number)) in by_scale:
                scale, array = opposite, apply("negative", array)
            by_scale[scale] = apply("add", by_scale[scale], array) if scale in by_scale else array
        merged = [self._times(Adjoint(scale, self.graph.one), array) for scale, array in by_scale.items()]
        if len(merged) == 1:
            return merged[0]
        total, *rest = sorted(map(self._value, merged), key=lambda node: (node.size, node.varies))
        for value in rest:
            total = apply("add", total, value)
        return self._plain(total)

    def _collect(self, node: Node) -> Adjoint:
        parts = {key: self._add(terms) for key, terms in self.terms.pop(node, {}).items()}
        if list(parts) == [None]:
            return parts[None]
        whole = tuple(map(range, node.shape))
        values = [(whole if key is None else key, self._value(part)) for key, part in parts.items()]
        return self._plain(self.graph.assemble(node.shape, values))

    def _pass_back(self, node: Node, adjoint: Adjoint) -> None:
        op, args = self.meanings.get(node, (node.op, node.args))
        if op == "index":
            self.terms[args[0]][node.detail].append(adjoint)
        elif op == "dot" and args[0] is args[1]:
            self.terms[args[0]][None].append(self._times(adjoint, 2, args[0]))
        else:
            elementwise = op in ELEMENTWISE or op in ("sigmoid", "logaddexp", "broadcast")
            for i in (i for i, arg in enumerate(args) if arg.varies and (op, i) != ("where", 0)):
                if elementwise:
                    term = self._unbroadcast(
                        self._elementwise(op, node, args, i, adjoint), node, args[i].shape
                    )
                else:
                    term = self._structural(node, i, adjoint)
                self.terms[args[i]][None].append(term)

    def _unbroadcast(self, adjoint: Adjoint, node: Node, shape: Shape) -> Adjoint:
        """Sum over the axes along which an argument of this `shape` was repeated to make `node`."""
        if shape == node.shape:
            return adjoint
        graph, (scale, array) = self.graph, adjoint
        if not shape:
            repeats = node.size // max(array.size, 1)
            total = graph.reduce("sum", array) if repeats else graph.zero
            return self._times(Adjoint(scale, graph.one), total, repeats)
        array = graph.broadcast(array, node.shape)
        padded = (1,) * (len(node.shape) - len(shape)) + shape
        for axis in reversed(range(len(padded))):
            if padded[axis] != node.shape[axis]:
                array = graph.reduce("sum", array, axis)
        return Adjoint(scale, graph.reshape(array, shape))

    def _elementwise(self, op: str, out: Node, args: tuple[Node, ...], i: int, adjoint: Adjoint) -> Adjoint:
        """The term for argument `i`, before any broadcasting is undone."""
        graph, apply, times = self.graph, self.graph.apply, self._times
        a, b, mine, other = args[0], args[-1], args[i], args[i - 1]
        if op in _SLOPES:
            return times(adjoint, *_SLOPES[op](apply, a, out))
        if op in _INVERSE_SLOPES:
            factor, divisor = _INVERSE_SLOPES[op](apply, a, out)
            return self._over(times(adjoint, factor), divisor)
        match op:
            case "add" | "broadcast":
                return adjoint
            case "subtract":
                return times(adjoint, -1) if i else adjoint
            case "multiply":
                return times(adjoint, other)
            case "divide":
                return times(self._over(adjoint, b), -1, out) if i else self._over(adjoint, b)
            case "remainder":
                return times(adjoint, -1, apply("floor_divide", a, b)) if i else adjoint
            case "power" if i:
                # Zeros are common in data, and 0**p is flat. Settling that once keeps NaN off the quick path.
                base = a if a.varies else apply("where", a, a, 1)
                return times(adjoint, out, apply("log", base))
            case "power":
                return times(adjoint, b, composites.power(graph, a, apply("subtract", b, 1)))
            case "where":
                branches = (adjoint.array, graph.zero) if i == 1 else (graph.zero, adjoint.array)
                return times(Adjoint(adjoint.scale, graph.one), apply("where", a, *branches))
            case "maximum" | "minimum":
                # A tie shares equally, so maximum(x, 0) + minimum(x, 0) has slope 1 at 0.
                low, high = (other, mine) if op == "maximum" else (mine, other)
                return times(
                    adjoint, 0.5, apply("add", apply("less", low, high), apply("less_equal", low, high))
                )
            case "hypot":
                return self._over(times(adjoint, mine), out)
            case "atan2":
                radius = apply("hypot", a, b)
                return self._over(self._over(times(adjoint, -1 if i else 1, other), radius), radius)
            case "sigmoid":
                # 1 - out would lose every digit for large arguments.
                return times(adjoint, out, self._chain(apply("exp", apply("negative", a)), out))
            case "logaddexp":
                small = composites.smaller_share(graph, a, b)
                share = apply("maximum", small, apply("less_equal", other, mine))
                return times(adjoint, apply("divide", share, apply("add", 1, small)))
        raise AssertionError(op)

    def _structural(self, node: Node, i: int, adjoint: Adjoint) -> Adjoint:
        graph, a, axis = self.graph, node.args[0], node.detail
        if node.op == "dot":
            return self._times(adjoint, node.args[1 - i])
        if node.op in ("sum", "prod", "max", "min"):
            spread = Adjoint(adjoint.scale, composites.restore_axis(graph, adjoint.array, a, axis))
            if node.op == "sum":
                return spread
            if node.op == "prod":
                return self._times(spread, graph.node("other_factors", (a,), a.shape, axis))
            tied = graph.apply("equal", a, composites.restore_axis(graph, node, a, axis))
            ties = composites.restore_axis(graph, graph.reduce("sum", tied, axis), a, axis)
            return self._times(self._over(spread, ties), tied)
        array = self._linear(node, i, graph.broadcast(adjoint.array, node.shape))
        return self._times(Adjoint(adjoint.scale, graph.one), array)

    def _linear(self, node: Node, i: int, array: Node) -> Node:
        """The transpose of an operation that is linear in argument `i`, applied to `array`."""
        graph, shape, axis = self.graph, node.args[i].shape, node.detail
        match node.op:
            case "reshape":
                return graph.reshape(array, shape)
            case "transpose":
                return graph.transpose(array)
            case "assemble":
                return graph.index(array, node.detail[i])
            case "take":
                return graph.node("add_at", (array, node.args[1]), shape, axis)
            case "cumsum":
                backwards = range(shape[axis])[::-1]
                totals = graph.node("cumsum", (graph.along(array, axis, backwards),), shape, axis)
                return graph.along(totals, axis, backwards)
        other = node.args[1 - i]
        left, right = (graph.transpose(other), array) if i else (array, graph.transpose(other))
        if len(other.shape) == 1:
            return self._chain(graph.reshape(left, (left.size, 1)), right)
        return graph.node(self._product("chain_matmul"), (left, right), shape)


_Apply = Callable[..., Node]


def _one_minus_square(apply: _Apply, a: Node) -> Node:
    return apply("multiply", apply("subtract", 1, a), apply("add", 1, a))


def _acosh_divisor(apply: _Apply, a: Node) -> Node:
    return apply("multiply", apply("sqrt", apply("subtract", a, 1)), apply("sqrt", apply("add", a, 1)))


# For out = op(a): the factors of d out / d a ...
_SLOPES: dict[str, Callable[[_Apply, Node, Node], tuple[Node | float, ...]]] = {
    "negative": lambda apply, a, out: (-1,),
    "square": lambda apply, a, out: (2, a),
    "abs": lambda apply, a, out: (apply("sign", a),),
    "exp": lambda apply, a, out: (out,),
    "expm1": lambda apply, a, out: (apply("exp", a),),
    "sin": lambda apply, a, out: (apply("cos", a),),
    "cos": lambda apply, a, out: (-1, apply("sin", a)),
    "tan": lambda apply, a, out: (apply("add", 1, apply("square", out)),),
    "sinh": lambda apply, a, out: (apply("cosh", a),),
    "cosh": lambda apply, a, out: (apply("sinh", a),),
    "tanh": lambda apply, a, out: (apply("subtract", 1, apply("square", out)),),
    "erf": lambda apply, a, out: (
        2 / math.sqrt(math.pi),
        apply("exp", apply("negative", apply("square", a))),
    ),
}
# ... or a number and what to divide it by.
_INVERSE_SLOPES: dict[str, Callable[[_Apply, Node, Node], tuple[float, Node]]] = {
    "sqrt": lambda apply, a, out: (0.5, out),
    "log": lambda apply, a, out: (1, a),
    "log1p": lambda apply, a, out: (1, apply("add", 1, a)),
    "log2": lambda apply, a, out: (1 / math.log(2), a),
    "log10": lambda apply, a, out: (1 / math.log(10), a),
    "asin": lambda apply, a, out: (1, apply("sqrt", _one_minus_square(apply, a))),
    "acos": lambda apply, a, out: (-1, apply("sqrt", _one_minus_square(apply, a))),
    "atan": lambda apply, a, out: (1, apply("add", 1, apply("square", a))),
    "asinh": lambda apply, a, out: (1, apply("hypot", 1, a)),
    "acosh": lambda apply, a, out: (1, _acosh_divisor(apply, a)),
    "atanh": lambda apply, a, out: (1, _one_minus_square(apply, a)),
}
