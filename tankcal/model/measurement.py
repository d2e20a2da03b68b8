"""What a survey's files say, before any correction. Measuring is slow; concluding from it is quick."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from tankcal.model.arrays import Flags, Floats, Ints, Labels, Point
from tankcal.model.capacity import Capacity
from tankcal.model.discrepancy import Evidence
from tankcal.model.doses import Run
from tankcal.model.findings import Findings
from tankcal.model.graduation import Graduation, Stages
from tankcal.model.inputs import EarlierTable
from tankcal.model.interior import Interior
from tankcal.model.polyhedron import MeshBodies
from tankcal.model.survey import Survey

# The levels in millimetres of the surveyed points that a key of the survey names, by that key.
Heights = Mapping[str, Sequence[float]]


class Sheet(NamedTuple):
    """A fitted surface as a grid that closes on itself along its first axis, in metres from the datum."""

    places: Floats  # (m, n, 3); or (n, 3), if it is no grid
    deviation: Floats  # from the ideal shape
    filled: Flags  # no point fell there
    triangles: Ints | None = None  # if it is no grid


class LabelledPoints(NamedTuple):
    points: Floats  # (3, n), from the datum
    labels: Labels
    deviation: Floats  # from the ideal shape


class PointStages(Stages, ABC):
    """Of the work on points, whatever the shape: what can be looked at in three dimensions."""

    @property
    @abstractmethod
    def origin(self) -> Point:
        """The datum, in the survey's frame."""

    @property
    @abstractmethod
    def total(self) -> int:
        """The number of points."""

    @property
    @abstractmethod
    def labels(self) -> Sequence[str]: ...

    @abstractmethod
    def labelled_points(self) -> Iterator[LabelledPoints]:
        """Reads every point again. A label is a place in `labels`."""

    @abstractmethod
    def sheets(self) -> list[Sheet]: ...


@dataclass(frozen=True)
class ScanGap:
    """How far two scans are apart where they saw the same steel, in metres."""

    scans: tuple[str, str]
    surface: str
    shared_m2: float
    gap: float  # the root of its mean square, without the noise
    detectable: float  # what noise alone could pass for
    effect_m3: float  # if all that the larger scan supplies moved by that gap


class MeasuredTank(Protocol):
    """A shape's surfaces as its points show them. It is a dataclass of plain values and arrays, so it can be stored."""

    def graduation(self, survey: Survey, heights: Heights, bottom_table: EarlierTable | None) -> Graduation:
        """Corrected to the volume of product at 20 °C."""


@dataclass(frozen=True, repr=False)
class PointMeasurement:
    """Its size does not depend on the number of points."""

    tank: MeasuredTank
    origin: Point  # the datum, in the survey's frame
    heights: Heights
    findings: Findings  # of the reading, the network and the registration
    gaps: tuple[ScanGap, ...] | None  # None if there is only one scan
    evidence: tuple[Evidence, ...] = ()  # of what the measured surfaces do not account for
    interior: Interior = field(default_factory=Interior)
    second_room: Capacity | None = None  # within the same steel, as a cavity of any form


@dataclass(frozen=True, repr=False)
class Measurement:
    """Tapes and dimensions are typed in the survey itself, so they add nothing here."""

    keys_hash: str  # of the keys that the files were read and measured by
    points_hash: str  # of those among them that the points were measured by
    files: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file
    point_files: tuple[str, ...] = ()  # those among them that the points come from
    points: PointMeasurement | None = None
    runs: Sequence[Run] = ()
    bottom_table: EarlierTable | None = None
    stages: Stages | None = None  # of the work on points, unless they come from a stored result
    bodies: MeshBodies | None = None
    pictures: Mapping[str, bytes] = field(default_factory=dict)  # for the documents, by key

    @property
    def is_reused(self) -> bool:
        return self.points is not None and self.stages is None

    def __repr__(self) -> str:
        return f"<Measurement of {', '.join(self.files) or 'no file'}>"
