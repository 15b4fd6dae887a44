"""Everything that goes through Redis. Any of it may be lost or repeated: the database holds the truth.

Two things travel. A Celery message wakes a worker, which then takes jobs from the database, most urgent
first, until none is left. A published id wakes the requests that wait for that job or study to end.
"""

import time
from collections.abc import Iterable
from typing import Any

import redis
from celery import Celery
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

QUEUE = "thalweg"
SOLVE_TASK = "thalweg.solve"
ENDED_CHANNEL = "thalweg.ended"
BROKER_ERRORS = (redis.RedisError, KombuError, OSError)

# A busy worker needs no message to go on, so a backlog of them would only be noise.
_MOST_WAITING_MESSAGES = 32
_QUIET_SECONDS = 2.0


def celery_app(url: str) -> Any:
    app = Celery("thalweg", broker=url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        result_accept_content=["json"],
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        # Leases in SQL recover lost work. Late acknowledgement reruns long jobs and stalls after an outage.
        task_acks_late=False,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_pool_start_method="spawn",
        # A pool process loads NumPy, SciPy and Numba before it reports in.
        worker_proc_alive_timeout=120,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "ack_emulation": False,
            "socket_timeout": 5,
            "socket_connect_timeout": 2,
            "socket_keepalive": True,
            "max_retries": 0,
        },
    )
    return app


class Broker:
    def __init__(self, url: str, app: Any = None) -> None:
        self._app = app or celery_app(url)
        self._redis = redis.Redis.from_url(
            url, socket_timeout=1, socket_connect_timeout=1, retry=Retry(NoBackoff(), 0)
        )
        self._quiet_until = 0.0

    def waiting_messages(self) -> int:
        return int(self._redis.llen(QUEUE))

    def wake_workers(self, count: int) -> None:
        for _ in range(min(count, _MOST_WAITING_MESSAGES - self.waiting_messages())):
            self._app.send_task(SOLVE_TASK, ignore_result=True)

    def announce_ended(self, identifiers: Iterable[str]) -> None:
        """Never raises, and leaves a failing broker alone for a while: waiting requests also poll."""
        if time.monotonic() < self._quiet_until:
            return
        try:
            self._redis.publish(ENDED_CHANNEL, " ".join(identifiers))
        except BROKER_ERRORS:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
