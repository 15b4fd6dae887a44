"""What the arguments of a function can be, and the checks that many functions share."""

from dataclasses import dataclass

from thalweg.aliases import Shape
from thalweg.formula.graph.nodes import Key, Mistake, Node, describe
from thalweg.formula.text.indexing import Indexer

MAX_AXES = 4


@dataclass(frozen=True)
class Word:
    """An option in quotes, such as 'edge'."""

    text: str


@dataclass(frozen=True)
class Several:
    """The results of a function that has more than one. `usage` shows how to take them apart."""

    parts: tuple[Node, ...]
    usage: str
    names: tuple[str, ...] = ()


# An array, a list in brackets, an option, the results of another function, or None.
Value = Node | tuple["Value", ...] | Word | Several | None


class Arguments(Indexer):
    """A method named `f_name`, here or in a subclass, is the function `name`, with the same arguments."""

    def f_array(self, a: Value) -> Node:
        if isinstance(a, Node):
            return a
        if isinstance(a, Several):
            raise Mistake(f"this is {len(a.parts)} results, not an array: write {a.usage}")
        if isinstance(a, Word):
            raise Mistake(f"a number or an array is needed here, not the text {a.text!r}")
        if not isinstance(a, tuple):
            raise Mistake("None can only stand in an index, as in x[:, None], or for an axis")
        rows = [self.f_array(row) for row in a]
        for row in rows:
            if row.shape != rows[0].shape:
                raise Mistake(f"a list's entries differ: {describe(rows[0].shape)} and {describe(row.shape)}")
        if all(row.op == "number" for row in rows):
            return self.graph.data([row.detail for row in rows])
        parts: list[tuple[Key, Node]] = [((i, *map(range, row.shape)), row) for i, row in enumerate(rows)]
        return self.graph.assemble((len(rows), *rows[0].shape), parts)

    def whole(self, value: Value, role: str) -> int:
        return self.whole_number(self.f_array(value), role)

    def axis_of(self, a: Node, axis: Value) -> int | None:
        if axis is None:
            return None
        chosen, rank = self.whole(axis, "axis"), len(a.shape)
        if not -rank <= chosen < rank:
            raise Mistake(f"{describe(a.shape)} has no axis {chosen}: axes are counted from 0")
        return chosen % rank

    def shape_of(self, lengths: Value) -> Shape:
        return tuple(
            self.whole(m, "a length") for m in (lengths if isinstance(lengths, tuple) else [lengths])
        )

    def sized(self, a: Value, name: str) -> Node:
        array = self.f_array(a)
        if not array.shape:
            raise Mistake(f"{name} needs a vector or a matrix, but this is a single number")
        return array

    def filled(self, a: Value, name: str) -> Node:
        array = self.f_array(a)
        if not array.size:
            raise Mistake(f"{name} needs at least one entry, but this is empty: check its slices")
        return array

    def option(self, value: Value, role: str, *choices: str) -> str:
        """One of the choices. The first is the default."""
        if value is None:
            return choices[0]
        if not (isinstance(value, Word) and value.text in choices):
            raise Mistake(f"{role} must be one of {', '.join(map(repr, choices))}")
        return value.text

    def length(self, value: Value) -> int:
        length = self.whole(value, "a length")
        if length < 0:
            raise Mistake(f"a length cannot be negative, but this is {length}")
        return length
