"""Counts of evaluations rest on a gradient's last bits, so guards must leave ordinary formulas alone."""

import numpy as np
import pytest
from support.formulas import BACKENDS, value_and_gradient

from thalweg.formula import compile_objective
from thalweg.formula.derivatives.poles import Poles
from thalweg.formula.graph.scaling import Scaler

RANDOM = np.random.default_rng(0)
DATA = {"t": RANDOM.uniform(0.1, 5, 600), "y": RANDOM.normal(size=600), "X": RANDOM.normal(size=(600, 3))}
POINTS = RANDOM.uniform(0.3, 1.2, (8, 3))


def bits(text, backend):
    evaluate, g = compile_objective(text, {"x": (3,)}, DATA).evaluator(backend), np.empty(3)
    return [(evaluate(x, g), *g) for x in POINTS]


def test_the_slope_of_tanh_is_one_minus_its_square_outside_the_tails():
    x = np.linspace(-9, 9, 101)
    np.testing.assert_array_equal(value_and_gradient("sum(tanh(x))", x)[1], 1 - np.tanh(x) ** 2)


@pytest.mark.parametrize(
    "text",
    [
        "m = exp(X @ x); sum((t + 2)*log(2 + m) - t*log(m))",
        "q = exp(X @ x); sum(t*(log(cumsum(q)) - log(q)))",
        "sum(norm(X - x, axis=1))",
    ],
)
def test_a_form_that_could_be_rescaled_rounds_as_it_is_written(text, monkeypatch):
    found = bits(text, "numpy")
    monkeypatch.setattr(Scaler, "log", lambda self, a: self._graph.apply("log", a))
    assert found == bits(text.replace("norm(X - x, axis=1)", "sqrt(sum((X - x)^2, axis=1))"), "numpy")


@pytest.mark.parametrize("backend", BACKENDS)
def test_watching_for_a_pole_changes_no_bit(backend, monkeypatch):
    text = "sum((y - x[0]/(1 + ((t - x[1])/x[2])^2))^2)"
    assert compile_objective(text, {"x": (3,)}, DATA)._may_hide_slopes
    found = bits(text, backend)
    monkeypatch.setattr(Poles, "_bends_a_pole", lambda *_: False)
    assert found == bits(text, backend)
