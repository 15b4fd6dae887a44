"""Linear algebra as nodes, and the functions that compute them.

A matrix is factorised once, by a `factors` node that has no slope. `solve` and `logdet` take that node last,
after the arguments by which they are differentiated. A singular or non-finite matrix gives NaN or infinity.
"""

from functools import cache
from typing import Any

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.graph.nodes import Graph, Node
from thalweg.formula.graph.primitives import Function


def factors(graph: Graph, a: Node) -> Node:
    """LAPACK's LU factors, transposed, above one row of pivots."""
    return graph.node("factors", (a,), (a.shape[0] + 1, a.shape[0]))


def solve(graph: Graph, a: Node, b: Node) -> Node:
    return graph.node("solve", (a, b, factors(graph, a)), b.shape)


def solve_back(graph: Graph, a: Node, adjoint: Node) -> Node:
    """Solves with the transpose, for the chain rule: a column of zeros gives zeros, whatever the matrix."""
    return graph.node("solve_back", (adjoint, factors(graph, a)), adjoint.shape)


def logdet(graph: Graph, a: Node) -> Node:
    """The logarithm of the determinant's size."""
    return graph.node("logdet", (a, factors(graph, a)), ())


def determinant_sign(graph: Graph, a: Node) -> Node:
    return graph.node("determinant_sign", (factors(graph, a),), ())


def offsets(graph: Graph, rows: int, columns: int) -> Node:
    """How far each entry of a matrix lies above the diagonal."""
    down = graph.reshape(graph.arange(range(rows)), (rows, 1))
    return graph.apply("subtract", graph.arange(range(columns)), down)


def identity(graph: Graph, m: int) -> Node:
    return graph.apply("equal", offsets(graph, m, m), 0)


def lower_half(graph: Graph, m: int) -> Node:
    """1 below the diagonal, 1/2 on it and 0 above it."""
    return graph.apply("multiply", 0.5, graph.apply("subtract", 1, graph.apply("sign", offsets(graph, m, m))))


@cache
def _lapack() -> Any:
    from scipy.linalg import lapack  # slow to import, and seldom needed

    return lapack


def _stored(result: Any, out: Array | None) -> Any:
    if out is None:
        return result
    out[...] = result
    return out


def _factorise(a: Array, out: Array | None = None) -> Array:
    out = np.empty((len(a) + 1, len(a))) if out is None else out
    if np.isfinite(a).all():
        packed, out[-1], _ = _lapack().dgetrf(a)
        out[:-1] = packed.T
    else:
        out.fill(np.nan)
    return out


def solved(factors: Array, b: Array, *, transposed: bool = False) -> Array:
    pivots = factors.diagonal()
    if not (b.size and pivots.all() and np.isfinite(pivots).all()):
        return np.full(b.shape, np.nan)
    result: Array = _lapack().dgetrs(factors[:-1].T, factors[-1].astype(np.int32), b, int(transposed))[0]
    return result


def solved_carefully(factors: Array, b: Array, *, transposed: bool = False) -> Array:
    result = solved(factors, b, transposed=transposed)
    return np.where(b.any(axis=0), result, 0.0) if np.isnan(result.sum()) else result


def _sign(factors: Array) -> Any:
    swaps = np.count_nonzero(factors[-1] != np.arange(factors.shape[1]))
    return np.sign(factors.diagonal()).prod() * (-1.0) ** swaps


def _cholesky(a: Array, out: Array | None = None) -> Any:
    lower, failed = _lapack().dpotrf(a, lower=True) if np.isfinite(a).all() else (a, True)
    return _stored(np.full(a.shape, np.nan) if failed else lower, out)


FUNCTIONS: dict[str, Function] = {
    "factors": _factorise,
    "solve": lambda _, b, factors, out=None: _stored(solved(factors, b), out),
    "solve_back": lambda b, factors, out=None: _stored(solved_carefully(factors, b, transposed=True), out),
    "logdet": lambda _, factors: np.log(np.abs(factors.diagonal())).sum(),
    "determinant_sign": _sign,
    "cholesky": _cholesky,
}
