import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thalweg import InputError
from thalweg.problem.running import run
from thalweg.specs.requests import JOB_EXAMPLES, STUDY_EXAMPLES

WOOD = {"name": "wood", "n": 4}
FIT = {"objective": "sum((y - a*exp(-k*time))^2)", "variables": {"a": 1, "k": 0.1}, "dataset": "table"}


def formula(objective="sum(x**2)", **more):
    return {"problem": {"objective": objective, "x0": [1, 2], **more}}


def solved(job):
    return run(job.problem, job.method, job.stop, start=job.start)


def test_defaults_are_filled_in(plan):
    spec = plan.job({"problem": {"name": "WOOD", "n": 1e3}, "method": "Dixon", "stop": {"norm": "INF"}}).spec
    assert spec["problem"] == {"name": "wood", "n": 1000}
    assert spec["method"]["name"] == "cd"
    assert spec["method"]["line_search"]["name"]
    assert spec["stop"] == {
        "gtol": 1e-6,
        "norm": "inf",
        "max_iterations": 100_000,
        "max_evaluations": None,
        "max_seconds": 600,
    }


@pytest.mark.parametrize(
    "spec",
    [
        *JOB_EXAMPLES.values(),
        {"problem": FIT},
        {"problem": WOOD, "start_from": "earlier", "stop": {"max_iterations": 1e100}},
        {"problem": WOOD, "method": {"name": "mitras-hassan", "theta": {"uniform": 1, "seed": 3}}},
    ],
)
def test_a_filled_spec_repeats_the_run(plan, spec):
    first = plan.job(spec)
    again = plan.job(first.spec)
    assert again.spec == first.spec
    assert solved(again).x.tolist() == solved(first).x.tolist()


def test_a_dataset_gives_the_fit_of_inline_data(plan):
    inline = FIT | {"dataset": None, "data": {"time": [0, 1, 2], "y": [5, 3.1, 1.8]}}
    assert solved(plan.job({"problem": FIT})).variables == solved(plan.job({"problem": inline})).variables


def test_own_names_hide_columns(plan):
    problem = {"objective": "(y - time)^2", "variables": {"y": 0}, "data": {"time": 7}, "dataset": "table"}
    assert solved(plan.job({"problem": problem})).variables["y"] == pytest.approx(7)


def test_an_earlier_job_gives_the_start_and_the_size(plan):
    spec = {"problem": {"objective": "sum(x**2)"}, "start_from": "earlier", "stop": {"max_iterations": 0}}
    assert solved(plan.job(spec)).f == 1 + 4 + 9 + 16


REFUSALS = [
    ({}, "problem", "required"),
    ({"problem": "wood"}, "problem", '{"name": "wood"}'),
    ({"problem": {}}, "problem", "exactly one of"),
    ({"problem": WOOD | {"objective": "x"}}, "problem", "exactly one of"),
    ({"problem": WOOD, "mehtod": "hz"}, "mehtod", "did you mean 'method'"),
    ({"problem": WOOD, "stop": {"maxiter": 1}}, "stop.maxiter", "did you mean 'max_iterations'"),
    ({"problem": {"formula": "x"}}, "problem.formula", "did you mean 'objective'"),
    ({"problem": WOOD, "gtol": 1}, "gtol", 'inside "stop"'),
    ({"problems": [WOOD]}, "problems", "study"),
    ({"problem": {"name": "wodo"}}, "problem.name", "did you mean 'wood'"),
    ({"problem": WOOD | {"n": 5}}, "problem.n", "multiple of 4"),
    ({"problem": WOOD | {"n": 4.5}}, "problem.n", "whole number"),
    ({"problem": WOOD | {"n": True}}, "problem.n", "true"),
    ({"problem": WOOD | {"n": [4, 8]}}, "problem.n", "study"),
    ({"problem": WOOD | {"data": {"c": 1}}}, "problem.data", "takes no"),
    ({"problem": WOOD, "stop": {"gtol": -1}}, "stop.gtol", "at least 0"),
    ({"problem": WOOD, "method": "hzz"}, "method.name", "did you mean 'hz'"),
    ({"problem": WOOD, "method": {"name": "dl", "t": [1, 2]}}, "method.t", "study"),
    ({"problem": WOOD, "method": {"beta": "0"}}, "method.beta", '"custom"'),
    ({"problem": WOOD, "method": {"line_search": "cubik"}}, "method.line_search.name", "'cubic'"),
    (formula(x0=[1, "2"]), "problem.x0.1", "the text '2'"),
    (formula(x0=[]), "problem.x0", "at least one"),
    (formula(data={"m": [[1, 2], [3]]}), "problem.data.m.1", "the first has 2"),
    (formula(data={"c": [1, None]}), "problem.data.c.1", "null"),
    (formula(data={"c": float("nan")}), None, "NaN and infinity"),
    (formula(bounds={"upper": float("inf")}), None, "an absent bound is null"),
    (formula(bounds=[[0, 1]]), "problem.bounds", '"lower"'),
    (formula(bounds={"lower": 2, "upper": 1}), "problem.bounds", "above"),
    (formula(bounds={"lower": 0}) | {"method": "hz"}, "method.name", "auto or lbfgs"),
    (formula(dataset="other"), "problem.dataset", "no such dataset"),
    (formula("sum(x) + sum(note)", dataset="table"), "problem.dataset", "row 2, column 4"),
    (formula(start_from="other"), "problem.start_from", "no such job"),
    (formula(start_from="earlier", n=6), "problem.start_from", "4 variables"),
    (formula(start_from="earlier") | {"start_from": "other"}, "start_from", "two different"),
]


