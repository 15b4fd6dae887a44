"""Which runs get a gtol, and that a filled-in spec keeps its rule."""

import pytest

WOOD = {"name": "wood", "n": 4}
MINE = {"name": "custom", "beta": "0"}


@pytest.mark.parametrize(
    ("given", "gtol"),
    [
        ({}, None),
        ({"stop": {"gtol": None}}, None),
        ({"method": {"name": "AUTO"}, "stop": {"norm": "inf"}}, None),
        ({"stop": {"gtol": 1e-6}}, 1e-6),
        ({"stop": {"gtol": 0}}, 0),
        ({"method": "lbfgs"}, 1e-6),
        ({"method": MINE, "stop": {"gtol": None}}, 1e-6),
        ({"method": "hz", "stop": {"gtol": 0}}, 0),
    ],
)
def test_only_auto_may_run_without_a_gtol(plan, given, gtol):
    job = plan.job({"problem": WOOD} | given)
    assert job.spec["stop"]["gtol"] == job.stop.gtol == gtol
    assert plan.job(job.spec).stop == job.stop


@pytest.mark.parametrize(
    ("given", "gtol"),
    [
        ({}, None),
        ({"methods": ["auto", {"name": "auto", "label": "again"}]}, None),
        ({"methods": ["auto"], "stop": {"gtol": 1e-3}}, 1e-3),
        ({"methods": ["auto", "hz"]}, 1e-6),
        ({"methods": [MINE, "auto"], "stop": {"gtol": None}}, 1e-6),
        ({"methods": [{"name": "auto", "label": "hz"}, {"name": "hz", "label": "auto"}]}, 1e-6),
    ],
)
def test_all_of_a_study_has_one_rule(plan, given, gtol):
    first = plan.study({"problems": [WOOD]} | given)
    for study in (first, plan.study(first.spec)):
        assert study.spec["stop"]["gtol"] == gtol
        assert {plan.job(study.job_spec(run)).stop.gtol for run in study.runs} == {gtol}


def test_auto_in_a_preset_takes_the_papers_rule(plan):
    paper = plan.study({"preset": "metras-rasheed"}).runs[0].stop["gtol"]
    study = plan.study({"preset": "metras-rasheed", "methods": ["auto"], "stop": {"gtol": None}})
    assert paper > 0
    assert {run.stop["gtol"] for run in study.runs if run.method_label == "auto"} == {paper}
