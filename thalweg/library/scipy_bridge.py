"""Thalweg's methods behind `scipy.optimize.minimize`."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.library.minimizing import as_scipy_result, minimize
from thalweg.solver import Status, Stop, resolve_method

# SciPy's own numbers, where it has one.
_CODES: dict[str, int] = {
    Status.CONVERGED: 0,
    Status.MAX_ITERATIONS: 1,
    Status.MAX_EVALUATIONS: 1,
    Status.MAX_SECONDS: 1,
    Status.STALLED: 2,
    Status.NON_FINITE: 3,
    Status.UNBOUNDED: 4,
    Status.CANCELLED: 99,
}
_STOP_OPTIONS = {field.name: field.name for field in fields(Stop)} | {
    "maxiter": "max_iterations",
    "maxfun": "max_evaluations",
    "maxfev": "max_evaluations",
}


def scipy_method(method: str | Mapping[str, Any] = "auto", **method_options: Any) -> Callable[..., Any]:
    """A value for the `method` argument of `scipy.optimize.minimize`.

    It honours `args`, `jac`, `bounds`, `tol` (as gtol) and `callback`, and the options `maxiter`, `maxfun`,
    `gtol`, `norm` and `disp`. The `OptimizeResult` also holds Thalweg's own result, as `thalweg`.
    """
    spec = resolve_method(
        {**({"name": method} if isinstance(method, str) else method), **method_options}
    ).as_spec()

    def solver(
        fun: Callable[..., Any],
        x0: Array,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., object] | None = None,
        **options: Any,
    ) -> Any:
        if constraints:
            raise InputError("Thalweg takes bounds, but no other constraints", "constraints")
        calls = 0

        def counted(x: Array) -> Any:
            nonlocal calls
            calls += 1
            return fun(x, *args)

        display = options.pop("disp", False)
        gradient = (lambda x: jac(x, *args)) if callable(jac) else jac is True
        result = minimize(
            counted, x0, jac=gradient, method=spec, bounds=bounds, callback=callback, **_stop(options)
        )
        if display:
            print(result.message)
        return as_scipy_result(
            x=result.x,
            fun=result.f,
            jac=result.gradient,
            nit=result.iterations,
            nfev=calls,
            njev=result.evaluations,
            status=_CODES[result.status],
            success=result.status == Status.CONVERGED,
            message=result.message,
            thalweg=result,
        )

    return solver


def _stop(options: Mapping[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    given = {name: value for name, value in options.items() if value is not None}
    stop = {"gtol": given.pop("tol")} if "tol" in given else {}
    stop |= {_STOP_OPTIONS[name]: value for name, value in given.items() if name in _STOP_OPTIONS}
    if "norm" in stop:
        stop["norm"] = {2: "l2", math.inf: "inf"}.get(stop["norm"], stop["norm"])
    if unused := sorted(given.keys() - _STOP_OPTIONS.keys()):
        warnings.warn(f"Thalweg does not use {', '.join(unused)}", OptimizeWarning, stacklevel=4)
    return stop
