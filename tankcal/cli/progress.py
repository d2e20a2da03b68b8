"""Progress on standard error: a bar in a terminal, a line now and then in a log, and nothing for quick work."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from tankcal.cli.terminal import Terminal
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.cloud import Progress

_QUIET_S = 1.5
_LOG_EVERY_S = 5.0


@contextmanager
def showing_progress(terminal: Terminal) -> Iterator["Progress"]:
    with ExitStack() as stack:
        due, show = time.monotonic() + _QUIET_S, None

        def report(task: str, done: int, total: int) -> None:
            nonlocal due, show
            if time.monotonic() < due:
                return
            if sys.stderr.isatty():
                show = show or stack.enter_context(_bar())
                show(terminal.worded(task), done, total)
            else:
                terminal.note(Message("commands.progress", task=task, done=done, total=total))
                due = time.monotonic() + _LOG_EVERY_S

        yield report


@contextmanager
def _bar() -> Iterator["Progress"]:
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task("")
        yield lambda task, done, total: bar.update(row, description=task, completed=done, total=total)
