"""What the loop promises for every method: true counts, a true status and the best point."""

import numpy as np
import pytest
from support.functions import Spy, iterates, rosenbrock

import thalweg
from thalweg.solver import describe_methods
from thalweg.solver.searches.registry import SEARCHES

NAMES = [m["name"] for m in describe_methods() if m["name"] != "custom" and not m["needs_model"]]
each_method = pytest.mark.parametrize("method", NAMES)
TARGETS = np.linspace(0.5, 4, 12)
START = [-1.2, 1, -1.2, 1]


def convex(x):
    return np.sum(np.exp(x) - TARGETS * x), np.exp(x) - TARGETS


@each_method
def test_every_method_solves_a_convex_problem_and_counts_truly(method):
    spy = Spy(convex)
    result, x = iterates(spy, np.zeros(12), method)
    assert result.status == "converged"
    assert result.x == pytest.approx(np.log(TARGETS), abs=1e-5)
    assert result.gradient_norm == pytest.approx(np.linalg.norm(convex(result.x)[1]))
    assert (result.iterations, result.evaluations) == (len(x) - 1, len(spy.points))
    assert list(result.trace.f) == [convex(point)[0] for point in x]
    assert np.array_equal(iterates(convex, np.zeros(12), method)[1], x)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("method", ["auto", "prp-plus", "bfgs", "partan", "bb-theta", "sloboda"])
def test_methods_and_searches_are_interchangeable(method, search):
    result = thalweg.minimize(convex, np.zeros(12), jac=True, method={"name": method, "line_search": search})
    assert result.status == "converged"


@each_method
def test_every_method_backs_off_from_an_undefined_trial_step(method):
    result = thalweg.minimize("sum(c*x - log(x))", [0.5, 0.5], data={"c": [4, 40]}, method=method)
    assert result.status == "converged"
    assert result.x == pytest.approx([0.25, 0.025], abs=1e-6)


@each_method
def test_every_method_stops_by_itself_at_gtol_zero(method):
    result = thalweg.minimize(convex, np.zeros(12), jac=True, method=method, gtol=0)
    assert result.status == ("stalled" if result.gradient_norm else "converged")
    assert result.x == pytest.approx(np.log(TARGETS), abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "hz", "bb1", "partan-perry", "sloboda"])
@pytest.mark.parametrize("budget", [1, 2, 7, 20, 33])
def test_the_budget_of_evaluations_is_exact_and_the_best_point_is_kept(method, budget):
    spy = Spy(rosenbrock)
    result = thalweg.minimize(spy, START, jac=True, method=method, max_evaluations=budget)
    assert (result.status, result.evaluations, len(spy.points)) == ("max_evaluations", budget, budget)
    assert result.f == rosenbrock(result.x)[0] <= min(result.trace.f)
    assert method == "sloboda" or result.f == min(spy.values)
    assert f"max_evaluations ({budget})" in result.message


def test_no_time_leaves_the_start():
    result = thalweg.minimize(rosenbrock, START, jac=True, max_seconds=0)
    assert (result.status, list(result.x)) == ("max_seconds", START)


def test_the_norm_decides_when_to_stop():
    by = {norm: thalweg.minimize("sum(x**2)", [0.25] * 9, gtol=1, norm=norm) for norm in ("inf", "l2")}
    assert (by["inf"].iterations, by["inf"].gradient_norm) == (0, 0.5)
    assert by["l2"].trace.gradient_norm[0] == 1.5
    assert by["l2"].iterations > 0


def test_a_pure_step_into_nan_ends_with_the_best_point():
    method = {"name": "bb1", "safeguarded": False}
    result = thalweg.minimize("sum(c*x - log(x))", [5, 9], data={"c": [1, 30]}, method=method)
    assert result.status == "non_finite"
    assert result.f == min(result.trace.f)


@pytest.mark.parametrize(
    ("fun", "x0", "status", "words"),
    [
        (lambda x: (x @ x, -2 * x), [1, 2], "stalled", "Check the gradient"),
        ("abs(x[0] - 0.3) + 0.1*x[0]**2", [2], "stalled", "kink"),
        ("x[0] + sqrt(x[0] - 1)**3", [3], "stalled", "Add bounds"),
        ("sqrt(x[0]) + x[1]**2", [0, 1], "non_finite", "entry 0 of the gradient"),
        ("cos(x[0])", [0], "converged", "any stationary point"),
        ("1e-7*((x[0] - 100)**2/1e3 + 1) + (x[1] - 1e-3)**2", [30, 0], "converged", "use auto with no gtol"),
        ("1e12/x[0] + 1", [1e-1], "converged", "level off"),
    ],
)
def test_the_message_names_the_cause(fun, x0, status, words):
    result = thalweg.minimize(fun, x0, jac=True, gtol=1e-6)
    assert result.status == status
    assert words in result.message


def test_a_plain_success_carries_no_warning():
    result = thalweg.minimize(rosenbrock, START, jac=True, gtol=1e-6)
    assert result.message == f"gradient norm {result.gradient_norm:.3g} is below 1e-06"
    result = thalweg.minimize(rosenbrock, START, jac=True)
    numbers = f"f = {result.f:.10g} and gradient norm {result.gradient_norm:.3g}"
    assert (result.message, result.warnings) == (f"reached a local minimum, with {numbers}", [])


@pytest.mark.parametrize(
    ("n", "options", "expected"),
    [(10, {}, "lbfgs"), (6000, {}, "dk"), (6000, {"bounds": {"lower": 0}}, "lbfgs")],
)
def test_auto_names_its_choice(n, options, expected):
    assert thalweg.minimize("sum((x - 1)**2)", [3], n=n, **options).method == expected
