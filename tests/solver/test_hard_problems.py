"""Small inputs of kinds that break well-known solvers, and their relatives."""

import json
from pathlib import Path

import numpy as np
import pytest

import thalweg

CASES = json.loads(Path(__file__).with_name("hard_problems.json").read_text())
each_method = pytest.mark.parametrize("method", ["auto", "hz", "dk"])
BOWL = "(x[0] - 2)**2 + 10*(x[1] + 1)**2 + (x[0] + 2*x[1])**4"


@pytest.mark.parametrize(
    ("case", "method"),
    [
        pytest.param(case, method, id=f"{case['id']}-{method}")
        for case in CASES
        for method in (["auto", "lbfgs"] if "bounds" in case["problem"] else ["auto", "lbfgs", "hz", "dk"])
    ],
)
def test_hard_problem(case, method):
    problem, expect = dict(case["problem"]), case.get(f"expect_of_{method}", case["expect"])
    result = thalweg.minimize(problem.pop("objective"), **problem, **case.get("stop", {}), method=method)
    assert result.status in expect["status"], result.message
    assert result.iterations == expect.get("iterations", result.iterations)
    if "f" in expect:
        assert abs(result.f - expect["f"]) <= expect["f_tol"]
    if "x" in expect:
        assert np.abs(result.x - expect["x"]).max() <= expect["x_tol"]


@each_method
@pytest.mark.parametrize("power", [-290, -200, -160, -100, -30, -8, 8, 30, 100, 160, 200, 290])
def test_the_objective_may_have_any_scale(method, power):
    result = thalweg.minimize(f"1e{power}*({BOWL})", [5, 1], method=method, gtol=10.0 ** (power - 6))
    assert result.status == "converged"
    assert result.x == pytest.approx([2, -1], abs=1e-6)
    assert result.evaluations < 150


@each_method
@pytest.mark.parametrize("shift", ["1e8", "-1e15", "1e20", "-1e40", "1e300"])
def test_a_constant_may_swallow_every_change_in_f(method, shift):
    result = thalweg.minimize(f"{BOWL} + {shift}", [5, 1], method=method)
    assert result.status == "converged"
    assert result.x == pytest.approx([2, -1], abs=1e-6)


@each_method
@pytest.mark.parametrize(
    ("formula", "x0", "solution"),
    [
        ("sum(sqrt(1 + (x - 3)**2))", [1e9, -1e7], [3, 3]),
        ("sum(sqrt(1 + (x - 1e8)**2))", [0, 5], [1e8, 1e8]),
        ("sum(logaddexp(x, -x))", [1e12, -3e11], [0, 0]),
        ("sum((x - 1)**2)", [1e100, -1e90], [1, 1]),
        ("sum(x**4 + x**2)", [1e30, -1e20], [0, 0]),
        ("sum(cosh(x))", [600, -300], [0, 0]),
        ("sum(exp(x) - 2*x)", [-1e6, 200], [np.log(2)] * 2),
        ("sum(x - log(x))", [1e8, 1e-8], [1, 1]),
        ("sum(x*log(x))", [1e-12, 50], [1 / np.e] * 2),
        ("sum(x - 2*sqrt(x))", [1e4, 1e-6], [1, 1]),
        ("-sum(log(1 - x**2)) + 1.5*x[0]", [0.999999, -0.99], [(2 - np.sqrt(13)) / 3, 0]),
        ("exp(1e4*x[0]) - 1e4*x[0] + x[1]**2", [-1, 1], [0, 0]),
    ],
)
def test_far_starts_straight_stretches_and_walls(method, formula, x0, solution):
    result = thalweg.minimize(formula, x0, method=method)
    assert result.status == "converged", result.message
    assert result.x == pytest.approx(solution, abs=1e-5)
    assert result.evaluations < 1500


@each_method
@pytest.mark.parametrize(
    ("formula", "x0"),
    [
        ("x[0] + x[1]", [0, 0]),
        ("1e-3*x[0] + x[1]**2", [1, 1]),
        ("-sum(x**2)", [0.1, 0.2]),
        ("-exp(x[0]) + x[1]**2", [0, 1]),
        ("x[0]*x[1]", [1, 2]),
        ("x[1]**2 - (1 + x[0]**2)**0.4", [0.2, 1]),
        ("x[0]**2 - x[1]**4", [3, 0.5]),
        ("log(x[0])", [1]),
        ("-1/x[0]**2", [0.7]),
        ("(x[0] - x[1])**2 - x[0]", [0, 3]),
    ],
)
def test_an_endless_descent_is_called_unbounded(method, formula, x0):
    result = thalweg.minimize(formula, x0, method=method)
    assert result.status == "unbounded", result.message
    assert np.isfinite(result.x).all()
    assert result.evaluations < 1500


@each_method
def test_a_deep_minimum_far_away_is_not_called_unbounded(method):
    result = thalweg.minimize("1e-20*x[0]**2 - 2*x[0]", [0], method=method)
    assert result.status == "converged"
    assert result.x[0] == pytest.approx(1e20, rel=1e-5)


@each_method
def test_a_slow_zigzag_down_an_endless_trough_is_called_unbounded(method):
    trough = "0.04*x[0] + (x[1] - 195)**2 + x[2]**4"
    assert thalweg.minimize(trough, [0, 1, 1], method=method, max_evaluations=10_000).status == "unbounded"


@each_method
def test_a_cusp_is_not_called_unbounded(method):
    result = thalweg.minimize("sqrt(x[0])", [1.3], method=method)
    assert result.status == "stalled"
    assert result.f < 1e-6


def test_auto_fits_a_polynomial_whose_columns_differ_by_fourteen_powers_of_ten():
    t = np.linspace(0, 600, 40)
    y = 5 + np.sin(t / 150)
    columns = np.vander(t, 6)
    result = thalweg.minimize("sum((A @ x - y)**2)", np.zeros(6), data={"A": columns, "y": y}, gtol=0)
    assert result.x == pytest.approx(np.polyfit(t, y, 5), rel=1e-6)
    assert result.evaluations < 2000
