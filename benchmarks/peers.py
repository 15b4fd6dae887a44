"""The solvers that Thalweg is measured against, behind one signature.

`function(x)` gives (value, gradient). Each stops when the gradient's largest entry is at most `gtol`,
and has its other stop tests turned off.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize

import thalweg

Vector = NDArray[np.float64]
Function = Callable[[Vector], tuple[float, Vector]]
Solver = Callable[..., Vector]

_MANY = 10**6


def _need(package: str) -> Path:
    found = find_spec(package)
    if found is None or found.origin is None:
        sys.exit('This needs the peers: pip install ".[bench]"')
    return Path(found.origin).parent


def s2mpj_problem(name: str, *sizes: int) -> Any:
    """A CUTEst problem as translated by Gratton and Toint."""
    source = _need("optiprofiler") / "problem_libs" / "s2mpj" / "src"
    sys.path += [str(path) for path in (source, source / "python_problems") if str(path) not in sys.path]
    return getattr(importlib.import_module(name), name)(*sizes)


def lbfgsb(function: Function, x0: Vector, gtol: float, bounds: Bounds | None = None) -> Vector:
    options = {"gtol": gtol, "ftol": 0, "maxiter": _MANY, "maxfun": _MANY}
    return minimize(function, x0, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x


def scipy_cg(function: Function, x0: Vector, gtol: float) -> Vector:
    return minimize(function, x0, jac=True, method="CG", options={"gtol": gtol, "maxiter": _MANY}).x


def scipy_bfgs(function: Function, x0: Vector, gtol: float) -> Vector:
    return minimize(function, x0, jac=True, method="BFGS", options={"gtol": gtol, "maxiter": _MANY}).x


def cg_descent(
    function: Function, x0: Vector, gtol: float, value: Callable[[Vector], float] | None = None
) -> Vector:
    """Hager and Zhang's C code with memory 0. It often asks for the `value` alone."""
    _need("pycgdescent")
    import pycgdescent

    def both(g: Vector, x: Vector) -> float:
        f, g[:] = function(x)
        return f

    def gradient(g: Vector, x: Vector) -> None:
        both(g, x)

    value = value or (lambda x: function(x)[0])
    return pycgdescent.minimize(
        value, x0.copy(), jac=gradient, funjac=both, tol=gtol, options={"memory": 0}
    ).x


def ours(method: str) -> Solver:
    def solve(function: Function, x0: Vector, gtol: float, bounds: Bounds | None = None) -> Vector:
        return thalweg.minimize(function, x0, jac=True, method=method, bounds=bounds, gtol=gtol, norm="inf").x

    return solve
