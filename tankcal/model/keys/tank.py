"""Keys that describe the tank and the state it was surveyed in."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Coordinates, Count, Name, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.keys.overrules import Place

MAX_LEVEL_MM = 100_000

Level = Annotated[Number, Field(ge=-MAX_LEVEL_MM, le=MAX_LEVEL_MM)]
Height = Annotated[Number, Field(gt=0, le=MAX_LEVEL_MM)]
Temperature = Annotated[Number, Field(ge=-70, le=200)]
Pressure = Annotated[Number, Field(ge=0, le=10_000)]
Density = Annotated[Number, Field(ge=300, le=3000)]


class Tank(Section):
    id: Name | None = None
    """The tank's name. If absent, it is the folder's name."""
    shape: Word[Literal["vertical", "horizontal", "sphere", "rectangular", "any"]]
    """A rectangular tank can be calibrated only from dimensions or doses. `any` is a closed cavity
    with no model of its form."""
    material: Word[Literal["steel", "concrete"]] = "steel"
    """A concrete tank has no terms for the wall's temperature and the liquid head."""
    standard: Word[Literal["mp-18-18-030", "gost-8.346", "nml-3-14", "general"]] | None = None
    """Whose limits and checks apply. If absent, they are GOST 8.346's for a horizontal tank, MP 18-18/030's for a
    vertical tank surveyed by points, `general` for any other by points, and NML 3-14's for the rest. `general` is
    our own default limit of 0.25 %, and is also taken for a vertical vessel whose bottom or top turns out deep."""
    nominal_m3: Positive | None = None
    """The capacity on the nameplate. It is held against the size found, to catch a wrong unit or a wrong file."""
    reference_height_mm: Repeated[Height] | None = None
    """The height of the gauge mark above the datum."""
    dead_level_mm: Repeated[Level] | None = None
    """The level of the outlet's inner bottom. `[outlet]` or `[dead_space]` can give it instead."""
    residue_level_mm: Level = 0.0
    """The level under which the residue cannot be gauged."""
    max_level_mm: Height | None = None
    """The table's top. If absent, it is the top of the shell, the highest inner point or the highest dose."""


class Conditions(Section):
    side: Word[Literal["inside", "outside"]] | None = None
    """The side of the wall that was surveyed. If absent, it is told from the points and the result is a draft."""
    wall_temperature_c: Repeated[Temperature] | None = None
    """The wall's temperature during the survey. If absent, 20 ± 20 °C is assumed and the result is a draft."""
    stored_density_kg_m3: Density | None = None
    """The density of the product that the table is for. If absent, the table has no liquid head."""
    fill_level_mm: Repeated[Annotated[Level, Field(ge=0)]] | None = None
    """The level of the liquid while the tank was surveyed from outside. Give 0 if it was empty."""
    fill_density_kg_m3: Repeated[Density] | None = None
    """The density of that liquid."""
    working_pressure_kpa: Pressure | None = None
    """The gauge pressure that a scanned sphere's table is for. It needs the courses. If absent, it is 0."""
    fill_pressure_kpa: Pressure | None = None
    """The gauge pressure in that sphere while it was surveyed from outside. If absent, it is 0."""
    air_temperature_c: Repeated[Temperature] | None = None
    """The air's temperature during the survey."""
    air_pressure_hpa: Repeated[Annotated[Number, Field(ge=500, le=1200)]] | None = None
    """The air's pressure. With the air's temperature, it corrects a scanner's ranges (MP 18-18/030, 12.18)."""

    def _check(self) -> None:
        if self.air_pressure_hpa and not self.air_temperature_c:
            raise refusal("survey.air-incomplete")


class Datum(Section):
    point: Coordinates | None = None
    """Its coordinates. An error in its height moves the whole table."""
    name: Name | None = None
    """The name of the surveyed point that is the datum."""
    gauge_mark: Name | None = None
    """The name of a surveyed point that lies `tank.reference_height_mm` above the datum."""
    plate_height_mm: Annotated[Number, Field(ge=0, le=2000)] = 0.0
    """How far a dip plate stands over the bottom. It explains a datum that is off the bottom, and changes no row."""

    def _check(self) -> None:
        if self._count("point", "name", "gauge_mark") != 1:
            raise refusal("survey.datum-one-way")


class Gauge(Section):
    """The level gauge's own reference height (12.2.1)."""

    flange_point: Repeated[Name] | None = None
    """The surveyed points on the gauge's flange."""
    flange_above_mark_mm: Repeated[Level] | None = None
    """The flange's height over the gauge mark."""
    reference_height_mm: Repeated[Height] | None = None
    """The flange's height over the bottom under it."""
    datum_offset_mm: Repeated[Level] = (0.0,)
    """With `reference_height_mm`, the level of the bottom under the flange."""

    def _check(self) -> None:
        if self._count("flange_point", "flange_above_mark_mm", "reference_height_mm") != 1:
            raise refusal("survey.gauge-one-way")


