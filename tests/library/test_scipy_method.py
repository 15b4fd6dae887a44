import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning, basinhopping, minimize, rosen, rosen_der
from support.functions import Spy, rosenbrock

import thalweg

START = [-1.2, 1]
HZ, AUTO = thalweg.scipy_method("hz"), thalweg.scipy_method()


def test_it_is_the_same_run_in_an_optimize_result():
    spy = Spy(rosenbrock)
    found, own = (
        minimize(spy, START, jac=True, method=HZ),
        thalweg.minimize(rosenbrock, START, jac=True, method="hz"),
    )
    assert isinstance(found, OptimizeResult)
    assert (found.success, found.status, found.fun, found.nit) == (True, 0, own.f, own.iterations)
    assert found.nfev == len(spy.points)
    assert np.array_equal(found.jac, rosen_der(found.x))


@pytest.mark.parametrize("jac", [lambda x, c, w: 2 * w * (x - c), None, "3-point"])
def test_args_reach_the_function_and_its_gradient(jac):
    found = minimize(lambda x, c, w: w * np.sum((x - c) ** 2), [0, 0], args=(3, 2), jac=jac, method=HZ)
    assert found.x == pytest.approx([3, 3])


@pytest.mark.parametrize("bounds", [Bounds([-2, -np.inf], [0.5, np.inf]), [(-2, 0.5), (None, None)]])
@pytest.mark.parametrize("jac", [rosen_der, None])
def test_bounds_hold_for_differences_too(bounds, jac):
    def inside(x):
        assert x[0] <= 0.5
        return rosen(x)

    assert minimize(inside, START, jac=jac, bounds=bounds, method=AUTO).x == pytest.approx([0.5, 0.25])


def test_tol_and_maxiter():
    loose, tight = (minimize(rosenbrock, START, jac=True, method=HZ, tol=tol) for tol in (1e-1, 1e-10))
    assert np.linalg.norm(tight.jac) <= 1e-10 < np.linalg.norm(loose.jac) <= 1e-1
    short = minimize(rosenbrock, START, jac=True, method=HZ, options={"maxiter": 4})
    assert (short.nit, short.success, short.status) == (4, False, 1)


def test_both_forms_of_callback():
    points, values = [], []

    def modern(intermediate_result):
        values.append(intermediate_result.fun)

    found = minimize(rosenbrock, START, jac=True, method=HZ, callback=lambda xk: points.append(xk))
    minimize(rosenbrock, START, jac=True, method=HZ, callback=modern)
    assert len(points) == found.nit
    assert values == [rosen(point) for point in points]


def test_what_it_cannot_honour_is_not_passed_over():
    with pytest.raises(thalweg.InputError, match="no other constraints"):
        minimize(rosen, START, method=HZ, constraints={"type": "eq", "fun": sum})
    with pytest.warns(OptimizeWarning, match="ftol"):
        minimize(rosen, START, method=HZ, options={"ftol": 1})


def test_it_serves_as_a_local_solver():
    found = basinhopping(rosenbrock, START, niter=2, rng=0, minimizer_kwargs={"method": AUTO, "jac": True})
    assert found.x == pytest.approx([1, 1], abs=1e-5)
