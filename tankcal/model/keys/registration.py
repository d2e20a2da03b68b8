"""Keys for bringing scans that are each in their own frame into one."""

from typing import Annotated, Self

from pydantic import Field, TypeAdapter, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Coordinates, Flag, Name, Number, Positive, Section

_Lift = Annotated[Number, Field(ge=-10_000, le=10_000)]
_Deviation = Annotated[Number, Field(ge=0.01, le=100)]
_LEAST_HEIGHT_MM = 5  # no scanner stands so low, and no tripod is so many metres tall


def _file_or_points(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    """One message, where a union would give one for each of its members."""
    try:
        return validate(value)
    except ValidationError:
        for name, point in value.items() if isinstance(value, dict) else ():
            try:
                TypeAdapter(Coordinates).validate_python(point)
            except ValidationError:
                raise refusal("registration.target-incomplete", place=name) from None
        raise refusal("registration.not-targets") from None


class TieKeys(Section):
    """The part of a `[[scan]]` that says how it is tied to the rest of the survey."""

    registered: Flag | None = None
    """False if the scan is in its own frame, which is assumed where it has `targets` or `station_name`. A registered
    scan stays where it is, and its targets place or check the others."""
    targets: Annotated[Name | dict[Name, Coordinates], WrapValidator(_file_or_points)] | None = None
    """The path of a table of targets, or their names with coordinates in metres, in the file's own frame."""
    target_heights_mm: dict[Name, _Lift] = Field(default_factory=dict)
    """The heights of targets over the marks that have their names, as in `{ T2 = 1500 }`."""
    station_name: Name | None = None
    """The point that the scanner stood over. It counts as one target."""
    instrument_height_mm: _Lift | None = None
    """The height of the scanner's centre over that point."""
    levelled: Flag = True
    """False frees the scan's two tilts. One scan at least, or the known points, must say which way is up."""

    @property
    def in_own_frame(self) -> bool:
        return bool(self.targets or self.station_name) if self.registered is None else not self.registered

    @model_validator(mode="after")
    def _station_is_whole(self) -> Self:
        if self.station_name and self.instrument_height_mm is None:
            raise refusal("registration.height-missing", place="instrument_height_mm")
        if self.instrument_height_mm is not None and not self.station_name:
            raise refusal("registration.height-over-nothing", place="instrument_height_mm")
        if 0 < abs(self.instrument_height_mm or 0) < _LEAST_HEIGHT_MM:
            raise refusal("registration.height-in-metres", place="instrument_height_mm")
        return self


class Registration(Section):
    datum_scan: Annotated[int, Field(ge=1, strict=True)] | None = None
    """The number of the `[[scan]]` in whose own coordinates `datum.point` is typed."""
    ignore: tuple[Name, ...] = ()
    """Targets to leave out of every scan."""
    # Standard deviations
    target_sd_mm: _Deviation = 1.0
    """The standard deviation of each coordinate of a target. A taped height adds `network.height_sd_mm` and
    `network.centring_sd_mm`."""
    pose_sd_mm: _Deviation | None = None
    """For scans that were registered elsewhere, the standard deviation of each shift, and of each turn at 10 m, against
    the first scan. If absent, their poses add nothing to the budget."""
    overlap_sd_mm: _Deviation = 0.5
    """How well one overlap fixes a gap in refinement, however many points it has."""
    # Limits
    blunder_limit: Annotated[Number, Field(ge=2)] = 5.0
    """The limit of a target's error, a levelled scan's tilt and a change of scale, in standard deviations: the stated
    ones, or the other targets' scatter if that is larger."""
    residual_limit_mm: Positive = 5.0
    """The limit of the largest residual that remains. At ten times this, the survey is refused."""
    turn_limit_arcsec: Positive = 200.0
    """The limit of the standard deviation of a scan's least well fixed turn. The default is about 10 mm at 10 m."""
    overlap_limit_mm: Positive = 2.0
    """A wider gap between two scans is warned of. The default is about a scanner's range noise."""
    overlap_limit_share: Positive = 0.5
    """Such a gap fails the survey if its effect is over this share of the permitted uncertainty."""
    # Refinement
    refine: Flag = False
    """Improves poses that are within a few centimetres, by point-to-plane ICP. It needs the extra `3d`."""
    weak_share: Annotated[Number, Field(ge=0.001, le=0.5)] = 0.01
    """Refinement holds a motion if the surfaces part by less than this share of it, in mean squares."""


class RegistrationKeys(Section):
    """The top-level tables of a survey that concern registration."""

    registration: Registration = Registration()
    """How scans in frames of their own are brought into one. The standards set none of these numbers."""
