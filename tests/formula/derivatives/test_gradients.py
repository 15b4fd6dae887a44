"""Both emitters against dual numbers, and against values worked by hand where derivatives are delicate."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from support.formulas import (
    BACKENDS,
    BINARY,
    DATA,
    POINT,
    REWRITTEN,
    STRUCTURES,
    UNARY,
    by_dual_numbers,
    formulas,
    value_and_gradient,
)

from thalweg.formula import compile_objective


def assert_agrees(text, backend="numpy"):
    expected_f, expected_g = by_dual_numbers(text, POINT, **DATA)
    f, g = value_and_gradient(text, POINT, backend, **DATA)
    assert f == pytest.approx(expected_f, rel=1e-9, abs=1e-9)
    np.testing.assert_allclose(g, expected_g, rtol=1e-8, atol=1e-9 * (1 + np.abs(expected_g).max()))


@settings(max_examples=150)
@given(formulas())
def test_numpy_emitter_on_random_formulas(text):
    assert_agrees(text)


@settings(max_examples=12)
@given(formulas(depth=2))
def test_fused_emitter_on_random_formulas(text):
    assert_agrees(text, "fused")


@pytest.mark.parametrize("template", UNARY + BINARY)
def test_each_function_on_vectors_and_numbers(template):
    assert_agrees(f"sum(c[1:]*{template.format('x[1:]', 'x[:-1]')}) + {template.format('x[0]', 'x[5]')}")


@pytest.mark.parametrize("outer", REWRITTEN)
def test_rewritten_forms_inside_each_other(outer):
    x, checked = np.array([0.3, 0.8]), 0
    for inner in REWRITTEN:
        text = f"u = {inner.format('x')}\nsum(c*({outer.format('u')}))"
        try:
            expected = by_dual_numbers(text, x, c=np.array([1.0, 3.0]))
        except (ValueError, TypeError, ZeroDivisionError):  # outside the domain
            continue
        f, g = value_and_gradient(text, x, c=[1.0, 3.0])
        np.testing.assert_allclose([f, *g], [expected[0], *expected[1]], rtol=1e-12, atol=1e-13, err_msg=text)
        checked += 1
    assert checked >= 28


def test_every_function_in_fused_loops():
    assert_agrees(f"sum({' + '.join(t.format('x[1:]', 'x[:-1]') for t in UNARY + BINARY)})", "fused")


@pytest.mark.parametrize("text", STRUCTURES)
def test_structures(text):
    assert_agrees(text)


# Formula, point, value, gradient. `t` is [0, 1, 2].
DELICATE = [
    ("norm(x)**2 + sum(x)", [0, 0, 0], 0, [1, 1, 1]),
    ("sqrt(sum(x**2))**2 + norm(x)**3 + sum(x)", [0, 0, 0], 0, [1, 1, 1]),
    ("cos(norm(x)) + sqrt(sum(x**4))", [0, 0, 0], 1, [0, 0, 0]),
    ("sum(abs(x)**2 + abs(x)**3 + abs(x)**1.7 + x*abs(x))", [0, 0, 1], 4, [0, 0, 8.7]),
    ("sum(x**0 + x**1.5 + sqrt(x)**2 + x**t)", [0, 0, 4], 32, [1, 2, 12]),
    ("sum(maximum(x, 0) + minimum(x, 0) + max(x, x))", [0, 1, -1], 0, [2, 2, 2]),
    ("max(x[0], 1, 1) + min(x[1], x[2], 1, 2)", [1, 1, 1], 2, [1 / 3, 1 / 3, 1 / 3]),
    ("sum(max(x, t, 1))", [1, 1, 3], 5, [1 / 2, 1 / 3, 1]),
    ("sum(x**2) - sum(sqrt(x)**2) + sum(3*sqrt(x)**2 + x**2) + sum(sqrt(x)**3)", [0, 0, 0], 0, [2, 2, 2]),
    ("max(x) + min(x)", [2, 2, 2], 4, [2 / 3, 2 / 3, 2 / 3]),
    (
        "sum(t**x[0] + (x[1]*t)**x[2])",
        [2, 0.5, 0.5],
        6 + 0.5**0.5,
        [4 * math.log(2), 1 + 0.5**0.5, -0.4901290717],
    ),
    ("prod(x)", [0, 2, 3], 0, [6, 0, 0]),
    ("prod(x)", [0, 0, 3], 0, [0, 0, 0]),
    ("sum(where(x > 0, sqrt(x) + x*log(x), x))", [-1, 0, 1], 0, [1, 1, 1.5]),
    ("r = log(x); sum(where(x > 0, where(x < 9, r*r + r, 1/(x - 1)), 0))", [-1, 0, 1], 0, [0, 0, 1]),
    ("where(x[0] > 0, sum(sqrt(x))*log(x[0]), x[1])", [-1, 0, 1], 0, [0, 1, 0]),
    ("sum(where(t > 0, x[0]*log(t) + x[1]/t, x[2]))", [1, 2, 3], 6 + math.log(2), [math.log(2), 1.5, 1]),
    ("sum(where(t > 5, log(x[0]), x))", [-1, 0, 1], 0, [1, 1, 1]),
    ("sum(where(t[:, None] > 5, log(x), x))", [-1, 0, 1], 0, [3, 3, 3]),
    ("sum(where(t > 5, log(outer(x, x)) @ sqrt(x), x))", [-1, 0, 1], 0, [1, 1, 1]),
    ("sum((x*log(t))[1:])", [1, 1, 1], math.log(2), [0, 0, math.log(2)]),
    ("sum(sigmoid(x) + tanh(x) + 1/(1 + exp(x)) + exp(x)/(1 + exp(x)))", [-1e3, 0, 1e3], 4.5, [0, 1.25, 0]),
    (
        "sum(log(1 + exp(x)) + log1p(exp(x)) + logaddexp(x, 0))",
        [-1e3, 0, 1e3],
        3e3 + math.log(8),
        [0, 1.5, 3],
    ),
    ("sum(log(sigmoid(x)))", [-1e3, 0, 1e3], -1e3 - math.log(2), [1, 0.5, 0]),
    ("sum(log(1 - 1/(1 + exp(-x))))", [-1e3, 0, 1e3], -1e3 - math.log(2), [0, -0.5, -1]),
    ("log(sum(exp(x))) + log(exp(x[0]) + exp(-x[1]))", [1e3, 0, 1e3], 2e3 + math.log(2), [1.5, 0, 0.5]),
    ("logsumexp(x)", [-1e300, 1e300, 1e300], 1e300, [0, 0.5, 0.5]),
    ("sum(logaddexp(x, x[::-1]))", [1e17, 1, 1e17], 2e17, [1, 1, 1]),
    ("sum(exp(-exp(x)) + 2/(1 + exp(x))**0.3)", [800, 900, 1e300], 0, [0, 0, 0]),
    ("sum(exp(-1/x**2))", [0, 0, 1], 1 / math.e, [0, 0, 2 / math.e]),
    ("sum(sigmoid(-2*x) + abs(x - 1)**-2)", [0, 0, 0], 4.5, [1.5, 1.5, 1.5]),
    ("sum(sqrt(x[0]*t))", [4, 0, 0], 2 + 8**0.5, [(1 + 2**0.5) / 4, 0, 0]),
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("text", "x", "f", "g"), DELICATE, ids=[case[0] for case in DELICATE])
def test_delicate_points(text, x, f, g, backend):
    found_f, found_g = value_and_gradient(text, x, backend, t=[0.0, 1.0, 2.0])
    assert found_f == pytest.approx(f, rel=1e-12, abs=1e-300)
    np.testing.assert_allclose(found_g, g, rtol=1e-9, atol=1e-300)


def test_the_slope_of_a_sigmoid_keeps_its_digits_in_both_tails():
    _, g = value_and_gradient("sum(sigmoid(x))", [-50, 50])
    np.testing.assert_allclose(g, math.exp(-50), rtol=1e-14)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_slope_of_tanh_keeps_its_digits_in_both_tails(backend):
    x = np.array([-300, -20, 15, 20])
    _, g = value_and_gradient("sum(tanh(x))", x, backend)
    np.testing.assert_allclose(g, 4 * np.exp(-2 * abs(x)), rtol=1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_true_singularities_are_not_hidden(backend):
    f, g = value_and_gradient("sum(sqrt(x))", [0, 4], backend)
    assert (f, *g) == (2, math.inf, 0.25)
    assert math.isnan(value_and_gradient("sum(sqrt(x))", [-1, 4], backend)[0])


@pytest.mark.parametrize(
    ("text", "f"),
    [
        ("1/x[0]", math.inf),
        ("(x[0] + 9)**999", math.inf),
        ("log(x[0])", -math.inf),
        ("x[0] + 9**9**9", math.inf),
    ],
)
def test_numbers_overflow_and_divide_by_zero_without_raising(text, f):
    assert value_and_gradient(text, [0])[0] == f


def test_named_variables_are_packed_in_order():
    formula = compile_objective(
        "a*sum(w**2) + W[1, 0]*k", {"a": (), "w": (2,), "u": (), "W": (2, 2)}, {"k": 5}
    )
    g = np.empty(8)
    assert formula.evaluator()(np.arange(1.0, 9), g) == 13 + 35
    assert g.tolist() == [13, 4, 6, 0, 0, 0, 5, 0]
    assert (formula.size, formula.names) == (8, {"a", "w", "W", "k"})
