"""What the names in a half-written formula stand for, so that the web page can offer a field for each."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
from pydantic import BaseModel

from thalweg.errors import InputError, UnknownName
from thalweg.fitting.naming import Names
from thalweg.fitting.statement import split_model
from thalweg.formula.text.functions import CONSTANTS
from thalweg.formula.text.reader import unassigned_names
from thalweg.formula.text.syntax import Instruction, parse
from thalweg.specs.limits import Limits
from thalweg.tabular import Table, TableColumns
from thalweg.tabular.column import Column
from thalweg.tabular.names import key

# Blocks of 2, 3 and 4 all fit in this many entries.
_USUAL_SIZE = 12
_LARGEST_GUESS, _LARGEST_SIDE = 1000, 30
_TAKE_VECTORS = {"sum", "mean", "prod", "dot", "norm", "cumsum", "diff", "logsumexp"}
# a, k, b1, mu, x_0
_PLAIN_PARAMETER = re.compile(r"[^\W\d]{1,2}_?\d*")
# Each is compared with every column, at every pause in typing.
_MOST_NAMES_COMPARED = 50
# Two letters swapped in a name of four.
_LEAST_LIKENESS = 0.75


class Draft(BaseModel):
    formula: str
    dataset: str | None = None
    known: list[str] = []
    is_model: bool = False
    declared: list[str] = []  # a model's parameters that have been given a value


def without_values(table: Table) -> Table:
    """Enough to match names to columns, and small enough to keep."""
    emptied = [Column(c.name, c.header, np.empty(0), c.problem, c.is_text, c.aliases) for c in table.columns]
    return Table(emptied, table.rows, [], [])


def outline(draft: Draft, table: Table | None, limits: Limits) -> dict[str, Any]:
    """Each free name as `data`, a `constant` or a `variable`, with a likely `size` if it is an array.

    A variable that may be a mistyped column has that column's name as `resembles`.
    """
    try:
        return {"names": (_model_names if draft.is_model else _formula_names)(draft, table, limits)}
    except InputError as error:
        return {"mistake": {"detail": error.message, "line": error.line, "column": error.column}}


def _model_names(draft: Draft, table: Table | None, limits: Limits) -> list[dict[str, Any]]:
    """Sorted by the fit's own rules. Each also has its `side` of the ~, and the `column` that it means."""
    statement = split_model(draft.formula, limits.formula)
    columns = None if table is None else TableColumns(table)
    names = Names(dict.fromkeys(draft.known, 0.0), columns, set(draft.declared) - set(draft.known))
    names.take(statement.left_names)
    names.take(name for name in statement.right_names if name not in statement.constants - {"pi"})
    found: list[dict[str, Any]] = []
    for side, on_side in (("left", statement.left_names), ("right", statement.right_names)):
        for name in on_side:
            entry = {"name": name, "side": side, "kind": "constant", "column": None, "resembles": None}
            if name in names.data:
                column = columns.find(name) if columns and name not in draft.known else name
                entry |= {"kind": "data", "column": column}
            elif side == "right" and name not in statement.constants:
                compared = len(found) < _MOST_NAMES_COMPARED
                entry |= {"kind": "variable", "resembles": _refused_for(name, names) if compared else None}
            found.append(entry)
    return found


def _refused_for(parameter: str, names: Names) -> str | None:
    """The column for which the fit would take this name to be a slip."""
    try:
        names.refuse_mistyped(parameter, [parameter])
    except InputError as error:
        return error._cause.nearest if isinstance(error._cause, UnknownName) else None
    return None


def _formula_names(draft: Draft, table: Table | None, limits: Limits) -> list[dict[str, Any]]:
    code = parse(draft.formula, **limits.formula)
    names = unassigned_names(code)
    data = {name for name in names if name in draft.known or _is_column(name, table)}
    sizes = _array_sizes(code, set(names) - data, has_data=bool(data))
    # Among plain numbers, `n` is an exponent to fit far more often than it is their count.
    constants = {*CONSTANTS, "None", "n"} if sizes or draft.known else {*CONSTANTS, "None"}
    kinds = dict.fromkeys(constants, "constant") | dict.fromkeys(data, "data")
    meant = _columns_meant([name for name in names if name not in kinds], table) if table else {}
    return [
        {"name": n, "kind": kinds.get(n, "variable"), "size": sizes.get(n), "resembles": meant.get(n)}
        for n in names
    ]


def _columns_meant(variables: Sequence[str], table: Table) -> dict[str, str]:
    usable = [column.name for column in table.columns if column.problem is None]
    # People leave the unit off, so `tmie` is compared with `time` as well as with `time_s`.
    spellings = {key(name).rpartition("_")[0]: name for name in usable if "_" in key(name)}
    spellings |= {key(name): name for name in usable}
    meant = {}
    for name in [name for name in variables if not _PLAIN_PARAMETER.fullmatch(name)][:_MOST_NAMES_COMPARED]:
        typed = key(name)
        # `time0` and `signal_0` are a column's value at the start.
        if typed.endswith("0") and typed[:-1].rstrip("_") in spellings:
            continue
        near = get_close_matches(typed, spellings, n=1, cutoff=_LEAST_LIKENESS)
        if near := near or [whole for whole in spellings if len(typed) > 2 and whole.startswith(typed)]:
            meant[name] = spellings[near[0]]
    return meant


def _is_column(name: str, table: Table | None) -> bool:
    try:
        return table is not None and bool(table.data_for([name]))
    except InputError:
        # It could be several columns, and posting the job will say which.
        return True


def _array_sizes(
    code: Sequence[Instruction], free: Collection[str], has_data: bool
) -> dict[str, int | list[int]]:
    """A matrix has its two lengths. It is known by an entry such as A[0, 1]."""
    sizes: dict[str, int] = {}
    shapes: dict[str, list[int]] = {}
    stack: list[Instruction] = []
    for step in code:
        operands = stack[len(stack) - step.arity :]
        stack[len(stack) - step.arity :] = [step]
        if step.kind == "operator" and step.detail == ("@",):
            indexed = [(operand, _USUAL_SIZE) for operand in operands]
        elif step.kind == "subscript" and [index.kind for index in operands] == ["name", "number", "number"]:
            name, lengths = operands[0].detail, (int(index.detail) + 1 for index in operands[1:])
            pairs = zip(lengths, shapes.get(name, (1, 1)), strict=True)
            shapes[name] = [min(max(pair), _LARGEST_SIDE) for pair in pairs]
            continue
        elif step.kind == "subscript":
            index = operands[1]
            indexed = [(operands[0], int(index.detail) + 1 if index.kind == "number" else _USUAL_SIZE)]
        else:
            continue
        for operand, size in indexed:
            if operand.kind == "name" and operand.detail in free:
                sizes[operand.detail] = min(max(size, sizes.get(operand.detail, 0)), _LARGEST_GUESS)
    reduces = any(step.kind == "call" and step.detail[0] in _TAKE_VECTORS for step in code)
    if "x" in free and reduces and not sizes and not has_data:
        sizes["x"] = _USUAL_SIZE
    return {**sizes, **{name: shape for name, shape in shapes.items() if name in free}}
