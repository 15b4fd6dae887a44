"""Points that only look like minima, minima that do not look like one, and variables that nothing fixes."""

import itertools
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from support.functions import Spy
from support.verdicts import FORMS, codes, solve

import thalweg

with_gradients = pytest.mark.parametrize("form", FORMS[:2])
T = np.linspace(0, 10, 30)
DECAY = {"t": T, "y": 3 * np.exp(-0.4 * T)}


@with_gradients
@pytest.mark.parametrize(
    ("objective", "x0", "least"),
    [
        ("x[0]^2 + (x[1]^2 - 1)^2", [1, 0], 0),
        ("sum(cos(x))", [0] * 20, -20),
        ("x[0]^3 + x[0]^4", [1], -27 / 256),
        ("1e36*(x[0]^3 + 1e12*x[0]^4)", [0], -27 / 256),
        ("x[0]^3 - 3*x[0]*x[1]^2 + sum(x^2)^2", [0, 0], -27 / 256),
        # Peano's surface rises along every line through the origin, and falls along a parabola.
        ("(x[1] - x[0]^2)*(x[1] - 2*x[0]^2) + x[0]^6", [0, 0], -1 / 432),
        ("prod(x) + sum(x^6)/6", [0] * 3, -0.5),
        ("-exp(-(x[0] - 50)^2)", [40], -1),
        ("(x[0]*x[1] - 1)^2 + (x[0] - x[1])^2", [1e-30, -1e-30], 0),
        (
            "t = linspace(0, 1, 40); sum((0.2*tanh(3*t - 1) + 0.1 - x[0]*tanh(x[1]*t + x[2]) - x[3])^2)",
            [0] * 4,
            0,
        ),
        ("prod(x) + sum(x^8)/8", [0] * 4, -0.5),
    ],
)
def test_saddles_maxima_inflections_and_plateaus_are_left(form, objective, x0, least):
    result = solve(form, objective, x0=x0)
    assert (result.status, codes(result)) == ("converged", []), result.message
    assert result.f == pytest.approx(least, abs=1e-12)


@with_gradients
@pytest.mark.parametrize(
    ("objective", "x0", "answer", "tolerance"),
    [
        ("sum(x^4)", [1, 2, 3], [0, 0, 0], 0),
        ("sum(x^4)", [0, 0], [0, 0], 0),
        ("sum((x - 3)^4)", [1, 2, 7], [3, 3, 3], 1e-8),
        ("1 + sum((x - 3)^4)", [1, 2, 7], [3, 3, 3], 1e-3),
        ("x[0]^2 - 2*x[0] + 1", [7], [1], 1e-12),
        ("(x[0] - 6.6e-34)^2", [1], [6.6e-34], 1e-45),
        ("1e16*(x[0] - x[1])^2 + (x[0] + x[1] - 2)^2", [3, 7], [1, 1], 1e-7),
        ("1e30*(x[0] - 1)^2 + (x[1] - 2)^2 + (x[1] - 2)^4", [3, 7], [1, 2], 1e-7),
    ],
)
def test_an_isolated_minimum_needs_no_warning_however_flat(form, objective, x0, answer, tolerance):
    result = solve(form, objective, x0=x0)
    assert (result.status, codes(result)) == ("converged", []), result.message
    assert result.x == pytest.approx(answer, abs=tolerance, rel=0)


@pytest.mark.parametrize(
    ("objective", "names", "data", "status", "loose"),
    [
        ("(a - 1)^2 + 0*b", "ab", {}, "converged", "b"),
        ("(a + b - 3)^2 + (c - 2)^2", "abc", {}, "converged", "ab"),
        ("a^2 + 2*a*b + b^2 - 6*a - 6*b + 9", "ab", {}, "converged", "ab"),
        ("(a^2 + b^2 - 1)^2", "ab", {}, "converged", "ab"),
        ("max(3 - a, 0)^2 + (b - 2)^2", "ab", {}, "converged", "a"),
        ("sum((y - a*b*exp(-k*t))^2)", "abk", DECAY, "converged", "ab"),
        ("5 + exp(-a) + (b - 2)^2", "ab", {}, "stalled", "a"),
        ("1/a^2", "a", {}, "stalled", "a"),
        ("a^2 + (a*b - 1)^2", "ab", {}, "stalled", "ab"),
    ],
)
def test_variables_that_the_problem_does_not_fix_are_named(objective, names, data, status, loose):
    result = thalweg.minimize(objective, variables=dict.fromkeys(names, 1), data=data)
    assert (result.status, codes(result)) == (status, ["undetermined"]), result.message
    assert result.warnings[0]["variables"] == list(loose)
    assert result.message.endswith(result.warnings[0]["message"])


