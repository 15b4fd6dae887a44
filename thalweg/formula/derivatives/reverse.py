"""Reverse-mode differentiation: the gradient as more nodes of the same graph."""

from collections import defaultdict
from typing import NamedTuple

from thalweg.aliases import Shape
from thalweg.formula.derivatives.table import RULES, Factor, Factors, Only, Over, Rule, Site, rule_of
from thalweg.formula.graph import composites, matrices
from thalweg.formula.graph.nodes import SLOPELESS, Graph, Key, Node, ancestors
from thalweg.formula.graph.primitives import PLAIN, VIEWS

# With only these, a finite f has finite derivatives all the way, and the chain rule needs no care.
_TAME = VIEWS | {"input", "add", "subtract", "multiply", "negative", "square", "abs", "sin", "cos"}
_TAME |= {
    "sum",
    "dot",
    "matmul",
    "cumsum",
    "take",
    "add_at",
    "assemble",
    "number",
    "data",
    "arange",
    "integers",
}


class Adjoint(NamedTuple):
    """The derivative of f by a node, as a number times an array that broadcasts to the node's shape.

    Keeping the number apart lets constant and scalar factors gather in it, at no cost for each entry.
    """

    scale: Node
    array: Node


def shares_of_extreme(graph: Graph, node: Node) -> Factors:
    """The slope of `max` or `min` by each entry. Those that tie share it equally."""
    a, axis = node.args[0], node.detail
    tied = graph.apply("equal", a, composites.restore_axis(graph, node, a, axis))
    return Over(composites.restore_axis(graph, graph.reduce("sum", tied, axis), a, axis)), tied


def _is_tame(node: Node) -> bool:
    return node.op in _TAME or (node.op == "divide" and bool(node.args[1].number))


def _is_flat(node: Node) -> bool:
    return node.op in SLOPELESS or (node.op in RULES and not RULES[node.op].first)


