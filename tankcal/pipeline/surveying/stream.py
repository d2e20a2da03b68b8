"""All of a survey's points as one stream, in metres from the datum, with their ranges corrected."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import points as kernels
from tankcal.kernels.threads import deal
from tankcal.model.arrays import Floats, Ints, Point
from tankcal.model.cloud import CHUNK_POINTS, Air, Chunk, Cloud, Progress
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice
from tankcal.model.keys.tank import Conditions
from tankcal.model.messages import Message

SAMPLE_POINTS = 120_000  # enough to find a tank among its surroundings, and quick to search
_CACHED_POINTS = 32_000  # so few at a time that each kernel finds the last one's output in the processor's cache
_MOST_COPIES = 1_000  # of one point in the sample: some files have millions at the origin, for rays with no return
_STANDARD_AIR_HPA_PER_K = 1013.25 / 293.15
_REFRACTIVITY_K_PER_HPA = 79.4e-6  # of air, as formula 12.18 has it


@dataclass(frozen=True)
class PointFile:
    """One file of points, and how it enters the survey's frame."""

    cloud: Cloud
    key: str  # its place in the survey, for messages
    station: Point | None = None  # as typed, in the file's frame
    constant: float = 0.0  # added to each range
    scale: float = 0.0  # each range grows by this share
    poses: Mapping[int | None, Floats] = field(default_factory=dict)  # 4 × 4, by scan or under None for all of them


@dataclass(frozen=True)
class Source:
    """One position of an instrument: a scan of a file, or a set-up of a total station."""

    file: int  # its place among the stream's files
    scan: int
    station: Floats | None  # from the datum; None if nobody says


@dataclass(frozen=True)
class Sample:
    """A fair sample of the stream, which is the same in whatever order and chunks the points come."""

    points: Floats  # (3, n), in no order
    total: int
    sources: tuple[Source, ...]
    source: Ints  # for each point, its place among the sources

    @property
    def thinning(self) -> float:
        """How many of the survey's points each of its own stands for."""
        return self.total / len(self.source)

    def without(self, boxes: Floats) -> "Sample":
        """`boxes` is (k, 2, 3): the lowest and the highest corner of each."""
        if not len(boxes):
            return self
        kept = ~kernels.in_boxes(np.ascontiguousarray(self.points), boxes)
        return Sample(self.points[:, kept], round(self.total * kept.mean()), self.sources, self.source[kept])

    def label(self, point_files: Sequence[PointFile], number: int) -> str:
        """What messages call a source: its file, and which scan of it if there are several."""
        source = self.sources[number]
        several = sum(each.file == source.file for each in self.sources) > 1
        return point_files[source.file].cloud.name + f"#{source.scan + 1}" * several


class Reducer(Protocol):
    """Something of a fixed size that points are added to."""

    def add(self, points: Floats, source: int) -> None:
        """`points` are (3, n), from the source of that number."""

    def absorb(self, other: Self) -> None:
        """Takes in all that was added to another."""


_R = TypeVar("_R", bound=Reducer)


@dataclass(frozen=True)
class _Placement:
    """How one source's points are placed, as `kernels.place` takes it."""

    source: Source
    number: int
    pose: Floats
    station: Floats
    constant: float
    scale: float

    def applied(self, chunk: Chunk) -> Floats:
        x, y, z = map(_plain, (chunk.x, chunk.y, chunk.z))
        return kernels.place(x, y, z, self.pose, self.station, self.constant, self.scale)


@dataclass(frozen=True)
class PointStream:
    """The stream. It can be read any number of times."""

    point_files: tuple[PointFile, ...]
    origin: Point  # the datum, in the survey's frame
    assumed_station: tuple[float, float, float, float] | None = None  # for sources with none; see `kernels.place`
    progress: Progress | None = None

    @property
    def files(self) -> str:
        """As messages name them."""
        return ", ".join(file.cloud.name for file in self.point_files)

    def batches(self, task: str) -> Iterator[tuple[Floats, Source, int]]:
        """Points (3, n), where they were shot from, and that source's number."""
        for chunk, placement in self._chunks(task, {}):
            yield placement.applied(chunk), placement.source, placement.number

    def reduced(self, task: str, start: Callable[[], _R]) -> _R:
        """Adds every point to one of two reducers, each on its own thread, and gives their sum."""
        return _reduced(self._chunks(task, {}), start)

    def sample(self, size: int = SAMPLE_POINTS) -> Sample:
        """The `size` or so points that have the lowest random keys."""
        placements: dict[tuple[int, int], _Placement] = {}
        drawn = _reduced(self._chunks(Message("scans.task.reading"), placements), lambda: _RandomSample(size))
        drawn.thin()
        (points,), (keys,) = drawn.points, drawn.keys
        # Among so many, some hundreds have equal keys; the last bits of x order those.
        points = points.take(np.argsort(keys.astype(np.uint64) << 32 | points[0].view(np.uint64) & 0xFFFFFFFF), axis=1)
        return Sample(
            points[:3],
            drawn.total,
            tuple(placement.source for placement in placements.values()),
            points[3].astype(np.int64),
        )

    def place(self, index: int, chunk: Chunk) -> Floats:
        """(3, n), for a chunk of that file."""
        return self._placement(index, chunk).applied(chunk)

    def assuming(self, station: tuple[float, float, float, float]) -> "PointStream":
        return replace(self, assumed_station=station)

    def _chunks(self, task: str, placements: dict[tuple[int, int], _Placement]) -> Iterator[tuple[Chunk, _Placement]]:
        """`placements` is filled by file and scan."""
        done, expected = 0, sum(file.cloud.expected_points for file in self.point_files)
        for index, file in enumerate(self.point_files):
            before = done
            for chunk in file.cloud.chunks():
                if (index, chunk.scan) not in placements:
                    placements[index, chunk.scan] = self._placement(index, chunk, len(placements))
                yield chunk, placements[index, chunk.scan]
                done += chunk.x.size
                if self.progress:
                    self.progress(task, done, max(done, expected))
            if done == before:
                raise refusal("scans.no-points", file.cloud.name)

    def _placement(self, index: int, chunk: Chunk, number: int = 0) -> _Placement:
        file = self.point_files[index]
        pose = file.poses.get(chunk.scan, file.poses.get(None, np.eye(4)))
        turn = pose[:3, :3]
        start = turn.T @ (np.array(self.origin) - pose[:3, 3])
        own = chunk.station or (file.cloud.place(file.station) if file.station else None)
        station = None if own is None else turn @ (np.array(own) - start)
        rays = np.append(station, 0.0) if station is not None else np.array(self.assumed_station or (0.0,) * 4)
        constant, scale = (file.constant, file.scale) if station is not None or self.assumed_station else (0.0, 0.0)
        return _Placement(
            Source(index, chunk.scan, station), number, np.column_stack([turn, start]), rays, constant, scale
        )


