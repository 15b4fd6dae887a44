"""The functions and operators of the language: their arguments, checks and meaning."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any

from thalweg.errors import unknown_name
from thalweg.formula.graph import composites, tails
from thalweg.formula.graph.nodes import Graph, Mistake, Node
from thalweg.formula.graph.scaling import Scaler
from thalweg.formula.text import remedies, special
from thalweg.formula.text.algebra import Algebra
from thalweg.formula.text.arguments import Several, Value, Word
from thalweg.formula.text.tables import Tables

Builder = Callable[..., Node | Several]

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "inf": math.inf}
_ALIASES = {
    **{"ln": "log", "absolute": "abs", "fabs": "abs", "pow": "power", "expit": "sigmoid"},
    **special.ALIASES,
    **{"asarray": "array", "flatten": "ravel", "mod": "remainder", "identity": "eye"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}
_ONE_ARGUMENT = "exp expm1 sqrt abs sign floor square sin cos tan asin acos atan"
_HYPERBOLIC = "sinh cosh tanh asinh acosh atanh"
_TWO_ARGUMENTS = "atan2 hypot maximum minimum remainder"
REDUCING = frozenset({"sum", "prod", "max", "min", "amax", "amin", "mean", "var", "std", "norm", "logsumexp"})
_ELEMENTWISE_METHODS = ("where", "clip", "power", "log", "log1p", "sigmoid", "logaddexp", "ceil", "array")
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "//": "floor_divide", "%": "remainder"}
_COMPARISONS = {"<": "less", "<=": "less_equal", "==": "equal", "!=": "not_equal"}


class Functions(Algebra, Tables):
    """All the functions: those that it inherits, and the reductions and element-wise ones."""

    def __init__(self, graph: Graph, scaler: Scaler) -> None:
        super().__init__(graph)
        self._scaler = scaler

    def call(self, name: str, args: Sequence[Value], keywords: dict[str, Value]) -> Node | Several:
        if "keepdims" in keywords and main_name(name) in REDUCING:
            return self._keeping_axes(name, args, keywords)
        self.bound(name, args, keywords)
        return _builders()[main_name(name)](self, *args, **keywords)

    def bound(self, name: str, args: Sequence[Any], keywords: dict[str, Any]) -> inspect.BoundArguments:
        """The arguments by their names. The first is this object."""
        builder = _builders().get(main_name(name))
        if name in remedies.FOR_FUNCTION:
            raise Mistake(f"unknown function {name!r}: {remedies.FOR_FUNCTION[name]}")
        if builder is None:
            raise Mistake(unknown_name("function", name, function_names()))
        signature = _signature(builder)
        try:
            return signature.bind(self, *args, **keywords)
        except TypeError:
            parameters = list(signature.parameters.values())[1:]
            usage = ", ".join(p.name if p.default is p.empty else f"[{p.name}]" for p in parameters)
            raise Mistake(f"wrong arguments for {name}: write {name}({usage})") from None

    def _keeping_axes(self, name: str, args: Sequence[Value], keywords: dict[str, Value]) -> Node:
        others = {key: value for key, value in keywords.items() if key != "keepdims"}
        result, given = self.call(name, args, others), self.bound(name, args, others).arguments
        assert isinstance(result, Node)
        if not self.whole(keywords["keepdims"], "keepdims") or len(given.get("values", ())) > 1:
            return result
        array = self.f_array(given["values"][0] if "values" in given else given["a"])
        axis = self.axis_of(array, given.get("axis"))
        return self.graph.reshape(
            result, tuple(1 if axis in (i, None) else m for i, m in enumerate(array.shape))
        )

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

    def _reduce(self, op: str, a: Node, axis: Value) -> Node:
        along = self.axis_of(a, axis)
        return composites.total(self.graph, a, along) if op == "sum" else self.graph.reduce(op, a, along)

    def _extreme(self, op: str, values: tuple[Value, ...], axis: Value) -> Node:
        if not values or (len(values) > 1 and axis is not None):
            raise Mistake(f"wrong arguments for {op}: write {op}(a), {op}(a, axis=0) or {op}(a, b)")
        if len(values) == 1:
            return self._reduce(op, self.filled(values[0], op), axis)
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
        array = self.filled(a, "mean")
        total = self._reduce("sum", array, axis)
        return self.graph.apply("divide", total, array.size // total.size)

    def f_var(self, a: Value, axis: Value = None, *, ddof: Value = None) -> Node:
        graph, array = self.graph, self.filled(a, "var")
        mean = composites.restore_axis(graph, self.f_mean(array, axis), array, self.axis_of(array, axis))
        total = self._reduce("sum", graph.apply("square", graph.apply("subtract", array, mean)), axis)
        return graph.apply(
            "divide", total, max(array.size // total.size - self.whole(ddof or graph.zero, "ddof"), 0)
        )

    def f_std(self, a: Value, axis: Value = None, *, ddof: Value = None) -> Node:
        return self.graph.apply("sqrt", self.f_var(self.filled(a, "std"), axis, ddof=ddof))

    def f_logsumexp(self, a: Value, axis: Value = None) -> Node:
        array = self.filled(a, "logsumexp")
        return composites.logsumexp(self.graph, array, self.axis_of(array, axis))

    def f_norm(self, a: Value, ord: Value = None, axis: Value = None) -> Node:
        graph, array = self.graph, self.f_array(a)
        ord = None if ord == Word("fro") else ord
        p = 2.0 if ord is None else self.known_number(self.f_array(ord), "the order of a norm")
        if ord is not None and axis is None and len(array.shape) > 1:
            raise Mistake("on a matrix, norm(A) is the Frobenius norm: give an order only with an axis")
        if not p > 0:
            raise Mistake(f"the order of a norm must be positive or inf, not {p:g}")
        if p == math.inf:
            return self._extreme("max", (graph.apply("abs", array),), axis)
        return self._scaler.norm(array, p, self.axis_of(array, axis))

    def f_cumsum(self, a: Value, axis: Value = None) -> Node:
        array = self.f_ravel(a) if axis is None else self.f_array(a)
        return self.graph.node("cumsum", (array,), array.shape, self.axis_of(array, axis) or 0)

    def f_diff(self, a: Value, n: Value = None, axis: Value = None) -> Node:
        array = self.sized(a, "diff")
        times = 1 if n is None else self.whole(n, "the order of a difference")
        if not 0 <= times <= 16:
            raise Mistake(f"the order of a difference must be from 0 to 16, not {times}")
        along = self.axis_of(array, axis)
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
        if base is None and (of_determinant := self.log_of_determinant(self.f_array(a))):
            return of_determinant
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


_signature = cache(inspect.signature)


def _unary(op: str) -> Builder:
    return lambda self, a: self.graph.apply(op, self.f_array(a))


def _binary(op: str) -> Builder:
    return lambda self, a, b: self.graph.apply(op, self.f_array(a), self.f_array(b))


@cache
def _builders() -> dict[str, Builder]:
    return {
        **{name[2:]: getattr(Functions, name) for name in dir(Functions) if name.startswith("f_")},
        **{op: _unary(op) for op in f"{_ONE_ARGUMENT} {_HYPERBOLIC}".split()},
        **{op: _binary(op) for op in _TWO_ARGUMENTS.split()},
        **special.BUILDERS,
    }


def main_name(name: str) -> str:
    return _ALIASES.get(name, name)


def is_elementwise(name: str) -> bool:
    """Whether the function broadcasts its arguments, and works on each entry alone."""
    main = main_name(name)
    return main in _ELEMENTWISE_METHODS or (main in _builders() and not hasattr(Functions, f"f_{main}"))


def function_names() -> list[str]:
    return [*_builders(), *_ALIASES]
