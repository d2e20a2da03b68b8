"""Keys for a floating roof or pontoon (MP 18-18/030, 12.8.8)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tankcal.model.errors import InputError
from tankcal.model.keys.base import Name, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.keys.tank import Density, Height
from tankcal.model.messages import Message

Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]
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

    @model_validator(mode="after")
    def _sizes_fit_the_shape(self) -> Self:
        for key, shape in (("inner_diameter_mm", "ring"), ("length_mm", "cylinder")):
            if (getattr(self, key) is None) == (self.shape == shape):
                remedy = Message("add it") if self.shape == shape else Message("remove it")
                raise InputError(
                    Message("a {shape} has {key}, and no other float does", shape=shape, key=key), remedy, place=key
                )
        if self.shape == "cylinder" and (self.holes_mm or self.height_mm):
            raise InputError(Message("a cylinder has no holes_mm or height_mm"), Message("remove them"))
        if (self.inner_diameter_mm or 0) ** 2 + sum(hole**2 for hole in self.holes_mm) >= self.diameter_mm**2:
            raise InputError(
                Message("the openings leave nothing of the float"), Message("check the diameters"), place="diameter_mm"
            )
        return self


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

    @model_validator(mode="after")
    def _sizes_fit_the_shape(self) -> Self:
        needed = {"disc": {"diameter_mm"}, "tube": {"diameter_mm", "length_mm"}, "rectangle": {"length_mm", "width_mm"}}
        if {key for key in ("diameter_mm", "length_mm", "width_mm") if getattr(self, key)} != needed[self.shape]:
            raise InputError(
                Message("a {shape} has {needed}", shape=self.shape, needed=" and ".join(sorted(needed[self.shape]))),
                Message("give just those"),
            )
        if self.shape == "tube" and 2 * self.thickness_mm > (self.diameter_mm or 0):
            raise InputError(
                Message("the wall is thicker than the tube's radius"), Message("check both"), place="thickness_mm"
            )
        if self.inner_diameter_mm and (self.shape != "disc" or self.inner_diameter_mm >= (self.diameter_mm or 0)):
            raise InputError(
                Message("only a disc has this, and less than its diameter"),
                Message("check it"),
                place="inner_diameter_mm",
            )
        return self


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

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.touch_level_mm is None) == (self.touch_point is None):
            raise InputError(
                Message("the roof's underside must be given in one way"), Message("give touch_level_mm or touch_point")
            )
        if (self.mass_kg is None) == (not self.part):
            raise InputError(
                Message("the roof's mass must be given in one way"), Message("give mass_kg or [[floating_roof.part]]")
            )
        if bool(self.legs) != bool(self.leg_diameter_mm):
            raise InputError(
                Message("legs need both a number and a size"), Message("give legs and leg_diameter_mm"), place="legs"
            )
        if self.legs and self.legs_volume_m3:
            raise InputError(
                Message("the legs are given both by size and by volume"), Message("keep one"), place="legs_volume_m3"
            )
        if self.leg_wall_mm and 2 * self.leg_wall_mm > (self.leg_diameter_mm or 0):
            remedy = Message("check it against leg_diameter_mm, or remove it for solid legs")
            raise InputError(Message("no leg is given that has room for this wall"), remedy, place="leg_wall_mm")
        if min(each.raised_mm for each in self.floats) > 0:
            raise InputError(
                Message("every float is raised"), Message("count raised_mm from the lowest one"), place="floats"
            )
        return self
