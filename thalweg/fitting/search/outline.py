"""What each node of a model is made of, and what part each parameter plays."""

from functools import cached_property
from typing import Any

import numpy as np

from thalweg.fitting.search.aims import INVERSES, WAVES
from thalweg.fitting.search.batches.thinning import parts
from thalweg.fitting.search.column import Column
from thalweg.fitting.search.surface import Surface
from thalweg.formula.graph.nodes import Node, ancestors
from thalweg.formula.graph.operations import evaluate, numpy_function
from thalweg.formula.graph.primitives import ELEMENTWISE, VIEWS

_SUMS, _PRODUCTS = ("add", "subtract"), ("multiply", "divide")
_ARITHMETIC = frozenset({*_SUMS, *_PRODUCTS, "power", *INVERSES})

Entries = tuple[int, ...]


class Outline:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        x = surface.source.x
        # For the nodes that only rearrange parameters, which ones they hold.
        self.entries: dict[Node, Any] = {x: np.arange(x.size)}
        self.reads: dict[Node, frozenset[int]] = {}
        self.nonlinear = frozenset(surface.nonlinear.tolist())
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
        return self.parts(node)[0] not in _ARITHMETIC and node.op in ELEMENTWISE

    def columns_under(self, node: Node) -> list[Column]:
        return [self.surface.columns[part] for part in ancestors([node]) if part in self.surface.columns]

    @cached_property
    def waves(self) -> list[Node]:
        return [node for node in self.surface.nodes if node.op in WAVES and self.reads[node] & self.nonlinear]

    @cached_property
    def locations(self) -> frozenset[int]:
        """The parameters that are added to something with rows, as a peak's centre is."""
        return self._beside_rows(_SUMS)

    @cached_property
    def scales(self) -> frozenset[int]:
        """The parameters that multiply or divide something with rows, as a rate or a width does."""
        return self._beside_rows(_PRODUCTS)

    def _beside_rows(self, ops: tuple[str, ...]) -> frozenset[int]:
        sides = (arg for node in self._with_rows if node.op in ops for arg in node.args)
        return frozenset().union(*(self.reads[arg] for arg in sides if not self.has_rows(arg)))

    @cached_property
    def families(self) -> list[list[Entries]]:
        """For each long sum or product, the nonlinear parameters of each term, in the formula's order.

        The terms of a sum over vectors of parameters are their first entries, their second, and so on.
        """
        held = [
            self.entries[node].ravel().tolist() for node in self.entries if node is not self.surface.source.x
        ]
        place = {e: i for i, e in enumerate(dict.fromkeys(entry for entries in held for entry in entries))}
        families = []
        for ops in (_SUMS, _PRODUCTS):
            chains: dict[Node, list[Node]] = {}
            for node in self.surface.nodes:
                if node.op in ops:
                    chains[node] = [term for arg in node.args for term in chains.pop(arg, [arg])]
            for terms in chains.values():
                in_order = sorted(filter(self.has_rows, terms), key=lambda term: term.order)
                sets = (self.reads[term] & self.nonlinear for term in in_order)
                families.append([tuple(sorted(s, key=lambda e: place.get(e, e))) for s in sets if s])
        whole = [tuple(dict.fromkeys(entries)) for entries in held or [list(self.nonlinear)]]
        vectors = [v for v in dict.fromkeys(whole) if len(v) > 1 and self.nonlinear.issuperset(v)]
        for length in sorted(set(map(len, vectors))):
            families.append(list(zip(*(v for v in vectors if len(v) == length), strict=True)))
        return [list(dict.fromkeys(family)) for family in families if len(set(family)) > 1]
