"""A vector formula, such as a model or its residuals: its values and their exact Jacobian."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.jacobian import Block, Jacobian
from thalweg.formula.graph.nodes import ancestors
from thalweg.formula.graph.operations import evaluate
from thalweg.formula.objective import read_formula
from thalweg.formula.text.syntax import MAX_DEPTH, MAX_LENGTH


class VectorFormula:
    """`length` functions of one vector of `size` numbers. `names` are the variables and data that it uses.

    `shape` is that of its text, before it was flattened.
    """

    def __init__(self, source: Source, names: frozenset[str] = frozenset(), shape: Shape = ()) -> None:
        self.shape = shape
        self.size = source.x.size
        self.length = source.result.size
        self.names = names
        self.source = source

    @cached_property
    def _jacobian(self) -> Jacobian:
        return Jacobian(self.source)

    @property
    def value_bytes(self) -> int:
        """An upper estimate of the memory for `values`."""
        return 8 * sum(n.size for n in ancestors([self.source.result]) if n.op != "data" and n.owner is n)

    def values(self, x: Array) -> Array:
        """Without derivatives, so that it suits an x of any length."""
        return np.array(evaluate(self.source.result, {self.source.x: x}), dtype=np.float64)

    def blocks(self) -> Callable[[Array], Iterator[Block]]:
        """A function of x that gives the rows in order, a block at a time where the formula allows."""
        blocks, identity = self._jacobian.evaluator(), np.eye(self.size)
        return lambda x: blocks(np.asarray(x, dtype=np.float64), identity)

    def evaluator(self) -> Callable[[Array], tuple[Array, Array]]:
        """A function of x that gives all the values and the whole Jacobian."""
        blocks = self.blocks()

        def whole(x: Array) -> tuple[Array, Array]:
            values, jacobian = np.empty(self.length), np.empty((self.length, self.size), order="F")
            for block in blocks(x):
                values[block.rows], jacobian[block.rows] = block.values, block.jacobian
            return values, jacobian

        return whole


def compile_vector(
    text: str,
    variables: Mapping[str, Shape],
    data: Mapping[str, Array],
    *,
    max_length: int = MAX_LENGTH,
    max_depth: int = MAX_DEPTH,
) -> VectorFormula:
    """Parse and check a formula of any shape, which is flattened. The `variables` are packed in order."""
    graph, result, x, names, *_ = read_formula(text, variables, data, max_length, max_depth)
    return VectorFormula(
        Source(graph.reshape(result, (result.size,)), x, graph.meanings), names, result.shape
    )
