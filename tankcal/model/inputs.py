"""What a survey's files hold, as the pipeline takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Cloud
from tankcal.model.doses import Run
from tankcal.model.fieldbook import FieldBook


@dataclass(frozen=True)
class EarlierTable:
    name: str  # the file, as messages should name it
    level_mm: Floats
    volume_m3: Floats


@dataclass(frozen=True)
class Inputs:
    clouds: Sequence[Cloud | None] = ()  # one for each [[scan]]; None where the file is an instrument's dump
    books: Sequence[FieldBook] = ()
    bottom_table: EarlierTable | None = None
    targets: Sequence[Mapping[str, Point]] = ()  # for each [[scan]], in its own frame
    runs: Sequence[Run] = ()
