"""What is special to fused loops: slices across tiles, the inlined functions, caching and repeatability."""

import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import special
from support.formulas import value_and_gradient

from thalweg.formula import Formula, compile_objective
from thalweg.formula.emitters.fused.compiler import compile_loop
from thalweg.formula.graph.nodes import Graph

CHAINED = "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)"


@pytest.mark.parametrize(
    "text",
    [
        CHAINED,
        "sum((x[:-4] + 2*x[1:-3]*x[2:-2] + x[4:]*x[-1])**2)",
        "sum((x[:-7] - x[7:])**2*x[3:-4])",
        "sum((x[:-2:2] + x[1:-1:2]*x[2::2] - x[3::2])**2)",
        "sum(x[2::3]**3)",
        "sum(x[0::6]*x[5::6]**2*c[1::6])",
        "sum(x[::-1]**2*x*c)",
        "m = n//3; sum(x[:2*m]**2*x[m:]) + sum(x[:m]*x[2*m:])",
        "r = exp(x) - c; sum(diff(r)**2)*norm(r)",
        "sum((x - roll(x, 1))**4 + asinh(x)*x[arange(n)//2])",
        "z = c*(x - c[0]); sum(sigmoid(-z[1:])*abs(z[:-1])**3) + sum(diff(z, 2)**2) + z[3]*sum(z)",
    ],
)
def test_loops_match_numpy_on_either_side_of_a_tile(text):
    for n in (12, 252, 258, 516, 1542):
        x, c = np.random.default_rng(n).uniform(-1, 1, (2, n))
        f, g = value_and_gradient(text, x, "fused", c=c)
        expected_f, expected_g = value_and_gradient(text, x, "numpy", c=c)
        assert f == pytest.approx(expected_f, rel=1e-12)
        np.testing.assert_allclose(g, expected_g, rtol=1e-11, atol=1e-11)


def _arguments():
    rng = np.random.default_rng(0)
    edges = [0, 1, 2, 3, 0.5, np.inf, np.nan, 5e-324, 1e-310, 709.78, 709.79, 710.4, 745.1, 746, 1.7e308]
    ranges = [rng.uniform(0, top, 4000) for top in (1, 3, 40, 750)]
    sizes = np.concatenate([edges, *ranges, 10 ** rng.uniform(-310, 308, 4000), np.arange(999) * np.pi / 2])
    return np.concatenate([sizes, -sizes])


def inlined(call, **data):
    """The values of `call` as a loop computes them. They are the gradient of sum(x*call)."""
    # u and v vary in name only: floor(x) is 0, and has no slope.
    text = f"u = a - floor(x); v = b - floor(x); sum(x*{call})"
    return value_and_gradient(text, np.full(len(data["a"]), 0.5), "fused", **data)[1]


def assert_close_in_last_places(found, expected, places):
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(found[~finite], expected[~finite])
    np.testing.assert_array_max_ulp(found[finite], expected[finite], places)


INLINED = "exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh erf"


@pytest.mark.parametrize("name", INLINED.split())
def test_inlined_functions_are_accurate(name):
    a = _arguments()
    if name in ("sin", "cos", "tan"):
        a = a[~((abs(a) > 2**40) & (abs(a) < np.inf))]
    with np.errstate(all="ignore"):
        expected = getattr(special if name == "erf" else np, name)(a)
    assert_close_in_last_places(inlined(f"{name}(u)", a=a, b=a), expected, 6)


@pytest.mark.parametrize("name", ["power", "atan2", "hypot"])
def test_inlined_functions_of_two_arguments_are_accurate(name):
    edges = np.array([0, 0.5, 1, 2, 3, 1e-320, 1e300, np.inf, np.nan])
    grid = np.meshgrid(*[np.concatenate([edges, -edges])] * 2)
    rng, bases = np.random.default_rng(1), _arguments()
    a = np.concatenate([grid[0].ravel(), bases, bases])
    b = np.concatenate([grid[1].ravel(), rng.uniform(-30, 30, bases.size), rng.integers(-30, 30, bases.size)])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(a, b)
    assert_close_in_last_places(inlined(f"{name}(u, v)", a=a, b=b), expected, 6)


@pytest.mark.parametrize("name", [*INLINED.split(), "sign"])
def test_inlined_functions_treat_the_sign_of_zero_as_numpy_does(name):
    a = np.array([0.0, -0.0])
    with np.errstate(all="ignore"):
        expected = np.atan2(getattr(special if name == "erf" else np, name)(a), -1)
    assert_close_in_last_places(inlined(f"atan2({name}(u), -1)", a=a, b=a), expected, 6)