class Outlet(Section):
    """The outlet pipe, whose inner bottom is the dead level (12.3.3, 12.3.4)."""

    bottom_point: Repeated[Name] | None = None
    """The surveyed points on the pipe's inner bottom."""
    top_point: Repeated[Name] | None = None
    """The surveyed points on its outer top."""
    top_mm: Repeated[Level] | None = None
    """The level of its outer top."""
    diameter_mm: Repeated[Positive] | None = None
    """Its outer diameter. A top needs this or `circumference_mm`, and `wall_mm`."""
    circumference_mm: Repeated[Positive] | None = None
    """Its outer circumference."""
    wall_mm: Repeated[Positive] | None = None
    """The thickness of its wall."""

    def _check(self) -> None:
        if self._count("bottom_point", "top_point", "top_mm") != 1:
            raise refusal("survey.outlet-one-way")
        if not self.bottom_point and (not self.wall_mm or bool(self.diameter_mm) == bool(self.circumference_mm)):
            raise refusal("survey.outlet-incomplete")


class Course(Section):
    top_mm: Repeated[Height] | None = None
    """The level of its upper seam, as seen from the surveyed side. In a horizontal tank, its end's distance from the
    low end."""
    top_point: Repeated[Name] | None = None
    """The surveyed points on that seam, in place of `top_mm`."""
    thickness_mm: Repeated[Annotated[Number, Field(ge=0.5, le=2000)]]
    """The plate, or a concrete wall. Under MP 18-18/030, repeats may differ by 0.3 mm."""
    paint_mm: Repeated[Annotated[Number, Field(ge=0, le=50)]] = (0.0,)
    """The outer coat. Under MP 18-18/030, repeats may differ by 0.2 mm."""
    lap_mm: Repeated[Annotated[Number, Field(ge=-500, le=500)]] = (0.0,)
    """The overlap at its top, positive where the next course lies outside this one. From outside, it is added to the
    seam's height. Repeats may differ by 2 mm."""
    stiffener_mm: Annotated[NotNegative, Field(le=2000)] = 0.0
    """The section of its stiffening rings divided by its height. This steel bears the hoop stress with the plate."""

    def _check(self) -> None:
        if self._count("top_mm", "top_point") != 1:
            raise refusal("survey.course-one-way")


class Bottom(Section):
    file: Name | None = None
    """An earlier or volumetric table, from level 0 until the bottom is covered. It holds, deadwood and all, up to its
    last row."""
    up_to_mm: Height | None = None
    """The level up to which that table is used, if not all of it is."""
    flat: bool = False
    """Takes the bottom as level with the datum, with a warning and `uncertainty.flat_bottom_mm`."""

    def _check(self) -> None:
        if self.file and self.flat:
            raise refusal("survey.bottom-twice")
        if self.up_to_mm and not self.file:
            raise refusal("survey.nothing-to-cut")


class Deadwood(Place):
    """A solid that takes room; with a negative length or volume, a manhole or sump that adds it (Д.1).

    One that is `scanned` has no sizes: it is the object that the points show at its place.
    """

    name: Name = "deadwood"
    """What it is."""
    shape: Word[Literal["cylinder", "box", "volume", "scanned"]]
    """A cylinder needs a diameter or a circumference, and a box its width and height. A volume is spread evenly from
    bottom to top. One that is scanned needs only `near` or `box`."""
    diameter_mm: Repeated[Height] | None = None
    """A cylinder's outer diameter."""
    circumference_mm: Repeated[Height] | None = None
    """A cylinder's outer circumference, in place of its diameter."""
    wall_mm: Repeated[Height] | None = None
    """A pipe's wall, if the product fills the pipe."""
    width_mm: Repeated[Height] | None = None
    """The level side of a box's section."""
    height_mm: Repeated[Height] | None = None
    """The other side of that section."""
    length_mm: Repeated[Annotated[Number, Field(ge=-1e8, le=1e8)]] | None = None
    """The length along its axis. If absent, it stands upright from bottom to top."""
    volume_m3: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None
    """The volume of a part of no simple shape."""
    inclination_deg: Annotated[Number, Field(ge=0, le=90)] | None = None
    """The angle of its axis from the vertical, so 90 for a lying pipe."""
    bottom_mm: Repeated[Level] = (0.0,)
    """The level of its lowest point. All but a scanned one must give it."""
    top_mm: Repeated[Level] | None = None
    """The level of its highest point. It may be left to follow from the sizes."""
    count: Count = 1
    """How many there are alike."""

    def _check(self) -> None:
        across = "circumference_mm" if self.circumference_mm else "diameter_mm"
        needed, optional = {
            "cylinder": ({across, "bottom_mm"}, {"length_mm", "wall_mm", "inclination_deg", "top_mm", "count"}),
            "box": ({"width_mm", "height_mm", "bottom_mm"}, {"length_mm", "inclination_deg", "top_mm", "count"}),
            "volume": ({"volume_m3", "bottom_mm", "top_mm"}, {"count"}),
            "scanned": (set(), {"box", "near"}),
        }[self.shape]
        given = {key for key, value in self if value != Deadwood.model_fields[key].default} - {"name", "shape"}
        given |= needed & self.model_fields_set & {"bottom_mm"}
        if missing := sorted(needed - given):
            raise refusal("survey.deadwood-needs", place=missing[0], shape=self.shape, key=missing[0])
        if foreign := sorted(given - needed - optional):
            raise refusal("survey.deadwood-foreign", place=foreign[0], shape=self.shape, key=foreign[0])
        if self.shape == "scanned":
            self._check_place()
        elif self.shape != "volume" and not self.length_mm and (self.inclination_deg or not self.top_mm):
            raise refusal("survey.deadwood-length", place="length_mm")
