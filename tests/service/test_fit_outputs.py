"""A fit's residuals, predictions and figures, against a straight line worked by hand."""

import csv
import io
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from support.calls import ENDLESS, FIT, refusal

# Least squares gives y = 2.2 + 0.6 t, with a residual sum of 2.4 on 3 degrees of freedom.
LINE = {"model": "y ~ a + b*t", "data": {"t": [1, 2, 3, 4, 5], "y": [2, 4, 5, 4, 5]}}
STUDENT_3 = 3.182446305
TABLE = "Well,Time (s),$y$ <b>\nA,1,2\nA,2,4\nA,2.5,\nA,3,5\nA,4,4\nA,5,5\n=B,1,7\n"
PARTS = ("residuals", "curve", "plot?kind=fit")


def fitted(api, problem, **more):
    return f"/v1/jobs/{api.solve({'problem': problem, **more})['id']}"


def words(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter() if element.tag.endswith("text")]


def test_residuals_number_the_rows_that_were_given(api):
    dataset = api.upload(TABLE)["id"]
    job = fitted(api, {"model": "y_b ~ a + b*time", "dataset": dataset, "by": "well", "group": "A"})
    rows = api.json(f"{job}/residuals")["rows"]
    assert [(row["row"], row["inputs"]["time"]) for row in rows] == [(1, 1), (2, 2), (4, 3), (5, 4), (6, 5)]
    assert [row["residual"] for row in rows] == pytest.approx([-0.8, 0.6, 1, -0.6, -0.2])
    table = list(csv.DictReader(io.StringIO(api.get(f"{job}/residuals?format=csv&limit=2").text)))
    assert list(table[0]) == ["row", "time", "observed", "fitted", "residual"]
    assert [float(row["fitted"]) for row in table] == pytest.approx([2.8, 3.4])
    assert {"Time (s)", "$y$ <b>"} <= set(words(api.get(f"{job}/plot?kind=fit").text))


def test_predictions_have_the_textbooks_bands(keyless):
    reply = keyless.post(f"{fitted(keyless, LINE)}/predict", json={"data": {"t": [3, 7]}}).json()
    assert reply["value"] == pytest.approx([4, 6.4])
    for band, own in (("confidence", 0), ("prediction", 1)):
        reach = STUDENT_3 * math.sqrt(0.8 * (own + 1 / 5 + 16 / 10))
        assert reply[band][1] == pytest.approx([6.4 - reach, 6.4 + reach])


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ({"data": {"time": [1]}}, "unknown input 'time'"),
        ({"data": {}}, "needs t"),
        ({"data": {"t": ["1"]}}, "number"),
        ({"data": {"t": []}}, "empty"),
        ({"t": [1]}, "data"),
        ({"data": {"t": [1] * 100_001}}, "100,000 at a time"),
    ],
)
def test_a_bad_request_for_predictions_says_what_is_wrong(keyless, body, complaint):
    assert complaint in refusal(keyless.post(f"{fitted(keyless, LINE)}/predict", json=body), 422)["detail"]


def test_a_long_table_is_thinned_for_its_curve_and_whole_in_its_residuals(keyless):
    t = np.arange(20_000.0)
    y = 2 * t + np.sin(t)
    y[12_345] += 500
    job = fitted(keyless, LINE | {"data": {"t": t.tolist(), "y": y.tolist()}})
    reply = keyless.json(f"{job}/curve")
    assert (reply["rows"], reply["x_scale"]) == (20_000, "linear")
    assert 4000 < len(reply["points"]["x"]) <= 5000
    assert {0, 12_345, 19_999} <= set(reply["points"]["x"])
    assert reply["curve"]["value"] == pytest.approx(2 * np.array(reply["curve"]["x"]), abs=0.1)
    assert [row["observed"] for row in keyless.json(f"{job}/residuals")["rows"]] == y.tolist()


def test_several_inputs_give_observed_against_fitted(keyless):
    job = fitted(keyless, {"model": "y ~ a*t + b*u", "data": LINE["data"] | {"u": [1, 0, 1, 3, 2]}})
    reply = keyless.json(f"{job}/curve")
    assert (reply["curve"], reply["x_label"]) == (None, "Fitted y")
    assert reply["points"]["x"] == reply["points"]["fitted"]


