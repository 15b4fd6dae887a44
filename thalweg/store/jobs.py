"""Reading, cancelling and deleting jobs."""

import orjson
from sqlalchemy import ColumnElement, Connection, bindparam, case, delete, select, update

from thalweg.runtime.errors import Conflict
from thalweg.specs.replies import MAX_INLINE_VARIABLES
from thalweg.store.database import Database, Now
from thalweg.store.documents import shown_spec, whole_spec
from thalweg.store.posted import AnyRow, Json, find, find_seq, page, timestamp
from thalweg.store.results import ESTIMATES, MATRICES, unpack_result
from thalweg.store.schema import ACTIVE_STATES, jobs, solutions, studies
from thalweg.store.solutions import Solution, single_numbers

_VIEW = select(jobs, studies.c.id.label("study_id")).select_from(jobs.outerjoin(studies))
_SHORT_CONTENT = case((solutions.c.size <= MAX_INLINE_VARIABLES, solutions.c.content)).label("content")
_POINT = select(solutions.c.variables, _SHORT_CONTENT).where(solutions.c.job_seq == bindparam("job"))


def get(database: Database, owner: str, job_id: str) -> Json:
    with database.read() as connection:
        return _view(connection, find(connection, jobs, owner, job_id, _VIEW), listed=False)


def check_exists(database: Database, owner: str, job_id: str) -> None:
    with database.read() as connection:
        find_seq(connection, jobs, owner, job_id)


def list_page(
    database: Database, owner: str, state: str | None, study: str | None, limit: int, cursor: str | None
) -> Json:
    with database.read() as connection:
        query = _VIEW.where(jobs.c.owner == owner)
        if study == "none":
            query = query.where(jobs.c.study_seq.is_(None))
        elif study:
            query = query.where(jobs.c.study_seq == find_seq(connection, studies, owner, study))
        if state:
            query = query.where(jobs.c.state == state)
        rows, following = page(connection, jobs, query, limit, cursor)
        return {"items": [_view(connection, row, listed=True) for row in rows], "next": following}


def spec_of(database: Database, owner: str, job_id: str) -> str:
    with database.read() as connection:
        row = find(connection, jobs, owner, job_id, select(jobs.c.spec, jobs.c.spec_parts))
        return whole_spec(connection, row.spec, row.spec_parts)


def cancel(database: Database, owner: str, job_id: str) -> None:
    with database.admit() as connection:
        cancel_where(connection, jobs.c.seq == find_seq(connection, jobs, owner, job_id))


def cancel_where(connection: Connection, which: ColumnElement[bool]) -> None:
    """A waiting job ends here. A running one gets a flag, and its worker ends it at its best point."""
    # The flag comes first, since it locks the rows against a claim or a requeue between the two updates.
    connection.execute(
        update(jobs).where(which, jobs.c.state.in_(ACTIVE_STATES)).values(cancel_requested=True)
    )
    connection.execute(
        update(jobs).where(which, jobs.c.state == "queued").values(state="cancelled", finished_at=Now())
    )


def remove(database: Database, owner: str, job_id: str) -> None:
    with database.admit() as connection:
        row = find(connection, jobs, owner, job_id, _VIEW)
        if row.study_id:
            raise Conflict(f"this job is a run of study {row.study_id}: cancel it, or delete the whole study")
        refuse_if_needed(connection, jobs.c.start_from == job_id, "starts from this one")
        connection.execute(delete(jobs).where(jobs.c.seq == row.seq))


def refuse_if_needed(connection: Connection, needs: ColumnElement[bool], how: str) -> None:
    waiting = connection.scalar(select(jobs.c.id).where(jobs.c.state.in_(ACTIVE_STATES), needs).limit(1))
    if waiting is not None:
        raise Conflict(f"job {waiting} {how} and has not ended: wait for it, or cancel it")


def _view(connection: Connection, row: AnyRow, *, listed: bool) -> Json:
    result = None
    if row.result is not None:
        point = {"x": None, "variables": {}} if listed else _point(connection, row.seq)
        result = unpack_result(connection, row.result, () if listed else (*ESTIMATES, *MATRICES)) | point
    return {
        "id": row.id,
        "state": row.state,
        **shown_spec(connection, row.spec, row.spec_parts, listed=listed),
        "label": row.label,
        "dataset_label": row.dataset_label,
        "study": row.study_id,
        "attempts": row.attempt,
        "created_at": timestamp(row.created_at),
        "started_at": timestamp(row.started_at),
        "finished_at": timestamp(row.finished_at),
        "progress": row.progress and orjson.Fragment(row.progress),
        "result": result,
        "error": row.error,
    }


def _point(connection: Connection, seq: int) -> Json:
    row = connection.execute(_POINT, {"job": seq}).first()
    if row is None:
        return {"x": None, "variables": {}}
    if row.content is None:
        return {"x": None, "variables": single_numbers(row.variables)}
    solution = Solution.from_row(row)
    return {
        "x": solution.x.tolist(),
        "variables": {name: part.tolist() for name, part in solution.variables()},
    }
