"""Likelihoods and peaks as users write them. The answers come from SciPy, JAX and mpmath."""

import json
from pathlib import Path

import numpy as np
import pytest

import thalweg
from thalweg.formula import compile_objective

CASES = {case["id"]: case for case in json.loads(Path(__file__).with_name("objectives.json").read_text())}


def packed(values):
    return np.concatenate([np.ravel(value) for value in values.values()])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "f_at_start" in case])
def test_the_value_and_gradient_at_the_start(name):
    case = CASES[name]
    shapes = {key: np.shape(value) for key, value in case["variables"].items()}
    data = {key: np.array(value) for key, value in case["data"].items()}
    x = packed(case["variables"])
    g = np.empty_like(x)
    f = compile_objective(case["objective"], shapes, data).evaluator()(x, g)
    assert f == pytest.approx(case["f_at_start"], rel=1e-12)
    np.testing.assert_allclose(g, packed(case["gradient_at_start"]), rtol=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_the_minimum_at_default_settings(name):
    case = CASES[name]
    result = thalweg.minimize(
        case["objective"], case["variables"], data=case["data"], bounds=case.get("bounds")
    )
    assert result.status == "converged"
    assert result.f == pytest.approx(case["f_min"], rel=1e-8, abs=0)
    np.testing.assert_allclose(result.x, packed(case["argmin"]), rtol=1e-4)
