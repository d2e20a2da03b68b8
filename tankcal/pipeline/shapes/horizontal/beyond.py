"""Steel that is seen through what was taken for a head: that is a baffle, and the tank goes on behind it."""

from collections.abc import Iterator

import numpy as np

from tankcal.model.discrepancy import Discrepancy, Effect
from tankcal.model.messages import Message
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.discrepancies.sheets import sheet_normals
from tankcal.pipeline.shapes.revolved.outline import FittedOutline

_LEAST_RETURNS = 12
_MOST_RETURNS = 5_000
_BEYOND_NECK_M = 0.8  # a manway's neck ends nearer to its head than this
_NECK_IN_RADII = 0.6  # and is narrower than this
_CLEAR_M = 0.1


def rooms_beyond(scene: Scene, outline: FittedOutline) -> Iterator[Discrepancy]:
    """For a tank that was surveyed from inside."""
    axis, left_out = outline.axis, (scene.scan.reduction.inner, scene.scan.reduction.outer)
    points, source = np.hstack([each.points for each in left_out]), np.concatenate([each.source for each in left_out])
    x, y, along = axis.local(points)
    out = np.hypot(x, y) / axis.radius
    for end, head in enumerate(outline.heads):
        behind = (along - outline.length if end else -along) - max(head.depth, 0)
        in_line = out < 1 + axis.tolerance / axis.radius
        some = np.flatnonzero(in_line & (behind > np.where(out < _NECK_IN_RADII, _BEYOND_NECK_M, _CLEAR_M)))
        some = some[:: some.size // _MOST_RETURNS + 1]
        normals = sheet_normals(points[:, some], scene.rays(points[:, some], source[some]), scene.scan.screens[0].noise)
        steel = some[np.isfinite(normals[0])]
        if steel.size >= _LEAST_RETURNS:
            length = float(np.quantile(behind[steel], 0.98))
            up = np.linspace(-1, 1, 101)
            level = axis.moved(end * outline.length).origin[2] + up * axis.radius
            section = 2 * axis.radius**2 * np.sqrt(1 - up**2) * (up[1] - up[0])
            yield Discrepancy(
                "room-behind-head",
                Message(
                    "findings.room-behind-head", end=Message(f"horizontal.end.{('low', 'high')[end]}"), length_m=length
                ),
                Message("findings.room-behind-head.remedy"),
                "scan",
                "contradiction",
                Effect.of_parts(level, section * length),
                points[:, steel],
            )
