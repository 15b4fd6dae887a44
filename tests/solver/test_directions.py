"""Each rule against a hand-worked value or a second implementation, since convergence hides a wrong one."""

import numpy as np
import pytest
from support.functions import iterates, q10, rosenbrock

import thalweg
from thalweg.catalogue.lookup import find_problem
from thalweg.solver.objective import Point
from thalweg.solver.rules import betas, memoryless
from thalweg.solver.rules.dense import broyden_update
from thalweg.solver.rules.theta import theta_step
from thalweg.solver.step import Step

G, V, Y = np.array([1.0, 2, 0]), np.array([1.0, 0, 2]), np.array([2.0, 1, 1])
START = [-1.2, 1, 0.5, -0.7, 1.5]
EXACT = {"name": "cubic", "sigma": 1e-10}


def move(g_prev, g, d, t):
    before, here = Point(2), Point(2)
    before.g[:], here.g[:] = g_prev, g
    before.gg, here.gg = before.g @ before.g, here.g @ here.g
    step = Step(before, here)
    step.d[:] = d
    step.moved(here, t, before.g @ d, here.g @ d, step.d @ d)
    return step


# y = (-2, 3), g'y = 4, g'g = 5, g_prev'g_prev = 10, d'y = 11, d'g_prev = -13, d'g = -2, y'y = 13, d'd = 17
@pytest.mark.parametrize(
    ("beta", "options", "expected"),
    [
        (betas.hestenes_stiefel, {}, 4 / 11),
        (betas.fletcher_reeves, {}, 5 / 10),
        (betas.polak_ribiere, {}, 4 / 10),
        (betas.polak_ribiere_plus, {}, 4 / 10),
        (betas.conjugate_descent, {}, 5 / 13),
        (betas.dai_yuan, {}, 5 / 11),
        (betas.liu_storey, {}, 4 / 13),
        (betas.hybrid_hs_dy, {}, 4 / 11),
        (betas.dai_liao, {"t": 0.1}, 4.1 / 11),
        (betas.hager_zhang, {"eta": 0.01}, 96 / 121),
        (betas.dai_kou, {"eta": 0.5}, 70 / 121),
    ],
)
def test_beta_by_hand(beta, options, expected):
    assert beta(move([3, -1], [1, 2], [-4, 1], 0.5), **options) == pytest.approx(expected)


def test_the_clipped_betas_are_clipped():
    step = move([4, 0], [2, 0], [-1, 0], 1)
    assert betas.polak_ribiere(step) == -0.25
    assert betas.polak_ribiere_plus(step) == betas.hybrid_hs_dy(step) == 0
    overshot = move([4, 0], [-2, 0], [-1, 0], 1)
    assert betas.hybrid_hs_dy(overshot) == pytest.approx(4 / 6)
    assert betas.hager_zhang(overshot, eta=1) == -1
    assert betas.dai_kou(overshot, eta=0.5) == 1


@pytest.mark.parametrize(("theta", "expected"), [(0, 2 / 3), (0.5, 0.9), (1, 1.25)])
def test_theta_step_by_hand(theta, expected):
    assert theta_step(V @ V, V @ Y, Y @ Y, theta) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "theta"),
    [({"name": "bb1"}, 1), ({"name": "bb2"}, 0), ({"name": "bb-theta", "theta": 0.3}, 0.3)],
)
def test_pure_gradient_methods_take_the_theta_step_as_it_is(method, theta):
    result, x = iterates(q10, np.ones(10), {**method, "safeguarded": False}, gtol=1e-8)
    assert result.status == "converged"
    for k in range(1, 15):
        s, y = x[k] - x[k - 1], q10(x[k])[1] - q10(x[k - 1])[1]
        alpha = (theta * s @ s + (1 - theta) * s @ y) / (theta * s @ y + (1 - theta) * y @ y)
        assert x[k + 1] == pytest.approx(x[k] - alpha * q10(x[k])[1])