def _reduced(chunks: Iterator[tuple[Chunk, _Placement]], start: Callable[[], _R]) -> _R:
    lanes: dict[int, _R] = {}

    def take(lane: int, item: tuple[Chunk, _Placement]) -> None:
        chunk, placement = item
        if lane not in lanes:
            lanes[lane] = start()
        for part in chunk.parts(_CACHED_POINTS):
            lanes[lane].add(placement.applied(part), placement.number)

    deal(chunks, take)
    whole, *others = (lanes[lane] for lane in sorted(lanes))
    for other in others:
        whole.absorb(other)
    return whole


class _RandomSample:
    """Keeps the points that have the lowest random keys, each with its source's number in a fourth row."""

    def __init__(self, size: int) -> None:
        self.points: list[Floats] = []
        self.keys: list[NDArray[np.uint32]] = []
        self.total = 0
        self._size, self._held, self._bar = size, 0, np.iinfo(np.uint32).max

    def add(self, points: Floats, source: int) -> None:
        chosen, keys = kernels.with_low_keys(points, kernels.random_keys(points), self._bar, source)
        self.points.append(chosen)
        self.keys.append(keys)
        self.total, self._held = self.total + points.shape[1], self._held + keys.size
        if self._held > 2 * self._size:
            self.thin()

    def absorb(self, other: "_RandomSample") -> None:
        self.points, self.keys = self.points + other.points, self.keys + other.keys
        self.total += other.total

    def thin(self) -> None:
        """Leaves one array of each."""
        points, keys = np.concatenate(self.points, axis=1), np.concatenate(self.keys)
        ordered, kept = np.sort(keys), np.full(keys.size, True)
        if (copies := ordered[_MOST_COPIES:] == ordered[:-_MOST_COPIES]).any():
            kept[np.argsort(keys)[_MOST_COPIES:][copies]] = False
            ordered = np.sort(keys[kept])
        if ordered.size > self._size:
            self._bar = int(ordered[self._size])
        low = np.flatnonzero(kept & (keys <= self._bar))
        self.points, self.keys, self._held = [points.take(low, axis=1)], [keys[low]], low.size


def air_scale(conditions: Conditions) -> float:
    """The share by which a scanner's ranges grow in air thinner than standard: formula 12.18.

    >>> hot = Conditions(air_temperature_c=50, air_pressure_hpa=1013.25)
    >>> round(1e6 * air_scale(hot), 1)
    25.5
    """
    temperature, pressure = conditions.air_temperature_c, conditions.air_pressure_hpa
    if not (temperature and pressure):
        return 0.0
    return _REFRACTIVITY_K_PER_HPA * (_STANDARD_AIR_HPA_PER_K - fmean(pressure) / (273.15 + fmean(temperature)))


@dataclass(frozen=True)
class HeldCloud:
    """Points that are in memory already, as a `Cloud`."""

    name: str
    scans: Sequence[Chunk] = field(repr=False)
    named_points: Mapping[str, Sequence[Point]] = field(default_factory=dict, repr=False)
    notices: Sequence[Notice] = ()
    metres_per_unit: tuple[float, float] = (1.0, 1.0)
    steps_m: Point = (0.0, 0.0, 0.0)
    air: Air = "raw"

    @property
    def expected_points(self) -> int:
        return sum(scan.x.size for scan in self.scans)

    def place(self, point: Point) -> Point:
        return point

    def chunks(self, size: int = CHUNK_POINTS) -> Iterator[Chunk]:
        for scan in self.scans:
            yield from scan.parts(size)


def _plain(values: Floats) -> Floats:
    """A read-only view, so that the kernel is compiled once whether or not a reader's arrays can be written."""
    view = np.ascontiguousarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view
