"""All of a survey's points as one stream, in metres from the datum, with their ranges corrected."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean

import numpy as np

from tankcal.kernels import points as kernels
from tankcal.model.arrays import Floats, Ints, Point
from tankcal.model.cloud import CHUNK_POINTS, Chunk, Cloud, Progress
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice
from tankcal.model.survey import Survey
from tankcal.pipeline.threads import ahead

SAMPLE_POINTS = 120_000
_STANDARD_AIR_HPA_PER_K = 1013.25 / 293.15


@dataclass(frozen=True)
class Feed:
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

    feed: int
    scan: int
    station: Floats | None  # from the datum; None if nobody says


@dataclass(frozen=True)
class Sample:
    """A fair sample of the stream, which is the same in whatever order and chunks the points come."""

    points: Floats  # (3, n), in no order
    total: int
    sources: tuple[Source, ...]
    source: Ints  # for each point, its place among the sources

    def label(self, feeds: Sequence[Feed], number: int) -> str:
        """What messages call a source: its file, and which scan of it if there are several."""
        source = self.sources[number]
        several = sum(each.feed == source.feed for each in self.sources) > 1
        return feeds[source.feed].cloud.name + f"#{source.scan + 1}" * several


@dataclass(frozen=True)
class Placed:
    """The stream. It can be read any number of times."""

    feeds: tuple[Feed, ...]
    origin: Point  # the datum, in the survey's frame
    assumed_station: tuple[float, float, float, float] | None = None  # for sources with none; see `kernels.place`
    chunk_points: int = CHUNK_POINTS
    progress: Progress | None = None

    def batches(self, task: str) -> Iterator[tuple[Floats, Source, int]]:
        """Points (3, n), where they were shot from, and that source's number."""
        numbers: dict[tuple[int, int], int] = {}
        done, expected = 0, sum(feed.cloud.expected_points for feed in self.feeds)
        for index, feed in enumerate(self.feeds):
            before = done
            for placed, source in ahead(map(partial(self.place, index), feed.cloud.chunks(self.chunk_points))):
                yield placed, source, numbers.setdefault((index, source.scan), len(numbers))
                done += placed.shape[1]
                if self.progress:
                    self.progress(task, done, max(done, expected))
            if done == before:
                raise InputError(
                    "the file has no points", "export it again, or remove it from the survey", feed.cloud.name
                )

    def place(self, index: int, chunk: Chunk) -> tuple[Floats, Source]:
        feed = self.feeds[index]
        pose = feed.poses.get(chunk.scan, feed.poses.get(None, np.eye(4)))
        turn = pose[:3, :3]
        start = turn.T @ (np.array(self.origin) - pose[:3, 3])
        own = chunk.station or (feed.cloud.place(feed.station) if feed.station else None)
        station = None if own is None else turn @ (np.array(own) - start)
        rays = np.append(station, 0.0) if station is not None else np.array(self.assumed_station or (0.0,) * 4)
        constant, scale = (feed.constant, feed.scale) if station is not None or self.assumed_station else (0.0, 0.0)
        x, y, z = map(_plain, (chunk.x, chunk.y, chunk.z))
        placed = kernels.place(x, y, z, np.column_stack([turn, start]), rays, constant, scale)
        return placed, Source(index, chunk.scan, station)

    def assuming(self, station: tuple[float, float, float, float]) -> "Placed":
        return replace(self, assumed_station=station)

    def sample(self, size: int = SAMPLE_POINTS) -> Sample:
        """The `size` or so points that draw the lowest lots."""
        held, held_lots = [np.empty((4, 0))], [np.empty(0, np.uint32)]
        bar, total, sources = np.iinfo(np.uint32).max, 0, {}
        for placed, source, number in self.batches("Reading"):
            lots = kernels.lots(placed)
            low = np.flatnonzero(lots <= bar)
            held.append(np.vstack([placed.take(low, axis=1), np.full(low.size, number)]))
            held_lots.append(lots[low])
            total, sources[number] = total + lots.size, source
            if sum(map(len, held_lots)) > 3 * size:
                points, lots = _lowest(held, held_lots, size)
                held, held_lots, bar = [points], [lots], int(lots.max())
        points, lots = _lowest(held, held_lots, size)
        points = points.take(np.argsort(lots), axis=1)
        return Sample(points[:3], total, tuple(sources.values()), points[3].astype(np.int64))


def air_scale(survey: Survey) -> float:
    """The share by which a scanner's ranges grow in air thinner than standard: formula 12.18.

    >>> from tankcal.model.keys.tank import Conditions, Tank
    >>> hot = Conditions(air_temperature_c=50, air_pressure_hpa=1013.25)
    >>> round(1e6 * air_scale(Survey(tank=Tank(shape="vertical"), conditions=hot)), 1)
    25.5
    """
    temperature, pressure = survey.conditions.air_temperature_c, survey.conditions.air_pressure_hpa
    if not (temperature and pressure):
        return 0.0
    return 79.4e-6 * (_STANDARD_AIR_HPA_PER_K - fmean(pressure) / (273.15 + fmean(temperature)))


@dataclass(frozen=True)
class HeldCloud:
    """Points that are in memory already, as a `Cloud`."""

    name: str
    scans: Sequence[Chunk] = field(repr=False)
    named_points: Mapping[str, Sequence[Point]] = field(default_factory=dict, repr=False)
    notices: Sequence[Notice] = ()
    metres_per_unit: tuple[float, float] = (1.0, 1.0)

    @property
    def expected_points(self) -> int:
        return sum(scan.x.size for scan in self.scans)

    def place(self, point: Point) -> Point:
        return point

    def chunks(self, size: int = CHUNK_POINTS) -> Iterator[Chunk]:
        for scan in self.scans:
            for first in range(0, scan.x.size, size):
                part = slice(first, first + size)
                yield replace(scan, x=scan.x[part], y=scan.y[part], z=scan.z[part])


def _lowest(points: list[Floats], lots: list[np.ndarray], size: int) -> tuple[Floats, np.ndarray]:
    all_lots = np.concatenate(lots)
    low = np.flatnonzero(all_lots <= np.partition(all_lots, size)[size] if all_lots.size > size else all_lots >= 0)
    return np.concatenate(points, axis=1).take(low, axis=1), all_lots[low]


def _plain(values: Floats) -> Floats:
    """A read-only view, so that the kernel is compiled once whether or not a reader's arrays can be written."""
    view = np.ascontiguousarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view
