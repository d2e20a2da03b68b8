"""Keys that describe the tank and the state it was surveyed in."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tankcal.model.errors import InputError
from tankcal.model.keys.base import Coordinates, Name, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.messages import Message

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

    @model_validator(mode="after")
    def _air_is_whole(self) -> Self:
        if self.air_pressure_hpa and not self.air_temperature_c:
            raise InputError(
                Message("the air's pressure is given without its temperature"), Message("add air_temperature_c")
            )
        return self


class Datum(Section):
    point: Coordinates | None = None
    name: Name | None = None
    gauge_mark: Name | None = None
    plate_height_mm: Annotated[Number, Field(ge=0, le=2000)] = 0.0

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.point, self.name, self.gauge_mark)) != 1:
            raise InputError(
                Message("the datum must be given in exactly one way"), Message("give one of point, name and gauge_mark")
            )
        return self


class Gauge(Section):
    """The level gauge's own reference height (12.2.1)."""

    flange_point: Repeated[Name] | None = None
    flange_above_mark_mm: Repeated[Level] | None = None
    reference_height_mm: Repeated[Height] | None = None
    datum_offset_mm: Repeated[Level] = (0.0,)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (
            sum(way is not None for way in (self.flange_point, self.flange_above_mark_mm, self.reference_height_mm))
            != 1
        ):
            raise InputError(
                Message("the gauge's height must be given in exactly one way"),
                Message("give one of flange_point, flange_above_mark_mm and reference_height_mm"),
            )
        return self


class Outlet(Section):
    """The outlet pipe, whose inner bottom is the dead level (12.3.3, 12.3.4)."""

    bottom_point: Repeated[Name] | None = None
    top_point: Repeated[Name] | None = None
    top_mm: Repeated[Level] | None = None
    diameter_mm: Repeated[Positive] | None = None
    circumference_mm: Repeated[Positive] | None = None
    wall_mm: Repeated[Positive] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if sum(way is not None for way in (self.bottom_point, self.top_point, self.top_mm)) != 1:
            raise InputError(
                Message("the outlet must be given in exactly one way"),
                Message("give one of bottom_point, top_point and top_mm"),
            )
        if not self.bottom_point and (not self.wall_mm or bool(self.diameter_mm) == bool(self.circumference_mm)):
            raise InputError(
                Message("the outlet's top alone does not give its inner bottom"),
                Message("give wall_mm, and one of diameter_mm and circumference_mm (both are outer sizes)"),
            )
        return self


class Course(Section):
    top_mm: Repeated[Height] | None = None
    top_point: Repeated[Name] | None = None
    thickness_mm: Repeated[Annotated[Number, Field(ge=0.5, le=2000)]]
    paint_mm: Repeated[Annotated[Number, Field(ge=0, le=50)]] = (0.0,)
    lap_mm: Repeated[Annotated[Number, Field(ge=-500, le=500)]] = (0.0,)
    stiffener_mm: Annotated[NotNegative, Field(le=2000)] = 0.0

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.top_mm is None) == (self.top_point is None):
            raise InputError(
                Message("the course's top must be given in exactly one way"),
                Message("give one of top_mm and top_point"),
            )
        return self


class Bottom(Section):
    file: Name | None = None
    up_to_mm: Height | None = None
    flat: bool = False

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.file and self.flat:
            raise InputError(
                Message("the bottom is both flat and taken from a file"), Message("keep one of file and flat")
            )
        if self.up_to_mm and not self.file:
            raise InputError(
                Message("up_to_mm cuts an earlier table, and none is given"), Message("add file, or remove up_to_mm")
            )
        return self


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
    count: Annotated[int, Field(ge=1, le=100_000, strict=True)] = 1

    @model_validator(mode="after")
    def _sizes_fit_the_shape(self) -> Self:
        across = "circumference_mm" if self.circumference_mm else "diameter_mm"
        needed, optional = {
            "cylinder": ({across}, {"length_mm", "wall_mm", "inclination_deg", "top_mm"}),
            "box": ({"width_mm", "height_mm"}, {"length_mm", "inclination_deg", "top_mm"}),
            "volume": ({"volume_m3", "top_mm"}, set()),
        }[self.shape]
        given = {key for key, value in self if value is not None} - {"name", "shape", "bottom_mm", "count"}
        if missing := sorted(needed - given):
            raise InputError(
                Message("deadwood of shape {shape} needs {missing}", shape=self.shape, missing=missing[0]),
                Message("add it"),
                place=missing[0],
            )
        if foreign := sorted(given - needed - optional):
            raise InputError(
                Message("this {shape} has no use for {foreign}", shape=self.shape, foreign=foreign[0]),
                Message("remove it"),
                place=foreign[0],
            )
        if self.shape != "volume" and not self.length_mm and (self.inclination_deg or not self.top_mm):
            raise InputError(Message("the length is missing"), Message("add it"), place="length_mm")
        return self
