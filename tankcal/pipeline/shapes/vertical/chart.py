"""The shell unrolled, as its deviation from a cylinder; and the bottom, as its height over a cone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from tankcal.kernels import points as kernels
from tankcal.kernels.threads import side_by_side
from tankcal.model.arrays import Flags, Floats, Labels
from tankcal.model.capacity import LAYER_M
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice
from tankcal.model.geometry import Side
from tankcal.model.measurement import Heights, Sheet
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.shape import FoundTank
from tankcal.pipeline.shapes.vertical import extent
from tankcal.pipeline.shapes.vertical.bottom import bottom_sheet, on_bottom
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.shapes.vertical.measurement import MeasuredVertical, measure_vertical
from tankcal.pipeline.shapes.vertical.shell import on_shell, shell_sheet
from tankcal.pipeline.shapes.vertical.trend import bottom_trend, shell_trend
from tankcal.pipeline.surfaces.chart import Charted, Feet, Part
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import FEW_POINTS, CellSampler, Screen, TooFewPoints, screen
from tankcal.pipeline.surfaces.trend import Trend
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.volume.heights import resolve_wall

_STRAY_SPACINGS, _STRAY_CELLS = 6.0, 3.0  # a point with no neighbour within both of these is a false return
_NOISIEST_WALL_M = 0.005  # no more of the wall's scatter than this is taken for the noise of the ranges
_FOOT_M, _FOOT_SHARE = 0.05, 0.003  # and of the radius: how far the bottom's edge may stray from its cone
_UNDER_EAVES_M = 0.05  # from this far under the wall's top, what is left out is counted as above the tank
_INSTRUMENT_HEIGHT_M = 1.5  # a tripod's


@dataclass(frozen=True, repr=False)
class VerticalChart(FoundTank[MeasuredVertical]):
    location: TankLocation
    wall: Wall | None
    top_mm: int  # of the table
    notices: tuple[Notice, ...]

    LABELS = ("shell", "bottom", "inside", "outside", "above", "below", "beside")  # by the kernel's numbers

    @property
    def likely_station(self) -> tuple[float, float, float, float]:
        """On the axis, or on a ring of twice the tank's radius."""
        cylinder, outside = self.location.cylinder, self.location.side == "outside"
        return cylinder.x, cylinder.y, _INSTRUMENT_HEIGHT_M, 2 * cylinder.radius if outside else 0.0

    @property
    def side(self) -> Side:
        return self.location.side

    def feet(self, points: Floats) -> Feet:
        """The bottom's, for a point that is clear of the wall and nearer to the bottom, or under it."""
        arc, deviation, x, y, over = self.location.unrolled(np.ascontiguousarray(points))
        low = (deviation < -self.location.tolerance) & (over < -deviation) & (len(self.parts) > 1)
        on_wall = (points[2] > self.parts[0].grid.v[0]) & (points[2] < self.location.full_top - _UNDER_EAVES_M)
        part = np.where(low, 1, np.where(on_wall, 0, -1))
        return Feet(part, *np.where(low, [x, y, over], [arc, points[2], deviation]))

    def placed(self, part: int, u: Floats, v: Floats, w: Floats) -> Floats:
        return (on_bottom if part else on_shell)(self.location, u, v, w)

    def charted(self, points: Floats) -> Charted:
        """A point so near the corner that it may belong to the other surface is given to neither.

        The wall's own points just above the corner would lift the bottom's edge. Among sightings, a row along the
        floor's edge has no wall points beside it to be told from, and would pass for a dent.
        """
        location = self.location
        arc, deviation, x, y, over = unrolled = location.unrolled(points)
        from_floor = _FOOT_M + _FOOT_SHARE * location.cylinder.radius if location.shell_points <= FEW_POINTS else 0.0
        on_wall, on_floor = kernels.clear_of_corner(deviation, over, location.tolerance, from_floor)
        return Charted([(arc, points[2], on_wall), (x, y, on_floor)][: len(self.parts)], unrolled)

    def labelled(self, points: Floats, charted: Charted, on_steel: Sequence[Flags]) -> Labels:
        shell, bottom, *_ = (*on_steel, np.zeros_like(on_steel[0]))
        _, deviation, _, _, over = charted.offsets
        return kernels.label(shell, bottom, deviation, over, points[2], self.location.full_top - _UNDER_EAVES_M)

    def screened(self, samplers: Sequence[CellSampler]) -> tuple[Self, tuple[Screen, ...]]:
        # Seen at a grazing angle, a floor shows next to none of the range noise that it has where the rays are steep.
        least_noise = (0.0, min(samplers[0].noise, _NOISIEST_WALL_M))
        trends = (shell_trend(self.location, self.wall), bottom_trend(self.location.cylinder.radius))
        jobs = [partial(self._screen, *each) for each in zip(samplers, trends, least_noise, strict=False)]
        screens = side_by_side(jobs)
        if screens[0] is None:
            raise refusal("vertical.shell-too-few", place="datum")
        return self, tuple(each or extent.refuse_no_bottom() for each in screens)

    def _screen(self, sampler: CellSampler, trend: Trend, least_noise: float) -> Screen | None:
        strays = max(_STRAY_SPACINGS * self.location.spacing, _STRAY_CELLS * sampler.grid.width)
        try:
            return screen(sampler, trend, self.declared.settings, least_noise=least_noise, stray_m=strays)
        except TooFewPoints:
            return None

    def measured(self, scan: Scan) -> MeasuredVertical:
        return measure_vertical(self.declared, self.location, self.top_mm, self.notices, scan)

    def sheets(self, scan: Scan, tank: MeasuredVertical) -> list[Sheet]:
        shell = shell_sheet(self.location, tank.shell, scan.reduction.surfaces[0])
        return [shell, bottom_sheet(self.location, tank.bottom)] if tank.bottom else [shell]

    def deviations(self, tank: MeasuredVertical, points: Floats, labels: Labels, charted: Charted) -> Floats:
        """Outwards from the fitted cylinder; or for a point of the bottom, upwards from the bottom's cone."""
        return np.where(labels == kernels.BOTTOM, charted.offsets[4], tank.shell.cylinder.deviations(points))


