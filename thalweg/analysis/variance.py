"""Tests on means: one-way analysis of variance, and Duncan's multiple range test."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.analysis.checks import binary_exponent, finite, scaled_back
from thalweg.analysis.results import Anova, Duncan, DuncanSubset
from thalweg.analysis.studentized import MAX_MEANS, log_cdf
from thalweg.analysis.text import listed, p_text

_ROUNDING = 4 * np.finfo(np.float64).eps  # of values scaled to at most 1


class Fit(NamedTuple):
    """Group means and the error about them, in units of 2 ** exponent and up to a common shift."""

    names: list[str]
    means: Array
    sizes: Array
    mean_square: float
    df: int
    exponent: int


def one_way(groups: Mapping[str, Array]) -> Fit:
    sizes = np.array([len(values) for values in groups.values()])
    values, exponent = _standardised(np.concatenate(list(groups.values())))
    means = np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes
    df = len(values) - len(groups)
    error = _mean_square(values - np.repeat(means, sizes), df)
    return Fit(list(groups), means, sizes.astype(np.float64), error, df, exponent)


def blocked(names: Sequence[str], rows: Array) -> Fit:
    """The additive model, with a row for each block and a column for each group."""
    values, exponent = _standardised(rows)
    values = values - values.mean(axis=1, keepdims=True)
    means = values.mean(axis=0)
    df = (len(rows) - 1) * (len(names) - 1)
    sizes = np.full(len(names), float(len(rows)))
    return Fit(list(names), means, sizes, _mean_square(values - means, df), df, exponent)


def _standardised(values: Array) -> tuple[Array, int]:
    """Shifted and scaled, so that neither a huge offset nor an extreme magnitude spoils the squares."""
    first = binary_exponent(values)
    scaled = np.ldexp(values, -first)
    shifted = scaled - np.sort(scaled, axis=None)[scaled.size // 2]
    second = binary_exponent(shifted)
    return np.ldexp(shifted, -second), first + second


def _mean_square(residuals: Array, df: int) -> float:
    if np.abs(residuals).max() <= _ROUNDING:
        return 0.0
    return float(np.square(residuals).sum()) / df


def anova_not_tested(reason: str) -> Anova:
    return {"statistic": None, "p": None, "df": None, "mse": None, "reading": f"Not tested: {reason}."}


def anova(fit: Fit, alpha: float) -> Anova:
    from scipy.special import fdtrc

    df = [len(fit.names) - 1, fit.df]
    statistic: float | None = None
    if fit.mean_square:
        between = float(fit.sizes @ (fit.means - np.average(fit.means, weights=fit.sizes)) ** 2) / df[0]
        statistic = between / fit.mean_square
        p = float(fdtrc(df[0], df[1], statistic))
        verdict = "The means differ" if p <= alpha else "No difference between the means is shown"
        reading = (
            f"{verdict} at the {alpha:g} level (F = {statistic:.4g}, {p_text(p)}), ignoring any pairing."
        )
    elif np.ptp(fit.means) <= _ROUNDING:
        p, reading = 1.0, "All the values are equal, so F is undefined and p is taken as 1."
    else:
        p, reading = 0.0, "The groups differ and none varies within itself, so F is infinite and p is 0."
    mse = scaled_back(fit.mean_square, 2 * fit.exponent)
    return {"statistic": finite(statistic), "p": p, "df": df, "mse": mse, "reading": reading}


def duncan_not_tested(reason: str) -> Duncan:
    return {"subsets": [], "df": None, "mse": None, "reading": f"Not tested: {reason}."}


def duncan(fit: Fit, alpha: float) -> Duncan:
    """The homogeneous subsets, from the lowest means up (Duncan, 1955).

    Groups of unequal size are given the harmonic mean of their sizes.
    """
    if len(fit.names) > MAX_MEANS:
        return duncan_not_tested(f"it is limited to {MAX_MEANS} groups, and there are {len(fit.names):,}")
    order = np.argsort(fit.means, kind="stable")
    error = math.sqrt(fit.mean_square * float(np.mean(1 / fit.sizes)))
    subsets: list[DuncanSubset] = [
        {"members": [fit.names[index] for index in order[first:end]], "significance": significance}
        for first, end, significance in _homogeneous_spans(fit.means[order], error, fit.df, alpha)
    ]
    mse = scaled_back(fit.mean_square, 2 * fit.exponent)
    return {"subsets": subsets, "df": fit.df, "mse": mse, "reading": _duncan_reading(subsets, fit, alpha)}


def _significance(gap: float, size: int, error: float, df: int) -> float:
    """The level at which `size` adjacent means that span `gap` would just be told apart."""
    if gap <= _ROUNDING:
        return 1.0
    return -math.expm1(log_cdf(gap / error, size, df) / (size - 1)) + 0.0 if error else 0.0


def _homogeneous_spans(means: Array, error: float, df: int, alpha: float) -> list[tuple[int, int, float]]:
    """Test the widest spans of the sorted means first, and never split one that is homogeneous."""
    spans = []
    reach = np.zeros(len(means), dtype=int)  # the furthest end of the spans found that start here or earlier
    for size in range(len(means), 0, -1):
        firsts = np.arange(len(means) - size + 1)
        firsts = firsts[reach[firsts] < firsts + size]
        gaps = means[firsts + size - 1] - means[firsts]
        candidates = sorted(zip(gaps.tolist(), firsts.tolist(), strict=True))
        for gap, first in candidates[
            : _count_homogeneous([gap for gap, _ in candidates], size, error, df, alpha)
        ]:
            spans.append((first, first + size, _significance(gap, size, error, df)))
            reach[first:] = np.maximum(reach[first:], first + size)
    return sorted(spans)


def _count_homogeneous(gaps: list[float], size: int, error: float, df: int, alpha: float) -> int:
    """Significance falls as the gap grows, so a few probes settle all the sorted gaps of one size."""

    def differ(gap: float) -> bool:
        return _significance(gap, size, error, df) <= alpha

    return 0 if not gaps or differ(gaps[0]) else bisect_left(gaps, True, lo=1, key=differ)


def _duncan_reading(subsets: Sequence[DuncanSubset], fit: Fit, alpha: float) -> str:
    lowest = subsets[0]["members"]
    if len(subsets) == 1:
        text = f"No two means differ at the {alpha:g} level (significance {subsets[0]['significance']:.3g})"
    else:
        text = (
            f"At the {alpha:g} level the means form {len(subsets)} subsets; the lowest holds {listed(lowest)}"
        )
    if not fit.mean_square:
        text += "; with no error variance, only equal means share a subset"
    elif np.ptp(fit.sizes):
        text += "; the unequal group sizes were replaced by their harmonic mean"
    return text + "."
