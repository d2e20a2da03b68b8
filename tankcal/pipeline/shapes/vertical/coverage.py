"""How much of the shell and of the bottom the survey saw, and where it did not."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Findings, Notice, at_most, notice
from tankcal.model.keys.settings import Settings
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.vertical.bottom import Bottom
from tankcal.pipeline.shapes.vertical.geometry import SectorCoverage, UnseenSector
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.shapes.vertical.shell import Shell
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.coverage import coverage_of, mean_angle_deg, unseen_check
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surfaces.screening import Screen

# One point to the square metre, which Е.5 asks of the bottom, leaves no place further than this from a point.
_GAP_M = 0.7
_GAP_SHARE_OF_RADIUS = 0.2  # takes its place in a small tank
_SECTORS = 12  # in which the unseen area is reported
_NOT_JOINED = Message("vertical.not-joined")
_PROCEDURE_POINTS_PER_M2 = 1.0
_NOTABLE_SHARE = 0.02  # of a sector: less is not listed


@dataclass(frozen=True)
class Coverage:
    shares: SectorCoverage
    findings: Findings
    unseen: Flags


def shell_coverage(
    settings: Settings, location: TankLocation, shell: Shell, surface: Surface, screen: Screen, top_m: float
) -> Coverage:
    grid = surface.grid
    area = np.broadcast_to(((shell.height > 0) & (shell.height < top_m)) * grid.width * grid.height, shell.gap.shape)
    unseen = shell.gap > _gap_limit(location, surface)
    angle, height = np.meshgrid(shell.angle, shell.height, indexing="ij")
    report = _shares(surface, area, shell.filled, unseen, angle, "level_mm", height)
    judged = _judged(settings, "shell", report, unseen)
    # A shadow has no points. An unseen part with many near the wall was not hidden, but taken for something else.
    occupied = ~np.isnan(screen.sample[:, -1, 2]).reshape(unseen.shape) & (area > 0)
    left_out = at_most(
        "shell-left-out",
        100 * float((occupied & unseen).sum() / max(occupied.sum(), 1)),
        settings.left_out_limit_percent,
        "%",
        source="settings.left_out_limit_percent",
        advice=_NOT_JOINED,
    )
    return replace(judged, findings=judged.findings.plus([left_out, _steps(settings, shell, grid.width)]))


def _steps(settings: Settings, shell: Shell, cell_width: float) -> Check:
    """Steel has no upright steps. Two wide sheets that meet in one are both kept: either may be the wall."""
    row, column = np.nonzero(~shell.filled.T)
    allowed = settings.largest_step_mm / 2000 + settings.steepest_dent * np.diff(column) * cell_width
    stepped = (np.diff(row) == 0) & (np.abs(np.diff(shell.deviation[column, row])) > allowed)
    return at_most(
        "shell-steps",
        100 * np.unique(row[1:][stepped]).size / np.unique(row).size,
        settings.stepped_limit_percent,
        "%",
        source="settings.stepped_limit_percent",
        advice=_NOT_JOINED,
    )


def bottom_coverage(settings: Settings, location: TankLocation, bottom: Bottom, surface: Surface) -> Coverage:
    unseen = bottom.gap > _gap_limit(location, surface)
    angle = np.arctan2(bottom.y, bottom.x)
    report = _shares(surface, bottom.area, bottom.filled, unseen, angle, "from_axis_mm", np.hypot(bottom.x, bottom.y))
    density = points_per_m2(bottom, surface)
    if report.unseen_percent > 100 * (1 - settings.least_bottom_seen):
        raise refusal("vertical.bottom-too-little", place="bottom", seen_percent=100 - report.unseen_percent)
    sparse = []
    if density < _PROCEDURE_POINTS_PER_M2:
        sparse.append(notice("vertical.bottom-sparse", density=density))
    return _judged(settings, "bottom", report, unseen, *sparse)


def points_per_m2(bottom: Bottom, surface: Surface) -> float:
    return float(surface.points.sum() / bottom.area.sum())


def _gap_limit(location: TankLocation, surface: Surface) -> float:
    """A place is unseen if it is further from a point than the survey's own pattern explains."""
    return max(min(_GAP_M, _GAP_SHARE_OF_RADIUS * location.cylinder.radius), surface.spacing)


def _shares(
    surface: Surface, area: Floats, filled: Flags, unseen: Flags, angle: Floats, key: str, place: Floats
) -> SectorCoverage:
    """The shares, and the unseen area in each sector that has a notable part of it.

    Bearings run clockwise from the datum.
    """
    sector = (-angle % (2 * math.pi) * _SECTORS / (2 * math.pi)).astype(np.int64) % _SECTORS
    parts = []
    for each in range(_SECTORS):
        part = unseen & (sector == each) & (area > 0)
        if area[part].sum() > _NOTABLE_SHARE * area.sum() / _SECTORS:
            bearings = (360 * each / _SECTORS, 360 * (each + 1) / _SECTORS)
            span = (round(1000 * float(place[part].min())), round(1000 * float(place[part].max())))
            parts.append(UnseenSector(bearing_deg=bearings, area_m2=float(area[part].sum())).but(**{key: span}))
    bearing = mean_angle_deg(area * unseen, -angle) if parts else None
    return SectorCoverage(**dict(coverage_of(surface, area, filled, unseen)), unseen_bearing_deg=bearing, unseen=parts)


def _judged(settings: Settings, name: str, report: SectorCoverage, unseen: Flags, *notices: Notice) -> Coverage:
    share = report.unseen_percent
    if share > settings.unseen_warning_percent:
        bearing = report.unseen_bearing_deg or 0.0
        notices += (notice(f"vertical.{name}-unseen", surface=surface_name(name), percent=share, bearing_deg=bearing),)
    return Coverage(report, Findings((unseen_check(name, report, settings),), notices), unseen)
