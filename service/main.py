"""Running the API under uvicorn."""

import socket
import sys
from contextlib import suppress

import uvicorn

from thalweg.runtime.listening import bind, url_of
from thalweg.runtime.logs import configure_logging, log
from thalweg.runtime.settings import Settings, from_environment
from thalweg.specs.limits import Limits

from .app import create_app
from .backend import Backend


class _Server(uvicorn.Server):
    backend: Backend

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Waiting requests get their answer now, instead of being cut off at the deadline.
        self.backend.waiters.release_all()
        await super().shutdown(sockets)


def listen_and_run(host: str, port: int) -> None:
    run_api(bind(host, port, from_environment(Settings)))


def run_api(listener: socket.socket) -> None:
    settings = from_environment(Settings)
    configure_logging("api", settings)
    backend = Backend(settings, from_environment(Limits))
    config = uvicorn.Config(
        create_app(backend),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    server = _Server(config)
    server.backend = backend
    # A short request retakes the GIL many times, and beside a plot or a parse waits this long each time.
    sys.setswitchinterval(0.0005)
    log("api listening", url=url_of(listener))
    with suppress(KeyboardInterrupt):
        server.run([listener])
