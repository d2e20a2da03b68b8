"""What to simulate."""

import difflib
import zlib
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field, ValidationError

from tankcal.model.errors import InputError
from tankcal.model.keys.base import Coordinates, Name, Number, Section, Word
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.keys.tank import Density, Temperature
from tankcal.model.messages import Message

Head = Literal["flat", "spherical", "elliptical", "conical", "truncated-cone", "torispherical"]
Clutter = Literal[
    "column", "pipes", "sump", "manhole", "ladder", "person", "toolbox", "puddle",
    "ground", "foundation", "stairs", "wind-girder", "outside-pipes", "next-tank", "bund", "saddles",
    "false-returns", "mixed-pixels",
]  # fmt: skip
Uncertain = Literal[
    "range_constant_mm", "range_scale_ppm", "levelling_arcsec", "wall_temperature_c",
    "datum_mm", "plate_mm", "paint_mm", "deadwood_percent", "roof_mass_percent", "roof_level_mm",
]  # fmt: skip

_ONLY_VERTICAL = (
    "height_mm", "lean_percent", "lean", "bottom", "bottom_slope_percent", "roof", "stored_density_kg_m3",
    "fill_level_mm",
)  # fmt: skip
_ONLY_HORIZONTAL = ("length_mm", "slope_percent", "heads", "head_depths_mm")
_BY_POINTS = ("scan", "total-station", "traverse")
_OF_POINTS = (
    "stations", "off_centre", "points", "range_noise_mm", "angle_noise_arcsec", "range_constant_mm", "offset_m",
    "heading_deg",
)  # fmt: skip
_ONLY_BY_METHOD = {
    **dict.fromkeys(_OF_POINTS, _BY_POINTS),
    "side": (*_BY_POINTS, "tape"),
    "source": ("doses",),
    "liquid": ("doses",),
    "format": ("scan",),
    "classes": ("scan",),
    "frame": ("scan", "total-station"),
    "sections": ("total-station", "traverse"),
    "heights_per_course": ("total-station", "traverse"),
    "wrong_shots": ("total-station", "traverse"),
    "two_faces": ("traverse",),
    "blunder_mm": ("traverse",),
}
_NEVER_THERE = {
    "vertical": {"saddles"},
    "horizontal": {"column", "sump", "ladder", "person", "toolbox", "puddle", "foundation", "stairs", "wind-girder"},
}


