import pytest

from thalweg import InputError
from thalweg.catalogue.lookup import SUITES
from thalweg.specs.problem_planning import ProblemBuilder

WOOD = {"name": "wood", "n": 4}
MINE = {"name": "custom", "label": "mine", "beta": "t*dot(g, y)/dot(d, y)"}


def labels(plan, *methods):
    return [run.method_label for run in plan.study({"problems": [WOOD], "methods": list(methods)}).runs]


def test_every_method_meets_every_problem_at_every_size(plan):
    spec = {
        "problems": [{"name": "wood", "n": [4, 8]}, "powell"],
        "methods": ["hs", "fr"],
        "stop": {"gtol": 1},
    }
    study = plan.study(spec)
    assert [(run.problem_label, run.n, run.method_label) for run in study.runs] == [
        (problem, n, method)
        for problem, n in (("wood", 4), ("wood", 8), ("powell", 1000))
        for method in ("hs", "fr")
    ]
    jobs = [plan.job(study.job_spec(run)) for run in study.runs]
    assert [(job.problem.size, job.method.name, job.stop.gtol) for job in jobs] == [
        (run.n, run.method_label, 1) for run in study.runs
    ]
    assert plan.study(study.spec).runs == study.runs


def test_a_suite_takes_each_problems_nearest_size(plan):
    study = plan.study({"problems": [{"suite": "CUTEst", "n": 100}]})
    assert [run.problem_label for run in study.runs] == [entry.name for entry in SUITES["cutest"]]
    assert all(plan.job(study.job_spec(run)).problem.size == run.n for run in study.runs)
    assert {run.problem_label: run.n for run in study.runs}["dixmaana"] == 99


def test_lists_sweep_options_and_labels_tell_the_runs_apart(plan):
    assert labels(plan, {"name": "dl", "t": [0.1, 1], "restart": ["powell", "never"]}) == [
        f"dl (t={t}, restart={restart})" for t in (0.1, 1) for restart in ("powell", "never")
    ]
    assert labels(plan, MINE | {"parameters": {"t": [1, 2]}}) == ["mine (t=1)", "mine (t=2)"]
    assert labels(plan, "hz", {"name": "hz", "line_search": "cubic"}, "HZ") == ["hz", "hz (cubic)", "hz #2"]
    close = labels(plan, {"name": "dl", "t": [0.10000001, 0.10000002]})
    assert close == ["dl (t=0.10000001)", "dl (t=0.10000002)"]


def test_a_uniform_draw_depends_on_its_seed_alone(plan):
    def thetas(seed):
        method = {"name": "mitras-hassan", "theta": {"uniform": 50, "seed": seed}}
        return [run.method["theta"] for run in plan.study({"problems": [WOOD], "methods": [method]}).runs]

    assert thetas(1) == thetas(1) != thetas(2)
    assert len(set(thetas(1))) == 50
    assert 0 <= min(thetas(1)) < 0.2 < 0.8 < max(thetas(1)) <= 1


def test_a_multi_start_is_compiled_once_and_keeps_every_start(plan, monkeypatch):
    built, build = [], ProblemBuilder.build
    monkeypatch.setattr(ProblemBuilder, "build", lambda self, n: built.append(n) or build(self, n))
    starts = [{"objective": "sum(x**4)", "x0": [start, 0]} for start in range(1000)]
    study = plan.study({"problems": [starts[0] | {"label": "first"}, *starts[1:], starts[0] | {"x0": 7}]})
    assert len(built) == 2
    assert [problem["x0"] for problem in study.problems] == [*([start, 0] for start in range(1000)), 7]
    assert [problem.get("label") for problem in study.problems[:2]] == ["first", None]
    assert [(run.problem_label, run.n) for run in (*study.runs[:3], study.runs[-1])] == [
        *[("first", 2), ("sum(x**4)", 2), ("sum(x**4) #2", 2), ("sum(x**4)", 1)]
    ]


@pytest.mark.parametrize(
    ("preset", "cells"), [("mitras-hassan", 260), ("Metras-Rasheed", 64), ("al-bayati-taqi", 40)]
)
def test_a_preset_has_the_papers_cells(plan, preset, cells):
    study = plan.study({"preset": preset})
    assert len(study.runs) == cells
    assert all(run.published for run in study.runs)
    assert study.baseline in {run.method_label for run in study.runs}


