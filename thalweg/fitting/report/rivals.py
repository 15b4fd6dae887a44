"""Other minima that the data cannot rule out."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from thalweg.fitting.report.scatter import Scatter
from thalweg.fitting.report.uncertainty import quantile
from thalweg.solver import Result, ResultWarning
from thalweg.solver.warnings import about, in_words

# Curves that differ by less than this many deviations, over all rows, are one answer in two spellings.
_SAME_CURVE = 0.5
# A rival worth naming has a parameter this many standard errors away. Nearer ones are within the interval.
_ELSEWHERE = 2.0
_MOST_SPOKEN = 8


def rival_warnings(
    scatter: Scatter, result: Result, others: Sequence[Result], name_of: Callable[[int], str]
) -> list[ResultWarning]:
    """A warning about the best rival, if a likelihood-ratio test at 5% would not reject it."""
    freedom = scatter.degrees_of_freedom
    if not others or not freedom or not math.isfinite(scatter.deviation):
        return []
    deviation = max(scatter.deviation, scatter.here.noise)
    errors = np.hypot.reduce(scatter.uncertainty.root, axis=1, initial=0.0)
    for other in sorted((other for other in others if math.isfinite(other.f)), key=lambda other: other.f):
        if other.f > result.f + (quantile(freedom) * deviation) ** 2:
            break
        apart = np.linalg.norm(scatter.misfit.rows.values(other.x) - scatter.residuals)
        moved = np.flatnonzero(np.abs(other.x - result.x) > _ELSEWHERE * errors)
        if apart > _SAME_CURVE * deviation and len(moved):
            values = in_words(
                [f"{name_of(int(p))} = {other.x[p]:.6g}" for p in moved[:_MOST_SPOKEN]], len(moved)
            )
            sums = f"with f = {other.f:.6g} against {result.f:.6g}, at {values}"
            sentence = (
                f"a search found a better fit than the one that the given starts lead to, {sums}: "
                "leave out the starts, or give search true, to get it"
                if other.f < result.f
                else f"another fit is nearly as good, {sums}: the data do not choose between them"
            )
            return [about("other_minimum", sentence, moved, name_of)]
    return []