class Sweep:
    """One pass from `f` back to the variables. It adds to the graph.

    Its products are `plain` ones, in which zero times infinity is NaN, if it is told so or nothing can be
    infinite. The adjoint of `f` is `seed`; with None, it carries only the terms that are added to it.
    """

    def __init__(self, graph: Graph, f: Node, *, plain: bool | None = None, seed: float | None = 1.0) -> None:
        self.graph = graph
        # A copy, as the sweep itself makes powers, which may be nodes that f uses.
        self.meanings = dict(graph.meanings)
        self.nodes = [node for node in ancestors([f, *graph.meant_arguments()]) if node.varies]
        self.plain = all(map(_is_tame, ancestors([f]))) if plain is None else plain
        # For each node, the terms of its adjoint by the part that they are for; None is the whole.
        self.terms: dict[Node, dict[Key | None, list[Adjoint]]] = defaultdict(lambda: defaultdict(list))
        if seed is not None:
            self.terms[f][None].append(Adjoint(graph.one, graph.number(seed)))
        self.adjoints: dict[Node, Adjoint] = {}  # of the nodes that f depends on smoothly, last first

    def run_back(self) -> None:
        for node in reversed(self.nodes):
            if node in self.terms and node.op != "input" and not _is_flat(node):
                self.adjoints[node] = self._collect(node)
                self._pass_back(node, self.adjoints[node])

    def gradient(self, x: Node) -> Node:
        """The node for the gradient of the number `f` by the vector `x`."""
        self.run_back()
        return self.graph.broadcast(self._value(self._collect(x)), x.shape)

    def site(self, node: Node) -> tuple[Rule | None, Site]:
        """The rule, if the node is element-wise, and the arguments by which it is differentiated."""
        op, args = self.meanings.get(node, (node.op, node.args))
        return rule_of(op, len(args)), Site(self.graph, node, args)

    def multiplier(self, node: Node) -> Node:
        """What stands for `node` as the other factor of a matrix product."""
        return node

    def product(self, factors: Factors, adjoint_of: Node | None = None) -> Node:
        """The factors multiplied out, with the adjoint of a node if one is given."""
        start = self.adjoints[adjoint_of] if adjoint_of else Adjoint(self.graph.one, self.graph.one)
        return self._value(self._times(start, *factors))

    def _product(self, op: str) -> str:
        return PLAIN[op] if self.plain else op

    def _chain(self, a: Node, b: Node | float) -> Node:
        return self.graph.apply(self._product("chain"), a, b)

    def _value(self, adjoint: Adjoint) -> Node:
        return self._chain(*adjoint)

    def _times(self, adjoint: Adjoint, *factors: Factor) -> Adjoint:
        for factor in factors:
            scale, array = adjoint
            if isinstance(factor, Over):
                adjoint = self._over(adjoint, factor.divisor)
            elif isinstance(factor, Only):
                branches = (array, self.graph.zero) if factor.wanted else (self.graph.zero, array)
                kept = self.graph.apply("where", factor.condition, *branches)
                adjoint = self._times(Adjoint(scale, self.graph.one), kept)
            elif isinstance(factor, Node) and factor.shape:
                adjoint = Adjoint(scale, self._chain(array, factor))
            else:
                adjoint = Adjoint(self._chain(scale, factor), array)
        return adjoint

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
        rule, site = self.site(node)
        op, args = node.op, site.args
        if rule:
            for i, slope in rule.first.items():
                if args[i].varies:
                    term = self._times(adjoint, *slope(site))
                    self.terms[args[i]][None].append(self._unbroadcast(term, node, args[i].shape))
        elif op == "index":
            self.terms[args[0]][node.detail].append(adjoint)
        elif op == "dot" and args[0] is args[1]:
            self.terms[args[0]][None].append(self._times(adjoint, 2, args[0]))
        else:
            for i, arg in enumerate(args):
                if arg.varies and arg.op not in SLOPELESS:
                    self.terms[arg][None].append(self._structural(node, i, adjoint))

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

    def _structural(self, node: Node, i: int, adjoint: Adjoint) -> Adjoint:
        graph, a, axis = self.graph, node.args[0], node.detail
        if node.op == "dot":
            return self._times(adjoint, node.args[1 - i])
        if node.op == "logdet":
            return self._times(adjoint, matrices.solve_back(graph, a, matrices.identity(graph, a.shape[0])))
        if node.op == "solve":
            back = matrices.solve_back(graph, a, graph.broadcast(adjoint.array, node.shape))
            factors = (back,) if i else (-1, self._times_transpose(back, self.multiplier(node)))
            return self._times(Adjoint(adjoint.scale, graph.one), *factors)
        if node.op == "cholesky":
            return self._times(Adjoint(adjoint.scale, graph.one), self.before_cholesky(node, adjoint.array))
        if node.op in ("sum", "prod", "max", "min"):
            spread = Adjoint(adjoint.scale, composites.restore_axis(graph, adjoint.array, a, axis))
            if node.op == "sum":
                return spread
            if node.op == "prod":
                return self._times(spread, graph.node("other_factors", (a,), a.shape, axis))
            return self._times(spread, *shares_of_extreme(graph, node))
        array = self._linear(node, i, graph.broadcast(adjoint.array, node.shape))
        return self._times(Adjoint(adjoint.scale, graph.one), array)

    def _times_transpose(self, left: Node, right: Node) -> Node:
        """left @ right.T, where vectors are columns."""
        graph, m = self.graph, left.shape[0]
        if len(left.shape) == 1:
            return self._chain(graph.reshape(left, (m, 1)), right)
        return graph.node(self._product("chain_matmul"), (left, graph.transpose(right)), (m, m))

    def before_cholesky(self, lower: Node, adjoint: Node) -> Node:
        """The adjoint of the symmetric matrix L L', from that of L."""
        graph = self.graph
        sides = (
            graph.transpose(self.multiplier(lower)),
            graph.transpose(graph.broadcast(adjoint, lower.shape)),
        )
        inner = self._chain(self._times_transpose(*sides), matrices.lower_half(graph, lower.shape[0]))
        inner = self._chain(graph.apply("add", inner, graph.transpose(inner)), 0.5)
        return matrices.solve_back(graph, lower, graph.transpose(matrices.solve_back(graph, lower, inner)))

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
            case "add_at":
                return graph.node("take", (array, node.args[1]), shape, axis)
            case "cumsum":
                backwards = range(shape[axis])[::-1]
                totals = graph.node("cumsum", (graph.along(array, axis, backwards),), shape, axis)
                return graph.along(totals, axis, backwards)
        other = self.multiplier(node.args[1 - i])
        left, right = (graph.transpose(other), array) if i else (array, graph.transpose(other))
        if len(other.shape) == 1:
            return self._chain(graph.reshape(left, (left.size, 1)), right)
        return graph.node(self._product("chain_matmul"), (left, right), shape)
