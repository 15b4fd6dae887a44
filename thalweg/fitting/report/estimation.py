"""The parts of `result.fit` and `result.report` that a model and a likelihood share."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.estimates import Fit, Parameter, Quantity, State
from thalweg.fitting.report.uncertainty import Uncertainty
from thalweg.problem import Problem
from thalweg.problem.reports import as_json, values_of
from thalweg.solver import Box, ResultWarning
from thalweg.solver.box import Mask
from thalweg.solver.messages import UNDETERMINED
from thalweg.solver.warnings import about

_NOT_OF_A_LIKELIHOOD = (
    "rows degrees_of_freedom rss residual_sd r_squared adjusted_r_squared chi_square reduced_chi_square "
    "errors_rescaled aic bic loss_scale remaining_step response"
)


class Held(NamedTuple):
    """The parameters that errors are worked out without."""

    fixed: Mask
    at_bound: Mask

    @classmethod
    def at(cls, x: Array, box: Box | None) -> "Held":
        if box is None:
            return cls(*np.zeros((2, len(x)), bool))
        return cls(box.lower == box.upper, box.touches(x))

    @property
    def free(self) -> Mask:
        return ~(self.fixed | self.at_bound)


def named_undetermined(problem: Problem, warnings: Sequence[ResultWarning]) -> Mask:
    names = {name for w in warnings if w["code"] == "undetermined" for name in w["variables"]}
    return np.array([bool(names) and problem.name_of(place) in names for place in range(problem.size)])


def with_undetermined(
    problem: Problem, warnings: Sequence[ResultWarning], loose: Mask, sentence: str = UNDETERMINED
) -> list[ResultWarning]:
    """The warnings, with these parameters named too. One warning names all that are undetermined."""
    named = named_undetermined(problem, warnings)
    if not (added := loose & ~named).any():
        return list(warnings)
    earlier = [warning["message"] for warning in warnings if warning["code"] == "undetermined"]
    merged = about("undetermined", "", np.flatnonzero(loose | named), problem.name_of)
    own = about("undetermined", sentence, np.flatnonzero(added), problem.name_of)["message"]
    if earlier and sentence == UNDETERMINED:
        own = about("undetermined", "nor does it fix {}", np.flatnonzero(added), problem.name_of)["message"]
    merged["message"] = "; ".join([*earlier, own])
    return [merged, *(warning for warning in warnings if warning["code"] != "undetermined")]


def describe_fit(
    problem: Problem, x: Array, start: Array, uncertainty: Uncertainty | None, loose: Mask, **figures: Any
) -> Fit:
    """`loose` parameters get no error. `figures` are further fields."""
    box = problem.box()
    held = Held.at(x, box)
    root = np.full((len(x), 1), math.nan) if uncertainty is None else uncertainty.root
    root = np.where((held.free & ~loose)[:, None], root if root.size else math.nan, math.nan)
    errors = np.hypot.reduce(root, axis=1, initial=0.0)
    reach = errors * (0.0 if uncertainty is None else uncertainty.reach)
    intervals = np.array((x - reach, x + reach))
    if box is not None:
        intervals = np.clip(intervals, box.lower, box.upper)
    directions = root / errors[:, None]
    correlation = np.minimum(np.maximum(directions @ directions.T, -1.0), 1.0)
    correlation.flat[:: len(x) + 1] = errors / errors
    values, deviations, starts, lows, highs = as_json(np.array((x, errors, start, *intervals)))
    parameters: dict[str, Parameter] = {
        problem.name_of(place): {
            "value": values[place],
            "standard_error": deviations[place],
            "interval": None if deviations[place] is None else [lows[place], highs[place]],
            "start": starts[place],
            "state": _state(held, loose, place),
        }
        for place in range(len(x))
    }
    fit: Any = {
        "parameters": parameters,
        "has_errors": uncertainty is not None,
        "covariance": as_json(root @ root.T),
        "correlation": as_json(correlation),
        **dict.fromkeys(_NOT_OF_A_LIKELIHOOD.split()),
        **{"rows_left_out": 0, "inputs": [], "searched": [], "notes": []},
        **{name: as_json(value) if isinstance(value, float) else value for name, value in figures.items()},
    }
    described: Fit = fit
    return described


def _state(held: Held, loose: Mask, place: int) -> State:
    if held.fixed[place]:
        return "fixed"
    return "undetermined" if loose[place] else "at_bound" if held.at_bound[place] else "free"


def describe_reports(
    problem: Problem, x: Array, uncertainty: Uncertainty | None, unreliable: Mask
) -> dict[str, Quantity]:
    """Errors by the delta method. What depends on an `unreliable` parameter gets none."""
    quantities = values_of(problem.reports, x)
    if uncertainty is None or not quantities:
        return quantities
    free = Held.at(x, problem.box()).free
    for name, formula in problem.reports.items():
        values, slopes = formula.evaluator()(x)
        errors = uncertainty.errors(slopes)
        # What rests on held parameters alone has no error, just as they have none.
        errors[slopes.any(axis=1) & ~slopes[:, free].any(axis=1)] = math.nan
        errors[slopes[:, unreliable].any(axis=1) | ~np.isfinite(values)] = math.nan
        if np.isfinite(errors).any():
            ends = np.stack(
                (values - uncertainty.reach * errors, values + uncertainty.reach * errors), axis=-1
            )
            quantities[name]["standard_error"] = as_json(errors.reshape(formula.shape))
            quantities[name]["interval"] = as_json(ends.reshape(*formula.shape, 2))
    return quantities
