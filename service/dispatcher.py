"""The thread that talks to the broker, so that no request ever waits on it."""

import logging
import threading
import time
from queue import Empty, SimpleQueue

from thalweg.runtime.broker import BROKER_ERRORS, Broker
from thalweg.runtime.errors import Unavailable
from thalweg.runtime.logs import Outage, log
from thalweg.runtime.settings import Settings
from thalweg.store import leases
from thalweg.store.database import Database


class Dispatcher:
    """What fails here is dropped: idle workers look for queued jobs, and waiting requests poll."""

    def __init__(self, database: Database, broker: Broker, settings: Settings) -> None:
        self._database = database
        self._broker = broker
        self._settings = settings
        self._news: SimpleQueue[int | str] = SimpleQueue()
        self._stopped = threading.Event()

    def start(self) -> None:
        for job in (self._send, self._reap):
            threading.Thread(target=job, name=job.__name__, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def queued(self, count: int) -> None:
        self._news.put(count)

    def ended(self, identifier: str) -> None:
        self._news.put(identifier)

    def _send(self) -> None:
        outage = Outage("broker")
        while True:
            news = self._take_news()
            try:
                if ended := [item for item in news if isinstance(item, str)]:
                    self._broker.announce_ended(ended)
                if queued := sum(item for item in news if isinstance(item, int)):
                    self._broker.wake_workers(queued)
                    outage.worked()
            except BROKER_ERRORS as error:
                outage.failed(error)
            except Exception:
                log("dispatch failed", logging.ERROR, traceback=True)

    def _take_news(self) -> list[int | str]:
        news = [self._news.get()]
        while True:
            try:
                news.append(self._news.get_nowait())
            except Empty:
                return news

    def _reap(self) -> None:
        """Workers do this too. Here it keeps a job from showing as running when the last worker is gone."""
        outage = Outage("database")
        hold_until = 0.0
        while not self._stopped.wait(self._settings.heartbeat_seconds):
            try:
                if time.monotonic() < hold_until or outage.down:
                    self._database.check_schema()
                else:
                    leases.reap_expired(self._database, self._settings.max_attempts)
                outage.worked()
            except Unavailable as error:
                outage.failed(error)
                # Every lease is late after an outage, and its holder deserves time to renew it.
                hold_until = time.monotonic() + self._settings.lease_seconds
            except Exception:
                log("sweep failed", logging.ERROR, traceback=True)
