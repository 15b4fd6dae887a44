"""The reader's options as a query, a form, a terminal or a program gives them."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Any

from thalweg.errors import InputError, unknown_name
from thalweg.tabular.options import OPTION_NAMES, ReadOptions

if TYPE_CHECKING:
    from pydantic import TypeAdapter

_DECIMAL_COMMA = re.compile(r"-?\d{1,20},\d{1,20}")


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """Those that are set, each in its own type."""
    for name in given.keys() - OPTION_NAMES:
        raise TypeError(unknown_name("keyword argument", name, OPTION_NAMES))
    options = {name: value for name, value in given.items() if value is not None and not _is_blank(value)}
    if not options:
        return {}
    from pydantic import ValidationError

    if "missing" in options:
        options["missing"] = _codes(options["missing"])
    try:
        return _adapter().validate_python(options)
    except ValidationError as error:
        first = error.errors()[0]
        name, said = str(first["loc"][0]), first["msg"].removeprefix("Input ").partition(", unable")[0]
        raise InputError(f"{name} {said}, not {options[name]!r:.60}", name) from None


def _is_blank(value: Any) -> bool:
    return isinstance(value, str | list | tuple) and not value


def _codes(given: Any) -> list[Any]:
    """A comma parts two codes."""
    codes = []
    for code in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if isinstance(code, str) and _DECIMAL_COMMA.fullmatch(code):
            ways = f"{code.replace(',', '.')} for one number, or {code.replace(',', ', ')!r} for two"
            raise InputError(f"the code {code} is ambiguous: write {ways}", "missing")
        if isinstance(code, str):
            codes += [part.strip() for part in code.split(",")]
        else:
            codes.append(str(code) if isinstance(code, Real) else code)
    return codes


@cache
def _adapter() -> "TypeAdapter[ReadOptions]":
    from pydantic import TypeAdapter

    return TypeAdapter(ReadOptions)
