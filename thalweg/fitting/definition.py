"""From what a user says of a fit to a `Model`. Everything that can be refused is refused here."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array, Indices, Shape
from thalweg.errors import InputError, unknown_name
from thalweg.fitting.losses import LOSSES, ROBUST, Loss
from thalweg.fitting.model import Model
from thalweg.fitting.naming import Columns, Names, asking_for_vectors
from thalweg.fitting.observations import Observations, number_rows
from thalweg.fitting.parameters import read_parameters
from thalweg.fitting.statement import Statement, split_model
from thalweg.formula import VectorFormula, compile_vector, free_names
from thalweg.formula.graph.nodes import ancestors, describe
from thalweg.formula.labelled import Labelled
from thalweg.formula.rows import picked_rows, row_data
from thalweg.formula.templates import compile_for_table
from thalweg.formula.text.labels import names_of_text
from thalweg.problem.arrays import as_array
from thalweg.problem.gaps import Complete, complete_rows, drops_rows, has_gaps, refuse_gaps
from thalweg.problem.reports import compile_reports, names_in_reports
from thalweg.solver.blas import largest
from thalweg.solver.box import Mask
from thalweg.solver.warnings import in_words

# A list of error bars joins the data under a name that no formula can spell.
_LISTED_SIGMA = "the sigma"
# With room for the rounding of an exact fit at one end, and for many rows at the other.
_LARGEST = 1e135
_SPARE_BYTES, _COPIES = 1 << 24, 32
Limits = Mapping[str, int]


def define_model(
    model: str,
    *,
    data: Mapping[str, Any] | None = None,
    columns: Columns | None = None,
    variables: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    sigma: Any = None,
    absolute_sigma: bool | None = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    search: bool | None = None,
    missing: str | None = None,
    report: Mapping[str, str] | None = None,
    row_numbers: Indices | None = None,
    **limits: int,
) -> Model:
    with _blaming("model"):
        statement = split_model(model, limits)
    for field, given in (("variables", variables), ("fixed", fixed)):
        if not isinstance(given, Mapping | None):
            raise InputError(f'{field} must name each parameter with its value, as in {{"k": 0.1}}', field)
    reported = report.values() if isinstance(report, Mapping) else ()
    texts = names_of_text([statement.left, statement.right, sigma, *reported], limits)
    names = Names(data or {}, columns, {*(variables or ()), *(fixed or ())}, texts)
    unknown = _sort_names(statement, names, sigma, limits)
    needed = list(names.data)
    names.take([name for name in names_in_reports(report, limits) if name not in unknown], respelled=True)
    complete = _complete(names.data, needed, statement, drops_rows(missing, True))
    observed = _observed(statement, complete, row_numbers, limits)
    parameters = read_parameters(unknown, variables or {}, fixed or {}, bounds, search)
    curve = _curve(statement, names, parameters.shapes, complete.data, len(observed), limits)
    if complete.kept is not None and row_data(curve.source) is None:
        curve = _through_all_rows(statement, parameters.shapes, names.data, complete.kept, limits)
    _check_rows(len(observed), parameters.free_count, complete)
    if absolute_sigma and sigma is None:
        raise InputError("absolute_sigma says how to read the error bars: give sigma too", "absolute_sigma")
    observations = Observations(
        curve=curve,
        response=statement.response,
        observed=observed,
        data=complete.data,
        kept=complete.kept,
        numbering=row_numbers,
        spelling_of=names.spelling_of(),
        sigma=_sigma(sigma, complete, row_numbers, observed, limits),
        sigma_text=sigma if isinstance(sigma, str) else None,
        absolute_sigma=bool(absolute_sigma),
        loss=_loss(loss, loss_scale),
        box=None if parameters.bounds is None else parameters.bounds.box(len(parameters.start)),
    )
    return Model(
        objective=lambda: observations.misfit().formula,
        size=len(parameters.start),
        pattern=parameters.start,
        shapes=parameters.shapes,
        bounds=parameters.bounds,
        reports=compile_reports(report, statement.right, parameters.shapes, complete.data, limits),
        warnings=complete.warnings,
        observations=observations,
        loss_scale=loss_scale,
        search=search,
    )


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error if error.field else error._under(field) from None


def _sort_names(statement: Statement, names: Names, sigma: Any, limits: Limits) -> list[str]:
    """Fetch the data that the fit reads, and return the names of its parameters in the model's order."""
    if not names.known:
        raise InputError("a model needs data: give data, or a dataset", "data")
    constants = statement.constants
    with _blaming("model"):
        strangers = [name for name in names.take(statement.left_names) if name not in {*constants, "e"}]
        if not names.data or (strangers and statement.left.strip() == statement.response):
            culprit = next(iter(strangers), statement.response)
            raise names.not_data(statement.left, culprit, "the left side of ~ is the measured data")
        rest = set(names.take(name for name in statement.right_names if name not in constants - {"pi", "e"}))
        names.refuse_doubtful_letter(statement.right, [n for n in statement.right_names if n in names.data])
        if "e" in names.data:
            statement.refuse_doubtful_e()
        unknown = [name for name in statement.right_names if name in rest and name not in constants]
    with _blaming("sigma"):
        if isinstance(sigma, str):
            wanted = free_names(sigma, **limits)
            for name in names.take((name for name in wanted if name not in unknown), respelled=True):
                if name not in {*constants, "e"}:
                    raise names.not_data(sigma, name, "sigma is a formula of the data")
            for name in set(wanted).intersection(unknown):
                raise InputError(f"sigma is a formula of the data, and cannot use the parameter {name!r}")
        elif sigma is not None:
            names.data[_LISTED_SIGMA] = as_array(sigma, "sigma", 1, gaps=True)
    with _blaming("model"):
        names.refuse_mistyped(statement.right, unknown)
        if not unknown:
            raise InputError(f"the model has no parameter to fit: all its names are data ({names.listing})")
    return unknown


