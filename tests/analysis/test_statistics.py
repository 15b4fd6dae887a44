import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from thalweg.analysis import compare, step_uniformity, study_statistics, uniformity
from thalweg.analysis.studentized import log_cdf
from thalweg.errors import InputError

TESTS = ("summary", "anova", "duncan", "duncan_blocked", "friedman", "wilcoxon")
PAIRED = ("duncan_blocked", "friedman", "wilcoxon")


def partan_groups(published, n, count):
    groups = {}
    for row in published("metras-rasheed"):
        if row["n"] == str(n):
            groups.setdefault(row["method"], []).append(int(row[count]))
    return groups


def members(test):
    return [subset["members"] for subset in test["subsets"]]


@pytest.mark.parametrize(
    ("n", "count", "printed", "mse"),
    [
        (1000, "nof", 0.149, 1975.442),
        (1000, "noi", 0.424, 679.835),
        (100, "nof", 0.184, 2063.973),
        (100, "noi", 0.521, 723.656),
    ],
)
def test_duncan_gives_the_significances_that_metras_and_rasheed_print(published, n, count, printed, mse):
    result = compare(partan_groups(published, n, count))
    (subset,) = result["duncan"]["subsets"]
    assert subset["members"] == ["modified_partan_2", "modified_partan_1", "partan", "cg"]
    assert round(subset["significance"], 3) == printed
    assert result["duncan"]["mse"] == pytest.approx(mse, abs=1e-3)
    assert (result["duncan"]["df"], result["duncan_blocked"]["df"]) == (28, 21)
    assert len(result["duncan_blocked"]["subsets"]) > 1


def test_uniformity_of_the_steps_that_mitras_and_hassan_print(published):
    rows = [row for row in published("mitras-hassan") if row["function"] == "powell"][2:]
    steps = [float(row["step"]) for row in rows]
    result = uniformity(steps)
    assert (round(result["distinct"]["statistic"], 3), result["distinct"]["df"]) == (1.840, 47)
    assert round(result["distinct"]["p"], 3) == 1
    assert result["binned"]["counts"] == [23, 6, 3, 9, 9]
    assert (result["binned"]["statistic"], result["binned"]["df"]) == (pytest.approx(23.6), 4)
    assert result["binned"]["p"] == pytest.approx(9.6e-5, rel=0.01)
    assert "is rejected" in result["binned"]["reading"]
    assert result["ks"]["statistic"] == pytest.approx(0.27194, abs=1e-5)
    assert result["ks"]["p"] == pytest.approx(9.3e-4, rel=0.01)
    assert uniformity(steps, bins=10)["binned"]["statistic"] == pytest.approx(29.6)
    assert uniformity(steps, significant_digits=17)["distinct"]["statistic"] == 0


@pytest.mark.parametrize("means", [2, 3, 10, 52, 500])
@pytest.mark.parametrize("df", [1, 4, 28, 5000])
def test_studentised_range_agrees_with_scipy(means, df):
    for q in (0.7, 3.5, 6.0, 40.0):
        expected = stats.studentized_range.cdf(q, means, df)
        assert math.exp(log_cdf(q, means, df)) == pytest.approx(expected, abs=2e-6)


def test_studentised_range_keeps_relative_accuracy_in_the_lower_tail():
    # For a small range w, P = sqrt(m) (w / sqrt(2 pi)) ** (m - 1), and the estimate adds a chi moment.
    m, df, q = 40, 60, 1e-3
    moment = (m - 1) / 2 * math.log(2 / df) + math.lgamma((df + m - 1) / 2) - math.lgamma(df / 2)
    expected = 0.5 * math.log(m) + (m - 1) * math.log(q / math.sqrt(2 * math.pi)) + moment
    assert log_cdf(q, m, df) == pytest.approx(expected, abs=1e-4)


def test_duncan_finds_the_overlapping_subsets_of_his_barley_example():
    # Duncan (1955): seven varieties in six blocks, with a standard error of 3.643 on 30 degrees of freedom.
    means = dict(zip("AFGDCBE", [49.6, 58.1, 61.0, 61.5, 67.6, 71.2, 71.3], strict=True))
    noise = np.random.default_rng(0).normal(size=(6, 7))
    noise -= noise.mean(axis=0)
    noise -= noise.mean(axis=1, keepdims=True)
    noise *= 3.643 * math.sqrt(6 * 30 / (noise**2).sum())
    groups = {name: mean + noise[:, j] + 100 * np.arange(6) for j, (name, mean) in enumerate(means.items())}
    assert members(compare(groups)["duncan_blocked"]) == [list("AF"), list("FGDC"), list("GDCBE")]


