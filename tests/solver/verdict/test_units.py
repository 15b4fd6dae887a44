"""Generated fits give one answer, whatever the units of f and of each parameter."""

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from support.verdicts import FORMS, codes, solve

T = np.linspace(0.5, 9, 25)
MODELS = {
    "{0}*exp(-{1}*t) + {2}": ([3, 0.5, 1], lambda a, k, c: a * np.exp(-k * T) + c),
    "{0}*t/({1} + t)": ([5, 2], lambda v, k: v * T / (k + T)),
    "{0}*exp(-(t - {1})^2/{2}^2)": ([4, 5, 2], lambda a, m, s: a * np.exp(-((T - m) ** 2) / s**2)),
    "{0}*t^{1} + {2}": ([2, 1.5, 4], lambda a, p, c: a * T**p + c),
    "{0}/(1 + exp({1} - {2}*t))": ([7, 3, 0.8], lambda a, b, r: a / (1 + np.exp(b - r * T))),
    "({0} + {1}*t)/(1 + {2}*t^2)": ([1, 3, 0.2], lambda a, b, c: (a + b * T) / (1 + c * T**2)),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=60)
@given(
    model=st.sampled_from(list(MODELS)),
    seed=st.integers(0, 10**6),
    f_power=st.sampled_from([-12, 0, 12, -60, 60]),
    noise=st.sampled_from([0, 1e-6, 1e-2]),
)
def test_a_fit_is_right_in_any_units(form, model, seed, f_power, noise):
    rng = np.random.default_rng(seed)
    truth, curve = MODELS[model]
    y = curve(*truth) + noise * rng.normal(size=len(T))
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    expected = scipy.optimize.least_squares(lambda p: curve(*p) - y, truth, jac="cs", **tight).x
    units = 10.0 ** rng.integers(-6, 7, len(truth))
    start = truth * rng.uniform(0.7, 1.4, len(truth)) * units
    text = model.format(*(f"(x[{i}]/{unit:g})" for i, unit in enumerate(units)))
    result = solve(form, f"1e{f_power}*sum((y - ({text}))^2)", x0=start, data={"t": T, "y": y})
    assert (result.status, codes(result)) == ("converged", []), result.message
    assert result.x / units == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("seconds", [1, 300])
def test_a_line_on_unix_times_is_well_posed(form, seconds):
    elapsed = seconds * np.arange(60.0)
    y = 0.01 * np.arange(60) + 0.01 * np.sin(np.arange(60) ** 2)
    result = solve(
        form, "sum((y - a - b*t)^2)", variables={"a": 0, "b": 0}, data={"t": 1.76e9 + elapsed, "y": y}
    )
    assert (result.status, codes(result)) == ("converged", [])
    assert result.variables["b"] == pytest.approx(np.polyfit(elapsed, y, 1)[0], rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_a_narrow_peak_on_unix_times_is_placed_to_a_millisecond(form):
    t = np.arange(60.0)
    data = {"t": 1.76e9 + t, "y": 3 * np.exp(-((t - 30) ** 2) / 72)}
    start = {"a": 1, "m": 1.76e9 + 25, "s": 5}
    result = solve(form, "sum((y - a*exp(-(t - m)^2/(2*s^2)))^2)", variables=start, data=data)
    assert (result.status, codes(result)) == ("converged", [])
    assert result.variables["m"] - 1.76e9 == pytest.approx(30, abs=1e-3)


@pytest.mark.parametrize(("t_unit", "y_unit"), [(1, 1e-9), (1e6, 1), (1e-9, 1e-12), (1, 1e15)])
def test_a_start_of_ones_reaches_an_answer_in_real_units(t_unit, y_unit):
    data = {"t": t_unit * np.arange(8.0), "y": y_unit * 8 * 0.5 ** np.arange(8)}
    result = solve("formula", "sum((y - a*exp(-k*t))^2)", variables={"a": 1, "k": 1}, data=data)
    assert (result.status, codes(result)) == ("converged", [])
    assert result.x == pytest.approx([8 * y_unit, np.log(2) / t_unit], rel=1e-9, abs=0)


@pytest.mark.parametrize("constant", ["1e12", "1e20"])
def test_a_huge_constant_does_not_end_a_run_early(constant):
    result = solve(
        "formula", f"{constant} + sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)", x0=[-1.2, 1] * 3
    )
    assert (result.status, codes(result)) == ("converged", [])
    assert result.x == pytest.approx(np.ones(6), rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_a_run_from_the_answer_stays_there(form):
    problem = {"objective": "sum((y - a*exp(-k*t))^2)", "data": {"t": [0, 1, 2], "y": [5, 3.1, 1.8]}}
    first = solve(form, **problem, variables={"a": 1, "k": 0.1})
    second = solve(form, **problem, variables=first.variables)
    assert (second.status, codes(second)) == ("converged", [])
    assert second.x == pytest.approx(first.x, rel=1e-9)
