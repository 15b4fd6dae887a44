import pytest
from browser.visitor import Visitor, chromium
from support.calls import Api


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def new_visitor(browser):
    """A test fails if any of its visitors met a console error or a request to another origin."""
    visitors = []

    def make(url, **options):
        visitors.append(Visitor(browser, url, reduced_motion="reduce", **options))
        return visitors[-1]

    yield make
    for visitor in visitors:
        visitor.page.context.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []


@pytest.fixture
def user(new_visitor, server_url):
    return new_visitor(server_url)


@pytest.fixture
def api(server_url):
    with Api(server_url) as client:
        yield client
