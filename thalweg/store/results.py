"""A result's stored form, which keeps its long parts out of the rows that lists and tables scan."""

from collections.abc import Collection, Iterator

import orjson
from sqlalchemy import Connection, select

from thalweg.store.posted import Json
from thalweg.store.schema import documents, new_id

MATRICES = ("covariance", "correlation")
ESTIMATES = ("parameters", "report")
# Room for a matrix of 10 parameters, or the estimates of 40: the usual fit is one row.
_INLINE_BYTES = dict.fromkeys(MATRICES, 2**11) | dict.fromkeys(ESTIMATES, 2**13)
_PARTS = "parts"  # the documents that hold what was taken out


def pack_result(summary: Json) -> tuple[str, list[Json]]:
    """The `result` column, and the rows of the documents that it names."""
    short = dict(summary)
    if short.get("fit"):
        short["fit"] = dict(short["fit"])
    rows = []
    for holder, name in _long_parts(short):
        content = orjson.dumps(holder[name])
        if len(content) > _INLINE_BYTES[name]:
            rows.append({"id": new_id(), "size": len(content), "content": content})
            short.setdefault(_PARTS, {})[name] = rows[-1]["id"]
            holder[name] = [] if name in MATRICES else {}
    return orjson.dumps(short).decode(), rows


def unpack_result(connection: Connection, stored: str, fetched: Collection[str]) -> Json:
    """Of the long parts only those in `fetched` are read. A matrix is empty unless it is among them."""
    result: Json = orjson.loads(stored)
    # Earlier releases stored none of these.
    result.setdefault("warnings", [])
    result.setdefault("fit", None)
    result.setdefault("report", {})
    parts = result.pop(_PARTS, {})
    for holder, name in _long_parts(result):
        if name in fetched and name in parts:
            content = connection.scalar(select(documents.c.content).filter_by(id=parts[name]))
            holder[name] = orjson.loads(content) if content else holder[name]
        elif name not in fetched and name in MATRICES:
            holder[name] = []
    return result


def _long_parts(result: Json) -> Iterator[tuple[Json, str]]:
    if result.get("report"):
        yield result, "report"
    if result.get("fit"):
        yield from ((result["fit"], name) for name in ("parameters", *MATRICES))
