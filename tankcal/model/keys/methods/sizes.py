"""Keys for a tank's finished dimensions, and the kinds of value that tape protocols share with them."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Flag, Number, Section
from tankcal.model.messages import Message

_LARGEST_MM = 100_000
_HEAD_SYNONYMS = {
    "ellipsoidal": "elliptical",
    "elliptic": "elliptical",
    "cone": "conical",
    "frustum": "truncated-cone",
    "truncated-conical": "truncated-cone",
}


def not_metres(least_mm: float, *, zero: bool = False) -> AfterValidator:
    """Refuses a size too small for any tank, which is how metres typed for millimetres show."""

    def check(value: float) -> float:
        if abs(value) < least_mm and not (zero and value == 0):
            remedy = None if value else Message("survey.give-millimetres")
            raise refusal("survey.too-small", remedy=remedy, given=value, least=least_mm, millimetres=value * 1000)
        return value

    return AfterValidator(check)


def _as_head_shape(value: object) -> object:
    if not isinstance(value, str):
        return value
    word = "-".join(value.lower().replace("_", " ").split())
    return _HEAD_SYNONYMS.get(word, word)


Distance = Annotated[Number, Field(ge=0, le=_LARGEST_MM)]
Offset = Annotated[Number, Field(ge=-_LARGEST_MM, le=_LARGEST_MM)]
Size = Annotated[Distance, not_metres(100)]
Position = Annotated[Distance, not_metres(20, zero=True)]
Depth = Annotated[Offset, not_metres(5, zero=True)]
_Bearing = Annotated[Number, Field(ge=-360, le=360)]
HeadShape = Annotated[
    Literal[
        "flat", "spherical", "elliptical", "conical", "truncated-cone", "torispherical", "truncated-cylinder", "guppy"
    ],
    BeforeValidator(_as_head_shape),
]
_DeepSide = Annotated[Literal["bottom", "top"], BeforeValidator(_as_head_shape)]


class DipKeys(Section):
    """How levels are taken. Which of these a tank has use for depends on its shape."""

    gauge_pipe: Flag = False
    """True if levels are read along a pipe square to the shell (GOST 8.346, Д.28а), and not plumb."""
    datum_height_mm: Annotated[Number, Field(ge=-20, le=2000)] = 0.0
    """The datum's height above the shell, as on a striking plate. It is negative in a slight hollow."""
    dip_from_axis_mm: Position | None = None
    """In a vertical tank, where the bob touches. If absent, it is where the bottom is deepest, with a warning."""
    tilt_direction_deg: _Bearing | None = None
    """The angle round the axis from the dip point to the low side, for a dip off the axis of a leaning tank."""


class Dimensions(DipKeys):
    diameter_mm: Size | None = None
    """The inner diameter, or the height of an elliptical lying section."""
    width_mm: Size | None = None
    """The other axis of an elliptical section, or a box's width."""
    height_mm: Size | None = None
    """A box's height. For a vertical tank it is another name for `length_mm`."""
    length_mm: Annotated[Distance, not_metres(100, zero=True)] | None = None
    """The cylindrical part with the heads' straight flanges, or a box's length."""
    slope: Number = 0.0
    """The tangent of the slope or lean, up to 1. Above 0.1 it is queried."""
    dip_from_low_end_mm: Position | None = None
    """Where the bob touches, along the cylindrical part. If absent, it is midway, with a warning if the tank slopes."""
    roll_deg: Annotated[Number, Field(ge=-45, le=45)] = 0.0
    """How far the gauge of a round horizontal tank, which passes through the axis, is turned about it from the
    vertical. Levels are the gauge's readings. `tankcal fit-tilt` finds it from a log of deliveries."""

    def _check(self) -> None:
        if self.slope < 0:
            raise refusal("survey.slope-negative", place="slope")
        if self.slope > 1:
            raise refusal("survey.slope-steep", place="slope", slope=self.slope)


class HeadKeys(Section):
    """What a head has besides its depth."""

    inward: Flag = False
    """True dishes the head inward, as a negative depth does."""
    crown_radius_mm: Size | None = None
    """Of a torispherical head, which needs two of its depth and its two radii. A depth alone takes the diameter for
    this, with a warning."""
    knuckle_radius_mm: Annotated[Distance, not_metres(5)] | None = None
    """Of a torispherical head."""
    deep_side: _DeepSide | None = None
    """The side on which a truncated cylinder is longer."""


class Head(HeadKeys):
    shape: HeadShape
    """A truncated cylinder is cut by a slanting plane (NML 3-14, formula 25). A guppy is a cone with its tip on the top
    line."""
    depth_mm: Depth | None = None
    """The inner depth from the plane of the rim. A spherical or torispherical head is no deeper than the shell's
    radius."""
    small_diameter_mm: Annotated[Distance, not_metres(10)] | None = None
    """The small end of a truncated cone."""
