"""A model fitted to each group of a table's rows, in this process."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from thalweg.analysis.parameters import ParameterRow, parameter_row
from thalweg.errors import InputError
from thalweg.fitting import Model, define_model
from thalweg.problem import run
from thalweg.problem.parts import naming_rows, without_label
from thalweg.solver import MethodChoice, Result, Stop
from thalweg.tabular import Table, TableColumns
from thalweg.tabular.groups import UNLABELLED, Groups, find_groups


@dataclass(frozen=True)
class GroupFit:
    """`model` and `result` are None for a group that could not be fitted, and `row` then says why."""

    group: str
    model: Model | None
    result: Result | None
    row: ParameterRow


def define_group(
    model: str,
    groups: Groups,
    group: str,
    data: Mapping[str, Any],
    table: Table | None,
    options: Mapping[str, Any],
) -> Model:
    rows = groups.rows_of(group)
    given = {
        **options,
        "model": model,
        "data": {name: groups.part(value, rows) for name, value in data.items()},
        "sigma": groups.part(options.get("sigma"), rows),
    }
    columns = None if table is None else TableColumns(table, rows, options.get("missing") != "refuse")
    with naming_rows(given, rows + 1):
        defined = define_model(**given, columns=columns, row_numbers=rows + 1)
    return without_label(defined, groups.by, rows + 1) if group == UNLABELLED else defined


def fit_groups(
    model: str,
    by: str,
    method: MethodChoice,
    stop: Stop,
    *,
    data: Mapping[str, Any] | None = None,
    table: Table | None = None,
    cancelled: Callable[[], bool] | None = None,
    **options: Any,
) -> Iterator[GroupFit]:
    """Each group's fit, in order of first appearance. A mistake that spoils all is raised before any runs.

    The columns in `data` are lists or NumPy arrays. `options` are those of `define_model`.
    """
    groups = find_groups(by, data or {}, table)
    groups.check(is_model=True, missing=options.get("missing"))

    def define(group: str) -> Model:
        return define_group(model, groups, group, data or {}, table, options)

    def fit(group: str) -> GroupFit:
        try:
            defined = define(group)
        except InputError as error:
            refusal = {"status": "failed", "message": error.message}
            return GroupFit(group, None, None, parameter_row(group, group, method.name, refusal, {}))
        result = run(defined, method, stop, cancelled=cancelled)
        row = parameter_row(group, group, method.name, result._summary(), result.variables)
        return GroupFit(group, defined, result, row)

    sound = groups.first_sound(define)
    try:
        method.check(sound.size, sound.bounded, model=True)
    except InputError as error:
        raise error._under("method") from None
    return map(fit, groups.rows)
