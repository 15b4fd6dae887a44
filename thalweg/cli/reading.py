"""The options that say how to read a table, for every command that takes one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from thalweg.cli.options import option


def _option(kind: Any, flag: str, metavar: str | None, help: str) -> tuple[str, Any]:
    return flag, Annotated[kind | None, option("Reading the table", help, flag, metavar=metavar)]


# By the reader's own names. --missing is a problem's rule for incomplete rows, so the codes have another.
_OPTIONS = {
    "table": _option(int, "--table", "NUMBER", "Which of the file's tables; see `thalweg table`."),
    "sheet": _option(str, "--sheet", "NAME", "A workbook's sheet, by name or number."),
    "header_row": _option(int, "--header-row", "ROW", "The line with the names, or 0 for none."),
    "rows": _option(str, "--rows", "FROM-TO", "Read only these lines of the file: 10-200."),
    "missing": _option(list[str], "--missing-codes", "CODES", "What else means no value: -999,ND."),
    "transpose": _option(bool, "--transpose", None, "Each variable is a row of the file."),
    "dates": _option(str, "--dates", "ORDER", "day-first or month-first."),
    "delimiter": _option(
        str, "--delimiter", "NAME", "comma, semicolon, tab or space, if the file leaves doubt."
    ),
    "decimal": _option(str, "--decimal", "MARK", "point or comma, if the file leaves doubt."),
    "encoding": _option(str, "--encoding", "NAME", "Such as cp1251, if headers look wrong."),
}
READER_FLAGS = {name: flag for name, (flag, _) in _OPTIONS.items()}


def with_reader_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the options in place of the command's parameter `reader`, which gets those that were given."""
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name == "reader":
            parameters += [
                parameter.replace(name=f"reader_{name}", annotation=annotation, default=None)
                for name, (_, annotation) in _OPTIONS.items()
            ]
        else:
            parameters.append(parameter)

    @wraps(command)
    def run(**values: Any) -> None:
        reader = {name: value for name in _OPTIONS if (value := values.pop(f"reader_{name}")) is not None}
        command(**values, reader=reader)

    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
