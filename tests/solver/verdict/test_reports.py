"""Problems of kinds that users of other solvers have reported, at default settings."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from support.verdicts import codes, evaluator, solve

CASES = json.loads(Path(__file__).with_name("reports.json").read_text())


def is_right(result, expect):
    return (
        result.status in expect["status"]
        and abs(result.f - expect.get("f", result.f)) <= expect.get("f_tol", 0)
        and all(
            result.variables[name] == pytest.approx(value, rel=expect["rel_tol"], abs=0)
            for name, value in expect.get("variables", {}).items()
        )
    )


@pytest.mark.parametrize("form", ["formula", "function", "values"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_a_reported_problem(case, form):
    expect = case["expect"]
    result = solve(form, **case["problem"])
    if expect["reachable"] == "local":
        assert is_right(result, expect), result.message
        assert codes(result) == ([expect["warning"]] if "warning" in expect else [])
    elif not (is_right(result, expect) or result.warnings):
        function = evaluator(**case["problem"])
        nudged = result.x * (1 + 1e-3 * np.cos(np.arange(len(result.x))))
        peer = scipy.optimize.minimize(lambda x: function(x)[0], nudged, method="Nelder-Mead", tol=1e-12)
        assert result.status == "converged"
        assert result.x == pytest.approx(peer.x, rel=1e-5)


def test_a_separated_regression_ends_soon_and_names_its_variables():
    case = next(case for case in CASES if case["id"] == "logistic-perfect-separation")
    result = solve("formula", **case["problem"])
    assert (result.status, result.warnings[0]["variables"]) == ("stalled", ["a", "b"])
    assert result.iterations < 100
