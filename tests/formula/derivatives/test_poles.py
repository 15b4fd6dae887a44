"""Where zero meets infinity in the chain rule, a slope is right or else not finite."""

import math

import numpy as np
import pytest
from support.formulas import BACKENDS, value_and_gradient

from thalweg import minimize
from thalweg.formula import compile_objective, compile_vector

# A function of u, and its true slope as u rises from 0.
HIDDEN = [
    ("cos(sqrt({0}))", -0.5),
    ("sqrt({0})*sqrt({0})", 1),
    ("sqrt({0})*sin(sqrt({0}))", 1),
    ("exp(sqrt({0})) - sqrt({0})", 0.5),
    ("(1 - exp(-sqrt({0})))**2", 1),
    ("({0}**0.25)**4", 1),
    ("({0}**3)**(1/3)", 1),
    ("({0}**1.5)**(2/3)", 1),
    ("sqrt({0}**3)**(2/3)", 1),
    ("({0}*{0}*{0})**(1/3)", 1),
    ("({0}*sqrt({0}))**(2/3)", 1),
    ("cos(({0}**1.5)**(1/3))", -0.5),
    ("exp(log({0}))", 1),
    ("10**log10({0})", 1),
    ("1/(1 + 1/{0})", 1),
    ("atan({0}**-1)", -1),
    ("sigmoid(log({0}))", 1),
    ("exp(logaddexp(log({0}), 0))", 1),
    ("acos(1 - {0})**2", 2),
    ("acosh(1 + {0})**2", 2),
    ("tanh(atanh(1 - {0}))", -1),
    ("cos(sum(sqrt({0})*[1, 2]))", -4.5),
    ("sum([[sqrt({0})]] @ [[2*sqrt({0})]])", 2),
    ("prod([sqrt({0}), 3*sqrt({0})])", 3),
]


def assert_right_or_not_finite(found, slope):
    assert not math.isfinite(found) or found == pytest.approx(slope)


@pytest.mark.parametrize(("template", "slope"), HIDDEN)
def test_a_hidden_slope_is_never_finite_and_wrong(template, slope):
    text = f"{template.format('x[0]')} + 3*x[1]"
    f, g = value_and_gradient(text, [0, 0])
    assert (value_and_gradient(text, [1e-8, 0])[0] - f) / 1e-8 == pytest.approx(slope, rel=1e-3)
    assert_right_or_not_finite(g[0], slope)
    assert g[1] == 3
    _, (row,) = compile_vector(text, {"x": (2,)}, {}).evaluator()([0, 0])
    assert_right_or_not_finite(row[0], slope)
    assert row[1] == 3


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("template", "slope"), [HIDDEN[0], HIDDEN[6], ("1/(1 + 1/{0})", 1)])
def test_other_entries_keep_their_slopes(template, slope, backend):
    text = f"sum(t*({template.format('x')}))"
    _, g = value_and_gradient(text, [0, 0, 0.5], backend, t=[0.0, 1.0, 1.0])
    assert_right_or_not_finite(g[1], slope)
    assert g[0] == 0
    assert g[2] == pytest.approx(value_and_gradient(text, [0.5] * 3, t=[1.0] * 3)[1][2])


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("sum((1 - x[0]*sqrt(x[1]))**2)", [0, 0], [0, 0]),
        ("sum(x*sqrt(x) + max(sqrt(x), 1)**2 + x)", [0, 0], [1, 1]),
        ("sum(where(x > 0, cos(sqrt(x)), x))", [0, -1], [1, 1]),
        ("sum(cos(sqrt(max(x, 0))))", [-1, -2], [0, 0]),
        ("cos(norm(x)) + norm(x, 3)**2 + norm(x, 1.5) + sqrt(sum(x*t*x))", [0, 0], [0, 0]),
        ("sum((t/2 - 1 + 1/(1 + (t/x[0])**x[1]))**2)", [1, 0.5], [0, 0]),
        ("sum(sqrt(x**3) + (x**5)**0.25 + x)", [0, 0], [1, 1]),
        ("sum(cos(sqrt(x[0]*t)))", [4, 0], [-math.sin(2) / 4, 0]),
    ],
)
def test_zeros_that_do_not_come_from_the_pole_still_cancel_it(text, x, expected):
    np.testing.assert_allclose(value_and_gradient(text, x, t=[0.0, 1.0])[1], expected)


def test_the_estimate_of_memory_allows_for_a_pole(peak_bytes):
    formula, x = compile_objective("sum(cos(sqrt(x)))", {"x": (40_000,)}, {}), np.arange(40_000.0)
    estimate, g = formula.peak_bytes, np.empty(x.size)
    with np.errstate(all="ignore"):
        _, peak = peak_bytes(lambda: formula.evaluator()(x, g))
    assert math.isnan(g[0])
    assert peak < estimate


def test_a_start_on_a_pole_is_not_called_a_minimum():
    result = minimize("sum(x^2) - sum(sqrt(x)^2)", [0.0, 0.0], bounds={"lower": 0})
    np.testing.assert_allclose(result.x, 0.5, rtol=1e-5)
    result = minimize("sum(cos(sqrt(x)))", [0.0, 0.0], bounds={"lower": 0})
    np.testing.assert_allclose(np.cos(np.sqrt(result.x)), -1)
