"""Tests of whether values are spread evenly over their own range."""

from collections import Counter
from collections.abc import Iterable
from typing import cast

import numpy as np

from thalweg.aliases import Array
from thalweg.analysis.checks import binary_exponent, numbers, whole_number
from thalweg.analysis.results import BinnedTest, Finding, StepUniformity, Uniformity, UniformityTests
from thalweg.analysis.runs import Case, Grid, Runs, solved
from thalweg.analysis.text import counted, p_text
from thalweg.errors import InputError, unknown_name

_ALPHA = 0.05


def uniformity(values: Iterable[float | None], bins: int = 5, significant_digits: int = 3) -> Uniformity:
    """A chi-square test on equal bins, one on the distinct values, and the Kolmogorov-Smirnov test.

    `distinct` is the test that Mitras and Hassan print. It responds only to ties, so rely on the other two.
    A test that cannot be made has None for its numbers, and its `reading` says why.
    """
    bins = whole_number(bins, 2, 10_000, "bins")
    significant_digits = whole_number(significant_digits, 1, 17, "significant_digits")
    given = numbers(values, "values")
    sample = given[~np.isnan(given)]
    notes = [f"Left out: {counted(len(given) - len(sample), 'missing value')}."] * (len(given) > len(sample))
    extent = [float(sample.min()), float(sample.max())] if sample.size else None
    if extent is None or extent[0] == extent[1]:
        reason = "it needs at least 2 values" if sample.size < 2 else "all the values are equal"
        tests: UniformityTests = {
            "binned": cast(BinnedTest, _not_tested(reason)),
            "distinct": _not_tested(reason),
            "ks": _not_tested(reason),
        }
    else:
        offsets = np.ldexp(sample, -binary_exponent(sample))
        offsets -= offsets.min()
        tests = {
            "binned": _binned(offsets, bins),
            "distinct": _distinct(sample, significant_digits),
            "ks": _kolmogorov_smirnov(offsets / offsets.max()),
        }
        notes.append("The range is taken from the values themselves, which the p-values do not allow for.")
    return {**tests, "count": len(sample), "range": extent, "notes": notes}


def step_uniformity(
    runs: Runs, problem: str | None = None, bins: int = 5, significant_digits: int = 3, n: int | None = None
) -> StepUniformity:
    """`uniformity` of the last step lengths of the converged runs on one problem: by default, the first."""
    return grid_uniformity(Grid(runs), problem, bins, significant_digits, n)


def grid_uniformity(
    grid: Grid, problem: str | None = None, bins: int = 5, significant_digits: int = 3, n: int | None = None
) -> StepUniformity:
    case = _find_case(grid, problem, n)
    runs = [run for run in grid.runs if case and (run.problem, run.n) == (case.problem, case.n)]
    steps = [run.step for run in runs if solved(run) and run.step is not None]
    result = uniformity(steps, bins, significant_digits)
    if len(steps) < len(runs):
        result["notes"].append(
            f"Left out: {counted(len(runs) - len(steps), 'run')} without a converged step."
        )
    if case and len(runs) < len(grid.runs):
        result["notes"].append(f"Steps on different problems are not pooled: these are on {case.title}.")
    return {**result, "problem": case.problem if case else None, "n": case.n if case else None}


def _find_case(grid: Grid, problem: str | None, n: int | None) -> Case | None:
    cases = grid.cases
    if problem is not None:
        alike = [case for case in cases if case.problem.casefold() == str(problem).casefold()]
        if not alike:
            raise InputError(unknown_name("problem", str(problem), (c.problem for c in cases)), "problem")
        cases = [case for case in alike if case.problem == problem] or alike
    if n is not None and not (cases := [case for case in cases if case.n == n]):
        raise InputError(f"no such run has n = {n}", "n")
    return cases[0] if cases else None


def _not_tested(reason: str) -> Finding:
    return {"statistic": None, "p": None, "df": None, "reading": f"Not tested: {reason}."}


def _chi_square(counts: list[int]) -> tuple[float, float, int]:
    """The statistic, its p and its degrees of freedom."""
    from scipy.special import chdtrc

    expected = sum(counts) / len(counts)
    statistic = sum((count - expected) ** 2 for count in counts) / expected
    return statistic, float(chdtrc(len(counts) - 1, statistic)), len(counts) - 1


def _verdict(p: float) -> str:
    return f"Uniformity is {'' if p <= _ALPHA else 'not '}rejected at the {_ALPHA} level"


def _binned(offsets: Array, bins: int) -> BinnedTest:
    # The nudge keeps a decimal on an edge, such as 0.6 in [0, 1], in the bin that it opens.
    index = np.minimum((offsets * bins / offsets.max() + 1e-9).astype(int), bins - 1)
    counts = np.bincount(index, minlength=bins).tolist()
    statistic, p, df = _chi_square(counts)
    caveat = ", but with under 5 values a bin this p is rough" * (len(offsets) < 5 * bins)
    reading = f"{_verdict(p)} by the counts in {bins} equal bins ({p_text(p)}){caveat}."
    return {"statistic": statistic, "p": p, "df": df, "counts": counts, "reading": reading}


def _distinct(sample: Array, digits: int) -> Finding:
    counts = list(Counter(f"{value + 0.0:.{digits - 1}e}" for value in sample.tolist()).values())
    if len(counts) == 1:
        return _not_tested(f"the values are all equal to {counted(digits, 'significant digit')}")
    statistic, p, df = _chi_square(counts)
    reading = (
        f"The {len(sample):,} values round to {len(counts):,} distinct ones ({p_text(p)});"
        " this test counts only ties, and says nothing of how the values are spread."
    )
    return {"statistic": statistic, "p": p, "df": df, "reading": reading}


def _kolmogorov_smirnov(positions: Array) -> Finding:
    from scipy.stats import kstest

    result = kstest(positions, "uniform")
    distance, p = float(result.statistic), float(result.pvalue)
    reading = f"{_verdict(p)}: the values' distribution is at most {distance:.3f} from uniform ({p_text(p)})."
    return {"statistic": distance, "p": p, "df": None, "reading": reading}
