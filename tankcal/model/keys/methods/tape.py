"""Keys for a tape protocol: the readings as taken (GOST 8.346, annex Б; NML 3-14, 21)."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Flag, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.keys.methods.sizes import (
    Depth,
    DipKeys,
    Distance,
    HeadKeys,
    HeadShape,
    Offset,
    Position,
    Size,
    not_metres,
)

MOST_COURSES = 100


def _as_sections(value: object) -> object:
    """A plain list is the repeated readings of one section."""
    nested = isinstance(value, list | tuple) and any(isinstance(item, list | tuple) for item in value)
    return value if nested else [value]


_Girth = Annotated[Number, Field(ge=0, le=320_000), not_metres(320)]
_Plate = Annotated[Number, Field(ge=0.5, le=200)]
_Short = Annotated[Distance, Field(le=2000)]
_Side = Word[Literal["inside", "outside"]]
_Diameters = Annotated[tuple[Repeated[Size], ...], BeforeValidator(_as_sections), Field(min_length=1, max_length=50)]
_Girths = Annotated[tuple[Repeated[_Girth], ...], BeforeValidator(_as_sections), Field(min_length=1, max_length=50)]


class TapeCourse(Section):
    length_mm: Repeated[Annotated[Distance, not_metres(20)]]
    diameter_mm: _Diameters | None = None
    width_mm: _Diameters | None = None
    circumference_mm: _Girths | None = None
    outer_width_mm: _Diameters | None = None
    over_weld_mm: Repeated[_Short] | None = None
    beside_weld_mm: Repeated[_Short] | None = None
    welds: Annotated[int, Field(ge=1, le=100, strict=True)] = 1
    thickness_mm: Repeated[_Plate] | None = None
    paint_mm: Repeated[Annotated[Number, Field(ge=0, le=50)]] = (0.0,)
    lap_mm: Annotated[Number, Field(ge=-500, le=500)] = 0.0

    def _check(self) -> None:
        inner, outer = self.diameter_mm, self.circumference_mm
        if bool(inner) == bool(outer):
            raise refusal("survey.tape-course-one-way")
        for key in ("outer_width_mm", "over_weld_mm", "beside_weld_mm") if inner else ("width_mm",):
            if getattr(self, key):
                raise refusal("survey.sides-mixed", place=key)
        if outer and not self.thickness_mm:
            raise refusal("survey.girth-needs-plate", place="thickness_mm")
        if bool(self.over_weld_mm) != bool(self.beside_weld_mm):
            raise refusal("survey.step-over")
        across = self.width_mm or self.outer_width_mm
        if across and len(across) != len(inner or outer or ()):
            key = "width_mm" if inner else "outer_width_mm"
            raise refusal("survey.sections-differ", place=key)


class TapeHead(HeadKeys):
    shape: HeadShape | None = None
    depth_mm: Repeated[Depth] | None = None
    thickness_mm: Repeated[_Plate] | None = None
    projection_mm: Repeated[_Short] | None = None
    recess_mm: Repeated[_Short] | None = None
    flange_mm: Repeated[_Short] | None = None
    small_diameter_mm: Repeated[Annotated[Distance, not_metres(10)]] | None = None
    perimeter_mm: Repeated[Size] | None = None

    def _check(self) -> None:
        if self.projection_mm and self.recess_mm:
            raise refusal("survey.head-in-and-out")
        if not self.shape and not (self.perimeter_mm and self.depth_mm):
            raise refusal("survey.head-shape", place="shape")


class WaterLevels(Section):
    """Columns of still water at the two ends of a horizontal tank (GOST 8.346, 9.1.3)."""

    front_mm: Repeated[Distance]
    back_mm: Repeated[Distance]
    distance_mm: Repeated[Size]
    side: _Side


class PlumbLine(Section):
    """Offsets from a vertical tank's wall to a plumb line (NML 3-14, 21.6 b and c)."""

    top_mm: Annotated[tuple[Repeated[Offset], ...], Field(min_length=4, max_length=360)] | None = None
    bottom_mm: Annotated[tuple[Repeated[Offset], ...], Field(min_length=4, max_length=360)] | None = None
    largest_mm: Repeated[Distance] | None = None
    rim_mm: _Short = 0.0
    distance_mm: Repeated[Size] | None = None
    side: _Side = "outside"

    def _check(self) -> None:
        if bool(self.largest_mm) == bool(self.top_mm or self.bottom_mm):
            raise refusal("survey.offsets-one-way")
        if len(self.top_mm or ()) != len(self.bottom_mm or ()):
            raise refusal("survey.offsets-differ")
        if self.largest_mm and not self.distance_mm:
            raise refusal("survey.plumb-length", place="distance_mm")
        if self.largest_mm and self.side == "inside":
            raise refusal("survey.largest-outside", place="side")


class Dent(Section):
    diameter_mm: Repeated[Annotated[Distance, not_metres(5)]]
    depth_mm: Repeated[Annotated[Positive, Field(le=2000)]]
    bulge: Flag = False
    level_mm: Offset | None = None


class Ring(Section):
    """Inner ring stiffeners of one profile (GOST 8.346, Д.9.2)."""

    area_mm2: Annotated[Number, Field(ge=10, le=1e6)]
    height_mm: Annotated[_Short, not_metres(5)]
    from_front_mm: Annotated[Repeated[Position], Field(max_length=200)]


class Tape(DipKeys):
    course: Annotated[tuple[TapeCourse, ...], Field(min_length=1, max_length=MOST_COURSES)]
    head: tuple[TapeHead, ...] = ()
    dent: Annotated[tuple[Dent, ...], Field(max_length=1000)] = ()
    ring: Annotated[tuple[Ring, ...], Field(max_length=20)] = ()
    instrument: Word[Literal["steel", "laser"]] = "steel"
    lengths: _Side = "outside"
    levels: WaterLevels | None = None
    plumb: PlumbLine | None = None
    slope: Annotated[Number, Field(ge=-1, le=1)] | None = None
    dip_from_front_mm: Repeated[Position] | None = None
    mark_from_back_mm: Repeated[Position] | None = None
    total_length_mm: Repeated[Size] | None = None
    inner_length_mm: Repeated[Size] | None = None
    hollow_mm: Repeated[_Short] | None = None
    end_gaps_mm: tuple[_Short, _Short] | None = None
    asymmetry_mm: Distance | None = None
    wind_m_s: NotNegative | None = None
    buried: Flag = False

    def _check(self) -> None:
        if self._count("levels", "plumb", "slope") > 1:
            raise refusal("survey.slope-twice")
        if self.dip_from_front_mm and self.mark_from_back_mm:
            raise refusal("survey.dip-point-twice")
        if self.course[0].lap_mm:
            raise refusal("survey.first-lap", place="course[1].lap_mm")