@with_gradients
@pytest.mark.parametrize(
    ("objective", "x0"),
    [
        ("x[0]^3", [0]),
        ("5 + (x[0] - 1)^3 + x[1]^2", [2, 1]),
        ("-log(x[0])", [1]),
        ("1e-30*x[0] + x[1]^2", [1, 1]),
    ],
)
def test_a_faint_descent_without_end_is_unbounded(form, objective, x0):
    assert solve(form, objective, x0=x0).status == "unbounded"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("objective", "x0", "answer"),
    [
        ("-sum(x^2)", [0, 0], [2, 2]),
        ("x[0]^2 + x[1]^2 - 3*x[0]*x[1]", [0, 0], [2, 2]),
        ("x[0]^2 + x[1]^2 + 3*x[0]*x[1]", [0, 0], [0, 0]),
        ("x[0] - x[1]", [1, 1], [0, 2]),
    ],
)
def test_a_corner_of_the_bounds_is_left_unless_it_is_a_minimum(form, objective, x0, answer):
    result = solve(form, objective, x0=x0, bounds={"lower": 0, "upper": 2})
    assert (result.status, list(result.x)) == ("converged", answer)
    assert [(w["code"], w["variables"]) for w in result.warnings] == [("at_bound", ["x[0]", "x[1]"])]


@pytest.mark.parametrize("n", [12, 60])
def test_a_corner_is_left_by_the_one_pair_of_variables_that_leads_down(n):
    q = 1 + np.abs(np.random.default_rng(0).normal(size=(n, n)))
    q = q + q.T
    np.fill_diagonal(q, 1)
    q[0, 2] = q[2, 0] = -1.5
    result = thalweg.minimize("x@Q@x", np.zeros(n), data={"Q": q}, bounds={"lower": 0, "upper": 1})
    assert (result.status, result.f) == ("converged", -1)


@with_gradients
@pytest.mark.parametrize("n", [9, 21])
def test_a_shift_is_noticed_when_one_variable_ends_near_zero(form, n):
    result = solve(form, "sum(diff(x)^2)/2 - x[0] + x[-1]", x0=[0], n=n)
    assert (result.status, codes(result)) == ("converged", ["undetermined"])
    assert len(result.warnings[0]["variables"]) == n


@pytest.mark.parametrize("model", ["a*exp(b - k*t)", "a*exp(-k*(t - b))", "a*b*t^-k"])
def test_a_redundant_pair_is_named_from_every_start(model):
    data = {"t": [1, 2, 3, 4, 5, 6], "y": [5, 3.1, 1.8, 1.1, 0.7, 0.4]}
    for start in itertools.product([1, 2, 5], [0.1, 1, 2], [0.5, 1]):
        result = thalweg.minimize(
            f"sum((y - {model})^2)", variables=dict(zip("abk", start, strict=True)), data=data
        )
        assert (result.status, [w["variables"] for w in result.warnings]) == ("converged", [["a", "b"]]), (
            start
        )


@pytest.mark.parametrize("seed", range(5))
def test_a_group_with_no_events_is_the_only_one_named(seed):
    rng = np.random.default_rng(seed)
    t, u = rng.normal(size=60), 1.0 * (np.arange(60) < 5)
    data = {"t": t, "u": u, "y": rng.poisson(np.exp(3 + t)) * (1 - u)}
    result = thalweg.minimize(
        "z = a + b*t + c*u; sum(exp(z) - y*z)", variables=dict.fromkeys("abc", 0), data=data
    )
    assert (result.status, [w["variables"] for w in result.warnings]) == ("stalled", [["c"]])


def test_a_likelihood_that_collapses_onto_exact_data_is_not_a_success():
    t = np.random.default_rng(2).normal(size=60)
    likelihood = "sum(log(s) + (y - a - b*t)^2/(2*s^2))"
    result = thalweg.minimize(
        likelihood, variables={"a": 0, "b": 0, "s": 1}, data={"t": t, "y": 2e6 + 3e6 * t}
    )
    assert result.status in ("stalled", "unbounded")


def test_a_difference_step_may_overflow():
    def misfit(x):
        return sum((x[0] * math.exp(-x[1] * t) - 3 * math.exp(-t)) ** 2 for t in range(5))

    assert thalweg.minimize(misfit, [0, 0]).x == pytest.approx([3, 1])


