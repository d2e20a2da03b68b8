"""Keys for the instrument and its files of points."""

from typing import Annotated

from pydantic import Field

from tankcal.model.keys.base import Coordinates, Name, Number, Positive, Section
from tankcal.model.keys.reading import ReadingKeys
from tankcal.model.keys.registration import TieKeys


class Instrument(Section):
    range_constant_mm: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    angle_sd_arcsec: Positive = 2.0
    distance_sd_mm: Positive = 2.0


class Scan(ReadingKeys, TieKeys):
    file: Name
    station: Coordinates | None = None
