"""Reading, cancelling and deleting studies. A study has no state of its own: its runs' states give it."""

from collections.abc import Sequence

import orjson
from sqlalchemy import Connection, case, delete, func, select, update

from thalweg.analysis import Run
from thalweg.analysis.parameters import MOST_PLAIN_VARIABLES, ParameterRow, parameter_row
from thalweg.specs.replies import RUN_MEASURES
from thalweg.store.database import Database
from thalweg.store.documents import shown_spec, whole_spec
from thalweg.store.jobs import cancel_where, refuse_if_needed
from thalweg.store.posted import AnyRow, Json, find, find_seq, page, timestamp
from thalweg.store.results import ESTIMATES, unpack_result
from thalweg.store.schema import STATES, jobs, solutions, studies
from thalweg.store.solutions import Solution, single_numbers
from thalweg.store.status import STUDY_IS_ACTIVE

_FIRST_DATASET_LABEL = (
    select(jobs.c.dataset_label)
    .where(jobs.c.study_seq == studies.c.seq, jobs.c.owner == studies.c.owner)
    .order_by(jobs.c.seq)
    .limit(1)
)
_VIEW = select(studies, _FIRST_DATASET_LABEL.scalar_subquery().label("dataset_label"))
_ANSWERS = select(
    *jobs.c["label", "problem_label", "method_label", "id", "state", "result", "error"],
    solutions.c.variables,
    case((solutions.c.size <= MOST_PLAIN_VARIABLES, solutions.c.content)).label("content"),
).select_from(jobs.outerjoin(solutions))


def get(database: Database, owner: str, study_id: str) -> Json:
    with database.read() as connection:
        row = find(connection, studies, owner, study_id, _VIEW)
        return _views(connection, [row], listed=False)[0]


def list_page(database: Database, owner: str, limit: int, cursor: str | None) -> Json:
    with database.read() as connection:
        rows, following = page(connection, studies, _VIEW.where(studies.c.owner == owner), limit, cursor)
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


def parameters(database: Database, owner: str, study_id: str) -> list[ParameterRow]:
    """Every run's answer so far, in the order planned."""
    with database.read() as connection:
        seq = find_seq(connection, studies, owner, study_id)
        query = _ANSWERS.where(jobs.c.study_seq == seq, jobs.c.owner == owner).order_by(jobs.c.seq)
        return [_answer(connection, row) for row in connection.execute(query).all()]


def _answer(connection: Connection, row: AnyRow) -> ParameterRow:
    result: Json = {"status": row.state, "message": row.error}
    variables: Json = {}
    if row.result is not None:
        result = unpack_result(connection, row.result, ESTIMATES)
    if row.content is not None:
        solution = Solution.from_row(row)
        variables = dict(solution.variables()) or {"x": solution.x}
    elif row.variables is not None:
        variables = {name: one for name, one in single_numbers(row.variables).items() if one is not None}
    # A run's label is its group.
    return parameter_row(row.label, row.problem_label, row.method_label, result, variables, row.id)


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
            "dataset_label": row.dataset_label,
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
