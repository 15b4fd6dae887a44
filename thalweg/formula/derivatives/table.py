"""The first and second derivatives of every element-wise function: the one source of all derivatives.

A derivative is a product of factors, which are applied in turn to whatever the chain rule carries. So a
number or a scalar factor costs nothing for each entry, and a zero factor cancels an infinite one.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

from thalweg.formula.graph import composites
from thalweg.formula.graph.nodes import Graph, Node
from thalweg.formula.graph.special.kernels import voigt_derivative

# A difference from 1 that is smaller than this has lost half of its digits.
_HALF_THE_DIGITS = 1e-8


class Over(NamedTuple):
    """A factor that divides."""

    divisor: Node


class Only(NamedTuple):
    """A factor that is 1 where the condition is as `wanted`, and 0 elsewhere."""

    condition: Node
    wanted: bool


Factor = Node | float | Over | Only
Factors = tuple[Factor, ...]


class Site:
    """One use of a function: `out` is its value at `a`, or at `a` and `b`. Call it to make more nodes."""

    def __init__(self, graph: Graph, out: Node, args: tuple[Node, ...]) -> None:
        self.graph, self.out, self.args = graph, out, args
        self.a, self.b = args[0], args[-1]

    def __call__(self, op: str, *operands: Node | float) -> Node:
        return self.graph.apply(op, *operands)


Derivative = Callable[[Site], Factors]


class Pole(NamedTuple):
    """The slope by this argument may be infinite where `vanishing` is zero."""

    argument: int
    vanishing: Callable[[Site], Node]


class Rule(NamedTuple):
    """Derivatives by the arguments' positions. One that is left out is zero, but for kinks and jumps."""

    first: Mapping[int, Derivative]
    second: Mapping[tuple[int, int], Derivative]  # for i <= j
    pole: Pole | None = None


def _unary(first: Derivative, second: Derivative, pole: Callable[[Site], Node] | None = None) -> Rule:
    return Rule({0: first}, {(0, 0): second}, Pole(0, pole) if pole else None)


def _straight(*first: Derivative) -> Rule:
    """A function whose pieces have no curvature."""
    return Rule(dict(enumerate(first)), {})


def _logarithm(scale: float, argument: Callable[[Site], Node] = lambda at: at.a) -> Rule:
    return _unary(
        lambda at: (scale, Over(argument(at))),
        lambda at: (-scale, Over(argument(at)), Over(argument(at))),
        pole=argument,
    )


def _inverse(sign: float, divisor: Callable[[Site], Node], bend: float, times: int, *, pole: bool) -> Rule:
    """A function whose slope is sign / divisor, and whose curvature is bend * a / divisor**times."""
    return _unary(
        lambda at: (sign, Over(divisor(at))),
        lambda at: (bend, at.a, *[Over(divisor(at))] * times),
        divisor if pole else None,
    )


def _one_minus_square(at: Site) -> Node:
    return at("multiply", at("subtract", 1, at.a), at("add", 1, at.a))


def _asin_divisor(at: Site) -> Node:
    return at("sqrt", _one_minus_square(at))


def _acosh_divisor(at: Site) -> Node:
    return at("multiply", at("sqrt", at("subtract", at.a, 1)), at("sqrt", at("add", at.a, 1)))


def _tan_slope(at: Site) -> Factors:
    return (at("add", 1, at("square", at.out)),)


def _cosh_squared(at: Site) -> Node:
    return at("square", at("cosh", at.a))


def _tanh_slope(at: Site) -> Factors:
    # Published counts rest on how 1 - out**2 rounds, so it gives way only in the tails.
    plain = at("subtract", 1, at("square", at.out))
    return (at("where", at("less", plain, _HALF_THE_DIGITS), at("divide", 1, _cosh_squared(at)), plain),)


def _erf_slope(at: Site) -> Factors:
    return 2 / math.sqrt(math.pi), at("exp", at("negative", at("square", at.a)))


def _sigmoid_slope(at: Site) -> Factors:
    # 1 - out would lose every digit for large arguments.
    return at.out, at("chain", at("exp", at("negative", at.a)), at.out)


def _lowered_power(at: Site, by: int) -> Node:
    return composites.power(at.graph, at.a, at("subtract", at.b, by))


def _log_of_base(at: Site) -> Node:
    # Zeros are common in data, and 0**p is flat. Settling that once keeps NaN off the quick path.
    return at("log", at.a if at.a.varies else at("where", at.a, at.a, 1))


