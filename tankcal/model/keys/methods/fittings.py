"""Keys for the neck, the outlet and the yearly check of the reference height (GOST 8.346, 9.1.12, 9.1.14, 9.2.5)."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Number, Repeated, Section, Word
from tankcal.model.keys.methods.sizes import Distance, Position, Size


class Neck(Section):
    immersion_mm: Repeated[Annotated[Distance, Field(le=2000)]] = (0.0,)
    height_mm: Repeated[Position] | None = None


class DeadSpace(Section):
    """The outlet's lowest point: its height over the shell under it, and its place along the tank."""

    height_mm: Repeated[Distance] | None = None
    pipe_mm: Repeated[Size] | None = None
    pipe_mark_mm: Repeated[Distance] = (0.0,)
    gasket_mm: Annotated[Distance, Field(le=100)] = 0.0
    staff_on_mark_mm: Repeated[Distance] = (0.0,)
    staff_on_flange_mm: Repeated[Distance] = (0.0,)
    end: Word[Literal["low", "high"]] | None = None
    from_high_end_mm: Repeated[Position] | None = None
    dip_from_high_end_mm: Repeated[Position] | None = None
    slope: Annotated[Number, Field(ge=0, le=1)] | None = None

    def _check(self) -> None:
        if bool(self.height_mm) == bool(self.pipe_mm):
            raise refusal("survey.dead-space-one-way")
        if self.end and self.from_high_end_mm:
            raise refusal("survey.outlet-place-twice")
        if len({"staff_on_mark_mm", "staff_on_flange_mm"} & self.model_fields_set) == 1:
            raise refusal("survey.one-staff-reading")


class YearlyCheck(Section):
    reference_height_mm: Repeated[Size]