def test_duncan_on_two_groups_of_unequal_size_is_the_t_test():
    a, b = [1.0, 2.5, 3.1], [2.0, 4.4, 3.9, 2.2, 5.0]
    result = compare({"a": a, "b": b})
    assert result["duncan"]["subsets"][0]["significance"] == pytest.approx(stats.ttest_ind(a, b).pvalue)
    assert all("lengths run from 3 to 5" in result[name]["reading"] for name in PAIRED)


@pytest.mark.parametrize(("count", "method"), [(9, stats.PermutationMethod()), (80, "asymptotic")])
def test_the_tests_agree_with_scipy_on_tied_counts(count, method):
    rng = np.random.default_rng(count)
    groups = {name: rng.integers(0, 9, count) + shift for shift, name in enumerate("abc")}
    result = compare(groups)
    for name, peer in (("anova", stats.f_oneway), ("friedman", stats.friedmanchisquare)):
        assert (result[name]["statistic"], result[name]["p"]) == pytest.approx(tuple(peer(*groups.values())))
    for pair in result["wilcoxon"]["pairs"]:
        expected = stats.wilcoxon(*(groups[name] for name in pair["groups"]), method=method)
        assert (pair["statistic"], pair["p"]) == pytest.approx(tuple(expected))
    a = groups["a"]
    assert result["summary"]["groups"][0] == pytest.approx(
        {
            "name": "a",
            "count": count,
            "mean": a.mean(),
            "std": a.std(ddof=1),
            "min": a.min(),
            "median": np.median(a),
            "max": a.max(),
        }
    )


def test_holm_steps_down():
    a = np.arange(8.0)
    pairs = compare({"a": a, "b": a + 1 + a / 10, "c": a + 1 + a / 10 + (-1) ** a / 2})["wilcoxon"]["pairs"]
    assert [pair["p"] for pair in pairs[:2]] == [2 / 256, 2 / 256]
    assert [pair["p_holm"] for pair in pairs] == [6 / 256, 6 / 256, pairs[2]["p"]]
    assert [(pair["significant"], pair["lower"]) for pair in pairs[:2]] == [(True, "a"), (True, "a")]


@pytest.mark.parametrize(("scale", "shift"), [(2.0**1019, 0), (2.0**-1070, 0), (1, 2.0**52), (-1, 0)])
def test_p_values_ignore_scale_and_shift(scale, shift):
    groups = {"a": [1, 5, 2, 8], "b": [4, 9, 3, 15], "c": [7, 6, 11, 13]}
    plain = compare(groups)
    moved = compare({name: [scale * value + shift for value in row] for name, row in groups.items()})
    assert moved["anova"]["p"] == pytest.approx(plain["anova"]["p"])
    assert moved["friedman"]["p"] == pytest.approx(plain["friedman"]["p"])
    for name in ("duncan", "duncan_blocked"):
        found, expected = (sorted(s["significance"] for s in r[name]["subsets"]) for r in (moved, plain))
        assert found == pytest.approx(expected)


def test_all_ties_show_no_difference():
    result = compare({"a": [0.1] * 3, "b": [0.1] * 3})
    assert (result["anova"]["p"], result["friedman"]["p"], result["wilcoxon"]["pairs"][0]["p"]) == (1, 1, 1)
    assert result["duncan"]["subsets"] == [{"members": ["a", "b"], "significance": 1}]


def test_constant_groups_that_differ_are_told_apart():
    result = compare({"a": [0.1] * 3, "b": [0.7] * 3, "c": [0.1] * 3})
    assert (result["anova"]["statistic"], result["anova"]["p"]) == (None, 0)
    assert members(result["duncan"]) == members(result["duncan_blocked"]) == [["a", "c"], ["b"]]


