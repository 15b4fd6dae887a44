import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from thalweg import InputError
from thalweg.specs.decoding import decode_json
from thalweg.specs.limits import LimitError, Limits

LIMITS = Limits()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_is_read_in_any_unicode_encoding(encoding):
    body = '{"label": "Größe 温度",\r\n "n": [1, 2.5]}\r\n'.encode(encoding)
    assert decode_json(body, LIMITS) == {"label": "Größe 温度", "n": [1, 2.5]}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b" \n", "got nothing"),
        (b'{"a":\n NaN}', "line 2, column 2"),
        (b'{"a": -Infinity}', "NaN and infinity"),
        (b'{"a": 1e999}', "too large"),
        (b"{'a': 1}", "double quotes"),
        (b"{a: 1}", "if the shell removed them"),
        (b'{"a": 1,}', "last comma"),
        (b'{"a": True}', "true, false and null"),
        (b'{"a": .5}', "0.5"),
        (b'// mine\n{"a": 1}', "no comments"),
        (b"```json\n{}\n```", "fence"),
        (b'{"a":\n"\xe9"}', "0xE9 on line 2"),
        (b'{"a": "\\u0000"}', "NUL"),
        (b'{"a": 1, "a": 2}', "'a' stands twice"),
        (b'{"p": [1, {"b": 1, "b": 2}]}', "'b' stands twice"),
        ("{}".encode("utf-16")[:-1], "UTF-16"),
    ],
)
def test_bad_json_is_explained(body, words):
    with pytest.raises(InputError) as caught:
        decode_json(body, LIMITS)
    assert words in caught.value.message


TEXTS = st.text('[]{}":\\,au0é', max_size=5)
VALUES = st.recursive(
    TEXTS | st.integers(0, 9) | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=12,
)


def depth_and_lists(value):
    if not isinstance(value, list | dict):
        return 0, 0
    inner = [depth_and_lists(entry) for entry in (value.values() if isinstance(value, dict) else value)]
    return 1 + max((depth for depth, _ in inner), default=0), 1 + sum(lists for _, lists in inner)


@given(VALUES)
def test_the_limits_count_structure_but_not_brackets_in_text(value):
    value = [[value]]
    body, (depth, lists) = json.dumps(value).encode(), depth_and_lists(value)
    exact = {"max_json_depth": depth, "max_json_lists": lists, "max_body_bytes": len(body)}
    assert decode_json(body, LIMITS.model_copy(update=exact)) == value
    for limit, amount in exact.items():
        with pytest.raises(LimitError, match=f"THALWEG_{limit.upper()}"):
            decode_json(body, LIMITS.model_copy(update={limit: amount - 1}))
