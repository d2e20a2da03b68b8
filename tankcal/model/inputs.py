"""What a survey's files hold, as the pipeline takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Cloud
from tankcal.model.doses import Run
from tankcal.model.fieldbook import FieldBook
from tankcal.model.findings import Notice


@dataclass(frozen=True)
class EarlierTable:
    name: str  # the file, as messages should name it
    level_mm: Floats
    volume_m3: Floats
    notices: tuple[Notice, ...] = ()  # what was skipped or assumed in reading it


@dataclass(frozen=True)
class Targets:
    """Named points in a file's own frame, in metres: for each of its scans (from 0), or under None for all of it."""

    by_scan: Mapping[int | None, Mapping[str, Point]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Inputs:
    clouds: Sequence[Cloud | None] = ()  # one for each [[scan]]; None where the file is an instrument's dump
    books: Sequence[FieldBook] = ()
    bottom_table: EarlierTable | None = None
    targets: Sequence[Targets] = ()  # one for each [[scan]]
    runs: Sequence[Run] = ()

    @property
    def by_points(self) -> bool:
        return bool(self.clouds or self.books)
