"""Reading traces, a few chunks at a time, and always from one attempt."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sqlalchemy import func, select

from thalweg.aliases import Array
from thalweg.runtime.errors import Conflict
from thalweg.store.database import Database
from thalweg.store.posted import find
from thalweg.store.schema import TRACE_COLUMNS, jobs, trace_chunks

_CHUNKS_A_READ = 8


@dataclass(frozen=True)
class Trace:
    """The rows that one attempt had stored when the trace was opened."""

    database: Database
    job_seq: int
    label: str | None
    attempt: int
    last_iteration: int  # -1 while there is no row

    def blocks(self, after: int = -1, limit: int | None = None) -> Iterator[Array]:
        """Rows beyond iteration `after`. A slow reader holds no connection between blocks."""
        while after < self.last_iteration and limit != 0:
            rows = self._read(after)
            rows = rows[(rows[:, 0] > after) & (rows[:, 0] <= self.last_iteration)][:limit]
            after = int(rows[-1, 0])
            limit = None if limit is None else limit - len(rows)
            yield rows

    def _read(self, after: int) -> Array:
        chunk = trace_chunks.c
        query = select(chunk.content).filter_by(job_seq=self.job_seq, attempt=self.attempt)
        query = query.where(chunk.last_iteration > after).order_by(chunk.last_iteration).limit(_CHUNKS_A_READ)
        with self.database.read() as connection:
            content = b"".join(connection.scalars(query))
        if not content:
            raise Conflict("the job was restarted or deleted while its trace was being read: read it again")
        return np.frombuffer(content, "<f8").reshape(-1, len(TRACE_COLUMNS))


def open_trace(database: Database, owner: str, job_id: str) -> Trace:
    chunk = trace_chunks.c
    last = select(func.max(chunk.last_iteration)).where(
        chunk.job_seq == jobs.c.seq, chunk.attempt == jobs.c.attempt
    )
    with database.read() as connection:
        seq, label, attempt, last_iteration = find(
            connection,
            jobs,
            owner,
            job_id,
            select(jobs.c.seq, jobs.c.label, jobs.c.attempt, last.scalar_subquery()),
        )
    return Trace(database, seq, label, attempt, -1 if last_iteration is None else last_iteration)
