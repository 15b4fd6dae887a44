"""Ranges and subscripts inside a loop."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from thalweg.formula.graph.nodes import Mistake, Node, describe
from thalweg.formula.text.conditions import Condition, Positions, like, unmarked
from thalweg.formula.text.loops.values import Division, Looped, Plain, Rounds, shape_in_round

_ALL = slice(None)
_TWO_STEPS = (
    "inside a loop, a list or a moving slice must be the first index that keeps an axis: use two steps"
)


@dataclass(frozen=True)
class MovingSlice:
    """A slice whose ends change from round to round."""

    start: Any
    stop: Any
    step: Any


class Picker(Rounds):
    def run(self, start: Any, stop: Any, step: Any) -> Node | Looped:
        """Python's range."""
        functions, graph, role = self.functions, self.graph, "the ends of a range"
        stride = self._stride(step)
        if not isinstance(start, Looped) and not isinstance(stop, Looped):
            first, end = (functions.whole(unmarked(v), "an end of a range") for v in (start, stop))
            return graph.arange(range(first, end, stride))
        ends = [self._end(v, role) for v in (start, stop)]
        values, division = self._between(*ends, stride=stride)
        if division.size:
            begin, finish = (functions.span(graph.broadcast(v, (division.outer,)), role) for v in ends)
            low, high = (begin.least, finish.most - 1) if stride > 0 else (finish.least + 1, begin.most)
            functions.known_bounds[values] = int(low), int(high)
        return self.gathered(values, division)

    def _stride(self, step: Any) -> int:
        if isinstance(step, Looped):
            raise Mistake("a step must be the same in every round of the loop")
        if not (stride := 1 if step is None else self.functions.whole(unmarked(step), "a step")):
            raise Mistake("a step cannot be 0")
        return stride

    def _end(self, value: Any, role: str) -> Node:
        if not isinstance(value, Looped):
            return self.graph.number(self.functions.whole(unmarked(value), role))
        if value.shape or value.division:
            raise Mistake(f"{role} must be single numbers")
        if value.node.size:
            self.functions.span(value.node, role)
        return value.node

    def _between(self, start: Node, stop: Node, *, stride: int) -> tuple[Node, Division]:
        apply = self.graph.apply
        short = apply("floor", apply("divide", apply("subtract", start, stop), stride))
        division = self.divided(apply("maximum", apply("negative", short), 0), "the length of a range")
        return self.counted(self.graph.broadcast(start, (division.outer,)), stride, division), division

    def _sliced(self, item: MovingSlice, length: int) -> tuple[Node, Division]:
        apply, stride = self.graph.apply, self._stride(item.step)
        low, high = (0, length) if stride > 0 else (-1, length - 1)

        def place(value: Any, default: int) -> Node:
            if value is None:
                return self.graph.number(default)
            end = self._end(value, "the ends of a slice")
            wrapped = apply("add", end, apply("multiply", length, apply("less", end, 0)))
            return apply("minimum", apply("maximum", wrapped, low), high)

        first, last = (low, high) if stride > 0 else (high, low)
        positions, division = self._between(place(item.start, first), place(item.stop, last), stride=stride)
        self.functions.known_bounds[positions] = 0, length - 1
        return positions, division

    def _listed(self, item: Looped | MovingSlice, length: int) -> tuple[Node, Division]:
        """The positions that a moving slice, a list or a condition picks, for all rounds end to end."""
        if isinstance(item, MovingSlice):
            return self._sliced(item, length)
        if len(item.shape) != (not item.division):
            raise Mistake("inside a loop, a list of indices must be a vector")
        if not isinstance(item.marked, Condition):
            positions, division = self.scattered(item)
            return unmarked(positions), division
        if item.shape != (length,):
            raise Mistake(f"this condition must have an entry for each of the {length} that it selects from")
        graph = self.graph
        holds = graph.apply("not_equal", item.node, 0)
        division = self.divided(graph.reduce("sum", holds, 1), "an index")
        return graph.apply("remainder", graph.node("nonzero", (holds,), (division.size,)), length), division

    def subscript(self, plain: Plain, a: Any, items: Sequence[Any], offset: int) -> Looped:
        """The indices that stay the same go first. Then each axis up to the last that moves gets a list."""
        moves = [isinstance(item, Looped | MovingSlice) for item in items]
        fixed = [_ALL if moving else item for item, moving in zip(items, moves, strict=True)]
        is_looped = isinstance(a, Looped)
        if is_looped and a.division:
            if any(moves) or items[0] != _ALL:
                raise Mistake(
                    "this array's length changes from round to round: index the whole array instead"
                )
            return Looped(plain("subscript", None, [a.marked, *items], offset), a.division)
        if is_looped and sum(item is not None for item in items) > len(a.shape):
            raise Mistake(f"there are too many indices for {describe(a.shape)}")
        rest = plain("subscript", None, [a.marked, _ALL, *fixed] if is_looped else [a, *fixed], offset)
        if not any(moves):
            return Looped(rest)
        ranks = [_axes_kept(item) for item in fixed]
        has_list = any(
            rank and not isinstance(item, slice | None) for item, rank in zip(fixed, ranks, strict=True)
        )
        if has_list and (
            ranks[: moves.index(True)].count(0) < moves.index(True) or sum(ranks) > sum(moves) + 1
        ):
            raise Mistake(_TWO_STEPS)
        moving = {is_looped + sum(ranks[:i]): item for i, item in enumerate(items) if moves[i]}
        if has_list and any(map(_is_list, moving.values())):
            raise Mistake(_TWO_STEPS)
        return self._picked(rest, moving, is_looped, offset)

    def _picked(self, marked: Any, moving: dict[int, Any], is_looped: bool, offset: int) -> Looped:
        graph, array = self.graph, unmarked(marked)
        kept = [axis for axis in range(is_looped, max(moving)) if axis not in moving]
        lists = [axis for axis, item in moving.items() if _is_list(item)]
        if len(lists) > 1 or (lists and kept and kept[0] < lists[0]):
            raise Mistake(_TWO_STEPS)
        indices = {axis: item.node for axis, item in moving.items() if axis not in lists}
        if is_looped:
            indices[0] = graph.arange(range(array.shape[0]))
        division = None
        if lists:
            positions, division = self._listed(moving[lists[0]], array.shape[lists[0]])
            indices = {axis: self.repeated(index, division) for axis, index in indices.items()}
            indices[lists[0]] = positions
        indices = {
            axis: graph.reshape(index, index.shape + (1,) * len(kept)) for axis, index in indices.items()
        }
        for later, axis in enumerate(reversed(kept)):
            length = array.shape[axis]
            indices[axis] = graph.reshape(graph.arange(range(length)), (length,) + (1,) * later)
        items = [Positions(indices[axis]) for axis in sorted(indices)]
        result = like(self.functions.subscript(array, items, offset), [marked])
        return self.gathered(result, division) if division else Looped(result)


def _is_list(item: Looped | MovingSlice) -> bool:
    return isinstance(item, MovingSlice) or bool(item.shape or item.division)


def _axes_kept(item: Any) -> int:
    return 1 if isinstance(item, slice | tuple | None) else len(shape_in_round(item))
