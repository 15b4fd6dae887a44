"""A sum of squares as the loop sees it: a value and a gradient, with the linearisation kept at hand."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgeqrf

from thalweg.aliases import Array
from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.squares.linearised import Linearised

# Gives the rows in blocks, each in Fortran's order with the Jacobian's columns and then the residuals.
# A block may be overwritten.
Blocks = Callable[[Array], Iterable[Array]]
# The present point must outlast the few that are tried beside it.
_REMEMBERED = 4


@lru_cache(maxsize=8)
def _upper_ones(size: int) -> Array:
    return np.tri(size).T


class Residuals:
    """`linear` marks parameters that can be solved for, and `data_norm` is the length of the observations."""

    def __init__(self, blocks: Blocks, rows: int, data_norm: float, linear: Mask) -> None:
        self.rows, self.linear = rows, linear
        self._blocks, self._data_norm = blocks, data_norm
        self._recent: dict[bytes, Linearised] = {}
        self._upper = _upper_ones(len(linear) + 1)

    def evaluate(self, x: Array, g: Array) -> float:
        here = self.at(x)
        g[:] = here.gradient
        return here.rss

    def at(self, x: Array) -> Linearised:
        key = x.tobytes()
        found = self._recent.pop(key) if key in self._recent else self._linearise(x.copy())
        self._recent[key] = found
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return found

    def _linearise(self, x: Array) -> Linearised:
        """Only the triangle passes from block to block, so memory does not grow with the rows."""
        triangle, rss = None, 0.0
        for block in self._blocks(x):
            rss += dot(residuals := block[:, -1], residuals)
            part = self._triangle(block)
            triangle = part if triangle is None else self._triangle(np.vstack((triangle, part)))
        assert triangle is not None
        return Linearised(x, triangle[:-1, :-1], triangle[:-1, -1], rss, self._data_norm)

    def _triangle(self, block: Array) -> Array:
        size = block.shape[1]
        if len(block) < size:
            block = np.vstack((block, np.zeros((size - len(block), size))))
        triangle: Array = dgeqrf(block, overwrite_a=True)[0][:size] * self._upper
        return triangle
