"""Rank tests on paired values: Friedman's, and Wilcoxon's signed-rank test with Holm's correction."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from thalweg.aliases import Array
from thalweg.analysis.results import Friedman, SignedRank, Wilcoxon, WilcoxonPair
from thalweg.analysis.text import counted, listed, one_line, p_text

_ALL_PAIRS_UP_TO = 30  # groups; pairs grow as the square
_EXACT_UP_TO = 50  # non-zero differences


def friedman_not_tested(reason: str) -> Friedman:
    return {"statistic": None, "p": None, "df": None, "mean_ranks": {}, "reading": f"Not tested: {reason}."}


def friedman(names: Sequence[str], rows: Array, alpha: float) -> Friedman:
    """The chi-square form, corrected for ties. Unlike SciPy's, it also takes two groups."""
    from scipy.special import chdtrc
    from scipy.stats import rankdata

    ranks = rankdata(rows, axis=1)
    centred = ranks - (len(names) + 1) / 2
    spread, df = float(np.square(centred).sum()), len(names) - 1
    mean_ranks = dict(zip(names, ranks.mean(axis=0).tolist(), strict=True))
    if not spread:
        reading = "The groups tie at every position, so the statistic is undefined and p is taken as 1."
        return {"statistic": None, "p": 1.0, "df": df, "mean_ranks": mean_ranks, "reading": reading}
    statistic = df * float(np.square(centred.sum(axis=0)).sum()) / spread
    p = float(chdtrc(df, statistic))
    lowest = min(mean_ranks.values())
    leaders = listed([name for name, rank in mean_ranks.items() if rank == lowest])
    verdict = "The groups rank differently" if p <= alpha else "No difference in rank is shown"
    caveat = f"; on only {len(rows)} values a group this p is rough" * (len(rows) < 6)
    reading = (
        f"{verdict} at the {alpha:g} level ({p_text(p)}), with the lowest mean rank for {leaders}{caveat}."
    )
    return {"statistic": statistic, "p": p, "df": df, "mean_ranks": mean_ranks, "reading": reading}


def wilcoxon_not_tested(reason: str) -> Wilcoxon:
    return {"pairs": [], "reading": f"Not tested: {reason}."}


def wilcoxon(names: Sequence[str], rows: Array, alpha: float) -> Wilcoxon:
    """Two-sided tests of every pair, or in a crowd, of each group against the first."""
    every_pair = len(names) <= _ALL_PAIRS_UP_TO
    indices = combinations(range(len(names)), 2) if every_pair else ((0, j) for j in range(1, len(names)))
    # Halving keeps differences finite; it is kept for that case because it would round the tiniest values.
    columns = np.ascontiguousarray(rows.T / (2 if np.abs(rows).max() > 1e307 else 1))
    tests = [_signed_rank(names[i], names[j], columns[i] - columns[j]) for i, j in indices]
    pairs: list[WilcoxonPair] = [
        {**test, "p_holm": adjusted, "significant": adjusted <= alpha}
        for test, adjusted in zip(tests, _holm([test["p"] for test in tests]), strict=True)
    ]
    differing = sum(pair["significant"] for pair in pairs)
    reading = (
        f"After Holm's correction, a difference is shown at the {alpha:g} level"
        f" in {differing:,} of {counted(len(pairs), 'pair')}"
    )
    wins = [
        f"{pair['lower']} is lower than {pair['groups'][pair['groups'][0] == pair['lower']]}"
        for pair in pairs
        if pair["significant"] and pair["lower"] is not None
    ]
    if wins:
        reading += f": {listed(wins, limit=4)}"
    if not differing and len(pairs) * 2.0 ** (1 - min(len(rows), 1000)) > alpha:
        reading += f"; {len(rows)} values a group are too few for any pair to reach it"
    if not every_pair:
        reading += f"; with over {_ALL_PAIRS_UP_TO} groups, each is compared only with {one_line(names[0])}"
    return {"pairs": pairs, "reading": reading + "."}


def _signed_rank(first: str, second: str, differences: Array) -> SignedRank:
    """Zero differences are dropped, and tied ones share their mean rank."""
    differences = differences[differences != 0]
    _, tie, ties = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[tie]
    above, below = float(ranks[differences > 0].sum()), float(ranks[differences < 0].sum())
    statistic = min(above, below)
    return {
        "groups": [first, second],
        "lower": None if above == below else first if above < below else second,
        "differences": len(ranks),
        "statistic": statistic,
        "p": _exact_p(ranks, statistic) if len(ranks) <= _EXACT_UP_TO else _normal_p(ranks, statistic),
    }


def _exact_p(ranks: Array, statistic: float) -> float:
    """Counts the sign patterns by their rank sum. SciPy's exact p ignores ties, which counts are full of."""
    patterns = np.zeros(round(2 * statistic) + 1)
    patterns[0] = 1
    for doubled in np.rint(2 * ranks).astype(int).tolist():
        patterns[doubled:] = patterns[doubled:] + patterns[:-doubled]
    return min(1.0, math.ldexp(patterns.sum(), 1 - len(ranks)))


def _normal_p(ranks: Array, statistic: float) -> float:
    z = (ranks.sum() / 2 - statistic) / math.sqrt(np.square(ranks).sum() / 4)
    return math.erfc(z / math.sqrt(2))


def _holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, p) for p in adjusted.tolist()]
