"""Private: the formula language, from text to functions with exact gradients.

Its folders are its stages: text/ builds a graph/, derivatives/ adds to that, and emitters/ make code of it.
"""

from thalweg.formula.derivatives.blocks import Cost
from thalweg.formula.expression import Expression, compile_expression
from thalweg.formula.objective import Backend, Formula, compile_objective
from thalweg.formula.text.reader import unassigned_names
from thalweg.formula.text.syntax import MAX_DEPTH, MAX_LENGTH, parse
from thalweg.formula.vector import VectorFormula, compile_vector

__all__ = [
    "MAX_DEPTH",
    "MAX_LENGTH",
    "Backend",
    "Cost",
    "Expression",
    "Formula",
    "VectorFormula",
    "compile_expression",
    "compile_objective",
    "compile_vector",
    "free_names",
    "parse",
]


def free_names(text: str, *, max_length: int = MAX_LENGTH, max_depth: int = MAX_DEPTH) -> list[str]:
    """The names that the text reads without having assigned them, built-in constants among them."""
    return unassigned_names(parse(text, max_length, max_depth))
