"""The functions and operators of the language: their arguments, checks and meaning."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Literal

from thalweg.aliases import Shape
from thalweg.errors import unknown_name
from thalweg.formula.graph import composites, tails
from thalweg.formula.graph.nodes import Graph, Key, Mistake, Node, describe
from thalweg.formula.graph.scaling import Scaler
from thalweg.formula.text import remedies, special
from thalweg.formula.text.indexing import Indexer

# What an argument can be: an array, a list in brackets, or None.
Value = Node | tuple["Value", ...] | None
Builder = Callable[..., Node]

MAX_AXES = 4
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "inf": math.inf}
_ALIASES = {
    **{"ln": "log", "absolute": "abs", "fabs": "abs", "pow": "power", "expit": "sigmoid"},
    **special.ALIASES,
    **{"asarray": "array", "flatten": "ravel", "mod": "remainder"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}
_ONE_ARGUMENT = "exp expm1 sqrt abs sign floor square sin cos tan asin acos atan"
_HYPERBOLIC = "sinh cosh tanh asinh acosh atanh"
_TWO_ARGUMENTS = "atan2 hypot maximum minimum remainder"
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "//": "floor_divide", "%": "remainder"}
_COMPARISONS = {"<": "less", "<=": "less_equal", "==": "equal", "!=": "not_equal"}


class Functions(Indexer):
    """Every method named `f_name` is the function `name` of the language, with the same arguments."""

    def __init__(self, graph: Graph, scaler: Scaler) -> None:
        super().__init__(graph)
        self._scaler = scaler

    def call(self, name: str, args: Sequence[Value], keywords: dict[str, Value]) -> Node:
        builder = _builders().get(main_name(name))
        if name in remedies.FOR_FUNCTION:
            raise Mistake(f"unknown function {name!r}: {remedies.FOR_FUNCTION[name]}")
        if builder is None:
            raise Mistake(unknown_name("function", name, function_names()))
        signature = _signature(builder)
        try:
            signature.bind(self, *args, **keywords)
        except TypeError:
            parameters = list(signature.parameters.values())[1:]
            usage = ", ".join(p.name if p.default is p.empty else f"[{p.name}]" for p in parameters)
            raise Mistake(f"wrong arguments for {name}: write {name}({usage})") from None
        return builder(self, *args, **keywords)

    def operator(self, symbol: str, a: Node, b: Node) -> Node:
        graph = self.graph
        if safer := tails.operation(graph, symbol, a, b):
            return safer
        if symbol in _ARITHMETIC:
            return graph.apply(_ARITHMETIC[symbol], a, b)
        if symbol in _COMPARISONS:
            return graph.apply(_COMPARISONS[symbol], a, b)
        if symbol in (">", ">="):
            return graph.apply(_COMPARISONS[symbol.replace(">", "<")], b, a)
        if symbol == "**":
            return self._scaler.power(a, b)
        if symbol == "/":
            return composites.divide(graph, a, b)
        if symbol == "@":
            return self.f_matmul(a, b)
        a, b = (graph.apply("not_equal", side, 0) for side in (a, b))
        return graph.apply("less", 0, graph.apply("multiply" if symbol in ("&", "and") else "add", a, b))

    def f_array(self, a: Value) -> Node:
        if isinstance(a, Node):
            return a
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

    def _whole(self, value: Value, role: str) -> int:
        return self.whole_number(self.f_array(value), role)

    def _axis(self, a: Node, axis: Value) -> int | None:
        if axis is None:
            return None
        chosen, rank = self._whole(axis, "axis"), len(a.shape)
        if not -rank <= chosen < rank:
            raise Mistake(f"{describe(a.shape)} has no axis {chosen}: axes are counted from 0")
        return chosen % rank

    def _shape(self, lengths: Value) -> Shape:
        return tuple(
            self._whole(m, "a length") for m in (lengths if isinstance(lengths, tuple) else [lengths])
        )

    def _sized(self, a: Value, name: str) -> Node:
        array = self.f_array(a)
        if not array.shape:
            raise Mistake(f"{name} needs a vector or a matrix, but this is a single number")
        return array

    def _filled(self, a: Value, name: str) -> Node:
        array = self.f_array(a)
        if not array.size:
            raise Mistake(f"{name} needs at least one entry, but this is empty: check its slices")
        return array

    def _reduce(self, op: str, a: Node, axis: Value) -> Node:
        along = self._axis(a, axis)
        return composites.total(self.graph, a, along) if op == "sum" else self.graph.reduce(op, a, along)

    def _extreme(self, op: str, values: tuple[Value, ...], axis: Value) -> Node:
        if not values or (len(values) > 1 and axis is not None):
            raise Mistake(f"wrong arguments for {op}: write {op}(a), {op}(a, axis=0) or {op}(a, b)")
        if len(values) == 1:
            return self._reduce(op, self._filled(values[0], op), axis)
        result = reduce(partial(self.graph.apply, f"{op}imum"), arrays := [*map(self.f_array, values)])
        return self.graph.define(result, "extreme", *arrays) if len(arrays) > 2 else result

    def f_sum(self, a: Value, axis: Value = None) -> Node:
        return self._reduce("sum", self.f_array(a), axis)

    def f_prod(self, a: Value, axis: Value = None) -> Node:
        return self._reduce("prod", self.f_array(a), axis)

    def f_max(self, *values: Value, axis: Value = None) -> Node:
        return self._extreme("max", values, axis)

    def f_min(self, *values: Value, axis: Value = None) -> Node:
        return self._extreme("min", values, axis)

    def f_amax(self, a: Value, axis: Value = None) -> Node:
        return self._extreme("max", (a,), axis)

    def f_amin(self, a: Value, axis: Value = None) -> Node:
        return self._extreme("min", (a,), axis)

    def f_mean(self, a: Value, axis: Value = None) -> Node:
        array = self._filled(a, "mean")
        total = self._reduce("sum", array, axis)
        return self.graph.apply("divide", total, array.size // total.size)

    def f_logsumexp(self, a: Value, axis: Value = None) -> Node:
        array = self._filled(a, "logsumexp")
        return composites.logsumexp(self.graph, array, self._axis(array, axis))

    def f_norm(self, a: Value, ord: Value = None, axis: Value = None) -> Node:
        graph, array = self.graph, self.f_array(a)
        p = 2.0 if ord is None else self.known_number(self.f_array(ord), "the order of a norm")
        if ord is not None and axis is None and len(array.shape) > 1:
            raise Mistake("on a matrix, norm(A) is the Frobenius norm: give an order only with an axis")
        if not p > 0:
            raise Mistake(f"the order of a norm must be positive or inf, not {p:g}")
        if p == math.inf:
            return self._extreme("max", (graph.apply("abs", array),), axis)
        return self._scaler.norm(array, p, self._axis(array, axis))

    def f_matmul(self, a: Value, b: Value) -> Node:
        left, right = self.f_array(a), self.f_array(b)
        both = f"{describe(left.shape)} by {describe(right.shape)}"
        if not all(1 <= len(side.shape) <= 2 for side in (left, right)):
            raise Mistake(f"@ takes vectors and matrices, and cannot multiply {both}: use *")
        if left.shape[-1] != right.shape[0]:
            raise Mistake(f"shapes differ: cannot multiply {both}; match the inner lengths, perhaps with .T")
        shape = left.shape[:-1] + right.shape[1:]
        return self.graph.node("matmul" if shape else "dot", (left, right), shape)

    def f_dot(self, a: Value, b: Value) -> Node:
        left, right = self.f_array(a), self.f_array(b)
        return self.f_matmul(left, right) if left.shape and right.shape else self.operator("*", left, right)

    def f_outer(self, a: Value, b: Value) -> Node:
        column = self.f_array(a)
        return self.operator("*", self.graph.reshape(column, (column.size, 1)), self.f_ravel(b))

    def f_cumsum(self, a: Value, axis: Value = None) -> Node:
        array = self.f_ravel(a) if axis is None else self.f_array(a)
        return self.graph.node("cumsum", (array,), array.shape, self._axis(array, axis) or 0)

    def f_diff(self, a: Value, n: Value = None, axis: Value = None) -> Node:
        array = self._sized(a, "diff")
        times = 1 if n is None else self._whole(n, "the order of a difference")
        if not 0 <= times <= 16:
            raise Mistake(f"the order of a difference must be from 0 to 16, not {times}")
        along = self._axis(array, axis)
        along = len(array.shape) - 1 if along is None else along
        for _ in range(times):
            run = range(array.shape[along])
            array = self.operator("-", *(self.graph.along(array, along, r) for r in (run[1:], run[:-1])))
        return array

    def f_where(self, condition: Value, a: Value, b: Value) -> Node:
        return self.graph.apply("where", *map(self.f_array, (condition, a, b)))

    def f_clip(self, a: Value, lower: Value, upper: Value) -> Node:
        array = self.f_array(a) if lower is None else self.f_max(a, lower)
        return array if upper is None else self.f_min(array, upper)

    def f_power(self, a: Value, b: Value) -> Node:
        return self.operator("**", self.f_array(a), self.f_array(b))

    def f_log(self, a: Value, base: Value = None) -> Node:
        array = self.f_array(a)
        natural = tails.log(self.graph, array, self._scaler.log) or self._scaler.log(array)
        return natural if base is None else self.operator("/", natural, self.f_log(base))

    def f_log1p(self, a: Value) -> Node:
        array = self.f_array(a)
        other_tail = tails.one_plus(self.graph, array)
        return self.f_log(other_tail) if other_tail else composites.log1p(self.graph, array)

    def f_sigmoid(self, a: Value) -> Node:
        return composites.sigmoid(self.graph, self.f_array(a))

    def f_logaddexp(self, a: Value, b: Value) -> Node:
        return composites.logaddexp(self.graph, self.f_array(a), self.f_array(b))

    def f_ceil(self, a: Value) -> Node:
        apply = self.graph.apply
        return apply("negative", apply("floor", apply("negative", self.f_array(a))))

    def f_len(self, a: Value) -> Node:
        return self.graph.number(self._sized(a, "len").shape[0])

    def f_arange(self, start: Value, stop: Value = None, step: Value = None) -> Node:
        graph = self.graph
        given = (graph.zero, start) if stop is None else (start, stop)
        first, end, spacing = (
            self.known_number(self.f_array(v), "an argument of arange") for v in (*given, step or graph.one)
        )
        if not spacing or not all(abs(v) <= 2**53 for v in (first, end, spacing, (end - first) / spacing)):
            raise Mistake("arange needs finite numbers below 2**53, and a step that is not 0")
        count = max(0, math.ceil((end - first) / spacing))
        if first.is_integer() and spacing.is_integer():
            return graph.arange(range(int(first), int(first) + count * int(spacing), int(spacing)))
        return graph.apply("add", first, graph.apply("multiply", spacing, graph.arange(range(count))))

    def f_linspace(self, start: Value, stop: Value, num: Value) -> Node:
        count = self._whole(num, "the count of points")
        if count < 0:
            raise Mistake(f"the count of points cannot be negative, but this is {count}")
        share = self.graph.apply("divide", self.graph.arange(range(count)), max(count - 1, 1))
        first, last = self.f_array(start), self.f_array(stop)
        if first.shape or last.shape:
            raise Mistake("the ends of linspace must be single numbers")
        return self.operator("+", first, self.operator("*", self.operator("-", last, first), share))

    def _full(self, value: Node, shape: Value) -> Node:
        lengths = self._shape(shape)
        if min(lengths) < 0:
            raise Mistake(f"a length cannot be negative, but this is {min(lengths)}")
        return self.graph.broadcast(value, lengths)

    def f_zeros(self, shape: Value) -> Node:
        return self._full(self.graph.zero, shape)

    def f_ones(self, shape: Value) -> Node:
        return self._full(self.graph.one, shape)

    def f_transpose(self, a: Value) -> Node:
        return self.graph.transpose(self.f_array(a))

    def f_ravel(self, a: Value) -> Node:
        array = self.f_array(a)
        return self.graph.reshape(array, (array.size,))

    def f_reshape(self, a: Value, shape: Value, *more: Value) -> Node:
        array, asked = self.f_array(a), self._shape((shape, *more) if more else shape)
        if len(asked) > MAX_AXES:
            raise Mistake(f"an array may have at most {MAX_AXES} axes")
        rest = math.prod(m for m in asked if m != -1)
        lengths = tuple(array.size // max(rest, 1) if m == -1 else m for m in asked)
        if asked.count(-1) > 1 or min(lengths) < 0 or math.prod(lengths) != array.size:
            raise Mistake(f"cannot reshape {describe(array.shape)} to {asked}: the sizes must agree")
        return self.graph.reshape(array, lengths)

    def f_concatenate(self, arrays: Value, axis: Value | Literal[0] = 0) -> Node:
        if not isinstance(arrays, tuple):
            raise Mistake("concatenate takes its parts in brackets: concatenate([a, b])")
        pieces = [p if p.shape and axis is not None else self.f_ravel(p) for p in map(self.f_array, arrays)]
        first, along = pieces[0].shape, self._axis(pieces[0], axis or None) or 0
        before, after = first[:along], first[along + 1 :]
        parts: list[tuple[Key, Node]] = []
        end = 0
        for piece in pieces:
            shape = piece.shape
            if len(shape) != len(first) or (shape[:along], shape[along + 1 :]) != (before, after):
                raise Mistake(f"shapes differ: cannot join {describe(first)} and {describe(shape)}")
            run = range(end, end + shape[along])
            parts.append(((*map(range, before), run, *map(range, after)), piece))
            end = run.stop
        return self.graph.assemble((*before, end, *after), parts)

    def f_roll(self, a: Value, shift: Value) -> Node:
        flat = self.f_ravel(self._filled(a, "roll"))
        run, cut = range(flat.size), -self._whole(shift, "the shift") % flat.size
        rolled = self.f_concatenate(tuple(self.graph.along(flat, 0, r) for r in (run[cut:], run[:cut])))
        return self.graph.reshape(rolled, self.f_array(a).shape)


_signature = cache(inspect.signature)


def _unary(op: str) -> Builder:
    return lambda self, a: self.graph.apply(op, self.f_array(a))


def _binary(op: str) -> Builder:
    return lambda self, a, b: self.graph.apply(op, self.f_array(a), self.f_array(b))


@cache
def _builders() -> dict[str, Builder]:
    return {
        **{name[2:]: method for name, method in vars(Functions).items() if name.startswith("f_")},
        **{op: _unary(op) for op in f"{_ONE_ARGUMENT} {_HYPERBOLIC}".split()},
        **{op: _binary(op) for op in _TWO_ARGUMENTS.split()},
        **special.BUILDERS,
    }


def main_name(name: str) -> str:
    return _ALIASES.get(name, name)


def function_names() -> list[str]:
    return [*_builders(), *_ALIASES]
