"""`thalweg serve` looks after its parts, and leaves nothing behind."""

import json
import re
import signal
import socket
import sqlite3
import subprocess
from contextlib import closing

import psutil
import pytest
from support.calls import ENDLESS, SMALL, Api
from support.servers import Command, Server, free_port, is_alive, is_ready, pool_of, send, serve, wait_until

pytestmark = [pytest.mark.faults, pytest.mark.xdist_group("faults-serve")]

SETTINGS = {"workers": 1, "THALWEG_LEASE_SECONDS": 3}


@pytest.fixture(scope="module")
def supervised(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    # Far beyond the length of a socket's path, and full of what URLs and shells treat specially.
    awkward = folder / "my data (100%) ?#é'" / ("deep" * 20) / ("deeper" * 20)
    with serve(folder, data_dir=awkward, **SETTINGS) as server:
        yield server


@pytest.fixture
def api(supervised):
    wait_until(lambda: is_ready(supervised.url), "/readyz")
    with Api(supervised.url) as client:
        yield client


def refused_start(folder, *options, **variables):
    command = Command(folder, "serve", *options, **variables)
    try:
        assert command.popen.wait(60) == 1
    finally:
        command.kill()
    assert "Traceback" not in command.output
    return command.output


def test_the_printed_curl_line_works(supervised):
    line = re.search(r"^ *(curl .*)$", supervised.output, re.MULTILINE)[1]
    answer = subprocess.run(f"{line} --noproxy '*'", shell=True, check=True, capture_output=True).stdout
    assert json.loads(answer)["result"]["status"] == "converged"


def test_everything_listens_on_loopback_only(supervised):
    sockets = [each for process in supervised.family() for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_dead_parts_are_restarted(supervised, api, undisturbed):
    job_id = undisturbed.start(api)
    before = supervised.part_pids()
    send([supervised.part(name) for name in ("api", "worker", "broker")], signal.SIGKILL)
    wait_until(
        lambda: len(set(supervised.part_pids().values()) - set(before.values())) == 3, "three new parts"
    )
    wait_until(lambda: is_ready(supervised.url), "/readyz")
    assert undisturbed.check(api, job_id)["attempts"] >= 2


@pytest.mark.parametrize("victim", ["worker", "pool process"])
def test_frozen_process_is_replaced(supervised, api, victim):
    job_id = api.submit(ENDLESS)
    api.under_way(job_id)
    worker = supervised.part("worker")
    frozen = pool_of(worker) + ([worker] if victim == "worker" else [])
    # While this lock stands, as it would if they had frozen inside a write, no lease can be taken from them.
    with closing(sqlite3.connect(supervised.data_dir / "thalweg.db", timeout=60)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        send(frozen, signal.SIGSTOP)
        wait_until(lambda: not any(map(is_alive, frozen)), "the frozen processes to be killed")
    api.under_way(job_id, attempt=2)
    assert api.cancel(job_id)["result"]["status"] == "cancelled"


def test_taken_data_folder_is_named(supervised, api, tmp_path):
    output = refused_start(tmp_path, "--port", 0, "--data-dir", supervised.data_dir)
    assert f"{supervised.data_dir} is in use" in output
    assert api.solve(SMALL)["result"]["status"] == "converged"


def test_taken_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        assert f"port {port} on 127.0.0.1 is already in use" in refused_start(tmp_path, "--port", port)


def test_starts_again_after_its_own_kill_and_ends_cleanly_on_ctrl_c(tmp_path, undisturbed):
    port = free_port()
    first = Server(tmp_path, port=port, **SETTINGS)
    old_family = first.family()
    try:
        with Api(first.url) as api:
            job_id = undisturbed.start(api)
        # Frozen, the API cannot notice that it is an orphan, and goes on holding the port.
        first.part("api").suspend()
        first.process.kill()
        first.popen.wait()

        with serve(tmp_path, port=port, **SETTINGS) as second, Api(second.url) as api:
            assert not any(map(is_alive, old_family))
            undisturbed.check(api, job_id)

            interrupted = api.submit(ENDLESS)
            api.under_way(interrupted)
            family = second.family()
            second.popen.send_signal(signal.SIGINT)
            assert second.popen.wait(60) == 0
            wait_until(lambda: not any(map(is_alive, family)), "every process to end", seconds=5)
            assert "Traceback" not in second.output
    finally:
        send(old_family, signal.SIGKILL)
    with closing(sqlite3.connect(first.data_dir / "thalweg.db")) as connection:
        row = connection.execute("SELECT state, lost_attempts FROM jobs WHERE id = ?", [interrupted])
        assert row.fetchone() == ("queued", 0)


def test_parts_end_by_themselves_when_the_supervisor_is_killed(supervised, api):
    family = supervised.family()
    supervised.process.kill()
    try:
        wait_until(lambda: not any(map(is_alive, family)), "the orphans to end")
    finally:
        send(family, signal.SIGKILL)
