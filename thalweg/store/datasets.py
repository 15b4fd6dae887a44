"""Uploaded tables. One never changes once stored."""

import orjson
from sqlalchemy import delete, insert, select

from thalweg.store.database import Database
from thalweg.store.jobs import refuse_if_needed
from thalweg.store.posted import AnyRow, Json, Post, find, find_seq, page, timestamp
from thalweg.store.schema import dataset_contents, datasets, jobs
from thalweg.tabular import Table


def add(database: Database, post: Post, table: Table, label: str | None) -> str:
    description = {
        "rows": table.rows,
        "columns": table.describe(),
        "warnings": table.warnings,
        "doubtful_options": table.doubtful_options,
    }
    content = table.to_bytes()
    with database.admit() as connection:
        if earlier := post.earlier(connection, datasets):
            return earlier
        row = post.new_row(connection) | {"label": label, "description": orjson.dumps(description).decode()}
        seq = connection.execute(insert(datasets).returning(datasets.c.seq), row).scalar_one()
        connection.execute(insert(dataset_contents), {"dataset_seq": seq, "content": content})
    return str(row["id"])


def get(database: Database, owner: str, dataset_id: str) -> Json:
    with database.read() as connection:
        return _view(find(connection, datasets, owner, dataset_id, select(datasets)))


def list_page(database: Database, owner: str, limit: int, cursor: str | None) -> Json:
    with database.read() as connection:
        rows, following = page(connection, datasets, select(datasets).filter_by(owner=owner), limit, cursor)
    return {"items": [_view(row) for row in rows], "next": following}


def read(database: Database, owner: str, dataset_id: str) -> Table:
    query = select(dataset_contents.c.content).select_from(datasets.join(dataset_contents))
    with database.read() as connection:
        content = find(connection, datasets, owner, dataset_id, query).content
    return Table.from_bytes(content)


def remove(database: Database, owner: str, dataset_id: str) -> None:
    with database.admit() as connection:
        seq = find_seq(connection, datasets, owner, dataset_id)
        refuse_if_needed(connection, jobs.c.dataset_id == dataset_id, "uses this dataset")
        connection.execute(delete(datasets).where(datasets.c.seq == seq))


def _view(row: AnyRow) -> Json:
    description = orjson.loads(row.description)
    description.setdefault("doubtful_options", [])  # The first release stored none.
    for column in description["columns"]:
        if "kind" not in column:  # Earlier releases kept only the columns that were all numbers.
            numeric = column["numeric"]
            column |= {
                "kind": "number" if numeric else "text",
                "missing": 0 if numeric else None,
                "levels": None,
            }
    return {"id": row.id, "label": row.label, **description, "created_at": timestamp(row.created_at)}
