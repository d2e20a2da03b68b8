"""What `tankcal init` must know of a shape: the keys of its forms, and how to read a rough tank of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from tankcal.model.arrays import Flags, Floats
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.rough_tank import RoughTank

# What stands in a draft for a value that only the user knows. A survey that still has one is refused.
BLANK = "?"
PAIR = (BLANK, BLANK)  # a reading and its repeat
BY_SECTION = (PAIR, PAIR, PAIR)


class Entry(NamedTuple):
    """A key of the survey. Its comment is `drafting.key.<key>` in the catalogues, unless `hint` names another there."""

    key: str
    blank: object = BLANK
    required: bool = False
    hint: str = ""


DIAMETER = Entry("diameter_mm", required=True)
SLOPE = Entry("slope")


@dataclass(frozen=True)
class TapeForm:
    attitude_table: str  # whose readings give the slope or the tilt
    attitude: tuple[Entry, ...]
    course_order: Message
    heads: tuple[Message, ...]  # in the order of their tables
    more_keys: tuple[Entry, ...] = ()  # of [tape], besides those of every shape
    more_course_keys: tuple[Entry, ...] = ()


@dataclass(frozen=True)
class Form:
    """For a survey that has no points."""

    dimensions: tuple[Entry, ...]
    heads: tuple[Message, ...] = ()  # in the order of their tables
    tape: TapeForm | None = None
    standard: str = "nml-3-14"
    is_default: bool = False  # the form that is offered when no shape is named


class Footing(NamedTuple):
    tank: RoughTank  # carried down to its floor, if that lies under the lowest points of the wall
    floor_seen: bool = False
    with_heads: RoughTank | None = None  # as high as it is from pole to pole, if it has a deep bottom that shows


class Sketching(ABC):
    """For a survey by points."""

    size_wording: ClassVar[str]  # the code of a message that takes diameter_m, length_m and volume_m3
    usual_height_m: ClassVar[tuple[float, float]]  # outside these, the points' unit is in doubt
    has_floor: ClassVar[bool]  # a bottom that is measured apart from the wall
    swells: ClassVar[bool]  # under the liquid, by enough to be corrected for
    course_order: ClassVar[Message]
    station_margin_m: ClassVar[float] = 0.0  # how far outside the cylinder a station may stand, and be in the tank

    @abstractmethod
    def height(self, tank: RoughTank) -> float:
        """From its bottom to its top, in metres."""

    def footing(self, tank: RoughTank, points: Floats) -> Footing:
        return Footing(tank)

    def clear_of_necks(self, offsets: Floats) -> Flags | bool:
        """For offsets (3, n) from the axis: whether a ray from inside could not have left the tank that way."""
        return True
