"""Keep a dataset in chunks, so that its size has no bound and a column can be read alone."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")

CHUNK_BYTES = 2**20
# Each fetch goes through the value from its start, so they are few. PostgreSQL cannot send 512 MiB at once.
FETCH_BYTES = 64 * CHUNK_BYTES

contents = sa.table("dataset_contents", sa.column("dataset_seq"), sa.column("content", sa.LargeBinary))
chunks = sa.table(
    "dataset_chunks", sa.column("dataset_seq"), sa.column("start"), sa.column("content", sa.LargeBinary)
)


def create_part_of_dataset(name: str, *key: sa.Column[int]) -> None:
    op.create_table(
        name,
        sa.Column("dataset_seq", Serial, sa.ForeignKey("datasets.seq", ondelete="CASCADE"), primary_key=True),
        *key,
        sa.Column("content", sa.LargeBinary, nullable=False),
    )


def upgrade() -> None:
    create_part_of_dataset("dataset_chunks", sa.Column("start", sa.BigInteger, primary_key=True))
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        # Compressing would take most of an upload's time, while other requests to add work wait their turn.
        op.execute("ALTER TABLE dataset_chunks ALTER COLUMN content SET STORAGE EXTERNAL")
    sizes = sa.select(contents.c.dataset_seq, sa.func.length(contents.c.content))
    for seq, size in connection.execute(sizes).all():
        for start in range(0, size, FETCH_BYTES):
            part = sa.func.substr(contents.c.content, start + 1, FETCH_BYTES, type_=sa.LargeBinary)
            fetched = connection.execute(sa.select(part).where(contents.c.dataset_seq == seq)).scalar_one()
            for at in range(0, len(fetched), CHUNK_BYTES):
                row = {"dataset_seq": seq, "start": start + at, "content": fetched[at : at + CHUNK_BYTES]}
                connection.execute(sa.insert(chunks), row)
        # SQLite uses the freed pages for the next one.
        connection.execute(sa.delete(contents).where(contents.c.dataset_seq == seq))
    op.drop_table("dataset_contents")


def downgrade() -> None:
    create_part_of_dataset("dataset_contents")
    connection = op.get_bind()
    for seq in connection.scalars(sa.select(chunks.c.dataset_seq).distinct()).all():
        parts = sa.select(chunks.c.content).where(chunks.c.dataset_seq == seq).order_by(chunks.c.start)
        row = {"dataset_seq": seq, "content": b"".join(connection.scalars(parts))}
        connection.execute(sa.insert(contents), row)
    op.drop_table("dataset_chunks")