class Scenario(Section):
    """A tank, what stands in and around it, and how it is surveyed. docs/simulate.md describes each field.

    A field left at None is drawn from the seed, or chosen to suit the rest. The tank depends only on the seed and
    on its own fields, so one tank can be surveyed in several ways.

    >>> Scenario(nominal_m3=5000).changed(side="outside").outside
    True
    """

    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    id: Name = "simulated"
    # The tank
    shape: Word[Literal["vertical", "horizontal"]] = "vertical"
    nominal_m3: Annotated[Number, Field(ge=3, le=150_000)] | None = None
    diameter_mm: Annotated[Number, Field(ge=1000, le=120_000)] | None = None
    height_mm: Annotated[Number, Field(ge=2900, le=30_000)] | None = None
    length_mm: Annotated[Number, Field(ge=1500, le=40_000)] | None = None
    joints: Word[Literal["butt", "telescopic", "alternating"]] | None = None
    roughness: Annotated[Number, Field(ge=0, le=4)] = 1.0
    lean_percent: Annotated[Number, Field(ge=0, le=3)] | None = None
    lean: Word[Literal["rigid", "sheared"]] | None = None
    bottom: Word[Literal["cone-up", "cone-down", "flat"]] | None = None
    bottom_slope_percent: Annotated[Number, Field(ge=0, le=8)] | None = None
    roof: Word[Literal["cone", "dome", "open", "floating"]] | None = None
    slope_percent: Annotated[Number, Field(ge=0, le=10)] | None = None
    heads: tuple[Word[Head], Word[Head]] | None = None
    head_depths_mm: tuple[Annotated[Number, Field(ge=0)], Annotated[Number, Field(ge=0)]] | None = None
    wall_temperature_c: Temperature | None = None
    stored_density_kg_m3: Density | None = None
    fill_level_mm: Annotated[Number, Field(ge=0)] | None = None
    clutter: tuple[Word[Clutter], ...] | None = None
    without: tuple[Word[Clutter], ...] = ()
    declare_manhole: bool = False
    # The survey
    method: Word[Literal["scan", "total-station", "traverse", "tape", "doses", "dimensions"]] = "scan"
    side: Word[Literal["inside", "outside"]] | None = None
    stations: (
        Annotated[int, Field(ge=1, le=50, strict=True)]
        | Annotated[tuple[Coordinates, ...], Field(min_length=1, max_length=50)]
        | None
    ) = None
    off_centre: Annotated[Number, Field(ge=0, le=0.9)] | None = None
    points: Annotated[int, Field(ge=100, le=2_000_000_000, strict=True)] | None = None
    sections: Annotated[int, Field(ge=4, le=720, strict=True)] | None = None
    heights_per_course: Annotated[int, Field(ge=1, le=10, strict=True)] = 3
    range_noise_mm: Annotated[Number, Field(ge=0, le=50)] | None = None
    angle_noise_arcsec: Annotated[Number, Field(ge=0, le=300)] = 2.0
    range_constant_mm: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    wrong_shots: Annotated[int, Field(ge=0, le=100, strict=True)] | None = None
    two_faces: bool = False
    source: Word[Literal["measures", "meter"]] = "measures"
    liquid: Word[Literal["water", "product"]] = "water"
    blunder_mm: Annotated[Number, Field(ge=-1000, le=1000)] = 0.0
    uncertainty: dict[str, Annotated[Number, Field(ge=0, le=300)]] | None = None
    hidden_errors: bool = False
    # The files
    format: Word[Literal["las", "laz", "e57", "csv", "ptx"]] = "laz"
    frame: Word[Literal["registered", "merged", "unregistered", "utm"]] = "registered"
    offset_m: Coordinates | None = None
    heading_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    classes: bool = False

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _refusal(error) from None
        for place, cause, remedy in self._conflicts():
            raise InputError(cause, remedy, place=place)

    def changed(self, **changes: Any) -> "Scenario":
        """The same, but for these fields."""
        return Scenario(**self.model_dump(exclude_defaults=True) | changes)

    @property
    def outside(self) -> bool:
        return self.side == "outside" or self.method == "traverse"

    @property
    def by_points(self) -> bool:
        return self.method in _BY_POINTS

    def has(self, thing: str) -> bool:
        """Whether this clutter is there. Unless it is listed, all is but a sump."""
        listed = thing != "sump" if self.clutter is None else thing in self.clutter
        return listed and thing not in self.without and thing not in _NEVER_THERE[self.shape]

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that changing one thing leaves the others as they were."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def drawn(self, field: str, low: float, high: float) -> float:
        """The field's value, or if it has none, one from this range."""
        value = getattr(self, field)
        return float(self.random(field).uniform(low, high)) if value is None else value

    def chosen(self, field: str, *choices: str) -> str:
        """The field's value, or if it has none, one of these."""
        return getattr(self, field) or choices[self.random(field).integers(len(choices))]

    def _conflicts(self) -> Iterator[tuple[str, str, str]]:
        given = self.model_dump(exclude_defaults=True)
        for field in _ONLY_HORIZONTAL if self.shape == "vertical" else _ONLY_VERTICAL:
            if field in given:
                yield field, f"this does not apply to a {self.shape} tank", "remove it, or change the shape"
        for field, methods in _ONLY_BY_METHOD.items():
            if field in given and self.method not in methods:
                yield field, f"this does not apply to the method {self.method}", f"use {' or '.join(methods)}"
        for thing in sorted(_NEVER_THERE[self.shape].intersection(self.clutter or ())):
            yield "clutter", f"a simulated {self.shape} tank has no {thing}", "remove it"
        low, high = (30, 150_000) if self.shape == "vertical" else (3, 300)
        if self.nominal_m3 and not low <= self.nominal_m3 <= high:
            yield "nominal_m3", f"no {self.shape} tank of this size is simulated", f"give {low} to {high} m³"
        if self.shape == "vertical" and not self.by_points:
            yield "shape", f"only a horizontal tank is simulated by {self.method}", "use horizontal"
        if self.shape == "horizontal" and self.by_points and self.method != "scan":
            yield "method", "a horizontal tank is not surveyed by total station", "use scan"
        if self.method == "traverse" and self.side == "inside":
            yield "side", "a traverse runs round the outside", "use outside, or the method total-station"
        if self.method != "scan" and (self.points or 0) > 100_000:
            yield "points", "a total station does not take so many sightings", "give 100000 at most, or use scan"
        if self.fill_level_mm and not self.outside:
            yield "fill_level_mm", "a tank that holds product cannot be surveyed from inside", "use the side outside"
        if self.bottom == "flat" and self.bottom_slope_percent:
            yield "bottom_slope_percent", "a flat bottom has no slope", "remove it, or use cone-up or cone-down"
        if self.head_depths_mm and not self.heads:
            yield "head_depths_mm", "the heads' shapes are not given", f"give two heads of {', '.join(get_args(Head))}"
        if self.declare_manhole and not (self.has("manhole") and self.shape == "vertical"):
            yield "declare_manhole", "there is no manhole in a vertical shell", "add it to the clutter, or remove this"
        if self.off_centre is not None and (self.outside or isinstance(self.stations, tuple)):
            yield "off_centre", "this places stations inside, where none are listed", "remove it"
        yield from self._uncertainty_conflicts()
        yield from self._file_conflicts()

    def _uncertainty_conflicts(self) -> Iterator[tuple[str, str, str]]:
        for key, value in (self.uncertainty or {}).items():
            if key not in Uncertainty.model_fields:
                nearest = difflib.get_close_matches(key, Uncertainty.model_fields, 1, 0)[0]
                yield "uncertainty", f"a survey states no uncertainty named {key!r}", f"did you mean {nearest}?"
            try:
                Uncertainty.model_validate({key: value})
            except ValidationError as error:
                yield "uncertainty", f"{key} cannot be {value:g}", error.errors()[0]["msg"].replace("Input", "it")
            if key.startswith("roof_") and self.roof != "floating":
                yield "uncertainty", f"{key} belongs to a floating roof", "remove it, or use the roof floating"
            if key.startswith("bottom_table_") and not (self.outside and self.shape == "vertical"):
                yield "uncertainty", f"{key} belongs to a vertical tank surveyed from outside", "remove it"
            if self.hidden_errors and key not in get_args(Uncertain):
                yield "uncertainty", f"no hidden error is drawn for {key}", f"use {', '.join(get_args(Uncertain))}"

    def _file_conflicts(self) -> Iterator[tuple[str, str, str]]:
        las = self.format in ("las", "laz") and self.method == "scan"
        if self.classes and not las:
            yield "classes", f"{self.format} has no field for a point's class", "use the format las or laz"
        if self.frame == "utm" and not las:
            yield "frame", "only a LAS or LAZ scan names its map grid", "use the format las or laz"
        if self.frame == "unregistered" and self.method != "scan":
            yield "frame", "only scans are registered by targets", "use the method scan"
        if self.frame == "unregistered" and self.roof == "floating" and not self.outside:
            yield "frame", "no target is seen both from under the floating roof and from on it", "use registered"
        if self.frame == "merged" and self.range_constant_mm:
            yield "range_constant_mm", "a merged cloud has no station to apply it from", "remove it"
        east, north, height = self.offset_m or (5e5, 0, 0)
        if self.frame == "utm" and not (1e5 <= east <= 9e5 and 0 <= north <= 9.3e6 and abs(height) < 9000):
            yield "offset_m", "this is no place in a UTM zone", "give an easting, a northing and a height in metres"
        if max(abs(east), abs(north), abs(height)) > 1e8:
            yield "offset_m", "this is farther than any map reaches", "give metres, 1e8 at most"


def _refusal(error: ValidationError) -> InputError:
    first = error.errors()[0]
    field = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(field, Scenario.model_fields, 1, 0)[0]
        return InputError(
            Message("a scenario has no such field"), Message("did you mean {nearest}?", nearest=nearest), place=field
        )
    if field == "stations":
        return InputError(
            Message("these cannot be used"),
            Message("give a count from 1 to 50, or three coordinates for each"),
            place=field,
        )
    if first["type"] == "missing":
        return InputError(
            Message("a value is missing"), Message("give two for the heads, and three for a place"), place=field
        )
    return InputError(
        Message("{input!r} cannot be used", input=first["input"]), first["msg"].replace("Input", "it"), place=field
    )
