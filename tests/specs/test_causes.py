"""What planning adds to a refusal follows from its cause, and the cause reaches a client."""

import pytest

from thalweg import InputError
from thalweg.errors import TooDeep, UnknownName
from thalweg.specs.causes import cause_headers, read_cause
from thalweg.specs.limits import LimitError


def refusal(planner, spec, **limits):
    with pytest.raises(InputError) as caught:
        planner(spec, **limits)
    assert caught.value.args == (caught.value.message,)
    return caught.value


@pytest.mark.parametrize(("name", "nearest"), [("tme_s", "time_s"), ("zzz", None)])
def test_the_columns_are_added_where_the_message_does_not_list_them(plan, name, nearest):
    problem = {"objective": f"sum((y - a*{name})^2)", "variables": {"a": 1}, "dataset": "table"}
    error = refusal(plan.job, {"problem": problem})
    assert (error._cause, error.field, error.column) == (UnknownName(name, nearest), "problem.objective", 12)
    assert ("the dataset's columns are" in error.message) == bool(nearest)


def test_a_message_that_only_quotes_a_cause_does_not_have_it(plan):
    deep = refusal(plan.job, {"problem": {"objective": "(((x[0])))", "x0": [1]}}, max_formula_depth=2)
    assert deep._cause == TooDeep()
    assert deep.message.endswith("(THALWEG_MAX_FORMULA_DEPTH)")
    problem = {"objective": "a^2", "variables": {"a": 1, "formula depth limit": 1}}
    quoting = refusal(plan.job, {"problem": problem})
    assert "formula depth limit" in quoting.message
    assert "THALWEG" not in quoting.message


@pytest.mark.parametrize(("beta", "named"), [("g[7]", True), ("dot(g, [1, 2])", True), ("dot(g, q4)", False)])
def test_a_study_names_the_problem_only_if_its_size_matters(plan, beta, named):
    spec = {"problems": [{"name": "wood", "n": 4}], "methods": [{"name": "custom", "beta": beta}]}
    assert refusal(plan.study, spec).message.endswith("(on wood, n = 4)") == named


def test_a_limit_is_still_a_limit_once_the_problem_is_named(plan):
    error = refusal(plan.study, {"problems": [{"name": "wood", "n": 100_000}], "methods": ["bfgs"]})
    assert isinstance(error, LimitError)
    assert (error.limit, error.field) == ("max_memory_bytes", "methods.0")
    assert error.message.endswith("(on wood, n = 100000)")


@pytest.mark.parametrize("cause", [None, TooDeep(), UnknownName("σ\r\nSet-Cookie: a", None)])
def test_a_cause_comes_back_whole_from_its_header(cause):
    headers = cause_headers(cause)
    assert all(text.isascii() and text.isprintable() for text in headers.values())
    assert read_cause(headers) == cause


def test_a_cause_too_long_for_a_header_is_left_out():
    assert cause_headers(UnknownName("a", "σ" * 500)) == {}


@pytest.mark.parametrize("text", ["", "7", "[1]", '{"kind": "Newer"}', '{"kind": "UnknownName"}'])
def test_a_cause_that_cannot_be_read_is_none(text):
    assert read_cause({"Thalweg-Cause": text}) is None
