"""A job's outcome for a reader, and as files."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from thalweg.cli.options import Json, is_among
from thalweg.cli.runners import Solved
from thalweg.cli.terminal import UNSUCCESSFUL, note, number, say, say_wrapped
from thalweg.errors import InputError

FIGURES = (".pdf", ".svg", ".png")
_SHOWN_ENTRIES = 6
_SHOWN_VARIABLES = 50
_PLOTTED_POINTS = 4000


def print_job(job: Json) -> None:
    result = job["result"]
    if result is None:
        say(f"{job['state']}: {job['error'] or 'the job did not start'}")
        return
    # The message ends with the warnings, so they are not printed apart.
    say_wrapped(f"{result['status']}: {result['message']}", _colour(result))
    say()
    if result.get("fit"):
        from thalweg.analysis.fits.report import report_lines

        for line in report_lines(result):
            (say if line.startswith(" ") else say_wrapped)(line)
    else:
        _print_values(job)
    counts = f"{_counted(result['iterations'], 'iteration')}, {_counted(result['evaluations'], 'evaluation')}"
    say(
        f"\n{result['method']}: {counts}, {result['seconds']:.3g} s"
        + (f"; job {job['id']}" if job["id"] else "")
    )


def _print_values(job: Json) -> None:
    result = job["result"]
    reported = [(name, _shown(quantity["value"])) for name, quantity in result.get("report", {}).items()]
    values = [("f", number(result["f"])), *_point(job), *reported]
    width = max(len(name) for name, _ in values)
    for name, text in values:
        say(f"  {name:<{width}} = " + text.replace("\n", "\n" + " " * (width + 6)))


def _colour(result: Json) -> str:
    if result["status"] != "converged":
        return "red"
    return "yellow" if result["warnings"] else "green"


def _remark(name: str, warnings: list[Json]) -> str:
    """The codes of the warnings that name this variable, or entries of it."""
    remarks = []
    for warning in warnings:
        if name in warning["variables"]:
            remarks.append(warning["code"])
        elif any(entry.startswith(f"{name}[") for entry in warning["variables"]):
            remarks.append(f"has entries {warning['code']}")
    return f"   <- {', '.join(remarks).replace('_', ' ')}" if remarks else ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _point(job: Json) -> Iterator[tuple[str, str]]:
    result = job["result"]
    named = list((result["variables"] or {}).items())
    for name, value in named[:_SHOWN_VARIABLES]:
        yield name, _shown(value) + _remark(name, result["warnings"])
    if result["x"] is None or len(named) > _SHOWN_VARIABLES:
        yield "..." if named else "x", "too long to show: --solution FILE saves it"
    elif not named:
        yield "x", _shown(result["x"]) + _remark("x", result["warnings"])


def _shown(value: Any) -> str:
    if not isinstance(value, list):
        return number(value)
    if value and isinstance(value[0], list):
        more = [f"... ({len(value):,} rows in all)"] * (len(value) > _SHOWN_ENTRIES)
        return "[" + ",\n".join([*map(_shown, value[:_SHOWN_ENTRIES]), *more]) + "]"
    if len(value) <= _SHOWN_ENTRIES:
        return f"[{', '.join(map(number, value))}]"
    return f"[{', '.join(number(entry, 7) for entry in value[:4])}, ...] ({len(value):,} in all)"


def check_destinations(files: Mapping[str, tuple[Path | None, Sequence[str]]], inputs: list[str]) -> None:
    """Find a bad file name before the run, not after it. Each flag has its path and the endings it allows."""
    flag_of: dict[Path, str] = {}
    for flag, (path, suffixes) in files.items():
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise InputError(f"the file's name must end in {' or '.join(suffixes)}", flag)
        if not path.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}", flag)
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written to", flag)
        if is_among(path, inputs):
            raise InputError(f"{path} is this command's input: choose another name", flag)
        if (earlier := flag_of.setdefault(path.resolve(), flag)) != flag:
            raise InputError(f"the {earlier[2:]} and the {flag[2:]} each need a file of their own", flag)


def save_outputs(
    solved: Solved, variables: Json | None, solution: Path | None, trace: Path | None, plot: Path | None
) -> None:
    if solved.job["result"] is None:
        return
    if solution is not None:
        # A model's spec names only the parameters that have starts.
        found = solved.job["result"]["variables"] or {}
        shaped = {
            name: value if value is not None else (variables or {}).get(name) for name, value in found.items()
        }
        _save_solution(solved, shaped if solved.job["result"].get("fit") else variables, solution)
    if trace is None and plot is None:
        return
    rows = solved.trace()
    if trace is not None:
        with trace.open("w", encoding="utf-8") as file:
            file.write(",".join(rows.dtype.names or ()) + "\n")
            file.writelines(",".join(map(_cell, row)) + "\n" for row in rows.tolist())
    if plot is not None and not len(rows):
        note("warning", "the run has no iterations to plot")
    elif plot is not None:
        from thalweg.analysis import convergence_plot

        kept = rows[sorted({*range(0, len(rows), len(rows) // _PLOTTED_POINTS + 1), len(rows) - 1})]
        plot.write_bytes(
            convergence_plot(kept["iteration"], kept["f"], kept["gradient_norm"], plot.suffix[1:].lower())
        )


def _cell(value: float) -> str:
    return repr(value + 0) if math.isfinite(value) else ""


def _save_solution(solved: Solved, variables: Json | None, path: Path) -> None:
    import numpy as np

    x = solved.solution()
    if path.suffix.lower() == ".npy":
        with path.open("wb") as binary:
            np.save(binary, x)
        return
    with path.open("w", encoding="utf-8") as file:
        file.write("name,value\n")
        names = _entry_names(variables, x.size)
        file.writelines(f"{name},{_cell(value)}\n" for name, value in zip(names, map(float, x), strict=True))


def _entry_names(variables: Json | None, size: int) -> Iterator[str]:
    import numpy as np

    from thalweg.analysis.text import entry_cells

    shapes = {name: np.shape(value) for name, value in (variables or {}).items()} or {"x": (size,)}
    for name, shape in shapes.items():
        yield from entry_cells(name, shape, 0, math.prod(shape))


def exit_code(job: Json) -> int:
    """With gtol 0 the aim is to go as far as float64 allows, and a run that has done so is `stalled`."""
    result = job["result"] or {}
    to_the_end = result.get("status") == "stalled" and "as far as float64 allows" in result["message"]
    asked_for = (job.get("spec") or {}).get("stop", {}).get("gtol") == 0
    return 0 if result.get("status") == "converged" or (to_the_end and asked_for) else UNSUCCESSFUL
