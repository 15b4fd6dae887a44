"""Estimates of time and memory, from shapes alone."""

from thalweg.formula.graph import Node, ancestors
from thalweg.formula.primitives import ELEMENTWISE, VIEWS
from thalweg.formula.program import Layout

_BYTES = 8
# A step may hold this many arrays for a moment: a mask, a copy, a partial product.
_TEMPORARIES = 2


def flops(node: Node) -> int:
    if node.op in VIEWS:
        return 0
    if node.op in ELEMENTWISE:
        return ELEMENTWISE[node.op].cost * node.size
    if node.op.endswith("matmul"):
        return 2 * node.size * node.args[0].shape[-1]
    return max(node.size, sum(arg.size for arg in node.args))


def peak_bytes(layout: Layout) -> int:
    """The buffers, the constants worked out from the data, and the largest temporaries."""
    constants = [node for node in ancestors(layout.constants) if node.op != "data"]
    steps = [step for step in (*layout.steps, *constants) if isinstance(step, Node)]
    largest = max((node.size for node in steps if node.op not in ("index", "transpose")), default=0)
    # Reshaping copies an array whose entries are out of order.
    copies = sum(node.size for node in steps if node.op == "reshape" and node.args[0].op in VIEWS)
    held = sum(node.size for node in constants if node.op not in ("index", "transpose", "reshape"))
    return _BYTES * (sum(layout.sizes) + held + copies + _TEMPORARIES * largest)
