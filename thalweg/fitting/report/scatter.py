"""What the residuals at a fit's answer say: their size, their pattern, and the errors that follow."""

import math
from functools import cached_property

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.misfit import Misfit
from thalweg.fitting.observations import Observations
from thalweg.fitting.report.estimation import Held
from thalweg.fitting.report.spare import spare_parameters
from thalweg.fitting.report.uncertainty import Uncertainty, quantile
from thalweg.solver import Box
from thalweg.solver.box import Mask

# The correlation of neighbouring residuals must reach this, and so many of its standard errors.
_PATTERN, _PATTERN_SIGNIFICANCE = 0.3, 2.5
# A robust fit has errors only if this share of its spare rows lie within the loss's scale.
_FEWEST_INSIDE = 0.25
# Rounding tilts a null vector by the first over the least singular value, and by no more than the second.
_ROUNDING_IN_NULL, _MOST_TILT = 1e-11, 1e-6
# Residuals within so many roundings of 0 have no pattern worth the name.
_CLEAR_OF_NOISE = 100


class Scatter:
    """`misfit` is that of plain squares. A robust fit also has the scale at which its loss sets in."""

    def __init__(
        self, observations: Observations, misfit: Misfit, x: Array, box: Box | None, loss_scale: float | None
    ) -> None:
        self.observations, self.misfit, self.x, self.loss_scale = observations, misfit, x, loss_scale
        self.here = misfit.residuals.at(x)
        self.held = Held.at(x, box)

    @cached_property
    def residuals(self) -> Array:
        """Model minus data, over sigma."""
        return self.misfit.rows.values(self.x)

    @cached_property
    def parameter_count(self) -> int:
        """Those that the data fix. One on a bound was not free to follow the noise."""
        if not self.here.is_finite:
            return int(self.held.free.sum())
        return len(self.here.among(self.held.free).values)

    @property
    def degrees_of_freedom(self) -> int:
        return self.observations.rows - self.parameter_count

    @property
    def r_squared(self) -> float:
        spread = self.observations.spread
        return 1 - self.here.rss / spread if spread else math.nan

    @cached_property
    def deviation(self) -> float:
        """Of one row over its sigma, as errors are to be worked out from it."""
        loss, freedom = self.observations.loss, self.degrees_of_freedom
        if loss is None and self.observations.absolute_sigma:
            return 1.0
        if not freedom:
            return math.nan
        if loss is None or self.loss_scale is None:
            return math.sqrt(self.here.rss / freedom)
        # Huber, Robust Statistics, equation 7.6.5 of the first edition, with its correction for few rows.
        z = self.residuals / self.loss_scale
        pull, bend = z * loss.weight(z), loss.bend(z)
        # A fit can pass through as many rows as it has parameters, so those say nothing of the noise.
        inside = np.count_nonzero(np.abs(z) <= 1) - self.parameter_count
        if inside < _FEWEST_INSIDE * freedom or not (mean := float(bend.mean())) > 0:
            return math.nan
        correction = 1 + self.parameter_count / len(z) * float(bend.var()) / mean**2
        return self.loss_scale * correction * math.sqrt(pull @ pull / freedom) / mean

    @cached_property
    def uncertainty(self) -> Uncertainty:
        free = self.held.free
        _, values, right, null = self.here.among(free)
        is_known = self.observations.absolute_sigma and self.observations.loss is None
        reach = quantile(math.inf if is_known else self.degrees_of_freedom)
        # Rounding tilts the null vectors by this much, so a smaller share in one means nothing.
        tilt = min(_ROUNDING_IN_NULL / values[-1], _MOST_TILT) if len(values) else _MOST_TILT
        return Uncertainty.of(free, self.here.units, right, self.deviation / values, null, tilt, reach)

    def leverage(self) -> Array:
        """Each row's share in fixing the parameters."""
        free = self.held.free
        _, values, right, _ = self.here.among(free)
        axes = right.T / values / self.here.units[free, None]
        parts = (block[:, :-1][:, free] @ axes for block in self.misfit.rows.blocks(self.x))
        shares: Array = np.concatenate([(part * part).sum(axis=1) for part in parts]) / max(len(values), 1)
        return shares

    @cached_property
    def spare(self) -> Mask:
        """The parameters of terms that the data do not need."""
        if not (self.here.is_finite and self.degrees_of_freedom):
            return np.zeros(len(self.x), bool)
        free, freedom = self.held.free, self.degrees_of_freedom
        # An outlier can make the plain residuals' rounding larger than a robust fit's whole deviation.
        deviation = max(self.deviation, self.here.noise if self.observations.loss is None else 0.0)
        return spare_parameters(self.misfit.residuals, self.here, free, deviation, freedom)

    @property
    def is_convex(self) -> bool:
        """Whether the fit is linear least squares, which has no other minimum."""
        return self.observations.loss is None and bool((self.misfit.residuals.linear | self.held.fixed).all())

    @cached_property
    def pattern(self) -> float:
        """The correlation of neighbouring residuals, along the one input if any. 0 if it may be chance."""
        if self.observations.loss is not None or not self.here.rss > (_CLEAR_OF_NOISE * self.here.noise) ** 2:
            return 0.0
        residuals, along = self.residuals, self.observations.abscissa
        if along is not None and (along[1:] < along[:-1]).any():
            residuals = residuals[along.argsort(kind="stable")]
        correlation = float(residuals[1:] @ residuals[:-1]) / self.here.rss
        least = max(_PATTERN, _PATTERN_SIGNIFICANCE / math.sqrt(len(residuals)))
        return correlation if correlation > least else 0.0
