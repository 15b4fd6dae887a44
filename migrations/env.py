"""Alembic's entry point. `thalweg migrate` passes its own connection; the alembic command gets one here."""

from alembic import context
from sqlalchemy import Connection

from thalweg.runtime.settings import Settings
from thalweg.store.database import Database
from thalweg.store.schema import metadata


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Database(Settings()).admit() as opened:
        run(opened)
