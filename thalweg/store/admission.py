"""Adding jobs and studies. Once one of these functions returns, the work is on disk and will be done."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Table, bindparam, func, insert, select

from thalweg.errors import InputError
from thalweg.runtime.errors import NotFound, QueueFull
from thalweg.specs.planning import StudyPlan
from thalweg.store.database import Database
from thalweg.store.documents import Packer, to_json
from thalweg.store.posted import Json, Post, find
from thalweg.store.schema import datasets, jobs, new_id, studies

_WAITING = {"state": "queued", "attempt": 0, "lost_attempts": 0, "cancel_requested": False}
_ADD_JOB = insert(jobs).returning(jobs.c.seq)
_QUEUED = select(func.count()).where(jobs.c.owner == bindparam("owner"), jobs.c.state == "queued")


def add_job(database: Database, post: Post, spec: Mapping[str, Any], most_queued: int) -> str:
    packer = Packer()
    row = _job_row(packer, spec, turn=0)
    with database.admit() as connection:
        if earlier := post.earlier(connection, jobs):
            return earlier
        _admit(connection, post.owner, [row], most_queued)
        row |= post.new_row(connection)
        packer.save(connection, job_seq=connection.execute(_ADD_JOB, row).scalar_one())
    return str(row["id"])


def add_study(database: Database, post: Post, plan: StudyPlan, most_queued: int) -> str:
    packer = Packer()
    study = packer.pack(plan.spec) | {"baseline": plan.baseline, "cancel_requested": False}
    study["label"] = plan.spec.get("label")
    rows = []
    for turn, run in enumerate(plan.runs, start=1):
        spec = plan.job_spec(run)
        spec["label"] = spec["problem"].get("group")
        rows.append(
            _job_row(packer, spec, turn)
            | {
                "id": new_id(),
                "problem_label": run.problem_label,
                "size": run.n,
                "method_label": run.method_label,
            }
            | {"published": to_json(run.published).decode() if run.published else None}
        )
    with database.admit() as connection:
        if earlier := post.earlier(connection, studies):
            return earlier
        _admit(connection, post.owner, rows, most_queued)
        study |= post.new_row(connection)
        seq = connection.execute(insert(studies).returning(studies.c.seq), study).scalar_one()
        packer.save(connection, study_seq=seq)
        shared = {"owner": post.owner, "created_at": study["created_at"], "study_seq": seq}
        connection.execute(insert(jobs), [row | shared for row in rows])
    return str(study["id"])


def _job_row(packer: Packer, spec: Mapping[str, Any], turn: int) -> Json:
    needs = {"dataset_id": spec["problem"].get("dataset"), "start_from": spec["problem"].get("start_from")}
    return packer.pack(spec) | _WAITING | needs | {"turn": turn, "label": spec["label"]}


def _admit(connection: Connection, owner: str, rows: Sequence[Json], most_queued: int) -> None:
    """Check that the jobs can be queued, and give each row its dataset's label."""
    waiting = connection.execute(_QUEUED, {"owner": owner}).scalar_one()
    if waiting + len(rows) > most_queued:
        remedy = "try again when some have run" if len(rows) <= most_queued else "split the study"
        raise QueueFull(
            f"{waiting} of your jobs are queued, and {len(rows)} more would pass the limit of "
            f"{most_queued} queued jobs (THALWEG_MAX_QUEUED_JOBS): {remedy}"
        )
    # These were there when the spec was checked, but may have been deleted since.
    labels = _require(connection, datasets, owner, {row["dataset_id"] for row in rows}, "problem.dataset")
    _require(connection, jobs, owner, {row["start_from"] for row in rows}, "problem.start_from")
    for row in rows:
        row["dataset_label"] = labels.get(row["dataset_id"])


def _require(connection: Connection, table: Table, owner: str, identifiers: set[str], field: str) -> Json:
    """The label of each."""
    query = select(table.c.label)
    try:
        return {one: find(connection, table, owner, one, query).label for one in filter(None, identifiers)}
    except NotFound as error:
        raise InputError(str(error), field) from None