def _complete(data: Mapping[str, NDArray[Any]], needed: list[str], model: Statement, drops: bool) -> Complete:
    response = next((name for name in model.left_names if name in data and data[name].ndim), None)
    if response is not None and _LISTED_SIGMA in data and data[_LISTED_SIGMA].ndim:
        _check_length("sigma", len(data[_LISTED_SIGMA]), len(data[response]))
    gappy = [name for name in needed if has_gaps(data[name])]
    if not drops:
        refuse_gaps({name: data[name] for name in gappy})
    return complete_rows(data, gappy)


def _check_length(field: str, length: int, rows: int) -> None:
    if length != rows:
        raise InputError(f"{field} has {length:,} values, but the data have {rows:,} rows", field)


def _of_data(text: str, data: Mapping[str, Array], limits: Limits, others: list[str]) -> Array:
    """The value of a formula that must not depend on the `others`."""
    if (plain := data.get(text.strip())) is not None and not isinstance(plain, Labelled):
        return np.asarray(plain, dtype=np.float64)
    formula = compile_vector(text, dict.fromkeys(others, ()), data, **limits)
    if formula.source.result.varies:
        raise InputError("the left side of ~ is the measured data, and cannot hold a parameter")
    # This is worked out while the spec is checked, before any limit on a run's memory applies.
    if formula.value_bytes > _SPARE_BYTES + _COPIES * sum(
        data[name].nbytes for name in formula.names & data.keys()
    ):
        raise InputError("this formula's arrays are far larger than its data: work it out beforehand")
    return formula.values(np.zeros(len(others))).reshape(formula.shape)


def _observed(statement: Statement, complete: Complete, numbering: Indices | None, limits: Limits) -> Array:
    others = [
        name for name in statement.left_names if name not in {*complete.data, *statement.constants, "e"}
    ]
    with _blaming("model"):
        observed = _of_data(statement.left, complete.data, limits, others)
        if observed.ndim != 1:
            raise InputError(f"the left side of ~ must be one column, but it is {describe(observed.shape)}")
        if not observed.size:
            raise InputError(f"{statement.response} has no rows")
        if complete.kept is not None and observed.size != complete.kept.sum():
            remedy = "select the rows beforehand, or fill the gaps"
            raise InputError(f"rows with gaps cannot be left out, as the left side picks its own: {remedy}")
        if not math.isfinite(size := largest(observed)):
            _refuse_rows(
                ~np.isfinite(observed), complete, numbering, f"{statement.response} is not a finite number"
            )
        _check_size(statement.response, size)
    return observed


