"""The Hessian against hyper-dual numbers, exact fractions, and values worked by hand."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import (
    BINARY,
    DATA,
    DIVISIONS,
    POINT,
    REWRITTEN,
    SIZE,
    STRUCTURES,
    UNARY,
    divided,
    formulas,
    hessian_times,
)

from thalweg.formula import compile_objective

BASIS = np.random.default_rng(2).normal(size=(SIZE, 11))
INF, NAN = math.inf, math.nan


def formula_of(text, n, **data):
    return compile_objective(text, {"x": (n,)}, {name: np.asarray(v) for name, v in data.items()})


def hessian(text, x, **data):
    return formula_of(text, len(x), **data).curvature()(np.array(x, dtype=float), np.eye(len(x)))


def assert_agrees(text, division="whole"):
    with divided(division):
        curvature = formula_of(text, SIZE, **DATA).curvature()
        found, in_basis = curvature(POINT, np.eye(SIZE)), curvature(POINT, BASIS)
    expected = hessian_times(text, POINT, BASIS[:, 0], **DATA)
    tolerance = 1e-9 * (1 + np.abs(found).max())
    np.testing.assert_allclose(found @ BASIS[:, 0], expected, rtol=1e-8, atol=tolerance)
    np.testing.assert_allclose(in_basis, BASIS.T @ found @ BASIS, rtol=1e-8, atol=tolerance)
    np.testing.assert_array_equal(in_basis, in_basis.T)


@settings(max_examples=60)
@given(formulas(), st.sampled_from(list(DIVISIONS)))
def test_random_formulas(text, division):
    assert_agrees(text, division)


@pytest.mark.parametrize("template", UNARY + BINARY)
def test_each_function_on_vectors_and_numbers(template):
    assert_agrees(f"sum(c[1:]*{template.format('x[1:]', 'x[:-1]')}) + {template.format('x[0]', 'x[5]')}")


@pytest.mark.parametrize("division", DIVISIONS)
@pytest.mark.parametrize("text", STRUCTURES)
def test_structures(text, division):
    assert_agrees(text, division)


@pytest.mark.parametrize("outer", REWRITTEN)
def test_rewritten_forms_inside_each_other(outer):
    x, direction, c, checked = [0.3, 0.8], [1.0, -0.7], np.array([1.0, 3.0]), 0
    for inner in REWRITTEN:
        text = f"u = {inner.format('x')}\nsum(c*({outer.format('u')}))"
        try:
            expected = hessian_times(text, x, direction, c=c)
        except (ValueError, TypeError, ZeroDivisionError):  # outside the domain
            continue
        found = hessian(text, x, c=c) @ direction
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-11, err_msg=text)
        checked += 1
    assert checked >= 28


@pytest.mark.parametrize("division", DIVISIONS)
def test_a_weak_direction_has_the_accuracy_of_a_jacobian(division):
    t = 1.7e9 + 0.37 * np.arange(200)
    weak = np.array([-t.mean(), 1.0])
    exact = float(2 * sum((Fraction(weak[0]) + Fraction(time)) ** 2 for time in t))
    basis = np.column_stack([[1, 0], weak / 3])
    with divided(division):
        curvature = formula_of("sum((y - x[0] - x[1]*t)^2)", 2, t=t, y=np.sin(t)).curvature()
        found, whole = curvature(np.ones(2), basis), curvature(np.ones(2), np.eye(2))
    # With unit columns the Jacobian's condition number is 1.6e8, so its square leaves no digit.
    assert 9 * found[1, 1] == pytest.approx(exact, rel=1e-7)
    assert weak @ whole @ weak != pytest.approx(exact, rel=1e-3)


TAIL = math.exp(-50)
# Formula, point, Hessian or its diagonal. `t` is [0, 1, 2].
DELICATE = [
    ("sum(sigmoid(x))", [-50, 0, 50, 1e3, -1e3], [TAIL, 0, -TAIL, 0, 0]),
    ("sum(tanh(x))", [-25, 0, 25, 1e3], [8 * TAIL, 0, -8 * TAIL, 0]),
    ("sum(log(1 + exp(x)))", [-1e3, -50, 0, 50, 1e300], [0, TAIL, 0.25, TAIL, 0]),
    ("logaddexp(x[0], x[1])", [1e17, 1e17], [[0.25, -0.25], [-0.25, 0.25]]),
    ("logsumexp(x)", [1e300, 1e300, -1e300], [[0.25, -0.25, 0], [-0.25, 0.25, 0], [0, 0, 0]]),
    ("sum(1/(1 + exp(x)) + exp(-exp(x)))", [800, 1e300], [0, 0]),
    ("sum(x**t + x**3 + x**2.5 + sqrt(x)**4)", [0, 0, 0], [2, 2, 4]),
    ("norm(x)**2 + norm(x)**3 + sum(abs(x)**3)", [0, 0], [2, 2]),
    ("sum(cosh(abs(x)))", [0, 0], [1, 1]),
    ("sum(abs(x)) + max(x) + sum(maximum(x, 0)) + sum(floor(x)*sign(x))", [0, 0], [0, 0]),
    ("max(x**2)", [1, -1, 0], [1, 1, 0]),
    ("sum(where(x > 0, x*log(x) + sqrt(x), x**2))", [-1, 0, 1], [2, 2, 0.75]),
    ("sum(where(t > 5, log(outer(x, x)) @ sqrt(x), x**2))", [-1, 0, 1], [2, 2, 2]),
    ("prod(x)", [0, 2, 3], [[0, 3, 2], [3, 0, 0], [2, 0, 0]]),
    ("prod(x)", [0, 0, 3], [[0, 3, 0], [3, 0, 0], [0, 0, 0]]),
    ("x[0]**1.5 + x[1]**2", [0, 1], [INF, 2]),
    ("sum(sqrt(x))", [0, 1], [-INF, -0.25]),
    ("cos(sqrt(x[0])) + x[1]**2", [0, 1], [NAN, 2]),
    ("(x[0]**0.25)**8 + x[1]**2", [0, 1], [NAN, 2]),
    ("cos(norm(x[:1])) + x[1]**2", [0, 1], [NAN, 2]),
    ("log(x[0])**2 + x[1]**2", [-1, 1], [NAN, 2]),
]


@pytest.mark.parametrize(("text", "x", "expected"), DELICATE, ids=[case[0] for case in DELICATE])
def test_delicate_points(text, x, expected):
    expected = np.diag(expected) if np.ndim(expected) == 1 else np.array(expected)
    found = hessian(text, x, t=[0.0, 1.0, 2.0])
    np.testing.assert_array_equal(np.isfinite(found), finite := np.isfinite(expected))
    np.testing.assert_allclose(found[finite], expected[finite], rtol=1e-12)


@pytest.mark.parametrize("model", ["1/(1 + (c/x[0])**x[1])", "1 - 1/(1 + (x[0]/c)**x[1])"])
@pytest.mark.parametrize("hill", [0.5, 1, 1.5, 3])
@pytest.mark.parametrize("control", [1, 0.9])
def test_a_zero_dose_adds_no_curvature(model, hill, control):
    text, c, y = f"sum((y - ({model}))^2)", [0, 1, 3, 9], [control, 0.7, 0.4, 0.1]
    expected = hessian(text, [2, hill], c=c[1:], y=y[1:])
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(hessian(text, [2, hill], c=c, y=y), expected, rtol=1e-12)


def test_a_tall_fit_needs_less_memory_than_its_data(peak_bytes):
    t = np.linspace(0, 1, 400_000)
    model = " + ".join(f"x[{i}]*exp(-x[{i + 1}]*t)" for i in range(0, 10, 2))
    formula, x = formula_of(f"sum((t - ({model}))^2)", 10, t=t), np.linspace(0, 1, 10)
    found, peak = peak_bytes(lambda: formula.curvature()(x, np.eye(10)))
    assert found[0, 0] == pytest.approx(2 * np.exp(-2 * x[1] * t).sum())
    assert peak < formula.curvature_cost(10).bytes < 4 * t.nbytes
    assert peak < t.nbytes


def test_wide_intermediates_are_never_carried_whole(peak_bytes):
    n = 150
    formula = formula_of("sum((x[:, None] - x[None, :])^2)", n)
    found, peak = peak_bytes(lambda: formula.curvature()(np.ones(n), np.eye(n)))
    np.testing.assert_allclose(found, 4 * (n * np.eye(n) - 1))
    assert peak < formula.curvature_cost(n).bytes < 8 * n**3 / 2


def test_the_cost_comes_from_shapes_alone(peak_bytes):
    n = 10**7
    cost, peak = peak_bytes(lambda: formula_of("sum((x[1:] - x[:-1]^2)^2)", n).curvature_cost(n))
    assert peak < 1e6
    assert cost.flops > n**3
    assert cost.bytes > 8 * n**2


def test_no_columns_and_wrong_shapes():
    curvature = formula_of("sum(x^4)", 2).curvature()
    assert curvature(np.ones(2), np.empty((2, 0))).shape == (0, 0)
    with pytest.raises(ValueError, match=r"shapes \(2,\) and \(2, k\)"):
        curvature(np.ones(2), np.eye(3))


def test_threads_share_a_formula_and_leave_its_graph_alone():
    formula = formula_of("sum(cos(sqrt(x))*x[0]**2.3)", 3)
    graph = formula._layouts._graph
    before, points = (graph.count, dict(graph.meanings)), np.arange(24.0).reshape(8, 3) % 5

    def work(x):
        with np.errstate(all="ignore"):
            formula.evaluator()(x, np.empty(3))
        return formula.curvature()(x, np.eye(3))

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(work, points)), list(map(work, points)))
    assert (graph.count, graph.meanings) == before
