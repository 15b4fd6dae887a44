"""The tables as the code sees them. Only the migrations create them; a test holds the two together.

Times are seconds since the epoch by the database's clock, so machines need not agree on the time.
"""

import re
import secrets
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

REVISION = "0003"
STATES = ("queued", "running", "finished", "cancelled", "failed")
ACTIVE_STATES = ("queued", "running")
# A stored trace row, as little-endian float64. Only a migration may change it.
TRACE_COLUMNS = ("iteration", "f", "gradient_norm", "step", "beta", "restart", "evaluations", "seconds")
ROW_BYTES = 8 * len(TRACE_COLUMNS)

metadata = MetaData(
    naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"}
)
_Serial = BigInteger().with_variant(Integer, "sqlite")


def new_id() -> str:
    return secrets.token_hex(10)


def is_id(candidate: str) -> bool:
    return re.fullmatch("[0-9a-f]{20}", candidate) is not None


def _posted(name: str, *columns: Column[Any] | Index) -> Table:
    """A table of things that users create: `seq` orders and joins them, `id` is their public name."""
    keyed = text("idempotency_key IS NOT NULL")
    return Table(
        name,
        metadata,
        Column("seq", _Serial, primary_key=True),
        Column("id", Text, nullable=False),
        Column("owner", Text, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("idempotency_key", Text),
        Column("request_digest", Text),
        Column("label", Text),
        *columns,
        Index(f"ix_{name}_id", "id", unique=True),
        Index(f"ix_{name}_owner", "owner", "seq"),
        Index(
            f"ix_{name}_idempotency",
            "owner",
            "idempotency_key",
            unique=True,
            sqlite_where=keyed,
            postgresql_where=keyed,
        ),
        # A deleted job's number must not pass to a new one while a worker still holds it.
        sqlite_autoincrement=True,
    )


def _part_of(name: str, parent: str, **options: Any) -> Column[int]:
    return Column(name, _Serial, ForeignKey(f"{parent}.seq", ondelete="CASCADE"), **options)


studies = _posted(
    "studies",
    Column("spec", Text, nullable=False),
    Column("spec_parts", Text),
    Column("baseline", Text),
    Column("cancel_requested", Boolean, nullable=False),
)

jobs = _posted(
    "jobs",
    Column("state", Text, nullable=False),
    # Lowest goes first: 0 for a single job, else the run's place in its study.
    # So a new study does not wait for the end of a long one.
    Column("turn", Integer, nullable=False),
    # `spec` is always short. `spec_parts` names the documents that hold its long parts in full.
    Column("spec", Text, nullable=False),
    Column("spec_parts", Text),
    Column("dataset_id", Text),
    Column("dataset_label", Text),
    Column("start_from", Text),
    _part_of("study_seq", "studies"),
    Column("problem_label", Text),
    Column("size", BigInteger),
    Column("method_label", Text),
    Column("published", Text),
    # Raised by each claim. Only the holder of the current attempt may write.
    Column("attempt", Integer, nullable=False),
    Column("lost_attempts", Integer, nullable=False),
    Column("worker_id", Text),
    Column("worker_pid", Integer),
    Column("lease_until", Double),
    Column("cancel_requested", Boolean, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("progress", Text),
    Column("result", Text),
    Column("error", Text),
    Index("ix_jobs_queue", "state", "turn", "seq"),
    Index("ix_jobs_owner_state", "owner", "state", "seq"),
    Index("ix_jobs_study", "study_seq", "owner", "seq"),
    Index("ix_jobs_study_state", "study_seq", "state", "seq"),
)

documents = Table(
    "documents",
    metadata,
    Column("id", Text, primary_key=True),
    _part_of("job_seq", "jobs"),
    _part_of("study_seq", "studies"),
    Column("size", BigInteger, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index("ix_documents_job", "job_seq"),
    Index("ix_documents_study", "study_seq"),
)

trace_chunks = Table(
    "trace_chunks",
    metadata,
    _part_of("job_seq", "jobs", primary_key=True),
    Column("attempt", Integer, primary_key=True),
    Column("last_iteration", BigInteger, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

solutions = Table(
    "solutions",
    metadata,
    _part_of("job_seq", "jobs", primary_key=True),
    Column("size", BigInteger, nullable=False),
    # JSON, in packing order: the value of each variable that is one number, and the shape of each other.
    Column("variables", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

datasets = _posted("datasets", Column("description", Text, nullable=False))

dataset_chunks = Table(
    "dataset_chunks",
    metadata,
    _part_of("dataset_seq", "datasets", primary_key=True),
    Column("start", BigInteger, primary_key=True),  # the offset of its first byte in the stored table
    Column("content", LargeBinary, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("slots", Integer, nullable=False),
    Column("lease_until", Double, nullable=False),
)
