import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from thalweg.solver import Stop, resolve_method, solve


def run(method, compiled, scale=1.0, norm="l2"):
    def evaluate(x, g):
        if np.abs(x).max() > 2.5:
            g[:] = np.nan
            return np.nan
        g[:] = scale * rosen_der(x)
        return scale * rosen(x)

    stop = Stop(gtol=0, norm=norm, max_iterations=12)
    return solve(evaluate, np.linspace(-2, 2, 37), resolve_method(method), stop, compiled=compiled)


@pytest.mark.parametrize("method", ["dk", "hz", "fr", "lbfgs", "sloboda", "partan-perry", "bb1"])
@pytest.mark.parametrize("options", [{}, {"norm": "inf"}, {"scale": 1e200}, {"scale": 1e-200, "norm": "inf"}])
def test_compiled_passes_make_the_same_run_as_blas(method, options):
    compiled, plain = run(method, True, **options), run(method, False, **options)
    assert (compiled.iterations, compiled.evaluations) == (12, plain.evaluations)
    for column in ("f", "gradient_norm", "beta"):
        np.testing.assert_allclose(compiled.trace[column], plain.trace[column], rtol=1e-7)
