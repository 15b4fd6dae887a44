"""Estimates of time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from thalweg.formula.graph.nodes import Node
from thalweg.formula.graph.primitives import ELEMENTWISE, VIEWS

# Division with a remainder takes half a flop for each bit of the quotient. Its listed cost covers this many.
_QUOTIENT_BITS = 40
# The C library leaves its quick path for subnormal numbers, and for angles beyond about 1e8.
_SUBNORMAL_EXPONENT = -1021
_WIDE_ANGLE_EXPONENT = 26
_SLOW_PATH = 200
# One halving in a binary search, whose branch cannot be predicted.
_SEARCH_STEP = 4
# Constants may always take this many flops, a few seconds of matrix products.
_SPARE_FLOPS = 10**11
# They may take this many more for each entry that they make, since the limit on memory bounds those ...
_FLOPS_FOR_ENTRY = 100
# ... and as many as this number of products of the largest square matrix that the data could fill.
_PRODUCTS_OF_DATA = 10


def flops(node: Node) -> int:
    """From shapes alone."""
    if node.op in VIEWS:
        return 0
    if node.op in ELEMENTWISE:
        return ELEMENTWISE[node.op].cost * node.size
    if node.op.endswith("matmul"):
        return 2 * node.size * node.args[0].shape[-1]
    if node.op in ("factors", "cholesky"):
        return node.size * node.shape[1]
    if node.op in ("solve", "solve_back"):
        return 2 * node.size * node.shape[0]
    if node.op == "locate":
        return _SEARCH_STEP * node.size * node.args[1].size.bit_length()
    return max(node.size, sum(arg.size for arg in node.args))


def surcharge(node: Node, operands: Sequence[Any]) -> int:
    """The flops beyond `flops(node)` that these values of its arguments would take."""
    if node.op in ("remainder", "floor_divide"):
        dividend, divisor = (np.frexp(operand)[1] for operand in operands)
        return int(np.maximum(dividend - divisor - _QUOTIENT_BITS, 0).sum()) // 2
    if node.op in ("sin", "cos", "tan"):
        return _SLOW_PATH * int(np.count_nonzero(np.frexp(operands[0])[1] > _WIDE_ANGLE_EXPONENT))
    if node.op in ("power", "atan2"):
        first, second = (np.frexp(operand)[1] for operand in operands)
        return _SLOW_PATH * int(np.count_nonzero(np.minimum(first, second) < _SUBNORMAL_EXPONENT))
    return 0


def allowance(constants: Sequence[Node]) -> float:
    """The flops that working out these constants may take. Nothing can interrupt it."""
    data = sum(node.size for node in constants if node.op == "data")
    entries = sum(node.size for node in constants)
    return float(_SPARE_FLOPS + _FLOPS_FOR_ENTRY * entries + _PRODUCTS_OF_DATA * 2 * data**1.5)
