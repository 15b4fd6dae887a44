"""A caller's Python function as the solver's `Evaluate`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from thalweg.aliases import Array, Evaluate
from thalweg.errors import InputError
from thalweg.library.differences import Differences, UnitFreeDifferences
from thalweg.solver import Box


def as_evaluate(fun: Callable[..., Any], jac: Any, box: Box | None, x0: Array, unit_free: bool) -> Evaluate:
    """The caller's functions get a copy of x, which they may keep or change.

    Differences are `unit_free` only where the stop rule is, so that runs with a `gtol` keep their counts.
    """
    if jac is True:
        together = fun

    elif callable(jac):

        def together(x: Array) -> tuple[Any, Any]:
            return fun(x.copy()), jac(x)

    elif jac is None or jac is False:

        def value(x: Array) -> float:
            return _as_value(fun(x))

        def value_or_nan(x: Array) -> float:
            try:
                return value(x)
            except (ArithmeticError, ValueError) as error:
                if not _is_numerical(error):
                    raise
                return math.nan

        differences = UnitFreeDifferences(value_or_nan, box, x0) if unit_free else Differences(value, box)

        def together(x: Array) -> tuple[Any, Any]:
            f = value(x.copy())
            return f, differences.gradient(x, f) if math.isfinite(f) else np.full(len(x), math.nan)

    else:
        raise InputError(f"jac must be True, a function or None, not {jac!r:.60}", "jac")

    started = False

    def evaluate(x: Array, g: Array) -> float:
        nonlocal started
        try:
            returned = together(x.copy())
        except (ArithmeticError, ValueError) as error:
            # Python's math raises where NumPy gives NaN or inf, and a trial step must back off from both.
            if not started or not _is_numerical(error):
                raise
            g.fill(math.nan)
            return math.nan
        started = True
        if not isinstance(returned, (tuple, list)) or len(returned) != 2:
            raise InputError("with jac=True, the function must return (value, gradient)", "jac")
        f, gradient = returned
        g[...] = (
            gradient
            if type(gradient) is np.ndarray and gradient.shape == g.shape
            else _as_gradient(gradient, g.size)
        )
        return float(f) if isinstance(f, float) else _as_value(f)

    return evaluate


def _is_numerical(error: Exception) -> bool:
    words = ("math domain error", "expected a positive input", "expected a nonnegative input")
    return isinstance(error, ArithmeticError) or str(error).startswith(words)


def _as_gradient(returned: Any, size: int) -> Array:
    gradient = np.ravel(returned)
    if gradient.size != size:
        raise InputError(f"the gradient has {gradient.size} entries for {size} variables", "jac")
    return gradient


def _as_value(returned: Any) -> float:
    if isinstance(returned, tuple):
        raise InputError("the function returned a tuple: if that is (value, gradient), pass jac=True", "jac")
    value = np.asarray(returned)
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise InputError(f"the function must return one real number, not {returned!r:.60}", "fun")
    return float(value.item())
