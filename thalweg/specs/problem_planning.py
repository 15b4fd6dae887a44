"""From the `problem` of a spec to a problem that can run, with its dataset and start fetched."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from thalweg.aliases import Array
from thalweg.catalogue.lookup import find_problem
from thalweg.errors import InputError, TooDeep, UnknownName
from thalweg.formula import free_names
from thalweg.problem.arrays import as_data
from thalweg.problem.definition import Problem, define_problem
from thalweg.specs.limits import Limits, format_bytes, format_count
from thalweg.specs.values import under
from thalweg.tabular import CONSTANTS, Table

# `e` raised to anything but a plain number is more likely Euler's number than a column.
_EXPONENTIAL = re.compile(r"(?<![\w.])e\s*(\^|\*\*)\s*(?![\s\d.])")


class Sources(Protocol):
    """What a spec may refer to by id. Both methods raise InputError if there is no such thing."""

    def dataset(self, dataset_id: str, /) -> Table: ...

    def solution(self, job_id: str, /) -> Array: ...


@dataclass(frozen=True)
class PreparedProblem:
    spec: dict[str, Any]
    problem: Problem
    start: Array | None


class ProblemBuilder:
    """Builds one problem spec at any size. Data are fetched and converted once, however many sizes follow."""

    def __init__(self, given: dict[str, Any], sources: Sources, limits: Limits) -> None:
        self._given = given
        self._limits = limits
        self._start: Array | None = None
        self._data = {name: as_data(value, f"data.{name}") for name, value in given.get("data", {}).items()}
        self._table: Table | None = None
        if "objective" in given:
            check_formula_length(given["objective"], limits, "objective")
        if "start_from" in given:
            with _blaming("start_from"):
                self._start = sources.solution(given["start_from"])
        if "dataset" in given:
            with _blaming("dataset"):
                self._table = sources.dataset(given["dataset"])
            self._data |= self._columns(self._table)

    @property
    def inline_bytes(self) -> int:
        """The size of the spec as it is stored."""
        return len(json.dumps(self._given))

    def build(self, n: int | None) -> PreparedProblem:
        given = self._given
        if n is None and self._start is not None and "variables" not in given:
            n = self._start.size
        if n is not None:
            check_size(n, self._limits)
        if "name" in given:
            entry = find_problem(given["name"])
            problem = entry.define(n, x0=given.get("x0"), bounds=given.get("bounds"))
            given = given | {"name": entry.name}
        else:
            problem = self._define(n)
        check_size(problem.size, self._limits, "variables" if "variables" in given else "x0")
        need = problem.formula.peak_bytes
        what = f"the formula's arrays would need {format_bytes(need)}"
        self._limits.check("max_memory_bytes", need, what, "objective" if "objective" in given else "n")
        if self._start is not None and self._start.size != problem.size:
            sizes = f"that job has {self._start.size:,} variables, but this problem has {problem.size:,}"
            raise InputError(sizes, "start_from")
        spec = given if "variables" in given else given | {"n": problem.size}
        return PreparedProblem(spec, problem, self._start)

    def _define(self, n: int | None) -> Problem:
        given = self._given
        # A start taken from a job replaces x0, so none need be given.
        no_x0 = [0.0] if self._start is not None and "variables" not in given else None
        try:
            return define_problem(
                given["objective"],
                x0=given.get("x0", no_x0),
                n=n,
                variables=given.get("variables"),
                data=self._data,
                bounds=given.get("bounds"),
                **self._limits.formula,
            )
        except InputError as error:
            # With no name near it, the message lists the choices, and the columns are among them.
            if self._table is not None and isinstance(error._cause, UnknownName) and error._cause.nearest:
                columns = f" (the dataset's columns are {self._table.listing()})"
                raise error._in_context(after=columns) from None
            raise name_depth_limit(error) from None

    def _columns(self, table: Table) -> dict[str, Array]:
        """The columns that the formula uses. Variables and inline data hide columns of the same name."""
        objective = self._given["objective"]
        own = {*self._given.get("variables", ("x",)), *self._data}
        try:
            names = [name for name in free_names(objective, **self._limits.formula) if name not in own]
        except InputError as error:
            raise name_depth_limit(error)._under("objective") from None
        with _blaming("dataset"):
            columns = table.data_for(names)
        _refuse_doubtful_e(objective, columns)
        if not set(names) <= {*columns, *CONSTANTS}:
            # The formula is about to fail; let its message offer the nearest column too.
            placeholder = np.broadcast_to(0.0, table.rows)
            return {name: placeholder for name in table.names if name not in {*own, *CONSTANTS}} | columns
        return columns


def _refuse_doubtful_e(objective: str, columns: Collection[str]) -> None:
    if "e" in columns and (found := _EXPONENTIAL.search(objective)):
        before = objective[: found.start()]
        raise InputError(
            "'e' could be the dataset's column or Euler's number: write E for the column, or use exp()",
            "objective",
            before.count("\n") + 1,
            len(before) - before.rfind("\n"),
        )


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.field = field
        raise


def check_size(n: int, limits: Limits, field: str = "n") -> None:
    if n > limits.max_n:
        limits.check("max_n", n, f"the problem has {format_count(n)} variables", field)


def check_formula_length(formula: str, limits: Limits, field: str) -> None:
    with under(field):
        limits.check("max_formula_length", len(formula), f"the formula has {len(formula):,} characters")


def name_depth_limit(error: InputError) -> InputError:
    """The formula compiler knows the limit on nesting, but not the setting that changes it."""
    too_deep = isinstance(error._cause, TooDeep)
    return error._in_context(after=" (THALWEG_MAX_FORMULA_DEPTH)") if too_deep else error
