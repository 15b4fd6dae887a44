"""Arithmetic on tangents: the derivatives of an array along the columns of a basis."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.formula.graph import matrices
from thalweg.formula.graph.nodes import Key, Node, as_slice
from thalweg.formula.graph.operations import as_positions
from thalweg.formula.graph.primitives import Function, chain, chain_matmul


class Products(NamedTuple):
    """How to multiply."""

    times: Function
    matmul: Function
    solve: Function


QUICK = Products(np.multiply, np.matmul, matrices.solved)
CAREFUL = Products(chain, chain_matmul, matrices.solved_carefully)  # zero times anything is zero


class Tangent:
    """`array[j]` is the derivative along column `first + j`. Along all other columns it is zero."""

    __slots__ = ("array", "first")

    def __init__(self, first: int, array: Array) -> None:
        self.first, self.array = first, array

    @property
    def columns(self) -> slice:
        return slice(self.first, self.first + len(self.array))

    def __getitem__(self, rows: slice) -> "Tangent":
        return Tangent(self.first, self.array[:, rows])

    def __add__(self, other: "Tangent") -> "Tangent":
        if self.columns == other.columns:
            return Tangent(self.first, self.array + other.array)
        shape = np.broadcast(self.array[0], other.array[0]).shape
        return assemble(shape, [(), ()], [self, other])

    def ranked(self, rank: int) -> Array:
        """Its array, shaped to broadcast against the tangent of an array with this many axes."""
        missing = rank + 1 - self.array.ndim
        return self.array[(slice(None),) + (None,) * missing] if missing else self.array


def _numpy_key(key: Key) -> tuple[Any, ...]:
    return tuple(as_slice(k) if isinstance(k, range) else k for k in key)


def assemble(shape: Shape, keys: Sequence[Key], parts: Sequence[Tangent]) -> Tangent:
    first = min(part.first for part in parts)
    total = np.zeros((max(part.columns.stop for part in parts) - first, *shape))
    for key, part in zip(keys, parts, strict=True):
        place = total[(slice(part.first - first, part.columns.stop - first), *_numpy_key(key))]
        place += part.ranked(place.ndim - 1)
    return Tangent(first, total)


def narrowed(tangent: Tangent) -> Tangent:
    """Without the columns at either end along which it is zero."""
    array = tangent.array
    moves: Any = array.any(axis=tuple(range(1, array.ndim))) if array.ndim > 1 else array
    (used,) = moves.nonzero()
    first, last = (int(used[0]), int(used[-1])) if len(used) else (0, 0)
    return Tangent(tangent.first + first, np.ascontiguousarray(array[first : last + 1]))


def weighted_sum(shape: Shape, scaled: Sequence[bool], products: Products, *pairs: Any) -> Tangent:
    """The tangent of an element-wise function, from pairs of a slope (1 unless `scaled`) and a tangent."""
    total = None
    for scales, slope, tangent in zip(scaled, pairs[::2], pairs[1::2], strict=True):
        array = tangent.ranked(len(shape))
        term = Tangent(tangent.first, products.times(array, slope) if scales else array)
        total = term if total is None else total + term
    assert total is not None
    if total.array.shape[1:] == shape:
        return total
    return Tangent(total.first, np.broadcast_to(total.array, (len(total.array), *shape)))


def linear_map(node: Node, shape: Shape) -> Callable[..., Array]:
    """What an operation that is linear in its first argument does to the array of that argument's tangent."""
    axis = node.detail
    match node.op:
        case "index":
            key = (slice(None), *_numpy_key(node.detail))
            return lambda array: array[key]
        case "reshape":
            return lambda array: array.reshape(len(array), *shape)
        case "transpose":
            return lambda array: array.transpose(0, *range(len(shape), 0, -1))
        case "take":
            return lambda array, positions: array.take(as_positions(positions), axis + 1)
        case "add_at":
            return lambda array, positions: _binned(array, positions, shape)
        case "cumsum":
            return lambda array: array.cumsum(axis + 1)
        case "sum" | "max" | "min":
            axes = tuple(range(1, len(node.args[0].shape) + 1)) if axis is None else axis + 1
            return lambda array: array.sum(axes)
    raise AssertionError(node.op)


def _binned(array: Array, positions: Any, shape: Shape) -> Array:
    totals = np.zeros((len(array), *shape))
    for total, column in zip(totals, array, strict=True):  # NumPy's quick path is for one axis
        np.add.at(total, positions, column)
    return totals


def solved(products: Products, factors: Array, right: Tangent) -> Tangent:
    """The inverse of the factorised matrix, times the tangent."""
    sides = right.array.swapaxes(0, 1)
    solutions = products.solve(factors, sides.reshape(len(sides), -1))
    return Tangent(right.first, solutions.reshape(sides.shape).swapaxes(0, 1))


def times_matrix(products: Products, left: Tangent, right: Array) -> Tangent:
    return Tangent(left.first, products.matmul(left.array, right))


def matrix_times(products: Products, left: Array, right: Tangent) -> Tangent:
    factors = (right.array, left.T) if right.array.ndim == 2 else (left, right.array)
    return Tangent(right.first, products.matmul(*factors))


class Patch(NamedTuple):
    """A term of V' H V, which adds it and its transpose."""

    rows: slice
    columns: slice
    values: Array


def _inner(products: Products, a: Array, b: Array) -> Array:
    entries = math.prod(a.shape[1:])
    result: Array = products.matmul(a.reshape(len(a), entries), b.reshape(len(b), entries).T)
    return result


def elementwise_patch(rank: int, products: Products, weight: Any, small: Tangent, large: Tangent) -> Patch:
    """The sum over all entries of the weight times the two tangents, which all broadcast together."""
    left, right = small.ranked(rank), products.times(large.ranked(rank), weight)
    if left.shape[1:] != right.shape[1:]:
        repeated = tuple(axis for axis in range(1, rank + 1) if left.shape[axis] == 1)
        right = right.sum(repeated, keepdims=True)
        if left.shape[1:] != right.shape[1:]:
            right = np.broadcast_to(right, (len(right), *left.shape[1:]))
    return Patch(small.columns, large.columns, _inner(products, left, right))


def matmul_patch(products: Products, adjoint: Array, left: Tangent, right: Tangent) -> Patch:
    """The same for a matrix product, both of whose factors vary."""
    if right.array.ndim == 2:
        pair = products.matmul(adjoint, left.array), right.array
    else:
        pair = left.array, products.matmul(adjoint, right.array.swapaxes(1, 2))
    return Patch(left.columns, right.columns, _inner(products, *pair))
