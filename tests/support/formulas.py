"""Random formulas, and a second implementation to check them: Python's own reading, on dual numbers."""

import math

import numpy as np
from hypothesis import strategies as st

from thalweg.formula import compile_objective

BACKENDS = ("numpy", "fused")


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
    """A number and its gradient, carried forwards. Arrays of these are NumPy arrays of objects."""

    def __init__(self, value, slope=0.0):
        self.value, self.slope = float(value), slope

    __add__ = __radd__ = _on_duals(lambda a, b: Dual(a.value + b.value, a.slope + b.slope))
    __sub__ = _on_duals(lambda a, b: a + -b)
    __rsub__ = _on_duals(lambda a, b: b + -a)
    __mul__ = __rmul__ = _on_duals(
        lambda a, b: Dual(a.value * b.value, a.slope * b.value + a.value * b.slope)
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
        value = self.value**other.value
        slope = other.value * self.value ** (other.value - 1) * self.slope if other.value else 0.0
        return Dual(
            value, slope + value * math.log(self.value) * other.slope if np.any(other.slope) else slope
        )


def lift(number):
    return number if isinstance(number, Dual) else Dual(number)


def _function(value, slope):
    return np.frompyfunc(lambda a: Dual(value(lift(a).value), slope(lift(a).value) * lift(a).slope), 1, 1)


def _atan2(a, b):
    a, b = lift(a), lift(b)
    slope = (b.value * a.slope - a.value * b.slope) / (a.value**2 + b.value**2)
    return Dual(math.atan2(a.value, b.value), slope)


_exp, _log = _function(math.exp, math.exp), _function(math.log, lambda v: 1 / v)
_sqrt = _function(math.sqrt, lambda v: 0.5 / math.sqrt(v))
_NUMPY = "sum prod dot cumsum diff max min maximum minimum arange concatenate roll outer reshape"
_FUNCTIONS = {
    **{name: getattr(np, name) for name in _NUMPY.split()},
    "exp": _exp,
    "log": _log,
    "sqrt": _sqrt,
    "expm1": _function(math.expm1, math.exp),
    "log1p": _function(math.log1p, lambda v: 1 / (1 + v)),
    "log10": _function(math.log10, lambda v: math.log10(math.e) / v),
    "log2": _function(math.log2, lambda v: math.log2(math.e) / v),
    "abs": _function(abs, np.sign),
    "sin": _function(math.sin, math.cos),
    "cos": _function(math.cos, lambda v: -math.sin(v)),
    "tan": _function(math.tan, lambda v: math.cos(v) ** -2),
    "asin": _function(math.asin, lambda v: 1 / math.cos(math.asin(v))),
    "acos": _function(math.acos, lambda v: -1 / math.sin(math.acos(v))),
    "atan": _function(math.atan, lambda v: math.cos(math.atan(v)) ** 2),
    "sinh": _function(math.sinh, math.cosh),
    "cosh": _function(math.cosh, math.sinh),
    "tanh": _function(math.tanh, lambda v: math.cosh(min(abs(v), 300)) ** -2),
    "asinh": _function(math.asinh, lambda v: 1 / math.cosh(math.asinh(v))),
    "acosh": _function(math.acosh, lambda v: 1 / math.sinh(math.acosh(v))),
    "atanh": _function(math.atanh, lambda v: math.cosh(math.atanh(v)) ** 2),
    "erf": _function(math.erf, lambda v: 2 * math.exp(-v * v) / math.sqrt(math.pi)),
    "atan2": np.frompyfunc(_atan2, 2, 1),
    "where": np.frompyfunc(lambda condition, a, b: a if condition else b, 3, 1),
    "hypot": lambda a, b: _sqrt(a * a + b * b),
    "mean": lambda a, axis=None: np.sum(a, axis) / (np.size(a) if axis is None else a.shape[axis]),
    "norm": lambda a, axis=None: _sqrt(np.sum(a * a, axis)),
    "sigmoid": lambda a: 1 / (1 + _exp(-a)),
    "logaddexp": lambda a, b: _log(_exp(a) + _exp(b)),
    "logsumexp": lambda a, axis=None: _log(np.sum(_exp(a), axis)),
}


def by_dual_numbers(text, x, **data):
    """The value and gradient of one of the tests' own formulas."""
    duals = np.array([Dual(value, unit) for value, unit in zip(x, np.eye(len(x)), strict=True)])
    names = {**_FUNCTIONS, **data, "x": duals, "n": len(x)}
    *assignments, last = text.split("\n")
    exec("\n".join(assignments), names)
    result = lift(eval(last, names))
    return result.value, result.slope + np.zeros(len(x))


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
def formulas(draw, depth=3):
    """An objective in `x` and DATA, with a named part that several terms may share."""
    shared = draw(_expressions(SIZE, depth - 1))
    lengths = draw(st.lists(st.sampled_from([4, 6, 8, 11, 12, 22, 23, 24, None]), min_size=1, max_size=3))
    terms = [f"sum({draw(_expressions(length, depth, ('x', 'r')))})" for length in lengths]
    return f"r = {shared}\n{' + '.join(terms)}"
