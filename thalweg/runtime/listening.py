"""Opening the API's port, with a refusal that says what to change."""

import errno
import ipaddress
import socket

from thalweg.runtime.errors import SetupError
from thalweg.runtime.settings import Settings


def bind(host: str, port: int, settings: Settings) -> socket.socket:
    try:
        choices = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, kind, protocol, _, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        settings.check_exposure(host, ipaddress.ip_address(address[0]).is_loopback)
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        # Requests now wait for the API to load, and a second server learns here that the port is taken.
        listener.listen()
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise SetupError(f"port {port} on {host} is already in use: choose another with --port") from None
        raise SetupError(f"cannot listen on {host}, port {port}: {error}") from None
    return listener


def local_address(listener: socket.socket) -> tuple[str, int]:
    """Where a program on this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port


def url_of(listener: socket.socket) -> str:
    host, port = local_address(listener)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