def test_literal_theta_cg_makes_one_evaluation_a_move_and_loses_termination():
    result = thalweg.minimize(
        q10, np.ones(10), jac=True, method={"name": "mitras-hassan", "literal": True}, gtol=1e-8
    )
    assert set(np.diff(result.trace.evaluations[1:])) == {1}
    assert 43 <= result.iterations <= 50


@pytest.mark.parametrize(
    ("direction", "expected"),
    [(memoryless.perry, [-0.25, -2, 1.5]), (memoryless.al_bayati_ahmed, [-0.25, -1.75, 0.75])],
)
def test_memoryless_direction_by_hand(direction, expected):
    d = np.empty(3)
    direction(d, G, V, Y)
    assert d == pytest.approx(expected)


@pytest.mark.parametrize("phi", [0, 0.3, 1])
def test_broyden_update_blends_the_textbook_dfp_and_bfgs(phi):
    h = np.array([[2.0, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]], order="F")
    along_v, left = np.outer(V, V) / (V @ Y), np.eye(3) - np.outer(V, Y) / (V @ Y)
    dfp, bfgs = h + along_v - np.outer(h @ Y, h @ Y) / (Y @ h @ Y), left @ h @ left.T + along_v
    assert broyden_update(h, V, Y, phi)
    assert np.triu(h) == pytest.approx(np.triu((1 - phi) * dfp + phi * bfgs))
    assert not broyden_update(h, V, -Y, phi)


@pytest.mark.parametrize("use_values", [False, True])
@pytest.mark.parametrize("memory", [1, 3, 50])
def test_compact_lbfgs_gives_the_direction_of_dense_updates(memory, use_values):
    method = {"name": "lbfgs", "memory": memory, "use_values": use_values}
    result, x = iterates(rosenbrock, START, method, max_iterations=15)
    f, g = zip(*map(rosenbrock, x), strict=True)
    pairs = []
    for k in range(1, 15):
        s, y = x[k] - x[k - 1], g[k] - g[k - 1]
        cubic_curvature = 6 * (f[k - 1] - f[k]) + 2 * g[k - 1] @ s + 4 * g[k] @ s
        pairs.append((s, y * np.clip(cubic_curvature / (s @ y), 0.3, 3) if use_values else y))
        h = np.eye(5) * (s @ pairs[-1][1]) / (pairs[-1][1] @ pairs[-1][1])
        for s, y in pairs[-memory:]:
            left = np.eye(5) - np.outer(s, y) / (s @ y)
            h = left @ h @ left.T + np.outer(s, s) / (s @ y)
        assert (x[k + 1] - x[k]) / result.trace.step[k + 1] == pytest.approx(-h @ g[k], rel=1e-6)


def linear_cg():
    """The iterates of Hestenes and Stiefel's method for linear equations, on q10."""
    x = [np.ones(10)]
    r = d = -q10(x[0])[1]
    for _ in range(10):
        x.append(x[-1] + d * (r @ r) / (d @ q10(d)[1]))
        r, old = -q10(x[-1])[1], r
        d = r + d * (r @ r) / (old @ old)
    return np.array(x)


TERMINATING = (
    "hs fr prp prp-plus cd dy ls hs-dy dl hz dk perry al-bayati-ahmed dfp bfgs broyden lbfgs sloboda"
)


@pytest.mark.parametrize(
    "method",
    [{"name": name, "line_search": EXACT} for name in TERMINATING.split()]
    + [{"name": "mitras-hassan", "theta": theta} for theta in (0, 0.5, 1)],
    ids=lambda method: method["name"],
)
def test_exact_searches_on_a_quadratic_give_linear_cg(method):
    _, x = iterates(q10, np.ones(10), method, gtol=1e-8)
    assert x == pytest.approx(linear_cg(), abs=1e-9)


