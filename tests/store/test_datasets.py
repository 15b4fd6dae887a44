"""Tables in chunks, on both databases."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from alembic import command
from promises import releases
from sqlalchemy import event, func, insert, select, text
from support.tables import from_bytes, to_bytes

from thalweg.problem import run
from thalweg.runtime.errors import NotFound
from thalweg.runtime.settings import Settings
from thalweg.specs.limits import Limits
from thalweg.specs.planning import parse_study, plan_study, prepare_job
from thalweg.specs.requests import JobSpec, parse
from thalweg.store import chunks, datasets, schema
from thalweg.store.database import Database
from thalweg.store.migrating import alembic_config, migrate
from thalweg.store.posted import Post
from thalweg.store.sources import StoredSources
from thalweg.tabular import read_table
from thalweg.tabular.exporting import Cells

ROWS, COLUMNS, CHUNK = 500, 30, 1001
NUMBERS = np.random.default_rng(1).normal(size=(ROWS, COLUMNS))
LINES = [
    ",".join([*map(repr, row), "ab"[k % 2], "NA" if k == 7 else "1"])
    for k, row in enumerate(NUMBERS.tolist())
]
FILE = "\n".join([",".join([*(f"c{k}" for k in range(COLUMNS)), "state", "gappy"]), *LINES]).encode()


@pytest.fixture
def stored(database, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", CHUNK)
    return datasets.add(database, Post("ann"), read_table(FILE), None)


@pytest.fixture
def fetches(database, stored):
    seen = []

    def record(connection, cursor, statement, *rest):
        seen.extend([statement] * ("dataset_chunks" in statement))

    event.listen(database.engine, "before_cursor_execute", record)
    yield seen
    event.remove(database.engine, "before_cursor_execute", record)


def test_a_table_of_many_chunks_comes_back_whole(database, stored):
    table = datasets.read(database, "ann", stored)
    assert np.array_equal(np.column_stack([column.values for column in table.columns[:COLUMNS]]), NUMBERS)
    assert to_bytes(table) == to_bytes(read_table(FILE))
    with database.read() as connection:
        assert connection.scalar(select(func.max(func.length(schema.dataset_chunks.c.content)))) == CHUNK


@pytest.mark.parametrize("use", ["job", "study", "columns", "first rows"])
def test_only_what_is_used_is_fetched(database, stored, fetches, use):
    problem, sources = {"model": "c3 ~ a*c20", "dataset": stored}, StoredSources(database, "ann")
    table = datasets.read(database, "ann", stored, 2 if use == "first rows" else None)
    head = len(fetches)
    fetches.clear()
    if use == "job":
        prepare_job(parse(JobSpec, {"problem": problem}), sources, Limits())
    elif use == "study":
        study = {"problems": [problem | {"by": "state"}], "methods": ["lm"]}
        plan_study(parse_study(study, Limits()), sources, Limits())
    else:
        cells = Cells(table, ["c3", "c20"] if use == "columns" else None, None, labels=False)
        first = next(next(cells.blocks_of_rows()))
        assert {NUMBERS[0, 3], NUMBERS[0, 20]} <= set(first)
    per_column = 8 * ROWS // CHUNK + 2
    assert 0 < len(fetches) <= (COLUMNS + 6 if use == "first rows" else head + 3 * per_column)


def test_a_deletion_meanwhile_is_no_empty_column(database, stored):
    table = datasets.read(database, "ann", stored)
    datasets.remove(database, "ann", stored)
    with pytest.raises(NotFound, match=stored):
        table.data_for(["c20"])


@pytest.mark.parametrize("release", releases.RELEASES)
def test_a_release_s_dataset_survives_the_migrations(release, new_database_url, tmp_path):
    folder = releases.unpack_data_folder(release, tmp_path / "data")
    with closing(sqlite3.connect(folder / releases.DATABASE)) as recorded:
        recorded.row_factory = sqlite3.Row
        (row,) = map(dict, recorded.execute("SELECT * FROM datasets"))
        (content,) = recorded.execute("SELECT content FROM dataset_contents").fetchone()
    # This one is cut into several chunks.
    large = to_bytes(read_table(b"t,y\n" + b"".join(b"%d,%d\n" % (k, 3 * k) for k in range(70_000))))
    other = row | {"seq": row["seq"] + 1, "id": row["id"][:-4] + "0000", "idempotency_key": None}
    with closing(Database(Settings(database_url=new_database_url()))) as database:
        if database.path:
            database.path.touch()
        with database.admit() as connection:
            command.upgrade(alembic_config(connection), "0001")
            for entry, stored in ((row, content), (other, large)):
                connection.execute(insert(schema.datasets), entry)
                values = {"seq": entry["seq"], "content": stored}
                connection.execute(text("INSERT INTO dataset_contents VALUES (:seq, :content)"), values)
        migrate(database)
        table = datasets.read(database, row["owner"], row["id"])
        assert to_bytes(table) == to_bytes(from_bytes(content))
        assert to_bytes(datasets.read(database, row["owner"], other["id"])) == large
        x, y = [column for column in table.columns if column.values is not None][:2]
        spec = {"problem": {"model": f"{y.name} ~ slope_*{x.name}", "dataset": row["id"]}}
        job = prepare_job(parse(JobSpec, spec), StoredSources(database, row["owner"]), Limits())
        slope = run(job.problem, job.method, job.stop).x[0]
        assert slope == pytest.approx(x.values @ y.values / (x.values @ x.values))
