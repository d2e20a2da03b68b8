"""The geometry of a tank that was given by its sizes, or taped."""

from tankcal.model.geometry import Geometry
from tankcal.model.records import Record


class TapedCourse(Record):
    """GOST 8.346, annex Е."""

    length_mm: float
    diameter_mm: float
    diameters_mm: list[float]
    widths_mm: list[float]
    ovality_mm: float | None = None
    taper_mm: float | None = None
    barrel_mm: float | None = None


class TapedDent(Record):
    diameter_mm: float
    depth_mm: float
    bulge: bool


class ErrorByStandard(Record):
    level_mm: list[float]
    percent: list[float]


class SizedGeometry(Geometry):
    dip_from_axis_mm: float | None = None
    height_mm: float | None = None
    width_mm: float | None = None
    section_mm: tuple[float, float] | None = None
    courses: list[TapedCourse] = []
    flanges_mm: list[float] = []
    dents: list[TapedDent] = []
    straightness_mm: float | None = None
    tilt_direction_deg: float | None = None
    low_end: str | None = None
    error_by_standard: ErrorByStandard | None = None
