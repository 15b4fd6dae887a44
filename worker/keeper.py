"""The worker's housekeeping. It runs in the main process, where no job can starve it of the GIL."""

import logging
import os
import signal
import threading
import time
from contextlib import suppress
from typing import Any

import psutil
from celery.worker import state

from thalweg.runtime.broker import BROKER_ERRORS, Broker
from thalweg.runtime.errors import Unavailable
from thalweg.runtime.logs import Outage, log
from thalweg.runtime.settings import Settings
from thalweg.store import leases, retention, status
from thalweg.store.database import Database

# Asks a pool process to hand its job back. Celery has its own uses for SIGTERM and SIGUSR1.
STOP_SIGNAL = signal.SIGUSR2
_HAND_BACK_SECONDS = 1.0
_EXIT_SECONDS = 4.0
_STALL_SECONDS = 20.0


class Keeper:
    def __init__(
        self, worker_id: str, worker: Any, settings: Settings, database: Database, broker: Broker
    ) -> None:
        self.exit_code = 0
        self._id = worker_id
        self._worker = worker
        self._settings = settings
        self._database = database
        self._broker = broker
        self._consuming = False
        self._announced = False
        self._stopping = threading.Event()
        self._database_outage = Outage("database")
        self._frozen_since: dict[int, float] = {}
        self._last_progress = (time.monotonic(), 0)
        self._threads = [
            threading.Thread(target=job, name=job.__name__, daemon=True)
            for job in (
                self._keep_leases,
                self._keep_fed,
                self._kill_frozen,
                self._keep_retention,
                self._shut_down,
            )
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def consumer_ready(self) -> None:
        self._consuming = True

    def begin_shutdown(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        """Once the pool has ended, whatever it still held goes back to the queue, without blame."""
        self._stopping.set()
        self._threads[0].join(_HAND_BACK_SECONDS)
        with suppress(Unavailable, *BROKER_ERRORS):
            leases.release(self._database, self._id)
            if status.has_queued(self._database):
                self._broker.wake_workers(self._settings.workers)
        log("worker stopped", worker_id=self._id)

    def _keep_leases(self) -> None:
        # Until the first heartbeat nothing is ready, so look often.
        while not self._stopping.wait(self._settings.heartbeat_seconds if self._announced else 0.05):
            try:
                self._heartbeat()
            except Unavailable as error:
                self._database_outage.failed(error)
                self._stopping.wait(self._settings.heartbeat_seconds)
            except Exception:
                log("heartbeat failed", logging.ERROR, traceback=True)
                self._stopping.wait(self._settings.heartbeat_seconds)

    def _heartbeat(self) -> None:
        settings, warm = self._settings, self._warm_processes()
        if not self._announced and not (self._consuming and len(warm) >= settings.workers):
            return
        holders = leases.held_by(self._database, self._id)
        dead = {pid for pid in holders if _status(pid) is None}
        for pid in dead:
            blame = None if self._stopping.is_set() else settings.max_attempts
            leases.release(self._database, self._id, pid, most_losses=blame)
        working = holders - dead - self._frozen_since.keys()
        leases.heartbeat(self._database, self._id, len(warm), working, settings.lease_seconds)
        # After an outage every lease is late. Give the other workers one beat to renew theirs.
        if not self._database_outage.down:
            leases.reap_expired(self._database, settings.max_attempts)
        self._database_outage.worked()
        if not self._announced:
            self._announced = True
            log("worker ready", worker_id=self._id, slots=len(warm))

    def _kill_frozen(self) -> None:
        """A stopped process wastes its slot, and may hold the SQLite lock that our other threads await."""
        while not self._stopping.wait(self._settings.heartbeat_seconds):
            now = time.monotonic()
            frozen = [pid for pid in self._warm_processes() if _status(pid) == psutil.STATUS_STOPPED]
            self._frozen_since = {pid: self._frozen_since.get(pid, now) for pid in frozen}
            for pid, since in self._frozen_since.items():
                if now - since > self._settings.lease_seconds:
                    log("killing a frozen pool process", logging.WARNING, process=pid)
                    _signal(pid, signal.SIGKILL)

    def _keep_fed(self) -> None:
        """Replaces lost messages. It has its own thread, so that a hung broker cannot delay a heartbeat."""
        while not self._stopping.wait(self._settings.heartbeat_seconds):
            idle = len(self._warm_processes()) - len(state.reserved_requests)
            waiting = 0
            with suppress(Unavailable, *BROKER_ERRORS):
                if idle > 0 and self._announced and status.has_queued(self._database):
                    waiting = self._broker.waiting_messages()
                    self._broker.wake_workers(idle - waiting)
            self._stop_if_stalled(ignoring_messages=waiting > 0)

    def _stop_if_stalled(self, ignoring_messages: bool) -> None:
        """Celery's consumer can stall after an outage. Ending lets our supervisor start a sound one."""
        now, taken = time.monotonic(), state.all_total_count[0]
        since, taken_then = self._last_progress
        if not ignoring_messages or taken != taken_then:
            self._last_progress = now, taken
        elif now - since > _STALL_SECONDS:
            log("the worker has stopped taking messages, and will exit", logging.ERROR, worker_id=self._id)
            self.exit_code = 1
            self._stopping.set()
            os.kill(os.getpid(), signal.SIGTERM)

    def _keep_retention(self) -> None:
        if self._settings.retention_days is None:
            return
        seconds = self._settings.retention_days * 86_400
        while not self._stopping.wait(min(max(seconds / 10, 1), 300)):
            with suppress(Unavailable):
                deleted = retention.delete_older_than(self._database, seconds)
                if any(deleted.values()):
                    log("deleted past the retention period", deleted=deleted)

    def _shut_down(self) -> None:
        """Celery would wait for running jobs, perhaps for hours. Ask for them back, then take them."""
        self._stopping.wait()
        state.should_stop = 0 if state.should_stop is None else state.should_stop
        for pid in self._warm_processes():
            _signal(pid, STOP_SIGNAL)
        time.sleep(_HAND_BACK_SECONDS)
        with suppress(Unavailable):
            for pid in leases.held_by(self._database, self._id):
                _signal(pid, signal.SIGKILL)
            leases.release(self._database, self._id)
        time.sleep(_EXIT_SECONDS)
        for child in psutil.Process().children():
            _signal(child.pid, signal.SIGKILL)
        os._exit(self.exit_code)

    def _warm_processes(self) -> list[int]:
        """Celery has no public list of the processes that have finished starting; hence its narrow pin."""
        pool = getattr(self._worker.pool, "_pool", None)
        return [process.pid for process in list(pool._fileno_to_inq.values())] if pool else []


def _status(pid: int) -> str | None:
    """None unless this is a living child of ours."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.ppid() == os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
            return str(process.status())
    return None


def _signal(pid: int, number: int) -> None:
    if _status(pid) is not None:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
