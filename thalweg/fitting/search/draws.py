"""Candidates drawn from the formula: each parameter is chosen so that the piece that holds it matters.

An aim is handed down the graph, and each operation whose other arguments are known turns it into an aim for
the unknown one. No number here has a unit, so the draws follow the data into any units.
"""

from contextlib import suppress

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.aims import INVERSES, LOGARITHMS, Aim, argument_aim, exponent_aim
from thalweg.fitting.search.batches.evaluator import Values, ranked
from thalweg.fitting.search.clues import Clues
from thalweg.fitting.search.dice import Dice
from thalweg.fitting.search.outline import Outline
from thalweg.fitting.search.partners import COMPARISONS, multiplier, other_term
from thalweg.formula.graph.nodes import Node
from thalweg.formula.graph.primitives import ELEMENTWISE

_SUMS = frozenset({"add", "subtract", "hypot", "atan2", "logaddexp", "remainder"}) | COMPARISONS
_PRODUCTS = frozenset({"multiply", "divide", "matmul", "dot"})


def draw(outline: Outline, clues: Clues, dice: Dice, centres: Array, unknown: frozenset[int]) -> Array:
    """Copies of the `centres`, one for each candidate, with the `unknown` entries drawn within bounds."""
    return _Draw(outline, clues, dice, centres, unknown).run()


