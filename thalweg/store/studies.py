"""Reading, cancelling and deleting studies. A study has no state of its own: its runs' states give it."""

from collections.abc import Sequence

import orjson
from sqlalchemy import Connection, delete, func, select, update

from thalweg.analysis import Run
from thalweg.specs.replies import RUN_MEASURES
from thalweg.store.database import Database
from thalweg.store.documents import shown_spec, whole_spec
from thalweg.store.jobs import cancel_where, refuse_if_needed
from thalweg.store.posted import AnyRow, Json, find, find_seq, page, timestamp
from thalweg.store.schema import STATES, jobs, studies
from thalweg.store.status import STUDY_IS_ACTIVE


def get(database: Database, owner: str, study_id: str) -> Json:
    with database.read() as connection:
        row = find(connection, studies, owner, study_id, select(studies))
        return _views(connection, [row], listed=False)[0]


def list_page(database: Database, owner: str, limit: int, cursor: str | None) -> Json:
    with database.read() as connection:
        rows, following = page(connection, studies, select(studies).filter_by(owner=owner), limit, cursor)
        return {"items": _views(connection, rows, listed=True), "next": following}


def spec_of(database: Database, owner: str, study_id: str) -> str:
    with database.read() as connection:
        row = find(connection, studies, owner, study_id, select(studies.c.spec, studies.c.spec_parts))
        return whole_spec(connection, row.spec, row.spec_parts)


def runs(database: Database, owner: str, study_id: str) -> tuple[list[Run], str | None]:
    """Every run so far, in the order planned, and the study's own baseline."""
    columns = jobs.c["problem_label", "size", "method_label", "id", "state", "result", "published"]
    with database.read() as connection:
        study = find(connection, studies, owner, study_id, select(studies.c.seq, studies.c.baseline))
        query = select(*columns).filter_by(study_seq=study.seq, owner=owner)
        rows = connection.execute(query.order_by(jobs.c.seq)).all()
    return [_run(*row) for row in rows], study.baseline


def cancel(database: Database, owner: str, study_id: str) -> None:
    with database.admit() as connection:
        seq = find_seq(connection, studies, owner, study_id)
        connection.execute(
            update(studies).where(studies.c.seq == seq, STUDY_IS_ACTIVE).values(cancel_requested=True)
        )
        cancel_where(connection, jobs.c.study_seq == seq)


def remove(database: Database, owner: str, study_id: str) -> None:
    with database.admit() as connection:
        seq = find_seq(connection, studies, owner, study_id)
        own = jobs.alias("own")
        its_runs = select(own.c.id).where(own.c.study_seq == seq)
        refuse_if_needed(connection, jobs.c.start_from.in_(its_runs), "starts from a run of this study")
        connection.execute(delete(studies).where(studies.c.seq == seq))


def _run(
    problem: str, n: int, method: str, job: str, state: str, result: str | None, published: str | None
) -> Run:
    summary = orjson.loads(result) if result else {}
    return Run(
        problem=problem,
        n=n,
        method=method,
        job=job,
        status=summary.get("status", state),
        published=orjson.loads(published) if published else None,
        warnings=summary.get("warnings", ()),
        **{name: summary.get(name) for name in RUN_MEASURES},
    )


def _views(connection: Connection, rows: Sequence[AnyRow], *, listed: bool) -> list[Json]:
    counts = {row.seq: dict.fromkeys(STATES, 0) for row in rows}
    keys = jobs.c.study_seq, jobs.c.state
    query = select(*keys, func.count()).where(jobs.c.study_seq.in_(counts)).group_by(*keys)
    for seq, state, count in connection.execute(query):
        counts[seq][state] = count
    return [
        {
            "id": row.id,
            "state": _state(counts[row.seq], row.cancel_requested),
            "counts": counts[row.seq],
            "runs": sum(counts[row.seq].values()),
            "label": row.label,
            "baseline": row.baseline,
            "created_at": timestamp(row.created_at),
            **shown_spec(connection, row.spec, row.spec_parts, listed=listed),
        }
        for row in rows
    ]


def _state(counts: dict[str, int], cancel_requested: bool) -> str:
    total = sum(counts.values())
    if counts["queued"] or counts["running"]:
        return "queued" if counts["queued"] == total else "running"
    if counts["cancelled"] and (cancel_requested or counts["cancelled"] == total):
        return "cancelled"
    return "failed" if counts["failed"] == total else "finished"
