"""Bringing a database to this release's schema."""

import os
import sqlite3
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, exc

from thalweg.runtime.errors import SetupError, Unavailable
from thalweg.store.database import Database


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("thalweg.migrations")).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """All steps commit together, and callers that start at once take turns."""
    try:
        if database.path:
            _create_sqlite(database.path)
        with database.admit() as connection:
            command.upgrade(alembic_config(connection), "head")
    except CommandError as error:
        raise SetupError(f"{database.name} was written by a later release of Thalweg: {error}") from None
    except (Unavailable, OSError, sqlite3.Error, exc.DBAPIError) as error:
        raise SetupError(f"cannot use the database {database.name}: {error.__cause__ or error}") from None


def _create_sqlite(path: Path) -> None:
    if sqlite3.sqlite_version_info < (3, 35):
        raise SetupError(f"Thalweg needs SQLite 3.35 or later, and this Python has {sqlite3.sqlite_version}")
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    with closing(sqlite3.connect(path, timeout=15)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
