"""What is kept of a vertical tank that was surveyed by points.

Bearings run clockwise from the line from the axis to the datum, as the procedure's angles do.
"""

import math
from typing import Literal

from tankcal.model.arrays import Point
from tankcal.model.geometry import ScannedGeometry, SurfaceCoverage, WallCoverage
from tankcal.model.records import Record


class FittedCylinder(Record):
    radius_mm: float
    centre_m: Point
    tilt: float
    tilt_x: float
    tilt_y: float
    tilt_direction_deg: float
    scatter_mm: float
    radius_sd_mm: float
    tilt_sd: float
    tilt_direction_sd_deg: float
    covariance: list[list[float]]


class UnseenSector(Record):
    bearing_deg: tuple[float, float]
    level_mm: tuple[int, int] | None = None  # on the shell
    from_axis_mm: tuple[int, int] | None = None  # on the bottom
    area_m2: float


class SectorCoverage(SurfaceCoverage):
    unseen_bearing_deg: float | None
    unseen: list[UnseenSector]


class ShellGeometry(WallCoverage, SectorCoverage):
    surveyed_mm: tuple[float, float]


class MeasuredBottom(SectorCoverage):
    from_: Literal["points"]
    level_mm: tuple[float, float]
    mean_level_mm: float
    centre_over_edge_mm: float
    level_at_datum_mm: float
    points_per_m2: float


class GivenBottom(Record):
    from_: Literal["table", "flat"]


class CourseGeometry(Record):
    top_mm: float
    thickness_mm: float
    paint_mm: float
    inner_radius_mm: float


class RoofGeometry(Record):
    mass_kg: float
    density_kg_m3: float
    draught_mm: float
    displaced_m3: float
    unfit_mm: tuple[float, float]


class ShellDent(Record):
    kind: str
    depth_mm: float
    bearing_deg: float
    level_mm: float
    diameter_mm: float | None = None  # at half its depth


class BottomBulge(Record):
    kind: str
    height_mm: float
    radius_mm: float
    bearing_deg: float
    from_axis_mm: float


class Settlement(Record):
    bearing_deg: list[float]
    level_mm: list[float]
    out_of_plane_mm: list[float]
    mean_mm: float
    amplitude_mm: float
    highest_bearing_deg: float
    r2: float
    cosine_valid: bool


class Form(Record):
    dents: list[ShellDent]
    settlement: Settlement | None = None
    bottom_bulges: list[BottomBulge] = []


class VerticalGeometry(ScannedGeometry):
    cylinder: FittedCylinder
    shell: ShellGeometry
    bottom: MeasuredBottom | GivenBottom
    courses: list[CourseGeometry] = []
    floating_roof: RoofGeometry | None = None
    form: Form = Form(dents=[])

    @property
    def unfit_mm(self) -> tuple[float, float] | None:
        return self.floating_roof.unfit_mm if self.floating_roof else None


def bearing_deg(angle: float) -> float:
    """Cells lie at half degrees, so the last bits are rounded off: they would decide which whole degree is printed."""
    return round(-math.degrees(angle) % 360, 9)
