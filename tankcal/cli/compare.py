"""`tankcal compare`."""

from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.flags import (
    JSON,
)
from tankcal.cli.terminal import Terminal, finish, speaking


@speaking(JSON)
def command(
    terminal: Terminal,
    a: Annotated[Path, typer.Argument(help="The reference: a result's folder, a table or a batch.", readable=False)],
    b: Annotated[Path, typer.Argument(help="What is compared with it.", readable=False)],
    tolerance: Annotated[float, typer.Option(help="The difference allowed, as a share of the full volume.")] = 1e-6,
    within_uncertainty: Annotated[
        bool, typer.Option("--within-uncertainty", help="Allow the combined uncertainty: for a re-survey.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="The range of levels, the uncertainty and the verdict must agree too.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the difference at every level.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot it, as .png, .svg or .pdf.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE.xml", help="Write JUnit XML, for CI.")] = None,
) -> None:
    """Compare two results, tables or batches. Exit status 1 if they differ."""
    from tankcal.documents.content import comparison as report
    from tankcal.io.compared import pairs, refuse_output
    from tankcal.io.csv_writer import write_csv
    from tankcal.io.folders import write_whole
    from tankcal.io.junit import write_junit
    from tankcal.model.comparison import Criterion
    from tankcal.pipeline.volume.comparison import compare

    criterion = Criterion(tolerance, within_uncertainty, strict)
    for path, endings in ((out, (".csv",)), (plot, (".png", ".svg", ".pdf")), (junit, (".xml",))):
        if path:
            refuse_output(path, endings, (a, b))
    found = [compare(in_a, in_b, criterion, name) for name, in_a, in_b in pairs(a, b)]
    if out:
        write_csv(out, report.comparison_columns(found))
    if junit:
        write_junit(junit, "tankcal.compare", report.junit_cases(found))
    if plot:
        from tankcal.documents.figures.canvas import rendered
        from tankcal.documents.figures.comparison import comparison_figure

        write_whole(plot, rendered(lambda: comparison_figure(found, terminal.say), plot.suffix[1:].lower()))
    terminal.sheet(report.comparison_sheet(found, criterion, terminal.say), report.comparison_values(found, criterion))
    finish(passed=report.all_agree(found))
