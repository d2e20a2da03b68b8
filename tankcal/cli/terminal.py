"""What every command says goes through here, in the language that was asked for, and so does every refusal."""

import inspect
import json
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from tankcal.cli.flags import Command, keyword, with_parameters
from tankcal.documents.document import Block, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.documents.render.terminal import printout
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice
from tankcal.model.messages import Message
from tankcal.model.text import printable

FAILED, REFUSED = 1, 2  # exit statuses
_LANG = typer.Option(metavar="en|ru|ro", help="The language of what is printed, and of any documents.")


@dataclass(frozen=True)
class Terminal:
    """Results go to standard output, and all else to standard error. JSON is the same in every language."""

    say: Language = IN_ENGLISH
    as_json: bool = False

    def worded(self, text: str | InputError) -> str:
        return printable(self.say.refusal(text) if isinstance(text, InputError) else self.say.worded(text))

    def note(self, text: str) -> None:
        typer.echo(self.worded(text), err=True)

    def warn(self, warnings: Iterable[Notice | str | InputError]) -> None:
        for each in warnings:
            self.note(Message("commands.warning", text=self.worded(each.message if isinstance(each, Notice) else each)))

    def refused(self, reason: str | InputError) -> None:
        self.note(Message("commands.refused", text=self.worded(reason)))

    def lines(self, lines: Iterable[str], values: object = None) -> None:
        """The result: its lines, or under --json its values."""
        typer.echo(json.dumps(values, allow_nan=False) if self.as_json else "\n".join(map(self.worded, lines)))

    def sheet(self, blocks: Iterable[Block], values: object, written: Path | None = None) -> None:
        """Likewise, of blocks that are worded already."""
        last = [Title(self.say("commands.written", path=written))] if written else []
        self.lines(printout([*blocks, *last]).split("\n"), values)


def finish(*, passed: bool) -> NoReturn:
    raise typer.Exit(0 if passed else FAILED)


class _Notes(logging.Handler):
    """Shows what the library logs. Code that cannot make a `Message` logs its English, with its `code` beside it."""

    def __init__(self, terminal: Terminal) -> None:
        super().__init__()
        self.terminal = terminal

    def emit(self, record: logging.LogRecord) -> None:
        self.terminal.note(Message(code) if (code := vars(record).get("code")) else record.msg)


def speaking(json_help: str = "") -> Callable[[Command], Command]:
    """Makes a command of a function that takes a `Terminal` first. It gets --lang, and --json if that has its help."""

    def commanding(body: Command) -> Command:
        @wraps(body)
        def command(lang: str, as_json: bool = False, **options: object) -> None:
            notes = _Notes(Terminal())
            logging.getLogger("tankcal").addHandler(notes)
            try:
                notes.terminal = Terminal(Language(lang), as_json)
                body(notes.terminal, **options)
            except InputError as error:
                notes.terminal.refused(error)
                raise typer.Exit(REFUSED) from None
            finally:
                logging.getLogger("tankcal").removeHandler(notes)

        _, *own = inspect.signature(body).parameters.values()
        as_json = keyword("as_json", Annotated[bool, typer.Option("--json", help=json_help)], False)
        return with_parameters(
            command, [*own, keyword("lang", Annotated[str, _LANG], "en"), *[as_json] * bool(json_help)]
        )

    return commanding
