"""A pool process: it takes jobs from the database one at a time, runs them and stores what comes of them."""

import logging
import os
import signal
import sys
import threading
import time
from array import array
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numpy as np

from thalweg.errors import InputError
from thalweg.problem.running import run
from thalweg.runtime.broker import Broker
from thalweg.runtime.errors import NotFound, Unavailable
from thalweg.runtime.logs import Outage, configure_logging, log
from thalweg.runtime.settings import Settings
from thalweg.specs.limits import Limits
from thalweg.store import leases
from thalweg.store.database import Database
from thalweg.store.leases import Lease, LeaseLost
from thalweg.store.solutions import Solution

from .keeper import STOP_SIGNAL
from .preparing import GroupRefused, Preparer

_REPORT_SECONDS = 0.2
_RETRY_SECONDS = 0.5

Value = TypeVar("Value")


class _Stopping(Exception):
    """The worker is shutting down."""


class Slot:
    def __init__(self, worker_id: str, settings: Settings, limits: Limits) -> None:
        self.stopping = False
        self._worker_id = worker_id
        self._settings = settings
        self._limits = limits
        self._database = Database(settings)
        self._broker = Broker(settings.broker())
        self._outage = Outage("database")
        self._preparer: Preparer | None = None

    def drain(self) -> None:
        """Run jobs until none waits. Choosing each in SQL is what lets a single job pass a long study."""
        try:
            lease = self._claim()
            while lease:
                self._attempt(lease)
                study, lease = lease.study_seq, self._claim()
                if study is not None and not (lease and lease.study_seq == study):
                    self._announce_if_ended(study)
        except _Stopping:
            with suppress(Unavailable):
                self._release()
        except Exception:
            # Living on would keep the job's lease renewed for ever. Dying requeues it and counts the attempt.
            log("pool process failed", logging.ERROR, traceback=True)
            os._exit(1)
        finally:
            self._preparer = None

    def report(self, lease: Lease, rows: bytes) -> bool:
        """Store trace rows. True if the job has been cancelled."""
        if self.stopping:
            raise _Stopping
        return self._persist(lambda: leases.report(self._database, lease, rows, self._settings.lease_seconds))

    def _claim(self) -> Lease | None:
        def claim() -> Lease | None:
            if self._outage.down:
                self._release()  # The claim that seemed to fail may have committed.
            return leases.claim(self._database, self._worker_id, os.getpid(), self._settings.lease_seconds)

        return None if self.stopping else self._persist(claim)

    def _release(self) -> None:
        leases.release(self._database, self._worker_id, os.getpid())

    def _attempt(self, lease: Lease) -> None:
        # A study's thousands of runs would drown the log.
        level = logging.INFO if lease.study_seq is None else logging.DEBUG
        log("job started", level, job_id=lease.job_id, attempt=lease.attempt)
        started = time.monotonic()
        try:
            if (reason := self._solve_or_explain(lease, level)) is not None:
                self._persist(lambda: leases.fail(self._database, lease, reason))
                log("job failed", logging.WARNING, job_id=lease.job_id, reason=reason)
        except LeaseLost:
            log("job dropped: it was deleted or given to another worker", job_id=lease.job_id)
        # News of each quick run of a study would cost a tenth of the study. Whoever waits for one also polls.
        if lease.study_seq is None or time.monotonic() - started > _REPORT_SECONDS:
            self._broker.announce_ended([lease.job_id])

    def _announce_if_ended(self, study_seq: int) -> None:
        with suppress(Unavailable):
            if study_id := leases.ended_study(self._database, study_seq):
                log("study ended", study_id=study_id)
                self._broker.announce_ended([study_id])

    def _solve_or_explain(self, lease: Lease, level: int) -> str | None:
        try:
            self._solve(lease, level)
        except (LeaseLost, _Stopping):
            raise
        except GroupRefused as error:
            return str(error)
        except (InputError, NotFound) as error:
            return f"the worker refused the spec: {error}"
        except MemoryError:
            return "the worker ran out of memory"
        except Exception as error:
            log("job raised", logging.ERROR, traceback=True, job_id=lease.job_id)
            return f"a fault in Thalweg ({type(error).__name__}); the worker's log has the details"
        return None

    def _solve(self, lease: Lease, level: int) -> None:
        if self._preparer is None:
            self._preparer = Preparer(self._database, self._limits)
        job = self._persist(partial(self._preparer.prepare, lease))
        trace = TraceBuffer(lambda rows: self.report(lease, rows))
        result = run(
            job.problem, job.method, job.stop, start=job.start, record=trace.record, cancelled=trace.tick
        )
        solution = Solution(result.x, {name: np.shape(value) for name, value in result.variables.items()})
        rows, summary = trace.take(), result._summary()
        self._persist(lambda: leases.finish(self._database, lease, rows, summary, solution))
        figures = {name: summary[name] for name in ("status", "iterations", "seconds")}
        log("job ended", level, job_id=lease.job_id, attempt=lease.attempt, **figures)

    def _persist(self, step: Callable[[], Value]) -> Value:
        """Wait out a database that is away. The run pauses meanwhile, so its trace cannot pile up."""
        while True:
            try:
                value = step()
            except Unavailable as error:
                self._outage.failed(error)
                if self.stopping:
                    raise _Stopping from None
                time.sleep(_RETRY_SECONDS)
            else:
                self._outage.worked()
                return value


class TraceBuffer:
    """Collects trace rows and hands them on a few times a second.

    This happens in the solver's own thread. Another thread could be left waiting for the GIL
    while it held SQLite's one write lock.
    """

    def __init__(self, report: Callable[[bytes], bool]) -> None:
        self._values = array("d")
        self.record = self._values.extend
        self._report = report
        self._due = time.monotonic() + _REPORT_SECONDS
        self._cancelled = False

    def tick(self) -> bool:
        """Called before every evaluation. True if the run should stop."""
        if time.monotonic() >= self._due:
            self._cancelled = self._report(self.take())
            self._due = time.monotonic() + _REPORT_SECONDS
        return self._cancelled

    def take(self) -> bytes:
        if sys.byteorder == "big":
            self._values.byteswap()
        rows = self._values.tobytes()
        del self._values[:]
        return rows


def open_slot(worker_id: str) -> Slot:
    settings = Settings()
    configure_logging("worker", settings)
    slot = Slot(worker_id, settings, Limits())
    signal.signal(STOP_SIGNAL, lambda *_: setattr(slot, "stopping", True))
    if sys.platform != "linux":
        threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    return slot


def _exit_with_parent(parent: int) -> None:
    """On Linux, Celery has the kernel do this."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
