"""A model's text, split at its `~` into two formulas that keep their places for error messages."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from thalweg.errors import InputError
from thalweg.formula import parse
from thalweg.formula.text.reader import unassigned_names
from thalweg.formula.text.syntax import SHORT_TEXT, error_at
from thalweg.formula.text.tokens import QUOTED

_MARKS = re.compile(rf"#[^\r\n]*|{QUOTED}|[<>=!~]=|[\r\n;~=()\[\]]")
_EXAMPLE = "as in y ~ a*exp(-k*t) + c"
# `e` as the base of a power is Euler's number. Anywhere else it is one more letter, as in d*x + e.
_E = re.compile(rf"#[^\r\n]*|{QUOTED}|(?<![\w.])(e)(?!\w|\s*(?:\^|\*\*))")
# `e` raised to anything but a plain number is more likely Euler's number than a column.
EXPONENTIAL = re.compile(r"(?<![\w.])e\s*(\^|\*\*)\s*(?![\s\d.])")


class Statement(NamedTuple):
    """`left` and `right` each begin with the model's assignments. The names are those that each reads."""

    left: str
    right: str
    response: str
    left_names: list[str]
    right_names: list[str]

    @property
    def constants(self) -> set[str]:
        is_letter = any(match.group(1) for match in _E.finditer(self.right))
        return {"pi", "π", "inf", "None", "newaxis"} | (set() if is_letter else {"e"})

    def refuse_doubtful_e(self) -> None:
        """For data that have a column e. Its square is a column's, but e^(-k*t) could be either."""
        if found := EXPONENTIAL.search(self.right):
            message = "'e' could be the column or Euler's number: use exp(), or rename the column"
            raise error_at(self.right, found.start(), message)


def split_model(text: str, limits: Mapping[str, int]) -> Statement:
    if not isinstance(text, str):
        raise InputError(f"a model is text, {_EXAMPLE}, not {type(text).__name__}")
    return (_split if len(text) > SHORT_TEXT else _split_once)(text, **limits)


def _split(text: str, **limits: int) -> Statement:
    start, tilde = _find_sides(text)
    response = text[start:tilde].strip()
    if not text[tilde + 1 :].strip():
        raise error_at(text, tilde, f"write the model after the {text[tilde]}, {_EXAMPLE}")
    # The left side gives way to a separator and a plus, so that the right cannot continue the line above.
    blank = re.sub(r"[^\r\n]", " ", text[start + 1 : tilde])
    right = f"{text[:start]};{blank}+{text[tilde + 1 :]}"
    left = text[:tilde]
    right_names = unassigned_names(parse(right, **limits))
    assigned = {name for step in parse(left, **limits) if step.kind == "assign" for name in step.detail}
    left_names = unassigned_names(parse(response, **limits))
    if assigned.isdisjoint(left_names):
        # The assignments hold parameters, of which the left side must stay free.
        left = re.sub(r"[^\r\n]", " ", text[:start]) + text[start:tilde]
    else:
        left_names = unassigned_names(parse(left, **limits))
    return Statement(left, right, response, left_names, right_names)


# Every group of a table has the same model.
_split_once = lru_cache(maxsize=64)(_split)


def _find_sides(text: str) -> tuple[int, int]:
    """Where the left side starts, and the `~` that ends it. Without one, the last `=` will do."""
    depth = start = 0
    tildes: list[tuple[int, int]] = []
    equals: list[tuple[int, int]] = []
    for match in _MARKS.finditer(text):
        mark, before = match.group(), text[max(start, match.start() - 80) : match.start()].rstrip()
        depth += (mark in "([") - (mark in ")]")
        if depth > 0 or len(mark) > 1:
            continue
        if mark in "\r\n;":
            start = match.end()
        elif mark in "~=" and before and (before[-1].isalnum() or before[-1] in "_)]\"'”’"):
            (tildes if mark == "~" else equals).append((start, match.start()))
    if len(tildes) > 1:
        raise error_at(text, tildes[1][1], f"a model has one ~, {_EXAMPLE}: fit one response at a time")
    if not tildes and not equals:
        raise error_at(text, 0, f"a model has the measured column, then ~, then a formula, {_EXAMPLE}")
    return (tildes or equals)[-1]
