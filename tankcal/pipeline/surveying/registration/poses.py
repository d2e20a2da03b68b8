"""Rigid bodies of points, their poses, and the errors of those poses."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from tankcal.model.arrays import Flags, Floats

UP = np.array([0.0, 0.0, 1.0])
TILTS = slice(3, 5)  # among a body's six motions: three shifts, then turns about x, y and z
_LOOK_ALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")


@dataclass(frozen=True)
class Body:
    """What moves as one: a file, one scan of a file, or the known points of the network."""

    label: str
    key: str  # its place in the survey, for messages
    file: int | None = None  # None for known points
    scan: int | None = None  # None for the whole file
    levelled: bool = True
    held: bool = False  # it is in the survey's frame, or defines it
    own_frame: bool = False

    @property
    def free(self) -> Flags:
        return np.array([True] * 3 + [not self.levelled] * 2 + [True]) & (not self.held)


@dataclass(frozen=True)
class Poses:
    """A body's point p lies at turn · (p - pivot) + centre."""

    turns: Floats  # (bodies, 3, 3)
    pivots: Floats  # (bodies, 3), each in its own frame
    centres: Floats

    def carry(self, body: int, points: Floats) -> Floats:
        """Points (n, 3) of one body, in the survey's frame."""
        return (points - self.pivots[body]) @ self.turns[body].T + self.centres[body]

    def moved(self, motions: Floats) -> "Poses":
        """After (bodies, 6) shifts of the centres and turns about them."""
        turns = np.array([rotation(vector) for vector in motions[:, 3:]]) @ self.turns
        return replace(self, turns=turns, centres=self.centres + motions[:, :3])

    def matrix(self, body: int) -> Floats:
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.turns[body], self.carry(body, np.zeros(3))
        return matrix


class Errors(NamedTuple):
    """Rows of motions: six for each body, then three for each target. The rows of one kind are independent."""

    registration: Floats  # standard errors
    network: Floats  # under each independent error of the network's stations
    constant: Floats  # one row: for each metre added to all ranges
    scale: Floats  # one row: for all ranges growing by their own length

    @classmethod
    def none(cls, size: int, network_rows: int) -> Self:
        return cls(*(np.zeros((rows, size)) for rows in (0, network_rows, 1, 1)))


def rotation(vector: Floats) -> Floats:
    """Rodrigues' formula. A turn about z alone leaves z exactly as it is.

    >>> rotation(np.array([0, 0, np.pi / 2])).round(9).tolist()
    [[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]
    """
    angle, cross = float(np.linalg.norm(vector)), np.cross(np.eye(3), vector)
    return np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * cross @ cross


def displacements(arms: Floats) -> Floats:
    """(n, 3, 6): how points at these arms from a body's centre move with its six motions."""
    turning = np.cross(np.eye(3), arms[:, None, :]).transpose(0, 2, 1)
    return np.concatenate([np.broadcast_to(np.eye(3), turning.shape), turning], axis=2)


def folded(name: str) -> str:
    """Names match in any letter case, and whether typed on a Latin or a Cyrillic keyboard.

    >>> folded("М1") == folded(" m1")
    True
    """
    return unicodedata.normalize("NFKC", name).strip().casefold().translate(_LOOK_ALIKES)


def body_of(bodies: Sequence[Body], file: int, scan: int) -> int | None:
    return next((n for n, body in enumerate(bodies) if body.file == file and body.scan in (None, scan)), None)
