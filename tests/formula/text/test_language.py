"""Notation, error messages, hostile input, and expressions."""

import builtins
import contextlib
import math
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import BACKENDS, value_and_gradient

from thalweg import InputError
from thalweg.formula import compile_expression, compile_objective, free_names
from thalweg.formula.text.functions import function_names

DATA = {"t": np.array([1.0, 2.0]), "A": np.array([[1.0, 2, 3], [4, 5, 6]]), "lambda": np.array(10.0)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*x[2]^2 + 1", 19),
        ("-x[2]^2", -9),
        ("2^3^2", 512),
        ("2**-x[1]*4", 1),
        ("8/2/2 - 1 - 1", 0),
        ("7//2 + 7 % 4 + -7//2", 2),
        ("x[2] × 2 − 1e−1 ÷ 0.1 + x[1]² + x[1]⁻¹", 9.5),
        ("ln(e) + np.exp(0) + arctan(0) + numpy.linalg.norm([3, 4]) + math.cos(np.pi)", 6),
        ("max(x[0], x[1]) + min(x) + max(1, 5, 2) + sum(max(x, 2))", 15),
        ("sum(A.max(0)) + sum(np.min(A, 1))", 20),
        ("  \n a = x[0]; b = a + 1  # two\r\n\n b*(a +\n 2);\n", 6),
        ("f = sum(x)\n  + 1\n  * 2", 8),
        ("sum(x)\n - 1", 5),
        ("r = sum(x)\n-r", -6),
        ("x = 2*x; x = x + 1; sum(x)", 15),
        ("lambda*x[1]", 20),
        ("e = 5; n = 2; sum = sum(x); e*n + sum + np.e", 16 + math.e),
        ("θ = x[1]; θ*π", 2 * math.pi),
        ("sum((x > 1) & (x < 3)) + 10*sum(x < 2 | x >= 3) + 100*sum(~(x == 2)) + sum(1 < x <= 3)", 223),
        ("x.sum() + len(A) + A.size + A.shape[1] + n", 20),
        ("A[1, 0] + A[0][2] + A.T[2, 1] + sum(A[:, 0]) + x[-1] + x[t[0]]", 23),
        ("np.power(x[1], 3) + np.square(x[2]) + sum(clip(x, 1.5, 2.5)) + floor(1.5) + ceil(1.5)", 26),
        ("norm(x, 1) + norm(x, inf) + norm(x, 3)**3", 45),
        ("sum(arange(0, 1, 0.25)) + sum(arange(5, 0, -2)) + sum(linspace(1, 2, 3)) + sum(ones(n))", 18),
        ("x[:1]**2 + 1_000 + .5 + 2.", 1003.5),
        ("a, b, c = x; top, bottom = A; a*b + c + sum(bottom)", 20),
        ("a, b = x[0], x[1]; a, b = b, a; rows, columns = A.shape; a - b + columns", 4),
        ("log(8, x[1]) + x[2]ˆ2 — 1∕2", 11.5),
    ],
)
def test_notation(text, expected):
    assert value_and_gradient(text, [1, 2, 3], **DATA)[0] == pytest.approx(expected, rel=1e-14)


