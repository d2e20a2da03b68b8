"""A wire hangs plumb. If it leans in the points, they are off level."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.discrepancy import Discrepancy, Effect
from tankcal.model.interior import Solid
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.surfaces.grid import Grid

_STEEPEST_DEG = 3.0  # one that leans further is a stay or a cable
_SIGMAS = 3.0
_CROOKED_M = 0.006  # a wire under load scatters less about its line
_PATCHES = 2_000  # of each surface
_LEVELS = 64


@dataclass(frozen=True, repr=False)
class PlumbLine:
    found: Discrepancy
    excess_arcsec: float  # of its lean over what its own fit allows

    def unexplained(self, survey: Survey) -> Iterator[Discrepancy]:
        if self.excess_arcsec > survey.uncertainty.levelling_arcsec:
            yield self.found


def plumb_line(scene: Scene, wire: Solid) -> PlumbLine | None:
    if wire.kind != "wire" or wire.inclination_deg > 2 * _STEEPEST_DEG:
        return None
    points, kept = wire.places, np.ones(wire.places.shape[1], np.bool_)
    design = np.array([np.ones_like(points[2]), points[2]]).T
    for _ in range(3):  # without the bob
        line = np.linalg.lstsq(design[kept], points[:2, kept].T)[0]
        misses = np.linalg.norm(points[:2].T - design @ line, axis=1)
        kept = misses <= 3 * np.median(misses)
    scatter, height = math.sqrt(np.mean(misses[kept] ** 2)), points[2, kept]
    lean = float(np.linalg.norm(line[1]))
    # The rays may meet one of its edges at the top and the other at the foot.
    allowed = _SIGMAS * scatter / (height.std() * math.sqrt(height.size)) + wire.size[1] / np.ptp(height)
    if scatter > _CROOKED_M or not allowed < lean < math.radians(_STEEPEST_DEG):
        return None
    found = Discrepancy(
        "off-level",
        Message("findings.plumb-line", angle_deg=math.degrees(math.atan(lean))),
        Message("findings.plumb-line.remedy"),
        "exclude",
        "open",
        levelled(scene, np.append(line[1], 1) / math.hypot(lean, 1)),
        points,
    )
    return PlumbLine(found, 3600 * math.degrees(lean - allowed))


def levelled(scene: Scene, up: Floats) -> Effect:
    """What the table would gain if that were the vertical. A volume is the depth over the steel that faces up."""
    patches = [_patches(scene, part) for part in range(len(scene.chart.parts))]
    places, areas = (np.hstack(each) for each in zip(*patches, strict=True))
    levels = np.linspace(0, places[2].max(), _LEVELS)
    turned, stated = (np.maximum(levels[:, None] - way @ places, 0) @ -(way @ areas) for way in (up, np.eye(3)[2]))
    return Effect(1000 * levels, turned - stated)


def _patches(scene: Scene, part: int) -> tuple[Floats, Floats]:
    """Their middles, and their areas as vectors out of the tank."""
    fine = scene.chart.parts[part].grid
    grid = Grid.of(fine.u, fine.v, _PATCHES, closed=fine.closed)
    u, v = grid.centres()
    places = scene.chart.placed(part, u, v, np.zeros_like(u))
    feet = scene.chart.feet(places)
    own = (feet.part == part) & (np.hypot(feet.u - u, feet.v - v) < grid.width / 2)
    return places[:, own], (scene.normals(part, u, v) * scene.stretch(part, u, v))[:, own] * grid.width * grid.height
