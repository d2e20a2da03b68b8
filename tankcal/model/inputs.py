"""What a survey's files hold, as the pipeline takes it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Cloud
from tankcal.model.fieldbook import FieldBook
from tankcal.model.findings import Notice


@dataclass(frozen=True)
class EarlierTable:
    name: str  # the file, as messages should name it
    level_mm: Floats
    volume_m3: Floats
    notices: tuple[Notice, ...] = ()  # what was skipped or assumed in reading it
    up_to_mm: float = math.inf

    @property
    def last_level_mm(self) -> float:
        """Up to which it holds."""
        return min(float(self.level_mm[-1]), self.up_to_mm)


@dataclass(frozen=True)
class Targets:
    """Named points in a file's own frame, in metres: for each of its scans (from 0), or under None for all of it."""

    by_scan: Mapping[int | None, Mapping[str, Point]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Inputs:
    """The files of points and of sightings, opened."""

    clouds: Sequence[Cloud | None] = ()  # one for each [[scan]]; None where the file is an instrument's dump
    books: Sequence[FieldBook] = ()
    targets: Sequence[Targets] = ()  # one for each [[scan]]
