"""Keys for the neck, the outlet and the yearly check of the reference height (GOST 8.346, 9.1.12, 9.1.14, 9.2.5)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tankcal.model.errors import InputError
from tankcal.model.keys.base import Number, Repeated, Section, Word
from tankcal.model.keys.methods.sizes import Distance, Position, Size
from tankcal.model.messages import Message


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

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.height_mm) == bool(self.pipe_mm):
            raise InputError(
                Message("the outlet must be given in exactly one way"), Message("give one of height_mm and pipe_mm")
            )
        if self.end and self.from_high_end_mm:
            raise InputError(
                Message("the outlet's place is given twice"), Message("keep one of end and from_high_end_mm")
            )
        if len({"staff_on_mark_mm", "staff_on_flange_mm"} & self.model_fields_set) == 1:
            raise InputError(
                Message("one staff reading gives no height"), Message("give staff_on_mark_mm and staff_on_flange_mm")
            )
        return self


class YearlyCheck(Section):
    reference_height_mm: Repeated[Size]
