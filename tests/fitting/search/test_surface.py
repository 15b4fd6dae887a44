"""The batched evaluator against the formula's own, and the projection against SciPy."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from thalweg.fitting.search.batches.budget import Budget
from thalweg.fitting.search.batches.projection import project
from thalweg.fitting.search.doubts import Doubts
from thalweg.fitting.search.outline import Outline
from thalweg.fitting.search.sampling import Sample
from thalweg.fitting.search.surface import Surface

T = np.linspace(0.5, 10, 40)
DATA = {"t": T, "g": np.arange(40) % 2, "X": np.column_stack([T, np.sqrt(T)])}
FORMULAS = [
    "a*exp(-k[0]*t)*where(t < 4, t^k[1], sigmoid(k[1]*t))",
    "a*sum(exp(-t[:, None]*k), axis=1)",
    "a*sum(sin((i + 1)*k[i]*t) for i in range(2))",
    "a*sum(exp(-outer(k, t)).T, axis=1)*cumsum(X*k, axis=1)[:, 1]",
    "a*exp(-k[0]*t[::-1])*X[:, 0]^k[1]",
    "a*tanh(0.1*X @ k)",
    "a*cos(k[g]*t)",
    "a*cumsum(t^k[0])/sum(t^k[1])",
    "a*exp(-k[0]*t)/max(t^k[1]) + prod(k)*t",
    "a*concatenate([k, k[0]^t[2:]])",
    "a*voigt_profile(t - 3, k[0], k[1])",
    "a*interp(t*k[0], t, sin(t)) + k[1]^2",
    "a*exp(-t*solve(array([[2, k[0]], [k[1], 3]]), k)[0])",
]


def surface_on(case, rows):
    return Surface(case.terrain(), Sample(rows, np.arange(len(rows))), Budget(lambda count: True))


@pytest.mark.parametrize("rows", [np.arange(40), np.array([0, 3, 4, 17, 39])], ids=["all", "some"])
@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_slopes_are_the_formulas(survey, text, rows):
    case = survey(text, {"a": 2, "k": [0.4, 0.7]}, **DATA)
    surface = surface_on(case, rows)
    solved = surface.solve(case.truth * [[1, 1, 1], [1, 1.3, 0.8]])
    slopes = surface.jacobian(solved.points)
    for point, residual, slope in zip(solved.points, solved.residual, slopes, strict=True):
        values, jacobian = case.formula.evaluator()(point)
        assert residual == pytest.approx((case.observed - values)[rows] * surface.weights, abs=1e-12)
        assert slope == pytest.approx(jacobian[rows, 1:].T * surface.weights, abs=1e-8)


def test_projection_holds_what_would_leave_its_bounds():
    rng = np.random.default_rng(0)
    columns, wanted = rng.normal(size=(20, 2, 30)), rng.normal(size=(20, 30))
    lower, upper = np.array([0, -np.inf]), np.array([0.2, np.inf])
    expected = [lsq_linear(a.T, b, (lower, upper), "bvls").x for a, b in zip(columns, wanted, strict=True)]
    assert project(columns, wanted, lower, upper).coefficients == pytest.approx(np.array(expected))


def test_projection_takes_huge_and_repeated_columns():
    columns = np.array([[1e300 * T, 3 * T, np.ones(40)]])
    solved = project(columns, 2 * T[None] + 5, np.full(3, -np.inf), np.full(3, np.inf))
    assert solved.coefficients[0] == pytest.approx([2e-300, 0, 5], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "sensible", "doubtful"),
    [("a*sin(k*t)", 12, 14), ("a*sin(k*t)^2", 6, 7), ("a/(t - k)", 0.4, 0.6)],
    ids=["alias", "alias of a square", "pole"],
)
def test_doubts(survey, text, sensible, doubtful):
    """The Nyquist limit of these rows is 12.9."""
    doubts = Doubts(Outline(surface_on(survey(text, {"a": 1, "k": sensible}, t=T), np.arange(40))))
    assert (doubts(np.array([[1.0, sensible], [1.0, doubtful]])) > 0).tolist() == [False, True]
