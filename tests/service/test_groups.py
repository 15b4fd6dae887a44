"""Fits, and fits by groups, through real servers on both databases."""

import csv
import io

import numpy as np
import pytest
from support.calls import ENDLESS, refusal

LINE = "y ~ a + b*t"
TIMES = [0, 1, 2, 3, 4]
WELLS = {"B2": [1.1, 2.9, 5.2, 6.8, 9.1], "=A1": [4.0, 3.1, 1.8, 1.2, -0.1]}
# The two wells take turns. C3 has one row, D4 no values, and one row has no well.
PLATE = [(well, t, values[t]) for t in TIMES for well, values in WELLS.items()]
PLATE += [("C3", 0, 1.0), *(("D4", t, None) for t in TIMES), ("B2", 5, None), (None, 0, 2.0)]
DATA = dict(zip(("well", "t", "y"), map(list, zip(*PLATE, strict=True)), strict=True))
FILE = "Well,t,y\n" + "".join(",".join("" if c is None else str(c) for c in row) + "\n" for row in PLATE)


def assert_is_the_line_through(values, parameters):
    (b, a), covariance = np.polyfit(TIMES, values, 1, cov=True)
    found = [[parameters[name][part] for name in "ba"] for part in ("value", "standard_error")]
    assert np.array(found) == pytest.approx(np.array([[b, a], np.sqrt(np.diag(covariance))]), rel=1e-6)


@pytest.fixture(params=["dataset", "data"])
def source(request, api):
    if request.param == "data":
        return {"data": DATA}
    return {"dataset": api.upload(FILE.encode(), label="plate.csv")["id"]}


def test_each_group_is_fitted_and_a_bad_one_says_why(api, source):
    problem = {"model": LINE, "by": "well", "report": {"twice": "2*b"}} | source
    path = api.study({"problems": [problem]})
    rows = api.json(f"{path}/parameters")["rows"]
    assert [(row["group"], row["status"]) for row in rows] == [
        *((well, "converged") for well in WELLS),
        *((well, "failed") for well in ("C3", "D4", "(missing)")),
    ]
    for row, values in zip(rows, WELLS.values(), strict=False):
        assert_is_the_line_through(values, row["parameters"])
        assert row["report"]["twice"]["value"] == pytest.approx(2 * row["parameters"]["b"]["value"])
        assert (row["rows"], row["r_squared"]) == (5, pytest.approx(np.corrcoef(TIMES, values)[0, 1] ** 2))
    assert [[warning["code"] for warning in row["warnings"]] for row in rows[:2]] == [["rows_left_out"], []]
    assert all("row" in row["message"] and not row["parameters"] for row in rows[2:])

    table = list(csv.DictReader(io.StringIO(api.get(f"{path}/parameters?format=csv").text)))
    assert [line["group"] for line in table] == ["B2", "'=A1", "C3", "D4", "(missing)"]
    assert float(table[1]["b_error"]) == rows[1]["parameters"]["b"]["standard_error"]
    assert (table[2]["b"], table[2]["message"]) == ("", rows[2]["message"])

    job = api.job(rows[1]["job"])
    assert api.solve(job["spec"])["result"]["fit"] == job["result"]["fit"]
    label = "plate.csv" if "dataset" in source else None
    listed = api.json("/v1/studies", limit=1)["items"][0]
    assert job["dataset_label"] == listed["dataset_label"] == label
    for part in ("table", "table?format=latex", "profile", "profile?kind=data", "statistics", "uniformity"):
        assert api.get(f"{path}/{part}").status_code == 200


def test_an_objective_by_groups_gives_each_ones_variables(api, source):
    problem = {"objective": "sum((y - m)**2)", "variables": {"m": 0}, "by": "well", "missing": "drop"}
    rows = api.json(api.study({"problems": [problem | source]}) + "/parameters")["rows"]
    means = {row["group"]: row["parameters"]["m"]["value"] for row in rows if row["status"] == "converged"}
    expected = {well: np.mean(values) for well, values in WELLS.items()} | {"C3": 1, "(missing)": 2}
    assert means == pytest.approx(expected)


def test_a_mistake_in_the_model_is_refused_when_posted(api, source):
    posted = api.post("/v1/studies", json={"problems": [{"model": "y ~ a*exq(t)", "by": "well"} | source]})
    details = refusal(posted, 422)
    assert (details["field"], details["column"]) == ("problems.0.model", 7)


