"""Private: the `thalweg` command. Its modules import the heavy libraries only when a command runs."""

from typing import Annotated

import typer

from thalweg.cli import server

app = typer.Typer(
    name="thalweg",
    help="Minimise smooth functions, fit models and compare methods.",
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


server.register(app)


def main() -> None:
    app(prog_name="thalweg")
