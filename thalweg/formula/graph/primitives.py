"""The operations that a graph is made of, and how each emitter writes them.

Every value is float64; a condition is 0 or 1. `chain`, `chain_divide` and `chain_matmul` are the products of
the chain rule, in which zero times anything is zero: what has no effect on f has none on its gradient, even
if it is infinite or NaN.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from thalweg.formula.graph.special.kernels import FOR_DERIVATIVES, FUNCTIONS, FromScipy

Function = Callable[..., Any]


class Primitive(NamedTuple):
    """An element-wise operation."""

    function: Function  # on arrays or numbers; an optional last argument takes the result
    scalar: str | None  # source for numbers, where that is quicker than calling `function`
    fused: str | None  # source inside a fused loop; None leaves the operation to NumPy
    cost: int = 1  # rough count of flops


def _store(result: Any, out: Any) -> Any:
    if out is None:
        return np.asarray(result, dtype=np.float64)[()]
    out[...] = result
    return out


def _condition(test: Function) -> Function:
    return lambda a, b, out=None: _store(test(a, b), out)


def _where(condition: Any, a: Any, b: Any, out: Any = None) -> Any:
    return _store(np.where(condition != 0, a, b), out)


def _finite_or_zero(a: Any, out: Any = None) -> Any:
    return _where(np.isfinite(a), a, 0.0, out)


def _zero_where_nan(result: Any, absorbing: Callable[[], Any]) -> Any:
    """Zero the NaN entries of `result` at which a factor was zero."""
    if not np.isnan(result.sum()):
        return result
    return _where(np.isnan(result) & absorbing(), 0.0, result, result if result.ndim else None)


def chain(a: Any, b: Any, out: Any = None) -> Any:
    return _zero_where_nan(np.multiply(a, b, out), lambda: (a == 0) | (b == 0))


def chain_divide(a: Any, b: Any, out: Any = None) -> Any:
    return _zero_where_nan(np.divide(a, b, out), lambda: (a == 0) | np.isinf(b))


def chain_dot(a: Any, b: Any) -> Any:
    result = np.dot(a, b)
    return chain(a, b).sum() if np.isnan(result) else result


def chain_matmul(a: Any, b: Any, out: Any = None) -> Any:
    result = np.matmul(a, b, out)
    if np.isnan(result.sum()):
        wild_a, wild_b = ~np.isfinite(a), ~np.isfinite(b)
        spoilt = (wild_a @ (b != 0)) | ((a != 0) @ wild_b)
        tame = (_finite_or_zero(a) if wild_a.any() else a) @ (_finite_or_zero(b) if wild_b.any() else b)
        np.copyto(result, tame, where=~spoilt)
    return result


def _infix(function: Function, symbol: str, cost: int = 1) -> Primitive:
    return Primitive(function, f"{{0}} {symbol} {{1}}", f"{{0}} {symbol} {{1}}", cost)


def _comparison(test: Function, symbol: str) -> Primitive:
    condition = f"{{0}} {symbol} {{1}}"
    return Primitive(_condition(test), f"ONE if {condition} else ZERO", f"select({condition}, 1.0, 0.0)")


def _maximum(a: Any, b: Any, out: Any = None) -> Any:
    return np.maximum(a, b, out=out)


def _minimum(a: Any, b: Any, out: Any = None) -> Any:
    return np.minimum(a, b, out=out)


_INLINED = "exp expm1 log log1p log10 log2 sin cos tan asin acos atan sinh cosh tanh"
_LEFT_TO_NUMPY = "asinh acosh atanh cbrt"
ELEMENTWISE: dict[str, Primitive] = {
    "add": _infix(np.add, "+"),
    "subtract": _infix(np.subtract, "-"),
    "multiply": _infix(np.multiply, "*"),
    "divide": _infix(np.divide, "/", 4),
    "chain": Primitive(chain, "{0} * {1} if {0} and {1} else ZERO", "chain({0}, {1})"),
    "chain_divide": Primitive(
        chain_divide, "{0} / {1} if {0} and abs({1}) != INF else ZERO", "chain_divide({0}, {1})", 4
    ),
    "negative": Primitive(np.negative, "-{0}", "-{0}"),
    "square": Primitive(np.square, "{0} * {0}", "{0} * {0}"),
    "abs": Primitive(np.abs, "abs({0})", "abs({0})"),
    "sqrt": Primitive(np.sqrt, None, "sqrt({0})", 6),
    "sign": Primitive(np.sign, None, "sign({0})"),
    "floor": Primitive(np.floor, None, "floor({0})"),
    "floor_divide": Primitive(np.floor_divide, None, None, 20),
    "remainder": Primitive(np.remainder, None, None, 20),
    "power": Primitive(np.power, None, "power({0}, {1})", 40),
    "maximum": Primitive(_maximum, "{0} if {0} >= {1} or {0} != {0} else {1}", "maximum({0}, {1})"),
    "minimum": Primitive(_minimum, "{0} if {0} <= {1} or {0} != {0} else {1}", "minimum({0}, {1})"),
    "where": Primitive(_where, "{1} if {0} else {2}", "select({0} != 0.0, {1}, {2})", 2),
    "finite_or_zero": Primitive(_finite_or_zero, None, None),
    "less": _comparison(np.less, "<"),
    "less_equal": _comparison(np.less_equal, "<="),
    "equal": _comparison(np.equal, "=="),
    "not_equal": _comparison(np.not_equal, "!="),
    "erf": Primitive(FromScipy("erf", 20), None, "erf({0})", 20),
    "atan2": Primitive(np.atan2, None, "atan2({0}, {1})", 20),
    "hypot": Primitive(np.hypot, None, "hypot({0}, {1})", 20),
    **{name: Primitive(getattr(np, name), None, f"{name}({{0}})", 20) for name in _INLINED.split()},
    **{name: Primitive(getattr(np, name), None, None, 20) for name in _LEFT_TO_NUMPY.split()},
    **{name: Primitive(f, None, None, f.cost) for name, f in (FUNCTIONS | FOR_DERIVATIVES).items()},
}

# What the chain rule's products are while nothing is infinite.
PLAIN = {"chain": "multiply", "chain_divide": "divide", "chain_dot": "dot", "chain_matmul": "matmul"}
REDUCTIONS: dict[str, np.ufunc] = {"sum": np.add, "prod": np.multiply, "max": np.maximum, "min": np.minimum}
# These share their argument's memory.
VIEWS = frozenset({"index", "reshape", "transpose", "broadcast"})
