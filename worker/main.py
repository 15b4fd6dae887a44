"""Starting and stopping a worker."""

import os
import socket
import warnings
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from thalweg.runtime.broker import Broker, celery_app
from thalweg.runtime.errors import SetupError, Unavailable
from thalweg.runtime.logs import Outage, configure_logging
from thalweg.runtime.settings import ONE_BLAS_THREAD, Settings, from_environment
from thalweg.specs.limits import Limits
from thalweg.store import status
from thalweg.store.database import Database
from thalweg.store.leases import new_worker_id

from .keeper import Keeper
from .tasks import WORKER_ID_VARIABLE


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Tries a lost broker twice a second. Celery's own pauses grow to 30 s, and jobs would wait them out."""

    def ensure_connected(self, connection: Any) -> Any:
        outage = Outage("broker")
        connection.ensure_connection(
            lambda error, pause: outage.failed(error),
            interval_start=0.5,
            interval_step=0,
            interval_max=0.5,
            callback=maybe_shutdown,
        )
        outage.worked()
        self.first_connection_attempt = False
        return connection


def check_worker() -> None:
    """A health check for a container that holds one worker."""
    host = socket.gethostname()
    try:
        slots = status.ready_slots(Database(from_environment(Settings)), id_prefix=f"{host}/")
    except Unavailable as error:
        raise SetupError(str(error)) from None
    if not slots:
        raise SetupError(f"no worker on {host} is ready")


def run_worker(worker_id: str | None = None) -> None:
    settings = from_environment(Settings)
    from_environment(Limits)  # A mistake here should stop the worker, not each pool process over and over.
    worker_id = worker_id or new_worker_id()
    # Pool processes are spawned, so this is the environment in which they load BLAS.
    os.environ.update(ONE_BLAS_THREAD | {WORKER_ID_VARIABLE: worker_id})
    configure_logging("worker", settings)
    # Celery's warning about root is about pickled messages, and this worker takes only JSON.
    warnings.simplefilter("ignore", SecurityWarning)

    app = celery_app(settings.broker())
    app.conf.include = [f"{__package__}.tasks"]
    worker = app.Worker(
        hostname=f"thalweg@{worker_id}",
        pool_cls="prefork",
        consumer_cls=PromptConsumer,
        concurrency=settings.workers,
        quiet=True,
        redirect_stdouts=False,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    keeper = Keeper(worker_id, worker, settings, Database(settings), Broker(settings.broker(), app))
    signals.worker_ready.connect(lambda **_: keeper.consumer_ready(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: keeper.begin_shutdown(), weak=False)
    keeper.start()
    try:
        worker.start()
    finally:
        keeper.close()
    raise SystemExit(keeper.exit_code or worker.exitcode)