def test_boolean_data_are_a_mask():
    assert value_and_gradient("sum(x[keep])", [1, 2, 4], keep=[True, False, True])[0] == 5


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("sum(x^2 − ‸lamda)", "did you mean 'lambda'"),
        ("a = 1\n  ‸sqr(x[0])", "did you mean 'sqrt'"),
        ("‸x1 + 1", "written x[0]"),
        ("sum(x ‸+ t)", "a vector of length 3 and a vector of length 2"),
        ("sum(A ‸@ t)", "a 2 x 3 matrix by a vector of length 2"),
        ("x[‸n]", "indices start at 0, so the last is 2"),
        ("sum(x[‸t + 1])", "index 3 is out of range"),
        ("sum(x[‸arange(n) + 1])", "index 3 is out of range"),
        ("sum(x[‸t/4])", "whole numbers, but these hold 0.25"),
        ("sum(x[‸:n/2])", "// divides"),
        ("sum(x[‸::0])", "step cannot be 0"),
        ("x[‸x[0]]", "cannot depend on the variables"),
        ("x[‸0, 1]", "too many"),
        ("r = x - 1; ‸r**2", "wrap it in sum()"),
        ("2‸x[0]", "write * to multiply"),
        ("‸x(0)", "[ ] to index"),
        ("‸exp + 1", "write exp(...)"),
        ("‸where(x > 0, x)", "write where(condition, a, b)"),
        ("x[0] ‸if n else 1", "write where("),
        ("‸sum(x, axis=1)", "no axis 1"),
        ("‸max(x[3:])", "empty"),
        ("sum‸((x - 1)", "never closed"),
        ("sum(x‸]", "does not match"),
        ("x[0] +‸", "the end of the formula"),
        ("sum(x‸*(0,5))", "decimals"),
        ("‸", "empty"),
        ("‸sum(x)\nsum(t)", "never used"),
        ("f = sum(x)\n‸- 1", "'f' is never used"),
        ("x[0]*‸1e999", "too large"),
        ("sum(‸arange(1e15))", "memory"),
        ("x[‸9**9**9]", "whole number"),
        ("x.‸__class__", "has no '.__class__'"),
        ("__import__(‸'os')", "unexpected character"),
        ("‸eval(x)", "unknown function 'eval'"),
        ("‸a, b = x; a", "2 names for a vector of length 3"),
        ("‸a, b = 1, 2, 3; a", "2 names for 3 values"),
        ("‸a, b, c = x", "end with the objective"),
        ("f(x) ‸= sum(x)", "f(x) = is left out"),
        ("minimize ‸sum(x)", "the objective alone"),
        ("sin ‸x[0]", "( ) to call a function"),
        ("x‸' * x", "A.T"),
        ("x[‸end]", "x[-1]"),
        ("‸x₁", "written x[0]"),
        ("‸relu(x[0])", "maximum(a, 0)"),
        ("sum(x[‸(arange(n) + 1) % 4])", "index 3 is out of range"),
        ("sum(x[‸arange(n)*arange(n)//1])", "index 4 is out of range"),
        ("sum(x[‸arange(n) % 1.5])", "whole numbers"),
    ],
)
def test_a_mistake_gets_its_place_and_a_remedy(marked, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        compile_objective(marked.replace("‸", ""), {"x": (3,)}, DATA)
    before = marked.partition("‸")[0].split("\n")
    assert (caught.value.line, caught.value.column) == (len(before), len(before[-1]) + 1)


@pytest.mark.parametrize(
    ("text", "limits", "message"),
    [
        ("(" * 5000 + "1" + ")" * 5000, {}, "depth limit of 100"),
        ("(" * 5000 + "1" + ")" * 5000, {"max_depth": 10**6}, "depth limit"),
        ("-" * 5000 + "1", {}, "depth limit"),
        ("2^" * 5000 + "1", {}, "depth limit"),
        ("a = 1\n" + "a = [a]\n" * 5000 + "a", {}, "at most 4 axes"),
        ("1+" * 50 + "1", {"max_length": 100}, "length limit of 100"),
        ("9" * 50_000, {}, "too large"),
        ("sum(outer(x, x))", {}, "memory"),
        ("sum(x[floor(arange(1e11)/1e6)])", {}, "too much work"),
        ("sum(" + "x<" * 9000 + "x)", {}, "operations on arrays"),
        (
            "x = x[:900]\n" + "x = diff(x, 16)[arange(900)//2]\n" * 2000 + "sum(x)",
            {},
            "operations: use vectors",
        ),
        ("x[sum(arange(1e9))]", {}, "too much work"),
        ("x = diff(x, 16)\n" * 2000 + "sum(x)", {}, "operations on arrays"),
    ],
    ids=range(13),
)
def test_hostile_sizes_are_refused(text, limits, message):
    with pytest.raises(InputError, match=message):
        compile_objective(text, {"x": (1_000_000,)}, {}, **limits)


def test_wrapped_indices_are_checked_at_any_size():
    text = "i = arange(1, n + 1); sum(" + " + ".join(f"x[({k}*i - 1) % n]" for k in (2, 3, 5, 7, 11)) + ")"
    assert compile_objective(text, {"x": (10**8,)}, {}).size == 10**8


def test_a_long_flat_sum_works():
    x = np.arange(3000.0)
    f, g = value_and_gradient(" + ".join(f"(x[{i}] - 1)**2" for i in range(3000)), x)
    assert f == ((x - 1) ** 2).sum()
    np.testing.assert_array_equal(g, 2 * (x - 1))


@contextlib.contextmanager
def memory_peak():
    peak = []
    tracemalloc.start()
    try:
        yield peak
        peak.append(tracemalloc.get_traced_memory()[1])
    finally:
        tracemalloc.stop()


def test_checking_allocates_nothing_large():
    text = "sum(sqrt(arange(n))*x[(2*arange(n) + 1) % n]) + sum(sin(outer(x, x[:1000])))"
    with memory_peak() as peak:
        assert compile_objective(text, {"x": (2_000_000,)}, {}).peak_bytes > 8 * 2e9
    assert peak[0] < 2e6


@pytest.mark.parametrize(
    "text",
    [
        "sum(100*(x[1:] - x[:-1]**2)**2 + sqrt(arange(1, n))*exp(x[1:]))",
        "sum(where(x > 2, log(x - 2), x[arange(n)//2])) + prod(x)",
        "sum(sin(outer(x, x[:10]).T.reshape(-1)))",
    ],
)
def test_peak_bytes_bounds_the_memory_used(text):
    x, g = np.ones((2, 40_000))
    formula = compile_objective(text, {"x": x.shape}, {})
    with np.errstate(all="ignore"):
        formula.evaluator()(x, g)  # a process imports Numba and compiles a loop once, which is not an array
    with memory_peak() as peak, np.errstate(all="ignore"):
        formula.evaluator()(x, g)
    assert peak[0] <= formula.peak_bytes <= 4 * peak[0]


def test_constants_cost_nothing_at_each_evaluation():
    def work(text):
        return compile_objective(text, {"x": (2,)}, DATA).work

    assert work("sum(x*exp(sin(t))/sum(A @ A.T))") < work("sum(exp(x))")


_WORDS = (
    "x t A n 0 1 2 -1 0.5 1e9 1e300 inf None axis= a= a,b= a .T . , , ( ( ) ) [ ] : ; + - * / ^ @ // % < & ~"
)
_ATOMS = "x t A n 0 1 2 -1 0.5 1e300 inf None x[:0] (1,2) [0,1] (t>1) A[:,:1] x[0] arange(n)"
WORDS, ATOMS = _WORDS.split(), st.sampled_from(_ATOMS.split())


def _compound(parts):
    arguments = st.lists(parts, max_size=3).map(",".join)
    return st.one_of(
        st.builds("{}({})".format, st.sampled_from(function_names()), arguments),
        st.builds("{}({},axis={})".format, st.sampled_from(function_names()), parts, ATOMS),
        st.builds(
            "({}{}{})".format,
            parts,
            st.sampled_from(["+", "-", "*", "/", "^", "@", "//", "%", "<", "&", "|"]),
            parts,
        ),
        st.builds("{}[{}]".format, parts, st.lists(parts | st.just(":"), max_size=3).map(",".join)),
        st.builds("{}[{}:{}:{}]".format, parts, *[ATOMS | st.just("")] * 3),
        arguments.map("[{}]".format),
    )


ANY_TEXT = st.one_of(
    st.text(max_size=20),
    st.lists(st.sampled_from([*WORDS, "\n", "sum("]), max_size=12).map(" ".join),
    st.recursive(ATOMS, _compound, max_leaves=6).map("sum({})".format),
)


@settings(max_examples=600)
@given(ANY_TEXT)
def test_any_text_runs_or_is_refused_with_a_place(text):
    try:
        formula = compile_objective(text, {"x": (3,)}, DATA)
    except InputError as error:
        line, column = error.line, error.column
    else:
        with np.errstate(all="ignore"):
            assert formula.peak_bytes > 1e8 or type(formula.evaluator()(np.ones(3), np.empty(3))) is float
        return
    assert 1 <= column <= len(re.split(r"\r\n?|\n", text)[line - 1]) + 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_nothing_that_a_user_wrote_reaches_the_compiler(backend, monkeypatch):
    sources, compile_source = [], builtins.compile

    def spy(source, filename, *args, **options):
        if filename in ("<formula>", "<fused loop>"):
            sources.append(source)
        return compile_source(source, filename, *args, **options)

    monkeypatch.setattr(builtins, "compile", spy)
    text = "import = breakpoint*31337 # secret\nsum(import**7*exit - exit)"
    formula = compile_objective(text, {"breakpoint": (3,)}, {"exit": np.ones(3)})
    assert formula.evaluator(backend)(np.zeros(3), np.empty(3)) == -3
    assert len(sources) == 1 + (backend == "fused")
    assert not re.search("import|breakpoint|exit|secret|31337", "".join(sources))


def test_free_names():
    assert free_names("r = y - a*exp(-t)\ny = r*pi; sum(y**2) + np.e + r.T[k]") == ["y", "a", "t", "pi", "k"]


INPUTS = {"g": (50,), "d": (50,), "f": (), "k": ()}


def test_an_expression_reads_only_its_names_and_uses_numpys_dot():
    g, d = np.random.default_rng(0).normal(size=(2, 50))
    beta = compile_expression("dot(g, g)/dot(d, g)*mu", INPUTS, {"mu": 1.0, "unused": 2.0})
    assert (beta.shape, beta.names) == ((), {"g", "d", "mu"})
    assert beta({"g": g, "d": d}) == np.dot(g, g) / np.dot(d, g)


def test_an_expression_divides_by_zero_without_raising():
    with np.errstate(all="ignore"):
        assert compile_expression("n*f/k", INPUTS, {})({"f": 1.0, "k": 0}) == math.inf


@pytest.mark.parametrize("text", ["g", "g[::-1]", "-g + k*d", "ones(n)", "roll(g, 1)"])
def test_an_expression_returns_an_array_of_the_callers_own(text):
    direction = compile_expression(text, INPUTS, {})
    values = {"g": np.ones(50), "d": np.ones(50), "k": 2}
    direction(values)[:] = 7
    np.testing.assert_array_equal(direction(values), np.ones(50))


def test_the_manual_lists_every_function():
    docs = Path(__file__).parents[3] / "docs"
    manual = "".join((docs / f"{page}.md").read_text("utf-8") for page in ("formulas", "special-functions"))
    assert [name for name in function_names() if not re.search(rf"`{name}[`(]", manual)] == []


def test_a_model_typed_as_the_objective_is_told_how_to_become_a_fit():
    with pytest.raises(InputError, match=r"write sum\(\(y - model\)\^2\)"):
        compile_objective("y = a*t", {"a": ()}, {"t": np.ones(3), "y": np.ones(3)})
