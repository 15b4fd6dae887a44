"""A fit that cannot be trusted says so."""

import numpy as np
import pytest
from support.fits import DECAY, T, Y, decay, errors, fit, noise, warned

ACROSS = np.linspace(-5, 5, 41)
SINE = {"y": 2 * np.sin(2.6 * T + 0.7) + noise()}


def peak(centre, height=1.0):
    return height * np.exp(-((ACROSS - centre) ** 2))


def test_a_redundant_pair_gets_no_errors_but_its_product_does():
    result, plain = fit("y ~ a*b*exp(-k*t) + c", report={"ab": "a*b", "twice": "2*a"}), errors(fit())
    assert (result.status, warned(result)) == ("converged", {"undetermined": {"a", "b"}})
    assert errors(result) == pytest.approx({"k": plain["k"], "c": plain["c"]}, rel=1e-5)
    assert result.report["ab"]["standard_error"] == pytest.approx(plain["a"], rel=1e-5)
    assert result.report["twice"]["standard_error"] is None
    assert result.fit["covariance"][0] == [None] * 4


@pytest.mark.parametrize("y", [decay(c=0), decay(c=0) + noise()], ids=["exact", "noisy"])
@pytest.mark.parametrize("starts", [None, {"a": 4, "k": 0.5, "b": 1, "q": 3}])
def test_a_spare_term_is_named(y, starts):
    result = fit("y ~ a*exp(-k*t) + b*exp(-q*t)", {"y": y}, variables=starts)
    loose = warned(result)["undetermined"]
    assert loose & {"k", "q"}
    assert loose.isdisjoint(errors(result))


@pytest.mark.parametrize("model", [DECAY, "y ~ c + (top - c)*exp(-k*t)"])
@pytest.mark.parametrize("y", [np.zeros(40), np.full(40, 2.0), 2 + noise()], ids=["zero", "level", "noisy"])
def test_level_data_fix_no_rate(model, y):
    assert "k" in warned(fit(model, {"y": y}))["undetermined"]


def test_an_amplitude_that_only_correlation_blurs_is_not_spare():
    result = fit("y ~ a*exp(k*t)", {"t": 2000 + 2 * T, "y": np.exp(0.1 * T) + noise()})
    assert errors(result)["a"] > result.variables["a"]
    assert result.warnings == []


@pytest.mark.parametrize("starts", [None, {"K": 200, "r": 0.3, "m": 10}])
def test_growth_with_no_ceiling_fixes_only_its_rate(starts):
    result = fit("y ~ K/(1 + exp(-r*(t - m)))", {"y": np.exp(0.02 * T * T + 0.1 * T)}, variables=starts)
    assert warned(result) == {"undetermined": {"K", "m"}}
    assert errors(result)["r"] > 0
    assert result.evaluations < 20_000


@pytest.mark.parametrize("size", [0, 0.05])
def test_a_step_fixes_no_steepness(size):
    result = fit(
        "y ~ a/(1 + exp(-k*(t - m)))",
        {"y": 2.0 * (T > 5) - abs(noise(size)) * (T < 5) + abs(noise(size)) * (T > 5)},
    )
    assert "k" in warned(result)["undetermined"]


def test_symmetric_data_do_not_hold_a_fit_on_a_saddle():
    data = {"t": ACROSS, "y": peak(2) + peak(-2)}
    result = fit("y ~ a*exp(-(t - m)^2)", data, variables={"a": 1, "m": 0}, search=False)
    assert abs(result.variables["m"]) == pytest.approx(2, abs=0.01)


def test_two_answers_that_fit_alike_are_both_told():
    result = fit("y ~ a*exp(-(t - m)^2)", {"t": ACROSS, "y": peak(2.5) + peak(-2.5) + noise(0.02, rows=41)})
    assert warned(result) == {"other_minimum": {"m"}, "poor_fit": set()}
    assert "nearly as good" in result.message


