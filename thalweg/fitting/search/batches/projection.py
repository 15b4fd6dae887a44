"""Many small linear least-squares problems at once, within bounds."""

from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array

# A column that adds less than this share of its length to the earlier ones adds mostly rounding noise.
_DEPENDENT = 1e-10


class Projection(NamedTuple):
    coefficients: Array  # points x columns
    residual: Array  # points x rows
    basis: Array  # points x columns x rows: orthonormal, and zero for a column that is held or dependent


def project(columns: Array, wanted: Array, lower: Array, upper: Array) -> Projection:
    """The worst offender against a bound is held there and the rest are solved again, until none is left."""
    best = _unbounded(columns, wanted)
    if np.isinf(lower).all() and np.isinf(upper).all():
        return best
    held = np.zeros(best.coefficients.shape, dtype=bool)
    sizes = np.abs(columns).max(axis=2) + np.finfo(float).tiny
    for _ in lower:
        allowed = np.clip(best.coefficients, lower, upper)
        excess = np.abs(best.coefficients - allowed)
        again = np.flatnonzero((excess > 0).any(axis=1))
        if not len(again):
            break
        held[again, (excess * sizes + np.finfo(float).tiny * (excess > 0))[again].argmax(axis=1)] = True
        values = np.where(held, allowed, 0.0)[again]
        rest = wanted[again] - (values[:, None] @ columns[again])[:, 0]
        solved = _unbounded(columns[again] * ~held[again, :, None], rest)
        best.coefficients[again] = np.where(held[again], values, solved.coefficients)
        best.residual[again], best.basis[again] = solved.residual, solved.basis
    return best


def _unbounded(columns: Array, wanted: Array) -> Projection:
    """Gram-Schmidt, done twice. It is quicker than LAPACK on thin matrices, and tolerates NaN."""
    count, width, _ = columns.shape
    if not width:
        return Projection(np.empty((count, 0)), wanted, columns)
    # The squares of a column such as exp(k*year) would overflow.
    sizes = np.abs(columns).max(axis=2)
    sizes[sizes < 1e-290] = np.inf
    basis = columns / sizes[:, :, None]
    triangle = np.zeros((count, width, width))
    for j in range(width):
        column, earlier = basis[:, j : j + 1], basis[:, :j]
        for _ in range(2 if j else 0):
            overlap = np.vecdot(earlier, column)
            column -= overlap[:, None] @ earlier
            triangle[:, :j, j] += overlap
        length = np.sqrt(np.vecdot(column, column))
        length[length < _DEPENDENT] = np.inf
        column /= length[:, :, None]
        triangle[:, j, j] = length[:, 0]
    coefficients = np.vecdot(basis, wanted[:, None])
    residual = wanted - (coefficients[:, None] @ basis)[:, 0]
    for j in reversed(range(width)):
        coefficients[:, j] /= triangle[:, j, j]
        if j:
            coefficients[:, :j] -= triangle[:, :j, j] * coefficients[:, j, None]
    return Projection(coefficients / sizes, residual, basis)
