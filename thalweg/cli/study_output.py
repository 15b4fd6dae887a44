"""A study's outcome as a folder of files, and for a reader."""

import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thalweg.cli.options import Json, is_among
from thalweg.cli.runners import Studied
from thalweg.cli.terminal import say, say_wrapped
from thalweg.errors import InputError

if TYPE_CHECKING:
    from thalweg.analysis import StudyStatistics, Table

_DEFAULT_FOLDER = "thalweg-study"
_FIGURE_FORMATS = ("pdf", "svg", "png")
_SHOWN_METHODS = 20
_SHOWN_NOTES = 4
_TESTS = {
    "summary": "Summary",
    "anova": "ANOVA",
    "duncan": "Duncan",
    "duncan_blocked": "Duncan, problems as blocks",
    "friedman": "Friedman",
    "wilcoxon": "Wilcoxon",
}


def check_folder(folder: Path | None) -> None:
    """Find out before the runs that their results could not be kept."""
    wanted = (folder or Path()).absolute()
    nearest = next(path for path in (wanted, *wanted.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is not a folder that can be written to", "--out")


def write_study(studied: Studied, folder: Path | None, metric: str, inputs: list[str]) -> Json:
    """Write every file. The reply is the study with its table, statistics, folder and files."""
    from thalweg import analysis

    folder = folder or _unused_folder()
    folder.mkdir(parents=True, exist_ok=True)
    table = analysis.table(studied.runs, studied.study["baseline"])
    statistics = analysis.study_statistics(studied.runs, metric)
    fits = any(problem.keys() & {"model", "by"} for problem in _problems(studied.spec))
    answers = studied.parameters() if fits else []
    names = []
    for name, content in _files(studied, table, statistics, answers):
        path = folder / name
        if is_among(path, inputs):
            path = path.with_stem(f"{path.stem}-out")
        if content is None:
            path.unlink(missing_ok=True)  # An earlier study's file would pass for this one's.
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            names.append(path.name)
    results = {"table": table, "statistics": statistics} | ({"parameters": answers} if fits else {})
    return studied.study | results | {"folder": str(folder), "files": names}


def _unused_folder() -> Path:
    names = itertools.chain([_DEFAULT_FOLDER], (f"{_DEFAULT_FOLDER}-{count}" for count in itertools.count(2)))
    return next(path for path in map(Path, names) if not path.exists())


def _files(
    studied: Studied, table: "Table", statistics: "StudyStatistics", answers: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[str, str | bytes | None]]:
    """Each name with its content, if any. The numbers come first, to be safe before the slower figures."""
    from thalweg import analysis
    from thalweg.analysis.parameters import parameters_csv

    yield "table.json", _json(table)
    if answers:
        yield "parameters.json", _json({"rows": answers})
        yield "parameters.csv", parameters_csv(answers)
    for suffix, format in (("csv", "csv"), ("md", "markdown"), ("tex", "latex")):
        yield f"table.{suffix}", analysis.format_table(studied.runs, format, table["baseline"])
    yield "statistics.json", _json(statistics)
    yield "statistics.txt", "".join(f"{line}\n" for line in _readings(statistics) + statistics["notes"])
    yield "spec.json", _json(studied.spec)
    for stem, kind in (("profile", "performance"), ("data-profile", "data")):
        profile = analysis.profile(studied.runs, kind, statistics["metric"])
        yield f"{stem}.csv", analysis.format_profile(profile, "csv")
        for format in _FIGURE_FORMATS:
            # Someone who pressed Ctrl-C does not want to wait for drawings.
            drawn = studied.study["state"] != "cancelled"
            yield f"{stem}.{format}", analysis.format_profile(profile, format) if drawn else None


def _problems(spec: Json) -> list[Json]:
    return [problem for problem in spec.get("problems") or () if isinstance(problem, dict)]


def _json(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _readings(statistics: Mapping[str, Any]) -> list[str]:
    return [f"{title}: {statistics[name]['reading']}" for name, title in _TESTS.items()]


def print_study(report: Json) -> None:
    answers = report.get("parameters", [])
    # With one method there is nothing to compare, and the groups are what was asked for.
    if len(report["table"]["totals"]) == 1 and any(row["group"] is not None for row in answers):
        from thalweg.analysis.fits.report import group_lines

        for line in group_lines([row | {"group": row["problem"]} for row in answers], "group"):
            say(line)
    else:
        _print_comparison(report)
    say(f"\nWritten to {report['folder']}{os.sep}")
    for stem, names in itertools.groupby(report["files"], key=lambda name: Path(name).stem):
        say(f"  {stem}{', '.join(Path(name).suffix for name in names)}")


def _print_comparison(report: Json) -> None:
    from thalweg.analysis.text import aligned

    totals = report["table"]["totals"]
    counts = ", ".join(f"{count:,} {state}" for state, count in report["counts"].items() if count)
    if warned := sum("warnings" in row for row in report["table"]["rows"]):
        say_wrapped(f"Runs: {counts}; {warned:,} with warnings", "yellow")
    else:
        say(f"Runs: {counts}")
    say()
    rows = [("method", "solved", "iterations", "evaluations", f"against {report['table']['baseline']}"[:30])]
    rows += [_total_row(total, report["statistics"]["metric"]) for total in totals[:_SHOWN_METHODS]]
    for line in aligned(rows):
        say(f"  {line}")
    if len(totals) > _SHOWN_METHODS:
        say(f"  and {len(totals) - _SHOWN_METHODS:,} more in table.md")
    say()
    notes = report["table"]["notes"]
    more = [f"There are {len(notes) - _SHOWN_NOTES} more notes in table.md."] * (
        len(notes) > _SHOWN_NOTES + 1
    )
    for line in (notes[:_SHOWN_NOTES] if more else notes) + more + _readings(report["statistics"])[-2:]:
        say_wrapped(line)


def _total_row(total: Json, metric: str) -> tuple[str, str, str, str, str]:
    def count(name: str) -> str:
        return "-" if total[name] is None else f"{total[name]:,.0f}"

    percent = total[f"{metric}_percent"]
    solved = f"{total['solved']}/{total['runs']}"
    return (
        total["method"],
        solved,
        count("iterations"),
        count("evaluations"),
        f"{percent:.0f}%" if percent else "-",
    )
