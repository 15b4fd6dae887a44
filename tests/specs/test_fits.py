"""The fields of a fit, and the planning of groups."""

import json

import pytest

from thalweg import InputError

DATA = {"t": [0, 1, 2, 0, 1, 2], "y": [1, 3, 5.5, 2, 1, None], "g": ["b", "b", "b", "a", "a", "a"]}
MODEL = {"model": "y ~ c + k*t", "data": DATA}
OBJECTIVE = {"objective": "sum((y - c)**2)", "variables": {"c": 0}, "data": DATA}
LONG = "t" + " + 0" * 13_000

REFUSED = [
    (MODEL | {"x0": [1]}, "x0", '"variables"'),
    (MODEL | {"n": 2}, "n", "takes no 'n'"),
    (MODEL | {"maximize": True}, "maximize", "takes no"),
    (MODEL | {"objective": "c"}, "", "exactly one"),
    (MODEL | {"loss": "hubber"}, "loss", "'huber'"),
    (MODEL | {"search": "yes"}, "search", "true or false"),
    (MODEL | {"sigma": {"y": 1}}, "sigma", "a formula of the data"),
    (MODEL | {"weights": [1]}, "weights", "'sigma'"),
    (MODEL | {"report": {"twice": 2}}, "report.twice", "text"),
    (MODEL | {"by": "g"}, "by", "study"),
    (MODEL | {"group": "a"}, "group", "needs 'by'"),
    (MODEL | {"by": "g", "group": "c"}, "group", "b, a"),
    (MODEL | {"by": "G2", "group": "a"}, "by", "'g'"),
    (MODEL | {"missing": "refuse"}, "data.y", "drop"),
    (MODEL | {"model": "y ~ c + k*g"}, "data.g", "numbers"),
    (MODEL | {"data": DATA | {"g": ["a", 1]}}, "data.g.1", "text"),
    (MODEL | {"data": DATA | {"t": [0, "1"]}}, "data.t.1", "a number"),
    (MODEL | {"model": f"y ~ k*{LONG}"}, "model", "THALWEG_MAX_FORMULA_LENGTH"),
    (MODEL | {"sigma": LONG}, "sigma", "THALWEG_MAX_FORMULA_LENGTH"),
    (MODEL | {"report": {"long": LONG}}, "report", "THALWEG_MAX_FORMULA_LENGTH"),
    (MODEL | {"model": "y ~ c + b*t", "start_from": "earlier"}, "start_from", "no variable"),
    (OBJECTIVE, "data.y.5", '"missing": "drop"'),
    (OBJECTIVE | {"objective": "sum((g - c)**2)"}, "data.g", "numbers"),
    (OBJECTIVE | {"loss": "huber"}, "loss", '"model"'),
    (OBJECTIVE | {"objective": "y ~ c*t"}, "objective", '"model"'),
    ({"name": "wood", "likelihood": True}, "likelihood", "takes no"),
]


