"""Generators and list comprehensions, against Python's own."""

import re

import numpy as np
import pytest
from support.arrays import DATA, SIZE, check_against_numpy

from thalweg import InputError, fit
from thalweg.formula import compile_objective, compile_vector, free_names

P = "P = x.reshape(4, 3)\n"
FORMULAS = [
    "sum((x[i + 1] - x[i]**2)**2 for i in range(n - 1))",
    "[x[i - 1]*x[(i + 1) % n]*c[n - 1 - i] + i for i in range(n)]",
    "[x[2*i]*x[2*i + 1] for i in range(5, 0, -2)]",
    "[sum(2 for i in range(3)), sum(x[i] for i in range(0)), sum(x[0] for i in range(4))]",
    "[prod(1 + x[i] for i in range(4)), max(v*v for v in x), min(x[i] for i in (1, "
    "5)), mean(v**3 for v in x)]",
    "sum(A[i, j]*x[i]*x[j] for i in range(n) for j in range(n))",
    "sum(x[i + 1]*sin(x[j]) for i in range(n) for j in range(i + 1, n))",
    "[x[i]*x[j]*x[k] for i in range(5) for j in range(i) for k in range(j, i + 1, 2)]",
    "[sum(x[j] for j in range(i))**2 for i in range(n)]",
    "[sum(x[j]*x[k] for j in range(i) for k in range(i, j, -1) if k != 2) for i in range(6)]",
    "[prod(x[j] for j in range(i)) + max(x[j] for j in range(i + 1)) - mean(x[j] for "
    "j in range(i, n)) for i in range(n)]",
    "[sum(cos(x[j]) for j in range(n))*x[i] + sum(A[i, j]*x[j] for j in range(n) if "
    "j != i) for i in range(n)]",
    "[[A[i][j]*x[i + j] for j in range(3)] for i in range(4)]",
    "[x[i + 1]*x[i] for i in range(n) if i < n - 1 if keep[i] and i != 3]",
    "[sum(v**3 for v in x if v > 0), mean(v for v in x if v < 0), prod([x[i] for i "
    "in range(n) if x[i] > 0.5])]",
    "[sum(x[i]*x[j] for j in range(i) if x[j] > 0 for k in range(2)) for i in range(n)]",
    "[(a - b*v)**2 for a, b, v in zip(c, x, x[1:])]",
    "[i*a*b for i, (a, b) in enumerate(zip(x, c), 1)]",
    "[x[i]*x[j] for i, j in edges]",
    "i = 2\nsum(x[i]*sum(x[i] for i in range(i)) for i in range(4))*x[i]",
    "[where(x[i] > 0, exp(x[i]), clip(x[i], -0.5, None)) + max(x[i], c[i]) for i in range(n)]",
    P + "[1/norm(P[i] - P[j]) + sum((P[i] - P[j])**2) for i in range(4) for j in range(i + 1, 4)]",
    P + "sum(P[i]*x[i] for i in range(4)) + sum([P[i]**2 for i in range(4)])",
    P + "sum(outer(p, p) for p in P)",
    P + "[P[:, j] @ c[:4] + dot(P[:, j], P[:, 0]) + P[1:, j].max() for j in range(3)]",
    P + "[A[:3, :3] @ p + p @ A[:3, :3] + solve(A[:3, :3] + 3*eye(3), p) + p[::-1]*p[0]*len(p) for p in P]",
    P + "[(P[i + 1, j] - P[i, j - 1])**2 + (P[i]**2)[j] for i in range(3) for j in range(3)]",
    P + "[sum(v*i for v in P[i]) + logsumexp(P[i]) + sum(diff(P[i])*cumsum(P[i])[1:]) for i in range(4)]",
    "T = x.reshape(3, 2, 2)\n[T[i] @ T[i - 1] + T[i] @ x[:2] + x[:2] @ T[i] + T[:2, "
    ":, i % 2] for i in range(3)]",
    "[norm(x[3*i:3*i + 3] - x[3*j:3*j + 3]) for i in range(4) for j in range(i)]",
    "[sum(x[:i])**2 + A[i, :i] @ x[:i] + prod(x[i:]) + sum(x[:i]*x[1:i + 1]*c[i]) for i in range(n)]",
    "[sum(x[i - 2:i + 2]) + sum(x[i::-2]**2) + len(x[-i:]) + sum(A[:i, :3] @ x[:3]) for i in range(n)]",
    "[sum((c[group == g] - x[g])**2) + mean(x[group == g]) + logsumexp(x[group == g]) for g in range(4)]",
    "[sum(x[edges[i]]*[x[i], 2]) + interp(x[i], grid, c[:6]) + sum(x[arange(i)]) for i in range(5)]",
    "sum(x[k]*log(1 + exp(c*x[k + 1]))**3 + c**k + x[:1] for k in range(3)) + sum(x for k in range(2))",
    "prod(A[k]*x[k] + abs(x)**1.5 for k in range(4) if x[k] > 0) + mean(v*c for v in x if v < 0)",
    "concatenate([x[:2]*k for k in range(3)])",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_derivatives_are_pythons(text):
    check_against_numpy(text)
    check_against_numpy(text, division="rows")


def test_fused_loops_run_nested_generators():
    check_against_numpy(
        "[sum(v*x[j] for j in range(i)) + sum(v*w for w in x) for i, v in enumerate(x)]", "fused"
    )


def test_a_long_loop_is_the_sliced_form():
    n, results = 10**6, []
    x = np.linspace(-1, 1, n)
    for text in (
        "sum(100*(x[i + 1] - x[i]**2)**2 + (1 - x[i])**2 for i in range(n - 1))",
        "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)",
    ):
        formula, g = compile_objective(text, {"x": (n,)}, {}), np.empty(n)
        results.append((formula.evaluator("numpy")(x, g), g.tobytes(), formula.work, formula.backend))
    assert results[0] == results[1]


def test_an_inner_sum_that_ignores_the_outer_loop_is_done_once():
    text = "sum((sum(cos(x[j]) for j in range(n)) - x[i])**2 for i in range(n))"
    assert compile_objective(text, {"x": (10**5,)}, {}).work < 1e8


def test_pairs_of_thousands_of_points_need_no_check_of_each_index():
    text = "sum((x[i] - x[j])**2 for i in range(n) for j in range(i + 1, n))"
    assert compile_objective(text, {"x": (10**4,)}, {}).peak_bytes > 8 * 5e7


def test_a_model_that_sums_terms_predicts_other_rows():
    t, model = np.arange(9.0), "y ~ sum(b[k]*t**k for k in range(3))"
    result = fit(model, {"t": t, "y": 1 + 2 * t - t**2}, variables={"b": [0, 0, 0]})
    np.testing.assert_allclose(result.predict({"t": [0.5, 10]}).value, [1.75, -79])


def test_a_loops_variable_is_not_a_free_name():
    assert free_names("sum(a[i]*t**j for i in range(m) for j in range(i) if j < k)") == ["m", "k", "a", "t"]
    assert free_names("sum(v for v in v) + sum(i for i in range(3))*i") == ["v", "i"]


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("sum(x[‸i + 1] for i in range(n))", "index 12 is out of range for length 12"),
        ("sum(x[‸j] for i in range(n) for j in range(i, i + 2))", "index 12 is out of range"),
        ("sum(A[‸i, j + 1] for i in range(n) for j in range(i + 1))", "index 12 is out of range"),
        ("sum(x[‸i/2] for i in range(n))", "whole numbers"),
        ("sum(x[i] for i in ‸range(n/5))", "whole number"),
        ("sum(x[i] for i in ‸range(x[0]))", "cannot depend on the variables"),
        ("sum(x[j] for i in range(n) for j in ‸range(i/2))", "whole numbers"),
        ("sum(x[i] ‸for i in n)", "range(...)"),
        ("sum(x[i] for i in range(n)) + ‸i", "unknown name 'i'"),
        ("sum(x[i] for i ‸= 1:n)", "for i in range(n)"),
        ("x[i] ‸for i in range(n)", "stands in brackets"),
        ("‸sum(x[i] for i in range(n), 0)", "brackets of its own"),
        ("‸[v for v in x if v > 0]", "cannot depend on the variables"),
        ("‸[x[:i] for i in range(n)]", "changes from round to round"),
        ("[sum(x[:i] ‸+ x[i:]) for i in range(n)]", "shapes differ"),
        ("[‸max(x[:i]) for i in range(n)]", "is empty"),
        ("[‸det(A*v) for v in x]", "apply it before the loop"),
        ("[a ‸for a, b in x]", "the loop names 2"),
        ("[A[i] ‸+ grid for i in range(n)]", "a vector of length 12 and a vector of length 6"),
        ("‸sum(zip(x, c))", "can only be looped over"),
        ("sum(1 for i in range(10**5) for j in range(10**5) ‸if i < j)", "too much work"),
    ],
)
def test_a_mistake_gets_its_place_and_a_remedy(marked, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        compile_vector(marked.replace("‸", ""), {"x": (SIZE,)}, DATA)
    assert caught.value.column == marked.index("‸") + 1
