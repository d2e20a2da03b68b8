"""Runs every test of what the measured surfaces leave unexplained."""

from collections.abc import Iterator, Sequence

import numpy as np

from tankcal.kernels.points import in_boxes
from tankcal.model.discrepancy import Discrepancy, Evidence
from tankcal.model.interior import Interior
from tankcal.model.measurement import ScanGap
from tankcal.model.messages import Message
from tankcal.pipeline.discrepancies.double_walls import find_double_walls, gaps_between_sources
from tankcal.pipeline.discrepancies.objects.finding import counted_once, find_interior
from tankcal.pipeline.discrepancies.objects.plumb import plumb_line
from tankcal.pipeline.discrepancies.overruling import EXCLUDED_SURFACE
from tankcal.pipeline.discrepancies.pools import find_pools
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.discrepancies.stand_offs import find_stand_offs
from tankcal.pipeline.discrepancies.steps import find_steps


def examine(scene: Scene, gaps: Sequence[ScanGap]) -> tuple[list[Evidence], Interior]:
    interior, stand_offs = counted_once(find_interior(scene), find_stand_offs(scene))
    evidence: list[Evidence] = [
        *find_pools(scene, other_views=[stand_offs, *find_steps(scene)]),
        *find_double_walls(scene),
        *gaps_between_sources(scene, gaps),
        *(line for solid in interior.solids if (line := plumb_line(scene, solid))),
        *_excluded_surfaces(scene),
    ]
    return evidence, interior


def _excluded_surfaces(scene: Scene) -> Iterator[Discrepancy]:
    """What the table would be if the returns in each box, where they lie near the surface, were taken for it."""
    points = np.ascontiguousarray(scene.scan.sample.points)
    for box in scene.chart.excluded:
        feet = scene.depths(points[:, in_boxes(points, box[None])])
        for part, screen in enumerate(scene.scan.screens):
            near = (feet.part == part) & (np.abs(feet.w) < screen.reach / 4)
            if not near.any():
                continue
            grid, own = screen.grid, (feet.u[near], feet.v[near])
            u, v = grid.centres()
            distance, closest = grid.nearest(own, (u, v))
            depth = feet.w[near][closest]
            places = np.ascontiguousarray(scene.placed(part, u, v, depth))
            within = (distance < 2 * screen.spacing) & in_boxes(places, box[None])
            if within.any():
                effect = scene.moved(part, u[within], v[within], depth[within], grid.width * grid.height)
                nothing = Message("findings.excluded-surface")
                yield Discrepancy(EXCLUDED_SURFACE, nothing, nothing, "exclude", "harmless", effect, places[:, within])
