"""Random formulas, and a second implementation to check them: Python's own reading, on hyper-duals."""

import cmath
import math
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import strategies as st

from thalweg.formula import compile_objective
from thalweg.formula.derivatives import blocks, forward

BACKENDS = ("numpy", "fused")
# The entries in a block, and the memory past which columns are split. Small limits divide small formulas.
DIVISIONS = {
    "whole": (blocks.BLOCK_ENTRIES, forward.MOST_BYTES),
    "rows": (120, forward.MOST_BYTES),
    "columns": (60, 1),
}


@contextmanager
def divided(division):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_ENTRIES", DIVISIONS[division][0])
        patch.setattr(forward, "MOST_BYTES", DIVISIONS[division][1])
        yield


def value_and_gradient(text, x, backend="numpy", **data):
    x = np.array(x, dtype=float)
    arrays = {name: np.asarray(values) for name, values in data.items()}
    evaluate = compile_objective(text, {"x": x.shape}, arrays).evaluator(backend)
    g, before = np.full(x.size, np.nan), x.copy()
    with np.errstate(all="ignore"):
        evaluate(x + 0.25, g)  # whatever an earlier call leaves in the buffers must not matter
        f = evaluate(x, g)
    assert type(f) is float
    np.testing.assert_array_equal(x, before)
    return f, g


def _on_duals(method):
    return lambda a, b: NotImplemented if isinstance(b, np.ndarray) else method(a, lift(b))


class Dual:
    """A hyper-dual number: a value, its gradient, and the derivatives of both along one direction.

    Arrays of these are NumPy arrays of objects.
    """

    def __init__(self, value, slope=0.0, drift=0.0, bend=0.0):
        self.value, self.slope, self.drift, self.bend = float(value), slope, drift, bend

    def through(self, value, first, second):
        """A function of this number, from its value and derivatives here."""
        bend = first * self.bend + second * self.drift * self.slope
        return Dual(value, first * self.slope, first * self.drift, bend)

    __add__ = __radd__ = _on_duals(
        lambda a, b: Dual(a.value + b.value, a.slope + b.slope, a.drift + b.drift, a.bend + b.bend)
    )
    __sub__ = _on_duals(lambda a, b: a + -b)
    __rsub__ = _on_duals(lambda a, b: b + -a)
    __mul__ = __rmul__ = _on_duals(
        lambda a, b: Dual(
            a.value * b.value,
            a.slope * b.value + a.value * b.slope,
            a.drift * b.value + a.value * b.drift,
            a.bend * b.value + a.slope * b.drift + a.drift * b.slope + a.value * b.bend,
        )
    )
    __truediv__ = _on_duals(lambda a, b: a * b**-1)
    __rtruediv__ = _on_duals(lambda a, b: b * a**-1)
    __lt__ = _on_duals(lambda a, b: a.value < b.value)
    __gt__ = _on_duals(lambda a, b: a.value > b.value)
    __le__ = _on_duals(lambda a, b: a.value <= b.value)
    __ge__ = _on_duals(lambda a, b: a.value >= b.value)
    __rpow__ = _on_duals(lambda a, b: b**a)

    def __neg__(self):
        return self * -1

    @_on_duals
    def __pow__(self, other):
        if np.any(other.slope):
            return _exp(other * _log(self))
        v, k = self.value, other.value
        first = k * v ** (k - 1) if k else 0.0
        return self.through(v**k, first, k * (k - 1) * v ** (k - 2) if k not in (0, 1) else 0.0)


def lift(number):
    return number if isinstance(number, Dual) else Dual(number)


def _function(value, slope):
    """The second derivative is a complex step of the first."""

    def function(a):
        v = lift(a).value
        return lift(a).through(value(v), slope(complex(v)).real, slope(complex(v, 1e-40)).imag * 1e40)

    return np.frompyfunc(function, 1, 1)


def _atan2(a, b):
    a, b = lift(a), lift(b)
    angle = _atan(a / b) if abs(b.value) > abs(a.value) else -_atan(b / a)
    return Dual(math.atan2(a.value, b.value), angle.slope, angle.drift, angle.bend)