def test_the_plot_is_of_convergence_unless_the_fit_is_asked_for(keyless):
    job = fitted(keyless, LINE)
    assert "Gradient norm" in words(keyless.get(f"{job}/plot").text)
    assert "a = 2.20 ± 0.94, b = 0.60 ± 0.28" in words(keyless.get(f"{job}/plot?kind=fit").text)
    for format, start in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert keyless.get(f"{job}/plot?kind=fit&format={format}").content.startswith(start)


def test_the_x_axis_can_be_chosen_where_the_data_allow_it(keyless):
    data = {"t": [1, 250, 500, 750, 1000], "y": [2, 4, 5, 4, 5]}
    job = fitted(keyless, LINE | {"data": data})
    for scale, has_ten in (("auto", False), ("log", True)):
        assert ("10" in words(keyless.get(f"{job}/plot?kind=fit&x_scale={scale}").text)) == has_ten
    job = fitted(keyless, LINE | {"data": data | {"t": [-1, 2, 3, 4, 5]}})
    refused = keyless.get(f"{job}/plot?kind=fit&x_scale=log")
    assert (refused.status_code, refused.json()["field"]) == (422, "x_scale")


def test_what_has_no_fit_says_why(api):
    dataset = api.upload("t,y\n1,2\n2,4\n3,5\n")["id"]
    orphan = fitted(api, {"model": "y ~ a*t", "dataset": dataset})
    api.delete(f"/v1/datasets/{dataset}")
    not_a_fit = fitted(api, FIT)
    for _ in range(2):
        api.under_way(api.submit(ENDLESS))
    waiting = f"/v1/jobs/{api.submit({'problem': LINE})}"
    for job, cause in ((orphan, "was deleted"), (not_a_fit, "not a fit"), (waiting, "no fit yet")):
        replies = [api.get(f"{job}/{part}") for part in PARTS]
        for reply in (*replies, api.post(f"{job}/predict", json={"data": {"t": 1}})):
            assert cause in refusal(reply, 409)["detail"]


def test_a_study_has_a_panel_for_each_group(api):
    dataset = api.upload(TABLE)["id"]
    study = api.study({"problems": [{"model": "y_b ~ a + b*time", "dataset": dataset, "by": "well"}]})
    shown = words(api.get(f"{study}/plot?kind=fit").text)
    assert {"A", "=B", "failed", "Time (s)", "y_b ~ a + b*time"} <= set(shown)
    api.delete(f"/v1/datasets/{dataset}")
    assert "was deleted" in refusal(api.get(f"{study}/plot"), 409)["detail"]
    assert "no fits" in refusal(api.get(f"{api.study({'problems': ['wood']})}/plot"), 409)["detail"]


def test_a_matrix_keeps_its_shape_in_the_solution(keyless):
    problem = {"objective": "sum((W - C)**2)", "variables": {"W": [[0, 0, 0]] * 2}}
    job = fitted(keyless, problem | {"data": {"C": [[1, 2, 3], [4, 5, 6]]}})
    np.testing.assert_allclose(keyless.json(f"{job}/solution")["variables"]["W"], [[1, 2, 3], [4, 5, 6]])
    rows = dict(list(csv.reader(io.StringIO(keyless.get(f"{job}/solution?format=csv").text)))[1:])
    assert (len(rows), float(rows["W[1, 0]"])) == (6, pytest.approx(4))


def test_predictions_take_any_name_of_a_column_and_blame_a_null_on_it(api):
    dataset = api.upload(TABLE)["id"]
    job = fitted(api, {"model": "y_b ~ a + b*time", "dataset": dataset, "by": "well", "group": "A"})
    for name in ("time_s", "Time (s)"):
        assert api.post(f"{job}/predict", json={"data": {name: 7}}).json()["value"] == pytest.approx([6.4])
    details = refusal(api.post(f"{job}/predict", json={"data": {"time": [1, None]}}), 422)
    assert details["field"] == "data.time"
    assert "time[1]" in details["detail"]


def test_predictions_take_labels(keyless):
    data = {"dose": ["1", "2", "control"] * 2, "y": [10, 20, 0] * 2}
    job = fitted(keyless, {"model": 'y ~ a*(dose == "1") + b*(dose == "2")', "data": data})
    for dose, value in (("2", [20]), (1, [10]), ([1, 2], [10, 20]), (["control", "1"], [0, 10])):
        reply = keyless.post(f"{job}/predict", json={"data": {"dose": dose}}).json()
        assert reply["value"] == pytest.approx(value)
