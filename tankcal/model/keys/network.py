"""Keys for total-station observations and their adjustment. docs/network.md gives the reasons for the defaults."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Name, Number, Positive, Section
from tankcal.model.messages import Message

_Coordinate = Annotated[Number, Field(ge=-1e8, le=1e8)]
_Deviation = Annotated[Number, Field(ge=0, le=1000)]


class Observations(Section):
    file: Name


class Control(Section):
    """A point with known coordinates: x east, y north."""

    name: Name
    x_m: _Coordinate | None = None
    y_m: _Coordinate | None = None
    z_m: _Coordinate | None = None
    sd_mm: _Deviation | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.x_m is None) != (self.y_m is None) or (self.x_m is None and self.z_m is None):
            raise refusal("network.control-incomplete")
        return self


class NetworkSettings(Section):
    adjust: bool = True
    # Which names are one point
    marks: tuple[Name, ...] = ()
    same_points: tuple[tuple[Name, Name], ...] = ()
    same_point_mm: Annotated[Number, Field(ge=1, le=10_000)] = 500.0
    # Standard deviations, besides those of [instrument]
    distance_sd_ppm: _Deviation = 2.0
    centring_sd_mm: _Deviation = 0.3
    height_sd_mm: _Deviation = 1.0
    control_sd_mm: _Deviation = 5.0
    recorded_sd_mm: _Deviation = 2.0
    # The line of sight
    curvature: bool = True
    refraction: Annotated[Number, Field(ge=-5, le=5)] = 0.13
    # Limits
    angular_limit_arcsec: Positive = 15.0
    linear_limit_percent: Positive = 0.02
    height_limit_mm: Positive = 5.0
    resection_limit_mm: Positive = 5.0
    residual_limit: Positive = 5.0
    # A traverse known only by its coordinates
    perimeter_m: Positive | None = None
    station_count: Annotated[int, Field(ge=1, le=10_000, strict=True)] | None = None


class NetworkKeys(Section):
    """The top-level tables of a survey that concern its network."""

    observations: tuple[Observations, ...] = ()
    control: tuple[Control, ...] = ()
    network: NetworkSettings = NetworkSettings()

    @model_validator(mode="after")
    def _control_is_named_once(self) -> Self:
        seen = set()
        for number, point in enumerate(self.control, 1):
            if point.name in seen:
                place = f"control[{number}].name"
                raise refusal("network.control-twice", place=place, remedy=Message("common.keep-one"), name=point.name)
            seen.add(point.name)
        return self