_exp, _log = _function(math.exp, cmath.exp), _function(math.log, lambda v: 1 / v)
_sqrt = _function(math.sqrt, lambda v: 0.5 / cmath.sqrt(v))
_atan = _function(math.atan, lambda v: cmath.cos(cmath.atan(v)) ** 2)
_NUMPY = "sum prod dot cumsum diff max min maximum minimum arange concatenate roll outer reshape"
_FUNCTIONS = {
    **{name: getattr(np, name) for name in _NUMPY.split()},
    "exp": _exp,
    "log": _log,
    "sqrt": _sqrt,
    "expm1": _function(math.expm1, cmath.exp),
    "log1p": _function(math.log1p, lambda v: 1 / (1 + v)),
    "log10": _function(math.log10, lambda v: math.log10(math.e) / v),
    "log2": _function(math.log2, lambda v: math.log2(math.e) / v),
    "abs": _function(abs, lambda v: np.sign(v.real)),
    "sin": _function(math.sin, cmath.cos),
    "cos": _function(math.cos, lambda v: -cmath.sin(v)),
    "tan": _function(math.tan, lambda v: cmath.cos(v) ** -2),
    "asin": _function(math.asin, lambda v: 1 / cmath.cos(cmath.asin(v))),
    "acos": _function(math.acos, lambda v: -1 / cmath.sin(cmath.acos(v))),
    "atan": _atan,
    "sinh": _function(math.sinh, cmath.cosh),
    "cosh": _function(math.cosh, cmath.sinh),
    "tanh": _function(math.tanh, lambda v: cmath.cosh(v) ** -2 if abs(v) < 300 else 0),
    "asinh": _function(math.asinh, lambda v: 1 / cmath.cosh(cmath.asinh(v))),
    "acosh": _function(math.acosh, lambda v: 1 / cmath.sinh(cmath.acosh(v))),
    "atanh": _function(math.atanh, lambda v: cmath.cosh(cmath.atanh(v)) ** 2),
    "erf": _function(math.erf, lambda v: 2 * cmath.exp(-v * v) / math.sqrt(math.pi)),
    "atan2": np.frompyfunc(_atan2, 2, 1),
    "where": np.frompyfunc(lambda condition, a, b: a if condition else b, 3, 1),
    "hypot": lambda a, b: _sqrt(a * a + b * b),
    "mean": lambda a, axis=None: np.sum(a, axis) / (np.size(a) if axis is None else a.shape[axis]),
    "norm": lambda a, axis=None: _sqrt(np.sum(a * a, axis)),
    "sigmoid": lambda a: 1 / (1 + _exp(-a)),
    "logaddexp": lambda a, b: _log(_exp(a) + _exp(b)),
    "logsumexp": lambda a, axis=None: _log(np.sum(_exp(a), axis)),
}


def _read(text, x, direction, data):
    duals = np.array([Dual(*parts) for parts in zip(x, np.eye(len(x)), direction, strict=True)])
    names = {**_FUNCTIONS, **data, "x": duals, "n": len(x)}
    *assignments, last = text.split("\n")
    exec("\n".join(assignments), names)
    return [lift(entry) for entry in np.ravel(eval(last, names))]


def jacobian_by_dual_numbers(text, x, **data):
    """The values and Jacobian of one of the tests' own formulas, flattened."""
    entries = _read(text, x, np.zeros(len(x)), data)
    return np.array([e.value for e in entries]), np.array([e.slope + np.zeros(len(x)) for e in entries])


def by_dual_numbers(text, x, **data):
    """The value and gradient of an objective."""
    (value,), (gradient,) = jacobian_by_dual_numbers(text, x, **data)
    return value, gradient


def hessian_times(text, x, direction, **data):
    """The Hessian of an objective, times the direction."""
    (result,) = _read(text, x, direction, data)
    return result.bend + np.zeros(len(x))