@pytest.mark.parametrize(
    ("method", "base_points"),
    [
        ("partan", [0, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19]),
        ("partan-perry", [0, 1, 3, 4, 6, 7, 9, 10, 12, 13, 15]),
        ("partan-al-bayati-ahmed", [0, 1, 3, 4, 6, 7, 9, 10, 12, 13, 15]),
    ],
)
def test_partan_base_points_are_those_of_linear_cg(method, base_points):
    result, x = iterates(q10, np.ones(10), method, gtol=1e-8)
    assert result.iterations == base_points[-1]
    assert x[base_points] == pytest.approx(linear_cg(), abs=1e-9)


@pytest.mark.parametrize(
    ("one", "other", "parting"),
    [
        ("partan-perry", "perry", 2),
        ("partan-al-bayati-ahmed", "al-bayati-ahmed", 2),
        ("partan-perry", "partan", 5),
        ("partan-perry", "partan-al-bayati-ahmed", 7),
    ],
)
def test_the_hybrids_are_methods_of_their_own_on_wood(one, other, parting):

    problem = find_problem("wood").define(100)
    evaluate = problem.formula.evaluator()

    def wood(x):
        g = np.empty(100)
        return evaluate(x, g), g

    first, second = (iterates(wood, problem.start(), name, max_iterations=10)[1] for name in (one, other))
    assert np.flatnonzero(np.abs(first - second).max(axis=1) > 1e-3)[0] == parting


def test_custom_with_the_formula_of_fletcher_and_reeves_is_fr():
    custom = {"name": "custom", "beta": "dot(g, g)/dot(g_prev, g_prev)"}
    (ours, x), (built_in, expected) = (iterates(rosenbrock, START, method) for method in (custom, "fr"))
    assert np.array_equal(x, expected)
    assert ours.evaluations == built_in.evaluations


def test_a_three_term_direction_keeps_its_sufficient_descent():
    direction = "-g + mu*(dot(g, y)*d - dot(g, d)*y)/dot(g_prev, g_prev)"
    method = {"name": "custom", "direction": direction, "parameters": {"mu": 1}, "restart": "never"}
    result, x = iterates(rosenbrock, START, method)
    assert result.status == "converged"
    assert not result.trace.restart.any()
    for k in range(1, 10):
        g, d = rosenbrock(x[k])[1], (x[k + 1] - x[k]) / result.trace.step[k + 1]
        assert g @ d == pytest.approx(-g @ g)
        assert d != pytest.approx(-g)


@pytest.mark.parametrize("formula", [{"beta": "sqrt(-1 - f)"}, {"beta": "1/(k - k)"}, {"direction": "g"}])
def test_a_useless_custom_formula_restarts_every_move(formula):
    result = thalweg.minimize(q10, np.ones(10), jac=True, method={"name": "custom", **formula})
    assert result.status == "converged"
    assert result.trace.restart[2:].all()


def test_restarts_come_when_their_rule_says():
    result, x = iterates(rosenbrock, START, {"name": "fr", "restart": "powell"}, max_iterations=40)
    g, since = [rosenbrock(point)[1] for point in x], 0
    for k in range(1, 40):
        since += 1
        due = since >= 5 or abs(g[k] @ g[k - 1]) >= 0.2 * g[k] @ g[k]
        assert result.trace.restart[k + 1] == due
        since *= not due


def test_dai_kou_restarts_once_f_has_been_quadratic_for_three_moves():
    formula = "sum(arange(1, 41)*x**2) + sum(maximum(x - 1, 0)**4)"
    start = np.linspace(-3, 30, 40)
    adaptive, plain = (
        thalweg.minimize(formula, start, method={"name": "dk", "restart": restart}).trace.restart
        for restart in ("dai-kou", "every-6n")
    )
    assert adaptive.any()
    assert not plain.any()
    assert not thalweg.minimize("sum(arange(1, 41)*x**2)", start, method="dk").trace.restart.any()
