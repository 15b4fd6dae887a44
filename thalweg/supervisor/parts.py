"""One supervised process, and the record that lets a later supervisor clear up after this one."""

import json
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import psutil

_STEADY_SECONDS = 10.0
_LONGEST_PAUSE_SECONDS = 5.0


class Part:
    """`launch` must start a new session, so that Ctrl-C reaches the supervisor alone."""

    def __init__(self, name: str, launch: Callable[[], subprocess.Popen[bytes]]) -> None:
        self.name = name
        self.process: subprocess.Popen[bytes] | None = None
        self.created = 0.0
        self._launch = launch
        self._started = 0.0
        self._pause = 0.0
        self._not_before = 0.0
        self._frozen_since: float | None = None

    @property
    def due(self) -> bool:
        return self.process is None and time.monotonic() >= self._not_before

    def start(self) -> None:
        self._started = time.monotonic()
        self.process = self._launch()
        self.created = psutil.Process(self.process.pid).create_time()

    def trouble(self, longest_freeze: float) -> str | None:
        if self.process is None:
            return None
        if (code := self.process.poll()) is not None:
            return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        now = time.monotonic()
        with suppress(psutil.Error):
            frozen = psutil.Process(self.process.pid).status() == psutil.STATUS_STOPPED
            self._frozen_since = (self._frozen_since or now) if frozen else None
        return "is frozen" if self._frozen_since and now - self._frozen_since > longest_freeze else None

    def ask_to_stop(self) -> None:
        if self.process is not None:
            self.process.terminate()

    def clear_away(self) -> None:
        """Kill the process and all that it started. One that keeps dying is restarted ever more slowly."""
        if self.process is None:
            return
        _kill_group(self.process.pid)
        self.process.wait()
        if self.process.stdin:
            self.process.stdin.close()
        now = time.monotonic()
        self._pause = (
            0 if now - self._started > _STEADY_SECONDS else min(2 * self._pause + 0.1, _LONGEST_PAUSE_SECONDS)
        )
        self.process, self._frozen_since, self._not_before = None, None, now + self._pause


def record(path: Path, parts: Iterable[Part], worker_id: str) -> None:
    processes = {
        part.name: {"pid": part.process.pid, "created": part.created} for part in parts if part.process
    }
    # A full disk must not stop a restart.
    with suppress(OSError):
        draft = path.with_suffix(".new")
        draft.write_text(json.dumps({"processes": processes, "worker_id": worker_id}))
        draft.replace(path)


def kill_leftovers(path: Path) -> str | None:
    """End what a killed supervisor left running, and return its worker's id."""
    try:
        left = json.loads(path.read_text())
        entries = [(int(entry["pid"]), entry["created"]) for entry in left["processes"].values()]
        worker_id = str(left["worker_id"])
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    for pid, created in entries:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            # The start time tells it from a stranger that has since been given the same pid.
            if process.create_time() == created and _was_started_in(process, path.parent):
                _kill_group(pid)
                deadline = time.monotonic() + 5
                while _holds_files(process) and time.monotonic() < deadline:
                    time.sleep(0.01)
    return worker_id


def _holds_files(process: psutil.Process) -> bool:
    """A process is a zombie once its first thread has ended, but keeps its port until the last one has."""
    return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1


def _was_started_in(process: psutil.Process, folder: Path) -> bool:
    """A copy of a live data folder carries the record too, and must not end the original's processes."""
    with suppress(OSError):
        started_in = process.environ().get("THALWEG_DATA_DIR") or process.cwd()
        return os.path.samefile(started_in, folder)
    return False


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)
