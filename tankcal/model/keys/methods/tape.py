"""Keys for a tape protocol: the readings as taken (GOST 8.346, annex Б; NML 3-14, 21)."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tankcal.model.errors import InputError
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
from tankcal.model.messages import Message

MOST_COURSES = 100


def _as_sections(value: Any) -> Any:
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

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        inner, outer = self.diameter_mm, self.circumference_mm
        if bool(inner) == bool(outer):
            raise InputError(
                Message("the course must be measured in exactly one way"),
                Message("give one of diameter_mm and circumference_mm"),
            )
        for key in ("outer_width_mm", "over_weld_mm", "beside_weld_mm") if inner else ("width_mm",):
            if getattr(self, key):
                raise InputError(
                    Message("inner and outer readings are mixed"),
                    Message("give diameter_mm with width_mm, or circumference_mm with outer_width_mm"),
                    place=key,
                )
        if outer and not self.thickness_mm:
            raise InputError(
                Message("a circumference needs the plate's thickness"), Message("add it"), place="thickness_mm"
            )
        if bool(self.over_weld_mm) != bool(self.beside_weld_mm):
            raise InputError(
                Message("the step-over needs both of its arcs"), Message("give over_weld_mm and beside_weld_mm")
            )
        across = self.width_mm or self.outer_width_mm
        if across and len(across) != len(inner or outer or ()):
            key = "width_mm" if inner else "outer_width_mm"
            raise InputError(
                Message("the two directions have different numbers of sections"),
                Message("give both for each"),
                place=key,
            )
        return self


class TapeHead(HeadKeys):
    shape: HeadShape | None = None
    depth_mm: Repeated[Depth] | None = None
    thickness_mm: Repeated[_Plate] | None = None
    projection_mm: Repeated[_Short] | None = None
    recess_mm: Repeated[_Short] | None = None
    flange_mm: Repeated[_Short] | None = None
    small_diameter_mm: Repeated[Annotated[Distance, not_metres(10)]] | None = None
    perimeter_mm: Repeated[Size] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.projection_mm and self.recess_mm:
            raise InputError(
                Message("the head both projects and is recessed"), Message("keep one of projection_mm and recess_mm")
            )
        if not self.shape and not (self.perimeter_mm and self.depth_mm):
            raise InputError(
                Message("the head's shape is missing"),
                Message("add it, or give depth_mm and perimeter_mm to find it"),
                place="shape",
            )
        return self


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

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.largest_mm) == bool(self.top_mm or self.bottom_mm):
            raise InputError(
                Message("the offsets must be given in exactly one way"),
                Message("give top_mm and bottom_mm, or largest_mm"),
            )
        if len(self.top_mm or ()) != len(self.bottom_mm or ()):
            raise InputError(
                Message("top_mm and bottom_mm differ in length"), Message("give both for every line round the tank")
            )
        if self.largest_mm and not self.distance_mm:
            raise InputError(Message("the plumb line's length is missing"), Message("add it"), place="distance_mm")
        if self.largest_mm and self.side == "inside":
            raise InputError(
                Message("largest_mm is read outside the tank"),
                Message("give top_mm and bottom_mm instead"),
                place="side",
            )
        return self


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

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.levels, self.plumb, self.slope)) > 1:
            raise InputError(
                Message("the slope is given twice"), Message("keep one of slope, [tape.levels] and [tape.plumb]")
            )
        if self.dip_from_front_mm and self.mark_from_back_mm:
            raise InputError(
                Message("the dip point is given twice"), Message("keep one of dip_from_front_mm and mark_from_back_mm")
            )
        if self.course[0].lap_mm:
            raise InputError(
                Message("the first course has none before it to lap"),
                Message("give each lap with the later of its two courses"),
                place="course[1].lap_mm",
            )
        return self
