"""Linear algebra, tables and the arranging of arrays, against NumPy."""

import itertools
import math
import re

import numpy as np
import pytest
from support.arrays import DATA, SIZE, check_against_numpy
from support.formulas import DIVISIONS, value_and_gradient

from thalweg import InputError
from thalweg.formula import compile_expression, compile_objective, compile_vector, rows

M = "M = x[:9].reshape(3, 3) + 2*eye(3)\n"
P = "P = x.reshape(3, 4)\n"
S = P + "S = P.T @ P + eye(4)\n"
FORMULAS = [
    M + "solve(M, x[9:])",
    M + "np.linalg.solve(M, x.reshape(3, 4)**2)",
    M + "solve(M, c[:3]) + solve(A[:3, :3], x[:3]**2) + solve(M.T, x[9:])",
    M + "inv(M)",
    M + "slogdet(M)[1] + slogdet(M[::-1])[0] + slogdet(A)[1] + slogdet(M.T @ M).logabsdet",
    M + "sign, logdet = np.linalg.slogdet(M[[1, 0, 2]])\nsign*logdet",
    M + "[det(M)/9, det(M[:2, :2]), det(M[:1, :1]), log(abs(det(-M)))]",
    S + "[det(S)/50, log(det(S)), det(S[::-1] - 2)/50]",
    S + "cholesky(S + triu(P[0], 1))",
    S + "L = cholesky(S)\nsolve(L.T, solve(L, x[:4])) + log(diag(L))",
    P + "concatenate([diag(P), diag(P, 2), diagonal(P, -1), diag(P, 7), [trace(P), trace(P.T, 1)]])",
    "diag(x[:4]**2) + diag(x[:3], 1) + diag(x[5:7], -2) + eye(4, k=1)*x[0] + eye(4, 4, -1)",
    P + "triu(P)**2 + tril(P, -1) + triu(P, 2) + tril(P**3, k=1)",
    "Q = x.reshape(4, 3)\ni, j = triu_indices(len(Q), 1)\nnorm(Q[i] - Q[j], axis=1)",
    S + "S[triu_indices(4)]*S[tril_indices(4)]/9",
    P + "pad(P**2, 1) + pad(P, (2, 0), constant_values=x[0]) + pad(P, ((0, 2), (1, "
    "1)), constant_values=(1, 2))",
    *(P + f"pad(P**2, [(1, 2), (3, 0)], mode='{mode}')" for mode in ("edge", "wrap", "reflect", "symmetric")),
    P + "roll(P, 1, axis=0)*roll(P, -1, 1) + roll(P, (1, 2), axis=(0, 1)) + roll(P, 5) + roll(P, 4, axis=-1)",
    P + "exp(P - logsumexp(P, axis=1, keepdims=True)) + P.mean(0, keepdims=True) + P.max(keepdims=True)",
    P + "var(P, axis=0) + std(P, 0, ddof=1) + P.var() + norm(P, 'fro')",
    P + "hstack([vstack([P, x[:4]]), column_stack([x[:4], P.T**2])])",
    P + "stack([P, P**2], axis=1).ravel()*stack([x, c], axis=-1).ravel() + stack([P, -P]).ravel()",
    "X, Y = meshgrid(x[:3], x[3:5])\nU, V = meshgrid(x[:2], c[:3], indexing='ij')\nX*Y + U*V + ones_like(X)",
    "interp(x, grid, c[:6])",
    "interp(c, grid, x[:6]**2) + interp(x[0], grid, x[6:]) + interp(x, [0.0], x[:1])",
    "interp(x.reshape(3, 4)*c[0], grid, x[:6], left=x[7], right=2)",
    "interp(x, cumsum(x[:5]**2) - 1, x[5:10])",
    "bincount(group, weights=exp(x))/bincount(group)",
    "x[-1][None]**2",
    "bincount(group, x*c, minlength=6)[group + 1]*x",
]


@pytest.mark.parametrize("division", DIVISIONS)
@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_derivatives_are_numpys(text, division):
    check_against_numpy(text, division=division)


def test_fused_loops_work_beside_these_functions():
    text = "solve(A + diag(x + 5), interp(x, grid, x[:6]))*bincount(group, x)[group] + pad(x[2:], 1, 'edge')"
    check_against_numpy(text, "fused")


def test_the_indices_of_every_triangle_are_numpys():
    for name, n, k, m in itertools.product(("triu", "tril"), (0, 1, 4), range(-5, 6), (1, 3, 6)):
        found = compile_expression(f"i, j = {name}_indices({n}, {k}, {m}); [i, j]", {}, {})({})
        np.testing.assert_array_equal(found, getattr(np, f"{name}_indices")(n, k, m))


@pytest.mark.parametrize("entry", [1, math.nan, math.inf])
@pytest.mark.parametrize(
    "text", ["sum(solve(M, [0, 0, 0, 0]))", "slogdet(M)[1]", "sum(inv(M))", "sum(cholesky(M))", "det(M)"]
)
def test_a_singular_or_wild_matrix_gives_a_value_that_is_not_finite(text, entry):
    text, x = f"M = x.reshape(4, 4)\n{text}", np.array([entry, *[1.0] * 15])
    assert not math.isfinite(value_and_gradient(text, x)[0])
    assert not np.isfinite(compile_vector(text, {"x": (16,)}, {}).evaluator()(x)[0]).any()
    assert compile_objective(text, {"x": (16,)}, {}).curvature()(x, np.eye(16)).shape == (16, 16)