def test_the_users_own_minimum_stands_but_a_better_one_is_named():
    data = {"t": ACROSS, "y": peak(2.5, 1.3) + peak(-2.5)}
    model, starts = "y ~ a*exp(-(t - m)^2)", {"a": 1, "m": -2}
    own, searched = (fit(model, data, variables=starts, search=search) for search in (None, True))
    assert (own.variables["m"], searched.variables["m"]) == pytest.approx((-2.5, 2.5), abs=0.01)
    assert "a better fit" in own.message
    assert "m" in warned(own)["other_minimum"]


@pytest.mark.parametrize(
    ("model", "data", "starts"),
    [
        ("y ~ a*sin(w*t + p)", SINE, {"a": 1, "w": 9, "p": 0}),
        (DECAY, {}, {"a": 1, "k": 1e4, "c": 1}),
        ("y ~ a*log(t - m)", {"y": 2 * np.log(T + 1) + noise()}, {"a": 1, "m": 5}),
    ],
)
def test_starts_that_lead_nowhere_are_replaced_unless_the_search_is_off(model, data, starts):
    result, best = fit(model, data, variables=starts), fit(model, data)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.f == pytest.approx(best.f)
    alone = fit(model, data, variables=starts, search=False)
    assert alone.fit["searched"] == []
    assert alone.f == pytest.approx(best.f) or alone.warnings or alone.status != "converged"


def test_a_sound_minimum_gives_way_to_one_that_leaves_only_noise():
    data = {"t": ACROSS, "y": peak(2.5, 1.3) + peak(-2.5) + noise(0.01, rows=41)}
    model = "y ~ a*exp(-(t - m)^2) + 1.3*exp(-(t - p)^2)"
    result = fit(model, data, variables={"a": 1, "m": 2, "p": -2})
    assert result.variables == pytest.approx({"a": 1, "m": -2.5, "p": 2.5}, abs=0.02)
    assert "were set aside" in result.message


def test_a_gradient_rule_that_is_met_too_soon_gets_a_warning_and_no_errors():
    result = fit(data={"y": Y * 1e-9}, variables={"a": 1e-9, "k": 1, "c": 0}, method="lbfgs")
    assert warned(result) == {"unchecked": set()}
    assert errors(result) == {}


def test_as_many_parameters_as_rows_leave_no_errors():
    result = fit(data={"t": [0, 1, 2], "y": [5, 3, 2]})
    assert result.variables == pytest.approx({"a": 4, "k": np.log(2), "c": 1})
    assert warned(result) == {"no_degrees_of_freedom": set()}
    assert errors(result) == {}


def test_powers_of_unix_times_that_float64_cannot_part_are_no_success():
    result = fit("y ~ a + b*t + c*t^2 + d*t^3", {"t": 1.7e9 + 3600 * T})
    assert result.status == "stalled"
    assert "(t - 1700000000)" in result.message


def test_a_row_where_the_model_is_undefined_is_named():
    result = fit("y ~ a*log(t) + b", {"t": [3, None, 0, 1], "y": [1, 2, 3, 4]})
    assert result.status == "non_finite"
    assert "row 3 of the data (t = 0)" in result.message


def test_a_curve_that_plainly_misses_the_data_gets_a_warning():
    assert warned(fit(data={"y": decay() + 0.5 * np.sin(1.5 * T) + noise()})) == {"poor_fit": set()}


def test_a_robust_fit_that_discounts_the_whole_peak_gets_a_warning():
    t = np.arange(100.0)
    counts = np.random.default_rng(0).poisson(200 * np.exp(-((t - 40) ** 2) / 20))
    assert "poor_fit" in warned(fit("y ~ a*exp(-((t - m)/w)^2)", {"t": t, "y": counts}, loss="huber"))


def test_a_pattern_in_the_residuals_is_noted_whatever_the_rows_order():
    order = np.random.default_rng(0).permutation(40)
    assert any("pattern" in note for note in fit("y ~ a + b*t", {"t": T[order], "y": Y[order]}).fit["notes"])
    assert not any("pattern" in note for note in fit().fit["notes"])
