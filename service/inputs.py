"""Reading requests: bodies of any Content-Type within their limits, and the parameters that routes share."""

import hashlib
import json
from typing import Annotated, Any

from fastapi import Header, Query, Request
from pydantic import AfterValidator

from thalweg.specs.limits import Limits, format_bytes
from thalweg.store.posted import Post

MOST_ITEMS = 1000

Wait = Annotated[
    float, Query(ge=0, le=60, allow_inf_nan=False, description="Seconds to wait for the end before answering")
]
Limit = Annotated[
    int,
    Query(ge=1, description=f"Items on a page; at most {MOST_ITEMS} are given"),
    AfterValidator(lambda limit: min(limit, MOST_ITEMS)),
]
Cursor = Annotated[str | None, Query(description="The `next` of the page before")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. A repeat of the request with it creates nothing new",
    ),
]


async def read_body(request: Request, limits: Limits, limit: str = "max_body_bytes") -> bytes:
    declared = request.headers.get("content-length", "")
    if declared.isascii() and declared.isdigit():
        limits.check(limit, int(declared), f"the body is {format_bytes(int(declared))}")
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        limits.check(limit, size, "the body is too large")
        chunks.append(chunk)
    return b"".join(chunks)


def post_of(owner: str, key: str | None, value: Any, content: bytes = b"") -> Post:
    """Requests are the same if their values are, however they were spaced or ordered."""
    if key is None:
        return Post(owner)
    digest = hashlib.sha256(json.dumps(value, sort_keys=True).encode())
    digest.update(content)
    return Post(owner, key, digest.hexdigest())
