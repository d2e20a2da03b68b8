"""The `tankcal` command: finds the sub-command, and turns a refusal into exit status 2."""

import atexit
import ctypes
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from tankcal.model.errors import InputError
from tankcal.model.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 700_000  # the libraries make nearly so many as they load, and all of them last
_TURN_S = 0.0005  # the longest that a thread waits for the interpreter's lock between two kernels
_MALLOC_OPTIONS = {-1: 128 << 20, -3: 32 << 20, -8: 1}  # M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX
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
    try:
        _application(arguments)(arguments, prog_name="tankcal")
    except InputError as refusal:
        typer.echo(f"Refused: {refusal}", err=True)
        sys.exit(2)


def program() -> None:
    """`main` in a process of its own, which is set up for starting and ending quickly."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_TURN_S)
    _keep_freed_memory()
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # before the libraries register theirs, so it comes after them
    try:
        main()
    except SystemExit as ending:
        statuses += [ending.code] if isinstance(ending.code, int) else []
        raise


def _leave(statuses: Sequence[int]) -> None:
    """Ends the process without first taking the libraries apart, object by object."""
    with suppress(OSError, ValueError, AttributeError):  # a stream that is broken or absent is left to Python
        sys.stdout.flush()
        sys.stderr.flush()
        for status in statuses:
            os._exit(status)


def _keep_freed_memory() -> None:
    """glibc hands each large array's memory back to the system, and pays for it again with the next one."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, value in _MALLOC_OPTIONS.items():
            mallopt(option, value)
