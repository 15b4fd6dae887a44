"""Uploaded tables. One never changes once stored."""

from dataclasses import fields

import orjson
from sqlalchemy import delete, insert, select

from thalweg.store import chunks
from thalweg.store.database import Database
from thalweg.store.jobs import refuse_if_needed
from thalweg.store.posted import AnyRow, Json, Post, find, find_seq, page, timestamp
from thalweg.store.schema import datasets, jobs
from thalweg.tabular import Table
from thalweg.tabular.stored import pieces, unpack

# All that a table holds besides its columns.
_HEAD = [field.name for field in fields(Table) if field.name != "columns"]


def add(database: Database, post: Post, table: Table, label: str | None) -> str:
    head = {name: getattr(table, name) for name in _HEAD}
    description = orjson.dumps({"rows": table.rows, "columns": table.describe()} | head).decode()
    with database.admit() as connection:
        if earlier := post.earlier(connection, datasets):
            return earlier
        row = post.new_row(connection) | {"label": label, "description": description}
        seq = connection.execute(insert(datasets).returning(datasets.c.seq), row).scalar_one()
        chunks.write(connection, seq, pieces(head, table.columns))
    return str(row["id"])


def get(database: Database, owner: str, dataset_id: str) -> Json:
    with database.read() as connection:
        return _view(find(connection, datasets, owner, dataset_id, select(datasets)))


def list_page(database: Database, owner: str, limit: int, cursor: str | None) -> Json:
    with database.read() as connection:
        rows, following = page(connection, datasets, select(datasets).filter_by(owner=owner), limit, cursor)
    return {"items": [_view(row) for row in rows], "next": following}


def read(database: Database, owner: str, dataset_id: str, most_rows: int | None = None) -> Table:
    """Each column is fetched from the database when it is first used."""
    return table_in(reader_of(database, owner, dataset_id), most_rows)


def reader_of(database: Database, owner: str, dataset_id: str) -> chunks.ChunkReader:
    with database.read() as connection:
        return chunks.ChunkReader(database, find_seq(connection, datasets, owner, dataset_id), dataset_id)


def table_in(reader: chunks.ChunkReader, most_rows: int | None = None) -> Table:
    head, columns = unpack(reader, most_rows)
    return Table(columns, **_not_stored_at_first() | head)


def _not_stored_at_first() -> Json:
    return {"doubtful_options": [], "tables": [], "preview": None}


def remove(database: Database, owner: str, dataset_id: str) -> None:
    with database.admit() as connection:
        seq = find_seq(connection, datasets, owner, dataset_id)
        refuse_if_needed(connection, jobs.c.dataset_id == dataset_id, "uses this dataset")
        connection.execute(delete(datasets).where(datasets.c.seq == seq))


def _view(row: AnyRow) -> Json:
    description = orjson.loads(row.description)
    description |= {name: value for name, value in _not_stored_at_first().items() if name not in description}
    for column in description["columns"]:
        if "kind" not in column:  # Earlier releases kept only the columns that were all numbers.
            numeric = column["numeric"]
            column |= {
                "kind": "number" if numeric else "text",
                "missing": 0 if numeric else None,
                "levels": None,
            }
        column.setdefault("origin", None)
    return {"id": row.id, "label": row.label, **description, "created_at": timestamp(row.created_at)}