@pytest.mark.parametrize(("base", "exponents"), [(2, range(-1074, 1024)), (10, range(-300, 309))])
def test_logarithms_of_the_powers_of_their_base_are_whole(base, exponents):
    a = np.array([2.0**k if base == 2 else float(f"1e{k}") for k in exponents])
    assert inlined(f"log{base}(u)", a=a, b=a).tolist() == list(exponents)


def test_only_odd_powers_keep_the_sign_of_zero():
    b = np.array([-0.9999999999999999, -1, -2, -3, -1e300])
    assert inlined("power(u, v)", a=np.full(5, -0.0), b=b).tolist() == [np.inf, -np.inf] * 2 + [np.inf]


@pytest.mark.parametrize("run", [range(3, 11), range(-1, 7), range(6, -2, -1)])
def test_a_loop_that_would_leave_its_array_is_never_written(run):
    graph = Graph()
    x = graph.node("input", (), (10,))
    f = graph.reduce("sum", graph.apply("exp", graph.node("index", (x,), (8,), (run,))))
    with pytest.raises(AssertionError, match="cannot cover"):
        Formula(graph, f, x, frozenset()).evaluator("fused")


def test_huge_angles_are_still_exact():
    x = np.array([1.0, 1e15, -3e22, 1e300])
    f, g = value_and_gradient("sum(sin(x))", x, "fused")
    assert f == pytest.approx(np.sin(x).sum(), rel=1e-14)
    np.testing.assert_allclose(g, np.cos(x), rtol=1e-14)


def test_one_loop_serves_every_size_and_coefficient():
    value_and_gradient(CHAINED, np.ones(50), "fused")
    compiled = compile_loop.cache_info().misses
    assert value_and_gradient(CHAINED.replace("100", "7"), [1, 2, 3], "fused")[0] == 15
    assert compile_loop.cache_info().misses == compiled


def test_slices_of_cheap_work_need_no_loop_of_their_own():
    compile_loop.cache_clear()
    assert value_and_gradient("z = x - c; sum(diff(z, 2)**2)", [1, 2, 5, 7], "fused", c=[0, 0, 1, 1])[0] == 1
    assert compile_loop.cache_info().misses == 1


def test_wrong_arrays_are_refused_before_a_loop_sees_them():
    evaluate = compile_objective(CHAINED, {"x": (50,)}, {}).evaluator("fused")
    with pytest.raises(ValueError, match=r"shape \(50,\)"):
        evaluate(np.ones(50), np.ones(49))


@pytest.mark.parametrize(
    ("text", "n", "data", "backend"),
    [
        (CHAINED, 1000, {}, "numpy"),
        (CHAINED, 10_000, {}, "numpy"),
        (CHAINED, 200_000, {}, "fused"),
        ("sum(exp(x[0::10] - x[9::10])*sin(x[3::10]))", 200_000, {}, "fused"),
        ("sum((x[0]*exp(-x[1]*t) - 1)**2)", 2, {"t": (1_000_000,)}, "fused"),
        ("sum((A @ x - 1)**2)", 200, {"A": (60_000, 200)}, "numpy"),
        ("+".join(f"sum(x[{k}:]**3)" for k in range(99)), 200_000, {}, "numpy"),
    ],
    ids=range(7),
)
def test_the_backend_follows_from_the_shapes(text, n, data, backend):
    arrays = {name: np.broadcast_to(1.0, shape) for name, shape in data.items()}
    assert compile_objective(text, {"x": (n,)}, arrays).backend == backend


def fingerprint(shift):
    """A digest of both emitters' results, from arrays that start `shift` entries into their memory."""
    n, digest = 3001, hashlib.sha256()
    x, g, c = (np.empty(n + shift)[shift:] for _ in range(3))
    x[:], c[:] = np.random.default_rng(0).normal(size=(2, n))
    formula = compile_objective("sum((x[1:] - c[1:]*x[:-1])**2 + exp(x[1:])*x[0])", {"x": (n,)}, {"c": c})
    for backend in ("numpy", "fused"):
        digest.update(formula.evaluator(backend)(x, g).hex().encode() + g.tobytes())
    return digest.hexdigest()


def test_results_do_not_depend_on_alignment_or_process():
    script = f"import runpy; print(runpy.run_path({__file__!r})['fingerprint'](3))"
    environment = {**os.environ, "PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    elsewhere = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip()
    assert {fingerprint(shift) for shift in range(8)} == {elsewhere}
