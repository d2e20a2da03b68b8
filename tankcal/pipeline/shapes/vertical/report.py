"""What is kept of a vertical tank's geometry: plain values for `result.json`, and its maps."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical.finding import Site
from tankcal.pipeline.shapes.vertical.roof import Roof
from tankcal.pipeline.shapes.vertical.shell import Shell
from tankcal.pipeline.shapes.vertical.surveyed import Surveyed
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surveying.stream import PointStream


def geometry(survey: Survey, tank: Surveyed, roof: Roof | None) -> dict[str, Any]:
    placed, site, shell, bottom, coverage = tank.placed, tank.site, tank.shell, tank.bottom, tank.coverage
    seen = shell.deviation[~shell.filled]
    found: dict[str, Any] = {
        "shape": "vertical",
        "side": site.side,
        "datum_m": list(placed.origin),
        "cylinder": _cylinder(placed, shell),
        "shell": {
            "surveyed_mm": [1000 * site.foot, 1000 * site.top],
            "deviation_mm": [1000 * float(seen.min()), 1000 * float(seen.max())],
            **_surface(shell.surface),
            **coverage["shell"].report,
        },
        "bottom": {"from": "table" if survey.bottom.file else "flat"},
        "courses": _courses(site, shell, tank.wall) if tank.wall else [],
        "points": {"total": sum(tank.reduced.labels.values()), **tank.reduced.labels},
    }
    if bottom:
        found["bottom"] = {
            "from": "points",
            "level_mm": [1000 * float(bottom.height.min()), 1000 * float(bottom.height.max())],
            "mean_level_mm": 1000 * float(np.average(bottom.height, weights=bottom.area)),
            "centre_over_edge_mm": 1000 * float(bottom.height[0].mean() - bottom.height[-1].mean()),
            "level_at_datum_mm": 1000 * bottom.level_at_datum,
            **_surface(bottom.surface),
            **coverage["bottom"].report,
        }
    if roof:
        found["floating_roof"] = {
            "mass_kg": roof.mass_kg,
            "density_kg_m3": roof.density_kg_m3,
            "draught_mm": roof.draught_mm,
            "displaced_m3": float(roof.immersed(np.array([roof.draught_mm]))[0]),
            "unfit_mm": list(roof.unfit_mm),
        }
    return found


def levels(tank: Surveyed, roof: Roof | None) -> dict[str, float]:
    """The limit level (12.3.5), and where a floating roof touches the liquid and floats."""
    limit = {"limit_level": float(tank.wall.top_mm[-1])} if tank.wall else {}
    return limit | ({"touch_level": roof.touch_mm, "float_level": roof.float_mm} if roof else {})


def maps(tank: Surveyed) -> dict[str, NDArray[Any]]:
    """Bearings run clockwise from the line from the axis to the datum, as the procedure's angles do."""
    shell, bottom, coverage = tank.shell, tank.bottom, tank.coverage
    found: dict[str, NDArray[Any]] = {
        "shell_bearing_deg": 360 - np.degrees(shell.angle[::-1]),
        "shell_level_mm": 1000 * shell.height,
        "shell_deviation_mm": (1000 * shell.deviation[::-1]).astype(np.float32),
        "shell_filled": shell.filled[::-1],
        "shell_unseen": coverage["shell"].unseen[::-1],
    }
    if bottom:
        found |= {
            "bottom_bearing_deg": np.degrees(-np.arctan2(bottom.y[-1], bottom.x[-1]))[::-1] % 360,
            "bottom_from_axis_mm": 1000 * np.hypot(bottom.x, bottom.y).mean(axis=1),
            "bottom_level_mm": (1000 * bottom.height.T[::-1]).astype(np.float32),
            "bottom_filled": bottom.filled.T[::-1],
            "bottom_unseen": coverage["bottom"].unseen.T[::-1],
        }
    return found


def _cylinder(placed: PointStream, shell: Shell) -> dict[str, Any]:
    cylinder = shell.cylinder
    assert cylinder.covariance is not None
    tilt, direction = cylinder.tilt_uncertainty()
    return {
        "radius_mm": 1000 * cylinder.radius,
        "centre_m": [placed.origin[0] + cylinder.x, placed.origin[1] + cylinder.y, placed.origin[2]],
        "tilt": cylinder.tilt,
        "tilt_x": cylinder.tilt_x,
        "tilt_y": cylinder.tilt_y,
        "tilt_direction_deg": math.degrees(cylinder.tilt_direction(0, 0)),
        "scatter_mm": 1000 * cylinder.scatter,
        "radius_sd_mm": 1000 * math.sqrt(cylinder.covariance[4, 4]),
        "tilt_sd": tilt,
        "tilt_direction_sd_deg": math.degrees(direction),
        "covariance": cylinder.covariance.tolist(),
    }


def _surface(surface: Surface) -> dict[str, Any]:
    return {"cell_mm": [1000 * surface.grid.width, 1000 * surface.grid.height], "noise_mm": 1000 * surface.noise}


def _courses(site: Site, shell: Shell, wall: Wall) -> list[dict[str, float]]:
    courses = []
    for index, (low, top) in enumerate(zip([0.0, *wall.top_mm], wall.top_mm, strict=False)):
        radius = 1000 * float(shell.radius_at(np.linspace(low, top, 101)[1::2]).mean())
        thickness, paint = float(wall.thickness_mm[index]), float(wall.paint_mm[index])
        inner = radius - (thickness + paint if site.side == "outside" else 0)
        courses.append({"top_mm": float(top), "thickness_mm": thickness, "paint_mm": paint, "inner_radius_mm": inner})
    return courses
