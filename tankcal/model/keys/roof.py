"""Keys for a floating roof or pontoon (MP 18-18/030, 12.8.8)."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Count, Name, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.keys.tank import Density, Height
from tankcal.model.messages import Message

Size = Annotated[Number, Field(gt=0, le=1e7)]


class Float(Section):
    """A part that displaces liquid: a disc or a ring with upright sides, or a cylinder that lies level."""

    shape: Word[Literal["disc", "ring", "cylinder"]]
    """A disc or a ring has upright sides. A cylinder lies level."""
    diameter_mm: Size
    """Its outer diameter."""
    inner_diameter_mm: Size | None = None
    """A ring's inner diameter."""
    holes_mm: tuple[Size, ...] = ()
    """The diameters of the openings in a disc or ring."""
    length_mm: Size | None = None
    """A cylinder's length."""
    height_mm: Height | None = None
    """The height of a disc or ring. If absent, it is `deepest_draught_mm`."""
    raised_mm: Annotated[Number, Field(ge=0, le=5000)] = 0.0
    """The height of its underside over that of the lowest float."""
    count: Count = 1
    """How many there are alike."""

    def _check(self) -> None:
        for key, shape in (("inner_diameter_mm", "ring"), ("length_mm", "cylinder")):
            if (getattr(self, key) is None) == (self.shape == shape):
                remedy = Message("common.add-it") if self.shape == shape else Message("common.remove-it")
                raise refusal("survey.float-key", place=key, remedy=remedy, shape=shape, key=key)
        if self.shape == "cylinder" and (self.holes_mm or self.height_mm):
            raise refusal("survey.float-cylinder")
        if (self.inner_diameter_mm or 0) ** 2 + sum(hole**2 for hole in self.holes_mm) >= self.diameter_mm**2:
            raise refusal("survey.float-all-holes", place="diameter_mm")


class Part(Section):
    """Sheet metal whose mass is worked out: a disc or ring, a tube or rim, or a rectangle."""

    name: Name = "part"
    """What it is."""
    shape: Word[Literal["disc", "tube", "rectangle"]]
    """A disc needs its diameter, a tube or rim its diameter and length, and a rectangle its length and width."""
    diameter_mm: Size | None = None
    """Its outer diameter."""
    inner_diameter_mm: NotNegative = 0.0
    """The hole in a disc."""
    length_mm: Size | None = None
    """The length of a tube or rectangle."""
    width_mm: Size | None = None
    """A rectangle's width."""
    thickness_mm: Annotated[Number, Field(gt=0, le=1000)]
    """The sheet's thickness."""
    density_kg_m3: Annotated[Number, Field(gt=0, le=25_000)] = 7850.0
    """The metal's density. The default is steel's."""
    count: Count = 1
    """How many there are alike."""

    def _check(self) -> None:
        needed = {"disc": {"diameter_mm"}, "tube": {"diameter_mm", "length_mm"}, "rectangle": {"length_mm", "width_mm"}}
        if {key for key in ("diameter_mm", "length_mm", "width_mm") if getattr(self, key)} != needed[self.shape]:
            first, *second = sorted(needed[self.shape])
            keys = Message("common.both", others=first, last=second[0]) if second else first
            raise refusal("survey.part-keys", shape=self.shape, keys=keys)
        if self.shape == "tube" and 2 * self.thickness_mm > (self.diameter_mm or 0):
            raise refusal("survey.tube-wall", place="thickness_mm")
        if self.inner_diameter_mm and (self.shape != "disc" or self.inner_diameter_mm >= (self.diameter_mm or 0)):
            raise refusal("survey.part-inner-diameter", place="inner_diameter_mm")


class FloatingRoof(Section):
    touch_level_mm: Repeated[Height] | None = None
    """The level of the lowest float's underside, with the legs set as in service. It is never taken from the scan,
    since the legs may stand higher for the work."""
    touch_point: Repeated[Name] | None = None
    """The surveyed points on that underside, in place of `touch_level_mm`."""
    mass_kg: Positive | None = None
    """The roof's mass. If absent, give its parts."""
    part: tuple[Part, ...] = ()
    """Sheet metal from which the roof's mass is worked out."""
    extra_load_kg: NotNegative = 0.0
    """Added to that mass, for a rolling ladder, instruments or ballast."""
    extra_immersion_mm: NotNegative = 0.0
    """How much deeper a load that is in the mass, but will be gone in service, pressed the roof (12.44)."""
    density_kg_m3: Density | None = None
    """The density that the roof floats in. If absent, it is `conditions.stored_density_kg_m3`."""
    floats: Annotated[tuple[Float, ...], Field(min_length=1, max_length=1000)]
    """A part that keeps liquid out. A watertight deck is a float, but a skin that stays above the liquid is not."""
    legs: Annotated[int, Field(ge=0, le=100_000, strict=True)] = 0
    """The number of legs."""
    leg_diameter_mm: Height | None = None
    """Their outer diameter."""
    leg_wall_mm: Height | None = None
    """Their wall, if they are open tubes."""
    legs_volume_m3: Positive | None = None
    """The volume of all legs under the roof, in place of their number and size."""
    unfit_margin_mm: Annotated[Number, Field(ge=0, le=1000)] = 0.0
    """Widens the zone that is unfit for gauging, on both sides. The procedure has no margin."""
    deepest_draught_mm: Height = 1000.0
    """The height taken for a disc or ring that states none. The default is several times a usual draught."""

    def _check(self) -> None:
        if self._count("touch_level_mm", "touch_point") != 1:
            raise refusal("survey.roof-level-one-way")
        if (self.mass_kg is None) == (not self.part):
            raise refusal("survey.roof-mass-one-way")
        if bool(self.legs) != bool(self.leg_diameter_mm):
            raise refusal("survey.legs-incomplete", place="legs")
        if self.legs and self.legs_volume_m3:
            raise refusal("survey.legs-twice", place="legs_volume_m3")
        if self.leg_wall_mm and 2 * self.leg_wall_mm > (self.leg_diameter_mm or 0):
            raise refusal("survey.leg-wall", place="leg_wall_mm")
        if min(each.raised_mm for each in self.floats) > 0:
            raise refusal("survey.floats-raised", place="floats")