def test_a_fixed_variable_gets_no_warning_and_a_long_list_is_cut():
    fixed = {"lower": {"b": 3}, "upper": {"b": 3}}
    assert not thalweg.minimize("(a - b)^2", variables={"a": 0, "b": 3}, bounds=fixed).warnings
    (warning,) = thalweg.minimize("sum(x)", [1], n=300, bounds={"lower": 0}, method="lbfgs").warnings
    assert warning["variables"] == [f"x[{i}]" for i in range(100)]
    assert warning["message"].endswith("x[7] and 292 more ended on a bound")


@with_gradients
def test_a_kink_with_a_slope_is_not_a_success(form):
    data = {"t": T, "y": T + np.sin(T**2)}
    result = solve(form, "sum(abs(y - x[0] - x[1]*t)) + sum(x^2)", x0=[0, 0], data=data)
    assert result.status == "stalled"


@pytest.mark.parametrize("n", [2, 1000])
@pytest.mark.parametrize("gradient", [lambda x: -2 * x, lambda x: 2 * x + 1])
def test_a_wrong_gradient_is_not_a_success(n, gradient):
    result = thalweg.minimize(lambda x: (x @ x, gradient(x)), np.ones(n), jac=True)
    assert result.status == "stalled"
    assert result.evaluations < 5000


@pytest.mark.parametrize("objective", ["1/(b - 2)", "-1/(b - 2)^2", "log((b - 2)^2)", "tan(-b)"])
def test_a_pole_is_not_a_minimum(objective):
    assert thalweg.minimize(objective, variables={"b": 0}).status == "unbounded"


def test_a_level_line_may_have_a_slope_across_it():
    assert thalweg.minimize("a^2 + a*b^3", variables={"a": 1, "b": 0}).status == "unbounded"


@pytest.mark.parametrize("form", FORMS)
def test_a_start_that_is_all_but_zero_is_left(form):
    result = solve(form, "sum((x - 1)^2)", x0=[1e-30, 2])
    assert (result.status, codes(result), list(result.x.round(9))) == ("converged", [], [1, 1])


def test_a_function_may_refuse_the_far_points_that_are_only_tried():
    def misfit(x):
        return scipy.linalg.norm(np.exp(x) / np.exp(x).sum() - [0.2, 0.3, 0.5]) ** 2

    result = thalweg.minimize(misfit, np.zeros(3))
    assert (result.status, codes(result)) == ("converged", ["undetermined"])


def test_a_rounded_function_is_not_a_success():
    result = thalweg.minimize(lambda x: round(scipy.optimize.rosen(x), 6), [-1.2, 1])
    assert result.status == "stalled"
    assert result.x == pytest.approx([1, 1], abs=0.1)


def saddle(x):
    return x[0] ** 2 + (x[1] ** 2 - 1) ** 2, np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)])


def test_the_examination_is_counted_and_keeps_to_every_budget():
    whole = thalweg.minimize(spy := Spy(saddle), [1, 0], jac=True)
    assert (whole.status, whole.evaluations) == ("converged", len(spy.points))
    for budget in range(1, whole.evaluations):
        result = thalweg.minimize(spy := Spy(saddle), [1, 0], jac=True, max_evaluations=budget)
        assert (result.status, len(spy.points)) == ("max_evaluations", budget)
        assert result.f == saddle(result.x)[0] == pytest.approx(min(spy.values), abs=1e-13)


def test_the_examination_stays_inside_the_bounds():
    spy = Spy(lambda x: ((x[0] + x[1] - 1) ** 2 - x[2] ** 2, 2 * np.array([x[0] + x[1] - 1] * 2 + [-x[2]])))
    thalweg.minimize(spy, [0, 0, 0], jac=True, bounds=[(0, 1)])
    assert (np.min(spy.points), np.max(spy.points)) == (0, 1)


@pytest.mark.parametrize("options", [{"gtol": 1e-6}, {"method": "lbfgs"}, {"method": "hz"}])
def test_a_gtol_or_a_named_method_keeps_the_gradient_rule(options):
    result = thalweg.minimize(saddle, [1, 0], jac=True, **options)
    assert (result.status, result.x[1], result.warnings) == ("converged", 0, [])


def test_scipy_gets_the_rule_unless_it_gives_a_tolerance():
    method = thalweg.scipy_method()
    assert scipy.optimize.minimize(saddle, [1, 0], jac=True, method=method).fun < 1e-20
    assert scipy.optimize.minimize(saddle, [1, 0], jac=True, method=method, tol=1e-6).fun == pytest.approx(1)
