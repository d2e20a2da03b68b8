"""`tankcal init`."""

from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.progress import showing_progress
from tankcal.cli.terminal import Terminal, speaking
from tankcal.model.messages import Message, joined


@speaking()
def command(
    terminal: Terminal,
    folder: Annotated[Path, typer.Argument(help="The folder that holds the survey's files.", readable=False)] = Path(),
    template: Annotated[
        str | None, typer.Option(help="dimensions, tape or doses: write that form, and look at no files.")
    ] = None,
    shape: Annotated[str | None, typer.Option(help="For a form: horizontal, vertical, sphere or rectangular.")] = None,
    show: Annotated[bool, typer.Option("--print", help="Print the draft, and write nothing.")] = False,
) -> None:
    """Write a commented survey.toml for the files in a folder. An existing one is never overwritten."""
    from threadpoolctl import threadpool_limits

    from tankcal.drafting.draft import draft_survey, refuse_existing, save_draft
    from tankcal.drafting.lines import MARK

    if not show:
        refuse_existing(folder)
    with showing_progress(terminal) as progress, threadpool_limits(1, user_api="blas"):
        template, shape = (word and word.lower() for word in (template, shape))
        draft = draft_survey(folder, template=template, shape=shape, progress=progress)
    terminal.warn(draft.warnings)
    text = draft.text(terminal.worded)
    if show:
        typer.echo(text.encode("utf-8"), nl=False)  # TOML is UTF-8, whatever the console's code page
        return
    lines = [*draft.findings, "", Message("commands.written", path=save_draft(text, folder))]
    if draft.keys_to_fill:
        lines.append(Message("commands.complete", mark=MARK, keys=joined(draft.keys_to_fill)))
    terminal.lines([*lines, Message("commands.then-run", folder=folder)])
