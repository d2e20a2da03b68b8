"""Keys for the neck, the outlet and the yearly check of the reference height (GOST 8.346, 9.1.12, 9.1.14, 9.2.5)."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Number, Repeated, Section, Word
from tankcal.model.keys.documents import Date
from tankcal.model.keys.methods.sizes import Distance, Position, Size
from tankcal.model.keys.tank import Temperature


class Neck(Section):
    immersion_mm: Repeated[Annotated[Distance, Field(le=2000)]] = (0.0,)
    """How far it reaches into the shell. It sets the limit level, which is reported and does not cut the table."""
    height_mm: Repeated[Position] | None = None
    """Its height, which is how far above the shell the levels of doses may go."""


class DeadSpace(Section):
    """The outlet's lowest point: its height over the shell under it, and its place along the tank."""

    height_mm: Repeated[Distance] | None = None
    """The outlet's lowest point above the shell under it (GOST 8.346, 9.1.14.4)."""
    pipe_mm: Repeated[Size] | None = None
    """In a buried tank, the length of the suction pipe below its mark (9.2.5)."""
    pipe_mark_mm: Repeated[Distance] = (0.0,)
    """The depth of that mark below the lid."""
    gasket_mm: Annotated[Distance, Field(le=100)] = 0.0
    """The thickness of the lid's gasket."""
    staff_on_mark_mm: Repeated[Distance] = (0.0,)
    """The levelling staff, read on the gauge mark."""
    staff_on_flange_mm: Repeated[Distance] = (0.0,)
    """The same staff, read on the flange."""
    end: Word[Literal["low", "high"]] | None = None
    """The end of a sloping tank at which the outlet is."""
    from_high_end_mm: Repeated[Position] | None = None
    """The outlet's place along the tank, in place of `end`."""
    dip_from_high_end_mm: Repeated[Position] | None = None
    """The dip point's place, where doses alone do not give it."""
    slope: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The tangent of the tank's slope, where doses alone do not give it."""

    def _check(self) -> None:
        if bool(self.height_mm) == bool(self.pipe_mm):
            raise refusal("survey.dead-space-one-way")
        if self.end and self.from_high_end_mm:
            raise refusal("survey.outlet-place-twice")
        if len({"staff_on_mark_mm", "staff_on_flange_mm"} & self.model_fields_set) == 1:
            raise refusal("survey.one-staff-reading")


class YearlyCheck(Section):
    reference_height_mm: Repeated[Size]
    """It must be within 0.1 % of `tank.reference_height_mm` (GOST 8.346, 9.1.14.3)."""
    date: Date = None
    """When it was measured, for the act."""
    air_temperature_c: Temperature | None = None
    """The air's temperature then."""
    level_mm: Distance | None = None
    """The level of the liquid then."""
