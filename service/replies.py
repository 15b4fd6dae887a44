"""Building answers."""

from collections.abc import Iterator, Mapping
from typing import Any

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

from thalweg.runtime.errors import Unavailable
from thalweg.specs.replies import ENDED_STATES
from thalweg.store.posted import Json

from .backend import Backend
from .waiters import Reader

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "markdown": "text/markdown",
    "latex": "text/x-tex",
    "npy": "application/octet-stream",
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
}
_EXTENSIONS = {"markdown": "md", "latex": "tex"}
_SHOWN_IN_PLACE = ("json", "svg", "png", "pdf")


def json_reply(value: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    content = orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)
    return Response(content, status, headers, MEDIA_TYPES["json"])


def download(content: str | bytes | Iterator[bytes], format: str, what: str, identifier: str) -> Response:
    """The file's name is made of our own words and a stored id, never of anything that a user wrote."""
    name = f"{what}-{identifier}.{_EXTENSIONS.get(format, format)}"
    disposition = "inline" if format in _SHOWN_IN_PLACE else "attachment"
    headers = {"Content-Disposition": f'{disposition}; filename="{name}"'}
    if isinstance(content, str | bytes):
        return Response(content, headers=headers, media_type=MEDIA_TYPES[format])
    return StreamingResponse(content, headers=headers, media_type=MEDIA_TYPES[format])


async def accepted(
    backend: Backend, path: str, identifier: str, wait: float, read: Reader, *, new: bool = False
) -> Response:
    """The answer to a POST that has been stored: 202, or 200 if it ends within `wait`."""
    try:
        view: Json = await backend.waiters.until_ended(identifier, wait, read, new=new)
    except Unavailable as error:
        raise Unavailable(
            f"{path}/{identifier} is stored and will run, but for now {error}"
        ) from error.__cause__
    status = 200 if wait and view["state"] in ENDED_STATES else 202
    return json_reply(view, status, {"Location": f"{path}/{identifier}"})
