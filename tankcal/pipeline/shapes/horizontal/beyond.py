"""Steel that is seen through what was taken for a head: that is a baffle, and the tank goes on behind it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tankcal.model.arrays import Flags, Floats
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
_FEWEST_RETURNS, _AGREEING_SHARE = 4, 0.35  # the rest may be mixed pixels from the hole's rim
_SHARE_WITHOUT_RAYS = 0.9  # with no station, nothing shows that they went through one hole
_HOLE_M, _ON_BARREL_M, _HEAD_IN_RADII = 0.5, 0.03, 0.25  # as radii: of a crawl hole, the barrel's play, a head's depth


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
        rays = scene.rays(points[:, some], source[some])
        steel = some[np.isfinite(sheet_normals(points[:, some], rays, scene.scan.screens[0].noise)[0])]
        if steel.size < _LEAST_RETURNS:
            local_rays = axis.local(points[:, some] + rays) - np.array([x, y, along])[:, some]
            steel = some[_through_one_hole(x[some] + 1j * y[some], behind[some], local_rays, axis.radius)]
        if steel.size:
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


def _through_one_hole(across: NDArray[np.complex128], behind: Floats, rays: Floats, radius: float) -> Flags:
    """Few rays pass a small, far hole. They are steel if they meet in it, and end on the barrel or on a far head.

    `across` is each return's place in the section, and `rays` (3, n) are in the axis's frame, or NaN.
    """
    if behind.size < _FEWEST_RETURNS:
        return np.zeros(behind.size, np.bool_)
    x, y, along = np.nan_to_num(rays)
    crossing = across - (x + 1j * y) * behind / np.maximum(np.abs(along), 0.1)
    middle = np.median(crossing.real) + 1j * np.median(crossing.imag)
    meets = (np.abs(crossing - middle) < _HOLE_M) | np.isnan(rays[0])
    on_head = np.abs(behind - np.quantile(behind, 0.75)) < _HEAD_IN_RADII * radius
    steel = meets & (on_head | (np.abs(np.abs(across) - radius) < _ON_BARREL_M))
    share = _SHARE_WITHOUT_RAYS if np.isnan(rays).any() else _AGREEING_SHARE
    return steel & (steel.sum() >= max(_FEWEST_RETURNS, share * steel.size))
