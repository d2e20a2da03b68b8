"""Keys for the engineer's own word on a scan: what no cloud can show, and what the labelling took wrongly."""

from typing import Annotated

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Coordinates, Flag, Name, Section
from tankcal.model.keys.documents import Line

_MOST_OVERRULES = 1000


class Confirmed(Section):
    """A confirmation never overrides what the points show."""

    by: Line = ""
    levelled: Flag = False  # z is plumb
    bare_steel: Flag = False  # no cladding, lining, sludge or water lay on what was scanned
    datum: Flag = False
    lean: Flag = False  # asked for only of a tank that leans further than tanks in service do


class Place(Section):
    """A box between two opposite corners, or a point near an object, in the survey's frame."""

    box: tuple[Coordinates, Coordinates] | None = None
    near: Coordinates | None = None

    def _check_place(self) -> None:
        if self._count("box", "near") != 1:
            raise refusal("survey.place-one-way")
        if self.box and any(one == other for one, other in zip(*self.box, strict=True)):
            raise refusal("survey.box-flat", place="box")


class Overrule(Place):
    name: Name | None = None

    def _check(self) -> None:
        self._check_place()


class OverruleKeys(Section):
    confirmed: Confirmed = Confirmed()
    exclude: Annotated[tuple[Overrule, ...], Field(max_length=_MOST_OVERRULES)] = ()
    include: Annotated[tuple[Overrule, ...], Field(max_length=_MOST_OVERRULES)] = ()
