"""A negative log-likelihood, whose errors come from the inverse of its Hessian."""

import math
from dataclasses import dataclass, fields

import numpy as np

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.fitting.parameters import MOST_PARAMETERS
from thalweg.fitting.report.estimation import (
    Held,
    describe_fit,
    describe_reports,
    named_undetermined,
    with_undetermined,
)
from thalweg.fitting.report.uncertainty import Uncertainty, quantile
from thalweg.problem import Problem
from thalweg.problem.rounds import Rounds
from thalweg.solver import MethodChoice, Result
from thalweg.solver.box import Mask

# Of a Hessian with a unit diagonal, an eigenvalue below this is rounding.
_FLAT = 1e-13
# In a valley that the stop rule has named, curvature this weak is owed to the last step not taken.
_FLAT_IF_NAMED = 1e-7
# The same step tilts the valley by about this much.
_TILT = 1e-5
# Errors mean nothing at a point that is more than this many of them from the minimum.
_FARTHEST = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Likelihood(Problem):
    @property
    def peak_bytes(self) -> int:
        return super().peak_bytes + self.formula.curvature_cost(self.size).bytes

    def solve(self, method: MethodChoice, rounds: Rounds, start: Array | None) -> Result:
        result = super().solve(method, rounds, start)
        x, named = result.x, named_undetermined(self, result.warnings)
        held = Held.at(x, self.box())
        uncertainty = None
        if result.status == "converged" or (result.status == "stalled" and named.any()):
            uncertainty = self._uncertainty(x, held.free, bool(named.any()))
        remaining = math.nan
        if uncertainty is not None:
            remaining = float(np.linalg.norm(np.where(held.free, result.gradient, 0.0) @ uncertainty.root))
        if not remaining <= _FARTHEST:
            uncertainty = None
        loose = named if uncertainty is None else named | uncertainty.loose
        unreliable = named if uncertainty is None else named & ~uncertainty.loose
        fit = describe_fit(
            self,
            x,
            self.start() if start is None else start,
            uncertainty,
            loose,
            aic=2 * (-result.f if self.maximize else result.f) + 2 * int(np.count_nonzero(~held.fixed)),
            remaining_step=remaining,
            notes=["There are no errors, as this is not a smooth peak of the likelihood."]
            * (not uncertainty),
        )
        report = describe_reports(self, x, uncertainty, unreliable)
        return result._amended(with_undetermined(self, result.warnings, loose), fit=fit, report=report)

    def _uncertainty(self, x: Array, free: Mask, in_valley: bool) -> Uncertainty | None:
        """None if the point is no minimum."""
        if not free.any():
            return Uncertainty.of(
                free, np.ones(self.size), np.empty((0, 0)), np.empty(0), np.empty((0, 0)), _TILT, 0.0
            )
        hessian = self.formula.curvature()(x, np.eye(self.size)[:, free]) * (-1 if self.maximize else 1)
        if not np.isfinite(hessian).all():
            return None
        units = np.ones(self.size)
        units[free] = np.where(hessian.diagonal() != 0, np.sqrt(np.abs(hessian.diagonal())), 1.0)
        values, vectors = np.linalg.eigh(hessian / units[free] / units[free][:, None])
        least = (_FLAT_IF_NAMED if in_valley else _FLAT) * max(values[-1], 1.0)
        if values[0] < -least:
            return None
        firm = values > least
        return Uncertainty.of(
            free, units, vectors.T[firm], values[firm] ** -0.5, vectors.T[~firm], _TILT, quantile(math.inf)
        )


def define_likelihood(problem: Problem) -> Problem:
    if problem.size > MOST_PARAMETERS:
        limit = f"errors are worked out for up to {MOST_PARAMETERS:,}"
        raise InputError(f"the likelihood has {problem.size:,} variables, and {limit}", "likelihood")
    return Likelihood(**{field.name: getattr(problem, field.name) for field in fields(problem)})
