"""What can be said of a simulated survey: the fields of a `Scenario`, which are the flags of `tankcal simulate` too.

The command line reads them from here, so this module imports neither numpy nor pydantic.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

if TYPE_CHECKING:
    from pydantic import GetCoreSchemaHandler
    from pydantic_core import CoreSchema


@dataclass(frozen=True)
class Within:
    """The range of a number, which must be given as a number. Pydantic asks for its schema when it is in use."""

    least: float | None = None
    most: float | None = None

    def __get_pydantic_core_schema__(self, source: type, handler: "GetCoreSchemaHandler") -> "CoreSchema":
        from pydantic import Field

        return handler.generate_schema(Annotated[source, Field(strict=True, ge=self.least, le=self.most)])


Head = Literal["flat", "spherical", "elliptical", "conical", "truncated-cone", "torispherical"]
Clutter = Literal[
    "column", "pipes", "sump", "manhole", "ladder", "person", "toolbox", "puddle",
    "ground", "foundation", "stairs", "wind-girder", "outside-pipes", "next-tank", "bund", "saddles", "legs",
    "false-returns", "mixed-pixels",
]  # fmt: skip
_Shape = Literal["vertical", "horizontal", "sphere", "any"]
_Joints = Literal["butt", "telescopic", "alternating"]
_Method = Literal["scan", "total-station", "traverse", "tape", "doses", "dimensions"]
_Frame = Literal["registered", "merged", "unregistered", "utm"]
_Metres = Annotated[float, Within()]
_Depth = Annotated[float, Within(0)]
_Place = tuple[_Metres, _Metres, _Metres]
MOST_STATIONS = 50
_Stations = Annotated[int, Within(1, MOST_STATIONS)] | tuple[_Place, ...]
_Uncertainties = dict[str, Annotated[float, Within(0, 300)]]


class ScenarioFields:
    """Each with its help. One that is left at None is drawn from the seed, or chosen to suit the rest."""

    seed: Annotated[int, "Chooses the tank and the noise. Default 0.", Within(0)] = 0
    id: Annotated[str, "The tank's name in the survey."] = "simulated"
    # The tank
    shape: Annotated[_Shape, "vertical (default), horizontal, sphere, or any: a barge."] = "vertical"
    nominal_m3: Annotated[float | None, "Default 2000; horizontal 25, vessel 50, sphere 600.", Within(3, 150_000)] = (
        None
    )
    diameter_mm: Annotated[
        float | None, "Inner diameter. Default: as is usual for the volume.", Within(1000, 120_000)
    ] = None
    height_mm: Annotated[float | None, "Height of a vertical shell.", Within(2900, 30_000)] = None
    length_mm: Annotated[float | None, "Length of a horizontal shell, without its heads.", Within(1500, 40_000)] = None
    joints: Annotated[_Joints | None, "butt, or lapped: telescopic or alternating."] = None
    roughness: Annotated[float, "Scales ovality, waves and dents: 0 is perfect. Default 1.", Within(0, 4)] = 1.0
    lean_percent: Annotated[float | None, "Lean of a vertical tank, 0 to 3.", Within(0, 3)] = None
    lean: Annotated[Literal["rigid", "sheared"] | None, "rigid (seams and bottom tilt too) or sheared."] = None
    bottom: Annotated[Literal["cone-up", "cone-down", "flat"] | None, "cone-up, cone-down or flat."] = None
    bottom_slope_percent: Annotated[float | None, "Slope of the bottom's cone.", Within(0, 8)] = None
    roof: Annotated[Literal["cone", "dome", "open", "floating"] | None, "cone, dome, open or floating."] = None
    slope_percent: Annotated[float | None, "Slope of a horizontal tank.", Within(0, 10)] = None
    heads: Annotated[
        tuple[Head, Head] | None,
        "Each flat, spherical, elliptical, conical, truncated-cone or torispherical. They make a vertical a vessel.",
    ] = None
    head_depths_mm: Annotated[tuple[_Depth, _Depth] | None, "Depths of the two heads."] = None
    wall_temperature_c: Annotated[float | None, "The wall's temperature during the survey."] = None
    stored_density_kg_m3: Annotated[float | None, "Density of the product."] = None
    fill_level_mm: Annotated[float | None, "What the tank holds while surveyed from outside.", Within(0)] = None
    clutter: Annotated[tuple[Clutter, ...] | None, "Only these things, or none. Default: all but a sump."] = None
    without: Annotated[tuple[Clutter, ...], "Things to leave out, such as column,puddle,stairs."] = ()
    declare_manhole: Annotated[bool, "Declare its neck as deadwood."] = False
    # The survey
    method: Annotated[_Method, "scan (default), total-station, traverse; tape, doses or dimensions."] = "scan"
    side: Annotated[Literal["inside", "outside"] | None, "inside (default) or outside."] = None
    stations: Annotated[_Stations | None, "How many stations, evenly spread."] = None
    off_centre: Annotated[float | None, "Inside stations' distance from the axis, in radii.", Within(0, 0.9)] = None
    points: Annotated[int | None, "Points in all. Default 1000000, or 1200 sightings.", Within(100, 2 * 10**9)] = None
    sections: Annotated[int | None, "Vertical sections that a total station sights.", Within(4, 720)] = None
    heights_per_course: Annotated[int, "Sightings of a course in a section. Default 3.", Within(1, 10)] = 3
    range_noise_mm: Annotated[float | None, "Standard deviation. Default 2; total station 1.", Within(0, 50)] = None
    angle_noise_arcsec: Annotated[float, "Standard deviation. Default 2.", Within(0, 300)] = 2.0
    range_constant_mm: Annotated[float, "What the ranges lack. Default 0.", Within(-100, 100)] = 0.0
    wrong_shots: Annotated[int | None, "Sightings that fall short. Default 6; traverse 0.", Within(0, 100)] = None
    two_faces: Annotated[bool, "Read the traverse on both faces."] = False
    source: Annotated[Literal["measures", "meter"], "Of doses: measures (default) or meter."] = "measures"
    liquid: Annotated[Literal["water", "product"], "Of doses: water (default) or product."] = "water"
    blunder_mm: Annotated[float, "An error in the length of one leg of the traverse.", Within(-1000, 1000)] = 0.0
    uncertainty: Annotated[_Uncertainties | None, "A stated uncertainty, k = 2, such as datum_mm=1. Repeat it."] = None
    hidden_errors: Annotated[bool, "Let the stated inputs err by it."] = False
    # The files
    format: Annotated[Literal["las", "laz", "e57", "csv", "ptx"], "laz (default), las, e57, ptx or csv."] = "laz"
    frame: Annotated[_Frame, "registered (default), merged, unregistered or utm."] = "registered"
    offset_m: Annotated[_Place | None, "The coordinates of the tank."] = None
    heading_deg: Annotated[float | None, "Turns the whole site clockwise.", Within(-360, 360)] = None
    classes: Annotated[bool, "Keep each point's true class in LAS user_data."] = False
