"""Which values are conditions, and so are masks when they stand as an index.

A node cannot tell: (t > 1)*1 and t > 1 are one node. So the reader's values carry a mark, which follows
NumPy's rules for the type bool.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from thalweg.formula.graph.nodes import Node

_TESTS = {"<", "<=", ">", ">=", "==", "!=", "&", "|", "and", "or"}
# These give a condition if these of their arguments are conditions.
_KEEPING = {
    **dict.fromkeys(("array", "concatenate", "ravel", "reshape", "roll", "transpose"), slice(1)),
    **dict.fromkeys(("diag", "diagonal", "pad", "tril", "triu"), slice(1)),
    **dict.fromkeys(("column_stack", "hstack", "stack", "vstack"), slice(1)),
    **dict.fromkeys(("abs", "amax", "amin", "ceil", "diff", "floor"), slice(1)),
    **dict.fromkeys(("dot", "matmul", "maximum", "minimum", "outer", "max", "min"), slice(None)),
    "where": slice(1, None),
}
_ARRAY_KEYWORDS = ("condition", "arrays", "array", "m", "v", "a", "b")


@dataclass(frozen=True)
class Marked:
    """A node, with what its numbers stand for."""

    node: Node


@dataclass(frozen=True)
class Condition(Marked):
    """True wherever it is not 0. A sum of conditions counts those that hold, up to `most`."""

    most: int = 1


class Positions(Marked):
    """Multiplied by 1, which is how to say that its zeros and ones are meant as positions."""


class Negated(Marked):
    """A condition with a minus before it, which as an index is more likely meant as 'not'."""


def unmarked(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(map(unmarked, value))
    return value.node if isinstance(value, Marked) else value


def like(result: Node, sources: Sequence[Any]) -> Node | Condition:
    """The result, as a condition if all that it is made from are conditions, or lists of them."""
    entries = [entry for source in sources for entry in (source if isinstance(source, tuple) else [source])]
    if entries and all(isinstance(entry, Condition) for entry in entries):
        return Condition(result, max(entry.most for entry in entries))
    return result


def after_operator(symbol: str, operands: Sequence[Any], result: Node) -> Node | Marked:
    if symbol in _TESTS:
        return Condition(result)
    if symbol == "*" and any(isinstance(operand, Node) and operand.number == 1 for operand in operands):
        return Positions(result)
    if symbol == "+" and isinstance(like(result, operands), Condition):
        return Condition(result, sum(getattr(operand, "most", 1) for operand in operands))
    return like(result, operands) if symbol in ("*", "@") else result


def after_minus(operand: Any, result: Node) -> Node | Negated:
    return Negated(result) if isinstance(operand, Condition) and operand.most == 1 else result


def after_call(name: str, args: Sequence[Any], keywords: dict[str, Any], result: Node) -> Node | Condition:
    arrays = [*args, *(keywords[keyword] for keyword in _ARRAY_KEYWORDS if keyword in keywords)]
    return like(result, arrays[_KEEPING[name]]) if name in _KEEPING else result
