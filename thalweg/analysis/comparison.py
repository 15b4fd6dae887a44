"""Which tests apply to a set of groups, or to a study, and the reply that holds them all."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from thalweg.aliases import Array
from thalweg.analysis.checks import binary_exponent, choice, numbers, scaled_back, significance_level
from thalweg.analysis.evenness import grid_uniformity
from thalweg.analysis.ranks import friedman, friedman_not_tested, wilcoxon, wilcoxon_not_tested
from thalweg.analysis.results import (
    Comparison,
    GroupFigures,
    GroupSummary,
    PairedTests,
    StudyStatistics,
    Summary,
    UnpairedTests,
)
from thalweg.analysis.runs import METRICS, Grid, Runs, charged_costs, missing_metric
from thalweg.analysis.text import counted, listed
from thalweg.analysis.totals import different_minima
from thalweg.analysis.variance import anova, anova_not_tested, blocked, duncan, duncan_not_tested, one_way
from thalweg.errors import InputError

_SWEEP = 5  # with fewer methods than this, a study's statistics leave out the uniformity of the steps


def compare(groups: Mapping[str, Iterable[float | None]], alpha: float = 0.05) -> Comparison:
    """Summary statistics, ANOVA, Duncan's test (plain and blocked), Friedman's and Wilcoxon's tests.

    The last three pair values by position, so they need groups of one length. None is a missing value.
    A test that cannot be made has None for its numbers, and its `reading` says why.
    """
    alpha = significance_level(alpha)
    if not isinstance(groups, Mapping) or not groups or not all(isinstance(name, str) for name in groups):
        raise InputError(
            'groups must map names to lists of numbers, as in {"a": [1, 2], "b": [3, 4]}', "groups"
        )
    return _all_tests({name: numbers(values, f"groups.{name}") for name, values in groups.items()}, alpha)


def study_statistics(runs: Runs, metric: str = "evaluations", alpha: float = 0.05) -> StudyStatistics:
    """`compare` on the methods' costs, paired by problem. Problems and failures count as in `table`'s totals.

    For a sweep of five methods or more, `uniformity` holds `step_uniformity` on the first problem.
    """
    metric, alpha = choice(metric, METRICS, "metric"), significance_level(alpha)
    grid = Grid(runs)
    costs = np.empty((len(grid.comparable), len(grid.methods)))
    for index, row in enumerate(grid.comparable):
        if (charged := charged_costs(row, metric)) is None:
            raise missing_metric(row, metric)
        costs[index] = charged
    result = _all_tests(dict(zip(grid.methods, costs.T, strict=True)), alpha)
    notes = grid.treatment_notes("the tests")
    if minima := len(different_minima(grid)):
        notes.append(
            f"Methods ended at different minima on {counted(minima, 'problem')}; all count as solved."
        )
    return {
        **result,
        "uniformity": grid_uniformity(grid) if len(grid.methods) >= _SWEEP else None,
        "metric": metric,
        "problems": len(costs),
        "notes": notes,
    }


def _all_tests(groups: Mapping[str, Array], alpha: float) -> Comparison:
    known = {name: values[~np.isnan(values)] for name, values in groups.items()}
    filled = {name: values for name, values in known.items() if values.size}
    notes = []
    if empty := [name for name in groups if name not in filled]:
        notes.append(f"Left out of the tests for having no values: {listed(empty)}.")
    if missing := sum(len(groups[name]) - len(known[name]) for name in filled):
        notes.append(f"Left out: {counted(missing, 'missing value')}; paired tests drop the whole position.")
    return {
        "summary": _summary(known),
        **_unpaired_tests(filled, alpha),
        **_paired_tests({name: groups[name] for name in filled}, alpha),
        "alpha": alpha,
        "notes": notes,
    }


def _unpaired_tests(groups: Mapping[str, Array], alpha: float) -> UnpairedTests:
    if len(groups) < 2:
        reason = "it needs at least 2 groups with values"
    elif all(len(values) == 1 for values in groups.values()):
        reason = "one value a group gives no estimate of the error"
    else:
        fit = one_way(groups)
        return {"anova": anova(fit, alpha), "duncan": duncan(fit, alpha)}
    return {"anova": anova_not_tested(reason), "duncan": duncan_not_tested(reason)}


def _paired_tests(groups: Mapping[str, Array], alpha: float) -> PairedTests:
    lengths = {len(values) for values in groups.values()}
    if len(groups) < 2:
        reason = "it needs at least 2 groups with values"
    elif len(lengths) > 1:
        reason = (
            f"it pairs values by position, and the groups' lengths run from {min(lengths)} to {max(lengths)}"
        )
    elif len(rows := _complete_rows(groups)) < 2:
        reason = "it needs at least 2 positions at which every group has a value"
    else:
        names = list(groups)
        return {
            "duncan_blocked": duncan(blocked(names, rows), alpha),
            "friedman": friedman(names, rows, alpha),
            "wilcoxon": wilcoxon(names, rows, alpha),
        }
    return {
        "duncan_blocked": duncan_not_tested(reason),
        "friedman": friedman_not_tested(reason),
        "wilcoxon": wilcoxon_not_tested(reason),
    }


def _complete_rows(groups: Mapping[str, Array]) -> Array:
    rows = np.column_stack(list(groups.values()))
    complete: Array = rows[~np.isnan(rows).any(axis=1)]
    return complete


def _summary(groups: Mapping[str, Array]) -> Summary:
    items: list[GroupSummary] = [
        {"name": name, "count": len(values), **_describe(values)} for name, values in groups.items()
    ]
    means = {item["name"]: item["mean"] for item in items if item["mean"] is not None}
    low, high = min(means.values(), default=0), max(means.values(), default=0)
    if not means:
        reading = "There are no values to describe."
    elif low == high:
        reading = f"{'Every' if len(means) > 1 else 'The'} mean is {low:.6g}."
    else:
        lowest, highest = (listed([name for name in means if means[name] == end], 3) for end in (low, high))
        reading = f"The means run from {low:.6g} for {lowest} to {high:.6g} for {highest}."
    return {"groups": items, "reading": reading}


def _describe(values: Array) -> GroupFigures:
    if not values.size:
        return {"mean": None, "std": None, "min": None, "median": None, "max": None}
    count, exponent = len(values), binary_exponent(values)
    ordered = np.sort(values)
    scaled = np.ldexp(ordered, -exponent)
    mean = float(min(max(math.fsum(scaled.tolist()) / count, scaled[0]), scaled[-1]))
    variance = float(np.square(scaled - mean).sum()) / max(1, count - 1)
    below, above = float(ordered[(count - 1) // 2]), float(ordered[count // 2])
    return {
        "mean": scaled_back(mean, exponent),
        "std": scaled_back(math.sqrt(variance), exponent) if count > 1 else None,
        "min": float(ordered[0]),
        "median": below if below == above else below / 2 + above / 2,
        "max": float(ordered[-1]),
    }
