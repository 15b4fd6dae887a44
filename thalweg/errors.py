"""The error for input that cannot be used, its causes, and the wording that such errors share."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from difflib import get_close_matches
from typing import Self

_LONGEST_NAME_SHOWN = 60


@dataclass(frozen=True)
class UnknownName:
    """A formula uses a name that stands for nothing. `nearest` is the known name that it resembles."""

    name: str
    nearest: str | None


@dataclass(frozen=True)
class TooDeep:
    """A formula is nested past the limit."""


@dataclass(frozen=True)
class NotAnArray:
    """A formula indexes a single number."""


# What a caller may act on. A message is for people, so its wording is free to change.
Cause = UnknownName | TooDeep | NotAnArray


class InputError(ValueError):
    """Input that cannot be used. `field` is its dotted path; `line` and `column` count from 1."""

    _cause: Cause | None = None

    def __init__(
        self, message: str, field: str | None = None, line: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.field = field
        self.line = line
        self.column = column

    def _under(self, parent: str) -> "InputError":
        """The same error, with its field placed inside `parent`."""
        self.field = f"{parent}.{self.field}" if self.field else parent
        return self

    def _because(self, cause: Cause | None) -> Self:
        self._cause = cause
        return self

    def _in_context(self, *, before: str = "", after: str = "") -> Self:
        """A new error of the same class, place and cause, with words around the message."""
        message = before + self.message + after
        # Subclasses have constructors of their own.
        wider = type(self).__new__(type(self), message)
        vars(wider).update(vars(self), message=message)
        return wider


def _shown(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME_SHOWN else name[: _LONGEST_NAME_SHOWN - 3] + "..."


def look_for(name: str, known: Iterable[str]) -> UnknownName:
    """The unknown `name`, cut short if it is long, and the known one that is nearest in any letter case."""
    by_lower_case = {choice.lower(): choice for choice in known}
    close = get_close_matches(_shown(name).lower(), by_lower_case, n=1)
    return UnknownName(_shown(name), by_lower_case[close[0]] if close else None)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and give the nearest known name or else the choices."""
    choices = list({choice.lower(): choice for choice in known}.values())
    shown, nearest = astuple(look_for(name, choices))
    if nearest is not None:
        return f"unknown {kind} {shown!r}: did you mean {nearest!r}?"
    if not choices:
        return f"unknown {kind} {shown!r}: there are none"
    return f"unknown {kind} {shown!r}: choose from {', '.join(choices[:40])}{', ...' * (len(choices) > 40)}"
