"""The library's door for models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, overload

from numpy.typing import ArrayLike

from thalweg.errors import InputError
from thalweg.library.fits import FitResult, GroupFits, Question
from thalweg.library.tables import own_copy, read_data
from thalweg.problem import run
from thalweg.solver import MethodChoice, Stop, resolve_method


@overload
def fit(model: str, data: Any, *, by: None = None, **options: Any) -> FitResult: ...
@overload
def fit(model: str, data: Any, *, by: str, **options: Any) -> GroupFits: ...
def fit(  # type: ignore[misc]  # The overloads say only what `by` changes.
    model: str,
    data: Any,
    *,
    variables: Mapping[str, ArrayLike] | None = None,
    fixed: Mapping[str, ArrayLike] | None = None,
    bounds: Mapping[str, Any] | None = None,
    sigma: str | ArrayLike | None = None,
    absolute_sigma: bool = False,
    loss: str = "squares",
    loss_scale: float | None = None,
    search: bool | None = None,
    missing: str = "drop",
    report: Mapping[str, str] | None = None,
    by: str | None = None,
    method: str | Mapping[str, Any] = "auto",
    gtol: float | None = None,
    max_iterations: int | None = Stop.max_iterations,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    table: int | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    rows: str | None = None,
    missing_codes: Sequence[str | float] | None = None,
    transpose: bool | None = None,
    dates: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FitResult | GroupFits:
    """Fit a model such as "y ~ a*exp(-k*t)". Bad input raises `InputError`; all else is in the result.

    data: a mapping, a DataFrame, a structured array, or the path of a table. Every name in the model that is
        not in the data is a parameter.
    variables, fixed: starts, and values to hold. Starts that are not given are searched for.
    bounds: {"lower": {"k": 0}, "upper": ...}.
    sigma: error bars, as a number, an array, or a formula of the data. Errors are rescaled by the reduced
        chi-square unless `absolute_sigma` is true.
    loss: "squares", or "huber", "soft-l1" or "cauchy", which discount residuals beyond `loss_scale`.
    search: True searches for every start, and False for none.
    missing: "drop" leaves out incomplete rows, and "refuse" makes them an error.
    report: formulas of the parameters by name, which come back with their errors.
    by: a column whose groups of rows are each fitted. The budgets then hold for each group.
    table, sheet, header_row, rows: where a file's table lies, if it leaves doubt. `rows` is like "10-200".
    missing_codes: what else stands for a missing value in the file, such as -999.
    transpose: True if each variable is a row of the file.
    dates, delimiter, decimal, encoding: how the file is written. `dates` is "day-first" or "month-first".
    """
    if not isinstance(model, str):
        raise InputError(f'model must be a formula such as "y ~ a*x + b", not {model!r:.60}', "model")
    if not isinstance(by, str | None):
        raise InputError(f"by must be the name of one column, not {by!r:.60}", "by")
    if not isinstance(bounds, Mapping | None):
        raise InputError('bounds go by name, as in {"lower": {"k": 0}}', "bounds")
    choice = resolve_method(method)
    stop = Stop(gtol, Stop.norm, max_iterations, max_evaluations, max_seconds)
    texts = [model, sigma, *(report.values() if isinstance(report, Mapping) else ())]
    place = {"table": table, "sheet": sheet, "header_row": header_row, "rows": rows, "transpose": transpose}
    style = {"dates": dates, "delimiter": delimiter, "decimal": decimal, "encoding": encoding}
    reader = place | style | {"missing": missing_codes}
    options = {
        "variables": variables,
        "fixed": fixed,
        "bounds": bounds,
        "sigma": own_copy(sigma, "sigma", by_groups=by is not None),
        "absolute_sigma": absolute_sigma,
        "loss": loss,
        "loss_scale": loss_scale,
        "search": search,
        "missing": missing,
        "report": report,
    }
    question = Question(model, read_data(data, texts, by, reader), options, by)
    if by is not None:
        return _fit_each_group(question, by, choice, stop)
    defined = question.define()
    choice.check(defined.size, defined.bounded, model=True)
    return FitResult._of(run(defined, choice, stop), question, defined)


def _fit_each_group(question: Question, by: str, method: MethodChoice, stop: Stop) -> GroupFits:
    from thalweg.library.groups import fit_groups

    named, table = question.data
    fits, rows = {}, []
    for each in fit_groups(question.text, by, method, stop, data=named, table=table, **question.options):
        rows.append(each.row)
        if each.result is not None and each.model is not None:
            fits[each.group] = FitResult._of(each.result, replace(question, group=each.group), each.model)
    return GroupFits(question, fits, rows)
