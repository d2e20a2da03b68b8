"""`tankcal fit-tilt`."""

from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.flags import JSON
from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.model.messages import Message


@speaking(JSON)
def command(
    terminal: Terminal,
    survey: Annotated[Path, typer.Argument(help="A horizontal tank's survey by [dimensions].", readable=False)],
    log: Annotated[
        Path, typer.Argument(help="level_mm, with received_l or dispensed_l since the row before.", readable=False)
    ],
    meter_percent: Annotated[
        float, typer.Option(min=0, max=5, help="The expanded uncertainty of the meters' common scale.")
    ] = 0.25,
) -> None:
    """Fit a horizontal tank's tilt and roll to its deliveries. The status is 1 if the log cannot tell them."""
    from tankcal.documents.content.gauging.values import plain
    from tankcal.gauging.tilt import fit_tilt
    from tankcal.io.survey import load_survey
    from tankcal.io.tables.deliveries import load_deliveries
    from tankcal.model.errors import refusals_about
    from tankcal.pipeline.methods.dimensions import body_to_tilt
    from tankcal.pipeline.shapes.choice import SHAPES

    loaded = load_survey(survey)
    with refusals_about(loaded.path):
        shape = SHAPES[loaded.tank.shape]
        shape.refuse_unusable(loaded)
        body, sizes = body_to_tilt(loaded, shape)
        fit = fit_tilt(body, sizes, loaded.deadwood, meter_percent, load_deliveries(log))
    (low, high), untold = fit.roll_interval_deg, Message("attitudes.not-told")
    lines = [
        Message(
            "attitudes.fitted-tilt",
            tilt=fit.tilt_deg,
            by=fit.tilt_uncertainty_deg,
            verdict="" if fit.is_tilt_told else untold,
        ),
        Message(
            "attitudes.fitted-roll", roll=fit.roll_deg, low=low, high=high, verdict="" if fit.is_roll_told else untold
        ),
        Message("attitudes.fitted-from", steps=fit.steps, sd_mm=fit.reading_sd_mm, percent=fit.meter_error_percent),
    ]
    keys = [
        "[dimensions]",
        f"slope = {abs(fit.slope):.5f}",
        f"roll_deg = {fit.roll_deg:.2f}",
        "[uncertainty]",
        f"slope = {fit.slope_uncertainty:.5f}",
        f"roll_deg = {max(high - fit.roll_deg, fit.roll_deg - low):.2f}",
    ]
    terminal.warn(fit.warnings)
    terminal.lines([*lines, *(["", Message("attitudes.for-the-survey"), *keys] if fit.passed else [])], plain(fit))
    finish(passed=fit.passed)
