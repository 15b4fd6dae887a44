import numpy as np
import pytest
from scipy.optimize import Bounds, lsq_linear
from support.functions import Spy, rosenbrock

import thalweg

each_method = pytest.mark.parametrize("method", ["auto", "lbfgs"])


@each_method
@pytest.mark.parametrize("seed", range(25))
def test_bounded_least_squares_agree_with_an_active_set_solver(method, seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 40))
    matrix, target = rng.normal(size=(n + 3, n)) * 10 ** rng.uniform(-1, 1, n), rng.normal(size=n + 3) * 5
    lower = np.where(rng.random(n) < 0.8, rng.uniform(-1, 0, n), -np.inf)
    upper = np.where(rng.random(n) < 0.8, rng.uniform(0, 1, n), np.inf)
    spy = Spy(lambda x: (0.5 * np.sum((matrix @ x - target) ** 2), (matrix @ x - target) @ matrix))
    result = thalweg.minimize(spy, rng.normal(size=n), jac=True, method=method, bounds=Bounds(lower, upper))
    expected = lsq_linear(matrix, target, (lower, upper), method="bvls", tol=1e-14)
    assert result.status == "converged"
    assert result.f == pytest.approx(expected.cost, rel=1e-9)
    assert ((lower <= spy.points) & (spy.points <= upper)).all()


@pytest.mark.parametrize("width", [0, 1e-12, 1e-8, 0.3])
def test_measuring_the_hessian_stays_inside_a_narrow_box(width):
    lower, upper = np.array([-5, 0.5, -5, -np.inf]), np.array([5, 0.5 + width, 0.2, np.inf])
    spy = Spy(rosenbrock)
    result = thalweg.minimize(spy, [2, 2, 2, 2], jac=True, bounds=Bounds(lower, upper), gtol=0)
    assert result.gradient_norm < 1e-10
    assert ((lower <= spy.points) & (spy.points <= upper)).all()


@each_method
def test_a_start_outside_is_moved_in_and_the_result_says_so(method):
    result = thalweg.minimize("sum((x - 3)**2)", [9, -9, 0], method=method, bounds={"lower": -1, "upper": 2})
    assert list(result.x) == [2, 2, 2]
    assert result.trace.f[0] == 1 + 16 + 9
    assert "outside the bounds in 2 variables" in result.message


@each_method
def test_a_linear_objective_ends_exactly_in_its_corner(method):
    bounds = {"lower": [-0.1, -1e9], "upper": [0.3, 7e8]}
    result = thalweg.minimize("3*x[0] - 1e-3*x[1]", [0, 0], method=method, bounds=bounds)
    assert (result.status, list(result.x)) == ("converged", [-0.1, 7e8])


@each_method
def test_an_open_side_can_be_unbounded(method):
    assert thalweg.minimize("x[0] - x[1]", [1, 1], method=method, bounds={"lower": 0}).status == "unbounded"


@each_method
def test_an_infinite_slope_at_a_bound_does_no_harm(method):
    result = thalweg.minimize("sqrt(x[0]) + (x[1] - 2)**2", [1, 0], method=method, bounds={"lower": 0})
    assert result.status == "converged"
    assert result.x == pytest.approx([0, 2], abs=1e-6)


@each_method
def test_entropy_is_maximised_though_its_bound_has_no_finite_slope(method):
    result = thalweg.minimize(
        "sum(x*log(x) + c*x)", [1, 1], data={"c": [0, 9]}, method=method, bounds={"lower": 0}
    )
    assert result.x == pytest.approx(np.exp([-1, -10]), rel=1e-5)


@each_method
@pytest.mark.parametrize("formula", ["x[0] - 2*sqrt(x[0])", "x[0] - log(x[0])", "x[0]*log(x[0]) - x[0]"])
@pytest.mark.parametrize("start", [0, -4])
def test_a_start_on_the_edge_of_the_domain_is_moved_just_inside(method, formula, start):
    result = thalweg.minimize(formula, [start], method=method, bounds={"lower": 0})
    assert result.x == pytest.approx([1], abs=1e-5)
    assert "just inside" in result.message


def test_all_variables_fixed():
    result = thalweg.minimize("sum(x**2)", [0, 0], bounds={"lower": [1, 2], "upper": [1, 2]})
    assert (result.status, result.f, result.evaluations) == ("converged", 5, 1)


def test_other_methods_name_the_two_that_take_bounds():
    with pytest.raises(thalweg.InputError, match="use auto or lbfgs"):
        thalweg.minimize("sum(x**2)", [1], method="hz", bounds={"lower": 0})
