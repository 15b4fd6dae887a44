"""Special functions among the rest of the language: names, shapes, backends and awkward points."""

import math

import numpy as np
import pytest
from scipy import special

import thalweg
from thalweg import InputError
from thalweg.formula import compile_objective, compile_vector
from thalweg.formula.graph.special.kernels import FOR_DERIVATIVES, FUNCTIONS
from thalweg.formula.text.special import BUILDERS

CALLS = {"betaln": "betaln(x, c*x + 1)", "voigt_profile": "voigt_profile(x - 1, c, x)"}
OPERATIONS = FUNCTIONS | FOR_DERIVATIVES


def at(text, **values):
    """The value and the gradient."""
    formula = compile_objective(text, dict.fromkeys(values, ()), {})
    g = np.empty(len(values))
    with np.errstate(all="ignore"):
        return formula.evaluator()(np.array([*values.values()], dtype=float), g), *g


@pytest.mark.parametrize("name", OPERATIONS)
def test_arguments_broadcast_and_a_result_may_overwrite_one(name):
    function = OPERATIONS[name]
    column = np.array([-30.5, -0.2, 0, 1e-3, 0.7, 5, 13, 40, np.inf, np.nan])[:, None]
    args = [column, np.array([0.01, 2, 900]), 0.5][: function.nin]
    with np.errstate(all="ignore"):
        singly = np.vectorize(lambda *numbers: function(*map(float, numbers)))(*args)
        np.testing.assert_allclose(function(*args), singly, rtol=1e-9)
        long = np.tile(np.broadcast_to(column, singly.shape), (900, 1))
        assert function(long, *args[1:], long) is long
        np.testing.assert_allclose(long, np.tile(singly, (900, 1)), rtol=1e-9)
        assert function(*[np.empty((0, 2))] * function.nin).shape == (0, 2)


def test_the_backends_and_the_jacobian_agree():
    terms = [CALLS.get(name, f"{name}(c*x)") for name in BUILDERS]
    terms += ["log(2*i0(x))", "exp(x**2)*erfc(x + c)", "log(ndtr(x) - ndtr(-c))", "lambertw(c*exp(400*x))"]
    text, variables = " + ".join(terms), {"x": (300,), "c": ()}
    x = np.append(np.linspace(0.1, 3, 300), 1.3)
    values, jacobian = compile_vector(text, variables, {}).evaluator()(x)
    formula = compile_objective(f"sum({text})", variables, {})
    for backend in ("numpy", "fused"):
        g = np.empty_like(x)
        assert formula.evaluator(backend)(x, g) == pytest.approx(values.sum(), rel=1e-12)
        np.testing.assert_allclose(g, jacobian.sum(axis=0), rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "place", "expected"),
    [
        ("i0e(a)", 0, (1, -1)),
        ("i1e(a)", 0, (0, 0.5)),
        ("(2*j1(a)/a)**2", 0, (1, 0)),
        ("lambertw(a)", -1 / math.e, (-1, math.inf)),
        ("cbrt(a)", 0, (0, math.inf)),
        ("cbrt(a**4)", 0, (0, 0)),
        ("cbrt(a**3)", 0, (0, math.nan)),
        ("1/gamma(a)", 0, (0, math.nan)),
        ("a + log(gamma(200))", 0, (math.lgamma(200), 1)),
        ("a + log(1 - ndtr(50))", 0, (special.log_ndtr(-50), 1)),
        ("log(ndtr(inf) - ndtr(a))", 0, (-math.log(2), -math.sqrt(2 / math.pi))),
        ("log(where(a > 0, 1 - ndtr(a), ndtr(a))) + 0*a", 1e9, (-5e17, -1e9)),
        ("sum(ndtr(a*[1, 2, 3])/ndtr(a*[1, 2, 3]))", -50, (3, 0)),
        ("sum(a**[0, 1, 2]*exp(-a)/gamma([1, 2, 3]))", 0, (1, 0)),
        ("a + 0**a*exp(-a)/gamma(a + 1)", 2, (2, 1)),
        ("(-2)**floor(a)/gamma(floor(a) + 1)", 3.5, (-8 / 6, 0)),
    ],
)
def test_awkward_points(text, place, expected):
    np.testing.assert_allclose(at(text, a=place), expected, rtol=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "lambertw(-0.3679*a)",
        "lambertw(-exp(800*a))",
        "voigt_profile(0, -a, 1)",
        "voigt_profile(0, 1, -a)",
        "log(gamma(-a/2))",
        "log(ndtr(-a) - ndtr(a))",
        "exp(-betaln(a - 1, 2))",
        "exp(1e18*a**2)*erfc(1e9*a)",
    ],
)
def test_there_is_no_value_outside_the_domain_or_where_only_rounding_is_left(text):
    assert math.isnan(at(text, a=1)[0])


@pytest.mark.parametrize("normaliser", ["log(i0(k))", "log(i0e(k)) + k", "log(i0e(k)) + abs(k)"])
def test_a_concentration_leaves_its_bound_at_the_kink_of_i0e(normaliser):
    result = thalweg.minimize(f"{normaliser} - 0.8*k", {"k": 0}, bounds={"lower": 0})
    assert result.status == "converged"
    assert special.i1(result.x) / special.i0(result.x) == pytest.approx([0.8])


@pytest.mark.parametrize("call", ["lgamma", "math.lgamma", "special.gammaln", "scipy.special.gammaln"])
def test_other_spellings(call):
    assert at(f"{call}(a)", a=5)[0] == pytest.approx(math.log(24))


@pytest.mark.parametrize("name", ["gamma", "i0", "j0", "psi"])
def test_a_variable_or_data_may_have_a_functions_name(name):
    expected = 3 * getattr(special, name)(3)
    assert at(f"{name}*{name}({name})", **{name: 3})[0] == pytest.approx(expected)
    assert at(f"{name} = a; {name}*{name}({name})", a=3)[0] == pytest.approx(expected)
    formula = compile_vector(f"a*{name}*{name}({name})", {"a": ()}, {name: np.array([3.0])})
    assert formula.evaluator()(np.ones(1))[0] == pytest.approx([expected])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("gamma*gama", "unknown name 'gamma': did you mean 'gama'"),
        ("i0 + i", r"entries are written i\[0\]"),
        ("gammaln + i", "gammaln is a function"),
        ("gamaln(i)", "did you mean 'gammaln'"),
        ("Gamma(i)", "did you mean 'gamma'"),
        ("lambert_w(i)", "did you mean 'lambertw'"),
        ("logndtr(i)", "did you mean 'log_ndtr'"),
        ("norm.cdf(i)", r"write ndtr\(z\)"),
        ("scipy.stats.norm.logsf(i)", r"write log_ndtr\(-z\)"),
        ("pnorm(i)", r"write ndtr\(z\)"),
        ("math.factorial(i)", r"write gamma\(k \+ 1\)"),
        ("jv(0, i)", r"write j0\(x\)"),
        ("voigt_profile(i, 1)", r"write voigt_profile\(x, sigma, gamma\)"),
    ],
)
def test_advice(text, advice):
    with pytest.raises(InputError, match=advice):
        at(text, gama=1, i=1)


def test_a_lorentzian_peak_takes_the_gaussian_width_to_its_bound():
    t = np.linspace(-5, 5, 41)
    result = thalweg.minimize(
        "sum((y - voigt_profile(t, sigma, gamma))**2)",
        {"sigma": 0.5, "gamma": 0.5},
        data={"t": t, "y": 0.8 / (np.pi * (t**2 + 0.64))},
        bounds={"lower": 0},
    )
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, [0, 0.8], atol=1e-4)
