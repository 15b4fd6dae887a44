"""What each node of a model is made of."""

from typing import Any

import numpy as np

from thalweg.fitting.search.aims import INVERSES
from thalweg.fitting.search.surface import Surface
from thalweg.fitting.search.thinning import parts
from thalweg.formula.graph.nodes import Node, ancestors
from thalweg.formula.graph.operations import evaluate, numpy_function
from thalweg.formula.graph.primitives import ELEMENTWISE, VIEWS

_ARITHMETIC = frozenset({"add", "subtract", "multiply", "divide", "power", *INVERSES})


class Outline:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        x = surface.source.x
        # For the nodes that only rearrange parameters, which ones they hold.
        self.entries: dict[Node, Any] = {x: np.arange(x.size)}
        self.reads: dict[Node, frozenset[int]] = {}
        self._with_rows: set[Node] = set()
        for node in surface.nodes:
            picks = node.op in VIEWS or (node.op == "take" and not node.args[1].varies)
            if picks and node.args[0] in self.entries:
                others = [evaluate(arg, {}) for arg in node.args[1:]]
                self.entries[node] = np.asarray(numpy_function(node)(self.entries[node.args[0]], *others))
            if node in self.entries:
                self.reads[node] = frozenset(self.entries[node].ravel().tolist())
                continue
            self.reads[node] = frozenset().union(*(self.reads[arg] for arg in node.args))
            if node.size > 1 and (not node.varies or not self._with_rows.isdisjoint(node.args)):
                self._with_rows.add(node)

    def parts(self, node: Node) -> tuple[str, tuple[Node, ...]]:
        return parts(self.surface.source, node)

    def has_rows(self, node: Node) -> bool:
        """Whether data make it differ from row to row."""
        return node in self._with_rows

    def is_pure_number(self, node: Node) -> bool:
        """Whether it is the value of a function such as exp, which has no unit."""
        name = self.parts(node)[0]
        return name not in _ARITHMETIC and node.op in ELEMENTWISE

    def column_under(self, node: Node) -> Node | None:
        return next((part for part in ancestors([node]) if part in self.surface.columns), None)
