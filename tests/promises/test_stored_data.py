"""A data folder that a release wrote opens whole, and its queued work runs as it would have then."""

import pytest
from promises import releases
from promises.replies import differences, fetch
from support.calls import Api
from support.servers import serve

pytestmark = pytest.mark.xdist_group("promises")

# Stored numbers must be equal. These are worked out again, perhaps by a processor that rounds otherwise.
STATISTIC_TOLERANCE = 1e-9
RUN_TOLERANCE = 1e-7
# The folder grows older every day, and no retention period may reach it.
FOREVER_DAYS = 100_000


@pytest.fixture(scope="module", params=releases.RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def recorded(release):
    return releases.read(release, "replies.json.xz")


@pytest.fixture(scope="module")
def api(release, recorded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("promises")
    data = releases.unpack_data_folder(release, folder / "data")
    with (
        serve(folder, workers=1, data_dir=data, THALWEG_RETENTION_DAYS=FOREVER_DAYS) as server,
        Api(server.url) as client,
    ):
        for job in recorded["queued"]:
            client.ended(job)
        yield client


def assert_kept(old, new, tolerance=0.0):
    assert old
    found = [*differences(old, new, tolerance)]
    assert not found, "\n".join(found[:40])


def test_what_was_stored_reads_the_same(api, recorded):
    assert_kept(recorded["stored"], {path: fetch(api, path) for path in recorded["stored"]})


def test_what_was_stored_has_the_lists_that_replies_now_always_hold(api, recorded):
    jobs = [job for job in api.json("/v1/jobs", limit=1000)["items"] if job["result"]]
    stored = [job for job in jobs if job["id"] in set(recorded["order"]) - set(recorded["queued"])]
    assert stored
    assert all(isinstance(job["result"]["warnings"], list) for job in stored)
    assert [dataset["doubtful_options"] for dataset in api.json("/v1/datasets")["items"]] == [[]]
    assert {job["label"]: job["dataset_label"] for job in stored if job["dataset_label"]} == {
        "dataset": "decay"
    }


def test_every_job_is_listed_in_its_place(api, recorded):
    listed = [job["id"] for job in api.json("/v1/jobs", limit=1000)["items"]]
    assert listed[-len(recorded["order"]) :] == recorded["order"]


def test_tables_profiles_and_statistics_are_the_same(api, recorded):
    assert_kept(
        recorded["derived"], {path: fetch(api, path) for path in recorded["derived"]}, STATISTIC_TOLERANCE
    )
    for path, posted in recorded["posted"].items():
        assert_kept(posted["reply"], fetch(api, path, posted["body"]), STATISTIC_TOLERANCE)


def test_queued_work_runs_as_the_release_ran_it(api, recorded):
    assert_kept(recorded["queued"], {job: api.job(job) for job in recorded["queued"]}, RUN_TOLERANCE)
    tables = recorded["queued tables"]
    assert_kept(tables, {path: api.json(path)["rows"] for path in tables}, RUN_TOLERANCE)


def test_a_stored_spec_posted_again_repeats_its_job(api, recorded):
    for identifier, job in recorded["queued"].items():
        for spec in (
            recorded["stored"][f"/v1/jobs/{identifier}/spec"]["content"],
            api.job(identifier)["spec"],
        ):
            assert_kept(job["result"], api.solve(spec)["result"], RUN_TOLERANCE)


def test_another_stop_rule_would_show(api, recorded):
    (job,) = [job for job in recorded["queued"].values() if job["label"] == "queued: default, faint"]
    other = 1e-6 if job["result"]["iterations"] else 0
    result = api.solve(job["spec"] | {"stop": {"gtol": other}})["result"]
    assert [*differences(job["result"]["x"], result["x"], RUN_TOLERANCE)]


def test_an_idempotency_key_still_names_what_it_made(api, recorded):
    assert recorded["keyed"]
    for request in recorded["keyed"]:
        reply = api.post(
            request["path"], content=request["text"], headers={"Idempotency-Key": request["key"]}
        )
        assert reply.json().get("id") == request["id"], reply.text


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ({"rows": [{"f": 0.5, "ok": True, "more": 1}], "more": 2}, []),
        ({"rows": [{"f": 0.5000000000000001, "ok": True}]}, [".rows[0].f was 0.5, is 0.5000000000000001"]),
        ({"rows": [{"f": None, "ok": 1}]}, [".rows[0].f was 0.5, is None", ".rows[0].ok was True, is 1"]),
        ({"rows": [{"ok": True}]}, [".rows[0].f is gone"]),
        ({"rows": []}, [".rows was [{'f': 0.5, 'ok': True}], is []"]),
    ],
)
def test_a_reply_may_only_gain_fields(new, expected):
    assert [*differences({"rows": [{"f": 0.5, "ok": True}]}, new)] == expected