def _share_of_lead(at: Site, low: Node, high: Node) -> Factors:
    """A tie shares equally, so maximum(x, 0) + minimum(x, 0) has slope 1 at 0."""
    return 0.5, at("add", at("less", low, high), at("less_equal", low, high))


def _over_radius(at: Site, sign: float, side: Node) -> Factors:
    radius = Over(at("hypot", at.a, at.b))
    return sign, side, radius, radius


def _atan2_curvature(at: Site, scale: float, left: Node, right: Node) -> Factors:
    return *_over_radius(at, scale, left), *_over_radius(at, 1, right)


def _hypot_curvature(at: Site, sign: float, left: Node, right: Node) -> Factors:
    return sign, left, Over(at.out), right, Over(at.out), Over(at.out)


def _logaddexp_slope(at: Site, mine: Node, other: Node) -> Factors:
    small = composites.smaller_share(at.graph, at.a, at.b)
    share = at("maximum", small, at("less_equal", other, mine))
    return (at("divide", share, at("add", 1, small)),)


def _logaddexp_curvature(at: Site) -> Factors:
    small = composites.smaller_share(at.graph, at.a, at.b)
    return small, Over(at("square", at("add", 1, small)))


def _share_of_tie(i: int, at: Site) -> Factors:
    ties = [at("equal", arg, at.out) for arg in at.args]
    return ties[i], Over(reduce(partial(at, "add"), ties))


def _computed(op: str) -> Derivative:
    """A derivative that is an operation of its own, on the same arguments."""
    return lambda at: (at(op, *at.args),)


def _normal_density(at: Site) -> Factors:
    return 1 / math.sqrt(2 * math.pi), at("exp", at("multiply", -0.5, at("square", at.a)))


def _erfc_argument(at: Site) -> Node:
    return at("multiply", -math.sqrt(0.5), at.a)


def _log_ndtr_slope(at: Site) -> Factors:
    return math.sqrt(2 / math.pi), Over(at("erfcx", _erfc_argument(at)))


def _log_ndtr_curvature(at: Site) -> Factors:
    return -math.sqrt(2), *_log_ndtr_slope(at), at("erfc_first_ratio", _erfc_argument(at))


def _from_gamma_pole(at: Site) -> Node:
    return at("subtract", at.a, at("minimum", at("floor", at.a), 0))


def _gamma_curvature(at: Site) -> Factors:
    return at.out, at("add", at("square", at("digamma", at.a)), at("trigamma", at.a))


def _j1_slope(at: Site) -> Node:
    return at("subtract", at("j0", at.a), at("j1_over_x", at.a))


def _i1_slope(at: Site) -> Node:
    return at("subtract", at("i0", at.a), at("i1_over_x", at.a))


def _second_order_over_x(at: Site, letter: str) -> Node:
    return at("multiply", at.a, at(f"{letter}2_over_square", at.a))


def _lambertw_rise(at: Site) -> Node:
    return at("lambertw_plus_one", at.a, at.out)


def _lambertw_curvature(at: Site, ratio: Node, rise: Node) -> Factors:
    """`ratio` is W over its argument, and `rise` is 1 + W."""
    return -1, ratio, Over(rise), ratio, Over(rise), at("add", 2, at.out), Over(rise)


def _decay(at: Site) -> Node:
    return at("exp", at("negative", at.out))


def _rise(at: Site) -> Node:
    return at("add", 1, at.out)


def _over_factor(at: Site) -> Node:
    return at("lambertw_over_factor", at.a, at.b, at.out)


