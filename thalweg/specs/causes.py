"""An error's cause on its way from the service to the client, in a header beside the problem details."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import get_args

from thalweg.errors import Cause

_HEADER = "Thalweg-Cause"
_KINDS: dict[str, type[Cause]] = {kind.__name__: kind for kind in get_args(Cause)}
# Proxies refuse long headers, and a refusal can do without its cause.
_LONGEST_HEADER = 1000


def cause_headers(cause: Cause | None) -> dict[str, str]:
    if cause is None:
        return {}
    # This JSON is one line of ASCII, whatever a user's name holds.
    text = json.dumps({"kind": type(cause).__name__, **asdict(cause)})
    return {_HEADER: text} if len(text) <= _LONGEST_HEADER else {}


def read_cause(headers: Mapping[str, str]) -> Cause | None:
    """None if the reply gives no cause, or one that this release does not know."""
    with suppress(KeyError, TypeError, ValueError):
        members = dict(json.loads(headers[_HEADER]))
        return _KINDS[members.pop("kind")](**members)
    return None
