"""Where a command's work is done. In this process or on a server, the outcome has one shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from thalweg.cli.options import Json, has_names, is_file, named_numbers, overlay, read_file
from thalweg.cli.reading import READER_FLAGS
from thalweg.cli.terminal import Show, about_file, note, number
from thalweg.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from thalweg.aliases import Array
    from thalweg.tabular import Table

Interrupted = Callable[[], bool]


class FitOutputs(Protocol):
    """Of a run that has a fit, each as the API gives it."""

    def inputs(self) -> list[str]: ...

    def predict(self, data: Json) -> Json: ...

    def residuals(self) -> bytes: ...

    def plot(self, format: str) -> bytes: ...


@dataclass(frozen=True)
class Solved:
    job: Json  # as the API gives it
    solution: "Callable[[], Array]"
    trace: "Callable[[], np.recarray[Any, Any]]"
    outputs: FitOutputs


@dataclass(frozen=True)
class Studied:
    study: Json  # as the API gives it
    runs: Sequence[Mapping[str, Any]]  # the rows of its table
    spec: Json  # in full, which the API's study may not hold
    parameters: Callable[[], Sequence[Mapping[str, Any]]]  # the rows of its table of parameters
    outputs_of: Callable[[int], FitOutputs]  # by the run's place in that table
    plot: Callable[[str], bytes]  # its fits, in a format


@dataclass(frozen=True)
class AddedTable:
    id: str  # by which a spec refers to it
    warnings: list[str]
    doubtful_options: list[str]


class Runner(Protocol):
    def add_table(self, name: str, content: bytes, options: Json) -> AddedTable: ...

    def solve(self, spec: Json, show: Show, interrupted: Interrupted) -> Solved: ...

    def study(self, spec: Json, show: Show, interrupted: Interrupted) -> Studied: ...


def attach_data(runner: Runner, problems: list[Json], texts: list[str], options: Json) -> None:
    """Give the problems what --data names: one table, and any name=value."""
    files = [text for text in texts if is_file(text) or not has_names([text])]
    if len(files) > 1:
        raise InputError("a problem takes one table; put the columns into one file", "--data")
    inline = named_numbers([text for text in texts if text not in files], "--data")
    for problem in problems:
        overlay(problem, "data", inline)
    for name in files:
        with about_file(name):
            table = runner.add_table(name, read_file(name), options)
        warn_of_reading(name, table.warnings, table.doubtful_options)
        for problem in problems:
            problem["dataset"] = table.id


def read_locally(content: bytes, options: Json) -> "Table":
    from thalweg.specs.limits import Limits
    from thalweg.tabular import read_table
    from thalweg.tabular.asking import read_options

    return read_table(content, most_bytes=Limits().max_dataset_bytes, **read_options(options))


def warn_of_reading(name: str, warnings: list[str], doubtful_options: list[str]) -> None:
    for warning in warnings:
        note("warning", f"{name}: {warning}")
    if flags := " or ".join(READER_FLAGS.get(option, option) for option in doubtful_options):
        note("hint", f"{name}: to read it another way, set {flags}")


def describe_iterate(iteration: int, f: float | None, gradient_norm: float | None) -> str:
    return f"iteration {iteration:,}   f = {number(f, 8)}   gradient norm {number(gradient_norm, 3)}"
