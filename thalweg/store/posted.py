"""What jobs, studies and datasets share: an owner, paging, and safety against a repeated POST."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, Row, Select, Table, bindparam, select

from thalweg.errors import InputError
from thalweg.runtime.errors import NotFound
from thalweg.store.database import Database, Now
from thalweg.store.schema import is_id, new_id

_KINDS = {"jobs": "job", "studies": "study", "datasets": "dataset"}
_NOW = select(Now())

AnyRow = Row[*tuple[Any, ...]]
AnySelect = Select[*tuple[Any, ...]]
Json = dict[str, Any]


@dataclass(frozen=True)
class Post:
    """Who asks, and the Idempotency-Key they sent, if any, with a digest of what they sent under it."""

    owner: str
    key: str | None = None
    digest: str | None = None

    def new_row(self, connection: Connection) -> Json:
        return {
            "id": new_id(),
            "owner": self.owner,
            "created_at": connection.scalar(_NOW),
            "idempotency_key": self.key,
            "request_digest": self.digest,
        }

    def earlier(self, connection: Connection, table: Table) -> str | None:
        """The id of what this same request has already made."""
        if self.key is None:
            return None
        query = select(table.c.id, table.c.request_digest)
        row = connection.execute(query.filter_by(owner=self.owner, idempotency_key=self.key)).first()
        if row is not None and row.request_digest != self.digest:
            raise InputError(
                "this Idempotency-Key was already used with a different request", "Idempotency-Key"
            )
        return None if row is None else str(row.id)

    def already_made(self, database: Database, table: Table) -> str | None:
        if self.key is None:
            return None
        with database.read() as connection:
            return self.earlier(connection, table)


def find(connection: Connection, table: Table, owner: str, identifier: str, query: AnySelect) -> AnyRow:
    """Another owner's row is as absent as one that never was."""
    row = None
    if is_id(identifier):
        row = connection.execute(_owned(table, query), {"id": identifier, "owner": owner}).first()
    if row is None:
        raise NotFound(_KINDS[table.name], identifier)
    return row


@lru_cache(maxsize=64)
def _owned(table: Table, query: AnySelect) -> AnySelect:
    """Building a statement costs more than running it, so the hot paths pass the same `query` each time."""
    return query.where(table.c.id == bindparam("id"), table.c.owner == bindparam("owner"))


def find_seq(connection: Connection, table: Table, owner: str, identifier: str) -> int:
    return int(find(connection, table, owner, identifier, select(table.c.seq)).seq)


def page(
    connection: Connection, table: Table, query: AnySelect, limit: int, cursor: str | None
) -> tuple[Sequence[AnyRow], str | None]:
    """Newest first. A cursor is a position, so it stays good while rows come and go."""
    if cursor:
        if not (cursor.isascii() and cursor.isdigit() and len(cursor) <= 18):
            raise InputError("a cursor is the `next` of an earlier page", "cursor")
        query = query.where(table.c.seq < int(cursor))
    rows = connection.execute(query.order_by(table.c.seq.desc()).limit(limit + 1)).all()
    return rows[:limit], str(rows[limit - 1].seq) if len(rows) > limit else None


def timestamp(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
