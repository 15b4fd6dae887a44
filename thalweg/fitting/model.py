"""A model with its data, as a problem that can be run."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from thalweg.aliases import Array
from thalweg.estimates import Fit
from thalweg.fitting.exploring import Explorer
from thalweg.fitting.misfit import block_height
from thalweg.fitting.observations import Observations
from thalweg.fitting.report.fitted import Fitted
from thalweg.fitting.report.scatter import Scatter
from thalweg.fitting.report.summary import summarise
from thalweg.fitting.robust import RobustExplorer
from thalweg.formula.graph.nodes import ancestors
from thalweg.problem import Problem
from thalweg.problem.reports import reports_bytes
from thalweg.problem.rounds import Rounds
from thalweg.solver import MethodChoice, Result
from thalweg.solver.blas import one_thread

# Beside the model's own arrays: the observations, weights, residuals and a few passing copies of each row.
_VECTORS = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Problem):
    """Its start is NaN for each parameter that was given none."""

    observations: Observations
    loss_scale: float | None
    search: bool | None
    is_model: ClassVar[bool] = True

    @property
    def response(self) -> str:
        return self.observations.response

    @property
    def inputs(self) -> list[str]:
        return self.observations.inputs

    @property
    def rows(self) -> int:
        return self.observations.rows

    @property
    def peak_bytes(self) -> int:
        nodes = [n for n in ancestors([self.observations.curve.source.result]) if n.args and n.owner is n]
        largest = max((node.size for node in nodes), default=0)
        # Rows that depend on each other are differentiated whole, a few parameters at a time.
        slopes = 0 if self.observations.row_nodes is not None else self.size + _VECTORS**2
        longest = max([min(self.rows, block_height(self.size)), *(f.length for f in self.reports.values())])
        matrices = _VECTORS * self.size * (longest + _VECTORS * self.size)
        entries = _VECTORS * self.rows + (_VECTORS + slopes) * largest + matrices
        return 8 * entries + reports_bytes(self.reports)

    def solve(self, method: MethodChoice, rounds: Rounds, start: Array | None) -> Result:
        kind = Explorer if self.observations.loss is None else RobustExplorer
        given = self.start() if start is None else start
        explorer = kind(self.observations, given, self.box(), self.name_of, method, rounds, self.loss_scale)
        outcome = explorer.explore(self.search)
        if rounds.was_cancelled:
            outcome = replace(outcome, result=rounds.cut_short(outcome.result, "all its starts were tried"))
        scatter = explorer.scatter(outcome.result.x, outcome.loss_scale)
        return summarise(self, scatter, outcome, rounds.was_cut_short)

    def fitted(self, x: Array, fit: Fit) -> Fitted:
        """The model at the answer `x`, of which the run's result said `fit`."""
        with np.errstate(all="ignore"), one_thread():
            scatter = Scatter(
                self.observations, self.observations.misfit(), np.array(x), self.box(), fit["loss_scale"]
            )
        return Fitted(scatter, fit["has_errors"])