SIZE = 24
_random = np.random.default_rng(5)
POINT = _random.uniform(-1, 1, SIZE)
DATA = {
    "c": _random.uniform(-1, 1, SIZE),
    "A": _random.uniform(-1, 1, (SIZE, SIZE)) / 4,
    "picks": _random.integers(-SIZE, SIZE, SIZE),
}
# Each keeps its argument inside its domain and its result of moderate size.
UNARY = [
    *(f"{name}({{0}})" for name in ("sin", "cos", "atan", "tanh", "erf", "asinh", "abs", "-")),
    *(f"{name}(sin({{0}}))" for name in ("exp", "expm1", "sinh", "cosh", "tan", "sigmoid")),
    *(f"{name}(1.5 + ({{0}})**2)" for name in ("log", "log1p", "log10", "log2", "sqrt", "acosh")),
    *(f"{name}(sin({{0}})/2)" for name in ("asin", "acos", "atanh")),
    *(f"({{0}})**{k}" for k in (0, 1, 2, 3)),
    *(f"(1.5 + sin({{0}}))**{k}" for k in (-3, -1, -0.5, 1.5, 2.3, 5)),
    *("log(1 + exp(sin({0})))", "2**sin({0})", "3*({0})", "({0})/7", "(1 - ({0}))"),
]
BINARY = [
    *("({0} + {1})", "({0} - ({1}))", "({0})*({1})", "({0})/(2 + sin({1}))", "(2*({0})**2 + ({1})**2)"),
    *("(2 + sin({0}))**sin({1})", "atan2({0}, 2 + sin({1}))", "hypot({0}, 2 + sin({1}))"),
    *("maximum({0}, 0.0123 + {1})", "minimum({0}, 0.0123 + {1})", "logaddexp(sin({0}), cos({1}))"),
    "where({0} > 0.0123, {0}, {1})",
]


# The forms that the compiler simplifies or rewrites, and so may confuse when they meet.
REWRITTEN = [
    *("-{0}", "2*{0}", "{0}/3", "1/{0}", "1 + {0}", "1 - {0}", "{0} + -x", "{0}*{0}", "{0}*x", "x/{0}"),
    *(f"{{0}}**{k}" for k in (0, 1, 2, 3, 4, -1, -2, 0.5, 1.5, -0.5, 2.3)),
    *(f"{name}({{0}})" for name in ("abs", "sqrt", "exp", "log", "log1p", "sigmoid", "norm", "logsumexp")),
    *("1 + exp({0})", "exp({0})/(1 + exp({0}))", "logaddexp(0, {0})", "logaddexp({0}, -x)", "2**{0}"),
    *("1 - sigmoid({0})", "exp({0}) + exp(-x)", "sum(exp({0}))"),
]


# Indexing, axes and products that the generator does not reach.
STRUCTURES = [
    "P = x.reshape(-1, 2)\nsum(sqrt(1 + sum((P[:, None, :] - P[None, :, :])**2, axis=2)))",
    "P = reshape(x, (6, 4))\nsum(P[:, 0]*P[::-1, 3]**2) + sum(P[1]**3) + P[2, 1]*P[-1, -1]",
    "P = x.reshape(6, 4)\nsum(P[1:, ::2]) + sum(mean(P, 0)**2)",
    "P = x.reshape(6, 4)\nsum(sin(P.T @ P)) + sum((P @ x[:4])**2) + sum((x[:6] @ P)**3)",
    "P = x.reshape(6, 4)\nsum(prod(P, axis=0)) + sum(max(P, axis=1)**2) + sum(min(P, axis=0)) + prod(P)",
    "P = x.reshape(6, 4)\nsum(cumsum(P, axis=1)**2) + sum(cumsum(P)**2) + sum(diff(P, axis=0)**4)",
    "P = x.reshape(6, 4)\nsum(logsumexp(P, axis=1)**2) + sum(norm(P, axis=0)) + norm(P)",
    "P = x.reshape(6, 4)\nsum(P[[0, 2, 2]]**3) + sum(P[:, [3, 0]]**2) + sum(P[[0, 5, 0], [1, -1, 1]]**3)",
    "P = x.reshape(6, 4)\nsum(P.T.reshape(-1)*c) + sum(concatenate([P, P**2], axis=1)**2) + sum(P*x[:4])",
    "sum(sin(outer(x, x[:3]))) + x @ A @ x + sum(x[:1]*x) + sum(A*x[0]) + sum(A[:, 2]*x)",
    "sum(x[(2*arange(n) + 1) % n]*x[arange(n)//2]) + sum(x[:n//3]**3) + sum(x[n - 1 - arange(3)]**2)",
    "sum(x[c > 0]**2) + sum(x[arange(-2, 3)]**3) + sum(x[5:2]) + sum(diff(x, 2)**2)",
    "P = x.reshape(6, 4)\nsum(log(sum(exp(P), axis=0))**2) + log(sum(exp(P)))",
    "sum(x)",
    "dot(c, x)",
    "x[3]",
    "sum(x*x)/2",
    "sum(c)",
    "P = x.reshape(6, 4)\nsum(sin(P @ x[:4])*(x[:6] @ (P @ P.T))) + sum((P[:5, :3] @ P[:3])**3)",
    "T = x.reshape(2, 3, 4)\nsum(prod(T, axis=1)**2) + sum(sin(T.T)*x[:2]) + sum(max(T, axis=2)**3)",
    "prod(x[3:3])*x[0]**2",
    "sum(exp(x[0]*A)*x[1:2]) + sum(hypot(x[3], c)) + sum((x[:, None]*x[None, :5] - A[:, :5])**2)",
]


