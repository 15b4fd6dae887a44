"""A model's result, with its errors, its goodness of fit and every reason to doubt it."""

import math
from typing import Any

import numpy as np

from thalweg.fitting.exploring import Outcome
from thalweg.fitting.report.estimation import (
    describe_fit,
    describe_reports,
    named_undetermined,
    with_undetermined,
)
from thalweg.fitting.report.obstacles import explained
from thalweg.fitting.report.rivals import rival_warnings
from thalweg.fitting.report.scatter import Scatter
from thalweg.problem import Problem
from thalweg.solver import Result, ResultWarning
from thalweg.solver.box import Mask
from thalweg.solver.warnings import in_words

# Errors mean nothing at a point that is more than this many of them from the minimum.
_FARTHEST = 1.0
# A gradient's rule can be met far from the minimum. This many standard errors are worth a warning.
_SHORT_OF_THE_MINIMUM = 0.1
_SPARE = "the data do not fix {}: the term cannot be told from zero, so drop it, or give it a start"
# A curve that leaves this much unexplained, in residuals this alike, may be at the wrong minimum. Many of
# NIST's certified fits have such a pattern, but in a far smaller remainder.
_POOR, _PLAIN_PATTERN = 0.99, 0.6
# A row so many of the loss's scales from the curve counts as an outlier, and this share of them is too many.
_OUTLYING, _TOO_MANY_OUTLIERS = 3, 1 / 3
# The errors take the noise from the other rows, so outliers must not hold over this share of the leverage.
_TOO_MUCH_LEVERAGE = 0.5
# Names this short are as likely to be meant for parameters as for columns.
_LETTERS = 2
_NO_FREEDOM: ResultWarning = {
    "code": "no_degrees_of_freedom",
    "message": "there are as many parameters as rows, so the curve can pass through any data",
    "variables": [],
}


def _remaining_step(scatter: Scatter) -> float:
    """To the minimum of the linearised fit, in standard errors."""
    here, observations = scatter.here, scatter.observations
    if observations.loss is not None and scatter.loss_scale is not None:
        here = observations.robust_misfit(scatter.x, scatter.loss_scale).residuals.at(scatter.x)
    if not (here.is_finite and scatter.here.is_finite):
        return math.nan
    offset = here.offset(scatter.held.free)
    if offset <= here.noise:
        return 0.0
    deviation = math.sqrt(max(here.rss - offset**2, 0) / max(scatter.degrees_of_freedom, 1))
    return offset / deviation if deviation else math.inf


def summarise(problem: Problem, scatter: Scatter, outcome: Outcome, was_cut_short: bool) -> Result:
    result, observations = explained(outcome.result, scatter), scatter.observations
    remaining, named = _remaining_step(scatter), named_undetermined(problem, result.warnings)
    # Where a parameter runs off, the step that remains is endless, yet the others have settled.
    has_errors = (
        result.status in ("converged", "stalled")
        and math.isfinite(remaining)
        and (remaining <= _FARTHEST or bool(named.any()))
    )
    uncertainty = scatter.uncertainty if has_errors else None
    loose = named if uncertainty is None else named | uncertainty.loose
    warnings = with_undetermined(problem, result.warnings, loose)
    if has_errors and (spare := scatter.spare & ~loose).any():
        warnings = with_undetermined(problem, warnings, spare, _SPARE)
        loose = loose | spare
    warnings = _without_repeats(warnings)
    if result.status == "converged":
        warnings += _doubts(scatter, remaining, bool(named.any()))
    if math.isfinite(remaining):
        # Where the data fix no one answer, only a better one is news.
        others = [other for other in outcome.others if other.f < result.f or not loose.any()]
        warnings += rival_warnings(scatter, result, others, problem.name_of)
    searched = [problem.name_of(int(place)) for place in np.flatnonzero(outcome.searched)]
    search = (
        [] if scatter.is_convex or result.status == "non_finite" else _of_the_search(outcome, was_cut_short)
    )
    fit = describe_fit(
        problem,
        result.x,
        outcome.start,
        uncertainty,
        loose,
        **_goodness(scatter),
        rows_left_out=0 if observations.kept is None else len(observations.kept) - observations.rows,
        loss_scale=scatter.loss_scale,
        remaining_step=remaining,
        response=observations.response,
        inputs=observations.inputs,
        searched=searched,
        notes=[f"{note}." for note in (*search, *_notes(scatter, has_errors))],
    )
    unreliable = loose if uncertainty is None else loose & ~uncertainty.loose
    report = describe_reports(problem, result.x, uncertainty, unreliable)
    remark = "".join(f". {note}" for note in search)
    return result._amended(warnings, remark, fit=fit, report=report, backend=result.backend or "numpy")


