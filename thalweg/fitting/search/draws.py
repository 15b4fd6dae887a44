"""Candidates drawn from the formula: each parameter is chosen so that the piece that holds it matters.

An aim is handed down the graph, and each operation whose other arguments are known turns it into an aim for
the unknown one. No number here has a unit, so the draws follow the data into any units.
"""

from typing import Any

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.aims import INVERSES, LOGARITHMS, Aim, argument_aim, exponent_aim
from thalweg.fitting.search.batch import Values, ranked
from thalweg.fitting.search.clues import Clues
from thalweg.fitting.search.dice import Dice
from thalweg.fitting.search.outline import Outline
from thalweg.formula.graph.nodes import Node
from thalweg.formula.graph.primitives import ELEMENTWISE

_COMPARISONS = frozenset({"less", "less_equal", "equal", "not_equal", "maximum", "minimum", "extreme"})
_SUMS = frozenset({"add", "subtract", "hypot", "atan2", "logaddexp", "remainder"}) | _COMPARISONS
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
            self._visit(surface.source.result, Aim(surface.observed[None]))
            if len(self._unknown) == before and guess:
                self._assign(np.array(left[:1]), self._dice.magnitude(0.03, 30) * self._dice.sign(0.8))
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

    def _fitted(self, value: Array, width: int) -> Array:
        return value if value.shape[1] in (1, width) else self._dice.entry(value)

    def _visit(self, node: Node, aim: Aim | None) -> None:
        if not self._is_open(node) or (aim is None and node in self._seen):
            return
        if node in self._outline.entries:
            if aim:
                self._assign(self._outline.entries[node], aim.value)
            return
        name, args = self._outline.parts(node)
        if aim:
            aim = aim._replace(value=self._fitted(aim.value, node.size))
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
                offset = None if inner.offset is None else self._fitted(inner.offset, rate.shape[1]) / rate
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
            guess, self._may_guess = self._may_guess, False
            for arg in self._shuffled(args):
                self._visit(arg, None)
            self._may_guess = guess
        if all(map(self._is_open, args)):
            if self._may_guess:
                # Nothing tells the factors apart, so one is taken to be about 1.
                first, second = sorted(self._shuffled(args), key=self._outline.is_pure_number)
                if aim and name == "divide" and first is args[1]:
                    aim = Aim(1 / aim.value)
                self._visit(first, aim)
                self._visit(second, None)
                self._may_guess = False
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
            aim = Aim(self._multiplier(aim, factor, known))
        else:
            offset = None if aim.offset is None else self._fitted(aim.offset, node.size) / factor
            kind = "level" if factor.shape[1] > 1 else aim.kind
            unit = aim.unit * self._fitted(factor, 1) ** -1.0
            aim = Aim(aim.value / factor, kind, offset, unit)
        self._visit(sought, Aim(1 / aim.value) if name == "divide" and sought is args[1] else aim)

    def _multiplier(self, aim: Aim, factor: Array, known: Node) -> Array:
        """The number by which a known column must be multiplied."""
        dice = self._dice
        if aim.kind == "angle":
            return aim.unit * self._turns(known) / np.ptp(factor, axis=1, keepdims=True)
        size = dice.small_entry(factor / aim.value)
        if aim.kind == "swing":
            change = np.copysign(dice.entry(factor) - dice.entry(factor), size) / dice.entry(aim.value)
            size = dice.either(0.35, np.where(change == 0, size, np.copysign(change, size)), size)
        return 1 / size

    def _turns(self, known: Node) -> Array:
        dice = self._dice
        peaks, chances, most = self._clues.turns(next(iter(self._outline.columns_under(known)), None))
        peak = peaks[np.minimum(np.searchsorted(chances.cumsum(), dice.uniform(0, 1)), len(peaks) - 1)]
        # The peak may be a harmonic, as of sin(w*t)**2, and the peaks of a short record are shifted.
        peak = dice.either(0.7, peak, peak / np.floor(dice.magnitude(2, 4))) + dice.uniform(-1, 1) ** 3
        most = min(most, np.pi * self._surface.rows)
        blind = dice.either(0.7, dice.magnitude(0.5, most), dice.uniform(0, most))
        return dice.either(0.55, peak, blind) * dice.sign(0.8)

    def _sum(self, node: Node, name: str, args: tuple[Node, ...], aim: Aim | None) -> None:
        signs = dict(zip(args, (1.0, -1.0 if name == "subtract" else 1.0), strict=True))
        if name not in ("add", "subtract") and name not in _COMPARISONS:
            aim = None
        if all(map(self._is_open, args)):
            guess, self._may_guess = self._may_guess, False
            first, second = sorted(self._shuffled(args), key=self._outline.has_rows, reverse=True)
            if aim and aim.kind != "level":
                self._visit(first, aim._replace(value=aim.value * signs[first]))
            self._visit(first, None)
            if self._is_open(first):
                self._visit(second, None)
            self._may_guess = guess
            if all(map(self._is_open, args)):
                for arg in (first, second) if guess else ():
                    if self._may_guess:
                        share = self._dice.magnitude(0.1, 1) * signs[arg]
                        self._visit(arg, aim and Aim(aim.value * share))
                return
        sought, known = args if self._is_open(args[0]) else args[::-1]
        if self._is_open(sought):
            term = self._flat(known, node) * signs[known]
            wanted = self._other_term(name, term, self._outline.has_rows(sought), aim)
            self._visit(sought, wanted._replace(value=wanted.value * signs[sought]))

    def _other_term(self, name: str, term: Array, has_rows: bool, aim: Aim | None) -> Aim:
        """What to add to a known term."""
        dice = self._dice
        if aim and aim.kind != "level" and has_rows:
            return aim
        if aim and aim.offset is not None and not has_rows:
            offset = self._fitted(aim.offset, term.shape[1])
            if aim.kind == "angle":
                return Aim(dice.either(0.5, offset, offset - dice.entry(term)))
            return Aim(dice.either(0.8, self._place(offset - term), self._beside(-term)))
        # A term that is taken away, or compared, is usually there to cancel the known one.
        cancels = name == "subtract" or name in _COMPARISONS
        alike = term * dice.magnitude(0.02, 50) * dice.sign(0.3 if name == "subtract" else 0.8)
        if term.shape[1] == 1 and cancels:
            alike = dice.either(0.5, alike, term * dice.uniform(0, 1) * (-1 if name == "subtract" else 1))
        elif term.shape[1] > 1 and not has_rows:
            opposite = term if name in _COMPARISONS else -term
            place = dice.either(
                0.9 if name in _COMPARISONS else 0.7, self._place(opposite), self._beside(opposite)
            )
            alike = dice.either(0.85 if cancels else 0.25, place, dice.small_entry(alike))
        if aim and name in ("add", "subtract"):
            exact = self._fitted(aim.value, term.shape[1]) if term.shape[1] > 1 else aim.value
            exact = exact - term if has_rows else dice.entry(exact - term)
            alike = dice.either(0.3, exact, alike)
        return Aim(alike)

    def _place(self, column: Array) -> Array:
        """A value near the column's at a row, which is often one that stands out."""
        dice, width = self._dice, column.shape[1]
        if width == self._surface.rows:
            row = np.searchsorted(self._clues.row_chances, dice.uniform(0, 1)).astype(float)
        else:
            row = dice.uniform(0, width)
        here = dice.at(column, row)
        gaps = np.abs(column - here)
        gap = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
        return here + np.where(np.isfinite(gap), gap, 0.0) * dice.uniform(-1, 1)

    def _beside(self, column: Array) -> Array:
        """A value beyond one end of the column."""
        low, high = column.min(axis=1, keepdims=True), column.max(axis=1, keepdims=True)
        distance = (high - low) * self._dice.magnitude(0.003, 5)
        return self._dice.either(0.5, low - distance, high + distance)

    def _shuffled(self, args: tuple[Node, ...]) -> tuple[Node, ...]:
        return args if self._dice.rng.random() < 0.5 else args[::-1]

    def _assign(self, entries: Any, values: Array) -> None:
        """One entry of a vector at a time, so that each has its own draw."""
        dice, terrain = self._dice, self._surface.terrain
        entry = next(int(e) for e in entries.ravel() if e in self._unknown)
        low, high = terrain.lower[entry], terrain.upper[entry]
        value = dice.entry(values)
        if np.isfinite(low) or np.isfinite(high):
            value = within_bounds(dice, value, low, high)
        self._points[:, entry] = value[:, 0]
        self._unknown.remove(entry)
        self._may_guess = False


def within_bounds(dice: Dice, value: Array, low: float, high: float) -> Array:
    """A value that is outside changes its sign if that helps. Two bounds also give draws of their own."""

    def inside(values: Array) -> Any:
        return (values >= low) & (values <= high)

    if np.isfinite(high - low):
        other = dice.uniform(low, high)
        if low * high > 0:
            other = dice.either(0.5, other, np.sign(low) * dice.magnitude(abs(low), abs(high)))
        value = dice.either(0.8, value, other)
    else:
        bound, inward = (low, 1.0) if np.isfinite(low) else (high, -1.0)
        other = bound + inward * np.abs(value - bound) * dice.magnitude(0.01, 3)
    return np.where(inside(value), value, np.where(inside(-value), -value, other)).clip(low, high)
