"""Two passes over all the points reduce them to the cells of a tank's surfaces."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tankcal.kernels import points as kernels
from tankcal.kernels.cells import keep_lowest_keys, merge_lowest_keys
from tankcal.kernels.threads import side_by_side
from tankcal.model.arrays import Flags, Floats, Ints, Labels
from tankcal.model.messages import Message
from tankcal.pipeline.surfaces.chart import Chart, Charted
from tankcal.pipeline.surfaces.estimation import CellSums, Surface, estimate
from tankcal.pipeline.surfaces.screening import CellSampler, Screen
from tankcal.pipeline.surveying.stream import PointStream

INNER_CUBE_M = 0.04  # of what is not the tank, one point is kept for each cube of this size
_INNER_SLOTS = 65_521  # a prime, so that the cubes spread evenly


class Returns(NamedTuple):
    points: Floats  # (3, n), from the datum
    source: Ints
    counts: Ints  # how many of the survey's points each stands for


@dataclass(frozen=True)
class Reduction:
    surfaces: tuple[Surface, ...]  # one for each part, as its offset from the ideal shape
    counts: Mapping[str, int]  # of the points, by label
    inner: Returns  # an even sample of what lies within the tank's surfaces
    outer: Returns  # and of what lies beyond them, if the tank was surveyed from inside


def sample_cells(stream: PointStream, chart: Chart) -> list[CellSampler]:
    """The first pass keeps a few points of every cell, from which the tank is told from all that is not the tank."""
    return stream.reduced(Message("scans.task.surfaces"), lambda: _ChartSamples(chart)).samplers


def reduce_points(stream: PointStream, chart: Chart, screens: Sequence[Screen]) -> Reduction:
    """The second pass: every point on the steel is averaged into its cell, and every other one is counted."""
    sums = stream.reduced(Message("scans.task.measuring"), lambda: _ChartSums(chart, screens))
    pairs = zip(sums.totals, chart.parts, strict=True)
    surfaces = side_by_side([partial(estimate, totals, part.most_knots) for totals, part in pairs])
    counts = dict(zip(chart.LABELS, map(int, sums.counts), strict=True))
    return Reduction(tuple(surfaces), counts, *(sample.returns() for sample in sums.left_out))


def label_points(
    stream: PointStream, chart: Chart, screens: Sequence[Screen]
) -> Iterator[tuple[Floats, Labels, Charted]]:
    """Every point again, with its label."""
    sums = _ChartSums(chart, screens)
    return ((points, *sums.label(points)) for points, _, _ in stream.batches(Message("scans.task.labelling")))


class _ChartSamples:
    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self.samplers = [CellSampler(part.grid, part.reach) for part in chart.parts]

    def add(self, points: Floats, source: int) -> None:
        keys = kernels.random_keys(points)
        for sampler, places in zip(self.samplers, self._chart.admitted(points).places, strict=True):
            sampler.add(*places, keys, source)

    def absorb(self, other: "_ChartSamples") -> None:
        for own, others in zip(self.samplers, other.samplers, strict=True):
            own.absorb(others)


class _ChartSums:
    def __init__(self, chart: Chart, screens: Sequence[Screen]) -> None:
        self._chart = chart
        self.totals = [CellSums(screen) for screen in screens]
        self.counts = np.zeros(len(chart.LABELS), np.int64)
        beyond = ("outside", "below") if chart.side == "inside" else ()
        self.left_out = [_CubeSample(np.isin(chart.LABELS, labels)) for labels in (("inside",), beyond)]

    def add(self, points: Floats, source: int) -> None:
        labels = self.label(points)[0]
        kernels.tally(labels, self.counts)
        for sample in self.left_out:
            sample.add(points, labels, source)

    def label(self, points: Floats) -> tuple[Labels, Charted]:
        """Adds those on the steel to their cells on the way."""
        charted = self._chart.admitted(points)
        on_steel = [totals.add(*places) for totals, places in zip(self.totals, charted.places, strict=True)]
        return self._chart.labelled(points, charted, on_steel), charted

    def absorb(self, other: "_ChartSums") -> None:
        for own, others in zip(self.totals, other.totals, strict=True):
            own.sums += others.sums
        self.counts += other.counts
        for sample, theirs in zip(self.left_out, other.left_out, strict=True):
            sample.absorb(theirs)


class _CubeSample:
    """Keeps one point of each small cube in a table of fixed size. Cubes that share a slot compete by random key."""

    def __init__(self, wanted: Flags) -> None:
        self._wanted = wanted  # by label
        self._keys = np.full((_INNER_SLOTS, 1), np.iinfo(np.uint32).max, np.uint32)
        self._kept = np.full((_INNER_SLOTS, 1, 4), np.nan)
        self._counts = np.zeros(_INNER_SLOTS, np.int64)

    def add(self, points: Floats, labels: Labels, source: int) -> None:
        points = kernels.with_labels(points, labels, self._wanted)
        slots = (kernels.random_keys(np.floor(points / INNER_CUBE_M)) % _INNER_SLOTS).astype(np.int32)
        np.add.at(self._counts, slots, 1)
        x, y, z = points
        keep_lowest_keys(slots, kernels.random_keys(points), x, y, z, source, self._keys, self._kept)

    def absorb(self, other: "_CubeSample") -> None:
        merge_lowest_keys(other._keys, other._kept, self._keys, self._kept)
        self._counts += other._counts

    def returns(self) -> Returns:
        kept = np.ascontiguousarray(self._kept[self._counts > 0, 0].T)
        return Returns(kept[:3], kept[3].astype(np.int64), self._counts[self._counts > 0])