def test_a_singular_matrix_in_a_branch_not_taken_has_no_effect():
    text = "M = x.reshape(2, 2)\nsum(x**2) + where(x[0] > 5, slogdet(M)[1] + sum(solve(M, x[:2])), 0)"
    f, g = value_and_gradient(text, [1, 1, 1, 1])
    assert [f, *g] == [4, 2, 2, 2, 2]
    hessian = compile_objective(text, {"x": (4,)}, {}).curvature()(np.ones(4), np.eye(4))
    np.testing.assert_array_equal(hessian, 2 * np.eye(4))


def test_a_small_determinant_has_its_slope_at_a_singular_matrix():
    f, g = value_and_gradient("det(x.reshape(2, 2))", [1, 2, 2, 4])
    assert [f, *g] == [0, 4, -2, -2, 1]


def test_the_logarithm_of_a_determinant_does_not_underflow():
    f, g = value_and_gradient("log(det(x[0]*eye(200)))", [1e-3])
    np.testing.assert_allclose([f, *g], [200 * math.log(1e-3), 2e5])
    assert math.isnan(value_and_gradient("log(det(x[0]*eye(5)))", [-1])[0])


def test_interp_at_the_knots_and_beyond_them():
    f, g = value_and_gradient("sum(interp(x, [0, 1, 3], [0, 2, 3]))", [-math.inf, 0, 1, 3, math.inf])
    assert [f, *g] == [8, 0, 2, 0.5, 0.5, 0]
    assert math.isnan(value_and_gradient("sum(interp(x, [0, 1, 3], [0, 2, 3]))", [math.nan])[0])
    assert math.isnan(value_and_gradient("interp(9, x, [0, 2, 3])", [0, 2, 1])[0])


def test_interp_divides_by_the_rows_of_its_points():
    source = compile_vector("x[0]*interp(c - x[1], grid, x[2:])", {"x": (8,)}, DATA).source
    assert [node.shape for node in rows.row_data(source)] == [(SIZE,)]


def test_a_matrix_is_factorised_once_and_its_cost_is_counted():
    text = "K = x[0]*eye(300) + 1\nsum(solve(K, ones(300))) + slogdet(K)[1]"
    formula = compile_objective(text, {"x": (1,)}, {})
    assert 3 * 300**3 < formula.work < 4 * 300**3
    assert formula.peak_bytes > 3 * 8 * 300**2
    assert formula.curvature_cost(1).flops > 3 * 300**3  # the factors, and a solve for a whole matrix


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("‸solve(A[:2], x)", "needs a square matrix, but this is a 2 x 12 matrix"),
        ("‸solve(A, x[:3])", "needs 12 rows"),
        ("slogdet(A) ‸+ x[0]", "slogdet(S)[1]"),
        ("slogdet(A)[‸2]", "2 results"),
        ("‸a, b, d = slogdet(A); a", "3 names for 2 values"),
        ("‸interp(x, grid[::-1], grid)", "must increase"),
        ("‸interp(x, [0, 1, 1], x[:3])", "steps is 0"),
        ("‸interp(x, grid, c)", "vectors of one length"),
        ("‸bincount(c, x)", "whole numbers"),
        ("‸bincount(group - 1, x)", "counted from 0"),
        ("‸bincount(x)", "cannot depend on the variables"),
        ("‸pad(x, -1)", "cannot be negative"),
        ("‸pad(x, 12, 'reflect')", "at most 11"),
        ("‸pad(x, 1, 'fro')", "'edge'"),
        ("x ‸+ 'edge'", "not the text"),
        ("‸roll(A, (1, 2, 3), (0, 1))", "3 shifts for 2 axes"),
        ("‸eye(1e7)", "memory"),
        ("abs(x[0] + ‸1j*x[1])", "complex numbers are not supported"),
        ("np.‸real(x)", "real and imaginary parts"),
        ("f = 0\n‸for i in range(n):\n  f += x[i]\nf", "sum(... for i in range(n))"),
        ("‸while x[0] > 1: x = x/2", "recurrences are not supported"),
        ("h = zeros(3)\nh[1] ‸= h[0]*x[0]\nsum(h)", "an entry cannot be assigned"),
        ("f = 1\nf +‸= x[0]\nf", "f = f + ..."),
        ("sum(‸odeint(lambda y, t: -x[0]*y, 1, c))", "differential equations are not supported"),
        ("scipy.integrate.‸solve_ivp(f, (0, 1), x, method='RK45')", "closed form"),
    ],
)
def test_a_mistake_gets_its_place_and_a_remedy(marked, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        compile_vector(marked.replace("‸", ""), {"x": (SIZE,)}, DATA)
    before = marked.partition("‸")[0].split("\n")
    assert (caught.value.line, caught.value.column) == (len(before), len(before[-1]) + 1)