def chart_of(declared: Declaration, location: TankLocation, heights: Heights) -> VerticalChart:
    """Holds the datum and the table's top against what was found, and lays out the cells."""
    wall = resolve_wall(declared.courses, heights, outside=location.side == "outside")
    with_bottom = declared.bottom_from == "points" and location.side == "inside"
    notices = extent.check_floor(declared, location, needed=with_bottom)
    notices += extent.check_datum_on_wall(declared, location)
    top_mm, about_top = extent.table_top(declared, location, wall)
    radius, reach = location.cylinder.radius, declared.settings.deviation_limit_mm / 1000
    around, across = (0, 2 * math.pi * radius), (-radius, radius)
    levels = (_lowest_wall(location), max(location.top, top_mm / 1000) + LAYER_M)
    parts = [Part("shell", Grid.for_points(around, levels, location.shell_points, closed=True), reach)]
    if with_bottom and location.floor:
        parts.append(Part("bottom", Grid.for_points(across, across, location.floor.points), reach, outward=-1))
    return VerticalChart(tuple(parts), declared, location, wall, top_mm, (*location.notices, *notices, *about_top))


def _lowest_wall(location: TankLocation) -> float:
    """Below the floor's edge there are only reflections; from outside, the wall may start under the datum."""
    radius = location.cylinder.radius
    if location.floor and location.floor.at_datum:
        height, slope_x, slope_y, rise = location.floor.cone
        return float(height + (rise - math.hypot(slope_x, slope_y)) * radius)
    return float(np.clip(location.foot, -2 * location.cylinder.tilt * radius, 0.0))
