"""HTTP for the client: retries that cannot repeat an effect, and errors that say what happened."""

import ipaddress
import random
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import httpx
import orjson

from thalweg.errors import Cause, InputError
from thalweg.specs.causes import read_cause

_PASSING_STATUSES = (429, 502, 503, 504)
# A server that has never answered is more likely mistyped than restarting.
_FIRST_CONTACT_SECONDS = 3.0
_RETRY_SECONDS = 60.0


class ServiceError(Exception):
    """The service refused a request, could not be reached, or could not run a job.

    `status` is the HTTP status, or None if there was none. For a bad spec, `field` is the dotted path of the
    part at fault, and `line` and `column` count from 1 in a formula.
    """

    _cause: Cause | None = None

    def __init__(
        self,
        message: str,
        status: int | None = None,
        field: str | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.status = status
        self.field = field
        self.line = line
        self.column = column

    def __str__(self) -> str:
        place = f" (line {self.line or 1}, column {self.column})" if self.column else ""
        return f"{self.field}{place}: {self.message}" if self.field else self.message


class Transport:
    def __init__(self, url: str, api_key: str | None, timeout: float, retry_seconds: float | None) -> None:
        base = _parse_url(url)
        key = (api_key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError("an API key is one line of ASCII characters", "api_key")
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._has_answered = False
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not _is_loopback(base.host),
        )

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **arguments: Any) -> Any:
        content = self.request(method, path, **arguments)
        try:
            return orjson.loads(content)
        except orjson.JSONDecodeError:
            raise ServiceError(f"{self.url} did not answer in JSON: is it a Thalweg server?") from None

    def create(self, path: str, content: bytes, media_type: str, key: str | None, **query: Any) -> Any:
        """POST under an idempotency key, so that a retry after a lost answer creates nothing new."""
        headers = {"Idempotency-Key": key or uuid.uuid4().hex, "Content-Type": media_type}
        return self.json("POST", path, content=content, headers=headers, **query)

    def request(
        self,
        method: str,
        path: str,
        *,
        content: bytes | None = None,
        headers: Mapping[str, str] | None = None,
        **query: Any,
    ) -> bytes:
        params = {name: value for name, value in query.items() if value is not None}
        timeout = httpx.Timeout(self._timeout + params.get("wait", 0), connect=min(self._timeout, 10))
        failing_since, pause = None, 0.05
        while True:
            try:
                reply = self._http.request(
                    method, path, content=content, headers=headers, params=params, timeout=timeout
                )
            except httpx.RequestError as error:
                failure, asked = self._unreachable(error), 0.0
            else:
                self._has_answered = True
                # A repeated DELETE finds nothing if the first went through.
                if reply.is_success or (failing_since and method == "DELETE" and reply.status_code == 404):
                    return reply.content
                failure, asked = self._refusal(reply), _retry_after(reply)
                if reply.status_code not in _PASSING_STATUSES:
                    raise failure
            failing_since = failing_since or time.monotonic()
            pause = max(asked, min(2 * pause, 2.0))
            if time.monotonic() + pause > failing_since + self._patience():
                raise failure
            time.sleep(pause * random.uniform(1, 1.2))

    def _patience(self) -> float:
        if self._retry_seconds is not None:
            return self._retry_seconds
        return _RETRY_SECONDS if self._has_answered else _FIRST_CONTACT_SECONDS

    def _unreachable(self, error: httpx.RequestError) -> ServiceError:
        cause = str(error) or type(error).__name__
        return ServiceError(
            f"no answer from {self.url} ({cause}): check the address, and that the server runs"
        )

    def _refusal(self, reply: httpx.Response) -> ServiceError:
        with suppress(ValueError, KeyError, TypeError):
            body = orjson.loads(reply.content)
            refusal = ServiceError(
                str(body["detail"]),
                reply.status_code,
                body.get("field"),
                body.get("line"),
                body.get("column"),
            )
            refusal._cause = read_cause(reply.headers)
            return refusal
        moved = f", moved to {reply.headers['location']}" if reply.has_redirect_location else ""
        return ServiceError(
            f"{self.url} answered {reply.status_code} {reply.reason_phrase}{moved}", reply.status_code
        )


def _parse_url(url: str) -> httpx.URL:
    url = url.strip()
    with suppress(httpx.InvalidURL):
        parsed = httpx.URL(url if "://" in url else f"http://{url}")
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    raise InputError("the server's address must look like http://127.0.0.1:8000", "url")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _retry_after(reply: httpx.Response) -> float:
    seconds = reply.headers.get("retry-after", "")
    return float(seconds) if seconds.isascii() and seconds.isdigit() else 0.0
