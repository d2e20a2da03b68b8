"""Keys that describe the tank and the state it was surveyed in."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Coordinates, Count, Name, NotNegative, Number, Positive, Repeated, Section, Word

MAX_LEVEL_MM = 100_000

Level = Annotated[Number, Field(ge=-MAX_LEVEL_MM, le=MAX_LEVEL_MM)]
Height = Annotated[Number, Field(gt=0, le=MAX_LEVEL_MM)]
Temperature = Annotated[Number, Field(ge=-70, le=200)]
Density = Annotated[Number, Field(ge=300, le=3000)]


class Tank(Section):
    id: Name | None = None
    shape: Word[Literal["vertical", "horizontal", "sphere", "rectangular"]]
    material: Word[Literal["steel", "concrete"]] = "steel"
    standard: Word[Literal["mp-18-18-030", "gost-8.346", "nml-3-14"]] | None = None
    nominal_m3: Positive | None = None
    reference_height_mm: Repeated[Height] | None = None
    dead_level_mm: Repeated[Level] | None = None
    residue_level_mm: Level = 0.0
    max_level_mm: Height | None = None


class Conditions(Section):
    side: Word[Literal["inside", "outside"]] | None = None
    wall_temperature_c: Repeated[Temperature] | None = None
    stored_density_kg_m3: Density | None = None
    fill_level_mm: Repeated[Annotated[Level, Field(ge=0)]] | None = None
    fill_density_kg_m3: Repeated[Density] | None = None
    air_temperature_c: Repeated[Temperature] | None = None
    air_pressure_hpa: Repeated[Annotated[Number, Field(ge=500, le=1200)]] | None = None

    def _check(self) -> None:
        if self.air_pressure_hpa and not self.air_temperature_c:
            raise refusal("survey.air-incomplete")


class Datum(Section):
    point: Coordinates | None = None
    name: Name | None = None
    gauge_mark: Name | None = None
    plate_height_mm: Annotated[Number, Field(ge=0, le=2000)] = 0.0

    def _check(self) -> None:
        if self._count("point", "name", "gauge_mark") != 1:
            raise refusal("survey.datum-one-way")


class Gauge(Section):
    """The level gauge's own reference height (12.2.1)."""

    flange_point: Repeated[Name] | None = None
    flange_above_mark_mm: Repeated[Level] | None = None
    reference_height_mm: Repeated[Height] | None = None
    datum_offset_mm: Repeated[Level] = (0.0,)

    def _check(self) -> None:
        if self._count("flange_point", "flange_above_mark_mm", "reference_height_mm") != 1:
            raise refusal("survey.gauge-one-way")


class Outlet(Section):
    """The outlet pipe, whose inner bottom is the dead level (12.3.3, 12.3.4)."""

    bottom_point: Repeated[Name] | None = None
    top_point: Repeated[Name] | None = None
    top_mm: Repeated[Level] | None = None
    diameter_mm: Repeated[Positive] | None = None
    circumference_mm: Repeated[Positive] | None = None
    wall_mm: Repeated[Positive] | None = None

    def _check(self) -> None:
        if self._count("bottom_point", "top_point", "top_mm") != 1:
            raise refusal("survey.outlet-one-way")
        if not self.bottom_point and (not self.wall_mm or bool(self.diameter_mm) == bool(self.circumference_mm)):
            raise refusal("survey.outlet-incomplete")


class Course(Section):
    top_mm: Repeated[Height] | None = None
    top_point: Repeated[Name] | None = None
    thickness_mm: Repeated[Annotated[Number, Field(ge=0.5, le=2000)]]
    paint_mm: Repeated[Annotated[Number, Field(ge=0, le=50)]] = (0.0,)
    lap_mm: Repeated[Annotated[Number, Field(ge=-500, le=500)]] = (0.0,)
    stiffener_mm: Annotated[NotNegative, Field(le=2000)] = 0.0

    def _check(self) -> None:
        if self._count("top_mm", "top_point") != 1:
            raise refusal("survey.course-one-way")


class Bottom(Section):
    file: Name | None = None
    up_to_mm: Height | None = None
    flat: bool = False

    def _check(self) -> None:
        if self.file and self.flat:
            raise refusal("survey.bottom-twice")
        if self.up_to_mm and not self.file:
            raise refusal("survey.nothing-to-cut")


class Deadwood(Section):
    """A solid that takes room; with a negative length or volume, a manhole or sump that adds it (Д.1)."""

    name: Name = "deadwood"
    shape: Word[Literal["cylinder", "box", "volume"]]
    diameter_mm: Repeated[Height] | None = None
    circumference_mm: Repeated[Height] | None = None
    wall_mm: Repeated[Height] | None = None
    width_mm: Repeated[Height] | None = None
    height_mm: Repeated[Height] | None = None
    length_mm: Repeated[Annotated[Number, Field(ge=-1e8, le=1e8)]] | None = None
    volume_m3: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None
    inclination_deg: Annotated[Number, Field(ge=0, le=90)] | None = None
    bottom_mm: Repeated[Level]
    top_mm: Repeated[Level] | None = None
    count: Count = 1

    def _check(self) -> None:
        across = "circumference_mm" if self.circumference_mm else "diameter_mm"
        needed, optional = {
            "cylinder": ({across}, {"length_mm", "wall_mm", "inclination_deg", "top_mm"}),
            "box": ({"width_mm", "height_mm"}, {"length_mm", "inclination_deg", "top_mm"}),
            "volume": ({"volume_m3", "top_mm"}, set()),
        }[self.shape]
        given = {key for key, value in self if value is not None} - {"name", "shape", "bottom_mm", "count"}
        if missing := sorted(needed - given):
            raise refusal("survey.deadwood-needs", place=missing[0], shape=self.shape, key=missing[0])
        if foreign := sorted(given - needed - optional):
            raise refusal("survey.deadwood-foreign", place=foreign[0], shape=self.shape, key=foreign[0])
        if self.shape != "volume" and not self.length_mm and (self.inclination_deg or not self.top_mm):
            raise refusal("survey.deadwood-length", place="length_mm")
