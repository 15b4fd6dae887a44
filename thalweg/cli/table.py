"""`thalweg table`."""

from typing import TYPE_CHECKING, Annotated

import typer

from thalweg.cli import options, terminal
from thalweg.cli.options import Json
from thalweg.cli.reading import READER_FLAGS, with_reader_options
from thalweg.cli.runners import read_locally, warn_of_reading

if TYPE_CHECKING:
    from thalweg.tabular.column import Column

EXAMPLES = """Examples:

thalweg table export.txt

thalweg table plate.xlsx --sheet Kinetics --header-row 12 --missing-codes OVRFLW"""

_SHOWN_VALUES, _SHOWN_HEADERS, _LONGEST_LABEL = 3, 6, 24


@with_reader_options
def table(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The table, or - for standard input.")],
    *,
    reader: Json,
    as_json: options.AsJson = False,
) -> None:
    """Show the tables that a file holds, and how one is read."""
    from thalweg.analysis.text import aligned

    with terminal.reporting_errors(as_json, {}, READER_FLAGS):
        with terminal.about_file(file):
            read = read_locally(options.read_file(file), reader)
        warn_of_reading(file, read.warnings, read.doubtful_options)
        described = read.describe()
        if as_json:
            rest = {
                name: getattr(read, name) for name in ("warnings", "doubtful_options", "tables", "preview")
            }
            return terminal.print_json({"rows": read.rows, "columns": described, **rest})
        for found in read.tables:
            terminal.say(_sentence(found))
        rows = [("name", "header", "kind", "missing", "values")]
        for column, facts in zip(read.columns, described, strict=True):
            rows.append(
                (column.name, column.header, _kind(facts), f"{facts['missing'] or ''}", _values(column))
            )
        terminal.say("\n" + "\n".join(aligned(rows, left=len(rows[0]))))


def _sentence(found: Json) -> str:
    place = f"sheet {found['sheet']!r}, " if found["sheet"] else ""
    header = f"names in row {found['header_row']}" if found["header_row"] else "no names"
    rows = f"{found['rows']:,} row{'s' * (found['rows'] != 1)}"
    named = [header for header in found["columns"] if header]
    headers = ", ".join(named[:_SHOWN_HEADERS]) + ", ..." * (len(named) > _SHOWN_HEADERS)
    return (
        f"table {found['table']}{' (read)' * found['read']}: {place}{rows} ("
        f"{found['first_row']} to {found['last_row']}), {header}" + f": {headers}" * bool(found["header_row"])
    )


def _kind(facts: Json) -> str:
    units = {"date": f"days since {facts['origin']}", "duration": "seconds", "boolean": "true or false"}
    return units.get(facts["kind"], str(facts["kind"]))


def _values(column: "Column") -> str:
    """The first few and the last, or a text column's first labels."""
    if (values := column.values) is not None:
        ends = [*values[:_SHOWN_VALUES], *values[_SHOWN_VALUES:][-1:]]
        shown = ["-" if value != value else f"{value:.10g}" for value in ends]
        if len(values) > len(ends):
            shown.insert(-1, "...")
        return ", ".join(shown)
    levels = column.labels.levels if column.labels else []
    return ", ".join(level[:_LONGEST_LABEL] for level in levels[:_SHOWN_VALUES]) + ", ..." * (
        len(levels) > _SHOWN_VALUES
    )
