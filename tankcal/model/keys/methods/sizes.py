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
    datum_height_mm: Annotated[Number, Field(ge=-20, le=2000)] = 0.0  # negative in a slight hollow
    dip_from_axis_mm: Position | None = None
    tilt_direction_deg: _Bearing | None = None


class Dimensions(DipKeys):
    diameter_mm: Size | None = None
    width_mm: Size | None = None
    height_mm: Size | None = None
    length_mm: Annotated[Distance, not_metres(100, zero=True)] | None = None
    slope: Number = 0.0
    dip_from_low_end_mm: Position | None = None

    def _check(self) -> None:
        if self.slope < 0:
            raise refusal("survey.slope-negative", place="slope")
        if self.slope > 1:
            raise refusal("survey.slope-steep", place="slope", slope=self.slope)


class HeadKeys(Section):
    """What a head has besides its depth."""

    inward: Flag = False
    crown_radius_mm: Size | None = None
    knuckle_radius_mm: Annotated[Distance, not_metres(5)] | None = None
    deep_side: _DeepSide | None = None


class Head(HeadKeys):
    shape: HeadShape
    depth_mm: Depth | None = None
    small_diameter_mm: Annotated[Distance, not_metres(10)] | None = None
