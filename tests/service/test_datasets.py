"""Uploaded tables, on both databases."""

import math

import pytest
from support.calls import ENDLESS, FIT, refusal

CLEAN = b"t,y\n0,2\n1,1\n2,0.5\n3,0.25\n"
AS_SAVED = "Decay, run 7\r\nT ;Y;Note\r\n0;2;début\r\n\r\n1;1;\r\n2;0,5;x\r\n3;0,25;fin\r\n"


def fit_of(dataset, objective=FIT["objective"]):
    return {"objective": objective, "variables": FIT["variables"], "dataset": dataset["id"]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_file_fits_as_the_clean_one_does(api, encoding):
    clean = api.solve({"problem": fit_of(api.upload(CLEAN))})["result"]
    assert clean["variables"] == pytest.approx({"a": 2, "k": math.log(2)}, abs=1e-5)
    saved = api.solve({"problem": fit_of(api.upload(AS_SAVED.encode(encoding)))})["result"]
    assert saved["x"] == clean["x"]


def test_a_form_upload_is_stored_listed_and_deleted(api):
    response = api.post("/v1/datasets", files={"file": ("decay.csv", b"Time (s);y\n0;1,5\n1;2,5\n")})
    dataset, path = response.json(), response.headers["location"]
    assert (response.status_code, dataset["rows"], dataset["label"]) == (201, 2, "decay.csv")
    assert [column["header"] for column in dataset["columns"]] == ["Time (s)", "y"]
    assert api.json(path) == dataset == api.json("/v1/datasets", limit=1)["items"][0]

    time = dataset["columns"][0]["name"]
    line = api.solve({"problem": fit_of(dataset, f"sum((y - a - k*{time})**2)")})
    assert line["result"]["x"] == pytest.approx([1.5, 1], abs=1e-5)
    assert api.delete(path).status_code == 204
    refusal(api.get(path), 404)
    assert refusal(api.post("/v1/jobs", json={"problem": fit_of(dataset)}), 422)["field"] == "problem.dataset"
    assert api.job(line["id"]) == line


def test_a_bad_cell_matters_only_in_a_column_that_is_used(api):
    dataset = api.upload(b"t,y,z\n0,2,1\n1,1,n/a\n2,0.5,3\n")
    api.solve({"problem": fit_of(dataset)})
    refused = api.post("/v1/jobs", json={"problem": fit_of(dataset, "sum((z - a - k*t)**2)")})
    assert "row 3" in refusal(refused, 422)["detail"]


def test_a_study_runs_on_a_dataset(api):
    path = api.study({"problems": [fit_of(api.upload(CLEAN))], "methods": ["hz", "lbfgs"]})
    assert [row["f"] for row in api.json(f"{path}/table")["rows"]] == pytest.approx([0, 0], abs=1e-10)


def test_a_dataset_outlives_the_jobs_that_need_it(api):
    dataset = api.upload(CLEAN)
    job_id = api.submit(ENDLESS | {"problem": ENDLESS["problem"] | {"dataset": dataset["id"]}})
    assert job_id in refusal(api.delete(f"/v1/datasets/{dataset['id']}"), 409)["detail"]
    api.cancel(job_id)
    assert api.delete(f"/v1/datasets/{dataset['id']}").status_code == 204


@pytest.mark.parametrize(
    ("request_parts", "remedy"),
    [
        ({"content": b""}, "empty"),
        ({"content": CLEAN.replace(b"\n", b"")}, "--data-binary"),
        ({"files": [("file", ("a.csv", CLEAN)), ("file", ("b.csv", CLEAN))]}, "must have one"),
        ({"content": CLEAN, "headers": {"Content-Type": "multipart/form-data; boundary=x"}}, "multipart"),
        ({"content": CLEAN, "params": {"encoding": "klingon"}}, "encoding"),
    ],
)
def test_an_upload_that_is_no_table_says_why(keyless, request_parts, remedy):
    assert remedy in refusal(keyless.post("/v1/datasets", **request_parts), 422)["detail"]


def test_a_dataset_names_the_options_that_its_file_left_in_doubt(api):
    doubtful = api.upload(b"t;y\n1;1,234\n")
    assert api.json(f"/v1/datasets/{doubtful['id']}")["doubtful_options"] == ["decimal"]
    assert api.upload(b"t;y\n1;1,234\n", decimal="comma")["doubtful_options"] == []


def test_values_come_as_a_formula_sees_them(api):
    dataset = api.upload(b"Well;t;y\n=A1;0;1,5\nB2;1;NA\n;2;-3\n=A1;3;4\n")
    assert [(c["kind"], c["missing"], c["levels"]) for c in dataset["columns"]] == [
        ("text", 1, ["=A1", "B2"]),
        ("number", 0, None),
        ("number", 1, None),
    ]
    path = f"/v1/datasets/{dataset['id']}/values"
    assert api.json(path) == {"well": [0, 1, None, 0], "t": [0, 1, 2, 3], "y": [1.5, None, -3, 4]}
    assert api.json(path, limit=2, columns="Y,well", labels=True) == {"y": [1.5, None], "well": ["=A1", "B2"]}
    as_csv = api.get(path, params={"format": "csv", "limit": 3, "labels": True})
    assert as_csv.text.split() == ["well,t,y", "'=A1,0.0,1.5", "B2,1.0,", ",2.0,-3.0"]
    assert "'well'" in refusal(api.get(path, params={"columns": "wel"}), 422)["detail"]
