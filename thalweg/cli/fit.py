"""`thalweg fit`."""

from pathlib import Path
from typing import Annotated

import typer

from thalweg.cli import options, terminal
from thalweg.cli.choosing import open_runner
from thalweg.cli.fit_output import Wishes, report_fit, report_groups
from thalweg.cli.options import Json, Texts, given, option, overlay
from thalweg.cli.reading import READER_FLAGS, with_reader_options
from thalweg.cli.runners import attach_data
from thalweg.cli.solve_output import FIGURES, check_destinations, exit_code
from thalweg.errors import InputError

EXAMPLES = """Examples:

thalweg fit "y ~ a*exp(-k*t) + c" table.csv --plot fit.pdf

thalweg fit "y ~ a*exp(-k*t)" table.csv --sigma dy --report "half_life=log(2)/k" --predict t=12,15

thalweg fit "response ~ top/(1 + (ec50/dose)^h)" plate.csv --by well --parameters wells.csv"""

_FLAGS = {
    "model": "",
    "dataset": "",
    "data": "--data",
    "variables": "--var",
    "fixed": "--fix",
    "bounds": "--lower or --upper",
    "bounds.lower": "--lower",
    "bounds.upper": "--upper",
} | {
    name: f"--{name.replace('_', '-')}"
    for name in ("sigma", "absolute_sigma", "loss", "loss_scale", "search", "missing", "report", "by")
}
_MODEL, _ERRORS = "Model", "Error bars and outliers"


@with_reader_options
def fit(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="column ~ formula. Names that are not columns are fitted.")
    ],
    file: Annotated[str, typer.Argument(metavar="FILE", help="The table, or - for standard input.")],
    var: Annotated[
        Texts, option(_MODEL, "A start: k=0.1. The others are searched for.", metavar="NAME=START")
    ] = None,
    fix: Annotated[Texts, option(_MODEL, "Hold a parameter: c=0.", metavar="NAME=VALUE")] = None,
    lower: Annotated[Texts, option(_MODEL, "A bound: k=0, or 0 for all.", metavar="BOUND")] = None,
    upper: Annotated[Texts, option(_MODEL, "Likewise, from above.", metavar="BOUND")] = None,
    search: Annotated[
        bool | None, option(_MODEL, "Search for every start, or for none.", "--search/--no-search")
    ] = None,
    by: Annotated[str | None, option(_MODEL, "Fit each group of rows.", metavar="COLUMN")] = None,
    sigma: Annotated[
        str | None, option(_ERRORS, "A column, a number, or a formula of columns.", "--sigma", metavar="BARS")
    ] = None,
    absolute_sigma: Annotated[
        bool, option(_ERRORS, "Do not rescale errors by the reduced chi-square.", "--absolute-sigma")
    ] = False,
    loss: Annotated[
        str | None, option(_ERRORS, "squares (the default), huber, soft-l1 or cauchy.", metavar="NAME")
    ] = None,
    loss_scale: Annotated[
        float | None, option(_ERRORS, "The scatter of good rows; estimated by default.", metavar="SIZE")
    ] = None,
    data: Annotated[
        Texts, option("Data", "Numbers that the model may use: g=9.81.", metavar="NAME=VALUE")
    ] = None,
    missing: Annotated[
        str | None, option("Data", "drop (the default) or refuse incomplete rows.", metavar="RULE")
    ] = None,
    *,
    reader: Json,
    method: Annotated[
        str | None, option("Method", "lm by default; see `thalweg methods`.", metavar="NAME")
    ] = None,
    max_iterations: options.MaxIterations = None,
    max_evaluations: options.MaxEvaluations = None,
    max_seconds: options.MaxSeconds = None,
    report: options.Report = None,
    predict: Annotated[
        Texts, option("Output", "Predict at t=12,15, or at the rows of a file.", metavar="INPUTS")
    ] = None,
    plot: Annotated[
        Path | None, option("Output", "Draw the fit as .pdf, .svg or .png.", metavar="FILE")
    ] = None,
    residuals: Annotated[Path | None, option("Output", "Save each row's as .csv.", metavar="FILE")] = None,
    parameters: Annotated[
        Path | None, option("Output", "Save them and their errors as .csv.", metavar="FILE")
    ] = None,
    as_json: options.AsJson = False,
    url: options.Url = None,
    api_key: options.ApiKey = None,
) -> None:
    """Fit a model to a table, with no need for starts, and report its parameters with their errors."""
    spec: Json = {}
    place = "problem" if by is None else "problems.0"
    flags = (
        READER_FLAGS
        | options.SERVER_FLAGS
        | options.STOP_FLAGS
        | {f"{place}.{name}": flag for name, flag in _FLAGS.items()}
    )
    flags |= dict.fromkeys(("method", "method.name", "methods.0", "methods.0.name"), "--method")
    with terminal.reporting_errors(as_json, spec, flags):
        if options.is_file(model):
            raise InputError('the model comes first, and then the file: thalweg fit "y ~ a*x + b" table.csv')
        problem = {"model": model.strip()} | given(
            by=by,
            search=search,
            sigma=sigma and options.number_or_formula(sigma),
            absolute_sigma=absolute_sigma or None,
            loss=loss,
            loss_scale=loss_scale,
            missing=missing,
        )
        overlay(problem, "variables", options.named_numbers(var or [], "--var"))
        overlay(problem, "fixed", options.named_numbers(fix or [], "--fix"))
        overlay(problem, "bounds", options.bounds(lower, upper))
        overlay(problem, "report", options.named_formulas(report or [], "--report"))
        overlay(problem, "data", options.named_numbers(data or [], "--data"))
        chosen = options.method_from(method or "auto")
        spec |= (
            {"problem": problem, "method": chosen}
            if by is None
            else {"problems": [problem], "methods": [chosen]}
        )
        budgets = given(
            max_iterations=max_iterations, max_evaluations=max_evaluations, max_seconds=max_seconds
        )
        overlay(spec, "stop", budgets)
        tables = {"--residuals": (residuals, (".csv",)), "--parameters": (parameters, (".csv",))}
        check_destinations({"--plot": (plot, FIGURES), **tables}, [file, *(predict or [])])
        wishes = Wishes.read(as_json, predict or [], reader, plot, residuals, parameters)
        runner = open_runner(url, api_key)
        attach_data(runner, [problem], [file], reader)
        with terminal.catching_interrupt() as interrupted, terminal.live_progress(bar=by is not None) as show:
            if by is None:
                solved = runner.solve(spec, show, interrupted)
            else:
                studied = runner.study(spec, show, interrupted)
        if by is None:
            report_fit(solved, wishes)
            code = exit_code(solved.job)
        else:
            code = 0 if report_groups(studied, by, wishes) else terminal.UNSUCCESSFUL
    raise typer.Exit(terminal.INTERRUPTED if interrupted() else code)
