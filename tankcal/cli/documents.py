"""`tankcal documents`, and the options that every command with documents shares."""

from pathlib import Path
from typing import Annotated

import typer

DocumentsOption = Annotated[
    str, typer.Option(metavar="KINDS", help="Documents to write, with commas between: pdf, xlsx, html, gauge; or all.")
]
LangOption = Annotated[str, typer.Option(metavar="en|ru|ro", help="The documents' language.")]


def command(
    result: Annotated[Path, typer.Argument(help="A folder that `tankcal run` wrote.", readable=False)],
    documents: DocumentsOption = "all",
    lang: LangOption = "en",
    out: Annotated[
        Path | None, typer.Option(help="A folder for a copy of the result with the documents.  [default: its own]")
    ] = None,
) -> None:
    """Make the documents of a stored result. The survey is not needed."""
    from tankcal.documents.files import document_writers
    from tankcal.io.results import load_result, save_documents
    from tankcal.io.results.manifest import SUMMARY

    folder = result.parent if result.name == SUMMARY else result
    loaded = load_result(folder)
    writers = document_writers(loaded, documents, lang)
    for change in save_documents(folder, writers, out):
        typer.echo(f"Warning: {change.file} had been {change.kind}, and was made again from the result.", err=True)
    for name in writers:
        typer.echo((out or folder) / name)
    if not loaded.passed:
        typer.echo("The tank failed a check: its table is a draft, and is marked as not for use.", err=True)
    raise typer.Exit(0 if loaded.passed else 1)