class _Draw:
    def __init__(
        self, outline: Outline, clues: Clues, dice: Dice, centres: Array, unknown: frozenset[int]
    ) -> None:
        self._outline, self._clues, self._dice = outline, clues, dice
        self._surface = outline.surface
        self._points = centres.copy()
        self._unknown = set(unknown) | set(self._surface.linear.tolist())
        self._values: Values = {}
        self._seen: set[Node] = set()  # of the nodes that this pass has visited with no aim
        self._may_guess = False

    def run(self) -> Array:
        surface, wanted = self._surface, set(self._surface.nonlinear.tolist())
        guess = False
        while left := sorted(self._unknown & wanted):
            before = len(self._unknown)
            self._seen, self._may_guess = set(), guess
            surface.budget.charge(0, len(self._points) * surface.rows)
            with suppress(RecursionError):  # what lies too deep in a very long formula is drawn blindly
                self._visit(surface.source.result, Aim(surface.observed[None]))
            if len(self._unknown) == before and guess:
                self._set(left[0], self._blind())
            guess = len(self._unknown) == before
        return self._points

    def _is_open(self, node: Node) -> bool:
        return not self._unknown.isdisjoint(self._outline.reads[node])

    def _flat(self, node: Node, within: Node) -> Array:
        """A known node's values as one row for each candidate, laid out as those of `within`."""
        if node not in self._values:
            evaluator = self._surface.evaluator
            self._values = evaluator.run(evaluator.plan([node], self._known()), self._points, self._values)
        value = self._values[node]
        if len(within.shape) > 1 and node.size > 1 and within.op in ELEMENTWISE:
            count = len(value) if node.varies else 1
            value = np.broadcast_to(ranked(value, node, len(within.shape)), (count, *within.shape))
            return np.reshape(value, (count, -1))
        return np.reshape(value, (len(value) if node.varies else 1, -1)).astype(float, copy=False)

    def _known(self) -> list[Node]:
        return [node for node in self._values if node.varies]

    def _visit(self, node: Node, aim: Aim | None) -> None:
        if not self._is_open(node) or (aim is None and node in self._seen):
            return
        if node in self._outline.entries:
            if aim:
                self._assign(node, aim.value)
            return
        name, args = self._outline.parts(node)
        if aim:
            aim = aim._replace(value=self._dice.fitted(aim.value, node.size))
        if name in _SUMS and len(args) == 2:
            self._sum(node, name, args, aim)
        elif name in _PRODUCTS:
            self._product(node, name, args, aim)
        elif name in ("power", "power_of_root"):
            self._power(node, args[0], args[1], aim)
        elif name in INVERSES:
            self._inverse(name, args[0], aim)
        elif name in LOGARITHMS:
            self._logarithm(name, args[0], aim)
        elif name == "where":
            for arg, inner in zip(args, (None, aim, aim), strict=True):
                self._visit(arg, inner)
        elif name == "unless_cancelled":
            self._visit(args[0], aim)
        elif name in ("sign", "floor") or (name == node.op and name not in ELEMENTWISE):
            for arg in args:
                self._visit(arg, aim)
        else:
            self._function(node, name, args, aim)
        self._seen.add(node)

    def _function(self, node: Node, name: str, args: tuple[Node, ...], aim: Aim | None) -> None:
        if len(args) == 1:
            wanted = aim.value if aim and aim.kind == "level" else None
            self._visit(args[0], argument_aim(name, self._dice, wanted))
            return
        if name == "lambertw_of_exp":  # W(factor * exp(exponent)) bends where its argument is about 1
            factor, exponent = args
            offset = None if self._is_open(factor) else 1 / self._flat(factor, node)
            self._visit(exponent, argument_aim("exp", self._dice, offset))
            if not self._is_open(exponent):
                self._visit(factor, Aim(np.exp(-self._flat(exponent, node)) * self._dice.magnitude(0.03, 30)))
            return
        if name == "betaln":
            for arg in args:
                self._visit(arg, argument_aim("gammaln", self._dice, None))
            return
        # As in voigt_profile(x, sigma, gamma), the later arguments are taken to be widths of the first.
        self._visit(args[0], None)
        for arg in args[1:] if not self._is_open(args[0]) else ():
            widths = np.abs(self._dice.small_entry(self._flat(args[0], node)))
            self._visit(arg, Aim(widths * self._dice.magnitude(0.1, 2)))

    def _inverse(self, name: str, arg: Node, aim: Aim | None) -> None:
        if aim and name == "negative":
            aim = Aim(-aim.value, aim.kind, None if aim.offset is None else -aim.offset, aim.unit)
        elif aim:
            aim = Aim(INVERSES[name](self._dice, aim.value))
        self._visit(arg, aim)

    def _logarithm(self, name: str, arg: Node, aim: Aim | None) -> None:
        self._visit(arg, None)
        if aim or self._may_guess:
            near_one = self._dice.magnitude(0.01, 100)
            value = (
                self._dice.either(0.7, np.exp(aim.value * LOGARITHMS[name]), near_one) if aim else near_one
            )
            self._visit(arg, Aim(value))

    def _power(self, node: Node, base: Node, exponent: Node, aim: Aim | None) -> None:
        dice = self._dice
        if self._outline.has_rows(exponent) or not (base.varies or base.shape):
            # As in r**t or 10**(a - b*t), this is an exponential.
            inner = argument_aim("exp", dice, aim.value if aim and aim.kind == "level" else None)
            if not self._is_open(base):
                rate = np.log(self._flat(base, node))
                offset = (
                    None if inner.offset is None else self._dice.fitted(inner.offset, rate.shape[1]) / rate
                )
                self._visit(exponent, Aim(inner.value / rate, "swing", offset))
            elif not self._is_open(exponent):
                self._visit(base, Aim(np.exp(inner.value / dice.entry(self._flat(exponent, node)))))
        self._visit(exponent, exponent_aim(dice))
        if aim and not self._is_open(exponent):
            self._visit(base, Aim(np.abs(aim.value) ** (1 / self._flat(exponent, node))))
        self._visit(base, None)

    def _product(self, node: Node, name: str, args: tuple[Node, ...], aim: Aim | None) -> None:
        dice = self._dice
        if all(map(self._is_open, args)):
            for arg in self._shuffled(args):
                self._visit(arg, None)
        if all(map(self._is_open, args)):
            if aim and self._may_guess:
                # Nothing tells the factors apart, so one is taken to be about 1.
                first = min(self._shuffled(args), key=self._outline.is_pure_number)
                if name == "divide" and first is args[1]:
                    aim = Aim(1 / aim.value)
                self._visit(first, aim)
            return
        sought, known = args if self._is_open(args[0]) else args[::-1]
        if aim is None or not self._is_open(sought):
            self._visit(sought, None)
            return
        factor = self._flat(known, node)
        if name in ("matmul", "dot"):
            factor, aim = dice.entry(factor), Aim(dice.entry(aim.value))
        if name == "divide" and known is args[1]:
            factor = 1 / factor
        if factor.shape[1] > 1 and not self._outline.has_rows(sought):
            column = next(iter(self._outline.columns_under(known)), None)
            aim = Aim(multiplier(dice, self._clues, aim, factor, column))
        else:
            offset = None if aim.offset is None else self._dice.fitted(aim.offset, node.size) / factor
            kind = "level" if factor.shape[1] > 1 else aim.kind
            unit = aim.unit * self._dice.fitted(factor, 1) ** -1.0
            aim = Aim(aim.value / factor, kind, offset, unit)
        self._visit(sought, Aim(1 / aim.value) if name == "divide" and sought is args[1] else aim)

    def _sum(self, node: Node, name: str, args: tuple[Node, ...], aim: Aim | None) -> None:
        signs = dict(zip(args, (1.0, -1.0 if name == "subtract" else 1.0), strict=True))
        if name not in ("add", "subtract") and name not in COMPARISONS:
            aim = None
        if all(map(self._is_open, args)):
            first, second = sorted(self._shuffled(args), key=self._outline.has_rows, reverse=True)
            if aim and aim.kind != "level":
                self._visit(first, aim._replace(value=aim.value * signs[first]))
            self._visit(first, None)
            if self._is_open(first):
                self._visit(second, None)
            if all(map(self._is_open, args)):
                for arg in (first, second):
                    if aim and self._may_guess:
                        share = self._dice.magnitude(0.1, 1) * signs[arg]
                        self._visit(arg, Aim(aim.value * share))
                return
        sought, known = args if self._is_open(args[0]) else args[::-1]
        if self._is_open(sought):
            term = self._flat(known, node) * signs[known]
            if name != "logaddexp" and not term.any():  # as in maximum(z, 0), zero gives no scale
                self._visit(sought, None)
                self._visit(sought, aim)
                return
            wanted = other_term(self._dice, self._clues, name, term, self._outline.has_rows(sought), aim)
            self._visit(sought, wanted._replace(value=wanted.value * signs[sought]))

    def _shuffled(self, args: tuple[Node, ...]) -> tuple[Node, ...]:
        return args if self._dice.rng.random() < 0.5 else args[::-1]

    def _blind(self) -> Array:
        return self._dice.magnitude(0.03, 30) * self._dice.sign(0.8)

    def _assign(self, node: Node, values: Array) -> None:
        """The groups of k[group] start alike. Each entry of any other vector has its own draw."""
        held = dict.fromkeys(self._outline.entries[node].ravel().tolist())
        entries = [entry for entry in held if entry in self._unknown]
        value = self._dice.entry(values)
        if not np.isfinite(value).all():
            value = np.where(np.isfinite(value), value, self._blind())
        by_group = node.op == "take" and node.size > len(held)
        for entry in entries if by_group else entries[:1]:
            self._set(entry, value)

    def _set(self, entry: int, value: Array) -> None:
        low, high = self._surface.terrain.lower[entry], self._surface.terrain.upper[entry]
        if np.isfinite(low) or np.isfinite(high):
            value = self._dice.within(value, low, high)
        self._points[:, entry] = value[:, 0]
        self._unknown.remove(entry)
        self._may_guess = False
