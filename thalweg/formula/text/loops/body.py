"""The instructions of a loop's body, each done for all rounds at once by the reader's own operations."""

import math
from typing import Any

from thalweg.aliases import Shape
from thalweg.formula.graph.nodes import Key, Mistake, Node, common_shape, describe
from thalweg.formula.text.conditions import like, unmarked
from thalweg.formula.text.functions import REDUCING, Functions, is_elementwise, main_name
from thalweg.formula.text.loops.picking import MovingSlice, Picker
from thalweg.formula.text.loops.values import Looped, Plain, shape_in_round

# What changes nothing, when it joins the entries of each reduction.
NEUTRAL = {"sum": 0.0, "mean": 0.0, "norm": 0.0, "prod": 1.0, "min": math.inf, "amin": math.inf}
NEUTRAL |= dict.fromkeys(("max", "amax", "logsumexp"), -math.inf)
_ALONG_AN_AXIS = REDUCING | {"cumsum", "diff", "roll"}


class Body(Picker):
    def __init__(self, functions: Functions, plain: Plain) -> None:
        super().__init__(functions)
        self._plain = plain
        self.offset = 0  # of the instruction in hand

    def execute(self, kind: str, detail: Any, args: list[Any]) -> Any:
        """An instruction of which some argument is looped."""
        match kind:
            case "operator" if detail == ("@",):
                return self._matmul(*map(self.array, args))
            case "operator" | "sign":
                return self.entrywise(kind, detail, args)
            case "slice":
                return MovingSlice(*(*args, None)[:3])
            case "subscript":
                return self.subscript(self._plain, self.array(args[0]), args[1:], self.offset)
            case "list" if detail == "[":
                return self._stacked([self.array(arg) for arg in args])
            case "attribute":
                return self._attribute(detail, args[0])
            case "call":
                return self._call(detail[0], detail[1], args)
        raise Mistake("a comma in ( ) is not arithmetic: write decimals as 0.5, and a vector as [1, 2]")

    def array(self, value: Any) -> Any:
        if isinstance(value, Looped):
            return value
        return like(self._plain("result", None, [value], self.offset), [value])

    def _plain_call(self, name: str, *args: Any, **keywords: Any) -> Any:
        return self._plain("call", (name, tuple(keywords)), [*args, *keywords.values()], self.offset)

    def _shaped(self, value: Looped, shape: Shape) -> Any:
        """With rows of this shape."""
        return like(self.graph.reshape(value.node, (value.node.shape[0], *shape)), [value.marked])

    def entrywise(self, kind: str, detail: Any, args: list[Any]) -> Looped:
        args = [arg if arg is None else self.array(arg) for arg in args]
        arrays = [arg for arg in args if arg is not None]
        rank = len(common_shape(map(shape_in_round, arrays)))
        uneven = [arg for arg in arrays if isinstance(arg, Looped) and arg.division]
        division = uneven[0].division if uneven else None
        for arg in uneven:
            assert division
            assert arg.division
            self.check_alike(division, arg.division)
            if len(arg.shape) != rank:
                raise Mistake(
                    "shapes differ: one array's length changes from round to round, and another's not"
                )

        def aligned(arg: Any) -> Any:
            if not isinstance(arg, Looped):
                return arg
            value = self.inwards(arg, division) if division and not arg.division else arg
            return self._shaped(value, (1,) * (rank - len(value.shape)) + value.shape)

        return Looped(self._plain(kind, detail, [*map(aligned, args)], self.offset), division)

    def _stacked(self, entries: list[Any]) -> Looped:
        graph, shape = self.graph, shape_in_round(entries[0])
        if any(shape_in_round(e) != shape or (isinstance(e, Looped) and e.division) for e in entries):
            raise Mistake("a list's entries differ in shape")
        rounds = next(e.node.shape[0] for e in entries if isinstance(e, Looped))
        marked = [e.marked if isinstance(e, Looped) else e for e in entries]
        parts: list[tuple[Key, Node]] = [
            ((range(rounds), i, *map(range, shape)), graph.broadcast(unmarked(entry), (rounds, *shape)))
            for i, entry in enumerate(marked)
        ]
        return Looped(like(graph.assemble((rounds, len(entries), *shape), parts), marked))

    def _attribute(self, name: str, a: Looped) -> Any:
        if name == "size":
            return self._count(a, math.prod(a.shape))
        if name == "T" and len(a.shape) + bool(a.division) < 2:
            return a
        if name == "shape" and a.shape and not a.division:
            return tuple(map(self.graph.number, a.shape))
        raise Mistake(
            f"inside a loop, this value has no .{name}: apply it to the whole array, before the loop"
        )

    def _count(self, a: Looped, in_row: int) -> Node | Looped:
        if a.division:
            return Looped(self.graph.apply("multiply", a.division.counts, in_row))
        return self.graph.number(in_row)

    def _call(self, name: str, keywords: tuple[str, ...], args: list[Any]) -> Any:
        main, count = main_name(name), len(args) - len(keywords)
        if is_elementwise(name) or (main in ("max", "min") and count > 1 and not keywords):
            return self.entrywise("call", (name, keywords), args)
        bound = self.functions.bound(name, args[:count], dict(zip(keywords, args[count:], strict=True)))
        others = dict(list(bound.arguments.items())[1:])
        a = others.pop(next(iter(others)))
        a = a[0] if main in ("max", "min") and count == 1 else a
        if main == "arange" and not keywords:
            return self.run(*(self.graph.zero, a, None) if count == 1 else (*args, None)[:3])
        if main in ("dot", "matmul", "outer", "solve"):
            return self._product(main, self.array(a), self.array(others["b"]))
        if isinstance(a, Looped) and not any(isinstance(value, Looped) for value in others.values()):
            if main in _ALONG_AN_AXIS:
                return self.along_axis(main, a, others)
            if main == "len" and (a.shape or a.division):
                return self._count(a, 1 if a.division else a.shape[0])
            if main == "interp":
                return Looped(self._plain_call(main, a.marked, **others), a.division)
        raise Mistake(f"{name} cannot take this value, which changes inside a loop: apply it before the loop")

    def along_axis(self, name: str, a: Looped, others: dict[str, Any]) -> Looped:
        graph, axis = self.graph, unmarked(others.get("axis"))
        if a.division:
            return self._of_uneven(name, a, others)
        if name == "diff" and axis is None:
            axis = graph.number(-1)
        if axis is not None:
            along = self.functions.axis_of(graph.broadcast(graph.zero, a.shape), axis) or 0
            return Looped(self._plain_call(name, a.marked, **others | {"axis": graph.number(along + 1)}))
        if name == "norm" and len(a.shape) > 1 and others.get("ord") is not None:
            raise Mistake("on a matrix, norm(A) is the Frobenius norm: give an order only with an axis")
        flat = self._shaped(a, (math.prod(a.shape),))
        result = Looped(self._plain_call(name, flat, **others | {"axis": graph.one}))
        return Looped(self._shaped(result, a.shape)) if name == "roll" else result

    def _of_uneven(self, name: str, a: Looped, others: dict[str, Any]) -> Looped:
        graph, division, axis = self.graph, a.division, unmarked(others.get("axis"))
        assert division
        if name not in NEUTRAL or (axis is not None and self.functions.whole(axis, "axis")):
            raise Mistake(
                f"{name} cannot work like this on an array whose length changes from round to round"
            )
        if name not in ("sum", "prod", "norm") and not self.functions.span(division.counts, "a length").least:
            raise Mistake(f"{name} needs at least one entry, but in some round of the loop this is empty")
        if name not in ("sum", "mean"):
            return self.along_axis(name, Looped(self.padded(a.node, division, NEUTRAL[name])), others)
        result = self.totals(a.node, division)
        if name == "mean":
            counts = graph.reshape(division.counts, (division.outer, *(1,) * len(a.shape)))
            result = graph.apply("divide", result, counts)
        return self.along_axis(name, Looped(result), {}) if axis is None and a.shape else Looped(result)

    def _product(self, name: str, a: Any, b: Any) -> Looped:
        ranks = [_rank(a), _rank(b)]
        if name == "solve":
            if isinstance(a, Looped) or b.division or ranks[1] != 1:
                raise Mistake("inside a loop, solve takes one matrix for all rounds, and a vector")
            return Looped(
                self.graph.transpose(self.functions.f_solve(unmarked(a), self.graph.transpose(b.node)))
            )
        if name == "outer":
            if ranks != [1, 1]:
                raise Mistake("inside a loop, outer takes two vectors")
            return self._times(self._indexed(a, slice(None), None), b)
        return self._times(a, b) if name == "dot" and not all(ranks) else self._matmul(a, b)

    def _times(self, a: Any, b: Any) -> Looped:
        return self.entrywise("operator", ("*",), [a, b])

    def _indexed(self, a: Any, *items: Any) -> Any:
        if isinstance(a, Looped):
            return self.subscript(self._plain, a, items, self.offset)
        return self._plain("subscript", None, [a, *items], self.offset)

    def _matmul(self, a: Any, b: Any) -> Looped:
        graph, functions, whole = self.graph, self.functions, slice(None)
        (left, right), ranks = map(shape_in_round, (a, b)), (_rank(a), _rank(b))
        if not all(1 <= rank <= 2 for rank in ranks):
            raise Mistake("@ takes vectors and matrices: use *")
        is_uneven = isinstance(b, Looped) and b.division is not None
        if left and right and not is_uneven and left[-1] != right[0]:
            raise Mistake(f"shapes differ: cannot multiply {describe(left)} by {describe(right)}")
        if not isinstance(b, Looped) and len(left) == 1:
            return Looped(functions.f_matmul(a.node, unmarked(b)), a.division)
        if not isinstance(a, Looped) and len(right) == 1 and not is_uneven:
            return Looped(functions.f_matmul(b.node, graph.transpose(unmarked(a))))
        if ranks[1] == 2:
            a = self._indexed(a, *[whole] * ranks[0], None)
        return self.along_axis("sum", self._times(a, b), {"axis": graph.number(ranks[0] - 1)})


def _rank(value: Any) -> int:
    """Of one round's value."""
    return len(shape_in_round(value)) + (isinstance(value, Looped) and value.division is not None)
