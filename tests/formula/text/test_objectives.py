"""Whole objectives as NumPy's users write them, minimised at the default settings."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from support.arrays import by_numpy

import thalweg
from thalweg.formula import compile_objective

CASES = json.loads(Path(__file__).with_name("array_objectives.json").read_text())


def packed(values):
    return np.concatenate([np.ravel(value) for value in values]).astype(float)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_recorded_values_gradients_and_minima(case):
    text, starts, data = case["objective"], case["variables"], case["data"]
    shapes = {name: np.shape(start) for name, start in starts.items()}
    formula = compile_objective(text, shapes, {name: np.array(values) for name, values in data.items()})
    g = np.empty(formula.size)
    assert formula.evaluator()(packed(starts.values()), g) == pytest.approx(case["f_at_start"], rel=1e-12)
    np.testing.assert_allclose(g, packed(case["gradient_at_start"][name] for name in starts), atol=1e-10)
    result = thalweg.minimize(text, variables=starts, data=data)
    assert (result.status, result.f) == ("converged", pytest.approx(case["f_min"], rel=1e-8, abs=1e-10))


_random = np.random.default_rng(3)
_t, _group = np.linspace(0, 6, 24), np.arange(24) % 6
DATA = {
    "t": _t,
    "y": np.sin(_t) + 0.2 * _random.normal(size=24) + 0.3 * _random.normal(size=6)[_group],
    "group": _group,
    "X": np.column_stack([np.ones(24), _random.normal(size=(24, 2))]),
    "image": _random.normal(size=(4, 4)),
}
WRITTEN = {
    "gaussian-process": (
        "K = np.exp(2*s)*np.exp(-0.5*(t[:, None] - t[None, :])**2/np.exp(2*l)) + np.exp(2*e)*np.eye(len(t))\n"
        "0.5*y @ np.linalg.solve(K, y) + 0.5*np.linalg.slogdet(K)[1]",
        {"s": 0, "l": 0, "e": 0},
    ),
    "matern-process-by-cholesky": (
        "r = np.sqrt(3*(t[:, None] - t)**2/np.exp(2*l))\n"
        "L = np.linalg.cholesky(np.exp(s)*(1 + r)*np.exp(-r) + np.exp(e)*np.eye(24))\n"
        "0.5*np.sum(np.linalg.solve(L, y)**2) + np.sum(np.log(np.diag(L)))",
        {"s": 0, "l": 0, "e": 0},
    ),
    "restricted-likelihood": (
        "V = exp(u)*(group[:, None] == group) + exp(e)*eye(len(y))\nW = inv(V)\nr = y - sin(t)\n"
        "r = r - X @ solve(X.T @ W @ X, X.T @ W @ r)\nlog(det(V)) + log(det(X.T @ W @ X)) + r @ W @ r",
        {"u": 0, "e": 0},
    ),
    "random-intercepts": (
        "r = y - b*sin(t)\nm = bincount(group)\nv = exp(e) + m*exp(u)\n"
        "sum((m - 1)*e + log(v) + (bincount(group, r**2) - exp(u)*bincount(group, r)**2/v)/exp(e))",
        {"b": 0, "u": 0, "e": 0},
    ),
    "graphical-model": (
        "L = tril(T)\nQ = L @ L.T\ntrace(X.T @ X @ Q)/len(X) - slogdet(Q)[1] + sum(triu(T, 1)**2)",
        {"T": np.eye(3)},
    ),
    "periodic-phase-field": (
        "sum((roll(U, 1, axis=0) - U)**2 + (roll(U, -1, axis=1) - U)**2)/2"
        " + sum((U**2 - 1)**2 - 0.1*image*U)",
        {"U": np.full((4, 4), 0.5)},
    ),
    "image-smoothing": (
        "S = np.pad(U, 1, mode='edge')\n"
        "laplacian = S[2:, 1:-1] + S[:-2, 1:-1] + S[1:-1, 2:] + S[1:-1, :-2] - 4*U\n"
        "np.sum((U - image)**2) + 0.3*np.sum(np.sqrt(1 + laplacian**2))",
        {"U": np.zeros((4, 4))},
    ),
    "charges-in-a-trap": (
        "sum(P**2) + sum(1/norm(P[i] - P[j]) for i in range(len(P)) for j in range(i))",
        {"P": _random.normal(size=(4, 2))},
    ),
    "dixon-price-from-one": (
        "(x[0] - 1)**2 + sum(i*(2*x[i - 1]**2 - x[i - 2])**2 for i in range(2, len(x) + 1))",
        {"x": np.ones(5)},
    ),
    "piecewise-linear-curve": (
        "sum((y - interp(t, linspace(0, 6, 7), knots))**2) + 0.1*sum(diff(knots, 2)**2)",
        {"knots": np.zeros(7)},
    ),
    "slopes-by-group": (
        "sum(sum((y[group == g] - a[g] - b*sin(t[group == g]))**2) for g in range(6))",
        {"a": np.zeros(6), "b": 0},
    ),
    "small-network": (
        "sum((tanh(X @ W + b) @ v - y)**2) + 0.01*(sum(W**2) + sum(b**2) + sum((v - [1, 2])**2))",
        {"W": np.full((3, 2), 0.1), "b": np.zeros(2), "v": np.array([1.0, 2])},
    ),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_scipy_finds_nothing_lower_in_numpys_own_reading(name):
    text, starts = WRITTEN[name]
    result = thalweg.minimize(text, variables=starts, data=DATA)
    ends = np.cumsum([np.size(start) for start in starts.values()])

    def objective(x):
        parts = zip(starts.items(), np.split(x, ends[:-1]), strict=True)
        return float(by_numpy(text, **DATA, **{k: part.reshape(np.shape(v)) for (k, v), part in parts}))

    assert (result.status, result.f) == ("converged", pytest.approx(objective(result.x), abs=1e-9))
    assert scipy.optimize.minimize(objective, result.x + 0.01).fun == pytest.approx(result.f, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "start", "is_fenced"),
    [
        ("slogdet(diag(x))[1]", [1, 1, 1, 1], True),
        ("log(det(diag(x))) + log(mean(exp(x)))", [1, 1, 1, 1], True),
        ("slogdet(diag(x))[1]", [1, 1, 1, -1], False),
        ("slogdet(x.reshape(2, 2))[1]", [1, 0, 0, 1], False),
        ("det(diag(x))", [1, 1, 1, 1], False),
    ],
)
def test_only_a_symmetric_definite_matrix_under_a_logarithm_is_kept_definite(text, start, is_fenced):
    formula = compile_objective(text, {"x": (4,)}, {})
    plain, fenced = formula.evaluator(), formula.fenced(np.array(start, dtype=float)).evaluator()
    inside, outside, g, h = np.array([[3.0, 1, 1, 2], [-3, 1, 1, -2], [0] * 4, [0] * 4])
    with np.errstate(all="ignore"):
        assert [fenced(inside, g), *g] == pytest.approx([plain(inside, h), *h])
        assert np.isfinite(plain(outside, g))
        assert np.isnan(fenced(outside, g)) == is_fenced
