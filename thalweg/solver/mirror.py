"""Maximising: the loop sees -f, and the user sees f."""

import re
from collections.abc import Callable

import numpy as np

from thalweg.aliases import Array, Evaluate
from thalweg.solver.result import TraceRow
from thalweg.solver.verdict.curvature import Hessian

_OPPOSITES = {
    "minimum": "maximum",
    "lower": "higher",
    "lowers": "raises",
    "decrease": "increase",
    "fall": "rise",
    "falls": "rises",
    "rises": "falls",
    "fell": "rose",
    "floor": "ceiling",
    "down": "up",
}
_WORDS = re.compile(rf"\b(?:{'|'.join(_OPPOSITES)})\b")

Record = Callable[[TraceRow], None]
Visit = Callable[[Array, TraceRow], None]
Hessians = Callable[[], Hessian | None]


def turned_over(
    evaluate: Evaluate, hessian: Hessians | None, record: Record, visit: Visit | None
) -> tuple[Evaluate, Hessians, Record, Visit | None]:
    def negative(x: Array, g: Array) -> float:
        f = evaluate(x, g)
        np.negative(g, out=g)
        return -f

    def negative_hessian() -> Hessian | None:
        found = None if hessian is None else hessian()
        return None if found is None else lambda x, basis: -found(x, basis)

    def shown(row: TraceRow) -> TraceRow:
        return (row[0], 0.0 - row[1], *row[2:])

    seen = None if visit is None else lambda x, row: visit(x, shown(row))
    return negative, negative_hessian, lambda row: record(shown(row)), seen


def reworded(message: str) -> str:
    """One of the loop's own messages, which hold no text of the user's, as it reads for a maximum."""
    return _WORDS.sub(lambda word: _OPPOSITES[word.group()], message)
