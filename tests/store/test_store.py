"""The store's promises on both databases, with the races that servers make rare played out step by step."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from pydantic import SecretStr
from sqlalchemy import func, inspect, select, text, update
from support.calls import FIT, SMALL
from support.clusters import migrated

from thalweg import InputError
from thalweg.runtime.errors import Conflict, QueueFull, SetupError, Unavailable
from thalweg.runtime.settings import Settings
from thalweg.specs.limits import Limits
from thalweg.specs.planning import plan_study
from thalweg.specs.requests import StudySpec, parse
from thalweg.store import admission, datasets, jobs, leases, retention, schema, status, studies
from thalweg.store.database import Database
from thalweg.store.leases import LeaseLost
from thalweg.store.migrating import alembic_config, migrate
from thalweg.store.posted import Post
from thalweg.store.solutions import Solution
from thalweg.store.sources import StoredSources
from thalweg.store.traces import open_trace
from thalweg.tabular import read_table

ANN = Post("ann")
HOUR = 3600
EXPIRED = -1


def add_job(database, most_queued=1000, **problem):
    return admission.add_job(
        database, ANN, {"problem": SMALL["problem"] | problem, "label": None}, most_queued
    )


def add_study(database, methods=("hz", "fr"), problem="wood"):
    spec = parse(StudySpec, {"problems": [problem], "methods": list(methods)})
    return admission.add_study(
        database, ANN, plan_study(spec, StoredSources(database, "ann"), Limits()), 1000
    )


def add_dataset(database):
    return datasets.add(database, ANN, read_table(b"t\n1\n"), None)


def claim(database, seconds=HOUR, worker="worker", pid=1):
    return leases.claim(database, worker, pid, seconds)


def rows(first, last, f=0.0):
    block = np.full((last - first + 1, len(schema.TRACE_COLUMNS)), f, "<f8")
    block[:, 0] = range(first, last + 1)
    return block.tobytes()


def finish(database, lease, trace=b"", f=0.0):
    leases.finish(database, lease, trace, {"status": "converged", "f": f}, Solution(np.array([f]), {}))


def stored_trace(database, job_id):
    return b"".join(block.tobytes() for block in open_trace(database, "ann", job_id).blocks())


def state(database, job_id):
    return jobs.get(database, "ann", job_id)["state"]


def at_once(count, step):
    gate = threading.Barrier(count)

    def racer(index):
        gate.wait()
        return step(index)

    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(racer, range(count)))


def test_racing_workers_claim_each_job_once(database):
    added = [add_job(database) for _ in range(40)]
    claimed = at_once(4, lambda pid: list(iter(lambda: claim(database, pid=pid), None)))
    assert sorted(lease.job_id for each in claimed for lease in each) == sorted(added)


def test_single_jobs_go_first_and_studies_take_turns(database):
    long, short, single = add_study(database, ["hz", "fr", "dy"]), add_study(database), add_job(database)
    claimed = [jobs.get(database, "ann", claim(database).job_id) for _ in range(6)]
    assert [job["study"] or job["id"] for job in claimed] == [single, long, short, long, short, long]


def test_only_the_current_attempt_can_write(database):
    job_id = add_job(database)
    stale = claim(database, EXPIRED)
    leases.report(database, stale, rows(0, 9, f=1), EXPIRED)
    leases.reap_expired(database, most_losses=5)
    current = claim(database)
    for write in (
        lambda: leases.report(database, stale, rows(10, 19, f=1), HOUR),
        lambda: finish(database, stale, f=1),
        lambda: leases.fail(database, stale, "too late"),
    ):
        with pytest.raises(LeaseLost):
            write()
    finish(database, current, rows(0, 4, f=2), f=2)
    with pytest.raises(LeaseLost):
        finish(database, current, f=3)

    job = jobs.get(database, "ann", job_id)
    assert (job["attempts"], job["result"]["f"], job["result"]["x"]) == (2, 2, [2])
    assert stored_trace(database, job_id) == rows(0, 4, f=2)


def test_a_report_whose_commit_was_in_doubt_can_be_repeated(database):
    job_id = add_job(database)
    lease = claim(database)
    for part in (rows(0, 9), rows(10, 29_999), rows(10, 29_999)):
        leases.report(database, lease, part, HOUR)
    finish(database, lease, rows(30_000, 30_001))
    assert stored_trace(database, job_id) == rows(0, 30_001)
    assert max(map(len, open_trace(database, "ann", job_id).blocks())) < 20_000


def test_a_heartbeat_renews_only_the_living(database):
    living, dead = add_job(database), add_job(database)
    claim(database, EXPIRED, pid=1), claim(database, EXPIRED, pid=2)
    leases.heartbeat(database, "worker", 2, [1], HOUR)
    leases.heartbeat(database, "gone", 8, [], EXPIRED)
    assert status.ready_slots(database) == 2
    leases.reap_expired(database, most_losses=5)
    assert (state(database, living), state(database, dead)) == ("running", "queued")


def test_deaths_count_against_a_job_and_handing_back_does_not(database):
    job_id = add_job(database)
    for most_losses, outcome in [(None, "queued")] * 3 + [(2, "queued"), (2, "failed")]:
        claim(database)
        leases.release(database, "worker", most_losses=most_losses)
        assert state(database, job_id) == outcome


def test_a_cancel_outlives_the_worker(database):
    job_id = add_job(database)
    lease = claim(database)
    assert not leases.report(database, lease, b"", HOUR)
    jobs.cancel(database, "ann", job_id)
    assert leases.report(database, lease, b"", EXPIRED)
    leases.reap_expired(database, most_losses=5)
    assert (state(database, job_id), claim(database)) == ("cancelled", None)


def test_a_study_with_a_failed_run_ends_and_marks_it(database):
    study_id = add_study(database)
    first, second = claim(database), claim(database)
    leases.fail(database, first, "out of memory")
    assert leases.ended_study(database, first.study_seq) is None
    finish(database, second)
    assert leases.ended_study(database, first.study_seq) == study_id
    assert studies.get(database, "ann", study_id)["state"] == "finished"
    assert [run.status for run in studies.runs(database, "ann", study_id)[0]] == ["failed", "converged"]


def test_racing_posts_cannot_overfill_the_queue(database):
    def post(_):
        try:
            return add_job(database, most_queued=3)
        except QueueFull:
            return None

    assert len(set(at_once(8, post)) - {None}) == status.job_counts(database)["queued"] == 3


def test_what_a_waiting_job_needs_stays(database):
    earlier = add_job(database)
    finish(database, claim(database))
    later = add_job(database, start_from=earlier)
    with pytest.raises(Conflict, match=later):
        jobs.remove(database, "ann", earlier)
    jobs.cancel(database, "ann", later)
    jobs.remove(database, "ann", earlier)
    with pytest.raises(InputError, match="there is no job"):
        add_job(database, start_from=earlier)


def test_deleting_leaves_no_row_behind(database):
    long = list(range(2000))
    job_id, dataset_id = add_job(database, x0=long), add_dataset(database)
    study_id = add_study(database, problem=FIT | {"data": {"t": long, "y": long}})
    while lease := claim(database):
        finish(database, lease, rows(0, 3))

    def filled():
        with database.read() as connection:
            tables = schema.metadata.sorted_tables
            return {t.name for t in tables if connection.scalar(select(func.count()).select_from(t))}

    assert filled() == schema.metadata.tables.keys() - {"workers"}
    jobs.remove(database, "ann", job_id)
    studies.remove(database, "ann", study_id)
    datasets.remove(database, "ann", dataset_id)
    assert filled() == set()


def test_retention_takes_what_is_old_and_not_needed(database):
    add_job(database), add_study(database), add_dataset(database)
    needed, used = add_job(database), add_dataset(database)
    while lease := claim(database):
        finish(database, lease)
    half_done = add_study(database)
    finish(database, claim(database))
    claim(database)
    recent = add_job(database)
    waiting = add_job(database, start_from=needed, dataset=used)
    with database.write() as connection:
        for table in (schema.jobs, schema.studies, schema.datasets):
            connection.execute(update(table).values(created_at=table.c.created_at - 2 * HOUR))
        connection.execute(update(schema.jobs).values(finished_at=schema.jobs.c.finished_at - 2 * HOUR))
    finish(database, claim(database))

    assert retention.delete_older_than(database, HOUR) == {"jobs": 1, "studies": 1, "datasets": 1}
    kept = jobs.list_page(database, "ann", None, None, 10, None)["items"]
    assert [job["study"] or job["id"] for job in kept] == [waiting, recent, half_done, half_done, needed]
    assert datasets.get(database, "ann", used)["rows"] == 1


def test_the_migrations_build_the_schema_that_the_code_expects(database):
    assert ScriptDirectory.from_config(alembic_config()).get_heads() == [schema.REVISION]
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, schema.metadata) == []
        # Alembic leaves primary keys out of its comparison.
        for name, table in schema.metadata.tables.items():
            built = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert built == table.primary_key.columns.keys()


def test_migrating_again_keeps_the_data_and_down_undoes_up(new_database_url):
    with closing(migrated(new_database_url())) as database:
        job_id = add_job(database)
        migrate(database)
        assert state(database, job_id) == "queued"
        with database.admit() as connection:
            command.downgrade(alembic_config(connection), "base")
            assert inspect(connection).get_table_names() == ["alembic_version"]
        with pytest.raises(Unavailable, match="thalweg migrate"):
            add_job(database)


def test_a_later_releases_database_is_left_alone(new_database_url):
    with closing(migrated(new_database_url())) as database:
        with database.write() as connection:
            connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(Unavailable, match="9999"):
            database.check_schema()
        with pytest.raises(SetupError, match="later release"):
            migrate(database)


def test_a_wrong_database_url_is_named_without_its_password():
    with pytest.raises(SetupError, match="THALWEG_DATABASE_URL") as raised:
        Database(Settings(database_url=SecretStr("mysql://ann:hidden@127.0.0.1/jobs")))
    assert "hidden" not in str(raised.value)
