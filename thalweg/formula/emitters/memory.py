"""Estimates of memory, from shapes alone."""

from thalweg.formula.emitters.buffers import Layout, Loop
from thalweg.formula.graph.nodes import Node, ancestors
from thalweg.formula.graph.primitives import VIEWS

_BYTES = 8
# A step may hold this many arrays for a moment: a mask, a copy, a partial product.
_TEMPORARIES = 3


def peak_bytes(layout: Layout[Loop], reuses_buffers: bool = True) -> int:
    """The buffers, the constants worked out from the data, and the largest temporaries."""
    constants = [node for node in ancestors(layout.constants) if node.op != "data"]
    steps = [step for step in (*layout.steps, *constants) if isinstance(step, Node)]
    largest = max((node.size for node in steps if node.op not in ("index", "transpose")), default=0)
    # Reshaping copies an array whose entries are out of order.
    copies = sum(node.size for node in steps if node.op == "reshape" and node.args[0].op in VIEWS)
    held = sum(node.size for node in constants if node.op not in ("index", "transpose", "reshape"))
    # A fused loop copies a constant slice whose entries lie apart.
    copies += sum(node.size for node in layout.constants if node.op == "index" and len(node.shape) == 1)
    buffers = sum(layout.sizes) if reuses_buffers else sum(node.size for node in layout.buffer_of)
    return _BYTES * (buffers + held + copies + _TEMPORARIES * largest)
