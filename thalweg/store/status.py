"""Questions about the deployment as a whole."""

from collections.abc import Sequence

from sqlalchemy import exists, func, select

from thalweg.store.database import Database, Now
from thalweg.store.schema import ACTIVE_STATES, STATES, jobs, studies, workers

STUDY_IS_ACTIVE = exists().where(jobs.c.study_seq == studies.c.seq, jobs.c.state.in_(ACTIVE_STATES))
_IDS_A_QUERY = 500


def ready_slots(database: Database, id_prefix: str = "") -> int:
    living = select(workers.c.id, workers.c.slots).where(workers.c.lease_until > Now())
    with database.read() as connection:
        return sum(worker.slots for worker in connection.execute(living) if worker.id.startswith(id_prefix))


def has_queued(database: Database) -> bool:
    with database.read() as connection:
        return connection.scalar(select(jobs.c.seq).filter_by(state="queued").limit(1)) is not None


def still_active(database: Database, identifiers: Sequence[str]) -> set[str]:
    """Those of these jobs and studies that exist and have not ended."""
    active: set[str] = set()
    with database.read() as connection:
        for start in range(0, len(identifiers), _IDS_A_QUERY):
            some = identifiers[start : start + _IDS_A_QUERY]
            found = connection.execute(select(jobs.c.id, jobs.c.state).where(jobs.c.id.in_(some)))
            active.update(identifier for identifier, state in found if state in ACTIVE_STATES)
            active.update(
                connection.scalars(select(studies.c.id).where(studies.c.id.in_(some), STUDY_IS_ACTIVE))
            )
    return active


def job_counts(database: Database) -> dict[str, int]:
    with database.read() as connection:
        rows = connection.execute(select(jobs.c.state, func.count()).group_by(jobs.c.state))
        return dict.fromkeys(STATES, 0) | {row[0]: row[1] for row in rows}


def longest_wait(database: Database) -> float:
    query = select(Now() - func.min(jobs.c.created_at)).where(jobs.c.state == "queued")
    with database.read() as connection:
        return float(connection.scalar(query) or 0)
