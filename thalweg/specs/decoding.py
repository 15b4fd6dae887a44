"""Bytes to JSON values: the one place where requests and spec files are read."""

import codecs
import json
import re
from itertools import chain
from typing import Any

import numpy as np
import orjson

from thalweg.errors import InputError
from thalweg.specs.limits import Limits, format_bytes

_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}":'))
_DEPTH_STEPS = bytes(1 if byte in b"[{" else 255 if byte in b"]}" else 0 for byte in range(256))
_CHUNK = 2**20
# What stands at the place where the parser stopped, and what to do about it.
_REMEDIES = (
    (r"[-+]?(?i:nan|inf)", "NaN and infinity are not allowed; an absent bound is null"),
    (r"-?\d[\d.]*[eE]\+?\d{3}|-?\d{309}", "this number is too large for float64"),
    (r"['‘’“”„]", 'names and text take straight double quotes (")'),
    (r"```", "remove the Markdown fence around it"),
    (r"//|/\*|#", "JSON has no comments"),
    (r",\s*[\]}]", "remove the last comma"),
    (r"True|False|None", "write true, false and null"),
    (r"[+.]\d", "write numbers as 0.5 or -1e-3"),
    (
        r"[A-Za-z_]\w*\s*:",
        "names take double quotes; if the shell removed them, send a file: curl -d @spec.json",
    ),
)


def decode_json(body: bytes, limits: Limits) -> Any:
    """Read JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    limits.check("max_body_bytes", len(body), f"the JSON is {format_bytes(len(body))}")
    content = _as_utf8(body)
    if not content or content.isspace():
        raise InputError("expected JSON, but got nothing")
    plain = content.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in content else content
    depth, lists, keys = _measure(plain)
    limits.check("max_json_depth", depth, "the JSON is nested too many levels deep")
    # Three bytes of JSON can make a list that takes twenty times as much memory.
    what = f"the JSON has {lists:,} lists and objects"
    limits.check("max_json_lists", lists, what, remedy="upload long tables as datasets")
    try:
        value = orjson.loads(content)
    except orjson.JSONDecodeError as error:
        raise InputError(_explain(error, content)) from None
    if b"\\u0000" in plain:
        raise InputError("text may not contain the NUL character (\\u0000)")
    if not _has_keys(value, keys):
        json.loads(content, object_pairs_hook=_refuse_repeats)
    return value


def _as_utf8(body: bytes) -> bytes:
    encoding = json.detect_encoding(body)
    if encoding.startswith("utf-8"):
        return body.removeprefix(codecs.BOM_UTF8)
    try:
        return body.decode(encoding).encode()
    except UnicodeError:
        raise InputError(f"the JSON starts as {encoding.upper()} but is not; save it as UTF-8") from None


def _measure(plain: bytes) -> tuple[int, int, int]:
    """The depth, the lists and objects, and the keys of JSON without escaped quotes, from its bytes."""
    marks = plain.translate(None, _ALL_BUT_STRUCTURE)
    deepest = depth = lists = keys = quotes = 0
    for start in range(0, len(marks), _CHUNK):
        chunk = marks[start : start + _CHUNK]
        codes = np.frombuffer(chunk, np.uint8)
        quotes_so_far = quotes + (codes == ord('"')).cumsum()
        outside = quotes_so_far % 2 == 0
        steps = np.frombuffer(chunk.translate(_DEPTH_STEPS), np.int8) * outside
        depths = depth + steps.cumsum()
        lists += int(np.count_nonzero(steps == 1))
        keys += int(np.count_nonzero(outside & (codes == ord(":"))))
        deepest, depth, quotes = max(deepest, int(depths.max())), int(depths[-1]), int(quotes_so_far[-1])
    return deepest, lists, keys


def _has_keys(value: Any, count: int) -> bool:
    """True shows that no key was lost as a repeat. Lists that start with a number are data, so not walked."""
    level = [value]
    while level:
        objects = [entry for entry in level if type(entry) is dict]
        count -= sum(map(len, objects))
        if count == 0:
            return True
        lists = (
            entry for entry in level if type(entry) is list and entry and type(entry[0]) not in (int, float)
        )
        level = [*chain.from_iterable(map(dict.values, objects)), *chain.from_iterable(lists)]
    return False


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
    seen = set()
    for key, _ in pairs:
        if key in seen:
            raise InputError(f"the name {key[:60]!r} stands twice in one JSON object; keep one")
        seen.add(key)


def _explain(error: orjson.JSONDecodeError, content: bytes) -> str:
    try:
        text = content.decode()
    except UnicodeDecodeError as bad:
        line = content.count(b"\n", 0, bad.start) + 1
        return f"the JSON is not UTF-8 (byte 0x{content[bad.start]:02X} on line {line}); save it as UTF-8"
    rest = text[error.pos : error.pos + 400]
    remedy = next((remedy for pattern, remedy in _REMEDIES if re.match(pattern, rest)), error.msg)
    near = f", at {rest.splitlines()[0][:20]!r}" if rest.strip() else ""
    return f"invalid JSON on line {error.lineno}, column {error.colno}{near}: {remedy}"
