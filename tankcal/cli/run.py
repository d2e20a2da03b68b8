"""`tankcal run`."""

from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.flags import (
    DocumentsOption,
    FinalOption,
    FreshOption,
    StepOption,
)
from tankcal.cli.progress import showing_progress
from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.model.messages import Message

_DEFAULT_FOLDER = Path("results")


@speaking("Print result.json in place of the summary.")
def command(
    terminal: Terminal,
    survey: Annotated[Path, typer.Argument(help="A survey.toml, or its folder.", readable=False)],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write.  [default: results/<the survey's folder>]")
    ] = None,
    step_mm: StepOption = 10,
    documents: DocumentsOption = "",
    monte_carlo: Annotated[
        int, typer.Option(metavar="TRIALS", help="Check the budget by this many draws (JCGM 101), 1000 or more.")
    ] = 0,
    export: Annotated[
        bool,
        typer.Option("--export", help="Also write closed-surface.ply; of points, labelled.laz and surface.ply too."),
    ] = False,
    fresh: FreshOption = False,
    require_final: FinalOption = False,
) -> None:
    """Turn a survey into its graduation table and its uncertainty."""
    from tankcal.calibration import conclude, measure
    from tankcal.documents.content.summary import summary
    from tankcal.documents.figures.exports import export_writers, refuse_unexportable
    from tankcal.documents.files import chosen_kinds, document_writers
    from tankcal.io.inputs import refuse_overwriting_inputs
    from tankcal.io.results import save_result, summarise
    from tankcal.io.survey import load_survey

    kinds, loaded = chosen_kinds(documents), load_survey(survey)
    if export:
        refuse_unexportable(loaded)
    out = out or _DEFAULT_FOLDER / loaded.path.resolve().parent.name
    refuse_overwriting_inputs(loaded, out, documents=bool(kinds))
    with showing_progress(terminal) as progress:
        measurement = measure(loaded, reuse=None if fresh or export else out, progress=progress)
        result = conclude(measurement, loaded, step_mm=step_mm, monte_carlo=monte_carlo)
        more = document_writers(result, kinds, terminal.say)
        save_result(result, out, {**more, **(export_writers(result) if export else {})})
    if measurement.is_reused:
        terminal.note(Message("commands.reused", folder=out))
    terminal.warn(result.warnings)
    terminal.sheet(summary(result, terminal.say), summarise(result), written=out)
    finish(passed=result.status == "final" if require_final else result.passed)