@st.composite
def _slices(draw, length):
    widest = (SIZE - 1) // max(length - 1, 1)
    step = draw(st.integers(1, min(widest, 6)))
    start = draw(st.integers(0, SIZE - 1 - step * (length - 1)))
    forwards = f"[{start}:{start + step * (length - 1) + 1}:{step}]"
    return forwards + draw(st.sampled_from(["", "", "", "[::-1]"]))


@st.composite
def _expressions(draw, length, depth, named=("x",)):
    """The text of a vector of this length, or of a number if the length is None."""

    def inner(size):
        return draw(_expressions(size, depth - 1, named))

    def one_of(choices):
        return draw(st.sampled_from(choices))

    kind = one_of(["unary", "binary", "binary", "structure", "leaf"]) if depth > 0 else "leaf"
    if kind == "unary":
        return one_of(UNARY).format(inner(length))
    if kind == "binary":
        operands = [inner(length), inner(one_of([length, length, None]))]
        return one_of(BINARY).format(*draw(st.permutations(operands)))
    if kind == "leaf" and length is None:
        return one_of([f"{one_of([*named, 'c'])}[{draw(st.integers(-SIZE, SIZE - 1))}]", "x[0]", "0.7"])
    if kind == "leaf":
        source = one_of([*named, *named, "x", "c", "x[picks]", "(arange(n)/n)"])
        return source + draw(_slices(length))
    size = draw(st.integers(2, SIZE))
    if length is None:
        reduction = one_of(
            ["sum({})", "mean({})", "max({})", "min({})", "norm(2 + sin({}))", "prod(cos({}))"]
        )
        return one_of([reduction, "logsumexp(sin({}))", "dot({}, " + inner(size) + ")"]).format(inner(size))
    choices = [
        lambda: f"({inner(SIZE)}){draw(_slices(length))}",
        lambda: f"cumsum({inner(length)})",
        lambda: f"roll({inner(length)}, {size})",
        lambda: f"(A[:{length}, :{size}] @ ({inner(size)}))",
        lambda: f"(({inner(size)}) @ A[:{length}, :{size}].T)",
        lambda: f"diff(concatenate([[{inner(None)}], {inner(length)}]))",
        lambda: "{}({}, axis=1)".format(
            one_of(["sum", "mean", "max", "prod"]),
            one_of(BINARY).format(f"({inner(length)})[:, None]", inner(3)),
        ),
    ]
    return one_of(choices)()


@st.composite
def vector_formulas(draw, depth=3):
    """A vector in `x` and DATA, with a named part."""
    shared, length = draw(_expressions(SIZE, depth - 1)), draw(st.sampled_from([1, 6, 23, 24]))
    return f"r = {shared}\n({draw(_expressions(length, depth, ('x', 'r')))})"


@st.composite
def formulas(draw, depth=3):
    """An objective in `x` and DATA, with a named part that several terms may share."""
    shared = draw(_expressions(SIZE, depth - 1))
    lengths = draw(st.lists(st.sampled_from([4, 6, 8, 11, 12, 22, 23, 24, None]), min_size=1, max_size=3))
    terms = [f"sum({draw(_expressions(length, depth, ('x', 'r')))})" for length in lengths]
    return f"r = {shared}\n{' + '.join(terms)}"
