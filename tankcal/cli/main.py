"""The `tankcal` command: finds the sub-command, and loads no other."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from tankcal.model.version import __version__

COMMANDS = (
    "init",
    "run",
    "batch",
    "documents",
    "gauge-table",
    "verify",
    "compare",
    "budget",
    "info",
    "adjust",
    "density",
    "inventory",
    "transfer",
    "tanker",
    "fit-tilt",
    "simulate",
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tankcal {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Graduation tables and uncertainty budgets for storage tanks.

    Exit status: 0 done; 1 done, but a limit or check failed; 2 input refused.
    """


def _application(arguments: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    application.callback()(_about)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        application.command(name)(import_module(f"tankcal.cli.{name.replace('-', '_')}").command)
    return application


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command line, and always ends by raising `SystemExit`."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a redirected Windows console lacks most letters
            stream.reconfigure(errors="backslashreplace")
    _application(arguments)(arguments, prog_name="tankcal")


def program() -> None:
    """`main` in a process of its own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    main()
