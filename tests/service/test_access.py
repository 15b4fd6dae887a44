"""Who may use the service, and what each may see."""

import re

import pytest
from pydantic import SecretStr
from support.calls import ENDLESS, FIT, KEYS, SMALL, Api, refusal
from support.servers import Command

from thalweg.runtime.broker import celery_app
from thalweg.runtime.errors import SetupError
from thalweg.runtime.settings import Settings


def operations(api):
    paths = api.json("/openapi.json")["paths"]
    return [(method, path) for path, methods in paths.items() for method in methods]


@pytest.fixture
def bob(service):
    with Api(service.url, KEYS["bob"]) as client:
        yield client


@pytest.mark.parametrize("authorization", [None, "Bearer guess", "Bearer ann", f"Basic {KEYS['ann']}"])
def test_every_v1_route_needs_a_key(service, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    with Api(service.url) as stranger:
        guarded = [each for each in operations(stranger) if each[1] not in ("/healthz", "/readyz")]
        assert len(guarded) > 25
        for method, path in guarded:
            response = stranger.request(method, path, headers=headers)
            refusal(response, 401)
            assert response.headers["www-authenticate"] == "Bearer"
        for path in ("/healthz", "/readyz", "/docs"):
            assert stranger.get(path, headers=headers).status_code == 200


def test_a_key_sees_only_its_own(api, bob):
    own = {
        "jobs": api.under_way(api.submit(ENDLESS))["id"],
        "studies": api.study({"problems": ["wood"]}).rsplit("/")[-1],
        "datasets": api.upload(b"t,y\n1,2\n")["id"],
    }
    by_id = [(method, path) for method, path in operations(api) if "{id}" in path]
    assert len(by_id) > 15
    for method, path in by_id:
        refusal(bob.request(method, path.format(id=own[path.split("/")[2]])), 404)
    refusal(bob.get("/v1/jobs", params={"study": own["studies"]}), 404)
    for kind, identifier in own.items():
        assert identifier not in bob.get(f"/v1/{kind}").text
        assert api.json(f"/v1/{kind}/{identifier}")["id"] == identifier
    assert api.job(own["jobs"])["state"] == "running"


def test_a_spec_cannot_reach_anothers_data(api, bob):
    borrowed = {"dataset": api.upload(b"z\n1\n2\n")["id"], "start_from": api.solve({"problem": FIT})["id"]}
    for field, identifier in borrowed.items():
        problem = FIT | {field: identifier}
        api.solve({"problem": problem})
        assert "there is no" in refusal(bob.post("/v1/jobs", json={"problem": problem}), 422)["detail"]
        assert "there is no" in refusal(bob.post("/v1/studies", json={"problems": [problem]}), 422)["detail"]


def test_idempotency_keys_are_per_owner(api, bob):
    post = {"json": SMALL, "headers": {"Idempotency-Key": "a common choice"}}
    assert api.post("/v1/jobs", **post).json()["id"] != bob.post("/v1/jobs", **post).json()["id"]


def test_two_secrets_of_one_name_share_its_jobs_and_neither_is_logged(service, api):
    job = api.solve(SMALL)
    with Api(service.url, KEYS["ann-spare"]) as spare:
        assert spare.job(job["id"]) == job
    assert not any(secret in str(service.events()) for secret in KEYS.values())


@pytest.mark.parametrize("keys", ["ann", "ann:", ":secret", "ann:same,bob:same", " , "])
def test_malformed_keys_stop_the_server_instead_of_opening_it(keys):
    with pytest.raises(SetupError, match="THALWEG_API_KEYS"):
        Settings(api_keys=SecretStr(keys)).owners_by_key()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example:8000"},
        {"Host": "127.0.0.1.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Origin": "https://page.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_without_keys_a_foreign_page_cannot_drive_the_server(keyless, headers):
    refusal(keyless.post("/v1/jobs", json=SMALL | {"label": "forged"}, headers=headers), 403)
    response = keyless.get("/v1/jobs", headers=headers)
    refusal(response, 403)
    assert "access-control-allow-origin" not in response.headers
    assert "forged" not in keyless.get("/v1/jobs").text


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:8000", "[::1]:8000", "LOCALHOST"])
def test_without_keys_its_own_page_can(keyless, host):
    assert keyless.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize("command", ["serve", "api"])
def test_without_keys_it_will_not_listen_beyond_loopback(tmp_path, command):
    refused = Command(tmp_path, command, "--host", "0.0.0.0", "--port", 0)
    try:
        assert refused.popen.wait(60) == 1
    finally:
        refused.kill()
    assert re.search("THALWEG_API_KEYS.*--allow-unauthenticated", refused.output)


def test_keys_or_a_plain_request_lift_that_rule():
    with pytest.raises(SetupError):
        Settings(api_keys=None, allow_unauthenticated=False).check_exposure("0.0.0.0", loopback=False)
    for settings in (Settings(api_keys=SecretStr("ann:secret")), Settings(allow_unauthenticated=True)):
        settings.check_exposure("0.0.0.0", loopback=False)


def test_celery_accepts_json_alone():
    assert celery_app("redis://127.0.0.1").conf.accept_content == ["json"]
