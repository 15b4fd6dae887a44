"""Each limit over HTTP: at its default, and set by its variable."""

import http.client
import json
from contextlib import closing

import pytest
from support.calls import SMALL, Api, refusal
from support.clusters import Cluster
from support.servers import Command, wait_until

from thalweg.specs.limits import Limits

pytestmark = pytest.mark.xdist_group("sqlite")

LOW = {
    "max_body_bytes": 2000,
    "max_dataset_bytes": 3000,
    "max_json_depth": 5,
    "max_json_lists": 20,
    "max_formula_length": 100,
    "max_formula_depth": 6,
    "max_n": 1000,
    "max_memory_bytes": 2**20,
    "max_study_runs": 4,
    "max_seconds": 10,
    "max_queued_jobs": 5,
}


def formula(objective, n=2):
    return {"problem": {"objective": objective, "x0": [1], "n": n}}


def nested(depth):
    return formula("sum(" + "sin(" * depth + "x" + ")" * (depth + 1))


def sweep(runs):
    return {"problems": ["wood"], "methods": [{"name": "bb-theta", "theta": {"uniform": runs, "seed": 1}}]}


def assert_names(details, limit):
    assert f"THALWEG_{limit.upper()}" in details["detail"]


@pytest.mark.parametrize(
    ("limit", "kind", "spec"),
    [
        ("max_json_depth", "jobs", b"[" * 100_000),
        ("max_json_depth", "statistics/compare", b'{"groups":' * 100_000),
        ("max_json_lists", "studies", b"[" + b"[]," * 2_000_000 + b"[]]"),
        ("max_formula_length", "jobs", formula("x[0]" + " + x[0]" * 100_000)),
        ("max_formula_length", "jobs", SMALL | {"method": {"name": "custom", "beta": "k+" * 200_000 + "k"}}),
        ("max_formula_depth", "jobs", nested(150)),
        ("max_formula_depth", "jobs", nested(5000)),
        ("max_n", "jobs", formula("sum(x**2)", 10_000_001)),
        ("max_n", "studies", {"problems": [{"name": "wood", "n": [4, 4 * 10**15]}]}),
        ("max_memory_bytes", "jobs", formula("sum(cumsum(arange(10**11) * x[0]))")),
        ("max_memory_bytes", "jobs", formula("sum(x**2)", 10**6) | {"method": "bfgs"}),
        ("max_study_runs", "studies", sweep(10**12)),
        ("max_seconds", "jobs", SMALL | {"stop": {"max_seconds": 10**6}}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_default_limits(keyless, limit, kind, spec):
    content = spec if isinstance(spec, bytes) else json.dumps(spec)
    assert_names(refusal(keyless.post(f"/v1/{kind}", content=content), 422), limit)


@pytest.mark.parametrize(("kind", "limit"), [("jobs", "max_body_bytes"), ("datasets", "max_dataset_bytes")])
def test_a_huge_body_is_refused_before_it_is_sent(keyless, kind, limit):
    with closing(http.client.HTTPConnection("127.0.0.1", keyless.base_url.port, timeout=60)) as connection:
        connection.request("POST", f"/v1/{kind}", headers={"Content-Length": 10**10})
        response = connection.getresponse()
        assert response.status == 413
        assert_names(json.load(response), limit)


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e999", '"nan"'])
@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("jobs", '{"problem": {"objective": "sum(x**2)", "x0": [1, %s]}}'),
        ("jobs", '{"problem": {"name": "wood"}, "stop": {"gtol": %s}}'),
        ("studies", '{"problems": ["wood"], "methods": [{"name": "dl", "t": [1, %s]}]}'),
        ("statistics/uniformity", '{"values": [1, %s]}'),
    ],
)
def test_nan_and_infinity_are_refused(keyless, route, body, number):
    assert keyless.post(f"/v1/{route}", content=body % "0.5").is_success
    refusal(keyless.post(f"/v1/{route}", content=body % number), 422)


@pytest.mark.parametrize("wait", ["61", "-1", "nan", "soon"])
def test_wait_is_at_most_a_minute(keyless, wait):
    assert refusal(keyless.post(f"/v1/jobs?wait={wait}", json=SMALL), 422)["field"] == "wait"


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    """An API with low limits and no worker, so that what is queued stays queued."""
    folder = tmp_path_factory.mktemp("strict")
    variables = {f"THALWEG_{name.upper()}": value for name, value in LOW.items()}
    variables |= {"THALWEG_ALLOWED_HOSTS": "lab.example", "THALWEG_RETENTION_DAYS": 1 / 86_400}
    with closing(
        Cluster(folder, f"sqlite:///{folder}/thalweg.db", THALWEG_WORKERS=1, **variables)
    ) as cluster:
        cluster.start("api", "--port", cluster.port).wait_for_output("api listening")
        yield cluster


@pytest.fixture
def api(strict):
    with Api(strict.url) as client:
        yield client
        client.cancel_everything()


def test_every_limit_is_settable(api):
    assert api.json("/v1/limits") == LOW
    assert LOW.keys() == Limits.model_fields.keys()


@pytest.mark.parametrize(
    ("limit", "kind", "within", "past"),
    [
        ("max_json_depth", "studies", sweep(1), sweep(1) | {"label": [[[[[0]]]]]}),
        ("max_json_lists", "studies", sweep(1), sweep(1) | {"label": [[]] * 20}),
        ("max_formula_length", "jobs", formula("sum(x**2)".ljust(100)), formula("sum(x**2)".ljust(101))),
        ("max_formula_depth", "jobs", nested(2), nested(7)),
        ("max_n", "jobs", *(formula("sum(x**2)", n) | {"method": "hz"} for n in (1000, 1001))),
        ("max_memory_bytes", "jobs", *(formula("sum(x**2)", n) | {"method": "bfgs"} for n in (100, 1000))),
        ("max_study_runs", "studies", sweep(4), sweep(5)),
        ("max_seconds", "jobs", *(SMALL | {"stop": {"max_seconds": seconds}} for seconds in (10, 10.5))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_lowered_limits(api, limit, kind, within, past):
    api.submit(within, kind)
    assert_names(refusal(api.post(f"/v1/{kind}", json=past), 422), limit)


@pytest.mark.parametrize(
    ("kind", "limit", "body"),
    [("jobs", "max_body_bytes", json.dumps(SMALL).encode()), ("datasets", "max_dataset_bytes", b"t\n1\n")],
)
def test_a_body_of_undeclared_length_is_counted(api, kind, limit, body):
    full = body.ljust(LOW[limit])
    assert api.post(f"/v1/{kind}", content=iter([full])).is_success
    assert_names(refusal(api.post(f"/v1/{kind}", content=iter([full, b" "])), 413), limit)


def test_the_default_run_time_is_cut_to_the_limit(api):
    assert api.job(api.submit(SMALL))["spec"]["stop"]["max_seconds"] == 10


def test_a_full_queue_gives_429_until_there_is_room(api):
    post = {"json": SMALL, "headers": {"Idempotency-Key": "the first"}}
    first = api.post("/v1/jobs", **post).json()["id"]
    api.submit(sweep(4), "studies")
    for kind, spec in (("jobs", SMALL), ("studies", sweep(1))):
        response = api.post(f"/v1/{kind}", json=spec)
        assert_names(refusal(response, 429), "max_queued_jobs")
        assert int(response.headers["retry-after"]) > 0
    assert api.post("/v1/jobs", **post).json()["id"] == first
    api.cancel(first)
    api.submit(SMALL)


def test_a_host_can_be_allowed_by_name(api):
    own = {"Host": "lab.example:8443", "Origin": "https://lab.example:8443"}
    assert api.get("/v1/jobs", headers=own).status_code == 200
    refusal(api.get("/v1/jobs", headers={"Host": "other.example"}), 403)


def test_readiness_and_retention_come_with_a_worker(strict, api):
    checks = refusal(api.get("/readyz"), 503)["checks"]
    assert [name for name, outcome in checks.items() if outcome != "ok"] == ["worker"]
    dataset, job_id = api.upload(b"t\n1\n")["id"], api.submit(SMALL)

    worker = strict.start("worker")
    try:
        worker.wait_for_output("worker ready")
        assert api.json("/readyz")["status"] == "ready"
        for path in (f"/v1/jobs/{job_id}", f"/v1/datasets/{dataset}"):
            wait_until(lambda path=path: api.get(path).status_code == 404, f"{path} to be deleted")
        assert len(strict.events("job ended", job_id)) == 1
    finally:
        worker.kill()


def test_a_limit_that_is_no_number_is_named_at_the_start(tmp_path):
    refused = Command(tmp_path, "serve", "--port", 0, THALWEG_MAX_N="many")
    try:
        assert refused.popen.wait(60) == 1
    finally:
        refused.kill()
    assert refused.output.startswith("error: THALWEG_MAX_N")
