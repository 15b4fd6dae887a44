"""A model together with the rows that it is fitted to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array, Indices
from thalweg.fitting.losses import Loss
from thalweg.fitting.misfit import Misfit
from thalweg.formula import VectorFormula
from thalweg.formula.graph.nodes import Node
from thalweg.formula.labelled import Labelled
from thalweg.formula.rows import row_data
from thalweg.solver import Box

# From this many of its scales on, no loss cares how far an outlier is.
_FAR = 1e6


def number_rows(count: int, kept: NDArray[np.bool_] | None, numbering: Indices | None) -> Indices:
    """Each row's place in its table, from 1. The rows of a response such as diff(y) are only counted."""
    places, given = (np.arange(count), count) if kept is None else (np.flatnonzero(kept), len(kept))
    return numbering[places] if numbering is not None and len(numbering) == given else places + 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """`data` are what the formulas read, without the rows that `kept` leaves out.

    `sigma_text` is the formula that gave `sigma`, if one did. `loss` is None for plain squares.
    """

    curve: VectorFormula
    response: str
    observed: Array
    data: Mapping[str, NDArray[Any]]
    kept: NDArray[np.bool_] | None
    sigma: Array | None
    sigma_text: str | None
    absolute_sigma: bool
    loss: Loss | None
    box: Box | None
    spelling_of: Callable[[str], str | None]  # from any name of a column to that in `data`
    numbering: Indices | None = None  # of the rows that were given, if they are part of a table

    @property
    def rows(self) -> int:
        return len(self.observed)

    @cached_property
    def row_numbers(self) -> NDArray[np.intp]:
        return number_rows(self.rows, self.kept, self.numbering)

    @cached_property
    def weights(self) -> Array | None:
        return None if self.sigma is None else 1 / self.sigma

    @cached_property
    def row_nodes(self) -> dict[Node, str] | None:
        """The data that new rows must bring, by name. None if the model cannot be carried to new rows."""
        return self.nodes_by_row(self.curve)

    def nodes_by_row(self, formula: VectorFormula) -> dict[Node, str] | None:
        if (nodes := row_data(formula.source)) is None:
            return None
        found = {node: self._name_of(node.detail, formula.names) for node in nodes}
        return {node: name for node, name in found.items() if name} if all(found.values()) else None

    def _name_of(self, values: Array, among: frozenset[str]) -> str | None:
        """Some columns, such as those of true and false, reach the graph as a copy, and text as a view."""
        arrays = {name: array for name, array in self.data.items() if name in among}
        same = (
            name
            for name, array in arrays.items()
            if array is values or (isinstance(array, Labelled) and np.may_share_memory(array, values))
        )
        equal = (name for name, array in arrays.items() if np.array_equal(array, values))
        return next(same, None) or next(equal, None)

    @cached_property
    def inputs(self) -> list[str]:
        """The columns on the right side."""
        used = self.curve.names if self.row_nodes is None else set(self.row_nodes.values())
        return [name for name, array in self.data.items() if name in used and array.shape[:1] == (self.rows,)]

    @property
    def abscissa(self) -> Array | None:
        """The one input, if there is just one."""
        if len(self.inputs) != 1 or self.data[self.inputs[0]].ndim != 1:
            return None
        return np.asarray(self.data[self.inputs[0]], dtype=np.float64)

    def misfit(self, loss: Loss | None = None, scale: float = 1.0) -> Misfit:
        """With buffers of its own, for one thread."""
        return Misfit(self.curve.source, self.observed, self.weights, self.box, loss, scale)

    def robust_misfit(self, x: Array, scale: float) -> Misfit:
        """With each far outlier drawn in towards the curve at `x`, lest its size hide the other rows."""
        return Misfit(self.curve.source, self._drawn_in(x, scale), self.weights, self.box, self.loss, scale)

    def is_drawn_in(self, x: Array, scale: float) -> bool:
        return not np.array_equal(self._drawn_in(x, scale), self.observed)

    def _drawn_in(self, x: Array, scale: float) -> Array:
        values, reach = self.curve.values(x), _FAR * scale * (1.0 if self.sigma is None else self.sigma)
        drawn = np.clip(self.observed, values - reach, values + reach)
        return np.where(np.isfinite(drawn), drawn, self.observed)

    @cached_property
    def spread(self) -> float:
        """The residual sum that the best constant would leave."""
        if self.weights is None:
            deviations = self.observed - self.observed.sum() / self.rows
        else:
            shares = (self.weights / self.weights.max()) ** 2
            deviations = (self.observed - shares @ self.observed / shares.sum()) * self.weights
        return float(deviations @ deviations)
