"""Habits from other languages are refused where they are plainly meant otherwise, and only there."""

import re

import numpy as np
import pytest
from support.formulas import value_and_gradient

from thalweg import InputError, minimize
from thalweg.formula import compile_objective

X = np.array([1.0, 2, 4, 8])
DATA = {"A": np.arange(16.0).reshape(4, 4), "B": np.eye(4), "b": np.array([3.0, 1, 4, 1])}


@pytest.mark.parametrize(
    ("marked", "remedy"),
    [
        ("sum((A‸*x - b)^2)", "A @ x"),
        ("r = b - 2*A.T‸*x; norm(r) + sum(x^2)", "A @ x"),
        ("r = exp(A‸*x) - b; mean(where(abs(r) < 1, r^2, abs(r)))", "A @ x"),
        ("sum(([[1, 2], [3, 4]]‸*x[:2] - [5, 6])^2)", "A @ x"),
        ("sum((x[‸2:n] - x[1:(n-1)])^2)", "x[1:] and x[:-1]"),
        ("sum(100*(x[‸2:4] - x[1:3]^2)^2 + (1 - x[1:3])^2)", "x[1:] and x[:-1]"),
        ("m = len(b); sum((b[‸2:m] - x[0]*b[1:(m-1)])^2)", "x[1:] and x[:-1]"),
        ("sum((x[-1] - x[‸-n])^2)", "x[:-1] for all but the last"),
        ("d = x[-1] - x[‸-len(x)]; mean(d^2)", "x[:-1] for all but the last"),
        ("sum(x - [1 ‸-2])", "[1, -2]"),
        ("sum([x[0] ‸+x[1]])", "[1, -2]"),
        ("x[0]*5‸% + 1", "5/100"),
        ("x[0]*5‸%-1", "5/100"),
        ("x[0]‸% - 1", "5/100"),
        ("x[0]*(1 + 5‸%)", "5/100"),
        ("rate = 5‸%\nrate*x[0]", "5/100"),
        ("x[0]³‸^2", "(x³)^2"),
        ("x²‸.sum()", "(x³)^2"),
        ("r ‸<- x-1; sum(r^2)", "write =,"),
        ("r‸<-x-1\nsum(r^2)", "write =,"),
        ("r = x - 1; f ‸<- sum(r^2)", "write =,"),
        ("sum(‸pmax(x, 0))", "maximum(a, b)"),
        ("sum(‸pmin(x, 0))", "minimum(a, b)"),
        ("b ‸~ x[0]*b", "sum((y - a*t)^2)"),
        ("lm(b ‸~ x)", "sum((y - a*t)^2)"),
        ("sum(x[b ‸~= 1])", "write !="),
        ("sum(x[b ‸<> 1])", "write !="),
        ("sum(x[b ‸=> 1])", "<= or >="),
        ("sum(x[‸!(b > 1)])", "y[~keep]"),
        ("sum(x[‸-(b > 1)])", "y[~keep]"),
        ("drop = -(b > 9); sum(x[‸drop])", "y[~keep]"),
        ("sum(A[‸:, -(b > 1)] @ x)", "y[~keep]"),
        ("sum(x[1:][‸-(b > 1)])", "y[~keep]"),
    ],
)
def test_a_habit_is_refused_at_its_place(marked, remedy):
    with pytest.raises(InputError, match=re.escape(remedy)) as caught:
        compile_objective(marked.replace("‸", ""), {"x": (4,)}, DATA)
    assert (caught.value.line, caught.value.column) == (1, marked.index("‸") + 1)


@pytest.mark.parametrize(
    "text",
    [
        *("sum((A*x[None, :] - b)**2)", "sum((sum(A*x, axis=1) - b)**2)", "sum(A*x)", "sum((A*x - B)**2)"),
        *(
            "sum((A*x + b - B)**2)",
            "sum((A*x + b) @ b)",
            "sum(max(A*x - b, axis=0))",
            "sum(A*x - b[:, None])",
        ),
        *("sum((b[:, None] - b)*x + b)", "sum((A[:3]*x - b)**2)", "sum(A*x - 1)"),
        *("sum(x[2:] - x[1:-1])", "x[0] + sum(x[2:n] - x[1:n-1])", "sum(x[1:n] - x[0:n-1])", "sum(x[1:n])"),
        *("sum(x[2:n] - x[1:n-1]) + sum(x**2)", "sum(x[2:n] - 2*x[1:n-1] + x[:n-2])"),
        *("sum(x[1:2]) + sum(x[2:n])", "sum(x[2:n:1] - x[1:n-1:1])"),
        *("(x[-1] - x[-n])**2", "sum((x - x[-n])**2)", "sum(x) + x[-n]", "sum((x[-1] - x[0])**2)"),
        *("sum(x - [1 - 2])", "sum(x - [1-2])", "sum([x[0] -1, x[1] -2])", "sum([(x[0] -1)])", "x[n -1]"),
        *("x[0]<-1", "sum(x*(b-3<-1))"),
        *("sum([2* -x[0]])", "x[3]*5 % +3", "x[3]%-3", "x[3]*5 % -3", "x[3]*5%3", "x[3]*5% 3", "x[3]*5%(-3)"),
    ],
)
def test_what_makes_sense_in_numpy_keeps_its_meaning(text):
    expected = eval(text, {"sum": np.sum, "max": np.max, "x": X, "n": 4, **DATA})
    assert value_and_gradient(text, X, **DATA)[0] == expected


@pytest.mark.parametrize("text", ["a<-1", "a < -1", "c = a <- 1; c", "where(a <- 1, 1, 0)"])
def test_an_arrow_that_may_compare_does(text):
    assert [value_and_gradient(f"a = x[0]; {text}", np.array([a]))[0] for a in (-2.0, 0.0)] == [1, 0]


@pytest.mark.parametrize("keep", [[True, False, True, True], [1, 0, 1, 1]])
def test_a_negated_mask_is_refused_and_both_remedies_work(keep):
    with pytest.raises(InputError, match=re.escape("y[~keep]")):
        value_and_gradient("sum(x[-keep])", X, keep=keep)
    assert value_and_gradient("sum(x[~keep])", X, keep=keep)[0] == 2
    assert value_and_gradient("sum(x[-keep*1])", X, keep=keep)[0] == 8 + 1 + 8 + 8
    assert value_and_gradient("sum(-keep*x)", X, keep=keep)[0] == -13


def test_other_negative_indices_still_count_from_the_end():
    assert value_and_gradient("sum(x[-back])", X, back=[1, 2, 1, 1])[0] == 8 + 4 + 8 + 8
    assert value_and_gradient("sum(x[:2][-(b > 1)])", X, **DATA)[0] == 2 + 1 + 2 + 1


def test_brackets_say_which_power_is_meant():
    assert value_and_gradient("(x[1]³)^2 + x[1]^2³", X)[0] == 64 + 256


@pytest.mark.parametrize(("field", "text"), [("beta", "a = 2\n  a*g"), ("direction", "a = 2\n  a*f")])
def test_a_custom_formula_of_the_wrong_shape_gets_its_place(field, text):
    with pytest.raises(InputError, match=f"{field} must be") as caught:
        minimize("sum(x^2)", [1, 2], method={"name": "custom", field: text})
    assert (caught.value.line, caught.value.column) == (2, 3)
    assert caught.value.field.endswith(field)
