"""The Jacobian of vector formulas against dual numbers and values worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import (
    DATA,
    DIVISIONS,
    POINT,
    STRUCTURES,
    divided,
    jacobian_by_dual_numbers,
    vector_formulas,
)

from thalweg.formula import compile_vector


def assert_agrees(text, division):
    with divided(division):
        found = compile_vector(text, {"x": POINT.shape}, DATA).evaluator()(POINT)
    for array, expected in zip(found, jacobian_by_dual_numbers(text, POINT, **DATA), strict=True):
        np.testing.assert_allclose(array, expected, rtol=1e-8, atol=1e-9 * (1 + np.abs(expected).max()))


@settings(max_examples=60)
@given(vector_formulas(), st.sampled_from(list(DIVISIONS)))
def test_random_formulas(text, division):
    assert_agrees(text, division)


@pytest.mark.parametrize("division", DIVISIONS)
@pytest.mark.parametrize("text", [*STRUCTURES, "x", "c", "outer(x, sin(x[:3]))", "x[0] + 0*c"])
def test_structures(text, division):
    assert_agrees(text, division)


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("(t/x[0])**x[1]", [1, 0.5], [[0, 0], [-0.5, 0]]),
        ("1/(1 + (x[0]/t)**x[1])", [1, 2], [[0, 0], [-0.5, 0]]),
        ("where(x > 0, log(x)**2, x)", [0, 1], [[1, 0], [0, 0]]),
        ("sqrt(x)", [0, 4], [[math.inf, 0], [0, 0.25]]),
        ("sqrt(x)**2 + x*sqrt(x)", [0, 4], [[1, 0], [0, 4]]),
        ("cos(sqrt(x))*[1, 0] + x[1]", [0, 0], [[math.nan, 1], [0, 1]]),
        ("1/(1 + 1/x)", [0, 1], [[math.nan, 0], [0, 0.25]]),
        ("cos(norm(x)) + t", [0, 0], [[0, 0], [0, 0]]),
    ],
)
def test_delicate_points(text, x, expected):
    _, jacobian = compile_vector(text, {"x": (2,)}, {"t": np.array([0.0, 1.0])}).evaluator()(x)
    np.testing.assert_allclose(jacobian, expected, rtol=1e-14)


def test_a_tall_model_comes_in_blocks_of_bounded_memory(peak_bytes):
    t = np.linspace(0, 1, 1_000_000)
    formula = compile_vector("a*exp(-k*t) + c", {"a": (), "k": (), "c": (), "unused": ()}, {"t": t})
    assert (formula.length, formula.size, formula.names) == (t.size, 4, {"a", "k", "c", "t"})

    def check():
        end = 0
        for rows, values, jacobian in formula.blocks()([2, 3, 5, 7]):
            decay = np.exp(-3 * t[rows])
            assert rows.start == end
            assert abs(values - 2 * decay - 5).max() < 1e-14
            for column, expected in zip(jacobian.T, [decay, -2 * t[rows] * decay, 1, 0], strict=True):
                assert abs(column - expected).max() < 1e-14
            end = rows.stop
        return end

    end, peak = peak_bytes(check)
    assert end == t.size
    assert peak < t.nbytes
