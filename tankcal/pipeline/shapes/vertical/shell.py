"""The shell: its least-squares cylinder, its radial deviations, and the area of its section at every level."""

import math
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.capacity import LAYER_M, Capacity
from tankcal.model.measurement import Sheet
from tankcal.pipeline.fitting.cylinder import Cylinder, fit_cylinder
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.shapes.vertical.trend import SEAM_WIDTH_M
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surfaces.sensitivity import SurfaceSensitivity

_SECTION_POINTS = 180  # one in two degrees
_MOST_SECTIONS = 500  # bounds the time for a tall tank
_BANDS = 16  # of level, within which errors are summed
_GOLDEN_RATIO = 0.618  # its multiples never fall into step


@dataclass(frozen=True)
class Shell:
    """The surveyed face of the wall, in metres. Maps are (angles, heights), one value for each cell."""

    cylinder: Cylinder  # fitted to the cells' means, so that each patch of steel counts once
    angle: Floats  # radians anticlockwise from the line from the axis to the datum
    height: Floats
    deviation: Floats  # from the cylinder, outwards
    filled: Flags  # no point fell in the cell
    gap: Floats  # the distance to the nearest cell that has points
    section_height: Floats
    section_radius: Floats  # of the circle with the section's area, ½∮r² dθ
    points: Ints  # in each cell
    noise: float  # of a single point
    cell_height: float
    nearest_point: Ints  # for each cell, the nearest measured point

    def radius_at(self, level_mm: Floats) -> Floats:
        return np.interp(level_mm / 1000, self.section_height, self.section_radius)


def model_shell(location: TankLocation, surface: Surface) -> Shell:
    grid, measured = surface.grid, surface.measured
    cylinder = fit_cylinder(on_shell(location, measured.u, measured.v, measured.w), start=location.cylinder)
    arc, z = (each.reshape(grid.columns, grid.rows) for each in grid.centres())
    filled, gap, nearest = surface.support(arc, z)
    section_height, section_radius = _sections(location, surface)
    return Shell(
        cylinder=cylinder,
        angle=arc[:, 0] / location.cylinder.radius,
        height=z[0],
        deviation=cylinder.deviations(on_shell(location, arc, z, surface.at(arc, z))),
        filled=filled,
        gap=gap * filled,
        section_height=section_height,
        section_radius=section_radius,
        points=surface.points.reshape(arc.shape),
        noise=surface.noise,
        cell_height=grid.height,
        nearest_point=nearest.ravel(),
    )


def on_shell(location: TankLocation, arc: Floats, z: Floats, deviation: Floats) -> Floats:
    """(3, n): the points that these coordinates on the unrolled shell stand for."""
    cylinder = location.cylinder
    angle, radius = location.heading + arc / cylinder.radius, cylinder.radius + deviation
    x, y = cylinder.x + cylinder.tilt_x * z, cylinder.y + cylinder.tilt_y * z
    return np.array([x + radius * np.cos(angle), y + radius * np.sin(angle), z])


def shell_sheet(location: TankLocation, shell: Shell, surface: Surface) -> Sheet:
    arc, z = surface.grid.centres()
    return Sheet(
        on_shell(location, arc, z, surface.at(arc, z)).T.reshape(*shell.filled.shape, 3), shell.deviation, shell.filled
    )


def shell_capacity(shell: Shell, lowest_mm: int, top_mm: int) -> Capacity:
    """The terms `cylinder` (12.30) and `shell_deviations` (12.35), as if the wall went down to the lowest level.

    The radius is a level one already, so the lean needs no factor of its own.
    """
    section = math.pi * shell.radius_at(np.arange(lowest_mm + 0.5, top_mm, dtype=np.float64)) ** 2 * LAYER_M
    cylinder = np.full_like(section, math.pi * shell.cylinder.radius**2 * LAYER_M)
    return Capacity(lowest_mm, {"cylinder": cylinder, "shell_deviations": section - cylinder})


def shell_sensitivity(location: TankLocation, shell: Shell, surface: Surface, capacity: Capacity) -> SurfaceSensitivity:
    """`capacity` holds the shell's and the bottom's terms, which say how much of each layer is liquid."""
    grid = surface.grid
    arc, z = grid.centres()
    seen_arc, seen_z, seen_deviation, source = surface.cell_points[shell.nearest_point].T
    angle = location.heading + seen_arc / location.cylinder.radius
    bands = min(_BANDS, grid.rows)
    band_of_row = np.arange(grid.rows) * bands // grid.rows
    level = capacity.middles_mm / 1000
    band_of_layer = band_of_row[grid.cell_at(np.zeros_like(level), level)]
    wetted = capacity.layers / (capacity.terms["cylinder"] + capacity.terms["shell_deviations"])
    shares = wetted * LAYER_M / (np.bincount(band_of_row) * grid.height)[band_of_layer]
    return SurfaceSensitivity(
        surface=surface,
        u=arc,
        v=z,
        points=on_shell(location, seen_arc, seen_z, seen_deviation),
        normals=np.array([np.cos(angle), np.sin(angle), np.zeros_like(angle)]),
        source=source.astype(np.int64),
        area=np.full(grid.size, grid.cell_area),
        band=np.tile(band_of_row, grid.columns),
        to_layers=(band_of_layer == np.arange(bands)[:, None]) * shares,
    )


def _sections(location: TankLocation, surface: Surface) -> tuple[Floats, Floats]:
    """Heights close enough to follow a lap's step, and the radius of equal area at each."""
    grid, radius = surface.grid, location.cylinder.radius
    count = min(math.ceil((grid.v[1] - grid.v[0]) / SEAM_WIDTH_M), _MOST_SECTIONS)
    heights = grid.v[0] + (np.arange(count) + 0.5) * (grid.v[1] - grid.v[0]) / count
    # Each section starts a little further round than the last, so that no ripple keeps step with the points.
    turns = (np.arange(_SECTION_POINTS) + (np.arange(count)[:, None] * _GOLDEN_RATIO) % 1) / _SECTION_POINTS
    smooth = surface.spline.at(turns.ravel() * grid.u[1], np.repeat(heights, _SECTION_POINTS)).reshape(count, -1)
    rows = surface.detail.reshape(grid.columns, grid.rows).mean(axis=0)
    detail = rows[grid.cell_at(np.zeros(count), heights)]
    return heights, np.sqrt(((radius + smooth + detail[:, None]) ** 2).mean(axis=1))
