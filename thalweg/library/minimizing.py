"""The library's front door."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.library.callables import as_evaluate
from thalweg.problem import define_problem, run
from thalweg.problem.arrays import as_array
from thalweg.problem.bounds import read_bounds
from thalweg.solver import TRACE_COLUMNS, Result, Stop, TraceRow, resolve_method, solve

_WHY = {
    "report": "work such quantities out from the result's x",
    "likelihood": "standard errors take exact second derivatives",
    "missing": "leave those rows out before the function sees them",
}


def minimize(
    fun: str | Callable[..., Any],
    x0: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    jac: bool | Callable[..., ArrayLike] | None = None,
    method: str | Mapping[str, Any] = "auto",
    bounds: Any = None,
    callback: Callable[..., object] | None = None,
    variables: Mapping[str, ArrayLike] | None = None,
    data: Mapping[str, ArrayLike] | None = None,
    n: int | None = None,
    maximize: bool = False,
    report: Mapping[str, str] | None = None,
    likelihood: bool = False,
    missing: str | None = None,
    gtol: float | None = None,
    norm: str = Stop.norm,
    max_iterations: int | None = Stop.max_iterations,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
) -> Result:
    """Minimise a formula or a Python function. Bad input raises `InputError`; all else is in the result.

    fun: a formula, which may use `data`, or a function of the vector x.
    x0: the start. A formula may have named `variables` instead, and `n` repeats x0 to that length.
    jac: True if the function returns (value, gradient), a function for the gradient, or None for differences.
    method: a name, or a mapping with `name`, options, `line_search` and `restart`.
    bounds: a `scipy.optimize.Bounds`, a (low, high) pair for each variable, or {"lower": ..., "upper": ...}.
    maximize: look for a maximum. `f`, the gradient and the trace keep the sign of `fun`.
    report: for a formula, more formulas by name, to work out at the answer.
    likelihood: the formula is a negative log-likelihood, so the result's `fit` gets standard errors.
    missing: "drop" leaves out the rows in which a formula's data hold NaN or None.
    gtol: stop at this gradient norm. Without it, `auto` stops at a local minimum by a rule that has no
        units, and a named method stops at 1e-6.
    callback: called after each iteration with a copy of x or, if its parameter is named
        `intermediate_result`, with an `OptimizeResult`. It may raise StopIteration to cancel the run.
    """
    choice = resolve_method(method)
    stop = Stop(gtol, norm, max_iterations, max_evaluations, max_seconds)
    sides, visit = _as_sides(bounds), _as_visit(callback)
    if isinstance(fun, str):
        if isinstance(x0, Mapping) and variables is None:
            x0, variables = None, x0
        problem = define_problem(
            fun,
            x0=x0,
            n=n,
            variables=variables,
            data=data,
            bounds=sides,
            maximize=maximize,
            report=report,
            missing=missing,
        )
        if likelihood:
            from thalweg.fitting import define_likelihood

            problem = define_likelihood(problem)
        choice.check(problem.size, problem.bounded)
        return run(problem, choice, stop, visit=visit)
    if not callable(fun):
        raise InputError(f"fun must be a formula or a function, not {fun!r:.60}", "fun")
    if variables is not None or data is not None or n is not None:
        raise InputError("variables, data and n go with a formula; a function takes x0 alone", "fun")
    for option, value in (("report", report), ("likelihood", likelihood), ("missing", missing)):
        if value:
            raise InputError(
                f"{option} needs a formula, and fun is a Python function: {_WHY[option]}", option
            )
    start = np.atleast_1d(as_array(x0, "x0", 1))
    limits = read_bounds(sides, {"x": start.shape})
    box = None if limits is None else limits.box(len(start))
    choice.check(len(start), box is not None)
    stop = stop.for_methods([choice.name])
    evaluate = as_evaluate(fun, jac, box, start, unit_free=stop.gtol is None)
    rough = jac is None or jac is False
    return solve(evaluate, start, choice, stop, box=box, rough=rough, maximize=maximize, visit=visit)


def _as_sides(bounds: Any) -> Mapping[str, Any] | None:
    if bounds is None or isinstance(bounds, Mapping):
        return bounds
    if hasattr(bounds, "lb"):
        return {"lower": bounds.lb, "upper": bounds.ub}
    try:
        lower, upper = zip(*bounds, strict=True)
    except (TypeError, ValueError):
        raise InputError(
            "bounds must be a Bounds, (low, high) pairs, or have lower and upper", "bounds"
        ) from None
    # As in SciPy, one pair serves every variable.
    return {"lower": lower, "upper": upper} if len(lower) > 1 else {"lower": lower[0], "upper": upper[0]}


def as_scipy_result(**entries: Any) -> Any:
    from scipy.optimize import OptimizeResult  # slow to import, and seldom needed

    result = OptimizeResult()
    result.update(entries)
    return result


def _as_visit(callback: Callable[..., object] | None) -> Callable[[Array, TraceRow], None] | None:
    if callback is None:
        return None
    try:
        wants_result = set(signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def visit(x: Array, row: TraceRow) -> None:
        if wants_result:
            entries: dict[str, Any] = dict(zip(TRACE_COLUMNS, row, strict=True))
            callback(intermediate_result=as_scipy_result(**entries, x=x.copy(), fun=row[1], nit=row[0]))
        else:
            callback(x.copy())

    return visit
