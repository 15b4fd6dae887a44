"""A worker's hold on a job. A job may run twice, but only its current attempt can write, so it ends once."""

import logging
import secrets
import socket
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from sqlalchemy import ColumnElement, Connection, Double, bindparam, delete, insert, select, update

from thalweg.runtime.logs import log
from thalweg.store.database import Database, Now
from thalweg.store.documents import whole_spec
from thalweg.store.posted import AnyRow, Json
from thalweg.store.results import pack_result
from thalweg.store.schema import (
    ROW_BYTES,
    TRACE_COLUMNS,
    documents,
    jobs,
    solutions,
    studies,
    trace_chunks,
    workers,
)
from thalweg.store.solutions import Solution
from thalweg.store.status import STUDY_IS_ACTIVE

_CHUNK_BYTES = 2048 * ROW_BYTES
_PROGRESS = ("iteration", "f", "gradient_norm", "evaluations", "seconds")
_UNHELD: Json = {"worker_id": None, "worker_pid": None, "lease_until": None}

# These statements run for every job, and building one costs more than running it.
_LEASE_END = Now() + bindparam("lease", type_=Double)
_waiting = jobs.alias("waiting")
_NEXT = (
    select(_waiting.c.seq)
    .where(_waiting.c.state == "queued")
    .order_by(_waiting.c.turn, _waiting.c.seq)
    .limit(1)
)
_CLAIM = (
    update(jobs)
    .where(jobs.c.seq == _NEXT.with_for_update(skip_locked=True).scalar_subquery())
    .values(state="running", attempt=jobs.c.attempt + 1, started_at=Now(), lease_until=_LEASE_END)
    .returning(*jobs.c["seq", "id", "attempt", "owner", "study_seq", "spec", "spec_parts"])
)
_UPDATE_HELD = (
    update(jobs)
    .where(
        jobs.c.seq == bindparam("held"),
        jobs.c.attempt == bindparam("held_attempt"),
        jobs.c.state == "running",
    )
    .returning(jobs.c.cancel_requested)
)
_RENEW = _UPDATE_HELD.values(lease_until=_LEASE_END)
_END = _UPDATE_HELD.values(finished_at=Now(), **_UNHELD)
_ENDED_STUDY = select(studies.c.id).where(studies.c.seq == bindparam("study"), ~STUDY_IS_ACTIVE)
_ADD_CHUNKS, _ADD_SOLUTION = insert(trace_chunks), insert(solutions)


class LeaseLost(Exception):
    """The job has been given to another worker, or deleted."""


@dataclass(frozen=True)
class Lease:
    seq: int
    job_id: str
    attempt: int
    owner: str
    study_seq: int | None
    spec: str
    spec_parts: str | None


def new_worker_id() -> str:
    return f"{socket.gethostname()}/{secrets.token_hex(4)}"


def claim(database: Database, worker_id: str, pid: int, seconds: float) -> Lease | None:
    with database.write(durable=False) as connection:
        row = connection.execute(
            _CLAIM, {"worker_id": worker_id, "worker_pid": pid, "lease": seconds}
        ).first()
    return None if row is None else Lease(*row)


def spec_of(database: Database, lease: Lease) -> str:
    if lease.spec_parts is None:
        return lease.spec
    with database.read() as connection:
        return whole_spec(connection, lease.spec, lease.spec_parts)


def report(database: Database, lease: Lease, rows: bytes, seconds: float) -> bool:
    """Store more of the trace and renew the lease. True if the job should now be cancelled.

    Safe to repeat with the same rows, as a caller must when it does not know whether the commit went through.
    """
    with database.write(durable=False) as connection:
        cancel_requested = _update_held(connection, _RENEW, lease, {"lease": seconds} | _progress(rows))
        if chunks := list(_chunks(lease, rows)):
            repeated = trace_chunks.c.last_iteration >= chunks[0]["last_iteration"]
            connection.execute(
                delete(trace_chunks).filter_by(job_seq=lease.seq, attempt=lease.attempt).where(repeated)
            )
            connection.execute(_ADD_CHUNKS, chunks)
    return cancel_requested


def finish(database: Database, lease: Lease, rows: bytes, summary: Json, solution: Solution) -> None:
    """The end of the trace, the point, the result and the state commit together or not at all."""
    state = "cancelled" if summary["status"] == "cancelled" else "finished"
    result, long_parts = pack_result(summary)
    values = {"state": state, "result": result} | _progress(rows)
    # A power cut may undo a study's last few runs, which then run again. That spares a disk flush for each.
    with database.write(durable=lease.study_seq is None) as connection:
        _update_held(connection, _END, lease, values)
        if rows:
            connection.execute(_ADD_CHUNKS, list(_chunks(lease, rows)))
        connection.execute(_ADD_SOLUTION, solution.to_row() | {"job_seq": lease.seq})
        for part in long_parts:
            connection.execute(insert(documents), part | {"job_seq": lease.seq})


def fail(database: Database, lease: Lease, reason: str) -> None:
    with database.write() as connection:
        _update_held(connection, _END, lease, {"state": "failed", "error": reason})


