"""Keep the label of a job's dataset with the job, so that it outlives the dataset."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("dataset_label", sa.Text))
    op.execute(
        "UPDATE jobs SET dataset_label = (SELECT label FROM datasets WHERE datasets.id = jobs.dataset_id) "
        "WHERE dataset_id IS NOT NULL"
    )


def downgrade() -> None:
    op.drop_column("jobs", "dataset_label")
