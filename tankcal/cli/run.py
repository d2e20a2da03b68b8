"""`tankcal run`."""

from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.documents import DocumentsOption, LangOption
from tankcal.cli.progress import showing_progress
from tankcal.model.messages import Message

_DEFAULT_FOLDER = Path("results")


def command(
    survey: Annotated[Path, typer.Argument(help="A survey.toml, or its folder.", readable=False)],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write.  [default: results/<the survey's folder>]")
    ] = None,
    step_mm: Annotated[int, typer.Option(min=1, help="The table's step.")] = 10,
    documents: DocumentsOption = "",
    lang: LangOption = "en",
    monte_carlo: Annotated[
        int, typer.Option(metavar="TRIALS", help="Check the budget by this many draws (JCGM 101), 1000 or more.")
    ] = 0,
    export: Annotated[
        bool, typer.Option("--export", help="Also write labelled.laz and surface.ply, for CloudCompare.")
    ] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Read the points again, though --out holds their measurement.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print result.json in place of the summary.")] = False,
) -> None:
    """Turn a survey into its graduation table and its uncertainty."""
    import json

    from tankcal.calibration import conclude, measure
    from tankcal.documents.content.summary import summary
    from tankcal.documents.figures.exports import export_writers, refuse_unexportable
    from tankcal.documents.files import chosen_kinds, document_writers
    from tankcal.documents.language import Language
    from tankcal.documents.render.terminal import printout
    from tankcal.io.inputs import refuse_overwriting_inputs
    from tankcal.io.results import save_result, summarise
    from tankcal.io.survey import load_survey

    kinds, language = chosen_kinds(documents), Language(lang)
    loaded = load_survey(survey)
    if export:
        refuse_unexportable(loaded)
    out = out or _DEFAULT_FOLDER / loaded.path.resolve().parent.name
    refuse_overwriting_inputs(loaded, out, documents=bool(kinds))
    with showing_progress() as progress:
        measurement = measure(loaded, reuse=None if fresh or export else out, progress=progress)
        result = conclude(measurement, loaded, step_mm=step_mm, monte_carlo=monte_carlo)
        more = document_writers(result, kinds, language.code)
        save_result(result, out, {**more, **(export_writers(result) if export else {})})
    if measurement.is_reused:
        typer.echo(
            Message(
                "Reused the measurement in {folder}, since the points and their keys are unchanged. --fresh measures again.",
                folder=out,
            ),
            err=True,
        )
    for warning in result.warnings:
        typer.echo(f"Warning: {warning.message}", err=True)
    typer.echo(json.dumps(summarise(result)) if as_json else f"{printout(summary(result))}\n\nWritten to {out}")
    raise typer.Exit(0 if result.passed else 1)
