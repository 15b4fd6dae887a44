"""`thalweg study`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from thalweg.cli import options, terminal
from thalweg.cli.choosing import open_runner
from thalweg.cli.options import Json, Texts, given, option, overlay
from thalweg.cli.reading import READER_FLAGS, with_reader_options
from thalweg.cli.runners import attach_data
from thalweg.cli.study_output import check_folder, print_study, write_study
from thalweg.errors import InputError, unknown_name

EXAMPLES = """Examples:

thalweg study metras-rasheed --out results

thalweg study cutest --beta "max(0, dot(g, y)/dot(d, y))"

thalweg study --problem wood,powell --n 100,1000 --method hs,fr,dy"""

_METRICS = ("evaluations", "iterations", "seconds")
_YARDSTICKS = ["hz", "prp-plus"]
# A formula never starts with a bare word and a colon, so that can mark a label.
_LABELLED = re.compile(r"\s*([\w][\w +.-]*):(.+)", re.DOTALL)
_WHAT = "What to compare"

Target = Annotated[
    str | None,
    typer.Argument(
        metavar="[STUDY]",
        help="A spec file, a suite (cutest, papers) or a preset (mitras-hassan, metras-rasheed, "
        "al-bayati-taqi).",
        show_default=False,
    ),
]


@with_reader_options
def study(
    target: Target = None,
    suite: Annotated[Texts, option(_WHAT, "cutest or papers.", metavar="NAME")] = None,
    problem: Annotated[Texts, option(_WHAT, "See `thalweg problems`.", metavar="NAMES")] = None,
    n: Annotated[Texts, option(_WHAT, "The problems' sizes: 100,1000.", "--n", "-n", metavar="SIZES")] = None,
    method: Annotated[
        Texts, option(_WHAT, "Names, or one as JSON. With --beta alone: hz,prp-plus.", metavar="NAMES")
    ] = None,
    beta: Annotated[Texts, option(_WHAT, 'Your own beta, or "LABEL: beta".', metavar="FORMULA")] = None,
    direction: Annotated[Texts, option(_WHAT, "Your own direction, likewise.", metavar="FORMULA")] = None,
    line_search: Annotated[
        str | None, option(_WHAT, "One search for all these methods.", metavar="NAME")
    ] = None,
    restart: Annotated[str | None, option(_WHAT, "One restart rule for them all.", metavar="NAME")] = None,
    gtol: options.Gtol = None,
    norm: options.Norm = None,
    max_iterations: options.MaxIterations = None,
    max_evaluations: options.MaxEvaluations = None,
    max_seconds: options.MaxSeconds = None,
    data: options.Data = None,
    *,
    reader: Json,
    out: Annotated[
        Path | None,
        option("Output", "Where to write; a new thalweg-study by default.", "--out", "-o", metavar="FOLDER"),
    ] = None,
    baseline: Annotated[
        str | None, option("Output", "The method that counts as 100%.", metavar="LABEL")
    ] = None,
    metric: Annotated[
        str, option("Output", "evaluations (the default), iterations or seconds.", metavar="NAME")
    ] = "evaluations",
    as_json: options.AsJson = False,
    url: options.Url = None,
    api_key: options.ApiKey = None,
) -> None:
    """Compare methods on many problems, and write tables, profiles and statistics to a folder."""
    spec: Json = {}
    flags = READER_FLAGS | options.SERVER_FLAGS
    with terminal.reporting_errors(as_json, spec, flags):
        if metric not in _METRICS:
            raise InputError(unknown_name("metric", metric, _METRICS), "--metric")
        if target is not None and _is_suite(target):
            suite = [target, *(suite or [])]
            target = None
        from_file = target is not None and options.is_spec(target)
        if target is not None and not from_file:
            _check_is_preset(target)
        spec |= options.read_spec(target) if target and from_file else given(preset=target)
        _extend(spec, "problems", _problems(suite or [], problem or [], n or []))
        own = _own_methods("beta", beta or []) + _own_methods("direction", direction or [])
        named = _named_methods(method or []) or (_YARDSTICKS if own and target is None else [])
        _extend(spec, "methods", _with_parts(named + own, given(line_search=line_search, restart=restart)))
        budgets = given(
            max_iterations=max_iterations, max_evaluations=max_evaluations, max_seconds=max_seconds
        )
        overlay(spec, "stop", given(gtol=gtol, norm=norm) | budgets)
        spec |= given(baseline=baseline)
        if not from_file:
            flags |= _flags(spec)
            if target is None and "problems" not in spec:
                raise InputError("name a suite, a preset or a spec file, or choose problems with --problem")
        check_folder(out)
        runner = open_runner(url, api_key)
        if data:
            attach_data(runner, _formula_problems(spec), data, reader)
        with terminal.catching_interrupt() as interrupted, terminal.live_progress(bar=True) as show:
            studied = runner.study(spec, show, interrupted)
            finished = studied.study["counts"].get("finished", 0)
            show("writing the tables and figures", finished, None)
            report = write_study(studied, out, metric, [target or "", *(data or [])])
        (terminal.print_json if as_json else print_study)(report)
    complete = finished == len(studied.runs)
    raise typer.Exit(terminal.INTERRUPTED if interrupted() else 0 if complete else terminal.UNSUCCESSFUL)


def _is_suite(target: str) -> bool:
    from thalweg.catalogue.lookup import SUITES

    return target.lower() in SUITES


def _check_is_preset(target: str) -> None:
    from thalweg.catalogue.lookup import SUITES, look_up
    from thalweg.catalogue.presets import PRESET_NAMES

    look_up(dict.fromkeys([*PRESET_NAMES, *SUITES]), target, "preset or suite", "")


def _names(texts: list[str]) -> list[str]:
    return [name for text in texts for name in re.split(r"[,\s]+", text) if name]


def _extend(spec: Json, field: str, items: list[Any]) -> None:
    if items and isinstance(spec.get(field) or [], list):
        spec[field] = (spec.get(field) or []) + items


def _problems(suites: list[str], names: list[str], sizes: list[str]) -> list[Json]:
    if sizes and not (suites or names):
        raise InputError("sizes go with --suite or --problem; a preset or a file has its own", "--n")
    n = given(n=[options.numbers(size, "--n") for size in _names(sizes)] or None)
    return [{"suite": name} | n for name in _names(suites)] + [{"name": name} | n for name in _names(names)]


def _named_methods(texts: list[str]) -> list[Any]:
    methods = map(options.method_from, texts)
    return [one for method in methods for one in (_names([method]) if isinstance(method, str) else [method])]


def _own_methods(part: str, texts: list[str]) -> list[Any]:
    methods = []
    for place, text in enumerate(texts, 1):
        label = ("mine" if part == "beta" else "my direction") + (f" {place}" if len(texts) > 1 else "")
        if labelled := _LABELLED.fullmatch(text):
            label, text = labelled.groups()
        methods.append({"name": "custom", "label": label.strip(), part: text.strip()})
    return methods


def _with_parts(methods: list[Any], parts: Json) -> list[Any]:
    if parts and not methods:
        raise InputError(
            "--line-search and --restart apply to the methods of --method, --beta and --direction"
        )
    if not parts:
        return methods
    return [parts | ({"name": method} if isinstance(method, str) else method) for method in methods]


def _formula_problems(spec: Json) -> list[Json]:
    listed = spec["problems"] if isinstance(spec.get("problems"), list) else []
    problems = [
        problem for problem in listed if isinstance(problem, dict) and problem.keys() & {"objective", "model"}
    ]
    if not problems:
        raise InputError("data go to the formulas of a spec file, and this study has none", "--data")
    return problems


def _flags(spec: Json) -> dict[str, str]:
    """The option behind each field of a spec that was made from options alone."""
    flags = options.STOP_FLAGS | {"preset": "", "baseline": "--baseline"}
    for index, problem in enumerate(spec.get("problems", [])):
        parts = {"suite": "--suite", "name": "--problem", "n": "--n"}
        parts |= {f"n.{place}": "--n" for place in range(len(problem.get("n", [])))}
        flags |= {f"problems.{index}.{part}": flag for part, flag in parts.items()}
    parts = {"name": "--method", "line_search.name": "--line-search"}
    parts |= {part: f"--{part}" for part in ("beta", "direction", "restart")}
    for index in range(len(spec.get("methods", []))):
        flags[f"methods.{index}"] = ""
        flags |= {f"methods.{index}.{part}": flag for part, flag in parts.items()}
    return flags
