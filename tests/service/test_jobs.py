"""A job from POST to result, on both databases."""

import csv
import io
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.calls import CRAWL, ENDLESS, FIT, REPEATABLE_COLUMNS, SMALL, VALLEY, library_trace, refusal

import thalweg

EXTENDED = "sum(100*(x[1::2] - x[::2]**2)**2 + (1 - x[::2])**2)"
NO_SUCH_ID = "0" * 20


def test_post_answers_202_with_the_place_to_look(api):
    response = api.post("/v1/jobs", json={"problem": {"name": "Wood", "n": 1000}, "label": "première"})
    assert response.status_code == 202
    assert response.headers["location"] == f"/v1/jobs/{response.json()['id']}"

    job = api.json(response.headers["location"], wait=60)
    assert (job["state"], job["error"], job["attempts"], job["label"]) == ("finished", None, 1, "première")
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["spec"]["method"]["name"] == "auto"
    assert (job["spec"]["stop"]["gtol"], job["spec"]["stop"]["norm"]) == (None, "l2")
    result = job["result"]
    assert result["status"] == "converged"
    assert result["gradient_norm"] <= 1e-6
    assert result["x"] == pytest.approx([1] * 1000, abs=1e-5)
    assert job["progress"]["iteration"] == result["iterations"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_fit_as_curl_and_powershell_send_it(api, encoding):
    response = api.post(
        "/v1/jobs?wait=60",
        content=json.dumps({"problem": FIT}).encode(encoding),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
    )
    assert response.status_code == 200
    assert response.json()["result"]["variables"] == pytest.approx({"a": 8, "k": math.log(2)})


@pytest.mark.parametrize(
    ("problem", "method", "backend_used"),
    [
        (VALLEY | {"n": 50}, "auto", "numpy"),
        (VALLEY | {"n": 50}, {"name": "mitras-hassan", "theta": 0.96}, "numpy"),
        (VALLEY | {"n": 50}, {"name": "custom", "beta": "max(0, dot(g, y)/dot(d, y))"}, "numpy"),
        (FIT | {"bounds": {"upper": {"k": 0.5}}}, "lbfgs", "numpy"),
        ({"objective": EXTENDED, "x0": [-1.2, 1], "n": 400_000}, "hz", "fused"),
    ],
    ids=["auto", "theta", "custom", "bounded", "fused"],
)
def test_iterates_are_the_librarys_to_the_last_bit(api, problem, method, backend_used):
    job = api.solve({"problem": problem, "method": method, "stop": {"max_iterations": 500}})
    others = {name: value for name, value in problem.items() if name != "objective"}
    expected = thalweg.minimize(problem["objective"], method=method, max_iterations=500, **others)

    assert (job["result"]["backend"], job["result"]["status"]) == (backend_used, expected.status)
    assert expected.iterations > 2
    np.testing.assert_array_equal(api.trace(job["id"]), library_trace(expected))
    point = api.get(f"/v1/jobs/{job['id']}/solution?format=npy").content
    np.testing.assert_array_equal(np.load(io.BytesIO(point)), expected.x)


def test_a_spec_that_cannot_run_is_refused_and_not_queued(api):
    newest = api.solve(SMALL)["id"]
    mistake = {"problem": {"objective": "r = x - 1\nsum(r**2) + sqr(x[0])", "x0": [1, 2]}}
    details = refusal(api.post("/v1/jobs", json=mistake), 422)
    assert (details["field"], details["line"], details["column"]) == ("problem.objective", 2, 13)
    assert "sqrt" in details["detail"]
    assert "method" in refusal(api.post("/v1/jobs", json=SMALL | {"metod": "hz"}), 422)["detail"]
    assert api.json("/v1/jobs", limit=1)["items"][0]["id"] == newest


def test_numbers_that_are_not_finite_come_back_as_null(api):
    job = api.solve({"problem": {"objective": "sum(log(x))", "x0": [-1]}})
    assert (job["result"]["status"], job["result"]["f"]) == ("non_finite", None)
    assert api.json(f"/v1/jobs/{job['id']}/trace")["items"][0]["f"] is None
    assert api.get(f"/v1/jobs/{job['id']}/plot").status_code == 200


def test_a_long_trace_is_the_same_in_pages_and_as_csv(api):
    job_id = api.solve(ENDLESS | {"stop": {"gtol": 0, "max_iterations": 5000}})["id"]
    whole = api.trace(job_id)
    assert whole[:, 0].tolist() == list(range(5001))
    np.testing.assert_array_equal(api.trace(job_id, limit=1777), whole)

    def as_csv(**parameters):
        text = api.get(f"/v1/jobs/{job_id}/trace", params={"format": "csv"} | parameters).text
        rows = csv.DictReader(io.StringIO(text))
        return [[float(row[name] or "nan") for name in REPEATABLE_COLUMNS] for row in rows]

    np.testing.assert_array_equal(as_csv(), whole)
    np.testing.assert_array_equal(as_csv(after=2040, limit=20), whole[2041:2061])
    assert api.json(f"/v1/jobs/{job_id}/trace", after=10**30) == {"items": [], "next": None, "attempt": 1}


def test_solution_formats_agree(api):
    problem = {"objective": "(a - 2)**2 + sum((w - c)**2)", "variables": {"a": 0, "w": [0, 0]}}
    job = api.solve({"problem": problem | {"data": {"c": [3, -4]}}})
    path, x = f"/v1/jobs/{job['id']}/solution", job["result"]["x"]
    assert x == pytest.approx([2, 3, -4])
    assert api.json(path) == {"x": x, "variables": {"a": x[0], "w": x[1:]}}
    assert api.get(f"{path}?format=csv").text == "name,value\na,{}\nw[0],{}\nw[1],{}\n".format(*x)
    assert np.load(io.BytesIO(api.get(f"{path}?format=npy").content)).tolist() == x


@pytest.mark.parametrize(("n", "inline"), [(10_000, True), (10_001, False)])
def test_a_long_point_is_left_to_the_solution_route(api, n, inline):
    job = api.solve({"problem": {"objective": "sum((x - 3)**2)", "x0": [0], "n": n}})
    assert (job["result"]["x"] is not None) == inline
    assert api.json(f"/v1/jobs/{job['id']}/solution")["x"] == pytest.approx([3] * n)


@pytest.mark.parametrize(
    ("format", "media_type", "start"),
    [
        ("svg", "image/svg+xml", b"<?xml"),
        ("png", "image/png", b"\x89PNG"),
        ("pdf", "application/pdf", b"%PDF"),
    ],
)
def test_plot(api, format, media_type, start):
    response = api.get(f"/v1/jobs/{api.solve(SMALL)['id']}/plot", params={"format": format})
    assert response.headers["content-type"] == media_type
    assert response.content.startswith(start)


def test_a_running_job_shows_progress_and_a_cancel_keeps_its_best_point(api):
    job_id = api.submit(ENDLESS)
    seen = api.under_way(job_id)
    assert (seen["state"], seen["result"]) == ("running", None)
    assert api.json(f"/v1/jobs/{job_id}", wait=0.05)["state"] == "running"
    assert api.json(f"/v1/jobs/{job_id}/trace", limit=2)["items"][0]["iteration"] == 0
    assert "no solution yet" in refusal(api.get(f"/v1/jobs/{job_id}/solution"), 409)["detail"]

    job = api.cancel(job_id)
    assert (job["state"], job["result"]["status"]) == ("cancelled", "cancelled")
    assert job["result"]["f"] <= seen["progress"]["f"]
    a, b = job["result"]["x"]
    assert job["result"]["f"] == pytest.approx(1e8 * (b - a**2) ** 2 + (1 - a) ** 2)
    assert api.cancel(job_id) == job


def test_a_queued_job_that_is_cancelled_never_starts(api):
    busy = [api.under_way(api.submit(ENDLESS))["id"] for _ in range(2)]
    job = api.cancel(api.submit(SMALL))
    assert (job["state"], job["result"], job["attempts"]) == ("cancelled", None, 0)
    refusal(api.get(f"/v1/jobs/{job['id']}/plot"), 409)
    api.cancel(busy[0])
    api.solve(SMALL)
    assert api.job(job["id"]) == job


def test_cancelling_a_finished_job_changes_nothing(api):
    job = api.solve(SMALL)
    assert api.cancel(job["id"]) == job


def test_deleting_running_jobs_frees_their_slots(api):
    for job_id in [api.under_way(api.submit(ENDLESS))["id"] for _ in range(2)]:
        assert api.delete(f"/v1/jobs/{job_id}").status_code == 204
        for tail in ("", "/trace", "/solution", "/plot", "/spec"):
            refusal(api.get(f"/v1/jobs/{job_id}{tail}"), 404)
        refusal(api.delete(f"/v1/jobs/{job_id}"), 404)
    assert api.solve(SMALL)["result"]["status"] == "converged"


def test_more_waiting_clients_than_threads_do_not_block_the_rest(api):
    job_id = api.submit(ENDLESS)
    with ThreadPoolExecutor(60) as clients:
        waiting = [clients.submit(api.json, f"/v1/jobs/{job_id}", wait=60) for _ in range(60)]
        api.solve(SMALL)
        assert not any(client.done() for client in waiting)
        api.cancel(job_id)
        assert {client.result()["state"] for client in waiting} == {"cancelled"}


def test_a_run_stops_at_its_time_limit(api):
    job = api.solve({"problem": VALLEY, "method": CRAWL, "stop": {"gtol": 0, "max_seconds": 0.05}})
    assert job["result"]["status"] == "max_seconds"


def test_lists_are_newest_first_and_page_without_gaps(api):
    made = [api.solve(SMALL)["id"] for _ in range(5)]
    first = api.json("/v1/jobs", limit=2, state="finished", study="none")
    api.solve(SMALL)
    second = api.json("/v1/jobs", limit=3, state="finished", cursor=first["next"])
    assert [job["id"] for job in first["items"] + second["items"]] == made[::-1]
    assert api.json("/v1/jobs", state="running") == {"items": [], "next": None}
    for field, value in {"state": "done", "limit": 0, "cursor": "x"}.items():
        assert refusal(api.get("/v1/jobs", params={field: value}), 422)["field"] == field


@pytest.mark.parametrize("repeats", [1, 500])
def test_true_and_false_data_select_rows_and_are_stored_as_they_came(api, repeats):
    data = {"y": [1, 100, 2, 3] * repeats, "keep": [True, False, True, True] * repeats}
    problem = {"objective": "sum((y[keep] - a)^2)", "variables": {"a": 0}, "data": data}
    job = api.solve({"problem": problem})
    assert job["result"]["x"] == pytest.approx([2])
    assert api.solve(api.json(f"/v1/jobs/{job['id']}/spec"))["result"]["x"] == job["result"]["x"]
    mixed = problem | {"data": data | {"keep": [1, False, 1, 1]}}
    assert refusal(api.post("/v1/jobs", json={"problem": mixed}), 422)["field"] == "problem.data.keep.1"


def test_a_long_spec_is_abridged_in_lists_and_whole_on_its_own_route(api):
    y = np.random.default_rng(0).random(2000).tolist()
    job = api.solve({"problem": {"objective": "sum((a - y)**2)", "variables": {"a": 0}, "data": {"y": y}}})
    assert job["spec"]["problem"]["data"]["y"] == y
    (listed,) = api.json("/v1/jobs", limit=1)["items"]
    assert (listed["spec_abridged"], listed["spec"]["problem"]["data"]["y"]) == (True, "(2000 values)")
    assert api.solve(api.json(f"/v1/jobs/{job['id']}/spec"))["result"]["x"] == job["result"]["x"]


def test_a_job_starts_from_an_earlier_jobs_best_point(api):
    first = api.solve({"problem": FIT, "stop": {"max_iterations": 2}})
    second = api.solve({"problem": FIT, "start_from": first["id"]})
    assert api.trace(second["id"], ["f"])[0, 0] == first["result"]["f"] > second["result"]["f"]

    wrong_size = {"name": "wood", "n": 4, "start_from": first["id"]}
    unfinished = FIT | {"start_from": api.submit(ENDLESS)}
    for problem in (wrong_size, unfinished, FIT | {"start_from": NO_SUCH_ID}):
        assert refusal(api.post("/v1/jobs", json={"problem": problem}), 422)["field"] == "problem.start_from"


@pytest.mark.parametrize(
    ("kind", "body", "other"),
    [
        ("jobs", {"json": SMALL}, {"json": {"problem": FIT}}),
        ("studies", {"json": {"problems": ["wood"]}}, {"json": {"problems": ["powell"]}}),
        ("datasets", {"content": b"t,y\n1,2\n"}, {"content": b"t,y\n1,3\n"}),
    ],
    ids=["jobs", "studies", "datasets"],
)
def test_repeats_with_one_idempotency_key_create_one_thing(api, kind, body, other):
    def post(key, body=body):
        return api.post(f"/v1/{kind}", headers={"Idempotency-Key": key}, **body)

    before = post("before").json()["id"]
    with ThreadPoolExecutor(8) as clients:
        (made,) = {response.json()["id"] for response in clients.map(post, ["repeated"] * 8)}
    assert [item["id"] for item in api.json(f"/v1/{kind}", limit=2)["items"]] == [made, before]
    assert refusal(post("repeated", other), 422)["field"] == "Idempotency-Key"
