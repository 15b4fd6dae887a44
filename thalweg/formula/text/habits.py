"""Habits from MATLAB and R that are valid NumPy but mean something else there.

Each is refused only where NumPy's meaning makes no sense, and its message has a spelling for that meaning.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from thalweg.formula.graph.nodes import Node, ancestors
from thalweg.formula.graph.primitives import ELEMENTWISE, REDUCTIONS
from thalweg.formula.text.syntax import Instruction

_MATRIX_PRODUCT = (
    "* multiplies entry by entry, so this is a matrix and not a vector: "
    "write A @ x for a matrix product, or A*x[None, :] to scale the columns"
)
_COUNTED_FROM_ONE = (
    "these slices leave out the first entry, since indices start at 0 and a slice stops before its end: "
    "write x[1:] and x[:-1] for all the neighbours, or x[2:] and x[1:-1] to leave the first out"
)
_ALL_BUT_ONE = (
    "x[-n] is the first entry alone, so there is nothing to sum: "
    "write x[:-1] for all but the last and x[1:] for all but the first, or x[0] for the first"
)
_TOTALS = ("sum", "mean", "norm")


class Habits:
    """Watches each instruction as it is read, and judges once the whole formula is known."""

    def __init__(self) -> None:
        self._found: list[tuple[int, str]] = []
        self._products: dict[Node, int] = {}  # of a square matrix and a vector, with their offsets
        self._slices: dict[Node, dict[tuple[Any, Any], int]] = defaultdict(dict)  # offsets, by their ends
        self._first_is_read: set[Node] = set()
        self._from_minus_n: dict[Node, int] = {}  # single numbers made from x[-n], with its offset

    def watch(self, code: Sequence[Instruction], place: int, args: Sequence[Any], result: Any) -> None:
        kind, detail, _, offset = code[place]
        nodes = [n for arg in args for n in (arg if isinstance(arg, tuple) else [arg]) if isinstance(n, Node)]
        function = detail[0] if kind == "call" else None
        if kind == "subscript" and len(args) == 2 and isinstance(args[0], Node) and len(args[0].shape) == 1:
            self._watch_index(code, place, args[0], args[1], result)
        elif kind != "assign" and function != "len" and not (kind == "attribute" and detail != "T"):
            self._first_is_read.update(nodes)
        if (
            kind == "operator"
            and detail == ("*",)
            and isinstance(result, Node)
            and _scales_square_matrix(result)
        ):
            self._products.setdefault(result, offset)
        origin = next((self._from_minus_n[node] for node in nodes if node in self._from_minus_n), None)
        if origin is not None and isinstance(result, Node) and not result.shape:
            if function in _TOTALS and not any(isinstance(arg, tuple) for arg in args):
                self._found.append((origin, _ALL_BUT_ONE))
            self._from_minus_n[result] = origin

    def _watch_index(
        self, code: Sequence[Instruction], place: int, a: Node, index: Any, result: Node
    ) -> None:
        offset, length = code[place].offset, a.size
        if isinstance(index, slice):
            if index.step is None:
                self._slices[a].setdefault((index.start, index.stop), offset)
            reads_first = 0 in range(length)[index]
        else:
            number = index.number if isinstance(index, Node) else None
            reads_first = number in (None, 0, -length)
            # With two entries, all but the last is the first, in either language.
            if number == -length and length > 2 and code[place - 2].kind != "number":
                self._from_minus_n[result] = offset
        if reads_first:
            self._first_is_read.add(a)

    def mistakes(self, result: Node) -> Iterator[tuple[int, str]]:
        """The offset and message of each."""
        yield from self._found
        for vector, slices in self._slices.items():
            for (start, stop), offset in slices.items():
                # R's x[2:n] beside x[1:(n-1)], or the like at a longer lag.
                is_lagged = (
                    stop == vector.size and 1 < (start or 0) < stop and (1, stop - start + 1) in slices
                )
                if is_lagged and vector not in self._first_is_read:
                    yield offset, _COUNTED_FROM_ONE
        if self._products:
            misused = _taken_for_vectors(set(self._products), result)
            yield from (
                (offset, _MATRIX_PRODUCT) for node, offset in self._products.items() if node in misused
            )


def _scales_square_matrix(product: Node) -> bool:
    if product.op != "multiply":
        return False
    vector, matrix = sorted(product.args, key=lambda node: len(node.shape))
    return vector.size > 1 and len(vector.shape) == 1 and matrix.shape == vector.shape * 2


def _taken_for_vectors(products: set[Node], result: Node) -> set[Node]:
    """The products to which a vector is added, and whose two axes nothing ever tells apart."""
    nodes = ancestors([result])
    spread: set[Node] = set()  # made by broadcasting a column, which shows that the writer thinks in NumPy
    derived: set[Node] = set()  # from the products, entry by entry, with no other matrix
    for node in nodes:
        matrices = [arg for arg in node.args if len(arg.shape) > 1]
        if len(node.shape) > 1 and (1 in node.shape or spread.intersection(matrices)):
            spread.add(node)
        elif node in products or (node.op in ELEMENTWISE and matrices and derived.issuperset(matrices)):
            derived.add(node)
    used_as_matrix: set[Node] = set()
    meets_vector: set[Node] = set()
    for node in reversed(nodes):
        is_total = node.op in REDUCTIONS and not node.shape
        if not is_total and (node not in derived or node in used_as_matrix):
            used_as_matrix.update(node.args)
        adds_vector = node.op in ("add", "subtract") and any(a.shape == node.shape[1:] for a in node.args)
        if node in derived and (adds_vector or node in meets_vector):
            meets_vector.update(node.args)
    return (products & derived & meets_vector) - used_as_matrix
