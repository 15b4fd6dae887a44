"""The stop rule that a spec gets, and a result's warnings in every reply that shows it."""

import csv

import pytest
from support.calls import BOUNDED, FIT, REDUNDANT

# Its gradient is below 1e-6 at the start, far from the minimum at 3.
FAINT = {"objective": "1e-12*(x[0] - 3)**2", "x0": [1]}


def named(result):
    return [(warning["code"], warning["variables"]) for warning in result["warnings"]]


@pytest.mark.parametrize(
    ("given", "gtol", "x"),
    [({}, None, 3), ({"stop": {"gtol": 1e-6}}, 1e-6, 1), ({"method": "lbfgs"}, 1e-6, 1)],
)
def test_a_job_and_its_stored_spec_run_under_the_same_rule(keyless, given, gtol, x):
    first = keyless.solve({"problem": FAINT} | given)
    for job in (first, keyless.solve(keyless.json(f"/v1/jobs/{first['id']}/spec"))):
        assert (job["spec"]["stop"]["gtol"], job["result"]["status"]) == (gtol, "converged")
        assert job["result"]["x"] == pytest.approx([x])


@pytest.mark.parametrize(("methods", "f"), [(["auto"], 0), (["auto", "hz"], 4e-12)])
def test_a_named_method_gives_its_rule_to_the_whole_study(keyless, methods, f):
    rows = keyless.json(keyless.study({"problems": [FAINT], "methods": methods}) + "/table")["rows"]
    assert [row["f"] for row in rows] == pytest.approx([f] * len(methods), abs=1e-20)


def test_warnings_reach_the_job_its_list_and_its_studys_table(api):
    problems = [FIT, REDUNDANT | {"label": "redundant"}, BOUNDED]
    expected = [[], [("undetermined", ["a", "s"])], [("at_bound", ["c"])]]
    study = api.study({"problems": problems})
    table = api.json(f"{study}/table")
    results = [api.job(row["job"])["result"] for row in table["rows"]]
    assert [named(result) for result in results] == expected
    listed = api.json("/v1/jobs", study=study.rpartition("/")[2])["items"]
    assert [named(job["result"]) for job in reversed(listed)] == expected
    assert [row.get("warnings", []) for row in table["rows"]] == [result["warnings"] for result in results]
    assert f"Warning on redundant (n = 3) for auto: {results[1]['warnings'][0]['message']}." in table["notes"]
    lines = csv.DictReader(api.get(f"{study}/table?format=csv").text.splitlines())
    assert [line["warnings"] for line in lines] == ["", "undetermined", "at_bound"]
