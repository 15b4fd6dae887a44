from contextlib import closing

import pytest
from support.calls import KEYS, Api
from support.compose import Compose
from support.servers import serve

API_KEYS = ",".join(f"{name.removesuffix('-spare')}:{secret}" for name, secret in KEYS.items())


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
