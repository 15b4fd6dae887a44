"""What every request passes first: who may ask, the headers of every answer, and the count of both."""

import hashlib
import ipaddress
import logging
import time
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from thalweg.runtime.logs import log

from .backend import Backend
from .errors import problem

_HEADERS = {
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
    # For data, SVG plots among them. The pages set their own.
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
}
_DOCS_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; frame-ancestors 'none'"
)


class Gate:
    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app = app
        self._metrics = backend.metrics
        settings = backend.settings
        # Looking up a digest takes the same time however much of a guess is right.
        self._owners = {_digest(secret): name for secret, name in settings.owners_by_key().items()}
        self._hosts = {host.strip().lower() for host in settings.allowed_hosts.split(",") if host.strip()}
        self._any_address = settings.allow_unauthenticated

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                if scope["path"] == "/docs":
                    headers["content-security-policy"] = _DOCS_POLICY
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await (self._refusal(scope) or self._app)(scope, receive, send_with_headers)
        except Exception:
            if status:
                raise  # A cut connection tells the client that the body is not whole.
            log("request failed", logging.ERROR, traceback=True, method=scope["method"], path=scope["path"])
            await problem(500, "a fault in Thalweg; the log has the details")(
                scope, receive, send_with_headers
            )
        seconds = time.perf_counter() - started
        self._metrics.observe(scope["method"], getattr(scope.get("route"), "path", "other"), status, seconds)
        log(
            "request",
            logging.DEBUG,
            method=scope["method"],
            path=scope["path"],
            status=status,
            seconds=seconds,
        )

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if not self._owners:
            scope["thalweg.owner"] = ""
            return self._refuse_strangers(headers)
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        owner = self._owners.get(_digest(secret.strip())) if scheme.lower() == "bearer" else None
        if owner is not None:
            scope["thalweg.owner"] = owner
        elif scope["path"].removeprefix(scope.get("root_path", "")).startswith(("/v1", "/metrics")):
            detail = "this key is not known here" if secret else "send a key, as Authorization: Bearer SECRET"
            return problem(401, detail, {"WWW-Authenticate": "Bearer"})
        return None

    def _refuse_strangers(self, headers: Headers) -> Response | None:
        """Without keys, any web page could post here, or read by pointing its own name at us."""
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        if not self._is_ours(_host_name(f"//{host}")):
            return problem(
                403, f"the Host {host[:100]!r} is refused: add it to THALWEG_ALLOWED_HOSTS, or set keys"
            )
        own = origin is None or origin.lower() in (f"http://{host}".lower(), f"https://{host}".lower())
        if origin is not None and not own and _host_name(origin) not in self._hosts:
            return problem(403, f"a page at the Origin {origin[:100]!r} may not use this server")
        return None

    def _is_ours(self, name: str) -> bool:
        if name == "localhost" or name in self._hosts:
            return True
        try:
            return ipaddress.ip_address(name).is_loopback or self._any_address
        except ValueError:
            return False


def _host_name(url: str) -> str:
    try:
        return "" if "@" in url else urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
