"""The quick Jacobian against the general one, and linearity against second differences."""

import numpy as np
import pytest

from thalweg.formula import compile_vector
from thalweg.formula.entrywise import Entrywise
from thalweg.formula.graph.linearity import linear_entries
from thalweg.formula.graph.primitives import ELEMENTWISE
from thalweg.formula.text.functions import function_names

T = np.linspace(0.1, 0.9, 7)
X = np.array([0.7, 0.4, 0.9])
COMPOSITES = [
    "sigmoid(a*t - b)",
    "logaddexp(a*t, b)",
    "log(1 + exp(a*t))",
    "(a*t)^b",
    "sqrt(a + t)^2",
    "a/t^c",
]
OTHERS = ["where(t > b, a*t, c)", "max(a, b, t)", "clip(a*t, 0.2, b)", "a*(t - mean(t))/t[0]", "t", "0*t + a"]


def compiled(text):
    return compile_vector(text, dict.fromkeys("abc", ()), {"t": T})


def every_function():
    for name in set(function_names()) & set(ELEMENTWISE):
        for arguments in ("a*t", "a*t, b", "a*t, b, c"):
            try:
                compiled(text := f"c*{name}({arguments})")
            except ValueError:
                continue
            yield text


@pytest.mark.parametrize("text", sorted([*every_function(), *COMPOSITES, *OTHERS]))
@pytest.mark.parametrize("careful", [False, True])
def test_the_quick_jacobian_is_the_general_one(text, careful):
    formula = compiled(text)
    values, jacobian = formula.evaluator()(X)
    quick = Entrywise.of(formula.source)
    with np.errstate(all="ignore"):
        halves = [
            np.broadcast_arrays(T[rows], *quick(X, rows, careful))[1:] for rows in (slice(3), slice(3, 7))
        ]
    np.testing.assert_allclose(np.hstack(halves).T, np.c_[jacobian, values], rtol=1e-12)


@pytest.mark.parametrize("text", ["cumsum(a*t)", "a*t/sum(b*t)", "roll(a*t, 1)"])
def test_rows_that_depend_on_each_other_have_no_quick_jacobian(text):
    assert Entrywise.of(compiled(text).source) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a*exp(-b*t) + c", "ac"),
        ("c + (a - c)/(1 + t^b)", "ac"),
        ("a*b*t + c", "ac"),
        ("a*(b*t + c)", "bc"),
        ("(a + b*t)/(1 + c*t)", "ab"),
        ("where(t > a, b, c)", "bc"),
        ("a*a*t + abs(b) + t/c", ""),
        ("cumsum(a*t) + sum(b*t) - c", "abc"),
    ],
)
def test_linear_entries(text, expected):
    source = compiled(text).source
    assert "".join("abc"[entry] for entry in linear_entries(source.result, source.x, range(3))) == expected
