"""Keys for bringing scans that are each in their own frame into one. docs/registration.md gives the reasons."""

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

    registered: Flag | None = None  # absent: true, unless it has targets or a named station
    targets: Annotated[Name | dict[Name, Coordinates], WrapValidator(_file_or_points)] | None = None
    target_heights_mm: dict[Name, _Lift] = Field(default_factory=dict)
    station_name: Name | None = None
    instrument_height_mm: _Lift | None = None
    levelled: Flag = True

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
    ignore: tuple[Name, ...] = ()
    # Standard deviations
    target_sd_mm: _Deviation = 1.0
    pose_sd_mm: _Deviation | None = None
    overlap_sd_mm: _Deviation = 0.5
    # Limits
    blunder_limit: Annotated[Number, Field(ge=2)] = 5.0
    residual_limit_mm: Positive = 5.0
    turn_limit_arcsec: Positive = 200.0
    overlap_limit_mm: Positive = 2.0
    overlap_limit_share: Positive = 0.5
    # Refinement
    refine: Flag = False
    weak_share: Annotated[Number, Field(ge=0.001, le=0.5)] = 0.01


class RegistrationKeys(Section):
    """The top-level tables of a survey that concern registration."""

    registration: Registration = Registration()
