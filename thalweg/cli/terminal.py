"""What the commands do with the terminal: errors, exit codes, live progress and Ctrl-C."""

import json
import os
import re
import shutil
import signal
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import typer

from thalweg.errors import InputError, UnknownName

UNSUCCESSFUL, BAD_INPUT, UNAVAILABLE, INTERRUPTED = 1, 2, 3, 130

_NAMING_FLAGS = ("--report", "--fix", "--var", "--lower", "--upper", "--data")
_REFUSED = (413, 422)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SHOWN_OF_FORMULA = 70


def plain(text: str) -> str:
    """Labels and headers are other people's text, and must not steer the terminal."""
    return _CONTROL.sub("?", text)


def say(text: str = "") -> None:
    print(plain(text))


def say_wrapped(text: str, colour: str | None = None) -> None:
    """In a pipe or a file a sentence stays on one line, for grep, and has no colour."""
    if not sys.stdout.isatty():
        say(text)
        return
    width = min(shutil.get_terminal_size().columns, 110)
    lines = plain(textwrap.fill(text, width, break_on_hyphens=False))
    typer.echo(typer.style(lines, fg=colour) if colour and not os.environ.get("NO_COLOR") else lines)


def note(kind: str, text: str) -> None:
    colour = {"error": "red", "warning": "yellow"}.get(kind)
    typer.echo(f"{typer.style(f'{kind}:', fg=colour, bold=True)} {plain(text)}", err=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def reporting_errors(as_json: bool, spec: Mapping[str, Any], flags: Mapping[str, str]) -> Iterator[None]:
    """Turn the failures that a user can mend into a message and an exit code.

    `spec` and `flags` (the option behind each field) may be filled in while the block runs.
    """
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except Exception as error:
        code, failure = _classify(error)
        field = failure.field and _flag_of(failure.field, flags)
        message = failure.message + _missing_option(failure) * ("problem" in spec)
        note("error", (f"{field}: " if field else "") + message + _pointer(failure, spec))
        if as_json:
            place = {"field": failure.field, "line": failure.line, "column": failure.column}
            print_json({"error": failure.message, **place})
        raise typer.Exit(code) from None


def about_file(name: str) -> AbstractContextManager[None]:
    """Put the file's name before any refusal of its content."""
    return _rewording(lambda error: error._in_context(before=f"{name}: "))


def refused_as(flag: str) -> AbstractContextManager[None]:
    """Blame this option for any refusal."""
    return _rewording(lambda error: InputError(error.message, flag))


@contextmanager
def _rewording(reword: Callable[[InputError], InputError]) -> Iterator[None]:
    from thalweg.client.transport import ServiceError

    try:
        yield
    except (InputError, ServiceError) as error:
        if isinstance(error, InputError) or error.status in _REFUSED:
            raise reword(_classify(error)[1]) from None
        raise


def _flag_of(field: str, flags: Mapping[str, str]) -> str:
    """The option behind a field, or behind the object that holds it: `--report life`."""
    parent, _, name = field.rpartition(".")
    return flags.get(field, f"{flags[parent]} {name}" if flags.get(parent) in _NAMING_FLAGS else field)


def _classify(error: Exception) -> tuple[int, InputError]:
    from pydantic import ValidationError

    from thalweg.client.transport import ServiceError

    if isinstance(error, InputError):
        return BAD_INPUT, error
    if isinstance(error, ServiceError):
        message = error.message + ("; give the key with --api-key" if error.status == 401 else "")
        code = BAD_INPUT if error.status in _REFUSED else UNAVAILABLE
        return code, InputError(message, error.field, error.line, error.column)._because(error._cause)
    if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
        return BAD_INPUT, InputError(
            f"{error.filename or 'a file'}: {(error.strerror or str(error)).lower()}"
        )
    if isinstance(error, ValidationError) and error.title == "Limits":
        first = error.errors()[0]
        return BAD_INPUT, InputError(first["msg"].lower(), f"THALWEG_{first['loc'][0]}".upper())
    if isinstance(error, MemoryError):
        return UNSUCCESSFUL, InputError("this machine ran out of memory")
    raise error


def _missing_option(error: InputError) -> str:
    match error._cause:
        case UnknownName(name, nearest=None) if error.field == "problem.objective" and name.isidentifier():
            return f". A variable needs --var {name}=START, and a column --data FILE"
    return ""


def _pointer(error: InputError, spec: Mapping[str, Any]) -> str:
    """The formula's line, with a mark under the mistake."""
    formula: Any = spec
    try:
        for part in (error.field or "").split("."):
            formula = formula[int(part) if isinstance(formula, list) else part]
        line = formula.split("\n")[(error.line or 1) - 1].replace("\t", " ")
    except (LookupError, TypeError, ValueError, AttributeError):
        return ""
    if error.column is None:
        return ""
    start = max(0, error.column - _SHOWN_OF_FORMULA + 10)
    return f"\n  {line[start : start + _SHOWN_OF_FORMULA]}\n  {' ' * (error.column - 1 - start)}^"


@contextmanager
def catching_interrupt() -> Iterator[Callable[[], bool]]:
    """Yield a test for Ctrl-C, so that work can end in good order. A second Ctrl-C does not wait."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    earlier = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


Show = Callable[[str, int, int | None], None]


@contextmanager
def live_progress(bar: bool) -> Iterator[Show]:
    """Yield show(text, done, total), which redraws one line if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda text, done, total: None
        return
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    counts = [progress.BarColumn(20), progress.MofNCompleteColumn()] if bar else []
    words = progress.TextColumn(
        "{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)
    )
    parts = [progress.SpinnerColumn(), progress.TimeElapsedColumn(), *counts, words]
    # The terminal echoes ^C after the line; were that to wrap, the line could not be erased.
    console = Console(stderr=True, width=Console(stderr=True).width - len("^C^C "))
    with progress.Progress(
        *parts, console=console, transient=True, expand=True, refresh_per_second=8
    ) as display:
        task = display.add_task("starting", total=None)
        yield lambda text, done, total: display.update(
            task, description=plain(text), completed=done, total=total
        )


def number(value: float | None, digits: int = 10) -> str:
    return "not finite" if value is None else f"{value:.{digits}g}"
