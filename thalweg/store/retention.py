"""Deleting what has outlived the retention period. Nothing goes that an unended job still needs."""

from sqlalchemy import ColumnElement, Table, delete, exists, select

from thalweg.store.database import Database, Now
from thalweg.store.schema import ACTIVE_STATES, datasets, jobs, studies


def delete_older_than(database: Database, seconds: float) -> dict[str, int]:
    """A job counts from its end, a study from its last run's end, a dataset from its upload or last job."""
    cutoff = Now() - seconds
    other, run = jobs.alias("other"), jobs.alias("run")
    started_from = select(other.c.start_from).where(
        other.c.state.in_(ACTIVE_STATES), other.c.start_from.is_not(None)
    )
    kept = run.c.state.in_(ACTIVE_STATES) | (run.c.finished_at >= cutoff) | run.c.id.in_(started_from)
    in_use = select(other.c.dataset_id).where(other.c.dataset_id.is_not(None))

    old_job = jobs.c.study_seq.is_(None) & (jobs.c.finished_at < cutoff) & jobs.c.id.not_in(started_from)
    old_study = (studies.c.created_at < cutoff) & ~exists().where(run.c.study_seq == studies.c.seq, kept)
    old_dataset = (datasets.c.created_at < cutoff) & datasets.c.id.not_in(in_use)
    return {
        "jobs": _delete(database, jobs, old_job, batch=100),
        "studies": _delete(database, studies, old_study, batch=1),
        "datasets": _delete(database, datasets, old_dataset, batch=10),
    }


def _delete(database: Database, table: Table, old: ColumnElement[bool], batch: int) -> int:
    """Searches without a lock, then deletes in short transactions that test the condition again."""
    deleted = 0
    while True:
        with database.read() as connection:
            found = connection.scalars(select(table.c.seq).where(old).limit(batch)).all()
        if not found:
            return deleted
        with database.admit() as connection:
            deleted += connection.execute(delete(table).where(table.c.seq.in_(found), old)).rowcount
