"""Fits reach the minimum that SciPy reaches from the answer, or that is known."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.fits import DECAY, STARTS, T, Y, decay, errors, fit, noise, warned

from thalweg.solver import Stop

CASES = json.loads(Path(__file__).with_name("fits.json").read_text())
TIGHT = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "x_scale": "jac"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_a_fit_in_real_units_needs_no_start(case):
    result = fit(case["model"], case["data"])
    assert (result.status, result.warnings) == ("converged", [])
    assert result.f == pytest.approx(case["rss"], rel=1e-8, abs=0)
    # Terms may swap, so the errors are compared in order of size.
    assert sorted(errors(result).values()) == pytest.approx(
        sorted(case["standard_errors"].values()), rel=1e-4, abs=0
    )
    assert "no proof" in result.message


@pytest.mark.parametrize("case", CASES[::3], ids=lambda case: case["id"])
def test_the_parameters_units_do_not_matter(case):
    rng = np.random.default_rng(5)
    units = {name: 10 ** rng.uniform(-9, 9) for name in case["parameters"]}
    model = re.sub(r"\w+", lambda w: f"({w[0]}*{units[w[0]]})" if w[0] in units else w[0], case["model"])
    start = {n: (v + 3 * case["standard_errors"][n]) / units[n] for n, v in case["parameters"].items()}
    result = fit(model, case["data"], variables=start, search=False)
    assert (result.status, result.warnings) == ("converged", [])
    found = {name: value * units[name] for name, value in result.variables.items()}
    assert found == pytest.approx(case["parameters"], rel=1e-6, abs=0)


@pytest.mark.parametrize("projection", [True, False])
def test_exact_data_give_the_exact_parameters(projection):
    result = fit(data={"y": decay()}, variables=STARTS, method={"name": "lm", "projection": projection})
    assert (result.status, result.method) == ("converged", "levenberg-marquardt")
    assert result.variables == pytest.approx({"a": 5, "k": 0.4, "c": 0.3}, rel=1e-13)


def test_projection_makes_the_linear_parameters_starts_irrelevant():
    near, wild = (fit(variables={"a": a, "k": 0.5, "c": -a}) for a in (4, 1e40))
    assert wild.variables == pytest.approx(near.variables, rel=1e-7)
    assert wild.iterations <= near.iterations + 2


@pytest.mark.parametrize("seed", range(25))
def test_a_bounded_fit_is_as_low_as_scipys(seed):
    rng = np.random.default_rng(seed)
    lower = np.array([5, 0.4, 0.3]) * rng.uniform(0.3, 1.2, 3)
    upper = lower * rng.uniform(1.05, 2, 3)
    start = rng.uniform(lower, upper)
    peer = least_squares(lambda p: decay(T, *p) - Y, start, bounds=(lower, upper), **TIGHT)
    sides = {"lower": lower.tolist(), "upper": upper.tolist()}
    result = fit(variables=dict(zip("akc", start, strict=True)), bounds=sides, search=False)
    assert result.status == "converged"
    assert result.f == pytest.approx(2 * peer.cost, rel=1e-8)
    on_bounds = {name for name, x, *ends in zip("akc", result.x, lower, upper, strict=True) if x in ends}
    assert warned(result).get("at_bound", set()) == on_bounds


def test_a_fixed_parameter_is_the_same_as_a_number_in_the_model():
    result, plain = fit(fixed={"c": 0.25}), fit("y ~ a*exp(-k*t) + 0.25")
    assert result.variables == pytest.approx(plain.variables | {"c": 0.25}, rel=1e-7)
    assert errors(result) == pytest.approx(errors(plain), rel=1e-6)
    assert (result.fit["degrees_of_freedom"], result.fit["parameters"]["c"]["state"]) == (38, "fixed")
    assert result.warnings == []


@pytest.mark.parametrize("loss", ["huber", "soft-l1", "cauchy"])
def test_a_robust_loss_of_a_given_scale_is_scipys(loss):
    y = Y + 3 * (np.arange(40) % 13 == 4)
    options = {"loss": loss.replace("-", "_"), "f_scale": 0.1}
    peer = least_squares(lambda p: decay(T, *p) - y, [5, 0.4, 0.3], **options, **TIGHT)
    result = fit(data={"y": y}, loss=loss, loss_scale=0.1)
    assert result.x == pytest.approx(peer.x, rel=1e-6)
    assert result.f == pytest.approx(2 * peer.cost, rel=1e-9)
    assert result.fit["rss"] == pytest.approx(np.sum(peer.fun**2), rel=1e-6)


@pytest.mark.parametrize("loss", ["huber", "soft-l1", "cauchy"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_robust_fit_shrugs_off_gross_outliers_in_any_units(loss, unit):
    y = Y.copy()
    y[[3, 17, 30]] += [500, -4, 3]
    result = fit(data={"y": y * unit}, loss=loss)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.x / [unit, 1, unit] == pytest.approx(fit().x, rel=0.03)


@pytest.mark.parametrize("loss", ["huber", "soft-l1", "cauchy"])
@pytest.mark.parametrize("outlier", [100, -999, 1e15, 9.9e37])
@pytest.mark.parametrize("starts", [None, {"v": 5, "k": 2}])
def test_no_outlier_is_chased_with_a_pole_or_hides_the_other_rows(loss, outlier, starts):
    y = 5 * T / (2 + T) + noise()
    clean = fit("y ~ v*t/(k + t)", {"y": y})
    y[7] = outlier
    result = fit("y ~ v*t/(k + t)", {"y": y}, loss=loss, variables=starts)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.x == pytest.approx(clean.x, rel=0.02)
    assert errors(result) == pytest.approx(errors(clean), rel=0.3)


def test_rounded_readings_do_not_collapse_a_robust_fits_errors():
    data = {"t": np.arange(10), "y": [20, 20, 20, 21, 20, 20, 19, 20, 20, 21]}
    robust, plain = (errors(fit("y ~ a + b*t", data, loss=loss)) for loss in ("huber", "squares"))
    assert robust == pytest.approx(plain, rel=0.5)


@pytest.mark.parametrize("model", ["y ~ b*arange(len(y))", "y ~ b*(cumsum(t) - 1)"])
def test_a_gap_does_not_shift_rows_that_depend_on_each_other(model):
    assert fit(model, {"t": [1] * 6, "y": [0, 2, None, 6, 8, 10]}).variables["b"] == pytest.approx(2)


def test_rows_in_many_blocks_give_the_fit_of_one():
    t = np.linspace(0, 10, 30_001)
    y = decay(t) + noise(rows=len(t))
    peer = least_squares(lambda p: decay(t, *p) - y, [5, 0.4, 0.3], **TIGHT)
    assert fit(data={"t": t, "y": y}, variables=STARTS).x == pytest.approx(peer.x, rel=1e-8)


def test_vector_parameters_and_matrices_of_data():
    design = np.c_[np.ones(40), T, T * T]
    result = fit("y ~ X @ b", {"X": design}, variables={"b": [0, 0, 0]})
    assert result.variables["b"] == pytest.approx(np.linalg.lstsq(design, Y)[0], rel=1e-10)
    assert list(result.fit["parameters"]) == ["b[0]", "b[1]", "b[2]"]


@pytest.mark.parametrize(
    ("model", "fixed", "y"),
    [
        ("y ~ a*(t - 4)^n + c", {"n": 2}, 2 * (T - 4) ** 2 + 1),
        ("y ~ a*sqrt(t - m) + c", {"m": 0}, 2 * T**0.5 + 1),
    ],
)
def test_a_fixed_parameter_needs_no_slope(model, fixed, y):
    result = fit(model, {"y": y}, fixed=fixed)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.variables == pytest.approx({"a": 2, "c": 1} | fixed)


@pytest.mark.parametrize("starts", [None, {"d": 1, "c": 0}, {"d": 0, "c": 0}])
@pytest.mark.parametrize(("slope", "d"), [(-1, 0), (2, 4)])
def test_an_infinite_slope_on_a_bound_is_no_obstacle(starts, slope, d):
    result = fit("y ~ sqrt(d)*t + c", {"y": slope * T}, variables=starts, bounds={"lower": {"d": 0}})
    assert (result.status, result.variables["d"]) == ("converged", pytest.approx(d))


@pytest.mark.parametrize("limit", range(4, 40, 3))
@pytest.mark.parametrize("budget", ["max_iterations", "max_evaluations"])
def test_a_robust_fit_converges_only_once_its_scale_has_settled(budget, limit):
    options = {"data": {"y": Y + 9 * (np.arange(40) % 13 == 2)}, "loss": "cauchy", "search": False}
    whole, cut = (
        fit(variables={"a": 1, "k": 1, "c": 0}, stop=stop, **options)
        for stop in (None, Stop(**{budget: limit}))
    )
    assert cut.status == budget or (cut.status, cut.f) == ("converged", whole.f)


def test_a_start_on_the_edge_of_the_models_domain_is_moved_inside():
    result = fit("y ~ a*sqrt(t - m)", {"y": 2 * np.sqrt(T + 1)}, variables={"a": 1, "m": 0}, search=False)
    assert result.variables == pytest.approx({"a": 2, "m": -1})


def test_a_power_of_a_zero_in_the_data_has_a_slope():
    result = fit("y ~ a*t^b", {"y": 2 * T**0.6}, variables={"a": 1, "b": 1})
    assert result.variables == pytest.approx({"a": 2, "b": 0.6}, rel=1e-12)


@pytest.mark.parametrize("method", ["lbfgs", "hz", {"name": "auto", "line_search": "strong-wolfe"}])
def test_any_method_can_fit_a_model(method):
    result = fit(variables=STARTS, method=method)
    assert result.method != "levenberg-marquardt"
    assert errors(result) == pytest.approx(errors(fit()), rel=1e-4)


def test_the_same_fit_gives_the_same_bits():
    first, second = (fit("y ~ a*sin(w*t + p)", {"y": np.sin(3 * T) + noise()}) for _ in range(2))
    assert (first.x.tolist(), first.evaluations) == (second.x.tolist(), second.evaluations)


@pytest.mark.parametrize("options", [{}, {"loss": "huber"}, {"variables": {"a": 1, "k": 900, "c": 1}}])
def test_all_rounds_share_one_trace_that_ends_at_the_answer(options):
    result = fit(**options)
    assert result.trace.iteration.tolist() == list(range(result.iterations + 1))
    assert result.trace.f[-1] == result.f
    assert result.trace.evaluations[-1] <= result.evaluations


@pytest.mark.parametrize("budget", [1, 5, 40, 400])
@pytest.mark.parametrize("options", [{}, {"loss": "cauchy"}, {"variables": {"a": 1, "k": 900, "c": 1}}])
def test_the_search_and_the_rounds_share_one_budget(budget, options):
    result = fit(DECAY, stop=Stop(max_evaluations=budget), **options)
    assert result.evaluations <= budget
    assert result.status != "converged" or result.fit["remaining_step"] < 1e-3 or result.warnings


@pytest.mark.parametrize("calls", [0, 2, 8])
def test_a_cancel_during_the_search_is_no_success(calls):
    asked = iter(range(10**6))
    assert fit(cancelled=lambda: next(asked) >= calls).status == "cancelled"
