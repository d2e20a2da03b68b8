"""Keys for the instrument and its files of points."""

from typing import Annotated

from pydantic import Field

from tankcal.model.keys.base import Coordinates, Name, Number, Positive, Section
from tankcal.model.keys.reading import ReadingKeys
from tankcal.model.keys.registration import TieKeys


class Instrument(Section):
    range_constant_mm: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    """Added to each range, along the ray from its station."""
    angle_sd_arcsec: Positive = 2.0
    """The standard deviation of one angle, which weights a network."""
    distance_sd_mm: Positive = 2.0
    """The standard deviation of one distance, which weights a network."""


class Scan(ReadingKeys, TieKeys):
    file: Name
    """The file's path. Its content tells its format."""
    station: Coordinates | None = None
    """Where the instrument stood, in the file's own frame. A pose in an E57 or PTX file is used in its place."""
