"""Studies and what is drawn from them, on both databases."""

import csv
import io

import pytest
from scipy import stats
from support.calls import CRAWL, ENDLESS, FIT, SMALL, refusal
from support.servers import wait_until

GRID = {
    "problems": [{"name": "wood", "n": [4, 8]}, {"name": "rosenbrock", "n": [2, 10]}],
    "methods": ["hz", "lbfgs", {"name": "custom", "label": "mine", "beta": "max(0, dot(g, y)/dot(d, y))"}],
    "stop": {"gtol": 1e-5},
}
METHODS = ["hz", "lbfgs", "mine"]
BOWL = {"objective": "sum((x - 1)**2)", "x0": [0, 3], "label": "bowl"}
# The bowl's runs end at once, and the valley's never do.
ENDLESS_STUDY = {
    "problems": [BOWL, *(ENDLESS["problem"] | {"label": f"valley {index}"} for index in range(4))],
    "methods": [CRAWL],
    "stop": ENDLESS["stop"],
}


def costs(api, path, metric="evaluations"):
    rows = api.json(f"{path}/table")["rows"]
    assert {row["status"] for row in rows} == {"converged"}
    return {method: [row[metric] for row in rows if row["method"] == method] for method in METHODS}


def with_both_slots_taken(api):
    study_id = api.submit(ENDLESS_STUDY, "studies")
    counts = {"queued": 2, "running": 2, "finished": 1, "cancelled": 0, "failed": 0}
    wait_until(lambda: api.json(f"/v1/studies/{study_id}")["counts"] == counts, "two endless runs")
    return study_id


def test_a_study_is_a_grid_of_ordinary_jobs(api):
    response = api.post("/v1/studies?wait=60", json=GRID)
    study = response.json()
    assert (response.status_code, study["state"], study["counts"]["finished"]) == (200, "finished", 12)
    assert api.json("/v1/studies", limit=1)["items"][0]["id"] == study["id"]

    rows = api.json(f"{response.headers['location']}/table")["rows"]
    cases = [("wood", 4), ("wood", 8), ("rosenbrock", 2), ("rosenbrock", 10)]
    assert [(row["problem"], row["n"], row["method"]) for row in rows] == [
        (*case, method) for case in cases for method in METHODS
    ]
    assert [job["id"] for job in api.json("/v1/jobs", study=study["id"])["items"]][::-1] == [
        row["job"] for row in rows
    ]
    alone = api.solve({"problem": {"name": "wood", "n": 8}, "method": "hz", "stop": GRID["stop"]})["result"]
    for name in ("status", "iterations", "evaluations", "f", "gradient_norm", "step"):
        assert rows[3][name] == alone[name]
    assert len(api.trace(rows[3]["job"])) == alone["iterations"] + 1


def test_runs_that_share_a_problem_do_not_disturb_each_other(api):
    earlier = api.solve({"problem": FIT, "stop": {"max_iterations": 1}})["id"]
    problems = [FIT | {"start_from": earlier}, FIT, {"name": "rosenbrock", "n": 4}]
    path = api.study({"problems": problems, "methods": [*GRID["methods"], "bfgs", "dk"]})
    for row in api.json(f"{path}/table")["rows"]:
        run = api.job(row["job"])
        assert api.solve(run["spec"])["result"] | {"seconds": 0} == run["result"] | {"seconds": 0}


def test_table_formats(api):
    path = api.study(GRID)
    spent, table = costs(api, path), api.json(f"{path}/table", baseline="lbfgs")
    assert table["baseline"] == "lbfgs"
    assert {total["method"]: total["evaluations"] for total in table["totals"]} == {
        method: sum(each) for method, each in spent.items()
    }
    lines = csv.DictReader(io.StringIO(api.get(f"{path}/table?format=csv").text))
    assert [float(line["f"]) for line in lines] == [row["f"] for row in table["rows"]]
    cell = "{iterations} ({evaluations})".format(**table["rows"][0])
    assert cell in api.get(f"{path}/table?format=markdown").text
    latex = api.get(f"{path}/table?format=latex")
    assert cell in latex.text
    assert "\\toprule" in latex.text
    assert latex.headers["content-disposition"].endswith('.tex"')
    assert refusal(api.get(f"{path}/table?baseline=nobody"), 422)["field"] == "baseline"


