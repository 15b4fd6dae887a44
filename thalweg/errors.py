"""The error for input that cannot be used, and the wording that such errors share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. `field` is its dotted path; `line` and `column` count from 1."""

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


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and give the nearest known name or else the choices."""
    by_lower_case = {choice.lower(): choice for choice in known}
    shown = name if len(name) <= 60 else name[:57] + "..."
    nearest = get_close_matches(shown.lower(), by_lower_case, n=1)
    if nearest:
        return f"unknown {kind} {shown!r}: did you mean {by_lower_case[nearest[0]]!r}?"
    choices = list(by_lower_case.values())
    if not choices:
        return f"unknown {kind} {shown!r}: there are none"
    return f"unknown {kind} {shown!r}: choose from {', '.join(choices[:40])}{', ...' * (len(choices) > 40)}"
