"""The reader's options and a workbook, through the route."""

import pytest
from support.calls import Api, refusal
from support.workbooks import growth_workbook, xls
from thalweg.service.routes.datasets import Upload

import thalweg
from thalweg.tabular import OPTION_NAMES

TWO = b"t,y\n0,1\n1,-7\n2,3\n3,4\n\nSecond run\nu,v,w\n5,6,1\n7,-7,2\n9,10,3\n"


@pytest.fixture
def api(server_url):
    with Api(server_url) as client:
        yield client


def test_the_route_has_every_option():
    assert set(Upload.model_fields) == {*OPTION_NAMES, "label"}


def test_options_come_by_query_form_and_client(api, server_url):
    form = api.post(
        "/v1/datasets", files={"file": ("two.csv", TWO)}, data={"table": 2, "missing": ["-7", "9"]}
    )
    by_client = thalweg.Client(server_url).upload(TWO, table_number=2, missing=[-7, 9])
    assert [found.read for found in by_client.tables] == [False, True]
    assert [line.row for line in by_client.preview.lines if line.role == "header"] == [8]
    for dataset in (api.upload(TWO, table=2, missing="9,-7")["id"], form.json()["id"], by_client.id):
        values = api.json(f"/v1/datasets/{dataset}/values")
        assert values == {"u": [5, 7, None], "v": [6, None, 10], "w": [1, 2, 3]}


def test_a_header_row_of_zero_is_not_taken_for_none(api):
    assert api.upload(b"0,450\n1,2\n3,4\n", header_row=1)["rows"] == 2
    assert api.upload(b"t,y\n1,2\n3,4\n", header_row=0, rows="2-3")["columns"][0]["name"] == "column_1"


@pytest.mark.parametrize(
    ("name", "value"), [("table", "x"), ("table", 9), ("dates", "us"), ("missing", "-7,9"), ("sheet", "A")]
)
def test_a_bad_option_is_named(api, name, value):
    for parts in ({"content": TWO, "params": {name: value}}, {"files": {"file": TWO}, "data": {name: value}}):
        assert refusal(api.post("/v1/datasets", **parts), 422)["field"] == name


def test_a_workbook_is_fitted_with_its_dates_and_labels(api):
    dataset = api.upload(growth_workbook())
    assert [(c["kind"], c["origin"], c["missing"]) for c in dataset["columns"]] == [
        ("date", "2024-02-20", 0),
        ("text", None, 0),
        ("number", None, 2),
    ]
    line = 'a + b*date + (strain == "mutant")*(c + d*date)'
    problem = {"dataset": dataset["id"], "missing": "drop"}
    objective = {"objective": f"sum((height - ({line}))^2)", "variables": dict.fromkeys("abcd", 0)}
    for given in (objective, {"model": f"height ~ {line}"}):
        job = api.solve({"problem": problem | given})
        assert job["result"]["variables"] == pytest.approx({"a": 2, "b": 0.5, "c": 1, "d": -0.375}, abs=1e-5)
    new = {"data": {"date": "2024-03-01", "strain": ["wild type", "mutant"]}}
    assert api.post(f"/v1/jobs/{job['id']}/predict", json=new).json()["value"] == pytest.approx([7, 4.25])


def test_inline_text_is_compared(api):
    data = {"g": ["a", "b", "a", None], "y": [1, 5, 3, 9]}
    problem = {"objective": 'sum((y - x)^2*(g == "a"))', "x0": [0], "data": data}
    assert refusal(api.post("/v1/jobs", json={"problem": problem}), 422)["field"] == "problem.data.g.3"
    assert api.solve({"problem": problem | {"missing": "drop"}})["result"]["x"] == pytest.approx([2])


def test_a_workbook_is_held_to_the_limit_once_unpacked(api):
    limit = api.json("/v1/limits")["max_dataset_bytes"]
    packed = bytearray(growth_workbook())
    # The size that the archive's first entry declares.
    at = packed.index(b"PK\x01\x02") + 24
    packed[at : at + 4] = limit.to_bytes(4, "little")
    assert "unpacks to" in refusal(api.post("/v1/datasets", content=bytes(packed)), 422)["detail"]
    assert api.upload(xls({"S": [["t", "y"], [1, 2]]}))["rows"] == 1