def _check_size(what: str, size: float) -> None:
    if size and not 1 / _LARGEST < size < _LARGEST:
        raise InputError(f"{what} reaches {size:.3g}, so its squares leave float64: rescale it")


def _refuse_rows(wrong: NDArray[np.bool_], complete: Complete, numbering: Indices | None, what: str) -> None:
    if count := int(wrong.sum()):
        row = number_rows(len(wrong), complete.kept, numbering)[wrong.argmax()]
        more = f" and {count - 1:,} more" * (count > 1)
        raise InputError(f"{what} in row {row:,} of the data{more}")


def _curve(
    statement: Statement,
    names: Names,
    shapes: Mapping[str, Shape],
    data: Mapping[str, Array],
    rows: int,
    limits: Limits,
) -> VectorFormula:
    with _blaming("model"), asking_for_vectors(statement.right, shapes):
        curve = compile_for_table(statement.right, shapes, data, **limits)
        if not curve.shape:
            raise InputError(
                f"the model uses no column, so {in_words(list(shapes))} would be fitted as constants: "
                f"the columns are {names.listing}"
                if not any(data[name].ndim for name in curve.names if name in data)
                else "the right side of ~ is a single number: write the model for one row, without sum()"
            )
        if curve.shape != (rows,):
            sides = f"{statement.response} has {rows:,} rows, but the right side is {describe(curve.shape)}"
            raise InputError(f"the two sides of ~ differ in length: {sides}")
    return curve


def _through_all_rows(
    statement: Statement, shapes: Mapping[str, Shape], data: Mapping[str, Array], kept: Mask, limits: Limits
) -> VectorFormula:
    """Where rows depend on each other, as in a running sum, an incomplete one is left out only at the end."""
    whole = compile_vector(statement.right, shapes, data, **limits)
    if any(node.op == "data" and has_gaps(node.detail) for node in ancestors([whole.source.result])):
        message = (
            "the model's rows depend on each other, so a gap in a column that it reads cannot be left out"
        )
        raise InputError(f"{message}: fill it in", "model")
    return VectorFormula(picked_rows(whole.source, np.flatnonzero(kept)), whole.names, (int(kept.sum()),))


def _check_rows(rows: int, parameters: int, complete: Complete) -> None:
    if rows < parameters:
        what = f"{rows} {'complete ' * bool(complete.warnings)}row{'s' * (rows != 1)}"
        remedy = "add rows, fix some parameters, or simplify the model"
        raise InputError(
            f"the model has {parameters} parameters to fit, but the data have {what}: {remedy}", "model"
        )


def _sigma(
    given: Any, complete: Complete, numbering: Indices | None, observed: Array, limits: Limits
) -> Array | None:
    if given is None:
        return None
    with _blaming("sigma"):
        sigma = _of_data(given if isinstance(given, str) else _LISTED_SIGMA, complete.data, limits, [])
        if sigma.ndim > 1:
            raise InputError(f"sigma must be a number or one column, but it is {describe(sigma.shape)}")
        if not sigma.ndim and not 0 < sigma < math.inf:
            raise InputError(f"sigma must be above 0, not {sigma:g}")
        sigma = sigma if sigma.ndim else np.full(len(observed), sigma)
        _check_length("sigma", len(sigma), len(observed))
        _refuse_rows(
            ~((sigma > 0) & (sigma < math.inf)), complete, numbering, "sigma must be above 0, but is not"
        )
        with np.errstate(over="ignore"):
            _check_size("the response over sigma", largest(observed / sigma))
    return sigma


def _loss(name: str | None, scale: Any) -> Loss | None:
    spelled = "squares" if name is None else str(name).strip().lower().replace("_", "-")
    if spelled not in LOSSES:
        raise InputError(unknown_name("loss", str(name), LOSSES), "loss")
    if scale is not None:
        if spelled not in ROBUST:
            raise InputError(f"loss_scale goes with a robust loss: one of {', '.join(ROBUST)}", "loss_scale")
        if (
            isinstance(scale, bool)
            or not isinstance(scale, Real)
            or not 1 / _LARGEST < float(scale) < _LARGEST
        ):
            raise InputError(
                f"loss_scale must be a number above 0 and of the residuals' size, not {scale!r:.60}",
                "loss_scale",
            )
    return ROBUST.get(spelled)
