"""A column of data in a sample, which remembers the rows that were left out."""

from functools import cached_property

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.spectrum import fine_step
from thalweg.formula.graph.nodes import Node
from thalweg.formula.graph.operations import evaluate


class Column:
    """`origin` is the column of a wider sample, or a node of the model on all rows."""

    def __init__(self, values: Array, origin: "Column | Node") -> None:
        self.values, self._origin = values.ravel(), origin

    @property
    def wide(self) -> Array:
        return self._origin.values if isinstance(self._origin, Column) else self.values

    @cached_property
    def whole(self) -> Array:
        return (
            self._origin.whole if isinstance(self._origin, Column) else np.ravel(evaluate(self._origin, {}))
        )

    @cached_property
    def step(self) -> float:
        return self._origin.step if isinstance(self._origin, Column) else fine_step(self.whole)

    @property
    def most_turning(self) -> float:
        """The change of an angle across the sample, at the Nyquist limit of all rows."""
        return float(np.pi * np.ptp(self.values) / (self.step or np.inf))