@pytest.mark.parametrize(("problem", "field", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_names_its_field_and_cause(plan, problem, field, cause):
    with pytest.raises(InputError) as caught:
        plan.job({"problem": problem})
    assert caught.value.field == f"problem.{field}".rstrip(".")
    assert cause in caught.value.message


@pytest.mark.parametrize("negation", ["~(t > 0)", "(t < 9) & ~(t > 0)", "t > 0 and ~(t > 1)"])
def test_a_negation_is_not_taken_for_a_model(plan, negation):
    objective = f"# y ~ c\nsum(where({negation}, (t - c)**2, 0))"
    assert (
        plan.job({"problem": OBJECTIVE | {"objective": objective, "data": {"t": [0, 1]}}}).problem.size == 1
    )


def test_levenberg_marquardt_needs_a_model(plan):
    assert plan.job({"problem": MODEL, "method": "lm"}).method.name == "levenberg-marquardt"
    with pytest.raises(InputError, match="model"):
        plan.job({"problem": {"name": "wood"}, "method": "lm"})
    with pytest.raises(InputError, match="model"):
        plan.study({"problems": [{"name": "rosenbrock", "n": 2}, MODEL], "methods": ["lm"]})


@pytest.mark.parametrize(
    "problem",
    [
        MODEL | {"sigma": [1, 1, 2, 2, 1, None], "loss": "Soft_L1", "fixed": {"c": 1}, "search": True},
        MODEL | {"by": "t", "group": 1.0, "model": "y ~ c*t"},
        MODEL | {"start_from": "earlier"},
        {"model": "Y ~ a*exp(-k*time)", "dataset": "table", "report": {"life": "1/k"}},
        OBJECTIVE | {"missing": "drop", "likelihood": True},
        {
            "objective": "s = sum(y)\n(c - s)**2",
            "variables": {"c": 0},
            "dataset": "table",
            "report": {"r": "s/sum(time)"},
        },
    ],
)
def test_a_filled_spec_prepares_to_itself(plan, problem):
    job = plan.job({"problem": problem})
    again = plan.job(job.spec)
    assert again.spec == job.spec
    assert again.problem.shapes == job.problem.shapes


def test_a_model_takes_the_earlier_values_of_its_own_parameters(plan):
    problem = MODEL | {"model": "y ~ c + a*t**k", "variables": {"k": 9, "c": 7}, "start_from": "earlier"}
    model = plan.job({"problem": problem}).problem
    assert model.named(model.start()) == {"c": 7, "a": 5, "k": 1}


def groups_of(plan, cells, **more):
    data = {"g": cells, "t": list(range(len(cells))), "y": [1] * len(cells)}
    return plan.study({"problems": [{"model": "y ~ c + 0*t", "data": data, "by": "g"} | more]})


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        ([2.0, 0.5, 2, 0.5, -0.0, 0], ["2", "0.5", "0"]),
        (["b ", None, "b", "NA", "none", "none"], ["b", "(missing)", "none"]),
        ([True, False, True, False], ["true", "false"]),
    ],
)
def test_groups_are_labelled_as_written_in_order_of_appearance(plan, cells, labels):
    assert [run.problem_label for run in groups_of(plan, cells).runs] == labels


def test_groups_that_cannot_be_meant_are_refused(plan):
    with pytest.raises(InputError, match="4 different values in 5 rows"):
        groups_of(plan, [0.1, 0.2, 0.3, 0.4, 0.4])
    with pytest.raises(InputError, match="first in row 3"):
        groups_of(plan, ["a", "a", None], missing="refuse")
    with pytest.raises(InputError, match="missing in every row"):
        groups_of(plan, [None, None])
    with pytest.raises(InputError, match="in each group"):
        groups_of(plan, ["a", "a", "b", "b"], sigma=0)
    with pytest.raises(InputError, match=r"in row 1 .*in group 'a', and no other"):
        groups_of(plan, ["a", "a", "b", "b"], sigma="0*y")
    with pytest.raises(InputError, match="in group 'b', and no other can be used"):
        groups_of(plan, ["a", "a", "b", "b", "b"], sigma="0*y")
    with pytest.raises(InputError, match="THALWEG_MAX_STUDY_RUNS"):
        plan.study({"problems": [MODEL | {"by": "g"}]}, max_study_runs=1)


def test_a_bad_first_group_does_not_refuse_the_study(plan):
    assert len(groups_of(plan, ["a", "a", "b", "b"], sigma="t").runs) == 2


def test_each_job_holds_only_its_own_rows(plan):
    study = groups_of(plan, [row % 200 for row in range(20_000)], sigma=[2] * 20_000)
    assert study.problems[7]["data"]["t"] == list(range(7, 20_000, 200))
    assert study.problems[7]["row_numbers"] == list(range(8, 20_001, 200))
    unnumbered = [problem | {"row_numbers": None} for problem in study.problems]
    assert len(json.dumps(unnumbered)) < 1.2 * len(json.dumps(study.spec))


def test_two_models_of_the_same_groups_are_told_apart(plan):
    study = plan.study({"problems": [MODEL | {"by": "g"}, MODEL | {"by": "g", "label": "again"}]})
    assert [run.problem_label for run in study.runs] == [
        "y ~ c + k*t: b",
        "y ~ c + k*t: a",
        "again: b",
        "again: a",
    ]
