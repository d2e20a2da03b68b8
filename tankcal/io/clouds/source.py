"""What the reader of each format provides, and the refusals that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tankcal.model.arrays import Flags, Floats, Point
from tankcal.model.cloud import Chunk
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message


class NoPoints(InputError):
    """A sound file that holds no points."""

    def __init__(
        self,
        cause: Message = Message("the file has no points"),
        remedy: Message = Message("export the scan again"),
        file: Path | str | None = None,
        place: str | None = None,
    ) -> None:
        super().__init__(cause, remedy, file, place)


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates: metres per unit along each axis, and a `pyproj.CRS`. None where silent."""

    x: float | None = None
    y: float | None = None
    z: float | None = None
    crs: Any = None


class Source(ABC):
    """A file's points in its own units, with its poses applied. Making one reads and checks the header."""

    format: str
    expected_points = 0
    rereads_quickly = False
    scans = 1
    declared = Declared()

    def __init__(self, path: Path) -> None:
        self.path = path
        self.named_points: dict[str, list[Point]] = {}
        self.notices: dict[str, Notice] = {}  # by code, so that reading twice warns once

    @abstractmethod
    def blocks(self) -> Iterator[Chunk]:
        """The valid, finite points, in new arrays of any moderate length."""

    def warn(self, code: str, template: str, /, **values: float | str) -> None:
        self.notices[code] = notice(code, template, file=self.path.name, **values)

    def check_single_precision(self, *axes: Floats) -> None:
        """For coordinates that the file keeps in 32 bits, which on a map grid are steps of decimetres."""
        typical = max((float(np.median(np.abs(axis[::100]))) for axis in axes if len(axis)), default=0.0)
        if typical >= 8192:
            self.warn(
                "coordinates-coarse",
                "{file}: its coordinates are large and stored in single precision, in steps of {step:.2g} of their "
                "unit. Export it again in double precision, or shifted near the origin.",
                step=2.0 ** (np.frexp(typical)[1].item() - 24),
            )


def finite(x: Floats, y: Floats, z: Floats, valid: Flags | None = None) -> tuple[Floats, Floats, Floats]:
    """The points that are valid and finite; the same arrays if all are."""
    keep = np.isfinite(x) & np.isfinite(y) & np.isfinite(z)
    if valid is not None:
        keep &= valid
    return (x, y, z) if keep.all() else (x[keep], y[keep], z[keep])


def cut_short(path: Path, detail: str, place: str | None = None) -> InputError:
    return InputError(
        Message("the file is cut short or damaged: {detail}", detail=detail),
        Message("copy or export it again"),
        path,
        place,
    )
