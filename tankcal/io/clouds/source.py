"""What the reader of each format provides, and the refusals that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from tankcal.io.clouds.tally import Tally
from tankcal.model.arrays import Point
from tankcal.model.cloud import Air, Chunk
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice
from tankcal.model.messages import Message

LARGEST_OFFSET = 1e12  # of a header or a pose; no frame on Earth needs more, in any unit


class NoPoints(InputError):
    """A sound file that holds no points."""


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates: metres per unit along each axis, and their system. None where silent."""

    x: float | None = None
    y: float | None = None
    z: float | None = None
    crs: CRS | None = None


class Source(ABC):
    """A file's points in its own units, with its poses applied. Making one reads and checks the header."""

    format: str
    expected_points = 0
    rereads_quickly = False
    scans = 1
    declared = Declared()
    air: Air = "raw"  # a format of scanners
    has_columns = False  # so that `columns` can say which is which

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        self.named_points: dict[str, list[Point]] = {}
        self.notices: dict[str, Notice] = {}  # by code, so that reading twice warns once

    @abstractmethod
    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        """The points that the tally finds usable, in new arrays of any moderate length."""

    def warn(self, warning: Notice) -> None:
        self.notices[warning.code] = warning


def read_into(buffer: NDArray[np.unsignedinteger], file: BinaryIO, path: Path) -> None:
    """Fills the buffer with bytes that the file was seen to hold when it was opened."""
    assert isinstance(file, BufferedIOBase)
    if file.readinto(buffer.data) != buffer.nbytes:
        raise damaged(path, Message("clouds.became-shorter"))


def damaged(path: Path, detail: Message, place: Message | None = None) -> InputError:
    return refusal("clouds.damaged", path, place, detail=detail)
