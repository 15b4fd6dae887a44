"""The methods of Al-Bayati and Taqi on f = F(q), where they must end in n moves."""

import numpy as np
import pytest
from support.functions import Spy, iterates

from thalweg.solver.rules import models

Q = 2.0 ** np.arange(6) / 32
START = np.full(6, 2.0)

# method, model, F, and the true rho = F'(q0) / F'(q1) of the first move
INSTANCES = [
    ("ecg-fried", models.fried, lambda q: q**3, 7.2964444693),
    ("ecg-fried", models.fried, np.sqrt, 0.6084461951),
    ("ecg-boland-kowalik", models.boland_kowalik, lambda q: q + q**2, 2.3358002865),
    ("ecg-tassopoulos-storey", models.rational, lambda q: -(q + 1) / q, 0.1370530543),
    ("ecg-al-bayati-1993", models.rational, lambda q: q / (1 + 0.5 * q), 0.3044487909),
    ("ecg-al-assady", models.al_assady, np.log, 0.3702067723),
    ("ecg-al-bayati-1995", models.al_bayati_1995, lambda q: np.log(2 * q - 1), 0.2992441551),
    ("ecg-al-bayati-1995", models.al_bayati_1995, lambda q: np.log10(2 * q - 1), 0.2992441551),
    ("ecg-al-assady-huda", models.al_assady_huda, lambda q: np.log(q / (1 - 0.1 * q)), 0.5976036085),
    ("ecg-sine", models.sine, lambda q: np.sin(0.5 - 1 / q), 0.1311792369),
    ("ecg-sine", models.sine, lambda q: np.cosh(2 - 1 / q), 0.1990035342),
]
each_instance = pytest.mark.parametrize(("name", "model", "outer", "rho"), INSTANCES)


def composed(outer):
    def function(x):
        value = outer(0.5 * x @ (Q * x) + 1 + 1e-30j)
        return value.real, value.imag * 1e30 * Q * x

    return function


def error_after_n_moves(name, outer, **options):
    method = {"name": name, "line_search": {"name": "cubic", "sigma": 1e-10}, "restart": "every-n", **options}
    _, x = iterates(composed(outer), START, method, max_iterations=6, gtol=0)
    return np.linalg.norm(x[-1]) / np.linalg.norm(START)


@each_instance
def test_the_model_recovers_the_true_rho(name, model, outer, rho):
    f0, g0 = composed(outer)(START)
    step = g0 @ (Q * START) / (g0 @ (Q * g0))
    f1, _ = composed(outer)(START - step * g0)
    assert model(f0, f1, -step * g0 @ g0) == pytest.approx(rho, abs=1e-10)


@each_instance
def test_the_method_and_sloboda_terminate_where_hs_does_not(name, model, outer, rho):
    assert error_after_n_moves(name, outer) < 1e-5
    assert error_after_n_moves("sloboda", outer) < 1e-5
    assert error_after_n_moves("sloboda", outer, drift_restart=False) < 1e-5
    assert error_after_n_moves("hs", outer) > 1e-2


def test_the_new_algorithm_terminates_on_its_own_model_alone():
    assert error_after_n_moves("al-bayati-taqi", INSTANCES[-1][2]) < 1e-5
    assert error_after_n_moves("al-bayati-taqi", INSTANCES[-2][2]) < 1e-5
    assert error_after_n_moves("al-bayati-taqi", lambda q: q**3) > 1e-2


@pytest.mark.parametrize("name", ["sloboda", "al-bayati-taqi"])
def test_the_midpoint_gradient_is_taken_and_counted(name):
    spy = Spy(composed(np.log))
    result, x = iterates(spy, START, name, max_iterations=2)
    assert spy.points[result.trace.evaluations[1]] == pytest.approx((x[0] + x[1]) / 2)
    assert result.evaluations == len(spy.points)


@pytest.mark.parametrize(
    ("model", "f0", "f1", "c"),
    [
        (models.sine, 2.0, 0.5, -3.0),
        (models.sine, 1.0, 0.5, -1.0),
        (models.fried, 1.0, -1.0, -3.0),
        (models.boland_kowalik, 2.0, 1.0, -4.0),
        (models.al_assady, 1e4, 1.0, -1e4),
        (models.al_assady_huda, 1e4, 1.0, -1e4),
        (models.rational, 1.0, 1.0 - 1e-12, -1e-11),
    ],
)
def test_rho_is_one_where_the_model_has_no_answer(model, f0, f1, c):
    assert models.safe_rho(model, f0, f1, c) == 1