def test_the_table_is_there_while_the_study_runs(api):
    endless = ENDLESS["problem"] | {"data": {"kind": [2, 1.0, 2]}, "by": "kind"}
    study = api.submit(
        {"problems": [endless], "methods": [ENDLESS["method"]], "stop": ENDLESS["stop"]}, "studies"
    )
    rows = api.json(f"/v1/studies/{study}/parameters")["rows"]
    assert [row["group"] for row in rows] == ["2", "1"]
    assert {row["status"] for row in rows} <= {"queued", "running"}


def test_a_model_starts_from_an_earlier_fit_by_name(api):
    data = {"t": TIMES, "y": WELLS["B2"]}
    first = api.solve({"problem": {"model": "y ~ b*t", "data": data}})
    # With no search, every parameter must have a start.
    problem = {"model": LINE, "data": data, "variables": {"a": 0}, "search": False}
    second = api.solve({"problem": problem, "start_from": first["id"]})
    assert_is_the_line_through(WELLS["B2"], second["result"]["fit"]["parameters"])


def test_a_large_fit_is_whole_in_its_job_and_short_in_lists(api):
    random = np.random.default_rng(0)
    matrix, y = random.normal(size=(200, 80)), random.normal(size=200)
    problem = {
        "model": "y ~ A @ b",
        "variables": {"b": [0] * 80},
        "data": {"A": matrix.tolist(), "y": y.tolist()},
    }
    path = api.study({"problems": [problem]})
    (row,) = api.json(f"{path}/parameters")["rows"]
    fit = api.job(row["job"])["result"]["fit"]
    assert fit["parameters"] == row["parameters"]
    expected = np.linalg.inv(matrix.T @ matrix) * np.linalg.lstsq(matrix, y)[1][0] / 120
    assert np.array(fit["covariance"]) == pytest.approx(expected, abs=1e-10)
    listed = api.get("/v1/jobs?limit=1")
    assert len(listed.content) < 6000
    (job,) = listed.json()["items"]
    assert (job["spec"]["problem"]["model"], job["result"]["fit"]["rss"]) == ("y ~ A @ b", fit["rss"])


def test_a_matrix_of_variables_keeps_its_shape(api):
    problem = {
        "objective": "sum((W - C)**2)",
        "variables": {"W": [[0, 0, 0], [0, 0, 0]]},
        "data": {"C": [[1, 2, 3], [4, 5, 6]]},
        "bounds": {"upper": {"W": [[None, 1, None], [None, None, 2]]}},
    }
    job = api.solve({"problem": problem})
    found = job["result"]["variables"]["W"]
    assert np.array(found) == pytest.approx(np.array([[1, 1, 3], [4, 5, 2]]))
    assert api.json(f"/v1/jobs/{job['id']}/solution")["variables"]["W"] == found


def test_a_group_speaks_of_its_rows_as_the_table_does(api, source):
    problem = {"model": "log(y) ~ a + b*t", "by": "well"} | source
    rows = api.json(api.study({"problems": [problem]}) + "/parameters")["rows"]
    assert "row 10 of the data" in rows[1]["message"]
    residuals = api.json(f"/v1/jobs/{rows[0]['job']}/residuals")["rows"]
    assert [row["row"] for row in residuals] == [1, 3, 5, 7, 9]


def test_a_word_fails_its_own_group_and_unlabelled_rows_are_doubted(api):
    dataset = api.upload(b"well,t,y\nA,1,2\nB,1,OVER\nA,2,4\nB,2,1\n,1,3\n,2,6.5\n")["id"]
    study = api.study({"problems": [{"model": "y ~ k*t", "by": "well", "dataset": dataset}]})
    good, bad, pooled = api.json(f"{study}/parameters")["rows"]
    assert good["parameters"]["k"]["value"] == pytest.approx(2)
    assert bad["status"] == "failed"
    assert "row 3, column 'y': 'OVER'" in bad["message"]
    assert [warning["code"] for warning in pooled["warnings"]] == ["unlabelled"]


@pytest.mark.parametrize("wrong", [{"row_numbers": [1]}, {"row_numbers": [0] * 18}, {"group": None}])
def test_row_numbers_must_fit_the_group(keyless, wrong):
    problem = {"model": LINE, "data": DATA, "by": "well", "group": "B2", "row_numbers": [1] * 18} | wrong
    assert refusal(keyless.post("/v1/jobs", json={"problem": problem}), 422)["field"] == "problem.row_numbers"
