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
    diameter_mm: Size
    inner_diameter_mm: Size | None = None
    holes_mm: tuple[Size, ...] = ()
    length_mm: Size | None = None
    height_mm: Height | None = None
    raised_mm: Annotated[Number, Field(ge=0, le=5000)] = 0.0
    count: Count = 1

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
    shape: Word[Literal["disc", "tube", "rectangle"]]
    diameter_mm: Size | None = None
    inner_diameter_mm: NotNegative = 0.0
    length_mm: Size | None = None
    width_mm: Size | None = None
    thickness_mm: Annotated[Number, Field(gt=0, le=1000)]
    density_kg_m3: Annotated[Number, Field(gt=0, le=25_000)] = 7850.0
    count: Count = 1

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
    touch_point: Repeated[Name] | None = None
    mass_kg: Positive | None = None
    part: tuple[Part, ...] = ()
    extra_load_kg: NotNegative = 0.0
    extra_immersion_mm: NotNegative = 0.0
    density_kg_m3: Density | None = None
    floats: Annotated[tuple[Float, ...], Field(min_length=1, max_length=1000)]
    legs: Annotated[int, Field(ge=0, le=100_000, strict=True)] = 0
    leg_diameter_mm: Height | None = None
    leg_wall_mm: Height | None = None
    legs_volume_m3: Positive | None = None
    unfit_margin_mm: Annotated[Number, Field(ge=0, le=1000)] = 0.0
    deepest_draught_mm: Height = 1000.0  # taken as the height of a disc or ring whose own is not given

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
