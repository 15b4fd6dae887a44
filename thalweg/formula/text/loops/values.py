"""Values that differ between the rounds of a loop, and how rounds divide into those of an inner loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from thalweg.aliases import Shape
from thalweg.formula.graph.nodes import Mistake, Node
from thalweg.formula.text.conditions import like, unmarked
from thalweg.formula.text.functions import Functions

# The reader's way with values that no loop changes: an instruction's kind, detail, arguments and offset.
Plain = Callable[[str, Any, list[Any], int], Any]


@dataclass(frozen=True)
class Division:
    """Each of `outer` rounds has its count of inner ones, `size` in all. None has more than `most`."""

    outer: int
    counts: Node  # a number, if all are equal
    most: int
    size: int

    @property
    def is_even(self) -> bool:
        return not self.counts.shape


@dataclass(frozen=True)
class Looped:
    """An array with a row for each round.

    With a `division`, a round's value has a length of its own, as x[:i] has. Its rows then lie end to end.
    """

    marked: Any  # the node, or a mark on it
    division: Division | None = None

    @property
    def node(self) -> Node:
        node: Node = unmarked(self.marked)
        return node

    @property
    def shape(self) -> Shape:
        """Of one row."""
        return self.node.shape[1:]


def shape_in_round(value: Any) -> Shape:
    """Of a row of a looped value, or of the whole of another."""
    shape: Shape = value.shape if isinstance(value, Looped) else unmarked(value).shape
    return shape


class Rounds:
    """Moves arrays between outer rounds and inner ones."""

    def __init__(self, functions: Functions) -> None:
        self.functions, self.graph = functions, functions.graph
        self._divisions: dict[Node, Division] = {}

    def even(self, outer: int, count: int) -> Division:
        return Division(outer, self.graph.number(count), count, outer * count)

    def divided(self, counts: Node, role: str) -> Division:
        if not counts.size:
            return self.even(0, 0)
        if counts not in self._divisions:
            least, most, total = map(int, self.functions.span(counts, role))
            uneven = Division(counts.size, counts, most, total)
            self._divisions[counts] = self.even(counts.size, most) if least == most else uneven
        return self._divisions[counts]

    def joined(self, outer: Division, inner: Division) -> Division:
        """Two divisions, one after the other, as one."""
        if inner.is_even and outer.is_even:
            return self.even(outer.outer, outer.most * inner.most)
        counts = self.totals(self.graph.broadcast(inner.counts, (inner.outer,)), outer)
        return self.divided(counts, "the length of a loop")

    def check_alike(self, a: Division, b: Division) -> None:
        gaps = self.graph.apply("not_equal", a.counts, b.counts)
        if a != b and (a.size != b.size or (gaps.shape and self.functions.span(gaps, "a length").most)):
            raise Mistake("shapes differ in some rounds of the loop: slice them to one length")

    def owners(self, division: Division) -> Node:
        """For each inner round, the place of its outer one."""
        if division.is_even:
            return self.repeated(self.graph.arange(range(division.outer)), division)
        owners = self.graph.node("repeats", (division.counts,), (division.size,))
        self.functions.known_bounds[owners] = 0, division.outer - 1
        return owners

    def _positions(self, division: Division) -> Node:
        return self.graph.node("integers", (self.owners(division),), (division.size,), division.outer)

    def repeated(self, a: Node, division: Division) -> Node:
        """Each row, once for each of its inner rounds."""
        graph, rest = self.graph, a.shape[1:]
        if not division.is_even:
            return graph.node("take", (a, self._positions(division)), (division.size, *rest), 0)
        return self._spread(graph.reshape(a, (division.outer, 1, *rest)), division, rest)

    def tiled(self, a: Node, division: Division) -> Node:
        """All the rows, once for each outer round."""
        return a if division.outer == 1 else self._spread(a, division, a.shape[1:])

    def _spread(self, a: Node, division: Division, rest: Shape) -> Node:
        spread = self.graph.broadcast(a, (division.outer, division.most, *rest))
        return self.graph.reshape(spread, (division.size, *rest))

    def inwards(self, value: Looped, division: Division) -> Looped:
        if value.division:
            raise Mistake("an array whose length changes from round to round cannot enter an inner loop")
        return Looped(like(self.repeated(value.node, division), [value.marked]))

    def _starts(self, division: Division) -> Node:
        counts = division.counts
        return self.graph.apply("subtract", self.graph.node("cumsum", (counts,), counts.shape, 0), counts)

    def counted(self, starts: Node, step: int, division: Division) -> Node:
        """In each outer round, its start and the steps from there."""
        graph, apply = self.graph, self.graph.apply
        if division.is_even:
            steps = graph.arange(range(0, step * division.most, step))
            grid = apply("add", graph.reshape(starts, (division.outer, 1)), steps)
            return graph.reshape(grid, (division.size,))
        origins = apply("subtract", starts, apply("multiply", step, self._starts(division)))
        return apply(
            "add", self.repeated(origins, division), graph.arange(range(0, step * division.size, step))
        )

    def totals(self, a: Node, division: Division) -> Node:
        """For each outer round, the sum of its rows."""
        if division.is_even:
            return self.graph.reduce("sum", self.padded(a, division, 0), 1)
        return self.graph.node("add_at", (a, self._positions(division)), (division.outer, *a.shape[1:]), 0)

    def padded(self, a: Node, division: Division, filler: float) -> Node:
        """With one axis for the outer rounds and one for the inner. Short rounds are filled up."""
        graph, apply, rest = self.graph, self.graph.apply, a.shape[1:]
        shape = (division.outer, division.most)
        if division.is_even:
            return graph.reshape(a, shape + rest)
        steps = graph.arange(range(division.most))
        starts, counts = (
            graph.reshape(v, (division.outer, 1)) for v in (self._starts(division), division.counts)
        )
        places = apply("where", apply("less", steps, counts), apply("add", starts, steps), division.size)
        table = self.functions.f_concatenate((a, graph.broadcast(graph.number(filler), (1, *rest))))
        return graph.node(
            "take", (table, graph.node("integers", (places,), shape, division.size + 1)), shape + rest, 0
        )

    def gathered(self, marked: Any, division: Division) -> Looped:
        """The rows of the inner rounds, as one array for each outer round."""
        if division.is_even:
            return Looped(like(self.padded(unmarked(marked), division, 0), [marked]))
        return Looped(marked, division)

    def scattered(self, value: Looped) -> tuple[Any, Division]:
        """The reverse of `gathered`."""
        if value.division:
            return value.marked, value.division
        division = self.even(*value.node.shape[:2])
        return like(
            self.graph.reshape(value.node, (division.size, *value.shape[1:])), [value.marked]
        ), division