_SPECIAL = {
    "positive_or_one": _straight(lambda at: (Only(at("less", 0, at.a), True),)),
    "one_if_positive": _straight(lambda at: (Only(at("less", 0, at.a), False),)),
    "unless_cancelled": _straight(lambda at: ()),
    "erfc": _unary(lambda at: (-1, *_erf_slope(at)), lambda at: (2, at.a, *_erf_slope(at))),
    "erfcx": _unary(
        lambda at: (-2, at.out, at("erfc_first_ratio", at.a)),
        lambda at: (8, at.out, at("erfc_first_ratio", at.a), at("erfc_second_ratio", at.a)),
    ),
    "log_erfcx": _unary(lambda at: (-2, at("erfc_first_ratio", at.a)), _computed("log_erfcx_curvature")),
    "ndtr": _unary(_normal_density, lambda at: (-1, at.a, *_normal_density(at))),
    "log_ndtr": _unary(_log_ndtr_slope, _log_ndtr_curvature),
    "gamma": _unary(lambda at: (at.out, at("digamma", at.a)), _gamma_curvature, _from_gamma_pole),
    "gammaln": _unary(_computed("digamma"), _computed("trigamma"), _from_gamma_pole),
    "digamma": _unary(_computed("trigamma"), _computed("tetragamma"), _from_gamma_pole),
    "betaln": Rule(
        {0: _computed("betaln_slope"), 1: lambda at: (at("betaln_slope", at.b, at.a),)},
        {
            (0, 0): _computed("betaln_curvature"),
            (0, 1): lambda at: (-1, at("trigamma", at("add", at.a, at.b))),
            (1, 1): lambda at: (at("betaln_curvature", at.b, at.a),),
        },
    ),
    "i0": _unary(_computed("i1"), lambda at: (_i1_slope(at),)),
    "i1": _unary(
        lambda at: (_i1_slope(at),), lambda at: (at("subtract", at.out, _second_order_over_x(at, "i")),)
    ),
    "i0e": _unary(_computed("i0e_slope"), _computed("i0e_curvature")),
    "i1e": _unary(_computed("i1e_slope"), _computed("i1e_curvature")),
    "j0": _unary(lambda at: (-1, at("j1", at.a)), lambda at: (-1, _j1_slope(at))),
    "j1": _unary(
        lambda at: (_j1_slope(at),), lambda at: (at("subtract", _second_order_over_x(at, "j"), at.out),)
    ),
    "j1_over_x": _unary(
        lambda at: (-1, _second_order_over_x(at, "j")),
        lambda at: (at("subtract", at("multiply", 3, at("j2_over_square", at.a)), at.out),),
    ),
    "voigt_profile": Rule(
        {i: _computed(voigt_derivative((i,))) for i in range(3)},
        {(i, j): _computed(voigt_derivative((i, j))) for i, j in combinations_with_replacement(range(3), 2)},
    ),
    "lambertw": _unary(
        lambda at: (_decay(at), Over(_lambertw_rise(at))),
        lambda at: _lambertw_curvature(at, _decay(at), _lambertw_rise(at)),
        pole=_lambertw_rise,
    ),
    "lambertw_of_exp": Rule(
        {0: lambda at: (_over_factor(at), Over(_rise(at))), 1: lambda at: (at("divide", at.out, _rise(at)),)},
        {
            (0, 0): lambda at: _lambertw_curvature(at, _over_factor(at), _rise(at)),
            (0, 1): lambda at: (_over_factor(at), *[Over(_rise(at))] * 3),
            (1, 1): lambda at: (at.out, *[Over(_rise(at))] * 3),
        },
    ),
    "cbrt": _unary(
        lambda at: (1 / 3, Over(at("square", at.out))),
        lambda at: (-2 / 9, Over(at("square", at.out)), Over(at.a)),
        pole=lambda at: at.a,
    ),
}
_POWER = Rule(
    {0: lambda at: (at.b, _lowered_power(at, 1)), 1: lambda at: (at.out, _log_of_base(at))},
    {
        (0, 0): lambda at: (at.b, at("subtract", at.b, 1), _lowered_power(at, 2)),
        (0, 1): lambda at: (_lowered_power(at, 1), at("add", 1, at("chain", at.b, _log_of_base(at)))),
        (1, 1): lambda at: (at.out, _log_of_base(at), _log_of_base(at)),
    },
    Pole(0, lambda at: at.a),
)
_FLAT = "sign gammasgn floor floor_divide finite_or_zero less less_equal equal not_equal"

