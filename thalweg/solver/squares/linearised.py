"""A sum of squares at one point, reduced to a few rows by the QR factorisation of its Jacobian."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesdd, dgesvd

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON, dot
from thalweg.solver.box import Mask

# Beside the largest, a singular value below this is rounding. NIST's hardest polynomial reaches 2e-10.
RANK_TOLERANCE = 1e-12
# The residuals' rounding error, in epsilons of the data and of each term of the model.
_ROUNDINGS = 4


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
    left, values, right, failed = dgesdd(matrix, full_matrices=False)
    if failed:  # The quicker routine is known to give up on a few matrices.
        left, values, right, _ = dgesvd(matrix, full_matrices=False)
    least = RANK_TOLERANCE * values[0] if least is None else least
    if values[-1] > least:
        return Decomposition(left, values, right, right[:0])
    rank = int(np.count_nonzero(values > least))
    return Decomposition(left[:, :rank], values[:rank], right[:rank], right[rank:])


class Linearised:
    """Near `x`, the sum of squares after a step s is |residual + jacobian s|^2 and a constant.

    `units` are what the columns are divided by to have length 1, and a column of zeros stays as it is.
    `noise` is the length of the rounding error in the residuals.
    """

    def __init__(self, x: Array, jacobian: Array, residual: Array, rss: float, data_norm: float) -> None:
        self.x, self.jacobian, self.residual, self.rss = x, jacobian, residual, rss
        self.gradient: Array = residual.dot(jacobian) * 2.0
        self.norms: Array = np.hypot.reduce(jacobian, axis=0, initial=0.0)
        self.units = np.where(self.norms > 0, self.norms, 1.0) if 0.0 in self.norms.tolist() else self.norms
        self.noise = _ROUNDINGS * EPSILON * (data_norm + dot(np.abs(x), self.norms))
        self.rss_noise = self.noise * (2 * math.sqrt(rss) + self.noise)
        self.is_finite = math.isfinite(rss + self.noise + sum(self.gradient.tolist()))
        self._decomposed: dict[bytes, tuple[Decomposition, Array, float]] = {}

    def _solved(self, free: Mask) -> tuple[Decomposition, Array, float]:
        if (found := self._decomposed.get(key := free.tobytes())) is None:
            columns = self.jacobian / self.units
            decomposition = decompose(columns.compress(free, axis=1) if 0 in key else columns)
            part = self.residual.dot(decomposition.left)
            found = self._decomposed[key] = decomposition, part, math.hypot(*part.tolist())
        return found

    def among(self, free: Mask) -> Decomposition:
        """Of these parameters' columns, each of length 1, so that units do not matter."""
        return self._solved(free)[0]

    def offset(self, free: Mask) -> float:
        """The length of the residuals' part that these parameters could remove."""
        return self._solved(free)[2]

    def best_step(self, free: Mask, after: Array | None = None) -> Array:
        """The Gauss-Newton step of these parameters, perhaps `after` a step of the others."""
        (left, values, right, _), part, _ = self._solved(free)
        if after is not None:
            part = part + self.jacobian.dot(after).dot(left)
        step = np.zeros(len(free))
        step[free] -= (part / values).dot(right)
        return step / self.units

    def gain(self, step: Array) -> float:
        change = self.jacobian.dot(step)
        return -2 * dot(change, self.residual) - dot(change, change)
