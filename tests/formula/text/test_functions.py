"""Functions at the edges of float64 and of their arguments, against values worked by hand."""

import math

import numpy as np
import pytest
from support.formulas import BACKENDS, DATA, POINT, by_dual_numbers, value_and_gradient

from thalweg import InputError
from thalweg.formula import compile_expression, compile_objective, compile_vector
from thalweg.formula.graph import operations

ROOT = 2 ** (1 / 3)
# Formula, point, value, gradient. `w` is [1, 3].
EXTREME = [
    ("norm(x, 100)", [1e4, 1], 1e4, [1, 0]),
    ("norm(x, 100)", [-1e-4, 1e-5], 1e-4, [-1, 1e-99]),
    ("norm(x, 3)", [1e200, 1e200], ROOT * 1e200, [ROOT / 2, ROOT / 2]),
    ("norm(x, 3) + norm(x, 3)^3", [0, 0], 0, [0, 0]),
    ("norm(x)", [1e-170, 0], 1e-170, [1, 0]),
    ("norm(x)", [3e-160, 4e-160], 5e-160, [0.6, 0.8]),
    ("norm(w*x)", [4e200, 1e200], 5e200, [0.8, 1.8]),
    ("norm(x[:, None])", [3e-200, 4e-200], 5e-200, [0.6, 0.8]),
    ("norm([x, [1, 1]], axis=1)[0]", [3e-200, 4e-200], 5e-200, [0.6, 0.8]),
    ("norm([3e200, 4e200])*x[0]", [1, 0], 5e200, [5e200, 0]),
    ("log(mean(exp(x)))", [1e3, 1e3], 1e3, [0.5, 0.5]),
    ("log(sum(w*exp(x)))", [1e3, 1e3], 1e3 + math.log(4), [0.25, 0.75]),
    ("log(exp(x) @ w)", [-1e3, -1e3], -1e3 + math.log(4), [0.25, 0.75]),
    ("log(sum((w - 1)*exp(x)))", [700, -100], -100 + math.log(2), [0, 1]),
    ("log(exp(x[0]) + exp(x[1]) + 1)", [1e3, 1e3], 1e3 + math.log(2), [0.5, 0.5]),
    ("log(exp(x[0]) + exp(x[1]) + 2)", [-1e3, -1e3], math.log(2), [0, 0]),
    ("log(1 + sum(exp(x)))", [1e300, 0], 1e300, [1, 0]),
    ("sum(log(w*exp(x) + exp(x)/2))", [1e3, -2e3], -1e3 + math.log(1.5 * 3.5), [1, 1]),
    ("sum(log(mean(exp([x, -2*x]), axis=1)))", [1e3, 1e3], -1e3, [-0.5, -0.5]),
    ("sum(log(cumsum(exp(x))))", [1e3, 1e3], 2e3 + math.log(2), [1.5, 0.5]),
    ("sum(log(cumsum(exp(x))))", [-500, 600], 100, [1, 1]),
    ("1/log(mean(exp(x)))", [1e3, 1e3], 1e-3, [-5e-7, -5e-7]),
    ("log(mean(exp(x)))", [-740, -740], -740, [0.5, 0.5]),
    ("1/norm(x, 100)", [1e4, 1], 1e-4, [-1e-8, 0]),
    ("sum(norm([x, 2*x], axis=1))", [3e-160, 4e-160], 15e-160, [1.8, 2.4]),
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("text", "x", "f", "g"), EXTREME, ids=[case[0] for case in EXTREME])
def test_a_finite_result_does_not_overflow_on_the_way(text, x, f, g, backend):
    found_f, found_g = value_and_gradient(text, x, backend, w=[1.0, 3.0])
    np.testing.assert_allclose([found_f, *found_g], [f, *g], rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize(
    "text",
    [
        "log(sum(x**2*exp(x)))",
        "sum(log(x[0]**2*exp(x) + exp(c*x)/(2 + x[1]) + 3))",
        "P = x.reshape(6, 4)\nsum(log(1 + sum(c[:4]**2*exp(P), axis=1))) + sum(log(mean(exp(P), 0)))",
        "sum(log(sum(A**2*exp(x), axis=1))) + sum(log(A**2 @ exp(x))) + sum(log(exp(x) + sum(exp(-x))))",
    ],
)
@pytest.mark.parametrize("spread", [0, 400])
def test_rescaled_logarithms_agree_with_the_plain_ones(text, spread):
    text = text.replace("exp(", f"exp({spread} + ")
    with np.errstate(all="ignore"):
        f, g = by_dual_numbers(text, POINT, **DATA)
    found_f, found_g = value_and_gradient(text, POINT, **DATA)
    np.testing.assert_allclose([found_f, *found_g], [f, *g], rtol=1e-10, atol=1e-12)


def test_the_curvature_of_a_logarithm_is_rescaled_too():
    curvature = compile_objective("log(mean(exp(x)))", {"x": (2,)}, {}).curvature()
    np.testing.assert_allclose(curvature([1e3, 1e3], np.eye(2)), [[0.25, -0.25], [-0.25, 0.25]])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_curvature_and_jacobian_of_a_length_are_rescaled_too(unit):
    arguments = f"norm({unit}*x)/{unit}", {"x": (2,)}, {}
    hessian = compile_objective(*arguments).curvature()([3, 4], np.eye(2))
    np.testing.assert_allclose(hessian, np.array([[16, -12], [-12, 9]]) / 125)
    values, jacobian = compile_vector(*arguments).evaluator()([3, 4])
    np.testing.assert_allclose([*values, *jacobian[0]], [5, 0.6, 0.8])


def test_a_norm_of_zeros_does_not_work_out_the_constants_again(monkeypatch):
    products = []
    monkeypatch.setitem(operations._PRODUCTS, "matmul", lambda *a: products.append(a) or np.matmul(*a))
    assert value_and_gradient("norm(max(A @ A @ x - 9, 0))", [1, 1], A=np.eye(2))[0] == 0
    assert sum(a.ndim == b.ndim == 2 for a, b, *_ in products) == 1


def test_an_expression_measures_tiny_vectors():
    ratio = compile_expression("norm(2*g)/norm(d)", {"g": (2,), "d": (2,)}, {})
    with np.errstate(all="ignore"):
        assert ratio({"g": np.array([3e-200, 4e-200]), "d": np.array([0, 1e-200])}) == pytest.approx(10)


def test_linspace_refuses_a_negative_count():
    with pytest.raises(InputError, match="cannot be negative"):
        compile_objective("x[0] + sum(linspace(0, 1, -3))", {"x": (1,)}, {})


def test_concatenate_flattens_when_its_axis_is_none():
    _, g = value_and_gradient("x @ concatenate([A, A[0], 9], axis=None)", np.ones(7), A=[[1, 2], [3, 4]])
    assert g.tolist() == [1, 2, 3, 4, 1, 2, 9]
