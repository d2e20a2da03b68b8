"""`tankcal documents`."""

from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.flags import (
    DocumentsOption,
    ResultArgument,
)
from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.model.messages import Message


@speaking()
def command(
    terminal: Terminal,
    result: ResultArgument,
    documents: DocumentsOption = "all",
    out: Annotated[
        Path | None, typer.Option(help="A folder for a copy of the result with the documents.  [default: its own]")
    ] = None,
) -> None:
    """Make the documents of a stored result. The survey is not needed."""
    from tankcal.documents.content.summary import open_lines
    from tankcal.documents.files import document_writers
    from tankcal.io.results import load_result, save_documents
    from tankcal.io.results.manifest import SUMMARY

    folder = result.parent if result.name == SUMMARY else result
    loaded = load_result(folder)
    writers = document_writers(loaded, documents, terminal.say)
    changes = save_documents(folder, writers, out)
    terminal.warn(Message(f"commands.remade-{change.kind}", file=change.file) for change in changes)
    terminal.lines(str((out or folder) / name) for name in writers)
    for note in (Message(f"standing.table.{loaded.status}"), *open_lines(loaded, terminal.say)):
        terminal.note(note)
    finish(passed=loaded.passed)