def ended_study(database: Database, study_seq: int) -> str | None:
    """The study's id if no run is left. Asked after a run's commit, so of two last runs one will see it."""
    with database.read() as connection:
        return connection.execute(_ENDED_STUDY, {"study": study_seq}).scalar()


def held_by(database: Database, worker_id: str) -> set[int]:
    """The pool processes of this worker that hold a job."""
    with database.read() as connection:
        return set(
            connection.scalars(select(jobs.c.worker_pid).filter_by(state="running", worker_id=worker_id))
        )


def heartbeat(database: Database, worker_id: str, slots: int, pids: Collection[int], seconds: float) -> None:
    """Say that a worker has `slots` ready, and renew the leases of its living pool processes."""
    until = Now() + seconds
    with database.write(durable=False) as connection:
        connection.execute(delete(workers).where(workers.c.id == worker_id))
        connection.execute(insert(workers).values(id=worker_id, slots=slots, lease_until=until))
        if pids:
            held = select(jobs.c.seq).filter_by(state="running", worker_id=worker_id)
            held = held.where(jobs.c.worker_pid.in_(pids)).with_for_update(skip_locked=True).correlate(None)
            connection.execute(update(jobs).where(jobs.c.seq.in_(held)).values(lease_until=until))


def release(
    database: Database, worker_id: str, pid: int | None = None, *, most_losses: int | None = None
) -> None:
    """Requeue what one pool process holds, or with no `pid` what the whole worker does.

    Give `most_losses` if the holder died: the attempt then counts against the job.
    """
    which = jobs.c.worker_id == worker_id
    with database.write() as connection:
        if pid is None:
            connection.execute(delete(workers).where(workers.c.id == worker_id))
        _requeue(connection, which if pid is None else which & (jobs.c.worker_pid == pid), most_losses)


def reap_expired(database: Database, most_losses: int) -> None:
    expired = jobs.c.lease_until < Now()
    absent = select(workers.c.id).where(workers.c.lease_until < Now())
    with database.read() as connection:
        late = connection.scalar(select(jobs.c.seq).where(jobs.c.state == "running", expired).limit(1))
        if late is None and connection.scalar(absent.limit(1)) is None:
            return
    with database.write() as connection:
        unlocked = absent.with_for_update(skip_locked=True).correlate(None)
        connection.execute(delete(workers).where(workers.c.id.in_(unlocked)))
        _requeue(connection, expired, most_losses)


def _requeue(connection: Connection, which: ColumnElement[bool], most_losses: int | None) -> None:
    query = select(*jobs.c["seq", "id", "attempt", "lost_attempts", "cancel_requested"])
    query = query.where(jobs.c.state == "running", which).with_for_update(skip_locked=True)
    for job in connection.execute(query).all():
        values = _after_interruption(job, most_losses)
        connection.execute(update(jobs).where(jobs.c.seq == job.seq).values(values | _UNHELD))
        if values["state"] == "queued":
            connection.execute(delete(trace_chunks).filter_by(job_seq=job.seq))
        level = logging.INFO if most_losses is None else logging.WARNING
        log("job interrupted", level, job_id=job.id, attempt=job.attempt, state=values["state"])


def _after_interruption(job: AnyRow, most_losses: int | None) -> Json:
    losses = job.lost_attempts + (most_losses is not None)
    if job.cancel_requested:
        return {"state": "cancelled", "finished_at": Now(), "lost_attempts": losses}
    if most_losses is not None and losses >= most_losses:
        reason = (
            f"its worker died or stopped answering in {losses} attempts (THALWEG_MAX_ATTEMPTS): "
            "the usual cause is a job that needs more memory than a worker has"
        )
        return {"state": "failed", "finished_at": Now(), "lost_attempts": losses, "error": reason}
    return {"state": "queued", "started_at": None, "progress": None, "lost_attempts": losses}


def _update_held(connection: Connection, statement: Any, lease: Lease, values: Json) -> bool:
    row = connection.execute(statement, {"held": lease.seq, "held_attempt": lease.attempt} | values).first()
    if row is None:
        raise LeaseLost
    return bool(row.cancel_requested)


def _last_row(rows: bytes) -> dict[str, float]:
    return dict(zip(TRACE_COLUMNS, np.frombuffer(rows[-ROW_BYTES:], "<f8").tolist(), strict=True))


def _progress(rows: bytes) -> Json:
    if not rows:
        return {}
    last = _last_row(rows)
    last |= {name: int(last[name]) for name in ("iteration", "evaluations")}
    return {"progress": orjson.dumps({name: last[name] for name in _PROGRESS}).decode()}


def _chunks(lease: Lease, rows: bytes) -> Iterator[Json]:
    for start in range(0, len(rows), _CHUNK_BYTES):
        content = rows[start : start + _CHUNK_BYTES]
        last = int(_last_row(content)["iteration"])
        yield {"job_seq": lease.seq, "attempt": lease.attempt, "last_iteration": last, "content": content}
