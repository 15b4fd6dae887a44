"""A sum of squares at one point, reduced to a few rows by the QR factorisation of its Jacobian."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesvd

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON
from thalweg.solver.box import Mask

# Beside the largest, a singular value below this is rounding. NIST's hardest polynomial reaches 2e-10.
RANK_TOLERANCE = 1e-12
# The residuals' rounding error, in epsilons of the data and of each term of the model.
_ROUNDINGS = 4
# Outside this range, a column's squares may have overflowed or underflowed.
_SAFE_NORMS = (1e-140, 1e140)


class Decomposition(NamedTuple):
    """A matrix's singular values that are not rounding, with their vectors, and the rest of `right`."""

    left: Array
    values: Array
    right: Array  # one vector in each row
    null: Array


def decompose(matrix: Array, least: float | None = None) -> Decomposition:
    """`least` is the smallest singular value to keep, if not relative to the largest."""
    if not matrix.shape[1]:
        return Decomposition(matrix, np.empty(0), np.empty((0, 0)), np.empty((0, 0)))
    left, values, right, _ = dgesvd(matrix, full_matrices=False)
    least = RANK_TOLERANCE * values[0] if least is None else least
    if values[-1] > least:
        return Decomposition(left, values, right, right[:0])
    rank = int(np.count_nonzero(values > least))
    return Decomposition(left[:, :rank], values[:rank], right[:rank], right[rank:])


def column_norms(matrix: Array) -> Array:
    norms: Array = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    if not _SAFE_NORMS[0] < min(listed := norms.tolist()) <= max(listed) < _SAFE_NORMS[1]:
        norms = np.hypot.reduce(matrix, axis=0, initial=0.0)
    return norms


class Linearised:
    """Near `x`, the sum of squares after a step s is |residual + jacobian s|^2 and a constant."""

    def __init__(self, x: Array, jacobian: Array, residual: Array, rss: float, data_norm: float) -> None:
        self.x, self.jacobian, self.residual, self.rss = x, jacobian, residual, rss
        self.gradient: Array = 2 * (residual @ jacobian)
        self._data_norm = data_norm
        self._decomposed: dict[bytes, Decomposition] = {}

    @cached_property
    def is_finite(self) -> bool:
        return math.isfinite(self.rss + self.gradient.sum())

    @cached_property
    def norms(self) -> Array:
        return column_norms(self.jacobian)

    @cached_property
    def units(self) -> Array:
        """What each column is divided by, to have length 1. A column of zeros stays as it is."""
        return self.norms if self.norms.all() else np.where(self.norms > 0, self.norms, 1.0)

    @cached_property
    def noise(self) -> float:
        """The length of the rounding error in the residuals."""
        return _ROUNDINGS * EPSILON * (self._data_norm + float(np.abs(self.x) @ self.norms))

    @property
    def rss_noise(self) -> float:
        return self.noise * (2 * math.sqrt(self.rss) + self.noise)

    def among(self, free: Mask) -> Decomposition:
        """Of these parameters' columns, each of length 1, so that units do not matter."""
        if (found := self._decomposed.get(key := free.tobytes())) is None:
            found = self._decomposed[key] = decompose((self.jacobian / self.units)[:, free])
        return found

    def offset(self, free: Mask) -> float:
        """The length of the residuals' part that these parameters could remove."""
        part = self.residual @ self.among(free).left
        return math.hypot(*part.tolist())

    def best_step(self, free: Mask, after: Array | None = None) -> Array:
        """The Gauss-Newton step of these parameters, perhaps `after` a step of the others."""
        left, values, right, _ = self.among(free)
        residual = self.residual if after is None else self.residual + self.jacobian @ after
        step = np.zeros(len(free))
        step[free] = (residual @ left / values) @ right
        return step / -self.units

    def gain(self, step: Array) -> float:
        change = self.jacobian @ step
        return -float(change @ (2 * self.residual + change))
