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
    """Its length, from the side that `tape.lengths` names."""
    diameter_mm: _Diameters | None = None
    """The upright inner diameter, with a list of readings for each of three sections or more."""
    width_mm: _Diameters | None = None
    """The inner diameter across, by section. If absent, the course is taken as round, with a warning."""
    circumference_mm: _Girths | None = None
    """The outer circumference by section, in place of inner diameters."""
    outer_width_mm: _Diameters | None = None
    """The outer diameter across, by section."""
    over_weld_mm: Repeated[_Short] | None = None
    """The step-over's arc across a weld."""
    beside_weld_mm: Repeated[_Short] | None = None
    """Its arc beside the weld. The difference, times `welds`, comes off each circumference."""
    welds: Annotated[int, Field(ge=1, le=100, strict=True)] = 1
    """The number of welds that the tape crosses."""
    thickness_mm: Repeated[_Plate] | None = None
    """The plate. Circumferences need it."""
    paint_mm: Repeated[Annotated[Number, Field(ge=0, le=50)]] = (0.0,)
    """The outer coat."""
    lap_mm: Annotated[Number, Field(ge=-500, le=500)] = 0.0
    """The overlap with the course before, positive if this one lies outside it."""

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
    """If absent, the perimeter and the depth tell it."""
    depth_mm: Repeated[Depth] | None = None
    """From the end of the course to the plumb line. From outside, the plate is taken off (GOST 8.346, Д.23 to Д.25)."""
    thickness_mm: Repeated[_Plate] | None = None
    """Its plate. If absent, it is the course's, with a warning."""
    projection_mm: Repeated[_Short] | None = None
    """How far its base stands beyond the end of the course."""
    recess_mm: Repeated[_Short] | None = None
    """How far its base stands within the end of the course."""
    flange_mm: Repeated[_Short] | None = None
    """How far its skirt lines the shell, so 0 for a butt weld. If absent under GOST 8.346, it is 100, with a
    warning."""
    small_diameter_mm: Repeated[Annotated[Distance, not_metres(10)]] | None = None
    """The small end of a truncated cone."""
    perimeter_mm: Repeated[Size] | None = None
    """A tape laid over the head. It tells a sphere from an ellipse, and finds the straight part (NML 3-14, 23.1)."""

    def _check(self) -> None:
        if self.projection_mm and self.recess_mm:
            raise refusal("survey.head-in-and-out")
        if not self.shape and not (self.perimeter_mm and self.depth_mm):
            raise refusal("survey.head-shape", place="shape")


class WaterLevels(Section):
    """Columns of still water at the two ends of a horizontal tank (GOST 8.346, 9.1.3)."""

    front_mm: Repeated[Distance]
    """The column at the front."""
    back_mm: Repeated[Distance]
    """The column at the back."""
    distance_mm: Repeated[Size]
    """The distance between them."""
    side: _Side
    """`inside` for rulers that stand in water, and `outside` for joined tubes on the top line."""


class PlumbLine(Section):
    """Offsets from a vertical tank's wall to a plumb line (NML 3-14, 21.6 b and c)."""

    top_mm: Annotated[tuple[Repeated[Offset], ...], Field(min_length=4, max_length=360)] | None = None
    """The upper offsets on four lines or more, evenly round the tank from the dip point."""
    bottom_mm: Annotated[tuple[Repeated[Offset], ...], Field(min_length=4, max_length=360)] | None = None
    """The lower offsets on the same lines."""
    largest_mm: Repeated[Distance] | None = None
    """In place of those, the offset on the one line where it is largest."""
    rim_mm: _Short = 0.0
    """With `largest_mm`, how far the rim from which the line hangs stands out."""
    distance_mm: Repeated[Size] | None = None
    """The distance between the two heights. With several lines, it may be left to NML 3-14's formula 6."""
    side: _Side = "outside"
    """The side of the wall on which the line hung."""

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
    """Its width."""
    depth_mm: Repeated[Annotated[Positive, Field(le=2000)]]
    """Its depth."""
    bulge: Flag = False
    """True if it stands outwards."""
    level_mm: Offset | None = None
    """The level of its middle. If absent, it is spread over the table."""


class Ring(Section):
    """Inner ring stiffeners of one profile (GOST 8.346, Д.9.2)."""

    area_mm2: Annotated[Number, Field(ge=10, le=1e6)]
    """The area of the profile."""
    height_mm: Annotated[_Short, not_metres(5)]
    """How far it stands off the shell."""
    from_front_mm: Annotated[Repeated[Position], Field(max_length=200)]
    """The place of each ring, so this list is not averaged."""


class Tape(DipKeys):
    course: Annotated[tuple[TapeCourse, ...], Field(min_length=1, max_length=MOST_COURSES)]
    """One course, from the front or from the bottom. The front may be the high end."""
    head: tuple[TapeHead, ...] = ()
    """One head, the front or the bottom first."""
    dent: Annotated[tuple[Dent, ...], Field(max_length=1000)] = ()
    """A dent or bulge. It counts as a spherical cap, uncertain by half."""
    ring: Annotated[tuple[Ring, ...], Field(max_length=20)] = ()
    """Inner ring stiffeners of one profile (GOST 8.346, Д.9.2)."""
    instrument: Word[Literal["steel", "laser"]] = "steel"
    """A steel tape grows with a steel wall, so only a laser's readings are corrected for temperature."""
    lengths: _Side = "outside"
    """The side from which lengths and head depths were taken. From inside, no lap or plate is taken off."""
    levels: WaterLevels | None = None
    """Columns of still water at the two ends of a horizontal tank, which give its slope (GOST 8.346, 9.1.3)."""
    plumb: PlumbLine | None = None
    """Offsets from a vertical tank's wall to a plumb line, which give its lean (NML 3-14, 21.6)."""
    slope: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """A tangent, positive if the front is low, in place of `levels` or `plumb`. With none of them it is 0 ± 0.01, with
    a warning."""
    dip_from_front_mm: Repeated[Position] | None = None
    """Where the bob touches. If absent, it is midway, with a warning."""
    mark_from_back_mm: Repeated[Position] | None = None
    """In place of that, the gauge mark's distance from the back. A plumb dip then needs `tank.reference_height_mm`."""
    total_length_mm: Repeated[Size] | None = None
    """The whole shell. The courses must add up to it within 2 mm."""
    inner_length_mm: Repeated[Size] | None = None
    """From head to head, inside. The courses and heads must add up to it within 3 mm."""
    hollow_mm: Repeated[_Short] | None = None
    """The gap under a taut tape, which shows how straight the shell is (GOST 8.346, 9.1.5)."""
    end_gaps_mm: tuple[_Short, _Short] | None = None
    """In place of that, the gaps at the two ends of a humped line."""
    asymmetry_mm: Distance | None = None
    """The tank's departure from symmetry (NML 3-14, 21.2). It is checked if given."""
    wind_m_s: NotNegative | None = None
    """The wind during the work. It is checked if given."""
    buried: Flag = False
    """True if the tank is buried. GOST 8.346 then allows only liquid."""

    def _check(self) -> None:
        if self._count("levels", "plumb", "slope") > 1:
            raise refusal("survey.slope-twice")
        if self.dip_from_front_mm and self.mark_from_back_mm:
            raise refusal("survey.dip-point-twice")
        if self.course[0].lap_mm:
            raise refusal("survey.first-lap", place="course[1].lap_mm")
