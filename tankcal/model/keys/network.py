"""Keys for total-station observations and their adjustment."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Name, Number, Positive, Section
from tankcal.model.messages import Message

_Coordinate = Annotated[Number, Field(ge=-1e8, le=1e8)]
_Deviation = Annotated[Number, Field(ge=0, le=1000)]


class Observations(Section):
    file: Name
    """An instrument's dump or a table of observations. Its directions must run clockwise."""


class Control(Section):
    """A point with known coordinates: x east, y north."""

    name: Name
    """The point's name in the observations or among the targets."""
    x_m: _Coordinate | None = None
    """Its easting. Give x and y, or z, or all three."""
    y_m: _Coordinate | None = None
    """Its northing."""
    z_m: _Coordinate | None = None
    """Its height."""
    sd_mm: _Deviation | None = None
    """The standard deviation of its coordinates. One below `network.control_sd_mm` holds it against the readings."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.x_m is None) != (self.y_m is None) or (self.x_m is None and self.z_m is None):
            raise refusal("network.control-incomplete")
        return self


class NetworkSettings(Section):
    adjust: bool = True
    """False keeps the stations as recorded or carried, and patches the radius for the misclosure (MP 18-18/030, 12.16,
    12.17). The patch supposes a spiral, which random errors do not make, so adjust wherever there are readings."""
    # Which names are one point
    marks: tuple[Name, ...] = ()
    """Names that are one point from every set-up."""
    same_points: tuple[tuple[Name, Name], ...] = ()
    """Pairs of names for one point, of which the first is kept. Pairs that share a name are all one point."""
    same_point_mm: Annotated[Number, Field(ge=1, le=10_000)] = 500.0
    """Sightings of one name that lie further apart are two points. The default is far above any error of
    measurement."""
    # Standard deviations, besides those of [instrument]
    distance_sd_ppm: _Deviation = 2.0
    """Added in quadrature to `instrument.distance_sd_mm`. The default is a usual specification."""
    centring_sd_mm: _Deviation = 0.3
    """The standard deviation of centring, for tribrachs left on their tripods (11.5.3). Raise it for poles."""
    height_sd_mm: _Deviation = 1.0
    """The standard deviation of a taped instrument or target height. A height of 0 has none."""
    control_sd_mm: _Deviation = 5.0
    """The standard deviation of known points. The default is loose enough to leave the scale to the instrument."""
    recorded_sd_mm: _Deviation = 2.0
    """The standard deviation of a station that only its file's coordinates place."""
    # The line of sight
    curvature: bool = True
    """Corrects zenith angles for the earth's curvature and for refraction, together 0.7 mm at 100 m."""
    refraction: Annotated[Number, Field(ge=-5, le=5)] = 0.13
    """The coefficient of refraction. The default is the usual one by day."""
    # Limits
    angular_limit_arcsec: Positive = 15.0
    """Times the root of the number of stations, the limit of the angular misclosure (MP 18-18/030, В.1.4)."""
    linear_limit_percent: Positive = 0.02
    """The limit of the linear misclosure, as a share of the perimeter (12.4.3)."""
    height_limit_mm: Positive = 5.0
    """Times the root of the number of stations, the limit of the misclosure in height (12.5.3)."""
    resection_limit_mm: Positive = 5.0
    """The limit of a resected station's standard error (11.6.6)."""
    residual_limit: Positive = 5.0
    """The limit of a standardised residual. Chance exceeds the default in fewer than one of a million observations."""
    # A traverse known only by its coordinates
    perimeter_m: Positive | None = None
    """The length of a traverse that is known only by its coordinates. If absent, it is taken round the points."""
    station_count: Annotated[int, Field(ge=1, le=10_000, strict=True)] | None = None
    """The number of that traverse's stations. If absent, they are counted from the file, three at least."""


class NetworkKeys(Section):
    """The top-level tables of a survey that concern its network."""

    observations: tuple[Observations, ...] = ()
    """One file of total-station readings."""
    control: tuple[Control, ...] = ()
    """A point with known coordinates, which sets the survey's frame."""
    network: NetworkSettings = NetworkSettings()
    """How observations are tied, weighted and checked."""

    @model_validator(mode="after")
    def _control_is_named_once(self) -> Self:
        seen = set()
        for number, point in enumerate(self.control, 1):
            if point.name in seen:
                place = f"control[{number}].name"
                raise refusal("network.control-twice", place=place, remedy=Message("common.keep-one"), name=point.name)
            seen.add(point.name)
        return self
