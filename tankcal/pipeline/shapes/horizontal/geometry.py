"""What is kept of a horizontal tank that was surveyed by points.

Diameters are inner ones; the heads and the length are those of the surveyed face. Angles run from the top, clockwise
as seen from the low end.
"""

from tankcal.model.arrays import Point
from tankcal.model.geometry import ScannedGeometry, WallCoverage
from tankcal.model.records import Record
from tankcal.pipeline.shapes.revolved.measuring import ScannedHead

PARTS = ("barrel", "low_head", "high_head")  # by the kernel's numbers


class BarrelCourse(Record):
    """Its diameter of equal area, and those that a rod would read upright and level (GOST 8.346, 9.1.3)."""

    top_mm: float  # where it ends, from the low end
    diameter_mm: float
    vertical_diameter_mm: float
    horizontal_diameter_mm: float


class BarrelDent(Record):
    kind: str
    depth_mm: float
    from_top_deg: float
    from_low_end_mm: float
    diameter_mm: float | None  # at half its depth


class HorizontalGeometry(ScannedGeometry):
    heading_deg: float
    axis_m: tuple[Point, Point]
    courses_from: str
    courses: list[BarrelCourse] = []
    barrel: WallCoverage
    dents: list[BarrelDent] | None = None  # a result of format 1 did not look for any
    low_head: ScannedHead
    high_head: ScannedHead
    level_at_datum_mm: float = 0.0  # of the steel under it
