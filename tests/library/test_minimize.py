import math

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from support.functions import rosenbrock

import thalweg


@pytest.mark.parametrize(
    ("fun", "jac"),
    [(rosenbrock, True), (rosen, rosen_der), (rosen, None), ("100*(x[1] - x[0]^2)^2 + (1 - x[0])^2", None)],
)
def test_each_way_to_give_a_function(fun, jac):
    start = np.array([-1.2, 1])
    result = thalweg.minimize(fun, start, jac=jac)
    assert result.status == "converged"
    assert result.x == pytest.approx([1, 1], abs=1e-5)
    assert list(start) == [-1.2, 1]


def test_named_variables_come_back_by_name():
    result = thalweg.minimize(
        "(a - 3)**2 + sum((w - c)**2)",
        variables={"a": 0, "w": [0, 0]},
        data={"c": [5, -5]},
        bounds={"lower": {"w": -1}},
    )
    assert result.variables["a"] == pytest.approx(3)
    assert result.variables["w"] == pytest.approx([5, -1])


def test_a_function_may_spoil_its_argument_and_reuse_its_gradient():
    gradient = np.empty(2)

    def careless(x):
        f, gradient[:] = rosenbrock(x)
        x[:] = np.nan
        return f, gradient

    clean = thalweg.minimize(rosenbrock, [-1.2, 1], jac=True)
    assert np.array_equal(thalweg.minimize(careless, [-1.2, 1], jac=True).trace.f, clean.trace.f)


def test_an_error_of_the_math_module_in_a_trial_step_is_backed_off_from():
    result = thalweg.minimize(lambda x: (160 * x[0] - math.log(x[0]), [160 - 1 / x[0]]), [0.5], jac=True)
    assert result.x == pytest.approx([1 / 160])


def test_any_other_error_reaches_the_caller():
    def broken(x):
        if x[0] != 1:
            raise ValueError("my own bug")
        return x @ x, 2 * x

    with pytest.raises(ValueError, match="my own bug"):
        thalweg.minimize(broken, [1], jac=True)


def test_a_callback_can_cancel():
    def stop_at_three(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    result = thalweg.minimize(rosenbrock, [-1.2, 1], jac=True, callback=stop_at_three)
    assert (result.status, result.iterations) == ("cancelled", 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "lbgfs"}, "lbfgs"),
        ({"method": {"name": "hz", "eat": 1}}, "eta"),
        ({"method": {"name": "bb-theta", "theta": 2}}, "from 0 to 1"),
        ({"method": {"name": "fr", "line_search": {"c1": 0.5}}}, "must be below c2"),
        ({"method": {"name": "custom", "beta": "g"}}, "one number"),
        ({"method": "custom"}, "either beta or direction"),
        ({"x0": [1, math.nan]}, r"x0\[1\] is not a finite number"),
        ({"x0": []}, "empty"),
        ({"gtol": -1}, "gtol"),
        ({"bounds": [(2, 1), (0, 1)]}, "above its upper bound"),
        ({"bounds": [(0, 1)] * 3}, "3 entries for 2 variables"),
        ({"jac": None}, "pass jac=True"),
        ({"fun": rosen}, r"\(value, gradient\)"),
        ({"fun": lambda x: (1.0, [1, 2, 3])}, "3 entries for 2 variables"),
    ],
)
def test_bad_input_names_its_cause(arguments, words):
    with pytest.raises(thalweg.InputError, match=words):
        thalweg.minimize(**{"fun": rosenbrock, "x0": [1, 2], "jac": True, **arguments})
