"""Finds the slopes that the rule "zero times infinity is zero" would hide.

At a pole, such as 0 for sqrt, a slope is infinite. A zero that has nothing to do with the pole, as in the
data or an untaken branch, truly cancels it. A zero that the pole's own value causes need not: cos(sqrt(x))
has slope -1/2 at 0. No product can tell that limit, so the slope is marked as unknown, with NaN.

A zero slope before the pole is trusted where it comes from a square, as in a norm, which makes a kink or an
extreme. That of an odd power is not: (x**3)**(1/3) has slope 1 at 0.
"""

import math

from thalweg.formula.derivatives.reverse import Adjoint, Sweep
from thalweg.formula.derivatives.table import Factor, Only, Over, Rule, rule_of
from thalweg.formula.graph.nodes import Graph, Node, ancestors

_POWERS = ("sqrt", "cbrt", "square", "power", "power_of_root")
_PRODUCTS = ("dot", "matmul", "prod")
# Their value at the pole is infinite too. So is f, unless a later function makes it finite again ...
_INFINITE_AT_POLE = ("divide", "log", "log1p", "log2", "log10", "atanh", "gamma", "gammaln", "digamma")
# ... which none of these can, nor a function without curvature, nor a division of it.
_KEEP_INFINITE = ("multiply", "square", "sqrt", "cbrt", "log", "log1p", "log2", "log10", "hypot")


class Poles:
    """The nodes of one formula that may be at a pole where f is finite, and those that follow from them."""

    def __init__(self, graph: Graph, f: Node) -> None:
        self._meanings = dict(graph.meanings)
        self.steep: set[Node] = set()
        self.odd_powers: set[Node] = set()  # before a steep node; x*x*x and x*sqrt(x) count as powers
        self._follows: dict[Node, bool] = {}
        nodes = [node for node in ancestors([f, *graph.meant_arguments()]) if node.varies]
        tamed: set[Node] = set()  # whose infinite value may end in a finite f
        before_steep: set[Node] = set()
        for node in reversed(nodes):
            op, args, rule = self._meaning(node)
            if rule and rule.pole and _may_vanish(op, args[rule.pole.argument]):
                exponent = args[1].number if op.startswith("power") else 0
                is_steep = (exponent is None or exponent < 1) and not self._is_outweighed(op, args)
                if is_steep and (node in tamed or op not in _INFINITE_AT_POLE):
                    self.steep.add(node)
                if node in before_steep and (exponent is None or (exponent > 1 and exponent % 2)):
                    self.odd_powers.add(node)
            if node in before_steep and op == "multiply" and self._multiplies_a_power(args):
                self.odd_powers.add(node)
            if node in before_steep or node in self.steep:
                before_steep.update(args)
            if node in tamed:
                tamed.update(args)
            elif rule and rule.second and op not in _KEEP_INFINITE:
                tamed.update(args[1:] if op == "divide" else args)
        self.may_hide_slopes = bool(self.odd_powers or (self.steep and any(map(self._bends_a_pole, nodes))))

    def _meaning(self, node: Node) -> tuple[str, tuple[Node, ...], Rule | None]:
        op, args = self._meanings.get(node, (node.op, node.args))
        return op, args, rule_of(op, len(args))

    def _is_outweighed(self, op: str, args: tuple[Node, ...]) -> bool:
        """Whether it is a root of a higher power, as in sqrt(x**3), whose slope at 0 is truly 0."""
        inner, operands, _ = self._meaning(args[0])
        root = args[1].number if op == "power" else {"sqrt": 1 / 2, "cbrt": 1 / 3}.get(op)
        power = operands[1].number if inner == "power" else None
        return root is not None and power is not None and power > 0 and root * power > 1

    def _multiplies_a_power(self, args: tuple[Node, ...]) -> bool:
        return all(arg.varies for arg in args) and any(self._meaning(arg)[0] in _POWERS for arg in args)

    def _bends_a_pole(self, node: Node) -> bool:
        """Whether its slope by something that follows a pole may itself follow one."""
        op, args, rule = self._meaning(node)
        if op in ("multiply", *_PRODUCTS):
            return all(map(self.follows, args))
        return (op in ("abs", "solve", "logdet", "cholesky") or bool(rule and rule.second)) and any(
            map(self.follows, args)
        )

    def follows(self, node: Node) -> bool:
        """Whether its value can move with that of a steep node."""
        pending = [node]
        while pending:
            top = pending.pop()
            if top in self._follows:
                continue
            op, args, rule = self._meaning(top)
            # A sign is zero only at a point, whereas a comparison is zero on a whole side.
            args = tuple(args[i] for i in rule.first) if rule and op != "sign" else args
            if unknown := [arg for arg in args if arg not in self._follows]:
                pending += [top, *unknown]
            else:
                self._follows[top] = top in self.steep or any(self._follows[arg] for arg in args)
        return self._follows[node]


