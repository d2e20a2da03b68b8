"""What a total station recorded, whatever the format. Radians and metres; x east, y north, z up."""

import math
from dataclasses import dataclass, replace

from tankcal.model.arrays import Point
from tankcal.model.findings import Notice


@dataclass(frozen=True)
class Position:
    """Coordinates typed into the instrument, or computed by it."""

    name: str
    x: float
    y: float
    z: float | None
    code: str = ""
    line: int = 0


@dataclass(frozen=True)
class Sighting:
    """One pointing, as read: a second-face reading keeps its zenith angle above π. What was not read is None."""

    target: str
    direction: float | None = None  # the horizontal circle, clockwise
    zenith: float | None = None
    slope_distance: float | None = None
    horizontal_distance: float | None = None  # only where no slope distance was recorded
    height_difference: float | None = None  # mark to mark; only where no zenith angle was recorded
    target_height: float = 0.0
    recorded: Position | None = None  # the coordinates that the instrument wrote beside the reading
    code: str = ""
    line: int = 0

    @property
    def in_second_face(self) -> bool:
        return self.zenith is not None and self.zenith > math.pi

    def turned(self, by: float) -> "Sighting":
        """The same sighting on a circle whose readings are greater by an angle."""
        return self if self.direction is None else replace(self, direction=(self.direction + by) % math.tau)

    def ray(self, orientation: float = 0.0) -> Point | None:
        """East, north and up from the instrument's axis to the target's mark, on a flat earth."""
        if self.direction is None or self.zenith is None or self.slope_distance is None:
            return None
        level = self.slope_distance * math.sin(self.zenith)  # negative in the second face, as the circle needs
        up = self.slope_distance * math.cos(self.zenith) - self.target_height
        return level * math.sin(self.direction + orientation), level * math.cos(self.direction + orientation), up


@dataclass(frozen=True)
class Setup:
    """One occupation of a station, with one orientation of the circle."""

    station: str
    sightings: tuple[Sighting, ...]
    instrument_height: float = 0.0
    position: Position | None = None  # the station mark, if the file gives it
    orientation: float | None = None  # azimuth of the circle's zero, clockwise from north, if the file gives it
    backsight: str | None = None
    line: int = 0
    backsight_circle: float | None = None  # what the circle was set to on the backsight


@dataclass(frozen=True)
class FieldBook:
    """One file of observations or recorded coordinates, in the order measured."""

    name: str  # the file, as messages should name it
    format: str
    setups: tuple[Setup, ...] = ()
    positions: tuple[Position, ...] = ()  # coordinate records that belong to no sighting or setup
    notices: tuple[Notice, ...] = ()
