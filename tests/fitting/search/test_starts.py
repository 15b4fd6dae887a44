"""The search gives back the values from which the data were made."""

import numpy as np
import pytest

T = np.linspace(0, 10, 120)
LONG = np.linspace(0, 10, 3000)
GROUP = np.arange(120) % 3
UNEVEN = np.random.default_rng(1).uniform(0, 10, 120)
PEAK = "a*exp(-(t - m)^2/(2*s^2)) + c"

CASES = {
    "peak": (PEAK, {"a": 3, "m": 4, "s": 0.5, "c": 1}, {"t": T}),
    "dip far from zero": (PEAK, {"a": -3, "m": 1e9 + 4, "s": 0.5, "c": 1}, {"t": 1e9 + T}),
    "sine": ("a*sin(w*t + p)", {"a": 2, "w": 30, "p": -2.5}, {"t": T}),
    "cosine of a period": ("a*cos(2*pi*t/q + p) + c", {"a": 2, "q": 0.021, "p": 3, "c": 5}, {"t": LONG}),
    "squared sine": ("a*sin(w*t + p)^2", {"a": 2, "w": 15, "p": 0.8}, {"t": T}),
    "sine faster than the mean spacing": ("a*sin(w*t + p)", {"a": 2, "w": 90, "p": 1}, {"t": UNEVEN}),
    "two sines": (
        "a*sin(w*t + p) + b*sin(v*t + q)",
        {"a": 1, "w": 4, "p": 2, "b": 3, "v": 11, "q": -1},
        {"t": T},
    ),
    "two decays": ("a*exp(-t/p) + b*exp(-t/q)", {"a": 1, "p": 0.4, "b": 2, "q": 4}, {"t": LONG}),
    "shares": ("a*(f*exp(-t/p) + (1 - f)*exp(-t/q))", {"a": 2, "f": 0.3, "p": 0.4, "q": 4}, {"t": LONG}),
    "two peaks": (
        "a/(1 + ((t - m)/s)^2) + b/(1 + ((t - k)/r)^2)",
        {"a": 1, "m": 3, "s": 0.8, "b": 2, "k": 7, "r": 0.3},
        {"t": T},
    ),
    "absorption": ("a*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))", {"a": 2, "ka": 2, "ke": 0.3}, {"t": T}),
    "step": ("a*tanh((t - m)/s)", {"a": -2, "m": 6, "s": 0.7}, {"t": T}),
    "vectors": (
        "sum(a*exp(-((t[:, None] - m)/s)^2), axis=1)",
        {"a": [1, 3, 2], "m": [2, 5, 8], "s": [0.5, 0.3, 0.8]},
        {"t": T},
    ),
    "matrix times vector": (
        "exp(-t[:, None]*k) @ a",
        {"k": [0.3, 3], "a": [1, 2]},
        {"t": LONG},
    ),
    "groups": ("a[g]*exp(-k[g]*t)", {"a": [1, 2, 3], "k": [2, 0.3, 1]}, {"t": T, "g": GROUP}),
    "design matrix": (
        "a/(1 + exp(-X @ b))",
        {"a": 5, "b": [200, -0.003]},
        {"X": np.random.default_rng(2).normal(size=(400, 2)) * [0.01, 1000]},
    ),
    "running sum": ("a*cumsum(exp(-(t - m)^2/s^2))", {"a": 2, "m": 4, "s": 1}, {"t": LONG}),
    "scaled by its maximum": ("a*t*exp(-k*t)/max(t*exp(-k*t))", {"a": 2, "k": 0.7}, {"t": T}),
    "soft corner": ("a*log(1 + exp((t - m)/s)) + t", {"a": 1e7, "m": 4e7, "s": 1e7}, {"t": 1e7 * T}),
    "shifted template": (
        "a*interp(t - m, grid, shape)",
        {"a": 2, "m": 0.4},
        {"t": T + 500, "grid": LONG + 500, "shape": np.exp(-9 * (LONG - 5) ** 2)},
    ),
    "harmonics in a loop": (
        "sum(a[i]*sin((i + 1)*w*t) for i in range(3))",
        {"a": [1, 2, 0.5], "w": 6},
        {"t": LONG[::10]},
    ),
    "linear": ("a + b*t", {"a": 2, "b": 3}, {"t": T}),
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", CASES)
def test_the_best_start_is_the_truth_in_its_usual_form(survey, name, seed):
    text, truth, data = CASES[name]
    case = survey(text, truth, noise=0.002, **data)
    assert case.starts(seed=seed)[0] == pytest.approx(case.truth, rel=0.02)


@pytest.mark.parametrize("x", [1e-15, 1e15])
@pytest.mark.parametrize("y", [1e-15, 1e15])
def test_units_do_not_matter(survey, x, y):
    truth = {"a": np.log(y) + 3, "b": 1.5 / x, "c": -0.2 / x**2}
    case = survey("exp(a + b*t + c*t^2)", truth, t=T * x)
    assert case.starts()[0] == pytest.approx(case.truth, rel=0.02, abs=0)


def test_a_peak_of_ten_rows_is_found_among_many(survey):
    case = survey(PEAK, {"a": 3, "m": 71_234, "s": 2, "c": 1}, noise=3, t=np.arange(100_000.0))
    assert case.starts()[0] == pytest.approx(case.truth, abs=0.2)


def test_a_frequency_beyond_the_reach_of_any_sample_is_found(survey):
    case = survey("a*sin(w*t + p)", {"a": 2, "w": 2.5, "p": 1}, t=np.arange(150_000.0))
    assert case.starts()[0] == pytest.approx(case.truth, rel=0.01)


def test_a_wave_on_unix_times_is_fitted_as_well_as_by_the_truth(survey):
    case = survey("a*sin(w*t + p)", {"a": 2, "w": 3, "p": 1}, t=1.7e9 + T)
    (start,) = case.starts()
    fitted = case.formula.evaluator()(start)[0]
    assert np.linalg.norm(fitted - case.observed) <= np.linalg.norm(case.curve - case.observed)
    assert -np.pi < start[2] <= np.pi


def test_weights_discount_rows(survey):
    case = survey(PEAK, {"a": 3, "m": 2, "s": 0.5, "c": 1}, t=T)
    case.observed[90:100] += 50
    weights = np.where((np.arange(120) // 10) == 9, 1e-6, 1.0)
    assert case.starts(weights=weights)[0] == pytest.approx(case.truth, rel=0.02)


def test_a_start_chooses_among_equal_forms(survey):
    case = survey("a*exp(-t/p) + b*exp(-t/q)", {"a": 2, "p": 4, "b": 1, "q": 0.4}, noise=0.001, t=T)
    assert case.starts(start={"p": 3})[0] == pytest.approx(case.truth, rel=0.02)


def test_bounds_choose_the_peak_and_the_form(survey):
    case = survey(PEAK, {"a": 1, "m": 7, "s": -0.3, "c": 1}, t=T)
    case.observed -= 3 * np.exp(-(((T - 2) / 0.2) ** 2))
    options = {"lower": {"a": 0, "c": 1}, "upper": {"s": -0.01, "c": 1}}
    starts, terrain = case.starts(**options), case.terrain(**options)
    assert starts[0] == pytest.approx(case.truth, rel=0.02)
    assert all(((terrain.lower <= start) & (start <= terrain.upper)).all() for start in starts)


def test_bounds_may_ask_for_a_frequency_above_nyquist(survey):
    case = survey("a*sin(w*t + p)", {"a": 2, "w": 90, "p": 4}, t=T)
    found = case.starts(lower={"w": 80, "p": 0}, upper={"w": 100, "p": 2 * np.pi})
    assert found[0] == pytest.approx(case.truth, rel=0.02)


def test_a_rival_is_another_basin_that_is_about_as_good(survey):
    case = survey("a*exp(-(t - m)^2/(2*s^2))", {"a": 3, "m": 2, "s": 0.2}, t=T)
    case.observed += 2.99 * np.exp(-((T - 8) ** 2) / 0.08)
    assert sorted(start[1] for start in case.starts()[:2]) == pytest.approx([2, 8], abs=0.01)
    assert len(survey(PEAK, {"a": 3, "m": 4, "s": 0.5, "c": 1}, t=T).starts()) == 1


def test_a_model_that_is_nowhere_finite_has_no_start(survey):
    case = survey("a*sqrt(b*t)", {"a": 1, "b": 1}, t=T + 1)
    assert case.starts(upper={"b": -1}) == []


@pytest.mark.parametrize("allowed", [0, 1, 2, 5, 20])
def test_a_refusal_ends_the_search_with_the_best_so_far(survey, allowed):
    asked, answers = [], []

    def spend(evaluations):
        asked.append(evaluations)
        answers.append(np.count_nonzero(asked) <= allowed)
        return answers[-1]

    starts = survey(PEAK, {"a": 3, "m": 4, "s": 0.5, "c": 1}, t=T).starts(spend)
    assert answers.index(False) == len(answers) - 1
    assert len(starts) == (allowed > 0)
    assert np.isfinite(starts).all()


def test_the_same_input_gives_the_same_bits(survey):
    text, truth, data = CASES["two sines"]
    first, second = (survey(text, truth, **data).starts() for _ in range(2))
    assert np.array_equal(first, second)
