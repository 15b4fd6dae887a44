"""A sum of squares as the loop sees it: a value and a gradient, with the linearisation kept at hand."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgeqrf

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON, dot
from thalweg.solver.box import Box, Mask
from thalweg.solver.squares.linearised import Linearised

# Gives the rows in blocks, each in Fortran's order with the Jacobian's columns and then the residuals.
# A block may be overwritten.
Blocks = Callable[[Array], Iterable[Array]]
# The present point must outlast the few that are tried beside it.
_REMEMBERED = 4
_JUST_INSIDE = 1e-100


@lru_cache(maxsize=8)
def _upper_ones(size: int) -> Array:
    return np.tri(size).T


class Residuals:
    """`linear` marks parameters that can be solved for, and `data_norm` is the length of the observations."""

    def __init__(self, blocks: Blocks, rows: int, data_norm: float, linear: Mask, box: Box | None) -> None:
        self.rows, self.linear = rows, linear
        self._blocks, self._data_norm, self._box = blocks, data_norm, box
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
        here = self._factorised(x)
        if here.is_finite or self._box is None or not math.isfinite(here.rss):
            return here
        # One slope that is not finite spoils the whole triangle, though its parameter may be held. On a
        # bound, such as sqrt's 0, the slope just inside stands in for it.
        box, on_bound = self._box, self._box.touches(x)
        gap = np.maximum(_JUST_INSIDE, 4 * EPSILON * np.abs(x))
        inside = np.where(on_bound, np.where(x <= box.lower, x + gap, x - gap), x)
        near = self._factorised(inside, without=box.lower == box.upper)
        return Linearised(x, near.jacobian, near.residual, here.rss, self._data_norm)

    def _factorised(self, x: Array, without: Mask | None = None) -> Linearised:
        """Only the triangle passes from block to block, so memory does not grow with the rows."""
        triangle, rss = None, 0.0
        for block in self._blocks(x):
            if without is not None:
                block[:, :-1][:, without] = 0.0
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
