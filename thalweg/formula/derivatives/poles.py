"""Finds the slopes that the rule "zero times infinity is zero" would hide.

At a pole, such as 0 for sqrt, a slope is infinite. A zero that has nothing to do with the pole, as in the
data or an untaken branch, truly cancels it. A zero that the pole's own value causes need not: cos(sqrt(x))
has slope -1/2 at 0. No product can tell that limit, so the slope is marked as unknown, with NaN.
"""

import math

from thalweg.formula.derivatives.reverse import Adjoint, Sweep
from thalweg.formula.derivatives.table import Factor, Only, Over, Site, rule_of
from thalweg.formula.graph.nodes import Graph, Node, ancestors

_PRODUCTS = ("dot", "matmul", "prod")


class Poles:
    """The nodes of one formula that may be at a pole, and those that follow from them."""

    def __init__(self, graph: Graph, f: Node) -> None:
        self._meanings = dict(graph.meanings)
        self.steep: set[Node] = set()
        self.odd_powers: set[Node] = set()  # flat at 0, but not at an extreme, as in (x**3)**(1/3)
        self._follows: dict[Node, bool] = {}
        self.may_hide_slopes = False
        after_odd_power: set[Node] = set()
        for node in ancestors([f, *graph.meant_arguments()]):
            op, args = self._meanings.get(node, (node.op, node.args))
            rule = rule_of(op, len(args))
            exponent = args[1].number if op.startswith("power") else None
            if rule and rule.pole and args[rule.pole.argument].varies:
                if exponent is None or exponent < 1:
                    self.steep.add(node)
                if op.startswith("power") and (exponent is None or (exponent > 1 and exponent % 2)):
                    self.odd_powers.add(node)
            fed_by_odd_power = not after_odd_power.isdisjoint(args)
            if fed_by_odd_power or node in self.odd_powers:
                after_odd_power.add(node)
            bends = op in _PRODUCTS or op == "abs" or bool(rule and rule.second)
            scales = op == "multiply" and not all(arg.varies for arg in args)
            if (bends and not scales and any(map(self.follows, args))) or (
                fed_by_odd_power and node in self.steep
            ):
                self.may_hide_slopes = True

    def follows(self, node: Node) -> bool:
        """Whether its value can move with that of a steep node."""
        pending = [node]
        while pending:
            top = pending.pop()
            if top in self._follows:
                continue
            op, args = self._meanings.get(top, (top.op, top.args))
            rule = rule_of(op, len(args))
            # A sign is zero only at a point, whereas a comparison is zero on a whole side.
            args = tuple(args[i] for i in rule.first) if rule and op != "sign" else args
            if unknown := [arg for arg in args if arg not in self._follows]:
                pending += [top, *unknown]
            else:
                self._follows[top] = top in self.steep or any(self._follows[arg] for arg in args)
        return self._follows[node]


class Reach(Sweep):
    """A sweep whose adjoints are NaN wherever no zero that is independent of the poles cuts them off."""

    def __init__(self, graph: Graph, f: Node, poles: Poles) -> None:
        super().__init__(graph, f, plain=False, seed=math.nan)
        self._poles = poles

    def multiplier(self, node: Node) -> Node:
        return self.graph.broadcast(self.graph.one, node.shape) if self._poles.follows(node) else node

    def _times(self, adjoint: Adjoint, *factors: Factor) -> Adjoint:
        product = super()._times(adjoint, *filter(self._is_independent, factors))
        return Adjoint(self.graph.one, self._value(product))  # terms with scales apart could cancel

    def _is_independent(self, factor: Factor) -> bool:
        if isinstance(factor, Only):
            return True
        node = factor.divisor if isinstance(factor, Over) else factor
        return not (isinstance(node, Node) and self._poles.follows(node))


def at_pole(sweep: Sweep, node: Node) -> tuple[Node, Node]:
    """A steep node's argument, and a mask that is NaN where the slope by it is at a pole, and else 0."""
    rule, site = sweep.site(node)
    assert rule
    assert rule.pole
    slope = sweep.product(rule.first[rule.pole.argument](site))
    mask = site("where", site("equal", rule.pole.vanishing(site), 0), _nan_unless_finite(site, slope), 0)
    return site.args[rule.pole.argument], mask


def _nan_unless_finite(at: Site, node: Node) -> Node:
    return at("multiply", 0, node)


def doubts(sweep: Sweep, f: Node, poles: Poles) -> Sweep:
    """From a finished sweep, another to run, whose adjoints are NaN where its own are unknown, and else 0."""
    graph = sweep.graph
    reach, doubt = Reach(graph, f, poles), Sweep(graph, f, plain=False, seed=None)
    reach.run_back()
    for node in sweep.adjoints:
        if node not in poles.steep and node not in poles.odd_powers:
            continue
        adjoint, (_, at) = sweep.product((), node), sweep.site(node)
        if node in poles.steep:
            _, mask = at_pole(sweep, node)
            hidden = at("where", at("equal", adjoint, 0), at("chain", reach.product((), node), mask), 0)
            doubt.add_term(node, hidden, node)
        if node in poles.odd_powers:
            flat = at("multiply", at("equal", at.a, 0), at("remainder", at.b, 2))
            doubt.add_term(at.a, at("where", flat, _nan_unless_finite(at, adjoint), 0), node)
    return doubt


def guarded_gradient(graph: Graph, f: Node, x: Node) -> Node:
    """The gradient, with NaN for each slope that is unknown. Only careful products can evaluate it."""
    poles, sweep = Poles(graph, f), Sweep(graph, f)
    g = sweep.gradient(x)
    return graph.apply("add", g, doubts(sweep, f, poles).gradient(x))
