"""Connections and transactions, and all that differs between SQLite and PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Double, Engine, create_engine, event, exc, make_url, text
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.pool import QueuePool
from sqlalchemy.sql.functions import FunctionElement

from thalweg.runtime.errors import SetupError, Unavailable
from thalweg.runtime.settings import Settings
from thalweg.store.schema import REVISION

_BUSY_SECONDS = 15
_QUICK_TRIES = 100
_QUICK_PAUSE_SECONDS = 0.0002
_POOL: dict[str, Any] = {
    "pool_size": 8,
    "max_overflow": 8,
    "pool_timeout": _BUSY_SECONDS,
    "pool_use_lifo": True,
}
_ADMISSION_LOCK = 0x7468616C776567  # "thalweg"
_UNDEFINED_TABLE = "42P01"
_IDLE_TRANSACTION_ENDED = "25P03"
_READ_ONLY = "25006"
# PostgreSQL has a code for a full disk, but reports a spent quota as an internal error.
_DISK_TROUBLE = ("disk is full", "disk i/o", "no space", "could not extend file", "could not write")


class Now(FunctionElement[float]):
    """Seconds since the epoch, by the database's clock."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(element: Now, compiler: Any, **options: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _postgresql_now(element: Now, compiler: Any, **options: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


class Database:
    """Connects on first use. Any trouble that may pass is raised as Unavailable."""

    def __init__(self, settings: Settings) -> None:
        url = _database_url(settings)
        self.path = Path(url.database or "").absolute() if url.get_backend_name() == "sqlite" else None
        self.name = str(self.path) if self.path else url.set(query={}).render_as_string(hide_password=True)
        self.engine = _sqlite_engine(self.path) if self.path else _postgresql_engine(url, settings)
        # Threads queue here, where they are woken at once, and not in SQLite's sleep-and-retry loop.
        self._sqlite_writer = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with _passing_trouble(), self.engine.connect() as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def write(self, *, durable: bool = True) -> Iterator[Connection]:
        """Commits on leaving. What is not `durable` may be lost in a power cut that also ends its writer."""
        with _passing_trouble(), self._one_writer(), self.engine.begin() as connection:
            if self.path:
                _begin_writing(connection, durable)
            yield connection

    @contextmanager
    def admit(self) -> Iterator[Connection]:
        """A write that has its turn alone among those that add work or remove what work needs."""
        with self.write() as connection:
            if not self.path:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADMISSION_LOCK})
            yield connection

    def check_schema(self) -> None:
        with self.read() as connection:
            found = connection.scalar(text("SELECT version_num FROM alembic_version"))
        if found != REVISION:
            raise Unavailable(
                f"the schema is at revision {found} and this release needs {REVISION}: run `thalweg migrate`"
            )

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _one_writer(self) -> Iterator[None]:
        if not self.path:
            yield
            return
        if not self._sqlite_writer.acquire(timeout=_BUSY_SECONDS):
            raise Unavailable("the database is busy")
        try:
            yield
        finally:
            self._sqlite_writer.release()


def _begin_writing(connection: Connection, durable: bool) -> None:
    """SQLite waits for its lock in sleeps that grow to 100 ms, though most writes hold it for under one."""
    synchronous = f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}"
    driver: Any = connection.connection.driver_connection
    driver.execute("PRAGMA busy_timeout = 0")
    try:
        for _ in range(_QUICK_TRIES):
            with suppress(sqlite3.Error):
                driver.execute(synchronous)
                driver.execute("BEGIN IMMEDIATE")
                return
            time.sleep(_QUICK_PAUSE_SECONDS)
    finally:
        driver.execute(f"PRAGMA busy_timeout = {1000 * _BUSY_SECONDS}")
    # The long wait, through SQLAlchemy so that any error is reported like the rest.
    connection.exec_driver_sql(synchronous)
    connection.exec_driver_sql("BEGIN IMMEDIATE")


def _database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "thalweg.db"))
    with suppress(exc.ArgumentError, ValueError):
        url = make_url(settings.database_url.get_secret_value())
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return url
    raise SetupError("THALWEG_DATABASE_URL must be postgresql://user:password@host/name or sqlite:///file")


def _sqlite_engine(path: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        # mode=rw: a missing file is an error, not a new empty database.
        connection = sqlite3.connect(
            f"{path.as_uri()}?mode=rw", _BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
        )
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA journal_size_limit = 67108864")
        return connection

    engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, **_POOL)

    @event.listens_for(engine, "checkout")
    def refuse_a_lost_file(connection: Any, record: Any, proxy: Any) -> None:
        # SQLite would go on committing to a deleted file, and every job so accepted would be lost.
        try:
            inode = os.stat(path).st_ino
        except OSError as error:
            raise exc.DisconnectionError from error
        if record.info.setdefault("inode", inode) != inode:
            raise exc.DisconnectionError

    return engine


def _postgresql_engine(url: URL, settings: Settings) -> Engine:
    # Notice a server that has gone silent. The URL's own parameters win.
    patience = {
        "connect_timeout": 3,
        "keepalives_idle": 10,
        "keepalives_interval": 2,
        "tcp_user_timeout": 20_000,
    }
    arguments = {name: value for name, value in patience.items() if name not in url.query}
    engine = create_engine(
        url, connect_args=arguments | {"client_encoding": "utf8"}, pool_pre_ping=True, **_POOL
    )

    @event.listens_for(engine, "connect")
    def release_the_locks_of_frozen_processes(connection: Any, record: Any) -> None:
        milliseconds = round(1000 * max(settings.lease_seconds, 10))
        connection.execute(f"SET idle_in_transaction_session_timeout = {milliseconds}")
        connection.commit()

    return engine


@contextmanager
def _passing_trouble() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError as error:
        raise Unavailable("the database is busy") from error
    except exc.DBAPIError as error:
        reason = _passing_reason(error)
        if reason is None:
            raise
        raise Unavailable(reason) from error.orig


def _passing_reason(error: exc.DBAPIError) -> str | None:
    """Words fit for any caller: the driver's own name hosts and users, so they go only to the log."""
    said, code = str(error.orig).lower(), getattr(error.orig, "sqlstate", None)
    if code == _UNDEFINED_TABLE or "no such table" in said:
        return "the database has no schema: run `thalweg migrate`"
    if any(words in said for words in _DISK_TROUBLE):
        return "the database cannot be written: its disk is full or failing"
    if isinstance(error, exc.OperationalError):
        return "the database is busy" if "locked" in said else "the database cannot be reached"
    if error.connection_invalidated or code in (_IDLE_TRANSACTION_ENDED, _READ_ONLY):
        return "the database cannot be reached"
    if type(error) is exc.DatabaseError:
        return "the database cannot be read"
    return None
