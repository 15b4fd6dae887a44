from contextlib import closing

import pytest
from support.backing import Postgres
from support.calls import KEYS, Api
from support.clusters import migrated
from support.compose import Compose
from support.servers import serve

from thalweg.jobs.store.schema import metadata

# A group's tests run in one process, and so share one deployment.
DATABASES = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("sqlite", "postgresql")]
API_KEYS = ",".join(f"{name.removesuffix('-spare')}:{secret}" for name, secret in KEYS.items())


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as running:
        yield running


@pytest.fixture(scope="session")
def compose(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("compose")
    with closing(Compose(folder, postgres, THALWEG_API_KEYS=API_KEYS, THALWEG_WORKERS="1")) as deployment:
        deployment.up(worker=2)
        yield deployment


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("embedded"), THALWEG_API_KEYS=API_KEYS) as running:
        yield running


@pytest.fixture(scope="session", params=DATABASES)
def backend(request):
    return request.param


@pytest.fixture
def service(backend, request):
    """Two slots behind keys: `thalweg serve` on SQLite, and the compose file's deployment on PostgreSQL."""
    return request.getfixturevalue("embedded" if backend == "sqlite" else "compose")


@pytest.fixture
def api(service):
    with Api(service.url, KEYS["ann"]) as client:
        yield client
        client.cancel_everything()


@pytest.fixture
def keyless(server_url):
    """A client of the shared server, which has no keys and the default limits."""
    with Api(server_url) as client:
        yield client


@pytest.fixture(scope="session")
def new_database_url(backend, request, tmp_path_factory):
    if backend == "postgresql":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path_factory.mktemp('store')}/thalweg.db"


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
