"""Start the parts, keep them running, and stop them all."""

import http.client
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from thalweg.runtime.errors import SetupError, Unavailable
from thalweg.runtime.listening import bind, local_address, url_of
from thalweg.runtime.logs import configure_logging, log
from thalweg.runtime.settings import ONE_BLAS_THREAD, Settings, from_environment
from thalweg.specs.limits import Limits
from thalweg.store import leases, status
from thalweg.store.database import Database
from thalweg.store.migrating import migrate
from thalweg.supervisor.parts import Part, kill_leftovers, record
from thalweg.supervisor.valkey import PrivateValkey

_LOOK_SECONDS = 0.1
_STOP_SECONDS = 8.0


def serve(host: str, port: int) -> None:
    settings = from_environment(Settings)
    from_environment(Limits)
    configure_logging("serve", settings)
    folder = settings.data_dir.absolute()
    with _sole_use_of(folder):
        last_worker = kill_leftovers(folder / "processes.json")
        with bind(host, port, settings) as listener:
            database = Database(settings)
            migrate(database)
            supervisor = Supervisor(settings, database, listener, folder)
            if last_worker:
                supervisor.requeue_from(last_worker)
            supervisor.run()


@contextmanager
def _sole_use_of(folder: Path) -> Iterator[None]:
    """The system drops this lock with its holder, so a kill -9 leaves nothing stale."""
    lock = FileLock(folder / "lock")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire(timeout=0.5)
    except Timeout:
        raise SetupError(
            f"the data folder {folder} is in use by another `thalweg serve`: stop that, or pass --data-dir"
        ) from None
    except OSError as error:
        raise SetupError(f"cannot use the data folder {folder}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


class Supervisor:
    def __init__(self, settings: Settings, database: Database, listener: socket.socket, folder: Path) -> None:
        self._settings = settings
        self._database = database
        self._listener = listener
        self._folder = folder
        self._worker_id = ""
        self._stop_requests = 0
        self._environment = os.environ | ONE_BLAS_THREAD | {"THALWEG_DATA_DIR": str(folder)}
        self._clients = [Part("worker", self._launch_worker), Part("api", self._launch_api)]
        self._parts = list(self._clients)
        if settings.broker_url is None:
            valkey = PrivateValkey(folder)
            self._environment["THALWEG_BROKER_URL"] = valkey.url
            self._parts.insert(0, Part("broker", valkey.launch))
        else:
            settings.broker()

    def run(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup a hang-up stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._request_stop)
        ready = False
        try:
            while not self._stop_requests:
                for part in self._parts:
                    self._tend(part, ready)
                if not ready and (ready := self._is_ready()):
                    self._greet()
                time.sleep(_LOOK_SECONDS)
        finally:
            self._stop()

    def requeue_from(self, worker_id: str, *, died: bool = True) -> None:
        """We know that this worker is gone, so its jobs need not wait for their leases to run out."""
        with suppress(Unavailable):
            leases.release(
                self._database, worker_id, most_losses=self._settings.max_attempts if died else None
            )

    def _request_stop(self, *_: object) -> None:
        self._stop_requests += 1

    def _tend(self, part: Part, ready: bool) -> None:
        if trouble := part.trouble(self._settings.lease_seconds):
            if not ready:
                raise SetupError(f"the {part.name} {trouble} while starting")
            log(f"the {part.name} {trouble}; restarting it", logging.WARNING)
            part.clear_away()
            if part.name == "worker":
                self.requeue_from(self._worker_id)
        if part.due:
            try:
                part.start()
            except OSError as error:
                if not ready:
                    raise SetupError(f"cannot start the {part.name}: {error}") from None
                log(f"cannot restart the {part.name}", logging.ERROR, cause=str(error))
                time.sleep(1)
            record(self._folder / "processes.json", self._parts, self._worker_id)

    def _launch_worker(self) -> subprocess.Popen[bytes]:
        self._worker_id = leases.new_worker_id()
        return self._launch("thalweg.worker", self._worker_id)

    def _launch_api(self) -> subprocess.Popen[bytes]:
        # We keep the port, so requests wait for a restarting API instead of being refused.
        descriptor = self._listener.fileno()
        return self._launch("thalweg.service", str(descriptor), descriptors=(descriptor,))

    def _launch(
        self, module: str, argument: str, descriptors: tuple[int, ...] = ()
    ) -> subprocess.Popen[bytes]:
        # -P keeps the user's own files in the current folder from shadowing our imports.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, argument],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=self._environment,
            pass_fds=descriptors,
            start_new_session=True,
        )

    def _is_ready(self) -> bool:
        connection = http.client.HTTPConnection(*local_address(self._listener), timeout=2)
        try:
            if not status.ready_slots(self._database, id_prefix=self._worker_id):
                return False
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException, Unavailable):
            return False
        finally:
            connection.close()

    def _greet(self) -> None:
        url = url_of(self._listener)
        key = ' -H "Authorization: Bearer $THALWEG_API_KEY"' if self._settings.owners_by_key() else ""
        job = """'{"problem": {"name": "wood", "n": 4}}'"""
        lines = [
            f"Thalweg is ready at {url}",
            f"Data in {self._database.name}; {self._settings.workers} jobs at a time. Ctrl-C stops it. Try:",
            f"  curl '{url}/v1/jobs?wait=10'{key} -d {job}",
        ]
        with suppress(OSError):
            print("\n".join(lines), flush=True)

    def _stop(self) -> None:
        """The broker goes last, since the others use it. A second Ctrl-C cuts the wait short."""
        deadline = time.monotonic() + _STOP_SECONDS
        for part in self._clients:
            part.ask_to_stop()
        for part in self._clients:
            while (
                part.process
                and not part.trouble(0)
                and self._stop_requests < 2
                and time.monotonic() < deadline
            ):
                time.sleep(0.02)
        for part in reversed(self._parts):
            part.clear_away()
        self.requeue_from(self._worker_id, died=False)
        self._database.close()
        (self._folder / "processes.json").unlink(missing_ok=True)