@pytest.mark.parametrize(("spec", "field", "words"), REFUSALS)
def test_a_spec_that_cannot_run_is_refused_with_its_field(plan, spec, field, words):
    with pytest.raises(InputError) as caught:
        plan.job(spec)
    assert caught.value.field == field
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("spec", "field", "line", "column", "words"),
    [
        (formula("r = x - 1\nsum(rr**2)"), "problem.objective", 2, 5, "'r'"),
        (formula("x[0]*sum(time_z)", dataset="table"), "problem.objective", 1, 10, "'time_s'"),
        (formula("sum(e^(x[0]*y))", dataset="table"), "problem.objective", 1, 5, "Euler"),
        ({"problem": WOOD, "method": {"name": "custom", "beta": "dot(g, z)"}}, "method.beta", 1, 8, "'z'"),
    ],
)
def test_a_mistake_in_a_formula_has_its_column(plan, spec, field, line, column, words):
    with pytest.raises(InputError) as caught:
        plan.job(spec)
    assert (caught.value.field, caught.value.line, caught.value.column) == (field, line, column)
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("spec", "variable"),
    [
        ({"problem": WOOD | {"n": 10_000_004}}, "MAX_N"),
        (formula(n=1e300), "MAX_N"),
        (formula("sum(x[:, None]*x)", n=100_000), "MAX_MEMORY_BYTES"),
        (formula("x[0]*sum(arange(10**9))"), "MAX_MEMORY_BYTES"),
        (formula(n=100_000) | {"method": "bfgs"}, "MAX_MEMORY_BYTES"),
        (formula(n=10**7) | {"method": {"name": "lbfgs", "memory": 500}}, "MAX_MEMORY_BYTES"),
        (formula("x[0]+" * 50_000 + "1"), "MAX_FORMULA_LENGTH"),
        ({"problem": WOOD, "method": {"name": "custom", "beta": "1+" * 10**5 + "1"}}, "MAX_FORMULA_LENGTH"),
        (formula("(" * 500 + "x[0]" + ")" * 500), "MAX_FORMULA_DEPTH"),
        (formula() | {"stop": {"max_seconds": 1e6}}, "MAX_SECONDS"),
    ],
)
def test_a_limit_is_named_before_anything_big_is_allocated(plan, spec, variable):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"THALWEG_{variable}"):
            plan.job(spec)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_limits_come_from_the_environment(plan, monkeypatch):
    monkeypatch.setenv("THALWEG_MAX_N", "8")
    monkeypatch.setenv("THALWEG_MAX_SECONDS", "5")
    assert plan.job(formula(n=8)).stop.max_seconds == 5
    with pytest.raises(InputError, match="limit of 8"):
        plan.job(formula(n=9))


NAMES = (
    "name n objective x0 variables data bounds lower theta uniform label line_search beta parameters suite"
)
NAME = st.sampled_from(NAMES.split())
JUNK = st.recursive(
    st.sampled_from([None, True, -1, 0, 0.5, 4, 1e30, "", "x", "wood", "custom", "papers", "earlier"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAME, inner, max_size=2),
    max_leaves=4,
)


def spoil(value, draw):
    """The value with junk in one place."""
    if isinstance(value, dict) and value and draw(st.integers(0, 9)):
        key = draw(st.sampled_from(list(value)) if draw(st.integers(0, 3)) else NAME)
        return value | {key: spoil(value.get(key), draw)}
    if isinstance(value, list) and value and draw(st.integers(0, 3)):
        return [*value[:-1], spoil(value[-1], draw)]
    return draw(JUNK)


@settings(max_examples=400)
@given(st.data())
def test_junk_anywhere_gives_an_input_error_or_runs_that_can_start(plan, data):
    examples = [*JOB_EXAMPLES.values(), *list(STUDY_EXAMPLES.values())[:2]]
    example = data.draw(st.sampled_from(examples))
    spec = spoil(example, data.draw)
    try:
        study = None if "problem" in example else plan.study(spec)
        accepted = study.job_spec(study.runs[-1]) if study else plan.job(spec).spec
    except InputError:
        return
    assert plan.job(accepted).problem.size > 0
