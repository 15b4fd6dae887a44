"""Private: the `thalweg` command. Its modules import the heavy libraries only when a command runs."""

import io
import re
import sys
from typing import Annotated

import typer

from thalweg.cli import fit, listing, server, solve, study, table

app = typer.Typer(
    name="thalweg",
    help="Fit models, minimise smooth functions and compare methods.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"thalweg {version('thalweg')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


app.command(epilog=fit.EXAMPLES, no_args_is_help=True)(fit.fit)
app.command(epilog=solve.EXAMPLES, no_args_is_help=True)(solve.solve)
app.command(epilog=study.EXAMPLES, no_args_is_help=True)(study.study)
app.command(epilog=table.EXAMPLES, no_args_is_help=True)(table.table)
app.command()(listing.methods)
app.command()(listing.problems)
server.register(app)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may have letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    app([_not_an_option(argument) for argument in sys.argv[1:]], prog_name="thalweg")


def _not_an_option(argument: str) -> str:
    """A formula may start with a minus; a space before it keeps it from being read as options."""
    return f" {argument}" if re.match(r"-(?!-).*[(*^/\[]", argument, re.DOTALL) else argument
