"""The commands that run the service: `serve`, and its parts `api`, `worker` and `migrate`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from thalweg.runtime.loading import load

Host = Annotated[str, typer.Option(envvar="THALWEG_HOST", help="The address to listen on.")]
Port = Annotated[int, typer.Option(envvar="THALWEG_PORT", min=0, max=65535, help="0 takes any free port.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Jobs to run at once.", show_default="the cores, from 2 to 8")
]
DataDir = Annotated[
    Path | None, typer.Option(help="Where the SQLite database is kept.", show_default="./.thalweg")
]
Unauthenticated = Annotated[
    bool, typer.Option("--allow-unauthenticated", help="Listen beyond this machine without THALWEG_API_KEYS.")
]
Check = Annotated[
    bool, typer.Option("--check", help="Start nothing; succeed only if a worker on this host is ready.")
]


def register(app: typer.Typer) -> None:
    for command in (serve, api, worker, migrate):
        app.command(rich_help_panel="Running the service")(command)


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    workers: Workers = None,
    allow_unauthenticated: Unauthenticated = False,
) -> None:
    """Run the whole service on this machine: the API, a worker and their broker."""
    with _set_up(data_dir=data_dir, workers=workers, allow_unauthenticated=allow_unauthenticated):
        load("thalweg.supervisor.serve").serve(host, port)


def api(host: Host = "127.0.0.1", port: Port = 8000, allow_unauthenticated: Unauthenticated = False) -> None:
    """Run the API alone, on THALWEG_DATABASE_URL and THALWEG_BROKER_URL."""
    with _set_up(allow_unauthenticated=allow_unauthenticated):
        load("thalweg.service.main").listen_and_run(host, port)


def worker(workers: Workers = None, check: Check = False) -> None:
    """Run a worker alone, on THALWEG_DATABASE_URL and THALWEG_BROKER_URL."""
    with _set_up(workers=workers):
        main = load("thalweg.worker.main")
        (main.check_worker if check else main.run_worker)()


def migrate() -> None:
    """Create or upgrade the schema in THALWEG_DATABASE_URL."""
    with _set_up():
        from thalweg.runtime.settings import Settings, from_environment
        from thalweg.store import migrating, schema
        from thalweg.store.database import Database

        database = Database(from_environment(Settings))
        migrating.migrate(database)
        database.close()
        print(f"{database.name} is at revision {schema.REVISION}")


@contextmanager
def _set_up(**options: object) -> Iterator[None]:
    """Options become variables, which is how they reach child processes."""
    from thalweg.runtime.errors import SetupError

    if os.name != "posix":
        typer.echo("error: the service needs Linux or macOS; on Windows, use WSL or Docker", err=True)
        raise typer.Exit(1)
    os.environ.update({f"THALWEG_{name.upper()}": str(value) for name, value in options.items() if value})
    try:
        yield
    except SetupError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
