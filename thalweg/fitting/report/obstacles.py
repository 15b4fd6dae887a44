"""What in the data keeps a fit from its answer, in words that say what to change."""

from dataclasses import replace

import numpy as np

from thalweg.fitting.misfit import Misfit
from thalweg.fitting.report.scatter import Scatter
from thalweg.formula.rows import on_other_rows
from thalweg.solver import Result

# An input this many ranges from 0, as years and Unix times are, makes powers alike and exponentials overflow.
_FAR_FROM_ZERO = 20


def explained(result: Result, scatter: Scatter) -> Result:
    """The result, with the obstacle in its message. A minimum that is owed to rounding is not `converged`."""
    if result.status == "non_finite":
        return result._amended(result.warnings, _undefined_rows(scatter))
    is_singular = scatter.here.is_finite and bool(len(scatter.here.among(scatter.held.free).null))
    if not (result.status == "stalled" or (result.status == "converged" and is_singular)):
        return result
    if not (origins := _far_origins(scatter)):
        return result
    name, origin = next(iter(origins.items()))
    remedy = f"{name} is far from 0 beside its range, so write ({name} - {origin:.10g}) in its place"
    if result.status == "stalled":
        return result._amended(result.warnings, f". Also, {remedy}")
    if not _gains_rank_nearer_zero(scatter, origins):
        return result
    message = f"stopped at f = {result.f:.10g}, as float64 cannot tell the model's terms apart: {remedy}"
    return replace(result, status="stalled", message=message, warnings=[])._amended(result.warnings)


def _undefined_rows(scatter: Scatter) -> str:
    observations = scatter.observations
    wrong = np.flatnonzero(~np.isfinite(observations.curve.values(scatter.x)))
    if not len(wrong):
        return ""
    first = int(wrong[0])
    columns = {name: observations.data[name][first] for name in observations.inputs}
    where = ", ".join(f"{name} = {value:g}" for name, value in columns.items() if not value.ndim)
    more = f", and in {len(wrong) - 1:,} more" * (len(wrong) > 1)
    row = observations.row_numbers[first]
    return f". The model is not finite in row {row:,} of the data{f' ({where})' * bool(where)}{more}"


def _far_origins(scatter: Scatter) -> dict[str, float]:
    columns = {name: scatter.observations.data[name] for name in scatter.observations.inputs}
    ends = {name: (float(column.min()), float(column.max())) for name, column in columns.items()}
    return {name: low for name, (low, high) in ends.items() if abs(low) > _FAR_FROM_ZERO * (high - low) > 0}


def _gains_rank_nearer_zero(scatter: Scatter, origins: dict[str, float]) -> bool:
    observations, free = scatter.observations, scatter.held.free
    if (nodes := observations.row_nodes) is None:
        return False
    columns = {node: observations.data[name] for node, name in nodes.items()}
    for node, name in nodes.items():
        if name in origins:
            columns[node] = columns[node] - origins[name] + np.ptp(columns[node])
    shifted = on_other_rows(observations.curve.source, observations.rows, columns)
    there = Misfit(shifted, observations.observed, observations.weights, observations.box).residuals.at(
        scatter.x
    )
    return there.is_finite and len(there.among(free).null) < len(scatter.here.among(free).null)
