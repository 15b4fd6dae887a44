"""Estimates of a minimum from two probes. Each is NaN where its model has none."""

import math

from thalweg.solver.blas import ratio
from thalweg.solver.ray import Probe


def cubic_minimum(a: Probe, b: Probe) -> float:
    """The minimum of the cubic through both values and slopes, for a.t < b.t."""
    width = b.t - a.t
    z = ratio(3 * (a.rise - b.rise), width) + a.slope + b.slope
    size = max(abs(z), abs(a.slope), abs(b.slope))
    if not 0 < size < math.inf:
        return math.nan
    square = (z / size) * (z / size) - (a.slope / size) * (b.slope / size)
    if square < 0:
        return math.nan
    w = size * math.sqrt(square)
    # Two forms of one root: each is free of cancellation for its sign of z + a.slope.
    bend = z + a.slope
    share = ratio(a.slope, bend - w) if bend <= 0 else ratio(bend + w, a.slope + b.slope + 2 * z)
    return a.t + width * share


def power_minimum(a: Probe, b: Probe) -> float:
    """The minimum of a line plus c t^p, where f grows faster than a cubic can follow (p > 3)."""
    width = b.t - a.t
    power = ratio(width * (b.slope - a.slope), b.rise - a.rise - width * a.slope)
    if not (3 < power < math.inf and a.slope < 0 < b.slope):
        return math.nan
    return a.t + width * math.pow(a.slope / (a.slope - b.slope), 1 / (power - 1))


def secant_minimum(a: Probe, b: Probe) -> float:
    """Where the slope, taken as linear, is zero."""
    return a.t + (b.t - a.t) * a.slope / (a.slope - b.slope) if b.slope > a.slope else math.nan
