"""A vertical tank's labelled points and fitted surfaces, as files for a 3-D viewer."""

from functools import partial

import numpy as np

from tankcal.io.results import CLOUD, SURFACE, Writer
from tankcal.io.scene import write_labelled, write_mesh
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError
from tankcal.model.result import Result
from tankcal.model.survey import Survey


def refuse_unexportable(survey: Survey) -> None:
    if survey.tank.shape != "vertical" or not (survey.scan or survey.observations):
        raise InputError("only a vertical tank surveyed by points is exported", "leave it out", place="--export")


def export_writers(result: Result) -> dict[str, Writer]:
    """For `save_result`. The result must be a fresh one, since the points are read once more."""
    from tankcal.pipeline.vertical.bottom import bottom_points, over_cone
    from tankcal.pipeline.vertical.reduction import label_points
    from tankcal.pipeline.vertical.shell import shell_points

    tank = result.stages["surveyed"]
    origin, shell, bottom = tank.placed.origin, tank.shell, tank.bottom
    sheets: list[tuple[Floats, Floats, Flags]] = [
        (np.moveaxis(shell_points(tank.site, shell), 0, -1) + origin, shell.deviation, shell.filled)
    ]
    if bottom:
        sheets.append((bottom_points(tank.site, bottom).T + origin, over_cone(tank.site, bottom).T, bottom.filled.T))
    return {
        CLOUD: lambda path: write_labelled(path, origin, label_points(tank.placed, tank.screens, shell.cylinder)),
        SURFACE: partial(write_mesh, sheets=sheets),
    }
