"""`thalweg solve`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from thalweg.cli import options, terminal
from thalweg.cli.choosing import open_runner
from thalweg.cli.options import Json, Texts, given, option, overlay
from thalweg.cli.reading import READER_FLAGS, with_reader_options
from thalweg.cli.runners import attach_data
from thalweg.cli.solve_output import FIGURES, check_destinations, exit_code, print_job, save_outputs
from thalweg.errors import InputError

EXAMPLES = """Examples:

thalweg solve "sum((y - a*exp(-k*t))^2)" --var a=1 --var k=0.1 --data table.csv

thalweg solve "sum((x - 3)^4)" --x0 0 --n 100

thalweg solve wood --n 1000 --method hz"""

_CATALOGUE_NAME = re.compile(r"[A-Za-z][\w-]*")
_FLAGS = {
    "problem.objective": "",
    "problem.name": "",
    "problem.dataset": "--data",
    "problem.variables": "--var",
    "problem.x0": "--x0",
    "problem.n": "--n",
    "problem.start_from": "--start-from",
    "problem.bounds.lower": "--lower",
    "problem.bounds.upper": "--upper",
    "problem.report": "--report",
    "problem.likelihood": "--likelihood",
    "problem.missing": "--missing",
    "method": "--method",
    "method.name": "--method",
    "method.beta": "--beta",
    "method.line_search.name": "--line-search",
    "method.restart": "--restart",
}

Target = Annotated[
    str,
    typer.Argument(metavar="PROBLEM", help="A formula, a catalogue name such as wood, or a JSON spec file."),
]


@with_reader_options
def solve(
    problem: Target,
    var: Annotated[
        Texts, option("Problem", "A variable and its start: a=1 or w=[1,2].", metavar="NAME=START")
    ] = None,
    x0: Annotated[
        str | None, option("Problem", "The start of the vector x: -1.2,1.", metavar="NUMBERS")
    ] = None,
    n: Annotated[
        float | None, option("Problem", "The size; x0 repeats to it.", "--n", "-n", metavar="SIZE")
    ] = None,
    lower: Annotated[
        Texts, option("Problem", "A bound: k=0, or 0 for every variable.", metavar="BOUND")
    ] = None,
    upper: Annotated[Texts, option("Problem", "Likewise, from above.", metavar="BOUND")] = None,
    start_from: Annotated[
        str | None, option("Problem", "Start at a job's best point.", metavar="JOB")
    ] = None,
    maximize: Annotated[bool, option("Problem", "Look for a maximum.", "--maximize")] = False,
    likelihood: Annotated[
        bool, option("Problem", "It is a negative log-likelihood: give errors.", "--likelihood")
    ] = False,
    data: options.Data = None,
    missing: Annotated[
        str | None, option("Data", "refuse (the default) or drop incomplete rows.", metavar="RULE")
    ] = None,
    *,
    reader: Json,
    method: Annotated[str | None, option("Method", "auto, or see `thalweg methods`.", metavar="NAME")] = None,
    beta: Annotated[
        str | None, option("Method", "Your own conjugate-gradient beta.", metavar="FORMULA")
    ] = None,
    line_search: Annotated[str | None, option("Method", "Such as strong-wolfe.", metavar="NAME")] = None,
    restart: Annotated[str | None, option("Method", "Such as powell or never.", metavar="NAME")] = None,
    settings: Annotated[
        Texts, option("Method", "theta=0.5, line_search.c2=0.4 and so on.", "--option", metavar="NAME=VALUE")
    ] = None,
    gtol: options.Gtol = None,
    norm: options.Norm = None,
    max_iterations: options.MaxIterations = None,
    max_evaluations: options.MaxEvaluations = None,
    max_seconds: options.MaxSeconds = None,
    report: options.Report = None,
    as_json: options.AsJson = False,
    solution: Annotated[
        Path | None, option("Output", "Save the point as .csv or .npy.", metavar="FILE")
    ] = None,
    trace: Annotated[Path | None, option("Output", "Save every iteration as .csv.", metavar="FILE")] = None,
    plot: Annotated[
        Path | None, option("Output", "Draw the run as .pdf, .svg or .png.", metavar="FILE")
    ] = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
) -> None:
    """Minimise a formula, a catalogue problem or a spec file's problem."""
    spec: Json = {}
    flags = READER_FLAGS | options.SERVER_FLAGS
    with terminal.reporting_errors(as_json, spec, flags):
        if options.is_spec(problem):
            spec |= options.read_spec(problem)
        else:
            spec["problem"] = _typed_problem(
                problem.strip(), has_start=bool(var or x0 or start_from), named=bool(var)
            )
            flags |= _FLAGS | options.STOP_FLAGS
        overlay(spec, "problem", given(n=n, x0=x0 and options.numbers(x0, "--x0"), start_from=start_from))
        overlay(
            spec, "problem", given(maximize=maximize or None, likelihood=likelihood or None, missing=missing)
        )
        _set_method(spec, method, given(beta=beta, line_search=line_search, restart=restart), settings or [])
        budgets = given(
            max_iterations=max_iterations, max_evaluations=max_evaluations, max_seconds=max_seconds
        )
        overlay(spec, "stop", given(gtol=gtol, norm=norm) | budgets)
        files = {"--solution": (solution, (".csv", ".npy")), "--trace": (trace, (".csv",))}
        check_destinations({**files, "--plot": (plot, FIGURES)}, [problem, *(data or [])])
        runner = open_runner(url, api_key)
        if isinstance(posed := spec.get("problem"), dict):
            overlay(posed, "variables", options.named_numbers(var or [], "--var"))
            overlay(posed, "bounds", options.bounds(lower, upper))
            overlay(posed, "report", options.named_formulas(report or [], "--report"))
            attach_data(runner, [posed], data or [], reader)
        with terminal.catching_interrupt() as interrupted, terminal.live_progress(bar=False) as show:
            solved = runner.solve(spec, show, interrupted)
        (terminal.print_json if as_json else print_job)(solved.job)
        save_outputs(solved, spec["problem"].get("variables"), solution, trace, plot)
    raise typer.Exit(terminal.INTERRUPTED if interrupted() else exit_code(solved.job))


def _typed_problem(text: str, has_start: bool, named: bool) -> Json:
    if _CATALOGUE_NAME.fullmatch(text) and not named:
        return {"name": text}
    if re.search(r"[\w)\]] *~", text):
        raise InputError("a formula such as y ~ a*x is a model: use thalweg fit MODEL FILE")
    if not has_start:
        raise InputError("a formula needs a start: --var a=1 for each variable, or --x0 1,2 for a vector x")
    return {"objective": text}


def _set_method(spec: Json, name: str | None, parts: Json, settings: list[str]) -> None:
    if name is not None:
        spec["method"] = options.method_from(name)
    if not (parts or settings):
        return
    if isinstance(spec.get("method"), str):
        spec["method"] = {"name": spec["method"]}
    if "beta" in parts and name is None:
        parts["name"] = "custom"
    overlay(spec, "method", parts)
    if isinstance(method := spec.setdefault("method", {}), dict):
        options.set_options(method, settings)
