"""A vertical tank's labelled points and fitted surfaces, as files for a 3-D viewer."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tankcal.io.results import CLOUD, SURFACE, Writer
from tankcal.io.scene import write_labelled, write_mesh
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result
from tankcal.model.survey import Survey

if TYPE_CHECKING:
    from tankcal.pipeline.shapes.vertical.surveyed import Surveyed


def refuse_unexportable(survey: Survey) -> None:
    if survey.tank.shape != "vertical" or not (survey.scan or survey.observations):
        raise InputError(
            Message("only a vertical tank surveyed by points is exported"), Message("leave it out"), place="--export"
        )


def export_writers(result: Result) -> dict[str, Writer]:
    """For `save_result`. The result must be a fresh one, since the points are read once more."""
    from tankcal.pipeline.shapes.vertical.reduction import label_points

    tank = result.stages["surveyed"]
    origin, cylinder = tank.placed.origin, tank.shell.cylinder
    sheets = [(places + origin, deviation, filled) for places, deviation, filled in fitted_sheets(tank)]
    return {
        CLOUD: lambda path: write_labelled(path, origin, label_points(tank.placed, tank.screens, cylinder)),
        SURFACE: partial(write_mesh, sheets=sheets),
    }


def fitted_sheets(tank: "Surveyed") -> list[tuple[Floats, Floats, Flags]]:
    """The shell and any bottom as `write_mesh` takes them, in metres from the datum."""
    from tankcal.pipeline.shapes.vertical.bottom import bottom_points, over_cone
    from tankcal.pipeline.shapes.vertical.shell import shell_points

    site, shell, bottom = tank.site, tank.shell, tank.bottom
    sheets = [(np.moveaxis(shell_points(site, shell), 0, -1), shell.deviation, shell.filled)]
    if bottom:
        sheets.append((bottom_points(site, bottom).T, over_cone(site, bottom).T, bottom.filled.T))
    return sheets