def _may_vanish(op: str, argument: Node) -> bool:
    """Whether the variables can bring it to the pole. In (c/ec50)**h only a zero in the data `c` does."""
    is_data_over = argument.op == "divide" and not argument.args[0].varies
    return argument.varies and not (is_data_over and op in ("power", "sqrt", "cbrt", "log"))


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
    mask = site(
        "where", site("equal", rule.pole.vanishing(site), 0), _nan_unless_finite(sweep.graph, slope), 0
    )
    return site.args[rule.pole.argument], mask


def _nan_unless_finite(graph: Graph, node: Node) -> Node:
    return graph.apply("multiply", 0, node)


def flat_point(sweep: Sweep, node: Node) -> tuple[tuple[Node, ...], Node]:
    """An odd power's bases, and the condition that they are at 0."""
    _, at = sweep.site(node)
    if sweep.meanings.get(node, (node.op,))[0] == "multiply":
        return at.args, at("multiply", at("equal", at.a, 0), at("equal", at.b, 0))
    return (at.a,), at("multiply", at("equal", at.a, 0), at("remainder", at.b, 2))


class Doubts(Sweep):
    """A sweep whose adjoints are NaN where those of a finished sweep are unknown, and else 0."""

    def __init__(self, sweep: Sweep, f: Node, poles: Poles) -> None:
        super().__init__(sweep.graph, f, plain=False, seed=None)
        self._odd_powers = poles.odd_powers
        reach, apply = Reach(self.graph, f, poles), self.graph.apply
        reach.run_back()
        for node in sweep.adjoints:
            if node in poles.steep:
                hidden = apply("chain", reach.product((), node), at_pole(sweep, node)[1])
                self._add_term(
                    node, apply("where", apply("equal", sweep.product((), node), 0), hidden, 0), node
                )
            if node in poles.odd_powers:
                self._pass_flat_point(node, _nan_unless_finite(self.graph, sweep.product((), node)))

    def _add_term(self, receiver: Node, term: Node, node: Node) -> None:
        adjoint = Adjoint(self.graph.one, term)
        self.terms[receiver][None].append(self._unbroadcast(adjoint, node, receiver.shape))

    def _pass_flat_point(self, node: Node, doubt: Node) -> None:
        bases, condition = flat_point(self, node)
        for base in bases:
            self._add_term(base, self.graph.apply("where", condition, doubt, 0), node)

    def _pass_back(self, node: Node, adjoint: Adjoint) -> None:
        super()._pass_back(node, adjoint)
        if node in self._odd_powers:
            self._pass_flat_point(node, self._value(adjoint))


def guarded_gradient(graph: Graph, f: Node, x: Node) -> Node:
    """The gradient, with NaN for each slope that is unknown. Only careful products can evaluate it."""
    poles, sweep = Poles(graph, f), Sweep(graph, f)
    g = sweep.gradient(x)
    return graph.apply("add", g, Doubts(sweep, f, poles).gradient(x)) if poles.may_hide_slopes else g
