"""A server's replies as plain values, and the comparison of today's with a release's."""

import csv
import io
import math

import numpy as np


def fetch(api, path, body=None):
    response = api.get(path) if body is None else api.post(path, json=body)
    media = response.headers["content-type"].partition(";")[0]
    if media.endswith("json"):
        content = response.json()
    elif media == "text/csv":
        content = list(csv.DictReader(io.StringIO(response.text)))
    elif path.endswith("=npy"):
        content = np.load(io.BytesIO(response.content)).tolist()
    elif path.endswith(("=markdown", "=latex")):
        content = response.text
    else:  # A figure's bytes change with Matplotlib, so only the mark of its format is kept.
        content = response.content[:4].hex()
    return {"status": response.status_code, "media": media, "content": content}


def differences(old, new, tolerance=0.0, path=""):
    """Where `new` lacks or alters something of `old`. It may have more fields, but no more items."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], tolerance, f"{path}.{name}")
            else:
                yield f"{path}.{name} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{path}[{index}]")
    elif not _is_same(old, new, tolerance):
        yield f"{path} was {old!r:.200}, is {new!r:.200}"


def _is_same(old, new, tolerance):
    if type(old) is float and type(new) in (int, float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)
    return old == new and isinstance(old, bool) == isinstance(new, bool)


def without(value, names):
    if isinstance(value, dict):
        return {name: without(member, names) for name, member in value.items() if name not in names}
    return [without(item, names) for item in value] if isinstance(value, list) else value
