"""A shape that is no vessel with an axis, and so is built and surveyed in its own way."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from tankcal.model.messages import Message
from tankcal.simulation.instruments.site import Fieldwork
from tankcal.simulation.options import Conflicts, Options
from tankcal.simulation.truth import Truth


class Outlined(Protocol):
    """What a summary says of any virtual tank."""

    @property
    def outline(self) -> Message: ...

    @property
    def max_level_mm(self) -> int: ...


@dataclass(frozen=True, kw_only=True)
class Whole:
    conflicts: Conflicts
    # Writes its scans into the folder. The fieldwork's keys are the whole survey, in the site's frame.
    survey: Callable[[Options, Path], tuple[Outlined, Fieldwork, Truth]]
    allowance: tuple[float, float]  # a percentage of the volume, plus the widest layer of so many millimetres
