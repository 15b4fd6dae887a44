"""What `thalweg fit` prints and saves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thalweg.cli import options
from thalweg.cli.options import Json
from thalweg.cli.runners import FitOutputs, Solved, Studied, read_locally
from thalweg.cli.solve_output import print_job
from thalweg.cli.terminal import about_file, note, print_json, refused_as, say
from thalweg.errors import InputError

if TYPE_CHECKING:
    from thalweg.tabular import Table

_LABEL_OR_DATE = re.compile(r"(?:.*, *)?[^\W\d]|\d{4}-\d\d-")
_STYLE_OPTIONS = ("delimiter", "decimal", "encoding", "dates", "missing")


@dataclass(frozen=True)
class Wishes:
    as_json: bool
    inputs: Json  # at which to predict
    table_of_inputs: "Table | None"
    plot: Path | None
    residuals: Path | None
    parameters: Path | None

    @classmethod
    def read(cls, as_json: bool, predict: list[str], reader: Json, *paths: Path | None) -> "Wishes":
        files = [text for text in predict if options.is_file(text) or not options.has_names([text])]
        if len(files) > 1:
            raise InputError("give one file, or inputs such as t=12,15", "--predict")
        typed = options.assignments([text for text in predict if text not in files], "--predict")
        inputs = {name: _typed_input(text) for name, text in typed.items()}
        table = None
        # The file of inputs may be written as the data are, but its table does not lie where theirs does.
        style = {name: value for name, value in reader.items() if name in _STYLE_OPTIONS}
        for name in files:
            with about_file(name):
                table = read_locally(options.read_file(name), style)
        return cls(as_json, inputs, table, *paths)

    def predictions(self, outputs: FitOutputs) -> Json | None:
        if not self.inputs and self.table_of_inputs is None:
            return None
        with refused_as("--predict"):
            columns = _columns_for(outputs.inputs(), self.table_of_inputs) if self.table_of_inputs else {}
            data = {name: v if isinstance(v, list) else v.tolist() for name, v in columns.items()}
            data |= self.inputs
            return {"data": data} | outputs.predict(data)


def _typed_input(text: str) -> Any:
    if _LABEL_OR_DATE.match(text):
        return [part.strip() for part in text.split(",")]
    return options.numbers(text, "--predict")


def _columns_for(inputs: list[str], table: "Table") -> Json:
    """An input that the file lacks may be there with or without its unit. The fit judges whether it is."""
    from thalweg.library.dates import new_inputs

    names = []
    for name in inputs:
        stem = f"{name.casefold()}_"
        alike = [
            c
            for c in table.names
            if f"{c.casefold()}_".startswith(stem) or stem.startswith(f"{c.casefold()}_")
        ]
        names.append(alike[0] if len(alike) == 1 and not table.find(name) else name)
    return new_inputs(table, names)


def report_fit(solved: Solved, wishes: Wishes) -> None:
    from thalweg.analysis.parameters import parameter_row

    job, result = solved.job, solved.job["result"]
    has_fit = bool(result and result["fit"])
    predictions = wishes.predictions(solved.outputs) if has_fit else None
    if wishes.as_json:
        print_json(job | options.given(predictions=predictions))
    else:
        print_job(job)
        _print_predictions({"": predictions} if predictions else {}, None)
    if not has_fit:
        if wishes.plot or wishes.residuals or wishes.parameters:
            note("warning", "the run ended with no fit, so no file was written")
        return
    if wishes.parameters:
        model = job["spec"]["problem"].get("model", "")
        _save_parameters(
            [parameter_row(None, model, result["method"], result, {}, job["id"])], wishes.parameters
        )
    if wishes.residuals:
        wishes.residuals.write_bytes(solved.outputs.residuals())
    if wishes.plot:
        wishes.plot.write_bytes(solved.outputs.plot(wishes.plot.suffix[1:].lower()))


def report_groups(studied: Studied, by: str, wishes: Wishes) -> bool:
    """Whether every group converged."""
    from thalweg.analysis.fits.report import group_lines

    rows = studied.parameters()
    fitted = {row["group"]: studied.outputs_of(index) for index, row in enumerate(rows) if row["rows"]}
    predictions = {group: found for group in fitted if (found := wishes.predictions(fitted[group]))}
    if wishes.as_json:
        print_json(studied.study | {"rows": rows} | options.given(predictions=predictions or None))
    else:
        say("\n".join(group_lines(rows, by)))
        _print_predictions(predictions, by)
        if studied.study["id"]:
            say(f"\nstudy {studied.study['id']}")
    if wishes.parameters:
        _save_parameters(rows, wishes.parameters)
    if wishes.residuals:
        _save_residuals(fitted, wishes.residuals)
    if wishes.plot:
        wishes.plot.write_bytes(studied.plot(wishes.plot.suffix[1:].lower()))
    return all(row["status"] == "converged" for row in rows)


def _print_predictions(by_group: Mapping[str, Json], by: str | None) -> None:
    from thalweg.analysis.fits.report import prediction_lines

    if by_group:
        say("\n".join(["", *prediction_lines(by_group, by)]))


def _save_parameters(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    from thalweg.analysis.parameters import parameters_csv

    path.write_bytes(parameters_csv(rows).encode())


def _save_residuals(fitted: Mapping[str, FitOutputs], path: Path) -> None:
    from thalweg.analysis.text import csv_lines

    with path.open("wb") as file:
        for index, (group, outputs) in enumerate(fitted.items()):
            header, *lines = outputs.residuals().splitlines(keepends=True)
            cell = csv_lines([[group]]).removesuffix("\r\n").encode()
            file.writelines([b"group," + header] * (index == 0) + [cell + b"," + line for line in lines])
