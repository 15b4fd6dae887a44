"""The NumPy function that computes each kind of node, and the values of constant nodes."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from thalweg.formula.graph.nodes import Key, Node, ancestors, as_slice
from thalweg.formula.graph.primitives import ELEMENTWISE, REDUCTIONS, Function, chain_dot, chain_matmul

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
            return lambda a: a.astype(np.intp) % detail
        case "nonzero":
            return np.flatnonzero
        case "cumsum":
            return lambda a, out=None: np.add.accumulate(a, detail, None, out)
        case "other_factors":
            return lambda a, out=None: _other_factors(a, detail, out)
        case "take":
            # The positions are checked already, and "clip" spares a buffered copy.
            return lambda a, positions, out=None: a.take(positions, detail, out, "clip")
        case "add_at":
            return lambda a, positions, out=None: _add_at(a, positions, detail, _zeros(shape, out))
        case "assemble":
            return lambda *parts: _assemble(parts, detail, np.zeros(shape))
    raise AssertionError(op)


def _zeros(shape: tuple[int, ...], out: Any) -> Any:
    if out is None:
        return np.zeros(shape)
    out.fill(0.0)
    return out


def _add_at(values: Any, positions: Any, axis: int, out: Any) -> Any:
    np.add.at(out, (*[slice(None)] * axis, positions), values)  # type: ignore[arg-type]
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


def evaluate_constants(wanted: Iterable[Node], given: Mapping[Node, Any] | None = None) -> dict[Node, Any]:
    """The values of nodes that do not vary. Intermediate values are dropped as soon as they can be."""
    roots = set(wanted)
    nodes = ancestors(roots)
    uses = Counter(arg for node in nodes for arg in node.args)
    values = dict(given or {})
    with np.errstate(all="ignore"):
        for node in nodes:
            if node not in values:
                values[node] = numpy_function(node)(*(values[arg] for arg in node.args))
            for arg in node.args:
                uses[arg] -= 1
                if not uses[arg] and arg not in roots:
                    del values[arg]
    return values
