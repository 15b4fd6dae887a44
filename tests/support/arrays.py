"""Checks a formula against Python and NumPy themselves, with derivatives by central differences."""

import math

import numpy as np
import scipy.special

from support.formulas import divided
from thalweg.formula import compile_objective, compile_vector

SIZE = 12
_random = np.random.default_rng(11)
POINT = _random.uniform(0.2, 1.2, SIZE) * _random.choice([-1, 1], SIZE)
DATA = {
    "c": _random.uniform(-1, 1, SIZE),
    "A": _random.uniform(-1, 1, (SIZE, SIZE)),
    "group": np.array([2, 0, 0, 3, 2, 2, 0, 3, 1, 2, 0, 2]),
    "grid": np.array([-1.0, -0.55, -0.1, 0.15, 0.6, 0.95]),
    "keep": np.arange(SIZE) % 3 != 1,
    "edges": np.array([[0, 1], [4, 2], [3, 3], [11, 0], [4, 7]]),
}
_STEP = 1e-6


def _taking_generators(on_arrays, on_generators):
    return lambda a, *more, **named: (on_generators if hasattr(a, "__next__") else on_arrays)(
        a, *more, **named
    )


_NAMES = {
    **{name: getattr(np, name) for name in np.__all__},
    **{name: getattr(np.linalg, name) for name in ("solve", "slogdet", "inv", "det", "cholesky", "norm")},
    "np": np,
    "logsumexp": scipy.special.logsumexp,
    "sum": _taking_generators(np.sum, sum),
    "prod": _taking_generators(np.prod, math.prod),
    "mean": _taking_generators(np.mean, lambda values: np.mean(list(values), axis=0)),
    "max": max,
    "min": min,
}


def by_numpy(text, **values):
    """The value of one of the tests' own formulas."""
    names = _NAMES | values
    *assignments, last = text.split("\n")
    exec("\n".join(assignments), names)
    return np.asarray(eval(last, names), dtype=float)


def differences(function, x):
    return np.array([(function(x + h) - function(x - h)) / (2 * _STEP) for h in _STEP * np.eye(len(x))]).T


def check_against_numpy(text, backend="numpy", division="whole"):
    """The values and the Jacobian; then the gradient and the Hessian of a curved function of the values."""
    *assignments, last = text.split("\n")
    objective = "\n".join([*assignments, f"v = ravel({last})", "sum(sin(v + arange(len(v))))"])

    def expected(source):
        return lambda x: by_numpy(source, x=x, n=SIZE, **DATA)

    def assert_close(found, wanted, tolerance):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * np.abs(wanted).max(initial=1))

    formula = compile_objective(objective, {"x": (SIZE,)}, DATA)
    evaluate = formula.evaluator(backend)

    def gradient(x):
        g = np.empty(SIZE)
        evaluate(x, g)
        return g

    with divided(division), np.errstate(all="ignore"):
        values, jacobian = compile_vector(text, {"x": (SIZE,)}, DATA).evaluator()(POINT)
        assert_close(values, expected(text)(POINT).ravel(), 1e-12)
        assert_close(jacobian, differences(lambda x: expected(text)(x).ravel(), POINT), 1e-7)
        assert_close(evaluate(POINT, np.empty(SIZE)), expected(objective)(POINT), 1e-11)
        assert_close(gradient(POINT), differences(expected(objective), POINT), 1e-6)
        assert_close(formula.curvature()(POINT, np.eye(SIZE)), differences(gradient, POINT), 1e-6)
