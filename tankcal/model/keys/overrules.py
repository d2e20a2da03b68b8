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
    """Who confirms it."""
    levelled: Flag = False
    """The cloud's z axis is plumb."""
    bare_steel: Flag = False
    """No cladding, lining, sludge or water lay on what was scanned."""
    datum: Flag = False
    """The datum is where the dip tape's bob touches."""
    lean: Flag = False
    """The tank does lean as found. This is asked for only if it leans further than tanks in service do."""
    checked: Annotated[tuple[Name, ...], Field(max_length=100)] = ()
    """The codes of warnings that were looked into, where the survey proved right. Only an open point that says so can
    be settled this way, and its warning stays on record."""


class Place(Section):
    """A box between two opposite corners, or a point near an object, in the survey's frame."""

    box: tuple[Coordinates, Coordinates] | None = None
    """Two opposite corners of a box round it."""
    near: Coordinates | None = None
    """A point on or near the object, in place of `box`."""

    def _check_place(self) -> None:
        if self._count("box", "near") != 1:
            raise refusal("survey.place-one-way")
        if self.box and any(one == other for one, other in zip(*self.box, strict=True)):
            raise refusal("survey.box-flat", place="box")


class Overrule(Place):
    name: Name | None = None
    """What it is, for the documents."""

    def _check(self) -> None:
        self._check_place()


class OverruleKeys(Section):
    confirmed: Confirmed = Confirmed()
    """What no cloud can show, on the operator's word. A confirmation never overrides what the points show."""
    exclude: Annotated[tuple[Overrule, ...], Field(max_length=_MOST_OVERRULES)] = ()
    """Something in the points that is no part of the tank."""
    include: Annotated[tuple[Overrule, ...], Field(max_length=_MOST_OVERRULES)] = ()
    """Something that is the tank's own surface, though it would be left out."""
