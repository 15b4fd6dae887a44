"""A function's results as a dictionary, so that `map` can look up a million repeated cells at C's speed."""

from collections.abc import Callable
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

# Where nearly every key is new, remembering them all would take many times the file's size.
_MOST_KEYS = 2**15


class Memo(dict[Key, Value]):
    def __init__(self, function: Callable[[Key], Value]) -> None:
        self._function = function

    def __missing__(self, key: Key) -> Value:
        if len(self) == _MOST_KEYS:
            self.clear()
        value = self[key] = self._function(key)
        return value