@pytest.mark.parametrize("groups", [{"a": [1]}, {"a": [1], "b": [2]}, {"a": [1, 2], "b": []}, {"a": [None]}])
def test_too_few_values_are_not_tested(groups):
    result = compare(groups)
    assert all(result[name]["reading"].startswith("Not tested: ") for name in TESTS[1:])


def test_a_missing_value_drops_its_position_from_the_paired_tests_only():
    result = compare({"a": [1, None, 3, 4], "b": [2, 100, 5, 9]})
    assert result["friedman"] == compare({"a": [1, 3, 4], "b": [2, 5, 9]})["friedman"]
    assert result["anova"]["df"] == [1, 5]
    assert "1 missing value" in result["notes"][0]


def test_the_work_on_many_groups_is_bounded_and_the_reply_says_so():
    rng = np.random.default_rng(1)
    result = compare({f"m{index}": rng.normal(size=3) for index in range(501)})
    assert "limited to 500 groups" in result["duncan"]["reading"]
    assert len(result["wilcoxon"]["pairs"]) == 500
    assert "compared only with m0" in result["wilcoxon"]["reading"]


ANY_VALUES = st.lists(
    st.none() | st.sampled_from([0, 1]) | st.floats(allow_nan=False, allow_infinity=False), max_size=4
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=200, deadline=None)
@given(st.dictionaries(st.sampled_from("abcd"), ANY_VALUES, min_size=1), st.booleans())
def test_any_numbers_get_a_reading_and_no_nan(groups, same_length):
    if same_length:
        groups = {name: (values * 3 + [0, 0, 0])[:3] for name, values in groups.items()}
    result = compare(groups) | uniformity([value for values in groups.values() for value in values])
    json.dumps(result, allow_nan=False)
    assert all(result[name]["reading"].endswith(".") for name in (*TESTS, "binned", "distinct", "ks"))


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: compare({}), "groups"),
        (lambda: compare({"a": "12"}), "groups.a"),
        (lambda: compare({"a": [1, math.nan]}), "groups.a"),
        (lambda: compare({"a": [10**400]}), "groups.a"),
        (lambda: compare({"a": [[1, 2]]}), "groups.a"),
        (lambda: compare({"a": [1]}, alpha=1), "alpha"),
        (lambda: uniformity([1, 2], bins=1), "bins"),
        (lambda: uniformity([1, 2], bins=10**9), "bins"),
        (lambda: uniformity([1, 2], significant_digits=0), "significant_digits"),
        (lambda: study_statistics([], metric="evals"), "metric"),
        (lambda: step_uniformity([], problem="wood"), "problem"),
    ],
)
def test_bad_input_names_its_field(call, field):
    with pytest.raises(InputError) as caught:
        call()
    assert caught.value.field == field


def test_a_study_is_tested_on_finished_problems_with_failures_charged(make_runs):
    runs = make_runs({"a": [10, 20, 30, 5, "stalled"], "b": [12, "stalled", 31, "queued", "stalled"]})
    result, expected = study_statistics(runs), compare({"a": [10, 20, 30], "b": [12, 40, 31]})
    assert all(result[name] == expected[name] for name in TESTS)
    assert (result["problems"], len(result["notes"])) == (3, 3)


def test_a_study_with_nothing_finished_is_not_tested(make_runs):
    for runs in ([], make_runs({name: ["queued"] for name in "abcde"})):
        assert study_statistics(runs)["anova"]["reading"].startswith("Not tested")
        assert step_uniformity(runs)["ks"]["reading"].startswith("Not tested")


def test_steps_are_taken_from_the_converged_runs_of_one_problem(make_runs):
    runs = make_runs({"a": [1, 50], "b": [2, 70], "c": [9, "stalled"], "d": [4, 51]})
    assert step_uniformity(runs)["ks"] == uniformity([1, 2, 9, 4])["ks"]
    assert step_uniformity(runs, "P1")["ks"] == uniformity([50, 70, 51])["ks"]


def test_wilcoxons_reading_names_the_winner_of_each_pair_that_differs():
    cheap = list(range(10, 30))
    groups = {"dear": [3 * cost for cost in cheap], "cheap": cheap, "twin": cheap}
    reading = compare(groups)["wilcoxon"]["reading"]
    assert reading.endswith("2 of 3 pairs: cheap is lower than dear and twin is lower than dear.")
