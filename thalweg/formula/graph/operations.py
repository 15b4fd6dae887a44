"""The NumPy function that computes each kind of node, and the values of constant nodes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from thalweg.errors import InputError
from thalweg.formula.graph import matrices
from thalweg.formula.graph.nodes import Key, Node, ancestors, as_slice, describe
from thalweg.formula.graph.primitives import ELEMENTWISE, REDUCTIONS, Function, chain_dot, chain_matmul

# Sees each node with the values of its arguments, before it is computed.
Watch = Callable[[Node, Sequence[Any]], None]

_NOT_AS_CHECKED = "did the data change after the formula was checked, or does a condition rest on rounding?"
_PRODUCTS: dict[str, Function] = {
    "dot": np.dot,
    "matmul": np.matmul,
    "chain_dot": chain_dot,
    "chain_matmul": chain_matmul,
}


def numpy_key(key: Key) -> Any:
    entries = tuple(as_slice(k) if isinstance(k, range) else k for k in key)
    return entries[0] if len(entries) == 1 else entries


def numpy_function(node: Node, op: str | None = None) -> Function:
    """A function of the node's arguments. Except for views, a further argument takes an array result."""
    op, detail, shape = op or node.op, node.detail, node.shape
    if op in ELEMENTWISE:
        return ELEMENTWISE[op].function
    if op in _PRODUCTS:
        return _PRODUCTS[op]
    if op in matrices.FUNCTIONS:
        return matrices.FUNCTIONS[op]
    if op in REDUCTIONS:
        reduce = REDUCTIONS[op].reduce
        if len(node.args[0].shape) == 1:
            return reduce
        return lambda a, out=None: reduce(a, detail, None, out)
    match op:
        case "number":
            return lambda: np.float64(detail)
        case "data":
            return lambda: detail if detail.flags.forc else detail.copy()  # BLAS needs it in one piece
        case "arange":
            return lambda: np.arange(detail.start, detail.stop, detail.step, dtype=np.float64)
        case "index":
            return lambda a: a[numpy_key(detail)]
        case "reshape":
            return lambda a: a.reshape(shape)
        case "transpose":
            return lambda a: a.T
        case "broadcast":
            return lambda a: np.broadcast_to(a, shape)
        case "integers":
            return lambda a: _positions(a, detail)
        case "nonzero":
            return np.flatnonzero
        case "repeats":
            return lambda counts: np.arange(len(counts), dtype=np.float64).repeat(as_positions(counts))
        case "locate":
            return _locate
        case "cumsum":
            return lambda a, out=None: np.add.accumulate(a, detail, None, out)
        case "other_factors":
            return lambda a, out=None: _other_factors(a, detail, out)
        case "take":
            # The positions are checked already, and "clip" spares a buffered copy.
            return lambda a, positions, out=None: a.take(as_positions(positions), detail, out, "clip")
        case "add_at":
            return lambda a, positions, out=None: _add_at(a, positions, detail, _zeros(shape, out))
        case "assemble":
            return lambda *parts: _assemble(parts, detail, np.zeros(shape))
    raise AssertionError(op)


def as_positions(values: Any) -> Any:
    """Positions that move with the variables are held as float64, like every other value that does."""
    return values.astype(np.intp, copy=False)


def _locate(points: Any, grid: Any, out: Any = None) -> Any:
    """The interval of the grid that each point is in, or nearest to."""
    return np.add(np.searchsorted(grid[1:-1], points, "right"), 0.0, out)


def _positions(values: Any, length: int) -> Any:
    if values.size and not (values.min() >= 0 and values.max() < length):
        raise InputError(f"an index is out of range for length {length}: {_NOT_AS_CHECKED}")
    return values.astype(np.intp)


def _zeros(shape: tuple[int, ...], out: Any) -> Any:
    if out is None:
        return np.zeros(shape)
    out.fill(0.0)
    return out


def _add_at(values: Any, positions: Any, axis: int, out: Any) -> Any:
    np.add.at(out, (*[slice(None)] * axis, as_positions(positions)), values)  # type: ignore[arg-type]
    return out


def _assemble(parts: Iterable[Any], keys: Iterable[Key], out: Any) -> Any:
    for key, part in zip(keys, parts, strict=True):
        out[numpy_key(key)] += part
    return out


def _other_factors(a: Any, axis: int | None, out: Any) -> Any:
    """For each entry, the product of the others. Dividing the whole product would fail at a zero."""
    out = np.empty(a.shape) if out is None else out
    factors, result = (v.reshape(-1) if axis is None else np.moveaxis(v, axis, 0) for v in (a, out))
    result[:1] = 1.0
    np.cumprod(factors[:-1], axis=0, out=result[1:])
    result[:-1] *= np.cumprod(factors[:0:-1], axis=0)[::-1]
    return out


def evaluate_constants(wanted: Iterable[Node], watch: Watch | None = None) -> dict[Node, Any]:
    """The values of nodes that do not vary. Each has its node's shape: compiled loops rely on that."""
    return _evaluate(set(wanted), {}, watch, whole=True)


def evaluate(node: Node, given: Mapping[Node, Any], watch: Watch | None = None) -> Any:
    """The value of a node, from those of some of its ancestors, or from a piece of each."""
    return _evaluate({node}, given, watch, whole=False)[node]


def _evaluate(
    roots: set[Node], given: Mapping[Node, Any], watch: Watch | None, whole: bool
) -> dict[Node, Any]:
    """Intermediate values are dropped as soon as they can be."""
    nodes = [node for node in ancestors(roots, stop_at=given) if node not in given]
    uses = Counter(arg for node in nodes for arg in node.args)
    values = dict(given)
    with np.errstate(all="ignore"):
        for node in nodes:
            operands = [values[arg] for arg in node.args]
            if watch:
                watch(node, operands)
            values[node] = numpy_function(node)(*operands)
            if whole and (shape := np.shape(values[node])) != node.shape:
                raise InputError(
                    f"expected {describe(node.shape)} but got {describe(shape)}: {_NOT_AS_CHECKED}"
                )
            for arg in node.args:
                uses[arg] -= 1
                if not uses[arg] and arg not in roots:
                    del values[arg]
    return values
