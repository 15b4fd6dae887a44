"""Every error as RFC 9457 problem details."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from thalweg.errors import InputError
from thalweg.runtime.errors import Conflict, NotFound, QueueFull, Unavailable
from thalweg.runtime.logs import log
from thalweg.specs.causes import cause_headers
from thalweg.specs.limits import LimitError

from .schemas import Checks

MEDIA_TYPE = "application/problem+json"
_BODY_LIMITS = ("max_body_bytes", "max_dataset_bytes")


class ProblemDetails(BaseModel):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str = Field(description="What is wrong, and what to do about it")
    field: str | None = Field(default=None, description="The dotted path of the part at fault")
    line: int | None = Field(default=None, description="The line in a formula, from 1")
    column: int | None = Field(default=None, description="The column in a formula, from 1")
    limit: str | None = Field(default=None, description="The variable that sets the limit that was passed")
    checks: Checks | None = Field(default=None, description="From /readyz: how each part stands")


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **members: Any) -> Response:
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
    } | members
    # A message may quote input, and a path can hold bytes that are not text.
    body = {
        name: value.encode(errors="replace").decode() if isinstance(value, str) else value
        for name, value in body.items()
    }
    return Response(orjson.dumps(body), status, headers, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    kinds = (InputError, NotFound, Conflict, QueueFull, Unavailable, ClientDisconnect, MemoryError)
    for kind in (*kinds, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case LimitError():
            status = 413 if error.limit in _BODY_LIMITS and error.field is None else 422
            return problem(status, error.message, limit=error.variable, **_place(error))
        case InputError():
            return problem(422, error.message, cause_headers(error._cause), **_place(error))
        case RequestValidationError():
            first = error.errors()[0]
            field = str(first["loc"][-1])
            return problem(422, f"{field}: {first['msg'][:1].lower()}{first['msg'][1:]}", field=field)
        case NotFound():
            return problem(404, str(error))
        case Conflict():
            return problem(409, str(error))
        case QueueFull():
            return problem(429, str(error), {"Retry-After": "5"}, limit="THALWEG_MAX_QUEUED_JOBS")
        case Unavailable():
            log("request refused", logging.WARNING, reason=str(error), cause=str(error.__cause__ or "")[:300])
            return problem(503, str(error), {"Retry-After": "5"})
        case MemoryError():
            return problem(503, "the server ran out of memory", {"Retry-After": "30"})
        case HTTPException():
            return _routing_problem(request, error)
    return problem(400, "the request ended before its body did")


def _place(error: InputError) -> dict[str, Any]:
    return {"field": error.field, "line": error.line, "column": error.column}


def _routing_problem(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"][:100]
    if error.status_code == 404:
        return problem(404, f"there is nothing at {path}: /docs lists the routes")
    if error.status_code == 405:
        allowed = ", ".join(_methods_at(request)) or "GET"
        return problem(405, f"{path} takes {allowed}, not {request.method}", {"Allow": allowed})
    return problem(error.status_code, error.detail, error.headers)


def _methods_at(request: Request) -> list[str]:
    """The router names only the first route that matched, and a path may have several."""
    routes = [route for route in request.app.state.routes if route.path_regex.match(request.scope["path"])]
    return sorted({method for route in routes for method in route.methods})
