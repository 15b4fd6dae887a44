import numpy as np
import pytest
from support.fits import errors, noise, warned

from thalweg.fitting import define_likelihood
from thalweg.problem import define_problem, run
from thalweg.solver import Stop, resolve_method

NORMAL = "sum(log(s) + (y - mu)^2/(2*s^2))"
SAMPLE = 3 + noise(2.0)


def estimate(objective, variables, stop=None, y=SAMPLE, **options):
    problem = define_problem(objective, variables=variables, data={"y": y}, **options)
    return run(define_likelihood(problem), resolve_method("auto"), stop or Stop())


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize(("objective", "maximize"), [(NORMAL, False), (f"-{NORMAL}", True)])
def test_a_normal_sample_has_fishers_errors(objective, maximize, unit):
    start = {"mu": 0, "s": unit}
    result = estimate(objective, start, y=SAMPLE * unit, maximize=maximize, report={"variance": "s^2"})
    s = SAMPLE.std() * unit
    assert errors(result) == pytest.approx({"mu": s / 40**0.5, "s": s / 80**0.5}, rel=1e-6, abs=0)
    assert np.ptp(result.fit["parameters"]["mu"]["interval"]) / s == pytest.approx(2 * 1.959964 / 40**0.5)
    assert result.report["variance"]["standard_error"] / s**2 == pytest.approx((2 / 40) ** 0.5)
    assert result.fit["aic"] == pytest.approx(80 * (np.log(s) + 0.5) + 4)


def test_a_redundant_pair_gets_no_errors():
    result = estimate(NORMAL.replace("mu", "a*b"), {"a": 1, "b": 2, "s": 1}, report={"mean": "a*b"})
    assert warned(result) == {"undetermined": {"a", "b"}}
    assert errors(result) == pytest.approx({"s": SAMPLE.std() / 80**0.5}, rel=1e-5)
    assert result.report["mean"]["standard_error"] == pytest.approx(SAMPLE.std() / 40**0.5, rel=1e-4)


def test_a_parameter_on_its_bound_is_held_there():
    result = estimate(NORMAL, {"mu": 0, "s": 6}, bounds={"lower": {"s": 5}})
    assert errors(result) == pytest.approx({"mu": 5 / 40**0.5})


@pytest.mark.parametrize("stop", [Stop(max_iterations=1), Stop(gtol=1e3)])
def test_a_run_that_stops_short_gives_no_errors(stop):
    assert errors(estimate(NORMAL, {"mu": 0, "s": 3}, stop)) == {}