def _without_repeats(warnings: list[ResultWarning]) -> list[ResultWarning]:
    """As in the solver, a valley with no known end is no news where its parameters are undetermined."""
    loose = {name for w in warnings if w["code"] == "undetermined" for name in w["variables"]}
    return [w for w in warnings if not (w["code"] == "unchecked" and set() < set(w["variables"]) <= loose)]


def _doubts(scatter: Scatter, remaining: float, is_named: bool) -> list[ResultWarning]:
    if not scatter.degrees_of_freedom:
        return [_NO_FREEDOM.copy()]
    if remaining <= _SHORT_OF_THE_MINIMUM or is_named:
        return [_poor_fit(cause)] if (cause := _plain_miss(scatter)) else []
    message = (
        f"the stop rule was met, but the model's slopes put the best fit {remaining:.2g} standard errors "
        "away: use auto with no gtol, or check that no parameter sits where its slope is 0"
    )
    return [{"code": "unchecked", "message": message, "variables": []}]


def _plain_miss(scatter: Scatter) -> str | None:
    rows = scatter.observations.rows
    if scatter.observations.loss is not None:
        outlying = _outlying(scatter)
        if (count := int(outlying.sum())) > _TOO_MANY_OUTLIERS * rows:
            return f"it treats {count:,} of the {rows:,} rows as outliers"
        is_borne = count > 1 and scatter.leverage()[outlying].sum() > _TOO_MUCH_LEVERAGE
        return "it treats as outliers the rows that bear most on its parameters" if is_borne else None
    # A bound that holds the curve back has a warning of its own.
    if scatter.is_convex or scatter.held.at_bound.any():
        return None
    if scatter.r_squared < 0:
        return "it fits worse than a constant"
    return (
        "its residuals run in long stretches"
        if scatter.r_squared < _POOR and scatter.pattern > _PLAIN_PATTERN
        else None
    )


def _outlying(scatter: Scatter) -> Mask:
    return np.abs(scatter.residuals) > _OUTLYING * (scatter.loss_scale or math.inf)


def _poor_fit(cause: str) -> ResultWarning:
    message = (
        f"the curve plainly misses the data, as {cause}: the model is wrong, or a better fit was not found"
    )
    return {"code": "poor_fit", "message": message, "variables": []}


def _goodness(scatter: Scatter) -> dict[str, Any]:
    observations, rss = scatter.observations, scatter.here.rss
    rows, freedom, count = observations.rows, scatter.degrees_of_freedom, scatter.parameter_count
    variance = rss / freedom if freedom else math.nan
    has_bars, is_known = observations.sigma is not None, observations.absolute_sigma
    # Minus twice the log-likelihood, without the constants that all models of these data share.
    deviance = rss if is_known else rows * float(np.log(rss / rows))
    return {
        "rows": rows,
        "degrees_of_freedom": freedom,
        "rss": rss,
        "residual_sd": math.sqrt(variance),
        "r_squared": scatter.r_squared,
        "adjusted_r_squared": 1 - (1 - scatter.r_squared) * (rows - 1) / freedom if freedom else None,
        "chi_square": rss if has_bars else None,
        "reduced_chi_square": variance if has_bars else None,
        "errors_rescaled": not is_known or observations.loss is not None if has_bars else None,
        "aic": deviance + 2 * count,
        "bic": deviance + math.log(rows) * count,
    }


def _of_the_search(outcome: Outcome, was_cut_short: bool) -> list[str]:
    if not outcome.searched.any():
        return []
    how = "A search that the budget cut short" if was_cut_short else "A search"
    notes = [f"{how} found the starts, which is no proof that no better fit exists"]
    if outcome.displaced is not None:
        end = f"only to f = {outcome.displaced:.6g}" if math.isfinite(outcome.displaced) else "nowhere"
        notes.insert(0, f"The given starts led {end}, and were set aside")
    return notes


def _notes(scatter: Scatter, has_errors: bool) -> list[str]:
    if not has_errors:
        return ["There are no errors, as the best fit was not reached"]
    if scatter.degrees_of_freedom and math.isnan(scatter.deviation):
        return ["There are no errors, as too few rows lie within the loss's scale"]
    notes, inputs = [], scatter.observations.inputs
    if len(inputs) > 1 and min(map(len, inputs)) <= _LETTERS:
        notes.append(f"The names {in_words(inputs)} are columns of the data, and so were not fitted")
    if scatter.observations.loss is not None and (count := int(_outlying(scatter).sum())):
        notes.append(f"The loss treats {count:,} row{'s' * (count > 1)} as outlying")
    if scatter.held.at_bound.any():
        notes.append("The errors are those with each parameter that ended on a bound held there")
    if scatter.observations.loss is None and scatter.r_squared < 0:
        notes.append("The model fits worse than a constant would")
    if scatter.pattern:
        notes.append("The residuals follow a pattern, so the model may be wrong and the errors too small")
    return notes
