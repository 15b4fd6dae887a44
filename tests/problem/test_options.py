"""What any objective may ask for: a maximum, a report, and leaving out rows."""

import numpy as np
import pytest

from thalweg import InputError
from thalweg.problem import define_problem, run
from thalweg.solver import Stop, resolve_method

HILL = "7 - 100*(x[1] - x[0]^2)^2 - (1 - x[0])^2"


def solve(objective, method="auto", **options):
    return run(define_problem(objective, **options), resolve_method(method), Stop())


@pytest.mark.parametrize("method", ["auto", "hz"])
def test_a_maximum_keeps_the_users_sign(method):
    result = solve(HILL, method, x0=[-1.2, 1], maximize=True)
    assert (result.status, result.f) == ("converged", pytest.approx(7))
    assert result.x == pytest.approx([1, 1], abs=1e-5)
    assert result.trace.f[[0, -1]] == pytest.approx([7 - 24.2, 7])
    assert "minimum" not in result.message


def test_maximising_leaves_a_minimum_and_sees_no_ceiling():
    assert solve("x[0]^2 - x[0]^4", x0=[0], maximize=True).f == pytest.approx(0.25)
    endless = solve("x[0]", x0=[0], maximize=True)
    assert (endless.status, endless.gradient.tolist()) == ("unbounded", [1])
    assert "rose" in endless.message


@pytest.mark.parametrize("last", ["sum(r^2)", "total = sum(r^2)"])
def test_a_report_may_use_the_objectives_assignments(last):
    report = {"r": "r", "minus": "-m", "grid": "outer(r[:2], [1, 2])", "undefined": "log(-m)"}
    result = solve(f"r = y - m\n{last}", variables={"m": 0}, data={"y": [1, 2, 6]}, report=report)
    values = {name: quantity["value"] for name, quantity in result.report.items()}
    assert values.pop("undefined") is None
    assert np.array(values.pop("grid")) == pytest.approx(np.array([[-2, -4], [-1, -2]]))
    assert values == {"r": pytest.approx([-2, -1, 3]), "minus": pytest.approx(-3)}
    assert result.report["r"]["standard_error"] is None


def test_a_report_sees_the_last_assignment():
    result = solve("f = (a - 3)^2\nf = f + 1 + (a == 9)", variables={"a": 0}, report={"q": "f"})
    assert result.report["q"]["value"] == pytest.approx(1)


def test_a_reports_error_has_its_own_line():
    with pytest.raises(InputError) as caught:
        solve("r = x - 1\nsum(r^2)", x0=[0], report={"bad": "2 + rr"})
    assert (caught.value.field, caught.value.line, caught.value.column) == ("report.bad", 1, 5)


def test_a_report_must_stay_small():
    with pytest.raises(InputError, match="20,000 numbers"):
        define_problem("sum(x^2)", x0=[1], n=20_000, report={"all": "x"})


def test_an_objective_drops_rows_only_when_told_to():
    options = {"variables": {"m": 0}, "data": {"y": [1, None, 5, 100], "w": [1, 1, 3, np.nan], "k": [1, 2]}}
    with pytest.raises(InputError, match='"missing": "drop"'):
        solve("sum(w*(y - m)^2) + sum(k)", **options)
    result = solve("sum(w*(y - m)^2) + sum(k)", missing="drop", **options)
    assert result.variables["m"] == pytest.approx(4)
    assert result.warnings[0]["message"] == "2 of the 4 rows were left out because y or w is missing"


def test_a_masked_entry_is_a_missing_one():
    options = {"variables": {"m": 0}, "data": {"y": np.ma.masked_less([1, 2, 3, -999], 0)}}
    assert solve("sum((y - m)^2)", missing="drop", **options).variables["m"] == pytest.approx(2)


def test_a_matrix_variable_keeps_its_shape_in_results_bounds_and_warnings():
    bounds = {"upper": {"U": [[None, None], [2.5, None]]}}
    result = solve(
        "sum((U - M)^2)", variables={"U": np.zeros((2, 2))}, data={"M": [[1, 2], [3, 4]]}, bounds=bounds
    )
    assert result.variables["U"] == pytest.approx(np.array([[1, 2], [2.5, 4]]))
    assert result.warnings[0]["variables"] == ["U[1, 0]"]
