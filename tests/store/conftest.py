from contextlib import closing

import pytest
from support.clusters import migrated

from thalweg.store.schema import metadata


@pytest.fixture(scope="session")
def _store(new_database_url):
    with closing(migrated(new_database_url())) as database:
        yield database


@pytest.fixture
def database(_store):
    """An empty database that no worker looks at."""
    with _store.write() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
    return _store
