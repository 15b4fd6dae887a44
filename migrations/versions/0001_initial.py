"""Create the tables for jobs, studies, datasets and workers."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def part_of(name: str, parent: str, **options: Any) -> sa.Column[int]:
    return sa.Column(name, Serial, sa.ForeignKey(f"{parent}.seq", ondelete="CASCADE"), **options)


def create_posted(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        sa.Column("seq", Serial, primary_key=True),
        required("id", sa.Text),
        required("owner", sa.Text),
        required("created_at", sa.Double),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("request_digest", sa.Text),
        sa.Column("label", sa.Text),
        *columns,
        sqlite_autoincrement=True,
    )
    op.create_index(f"ix_{name}_id", name, ["id"], unique=True)
    op.create_index(f"ix_{name}_owner", name, ["owner", "seq"])
    keyed = sa.text("idempotency_key IS NOT NULL")
    op.create_index(
        f"ix_{name}_idempotency",
        name,
        ["owner", "idempotency_key"],
        unique=True,
        sqlite_where=keyed,
        postgresql_where=keyed,
    )


def upgrade() -> None:
    create_posted(
        "studies",
        required("spec", sa.Text),
        sa.Column("spec_parts", sa.Text),
        sa.Column("baseline", sa.Text),
        required("cancel_requested", sa.Boolean),
    )
    create_posted(
        "jobs",
        required("state", sa.Text),
        required("turn", sa.Integer),
        required("spec", sa.Text),
        sa.Column("spec_parts", sa.Text),
        sa.Column("dataset_id", sa.Text),
        sa.Column("start_from", sa.Text),
        part_of("study_seq", "studies"),
        sa.Column("problem_label", sa.Text),
        sa.Column("size", sa.BigInteger),
        sa.Column("method_label", sa.Text),
        sa.Column("published", sa.Text),
        required("attempt", sa.Integer),
        required("lost_attempts", sa.Integer),
        sa.Column("worker_id", sa.Text),
        sa.Column("worker_pid", sa.Integer),
        sa.Column("lease_until", sa.Double),
        required("cancel_requested", sa.Boolean),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("progress", sa.Text),
        sa.Column("result", sa.Text),
        sa.Column("error", sa.Text),
    )
    op.create_index("ix_jobs_queue", "jobs", ["state", "turn", "seq"])
    op.create_index("ix_jobs_owner_state", "jobs", ["owner", "state", "seq"])
    op.create_index("ix_jobs_study", "jobs", ["study_seq", "owner", "seq"])
    op.create_index("ix_jobs_study_state", "jobs", ["study_seq", "state", "seq"])
    op.create_table(
        "documents",
        sa.Column("id", sa.Text, primary_key=True),
        part_of("job_seq", "jobs"),
        part_of("study_seq", "studies"),
        required("size", sa.BigInteger),
        required("content", sa.LargeBinary),
    )
    op.create_index("ix_documents_job", "documents", ["job_seq"])
    op.create_index("ix_documents_study", "documents", ["study_seq"])
    op.create_table(
        "trace_chunks",
        part_of("job_seq", "jobs", primary_key=True),
        sa.Column("attempt", sa.Integer, primary_key=True),
        sa.Column("last_iteration", sa.BigInteger, primary_key=True),
        required("content", sa.LargeBinary),
    )
    op.create_table(
        "solutions",
        part_of("job_seq", "jobs", primary_key=True),
        required("size", sa.BigInteger),
        required("variables", sa.Text),
        required("content", sa.LargeBinary),
    )
    create_posted("datasets", required("description", sa.Text))
    op.create_table(
        "dataset_contents",
        part_of("dataset_seq", "datasets", primary_key=True),
        required("content", sa.LargeBinary),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text, primary_key=True),
        required("slots", sa.Integer),
        required("lease_until", sa.Double),
    )


def downgrade() -> None:
    for table in (
        "workers",
        "dataset_contents",
        "datasets",
        "solutions",
        "trace_chunks",
        "documents",
        "jobs",
        "studies",
    ):
        op.drop_table(table)
