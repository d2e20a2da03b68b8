"""What stands inside a tank, as its points show it. Lengths are in metres, and places from the datum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.discrepancy import Effect

Kind = Literal["column", "pipe", "coil", "leg", "wire", "ring", "baffle", "plate", "deck", "ladder", "object"]

_PLACES = 300


@dataclass(frozen=True, repr=False)
class Solid:
    """One object, with its hidden side."""

    kind: Kind
    is_fixed: bool  # it is built as no crew would bring it
    taken: Effect  # the room that it takes, as a positive volume
    spread: float | None  # the expanded uncertainty of that, as a share of it; None if it is only a likely bound
    places: Floats  # (3, n): some of its returns
    size: tuple[float, float, float]  # its length, and across that the larger first
    diameter: float | None = None  # if it was seen to be round
    inclination_deg: float = 0.0  # of a straight one, from the vertical
    closes_at: float | None = None  # if it closes the tank's section: how far along that

    def __post_init__(self) -> None:
        object.__setattr__(self, "places", self.places[:, :: self.places.shape[1] // _PLACES + 1])

    @property
    def volume_m3(self) -> float:
        return self.taken.largest_m3

    @property
    def levels_mm(self) -> tuple[float, float]:
        return float(self.taken.level_mm[0]), float(self.taken.level_mm[-1])


@dataclass(frozen=True, repr=False)
class Axis:
    """Of the surface that closes round the tank."""

    origin: Floats  # where that surface's v is 0
    direction: Floats
    radius: float
    span: tuple[float, float]  # of v

    @property
    def is_upright(self) -> bool:
        return bool(abs(self.direction[2]) > np.sqrt(0.5))

    def along(self, points: Floats) -> Floats:
        return self.direction @ (points - self.origin[:, None])

    def at(self, along: float) -> Floats:
        return self.origin + along * self.direction


@dataclass(frozen=True, repr=False)
class Interior:
    solids: Sequence[Solid] = ()
    axis: Axis | None = None  # None if no surface closes round the tank, or it was not surveyed from inside
