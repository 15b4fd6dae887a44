"""From the `problem` of a spec to a problem that can run, with its dataset and start fetched."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from thalweg.aliases import Array
from thalweg.catalogue.lookup import find_problem
from thalweg.errors import InputError, TooDeep, UnknownName
from thalweg.fitting import Model, define_likelihood, define_model
from thalweg.fitting.statement import EXPONENTIAL, split_model
from thalweg.formula import free_names, parse
from thalweg.formula.text.labels import names_of_text
from thalweg.problem.arrays import as_data
from thalweg.problem.definition import Problem, define_problem
from thalweg.problem.gaps import has_gaps
from thalweg.problem.parts import naming_rows, without_label
from thalweg.problem.reports import names_in_reports
from thalweg.specs.limits import Limits, format_bytes, format_count
from thalweg.specs.requests import MODEL_OPTIONS
from thalweg.specs.values import is_text_list, under
from thalweg.tabular import CONSTANTS, Table, TableColumns
from thalweg.tabular.column import Rows
from thalweg.tabular.groups import UNLABELLED, Groups, find_groups


class Sources(Protocol):
    """What a spec may refer to by id. Each method raises InputError if there is no such thing."""

    def dataset(self, dataset_id: str, /) -> Table: ...

    def solution(self, job_id: str, /) -> Array: ...

    def variables(self, job_id: str, /) -> dict[str, Array]: ...


@dataclass(frozen=True)
class PreparedProblem:
    spec: dict[str, Any]
    problem: Problem
    start: Array | None


def fetch_table(given: dict[str, Any], sources: Sources) -> Table | None:
    with _blaming("dataset"):
        return sources.dataset(given["dataset"]) if "dataset" in given else None


def with_rows(given: dict[str, Any], groups: Groups, rows: Rows) -> dict[str, Any]:
    """The problem with its inline data and error bars cut down to these rows."""
    cut = dict(given)
    if "data" in given:
        cut["data"] = {name: groups.part(value, rows) for name, value in given["data"].items()}
    if "sigma" in given:
        cut["sigma"] = groups.part(given["sigma"], rows)
    return cut


def _row_numbers(given: dict[str, Any], groups: Groups, rows: Rows) -> Rows:
    if "row_numbers" not in given:
        return rows + 1
    if (count := len(given["row_numbers"])) != groups.total:
        raise InputError(f"there are {count:,} row numbers for {groups.total:,} rows", "row_numbers")
    return np.array(given["row_numbers"], np.intp)[rows]


class ProblemBuilder:
    """Builds one problem spec at any size. Data are fetched and converted once, however many sizes follow."""

    def __init__(self, given: dict[str, Any], sources: Sources, limits: Limits) -> None:
        _check_formula_lengths(given, limits)
        self._spec = given
        self._limits = limits
        self._table = fetch_table(given, sources)
        self._rows: Rows | None = None
        self._row_numbers: Rows | None = None
        if "group" in given:
            groups = find_groups(given["by"], given.get("data", {}), self._table)
            self._rows = groups.rows_of(given["group"])
            self._row_numbers = _row_numbers(given, groups, self._rows)
            given = with_rows(given, groups, self._rows)
        self._given = given
        self._start: Array | None = None
        self._data: dict[str, Any] = given.get("data", {})
        if "start_from" in given and "model" in given:
            self._given = given | {
                "variables": given.get("variables", {}) | self._earlier_parameters(sources)
            }
        elif "start_from" in given:
            with _blaming("start_from"):
                self._start = sources.solution(given["start_from"])
        if "objective" in given:
            with naming_rows(given, self._row_numbers):
                self._data = self._objective_data()

    def build(self, n: int | None) -> PreparedProblem:
        given, spec = self._given, self._spec
        if n is None and self._start is not None and "variables" not in given:
            n = self._start.size
        if n is not None:
            check_size(n, self._limits)
        if "name" in given:
            entry = find_problem(given["name"])
            problem = entry.define(n, x0=given.get("x0"), bounds=given.get("bounds"))
            spec = spec | {"name": entry.name}
        elif "model" in given:
            problem = self._define_model()
        else:
            problem = self._define_objective(n)
        if self._row_numbers is not None and given["group"] == UNLABELLED:
            problem = without_label(problem, given["by"], self._row_numbers)
        named = "variables" in given or "model" in given
        check_size(problem.size, self._limits, "variables" if named else "x0")
        need = problem.peak_bytes
        what = f"the formula's arrays would need {format_bytes(need)}"
        field = next((field for field in ("objective", "model") if field in given), "n")
        self._limits.check("max_memory_bytes", need, what, field)
        if self._start is not None and self._start.size != problem.size:
            sizes = f"that job has {self._start.size:,} variables, but this problem has {problem.size:,}"
            raise InputError(sizes, "start_from")
        return PreparedProblem(spec if named else spec | {"n": problem.size}, problem, self._start)

    def _earlier_parameters(self, sources: Sources) -> dict[str, Array]:
        """A model takes starts by name, so that it may have more or fewer parameters than the earlier one."""
        given, table = self._given, self._table
        with _reading("model"):
            names = split_model(given["model"], self._limits.formula).right_names
        with _blaming("start_from"):
            earlier = sources.variables(given["start_from"])
            starts = {
                name: earlier[name]
                for name in names
                if name in earlier.keys() - {*self._data, *given.get("fixed", ())}
                and (name in given.get("variables", ()) or not (table and table.find(name)))
            }
            if not starts:
                raise InputError("that job has no variable that is a free parameter of this model")
        return starts

    def _define_model(self) -> Problem:
        given = self._given
        allow_gaps = given.get("missing") != "refuse"
        columns = None if self._table is None else TableColumns(self._table, self._rows, allow_gaps)
        options = self._options("variables", "bounds", "missing", "report", *MODEL_OPTIONS)
        with _reading(), naming_rows(given, self._row_numbers):
            return define_model(
                given["model"], data=self._data, columns=columns, row_numbers=self._row_numbers, **options
            )

    def _options(self, *fields: str) -> dict[str, Any]:
        return {field: self._given[field] for field in fields if field in self._given} | self._limits.formula

    def _define_objective(self, n: int | None) -> Problem:
        given = self._given
        # A start taken from a job replaces x0, so none need be given.
        no_x0 = [0.0] if self._start is not None and "variables" not in given else None
        options = self._options("variables", "bounds", "missing", "report", "maximize")
        try:
            problem = define_problem(
                given["objective"], x0=given.get("x0", no_x0), n=n, data=self._data, **options
            )
        except InputError as error:
            # With no name near it, the message lists the choices, and the columns are among them.
            if self._table is not None and isinstance(error._cause, UnknownName) and error._cause.nearest:
                columns = f" (the dataset's columns are {self._table.listing()})"
                raise error._in_context(after=columns) from None
            raise name_depth_limit(error) from None
        return define_likelihood(problem) if given.get("likelihood") else problem

    def _objective_data(self) -> dict[str, Any]:
        """Inline data and the columns that are used. Text that is not used is left out, with its gaps."""
        texts = {name for name, value in self._data.items() if is_text_list(value)}
        names = self._names_read() if texts or self._table else []
        inline = {
            name: as_data(value, f"data.{name}", gaps=True, text=name in texts and name in self._texts)
            for name, value in self._data.items()
            if name not in texts or name in names
        }
        if self._given.get("missing") != "drop":
            _refuse_nulls(inline)
        return inline if self._table is None else inline | self._columns(self._table, names)

    @cached_property
    def _texts(self) -> set[str]:
        formulas = [self._given["objective"], *self._given.get("report", {}).values()]
        return names_of_text(formulas, self._limits.formula)

    def _names_read(self) -> list[str]:
        """Those that the objective and its report read, and that the objective does not assign."""
        objective, limits = self._given["objective"], self._limits.formula
        with _reading("objective"):
            names = free_names(objective, **limits)
        if "report" not in self._given:
            return names
        assigned = {
            name for step in parse(objective, **limits) if step.kind == "assign" for name in step.detail
        }
        with _reading():
            reported = names_in_reports(self._given["report"], limits)
        return list(dict.fromkeys(names + [name for name in reported if name not in assigned]))

    def _columns(self, table: Table, read: list[str]) -> dict[str, Array]:
        """Variables and inline data hide columns of the same name."""
        objective = self._given["objective"]
        own = {*self._given.get("variables", ("x",)), *self._data}
        names = [name for name in read if name not in own]
        with _blaming("dataset"):
            drops = self._given.get("missing") == "drop"
            columns = table.data_for(names, self._rows, allow_gaps=drops, texts=self._texts)
        _refuse_doubtful_e(objective, columns)
        if not set(names) <= {*columns, *CONSTANTS}:
            # The formula is about to fail; let its message offer the nearest column too.
            placeholder = np.broadcast_to(0.0, table.rows if self._rows is None else len(self._rows))
            return {name: placeholder for name in table.names if name not in {*own, *CONSTANTS}} | columns
        return columns


def model_on_rows(given: dict[str, Any], text: str, sources: Sources, limits: Limits) -> Model:
    """Another model of the rows that the problem `given` has."""
    rows = {field: given[field] for field in ("data", "dataset", "by", "group") if field in given}
    model = ProblemBuilder(rows | {"model": text}, sources, limits).build(None).problem
    assert isinstance(model, Model)
    return model


def _check_formula_lengths(given: dict[str, Any], limits: Limits) -> None:
    for field in ("objective", "model", "sigma"):
        if isinstance(given.get(field), str):
            check_formula_length(given[field], limits, field)
    # Taken together, since each is compiled when the spec is posted.
    length = sum(len(name) + len(formula) for name, formula in given.get("report", {}).items())
    limits.check("max_formula_length", length, f"the report has {length:,} characters", "report")


def _refuse_nulls(data: dict[str, Array]) -> None:
    for name, values in data.items():
        if has_gaps(values):
            place = ".".join(map(str, np.argwhere(np.isnan(values))[0]))
            remedy = 'fill it in, or leave such rows out with "missing": "drop"'
            raise InputError(f"expected a number, but got null: {remedy}", f"data.{name}.{place}")


def _refuse_doubtful_e(objective: str, columns: Collection[str]) -> None:
    if "e" in columns and (found := EXPONENTIAL.search(objective)):
        before = objective[: found.start()]
        raise InputError(
            "'e' could be the dataset's column or Euler's number: write E for the column, or use exp()",
            "objective",
            before.count("\n") + 1,
            len(before) - before.rfind("\n"),
        )


@contextmanager
def _reading(field: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        named = name_depth_limit(error)
        raise named._under(field) if field else named from None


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
