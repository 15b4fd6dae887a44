from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings
from support.backing import Postgres
from support.servers import serve

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `thalweg serve` with default settings, shared by the tests that do it no harm."""
    with serve(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def server_url(server):
    return server.url


# A group's tests run in one process, and so share one deployment.
DATABASES = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("sqlite", "postgresql")]


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as running:
        yield running


@pytest.fixture(scope="session", params=DATABASES)
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def new_database_url(backend, request, tmp_path_factory):
    if backend == "postgresql":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path_factory.mktemp('store')}/thalweg.db"
