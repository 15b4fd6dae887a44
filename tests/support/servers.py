"""Real Thalweg processes for tests, on free loopback ports.

with serve(tmp_path, THALWEG_API_KEYS="ann:secret") as server:
    httpx.get(f"{server.url}/readyz")
"""

import json
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

THALWEG = str(Path(sys.executable).with_name("thalweg"))
# Generous, because it is only ever used up when a test is about to fail.
PATIENCE = 90


def wait_until(condition, what, seconds=PATIENCE):
    """Poll until `condition` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return value


def free_port():
    """From below the range that the system hands out, so it stays free across a restart."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", 12_000 + secrets.randbelow(20_000)))
            return probe.getsockname()[1]


def environment(**variables):
    """This process's environment without its own Thalweg settings, plus `variables`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("THALWEG_")}
    # The tests start dozens of processes, and each would compile the source again.
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    return inherited | {name: str(value) for name, value in variables.items()}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def is_ready(url):
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/readyz", trust_env=False, verify=False, timeout=10).status_code == 200
    return False


class Command:
    """A running `thalweg ...`, with its output in a file."""

    def __init__(self, folder, *arguments, **variables):
        folder.mkdir(parents=True, exist_ok=True)
        self.log_path = folder / f"{arguments[0]}-{time.monotonic_ns()}.log"
        with self.log_path.open("wb") as log:
            self.popen = subprocess.Popen(
                [THALWEG, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env=environment(**variables),
            )
        self.process = psutil.Process(self.popen.pid)

    @property
    def output(self):
        return self.log_path.read_text(errors="replace")

    def events(self):
        """The whole lines of the structured log so far."""
        return [json.loads(line) for line in self.output.split("\n")[:-1] if line.startswith("{")]

    def wait_for_output(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, f"it exited before printing {pattern!r}:\n{self.output}"
            return match

        return wait_until(found, f"{pattern!r} in {self.log_path}")

    def family(self):
        with suppress(psutil.NoSuchProcess):
            return [self.process, *self.process.children(recursive=True)]
        return []

    def kill(self):
        """kill -9 the process and all that it started."""
        send(self.family(), signal.SIGKILL)
        self.popen.wait()

    def stop(self):
        family = self.family()
        self.popen.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(20)
        send(family, signal.SIGKILL)
        self.popen.wait()


def send(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def pool_of(worker):
    """The pool processes of a worker's main process."""
    pool = []
    for child in worker.children():
        with suppress(psutil.NoSuchProcess):
            if "spawn_main" in " ".join(child.cmdline()):
                pool.append(child)
    return pool


class Server(Command):
    """`thalweg serve`, ready for jobs."""

    def __init__(self, folder, *, port=0, workers=2, data_dir=None, **variables):
        self.data_dir = data_dir or folder / "data"
        options = ("--port", port, "--data-dir", self.data_dir, "--workers", workers)
        super().__init__(folder, "serve", *options, **variables)
        try:
            self.url = self.wait_for_output(r"ready at (\S+)\n")[1]
        except BaseException:
            self.kill()
            raise

    def part(self, name):
        """The process that is now the `api`, the `worker` or the `broker`."""
        return psutil.Process(self.part_pids()[name])

    def part_pids(self):
        record = json.loads((self.data_dir / "processes.json").read_text())
        return {name: entry["pid"] for name, entry in record["processes"].items()}


@contextmanager
def serve(folder, **options):
    """Options are `port`, `workers`, `data_dir`, and environment variables by their full names."""
    server = Server(Path(folder), **options)
    try:
        yield server
    finally:
        server.stop()