def test_profiles(api):
    path = api.study(GRID)
    spent = costs(api, path, "iterations")
    best = [min(case) for case in zip(*spent.values(), strict=True)]
    for kind, scale in (("performance", best), ("data", [1] * 4)):
        curves = api.json(f"{path}/profile", kind=kind, metric="iterations")["curves"]
        assert {curve["method"]: curve["x"] for curve in curves} == {
            method: sorted({cost / unit for cost, unit in zip(each, scale, strict=True)})
            for method, each in spent.items()
        }
    for format, start in {"csv": b"method,ratio", "svg": b"<?xml", "png": b"\x89PNG", "pdf": b"%PDF"}.items():
        assert api.get(f"{path}/profile?format={format}").content.startswith(start)
    assert refusal(api.get(f"{path}/profile?metric=speed"), 422)["field"] == "metric"


def test_statistics_are_those_of_the_tables_numbers(api):
    path = api.study(GRID)
    spent, found = costs(api, path), api.json(f"{path}/statistics", alpha=0.1)
    assert found["anova"]["p"] == pytest.approx(stats.f_oneway(*spent.values()).pvalue)
    own = api.post("/v1/statistics/compare", json={"groups": spent, "alpha": 0.1}).json()
    for test in ("summary", "anova", "duncan", "duncan_blocked", "friedman", "wilcoxon"):
        assert found[test] == own[test]


def test_uniformity_of_a_sweeps_final_steps_at_one_size(api):
    sweep = {"name": "mitras-hassan", "theta": {"uniform": 8, "seed": 1}}
    path = api.study({"problems": [{"name": "rosenbrock", "n": [2, 6]}], "methods": [sweep]})
    steps = [row["step"] for row in api.json(f"{path}/table")["rows"] if row["n"] == 6]
    found = api.json(f"{path}/uniformity", problem="rosenbrock", n=6, bins=2)
    assert (found["n"], found["count"], found["range"]) == (6, 8, [min(steps), max(steps)])
    own = api.post("/v1/statistics/uniformity", json={"values": steps, "bins": 2}).json()
    assert (found["binned"], found["ks"]) == (own["binned"], own["ks"])
    assert api.json(f"{path}/uniformity")["n"] == 2
    assert refusal(api.get(f"{path}/uniformity?n=3"), 422)["field"] == "n"


def test_a_preset_shows_the_published_figures_beside_ours(api):
    rows = api.json(f"{api.study({'preset': 'al-bayati-taqi'})}/table")["rows"]
    assert [row["status"] for row in rows] == ["converged"] * 40
    assert all({"iterations", "evaluations"} <= row["published"].keys() for row in rows)


def test_partial_results_while_it_runs_and_after_a_cancel(api):
    study_id = with_both_slots_taken(api)
    path = f"/v1/studies/{study_id}"
    assert api.json(path)["state"] == "running"
    table = api.json(f"{path}/table")
    assert [row["status"] for row in table["rows"]] == ["converged", "running", "running", "queued", "queued"]
    assert table["totals"][0]["evaluations"] == table["rows"][0]["evaluations"]
    assert api.json(f"{path}/profile")["problems"] == api.json(f"{path}/statistics")["problems"] == 1

    study = api.cancel(study_id, "studies")
    assert (study["state"], study["counts"]["finished"], study["counts"]["cancelled"]) == ("cancelled", 1, 4)
    for tail in ("table?format=latex", "table?format=markdown", "profile?format=csv", "uniformity"):
        assert api.get(f"{path}/{tail}").status_code == 200


def test_a_single_job_takes_the_next_free_slot(api):
    study_id = with_both_slots_taken(api)
    job_id = api.submit(SMALL)
    api.cancel(api.json("/v1/jobs", study=study_id, state="running")["items"][0]["id"])
    # Had a run of the study taken the slot, it would never give it up.
    assert api.ended(job_id)["state"] == "finished"


def test_deleting_a_study_removes_its_runs(api):
    study_id = with_both_slots_taken(api)
    runs = [job["id"] for job in api.json("/v1/jobs", study=study_id)["items"]]
    assert study_id in refusal(api.delete(f"/v1/jobs/{runs[0]}"), 409)["detail"]
    assert api.delete(f"/v1/studies/{study_id}").status_code == 204
    for path in (f"/v1/studies/{study_id}", *(f"/v1/jobs/{run}" for run in runs)):
        refusal(api.get(path), 404)
    api.solve(SMALL)


def test_one_bad_cell_refuses_the_whole_study(api):
    newest = api.solve(SMALL)["id"]
    spec = GRID | {"problems": ["rosenbrock", {"name": "wood", "n": [4, 5]}]}
    assert refusal(api.post("/v1/studies", json=spec), 422)["field"].startswith("problems.1")
    assert api.json("/v1/jobs", limit=1)["items"][0]["id"] == newest
