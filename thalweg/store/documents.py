"""Keeps the long parts of specs out of the rows that lists and the queue scan."""

import json
from collections.abc import Mapping
from itertools import islice
from typing import Any

import orjson
from sqlalchemy import Connection, func, insert, select

from thalweg.runtime.errors import NotFound
from thalweg.store.posted import Json
from thalweg.store.schema import documents, new_id

_INLINE_BYTES = 2048
_SHOWN_ITEMS = 16
_SHOWN_CHARACTERS = 400
# A single job or study is shown whole up to this size, so that polling one stays cheap.
_ECHOED_BYTES = 1 << 20


def to_json(value: Any) -> bytes:
    try:
        return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    except TypeError:
        # orjson stops at 64-bit integers.
        return json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist()).encode()


class Packer:
    """Turns specs into short rows and documents. A part that many runs share is stored once."""

    def __init__(self) -> None:
        # Keyed by identity. Holding the part itself stops its address from being reused.
        self._seen: dict[int, tuple[Any, bytes, str | None]] = {}
        self._ids_by_content: dict[bytes, str] = {}

    def pack(self, spec: Mapping[str, Any]) -> Json:
        """The `spec` and `spec_parts` columns."""
        members, parts = [], {}
        for name, part in spec.items():
            if id(part) not in self._seen:
                self._seen[id(part)] = (part, *self._shorten(part))
            _, short, document = self._seen[id(part)]
            members.append(orjson.dumps(name) + b":" + short)
            if document:
                parts[name] = document
        text = (b"{" + b",".join(members) + b"}").decode()
        return {"spec": text, "spec_parts": to_json(parts).decode() if parts else None}

    def save(self, connection: Connection, **holder: int) -> None:
        for content, identifier in self._ids_by_content.items():
            connection.execute(
                insert(documents), {"id": identifier, "size": len(content), "content": content, **holder}
            )

    def _shorten(self, part: Any) -> tuple[bytes, str | None]:
        content = to_json(part)
        if len(content) <= _INLINE_BYTES:
            return content, None
        short = to_json(_abridge(part))
        if len(short) > 2 * _INLINE_BYTES:
            # Without its numbers, a problem can still be told by its formula.
            short = to_json(_abridge(part, shown_numbers=0))
        if len(short) > 2 * _INLINE_BYTES:
            short = to_json(f"({len(content)} bytes)")
        return short, self._ids_by_content.setdefault(content, new_id())


def _abridge(value: Any, shown_numbers: int = _SHOWN_ITEMS) -> Any:
    """Words stand where values were left out, so the outcome cannot be mistaken for a spec that runs."""
    if isinstance(value, str):
        return value if len(value) <= _SHOWN_CHARACTERS else value[:_SHOWN_CHARACTERS] + "…"
    if isinstance(value, Mapping):
        shown = {
            name: _abridge(member, shown_numbers) for name, member in islice(value.items(), _SHOWN_ITEMS)
        }
        return shown | ({"…": f"({len(value) - len(shown)} more)"} if len(value) > len(shown) else {})
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        most = _SHOWN_ITEMS if len(value) and isinstance(value[0], Mapping) else shown_numbers
        if len(value) > most:
            return f"({len(value)} values)"
        return [_abridge(item, shown_numbers) for item in value]
    return value


def whole_spec(connection: Connection, spec: str, parts: str | None) -> str:
    if parts is None:
        return spec
    members = {name: orjson.Fragment(to_json(member)) for name, member in json.loads(spec).items()}
    for name, identifier in json.loads(parts).items():
        content = connection.scalar(select(documents.c.content).filter_by(id=identifier))
        if content is None:
            raise NotFound("spec", identifier)
        members[name] = orjson.Fragment(content)
    return orjson.dumps(members).decode()


def shown_spec(connection: Connection, spec: str, parts: str | None, *, listed: bool) -> Json:
    """The `spec` and `spec_abridged` of a reply."""
    if parts is not None and not listed:
        query = select(func.sum(documents.c.size)).where(documents.c.id.in_(json.loads(parts).values()))
        if (connection.scalar(query) or 0) <= _ECHOED_BYTES:
            spec, parts = whole_spec(connection, spec, parts), None
    return {"spec": orjson.Fragment(spec), "spec_abridged": parts is not None}
