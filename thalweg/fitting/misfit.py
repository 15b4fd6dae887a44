"""A model's residuals as the solver takes them: blocks of their Jacobian, or their sum of squares."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.losses import Loss
from thalweg.formula import Formula, VectorFormula
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.jacobian import Block
from thalweg.formula.entrywise import Entrywise
from thalweg.formula.graph.linearity import linear_entries
from thalweg.solver import Box
from thalweg.solver.blas import dot, length
from thalweg.solver.squares.residuals import Residuals

# A block and the arrays that make it should stay in the cache, and be long enough to hide Python's overhead.
_BLOCK_ENTRIES, _FEWEST_ROWS = 1 << 15, 2048
# Joining two triangles costs as much as a block of twice as many rows as parameters.
_TALLNESS = 4


def block_height(parameters: int) -> int:
    return max(_BLOCK_ENTRIES // (parameters + 1), _FEWEST_ROWS, _TALLNESS * parameters)


class Rows:
    """A vector formula's slopes and, as a last column, its values, a block of rows at a time."""

    def __init__(self, source: Source) -> None:
        self._count, self._size = source.result.size, source.x.size
        self._entrywise = Entrywise.of(source)
        self._general = VectorFormula(source).blocks() if self._entrywise is None else None
        self._careful = False
        self._height = height = block_height(self._size)
        self._slices = [slice(top, min(top + height, self._count)) for top in range(0, self._count, height)]

    def blocks(self, x: Array) -> Iterator[Array]:
        if self._general is not None:
            yield from self._gathered(self._general(x))
            return
        for rows in self._slices:
            block = self._block(x, rows)
            # Zero times infinity, as at a zero in a power's data, is rare, and will happen again.
            if (
                not self._careful
                and math.isnan(dot(flat := block.ravel("F"), flat))
                and np.isfinite(block[:, -1]).all()
            ):
                self._careful = True
                block = self._block(x, rows)
            yield block

    def _gathered(self, parts: Iterator[Block]) -> Iterator[Array]:
        """Many parameters come in short blocks, and each would cost a whole factorisation."""
        held: list[Array] = []
        top = 0
        for rows, values, jacobian in parts:
            held.append(np.vstack((jacobian.T, values)))
            if rows.stop - top >= self._height or rows.stop == self._count:
                yield np.hstack(held).T
                held, top = [], rows.stop

    def values(self, x: Array) -> Array:
        return np.concatenate([block[:, -1].copy() for block in self.blocks(x)])

    def _block(self, x: Array, rows: slice) -> Array:
        assert self._entrywise is not None
        columns = np.empty((self._size + 1, rows.stop - rows.start))
        for place, column in enumerate(self._entrywise(x, rows, self._careful)):
            columns[place] = column
        return columns.T


class Misfit:
    """(model - observed) * weights, perhaps softened by a loss that sets in at `scale`."""

    def __init__(
        self,
        model: Source,
        observed: Array,
        weights: Array | None,
        box: Box | None,
        loss: Loss | None = None,
        scale: float = 1.0,
    ) -> None:
        graph, values, x = model.copy()
        residual = graph.apply("subtract", values, graph.data(observed))
        if weights is not None:
            residual = graph.apply("multiply", residual, graph.data(weights))
        if loss is not None:
            residual = graph.apply(
                "multiply", scale, loss.root(graph, graph.apply("divide", residual, scale))
            )
        self._source = Source(residual, x, graph.meanings)
        self.rows = Rows(self._source)
        linear = np.zeros(x.size, bool)
        linear[linear_entries(residual, x, range(x.size))] = True
        norm = length(observed if weights is None else observed * weights)
        self.residuals = Residuals(self.rows.blocks, len(observed), norm, linear, box)

    @cached_property
    def formula(self) -> Formula:
        graph, residual, x = self._source.copy()
        return Formula(graph, graph.reduce("sum", graph.apply("square", residual)), x, frozenset())