# By the name of a primitive, or of a function in `Graph.meanings`.
RULES: dict[str, Rule] = {
    **{name: _straight() for name in _FLAT.split()},
    **_SPECIAL,
    "broadcast": _straight(lambda at: ()),
    "add": _straight(lambda at: (), lambda at: ()),
    "subtract": _straight(lambda at: (), lambda at: (-1,)),
    "negative": _straight(lambda at: (-1,)),
    "abs": _straight(lambda at: (at("sign", at.a),)),
    "piece_of_abs": _straight(lambda at: (at("where", at("less", at.a, 0), -1, 1),)),
    "remainder": _straight(lambda at: (), lambda at: (-1, at("floor_divide", at.a, at.b))),
    "maximum": _straight(
        lambda at: _share_of_lead(at, at.b, at.a), lambda at: _share_of_lead(at, at.a, at.b)
    ),
    "minimum": _straight(
        lambda at: _share_of_lead(at, at.a, at.b), lambda at: _share_of_lead(at, at.b, at.a)
    ),
    "where": Rule({1: lambda at: (Only(at.a, True),), 2: lambda at: (Only(at.a, False),)}, {}),
    "multiply": Rule({0: lambda at: (at.b,), 1: lambda at: (at.a,)}, {(0, 1): lambda at: ()}),
    "divide": Rule(
        {0: lambda at: (Over(at.b),), 1: lambda at: (Over(at.b), -1, at.out)},
        {
            (0, 1): lambda at: (-1, Over(at.b), Over(at.b)),
            (1, 1): lambda at: (2, at.out, Over(at.b), Over(at.b)),
        },
        Pole(1, lambda at: at.b),
    ),
    "power": _POWER,
    "power_of_root": _POWER,
    "hypot": Rule(
        {0: lambda at: (at.a, Over(at.out)), 1: lambda at: (at.b, Over(at.out))},
        {
            (0, 0): lambda at: _hypot_curvature(at, 1, at.b, at.b),
            (0, 1): lambda at: _hypot_curvature(at, -1, at.a, at.b),
            (1, 1): lambda at: _hypot_curvature(at, 1, at.a, at.a),
        },
    ),
    "atan2": Rule(
        {0: lambda at: _over_radius(at, 1, at.b), 1: lambda at: _over_radius(at, -1, at.a)},
        {
            (0, 0): lambda at: _atan2_curvature(at, -2, at.a, at.b),
            (0, 1): lambda at: _atan2_curvature(at, 1, at("subtract", at.a, at.b), at("add", at.a, at.b)),
            (1, 1): lambda at: _atan2_curvature(at, 2, at.a, at.b),
        },
    ),
    "logaddexp": Rule(
        {0: lambda at: _logaddexp_slope(at, at.a, at.b), 1: lambda at: _logaddexp_slope(at, at.b, at.a)},
        {
            (0, 0): _logaddexp_curvature,
            (0, 1): lambda at: (-1, *_logaddexp_curvature(at)),
            (1, 1): _logaddexp_curvature,
        },
    ),
    "square": _unary(lambda at: (2, at.a), lambda at: (2,)),
    "sqrt": _unary(
        lambda at: (0.5, Over(at.out)),
        lambda at: (-0.25, Over(at.out), Over(at("abs", at.a))),
        pole=lambda at: at.a,
    ),
    "exp": _unary(lambda at: (at.out,), lambda at: (at.out,)),
    "expm1": _unary(lambda at: (at("exp", at.a),), lambda at: (at("exp", at.a),)),
    "log": _logarithm(1),
    "log1p": _logarithm(1, lambda at: at("add", 1, at.a)),
    "log2": _logarithm(1 / math.log(2)),
    "log10": _logarithm(1 / math.log(10)),
    "sin": _unary(lambda at: (at("cos", at.a),), lambda at: (-1, at.out)),
    "cos": _unary(lambda at: (-1, at("sin", at.a)), lambda at: (-1, at.out)),
    "tan": _unary(_tan_slope, lambda at: (2, at.out, *_tan_slope(at))),
    "sinh": _unary(lambda at: (at("cosh", at.a),), lambda at: (at.out,)),
    "cosh": _unary(lambda at: (at("sinh", at.a),), lambda at: (at.out,)),
    "tanh": _unary(_tanh_slope, lambda at: (-2, at.out, Over(_cosh_squared(at)))),
    "asin": _inverse(1, _asin_divisor, 1, 3, pole=True),
    "acos": _inverse(-1, _asin_divisor, -1, 3, pole=True),
    "atan": _inverse(1, lambda at: at("add", 1, at("square", at.a)), -2, 2, pole=False),
    "asinh": _inverse(1, lambda at: at("hypot", 1, at.a), -1, 3, pole=False),
    "acosh": _inverse(1, _acosh_divisor, -1, 3, pole=True),
    "atanh": _inverse(1, _one_minus_square, 2, 2, pole=True),
    "erf": _unary(_erf_slope, lambda at: (-2, at.a, *_erf_slope(at))),
    "sigmoid": _unary(
        _sigmoid_slope, lambda at: (-1, at("tanh", at("multiply", 0.5, at.a)), *_sigmoid_slope(at))
    ),
}


def rule_of(op: str, count: int) -> Rule | None:
    """The rule for a function of so many arguments, or None for an operation that is not element-wise."""
    if op == "extreme":  # the greatest or least of any number
        return _straight(*(partial(_share_of_tie, i) for i in range(count)))
    return RULES.get(op)
