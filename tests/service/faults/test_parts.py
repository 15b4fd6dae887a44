"""Each part is killed, frozen or starved in turn, and every accepted job must still end once, and rightly."""

import resource
import signal
import sqlite3
import sys
import time
from contextlib import closing, contextmanager, nullcontext

import numpy as np
import pytest
from support.backing import Postgres
from support.calls import ENDLESS, SMALL, Api, refusal
from support.clusters import Cluster
from support.servers import is_alive, is_ready, pool_of, send, wait_until

from thalweg.runtime.settings import Settings

pytestmark = pytest.mark.faults

LEASE = 3
MAX_ATTEMPTS = 3


class SqliteFolder:
    """SQLite has no server to stop, so its outage is that of a volume that goes away and comes back."""

    def __init__(self, folder):
        self._folder = folder / "volume"
        self._path = self._folder / "thalweg.db"
        self.url = f"sqlite:///{self._path}"

    @contextmanager
    def away(self):
        with self.no_writers():
            gone = self._folder.rename(self._folder.with_name("unmounted"))
        try:
            yield
        finally:
            gone.rename(self._folder)

    @contextmanager
    def no_writers(self):
        """A process frozen inside a write would hold SQLite's one lock; test_serve.py covers that."""
        with closing(sqlite3.connect(self._path, timeout=60, isolation_level=None)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield
            connection.execute("ROLLBACK")

    @contextmanager
    def nearly_full(self, cluster, room):
        if sys.platform != "linux":
            pytest.skip("only Linux can limit the file size of a running process")
        before = cluster.api.process.rlimit(resource.RLIMIT_FSIZE)
        cluster.api.process.rlimit(resource.RLIMIT_FSIZE, (room, before[1]))
        try:
            yield
        finally:
            cluster.api.process.rlimit(resource.RLIMIT_FSIZE, before)

    def close(self):
        pass


class PostgresServer:
    no_writers = nullcontext

    def __init__(self, folder):
        self._server = Postgres()
        self.url = self._server.new_database()
        self.close = self._server.close

    @contextmanager
    def away(self):
        self._server.crash()
        try:
            yield
        finally:
            self._server.start()

    @contextmanager
    def nearly_full(self, cluster, room):
        self._server.stop()
        self._server.start(largest_file=room)
        try:
            yield
        finally:
            self._server.crash()
            self._server.start()


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(SqliteFolder, id="sqlite", marks=pytest.mark.xdist_group("faults-sqlite")),
        pytest.param(PostgresServer, id="postgresql", marks=pytest.mark.xdist_group("faults-postgresql")),
    ],
)
def deployment(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    settings = {"THALWEG_LEASE_SECONDS": LEASE, "THALWEG_MAX_ATTEMPTS": MAX_ATTEMPTS, "THALWEG_WORKERS": 1}
    with (
        closing(request.param(folder)) as database,
        closing(Cluster(folder, database.url, **settings)) as cluster,
    ):
        yield cluster, database


@pytest.fixture
def database(deployment):
    return deployment[1]


@pytest.fixture
def cluster(deployment):
    deployment[0].heal()
    return deployment[0]


@pytest.fixture
def api(cluster):
    with Api(cluster.url) as client:
        yield client
        if is_ready(cluster.url):
            client.cancel_everything()


def assert_ended_once(cluster, job_id):
    assert len(wait_until(lambda: cluster.events("job ended", job_id), "the end to be logged")) == 1


def test_default_settings_requeue_lost_work_well_within_30_seconds():
    settings = Settings()
    assert settings.lease_seconds + 2 * settings.heartbeat_seconds <= 20


def test_pool_process_killed(cluster, api, undisturbed):
    job_id = undisturbed.start(api)
    first_page = api.json(f"/v1/jobs/{job_id}/trace", limit=5)
    send(pool_of(cluster.worker.process), signal.SIGKILL)

    assert undisturbed.check(api, job_id)["attempts"] >= 2
    assert_ended_once(cluster, job_id)
    assert np.all(np.diff(api.trace(job_id, ["seconds"])[:, 0]) >= 0), "rows of two attempts are mixed"
    stale = {"after": first_page["next"], "attempt": first_page["attempt"]}
    refusal(api.get(f"/v1/jobs/{job_id}/trace", params=stale), 409)


def test_worker_killed(cluster, api, undisturbed):
    job_id = undisturbed.start(api)
    family = cluster.worker.family()
    cluster.worker.process.kill()
    cluster.worker.popen.wait()
    wait_until(lambda: not any(map(is_alive, family)), "the pool to die with its worker")

    wait_until(lambda: api.job(job_id)["state"] == "queued", "the lease to run out")
    assert len(api.trace(job_id)) == 0
    wait_until(lambda: api.get("/readyz").status_code == 503, "/readyz to miss the worker")
    assert "worker" in api.get("/readyz").json()["detail"]
    cluster.heal()
    assert undisturbed.check(api, job_id)["attempts"] >= 2
    assert_ended_once(cluster, job_id)


def test_api_killed(cluster, api, undisturbed):
    job_id = undisturbed.start(api)
    post = {"json": SMALL, "headers": {"Idempotency-Key": "sent before the kill"}}
    last_accepted = api.post("/v1/jobs", **post).json()["id"]
    cluster.api.kill()
    cluster.heal()

    assert api.post("/v1/jobs", **post).json()["id"] == last_accepted
    undisturbed.check(api, job_id)
    assert api.ended(last_accepted)["result"]["status"] == "converged"
    assert_ended_once(cluster, last_accepted)


def test_broker_killed_in_mid_run_and_down_at_post(cluster, api, undisturbed):
    job_id = undisturbed.start(api)
    cluster.broker.kill()
    undisturbed.check(api, job_id)
    assert "broker" in refusal(api.get("/readyz"), 503)["detail"]

    posted_meanwhile = [api.submit(SMALL) for _ in range(3)]
    worker = cluster.worker
    cluster.heal()
    for other in posted_meanwhile:
        assert api.ended(other)["result"]["status"] == "converged"
        assert_ended_once(cluster, other)
    assert cluster.worker is worker


def test_frozen_broker_does_not_hold_up_requests(cluster, api):
    cluster.broker.process.suspend()
    try:
        job_id = api.submit(SMALL)
        assert api.job(job_id)["id"] == job_id
    finally:
        cluster.broker.process.resume()
    assert api.ended(job_id)["result"]["status"] == "converged"


def test_everything_killed_at_once(cluster, database, api, undisturbed):
    job_id = undisturbed.start(api)
    study = api.submit(
        {"problems": [{"name": "wood", "n": [4, 8, 12]}], "methods": ["hz", "lbfgs"]}, "studies"
    )
    send([*cluster.worker.family(), cluster.api.process, cluster.broker.process], signal.SIGKILL)
    with database.away():
        for part in (cluster.worker, cluster.api, cluster.broker):
            part.kill()
    cluster.heal()

    assert undisturbed.check(api, job_id)["attempts"] >= 2
    assert_ended_once(cluster, job_id)
    assert api.ended(study, "studies")["counts"]["finished"] == 6


def test_worker_frozen_past_its_lease(cluster, database, api, undisturbed):
    job_id = undisturbed.start(api)
    frozen = cluster.worker
    with database.no_writers():
        send(frozen.family(), signal.SIGSTOP)
    try:
        cluster.worker = cluster.start("worker")
        api.under_way(job_id, attempt=2)
        # The old holder wakes while the new one is at work, and tries to go on writing.
        send(frozen.family(), signal.SIGCONT)
        frozen.wait_for_output(f"job dropped.*{job_id}")
        assert undisturbed.check(api, job_id)["attempts"] >= 2
        assert_ended_once(cluster, job_id)
    finally:
        frozen.kill()


def test_database_restarted(cluster, database, api, undisturbed):
    job_id = undisturbed.start(api)
    with database.away():
        refused = api.post("/v1/jobs", json=SMALL | {"label": "refused"})
        refusal(refused, 503)
        assert refused.headers["retry-after"]
        assert "database" in refusal(api.get("/readyz"), 503)["detail"]
        assert api.get("/healthz").status_code == 200
        assert "thalweg_database_up 0.0" in api.get("/metrics").text
        time.sleep(0.5)

    undisturbed.check(api, job_id)
    assert_ended_once(cluster, job_id)
    assert api.solve(SMALL)["result"]["status"] == "converged"
    assert "refused" not in [job["label"] for job in api.json("/v1/jobs")["items"]]


def test_full_disk_gives_503_and_stores_nothing(cluster, database, api):
    numbers = np.random.default_rng(0).random(250_000).tolist()
    large = {"problem": {"objective": "sum((a - y)**2)", "variables": {"a": 0}, "data": {"y": numbers}}}
    with database.nearly_full(cluster, room=2 * 2**20):
        assert "disk" in refusal(api.post("/v1/jobs", json=large | {"label": "no room"}), 503)["detail"]

    cluster.heal()
    assert "no room" not in [job["label"] for job in api.json("/v1/jobs")["items"]]
    assert api.solve(large)["result"]["variables"]["a"] == pytest.approx(np.mean(numbers))


def test_job_that_keeps_killing_its_worker_fails_with_a_reason(cluster, api):
    job_id = api.submit(ENDLESS)
    for attempt in range(1, MAX_ATTEMPTS + 1):
        api.under_way(job_id, attempt)
        send(pool_of(cluster.worker.process), signal.SIGKILL)

    job = api.ended(job_id)
    assert (job["state"], job["attempts"], job["result"]) == ("failed", MAX_ATTEMPTS, None)
    assert f"{MAX_ATTEMPTS} attempts" in job["error"]
    assert api.solve(SMALL)["result"]["status"] == "converged"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit the memory of a running process")
def test_job_that_runs_out_of_memory_fails_and_its_worker_lives(cluster, api):
    api.solve(SMALL)
    (process,) = pool_of(cluster.worker.process)
    before = process.rlimit(resource.RLIMIT_AS)
    process.rlimit(resource.RLIMIT_AS, (process.memory_info().vms + 400 * 2**20, before[1]))
    try:
        job = api.ended(api.submit({"problem": {"name": "rosenbrock", "n": 12_000}, "method": "bfgs"}))
    finally:
        process.rlimit(resource.RLIMIT_AS, before)
    assert (job["state"], job["error"]) == ("failed", "the worker ran out of memory")
    assert api.solve(SMALL)["result"]["status"] == "converged"
    assert pool_of(cluster.worker.process) == [process]


def test_sigterm_hands_the_running_job_back(cluster, api, undisturbed):
    job_id = undisturbed.start(api)
    worker, family = cluster.worker, cluster.worker.family()
    worker.popen.terminate()
    assert worker.popen.wait(60) == 0
    wait_until(lambda: not any(map(is_alive, family)), "the pool to end")

    assert api.job(job_id)["state"] == "queued"
    # The worker itself gave it back, without blame: nobody waited for the lease to run out.
    (handed_back,) = cluster.events("job interrupted", job_id)
    assert (handed_back["part"], handed_back["level"]) == ("worker", "info")
    cluster.heal()
    undisturbed.check(api, job_id)
    assert_ended_once(cluster, job_id)
