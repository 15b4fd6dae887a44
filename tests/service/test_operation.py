"""Probes, metrics, logs and the compose file."""

import re
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from datetime import datetime

import pytest
from prometheus_client.parser import text_string_to_metric_families
from support.calls import ENDLESS, SMALL, refusal
from support.clusters import migrated
from support.compose import ROOT, read_services
from support.servers import wait_until

from thalweg.runtime.settings import Settings
from thalweg.specs.limits import Limits
from thalweg.store import jobs

SECRETS = {"POSTGRES_PASSWORD": "a", "REDIS_PASSWORD": "b", "THALWEG_API_KEYS": "ann:c"}


def metrics(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for f in families for sample in f.samples}


def test_probes(api):
    assert api.json("/healthz") == {"status": "alive"}
    assert api.json("/readyz")["checks"] == {"database": "ok", "broker": "ok", "worker": "ok"}
    assert api.head("/healthz").status_code == api.head("/readyz").status_code == 200


def test_metrics_follow_the_work(api):
    api.solve(SMALL)
    before = metrics(api)
    job_id = api.solve(SMALL)["id"]
    api.under_way(api.submit(ENDLESS))
    refusal(api.get(f"/v1/{job_id}"), 404)
    after = metrics(api)

    for key, rise in {
        ("thalweg_jobs", "finished"): 1,
        ("thalweg_jobs", "running"): 1,
        ("thalweg_jobs_accepted_total",): 2,
        ("thalweg_http_requests_total", "POST", "/v1/jobs", "202"): 2,
    }.items():
        assert after[key] - before[key] == rise, key
    assert (after["thalweg_worker_slots",], after["thalweg_database_up",]) == (2, 1)
    assert job_id not in str(after), "a label for each id would grow without end"


def test_logs_tell_a_jobs_story_under_its_id(service, api):
    job_id = api.solve(SMALL)["id"]

    def story():
        entries = {entry["event"]: entry for entry in service.events() if entry.get("job_id") == job_id}
        return entries if "job ended" in entries else None

    entries = wait_until(story, "the end to be logged")
    assert entries.keys() == {"job accepted", "job started", "job ended"}
    assert (entries["job accepted"]["part"], entries["job accepted"]["owner"]) == ("api", "ann")
    assert (entries["job ended"]["part"], entries["job ended"]["status"]) == ("worker", "converged")
    assert datetime.fromisoformat(entries["job ended"]["time"]).tzinfo


def test_a_backup_taken_in_service_has_the_jobs(backend, service, api, new_database_url, request):
    job, copy = api.solve(SMALL), new_database_url()
    api.under_way(api.submit(ENDLESS))
    if backend == "sqlite":
        with closing(sqlite3.connect(service.data_dir / "thalweg.db")) as connection:
            connection.execute("VACUUM INTO ?", [copy.removeprefix("sqlite:///")])
    else:
        tools = request.getfixturevalue("postgres").bin
        dump = subprocess.check_output([tools / "pg_dump", "-Fc", service.database_url])
        subprocess.run([tools / "pg_restore", "-d", copy], input=dump, check=True)
    with closing(migrated(copy)) as restored:
        assert jobs.get(restored, "ann", job["id"])["result"] == job["result"]


@pytest.mark.xdist_group("postgresql")
@pytest.mark.parametrize("name", ["postgres", "api", "worker"])
def test_compose_health_checks_pass(compose, name):
    assert compose.is_healthy(name)


@pytest.mark.parametrize("missing", SECRETS)
def test_compose_has_no_built_in_secret(missing):
    with pytest.raises(KeyError, match=missing):
        read_services(**SECRETS | {missing: ""})


def test_compose_publishes_the_api_alone_and_keeps_the_database():
    services = read_services(**SECRETS)
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}
    assert services["postgres"]["volumes"] == ["database:/var/lib/postgresql/data"]
    assert {name for name, service in services.items() if "healthcheck" not in service} == {"migrate"}


def test_the_image_has_every_source_and_does_not_run_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    copied = {
        name for line in re.findall(r"^COPY (?!--)(.*) \S+$", dockerfile, re.M) for name in line.split()
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["setuptools"]["package-dir"].values(), project["project"]["readme"]}
    assert needed | {"pyproject.toml", *project["project"]["license-files"]} <= copied
    assert all((ROOT / name).exists() for name in copied)
    assert int(re.findall(r"^USER (\d+)$", dockerfile, re.M)[-1]) > 0


def test_the_manual_lists_every_setting_and_limit():
    documented = set(re.findall(r"^\| `THALWEG_(\w+)`", (ROOT / "docs/deploying.md").read_text(), re.M))
    assert documented == {
        name.upper() for name in (*Settings.model_fields, *Limits.model_fields, "host", "port")
    }