def test_added_methods_join_a_preset_under_the_papers_stop_rule(plan):
    study = plan.study({"preset": "metras-rasheed", "methods": ["hz"], "baseline": "HZ"})
    added = {run.problem_index: run for run in study.runs if run.published is None}
    assert len(added) == len(study.problems)
    assert all(run.stop == added[run.problem_index].stop for run in study.runs)
    assert study.baseline == "hz"


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        ({"problems": None}, "problems", "or a 'preset'"),
        ({"preset": "metras-rasheed"}, "problems", "one or the other"),
        ({"problems": None, "preset": "metras"}, "preset", "did you mean 'metras-rasheed'"),
        ({"problem": WOOD}, "problem", "in a job"),
        ({"problems": []}, "problems", "at least one"),
        ({"problems": WOOD}, "problems", "a list"),
        ({"problems": ["cutest"]}, "problems.0.name", '{"suite": "cutest"}'),
        ({"problems": [WOOD, {"suite": "cute"}]}, "problems.1.suite", "did you mean 'cutest'"),
        ({"problems": [WOOD, WOOD | {"n": [4, 5]}]}, "problems.1.n", "multiple of 4"),
        ({"problems": [WOOD | {"n": [4, 0]}]}, "problems.0.n.1", "at least 1"),
        ({"methods": ["hz", "frr"]}, "methods.1.name", "did you mean 'fr'"),
        ({"methods": [{"name": "dl", "t": []}]}, "methods.0.t", "values to sweep"),
        ({"methods": [{"name": "bb-theta", "theta": [0, 2]}]}, "methods.0.theta", "0 to 1"),
        (
            {"methods": [{"name": "bb-theta", "theta": {"unifrom": 2}}]},
            "methods.0.theta.unifrom",
            "'uniform'",
        ),
        ({"methods": ["hz", MINE]}, "methods.1.beta", "unknown name 't'"),
        (
            {"problems": [WOOD, WOOD | {"bounds": {"lower": 0}}], "methods": ["hz"]},
            "methods.0.name",
            "bounds",
        ),
        ({"problems": [WOOD | {"n": [4, 10**5]}], "methods": ["bfgs"]}, "methods.0", "wood, n = 100000"),
        ({"methods": ["hz"], "baseline": "fr"}, "baseline", "hz"),
        ({"problems": [{"suite": "cutest", "n": 10**8}]}, "problems.0.n", "THALWEG_MAX_N"),
    ],
)
def test_a_study_with_a_run_that_cannot_start_is_refused(plan, spec, field, words):
    with pytest.raises(InputError) as caught:
        plan.study({"problems": [WOOD]} | spec)
    assert caught.value.field == field
    assert words in caught.value.message


@pytest.mark.parametrize(
    "spec",
    [
        {"problems": [{"suite": "papers", "n": [100, 200]}], "methods": ["hs", "fr"]},
        {"problems": [WOOD], "methods": [{"name": "bb-theta", "theta": {"uniform": 10**12}}]},
        {"problems": [WOOD], "methods": [MINE | {"parameters": {f"p{i}": [1, 2] for i in range(500)}}]},
        {"preset": "metras-rasheed"},
        # Entries that would be refused in themselves show that the count comes first.
        {"problems": [{"wrong": 1}] * 52},
        {"problems": [{"n": [0] * 26}], "methods": [1, 2]},
    ],
)
def test_too_many_runs_are_refused_without_making_them(plan, spec):
    with pytest.raises(InputError, match="THALWEG_MAX_STUDY_RUNS"):
        plan.study(spec, max_study_runs=51)


def test_ten_thousand_runs_are_planned_and_allowed_at_that_limit(plan):
    method = MINE | {"parameters": {"t": [step / 100 for step in range(200)]}}
    study = plan.study({"problems": [{"suite": "cutest"}], "methods": [method]}, max_study_runs=10_000)
    assert len({(run.problem_label, run.method_label) for run in study.runs}) == 10_000
