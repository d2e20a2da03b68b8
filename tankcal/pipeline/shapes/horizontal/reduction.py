"""Two passes over all the points reduce them to the cells of the barrel and of both heads."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import horizontal as kernels
from tankcal.kernels.points import lots
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.horizontal.doubling_plates import without_doubtful_cells
from tankcal.pipeline.shapes.horizontal.finding import Site, placed_files, refuse_unseen_head
from tankcal.pipeline.shapes.horizontal.modes import barrel_shapes, head_shapes
from tankcal.pipeline.shapes.horizontal.outline import Outline
from tankcal.pipeline.shapes.horizontal.seams import Courses, courses_of, find_seams
from tankcal.pipeline.surfaces.estimation import Gatherer, Surface, estimate
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.screening import Sampler, Screen, TooFewPoints, screen
from tankcal.pipeline.surfaces.spline import Shapes
from tankcal.pipeline.surveying.stream import PointStream, Sample

PARTS = ("barrel", "low_head", "high_head")  # by the kernel's numbers
LABELS = (*PARTS, "inside", "outside", "beside")
_BARREL_CELLS = (600, 9_000)
_HEAD_CELLS = (150, 700)
_KNOTS = (2_400, 600, 600)
_NOISIEST_M = 0.025
_BESIDE_M = 0.03


@dataclass(frozen=True)
class Screens:
    """Where the steel is; with these, any point can be labelled."""

    outline: Outline
    parts: tuple[Screen, ...]
    courses: Courses


@dataclass(frozen=True)
class Reduced:
    parts: tuple[Surface, ...]  # each as its offset from the outline
    labels: Mapping[str, int]


class _Samples:
    """The first pass's reducer."""

    def __init__(self, outline: Outline, grids: list[Grid], reach: float) -> None:
        self._outline, self._reach = outline, reach
        self.parts = [Sampler(grid, reach) for grid in grids]

    def add(self, points: Floats, source: int) -> None:
        part, (u, v, w) = self._outline.chart(points, self._reach)
        drawn = lots(points)
        for number, sampler in enumerate(self.parts):
            sampler.add(u, v, np.where(part == number, w, np.nan), drawn, source)

    def absorb(self, other: "_Samples") -> None:
        for own, others in zip(self.parts, other.parts, strict=True):
            own.absorb(others)


class _Sums:
    """The second pass's reducer."""

    def __init__(self, screens: Screens) -> None:
        self._outline, self._reach = screens.outline, screens.parts[0].reach
        self.parts = [Gatherer(each) for each in screens.parts]
        self.counts = np.zeros(len(LABELS), np.int64)

    def add(self, points: Floats, source: int) -> None:
        self.counts += np.bincount(self.label(points)[0], minlength=len(LABELS))

    def label(self, points: Floats) -> tuple[NDArray[np.uint8], Floats]:
        """Adds those on the steel to their cells, and gives every point's label and its offset from the outline."""
        part, (u, v, w) = self._outline.chart(points, self._reach)
        labels = np.full(w.size, LABELS.index("beside"), np.uint8)
        labels[w < -_BESIDE_M] = LABELS.index("inside")
        labels[w > _BESIDE_M] = LABELS.index("outside")
        for number, gatherer in enumerate(self.parts):
            labels[gatherer.add(u, v, np.where(part == number, w, np.nan))] = number
        return labels, w

    def absorb(self, other: "_Sums") -> None:
        for own, others in zip(self.parts, other.parts, strict=True):
            own.sums += others.sums
        self.counts += other.counts


def screen_points(survey: Survey, placed: PointStream, sample: Sample, site: Site, wall: Wall | None) -> Screens:
    """The first pass: samples every cell, and tells the tank from all that is not the tank."""
    outline, radius = site.outline, site.outline.axis.radius
    reach = min(survey.settings.deviation_limit_mm / 1000, 0.3 * radius)
    grids = _grids(outline, sample, reach)
    samplers = placed.reduced("Finding the surfaces", lambda: _Samples(outline, grids, reach)).parts
    files = placed_files(placed)
    shapes = [barrel_shapes(radius, (0, outline.length)), *(head_shapes(head.length) for head in outline.heads)]
    screens = [
        _screened(survey, site, part, *each, files) for part, each in enumerate(zip(samplers, shapes, strict=True))
    ]
    barrel = screens[0]
    seams = find_seams(barrel)
    courses = courses_of(outline.length, wall, seams)
    if courses.source == "declared":
        seams = np.append(seams, [end for end in courses.ends[:-1] if not np.any(np.abs(seams - end) < 0.1)])
    barrel = replace(barrel, shapes=barrel_shapes(radius, (0, outline.length), seams, barrel.grid.height))
    return Screens(outline, (barrel, *screens[1:]), courses)


def reduce_points(placed: PointStream, screens: Screens) -> Reduced:
    """The second pass: every point on the steel is averaged into its cell, and every other one is counted."""
    sums = placed.reduced("Measuring", lambda: _Sums(screens))
    return Reduced(tuple(map(estimate, sums.parts, _KNOTS)), dict(zip(LABELS, map(int, sums.counts), strict=True)))


def label_points(placed: PointStream, screens: Screens) -> Iterator[tuple[Floats, NDArray[np.uint8], Floats]]:
    """Every point again: (3, n) from the datum, its index in LABELS, and its offset from the outline."""
    sums = _Sums(screens)
    return ((points, *sums.label(points)) for points, _, _ in placed.batches("Labelling"))


def _screened(survey: Survey, site: Site, part: int, sampler: Sampler, shapes: Shapes, files: str) -> Screen:
    try:
        found = screen(sampler, shapes, survey.settings)
    except TooFewPoints:
        if part != kernels.BARREL:
            refuse_unseen_head(part - kernels.LOW_HEAD, files)
        raise InputError(Message("too few points lie on the barrel"), Message("give the whole survey"), files) from None
    if found.noise > _NOISIEST_M:
        name = PARTS[part].replace("_", " ")
        cause = Message(
            "the points where the {name} should be scatter by {noise:.0f} mm, so they show no surface",
            name=name,
            noise=1000 * found.noise,
        )
        raise InputError(
            cause, Message("remove stray points, check the registration, or scan again in clear air"), files
        )
    return without_doubtful_cells(found, outside=site.side == "outside")


def _grids(outline: Outline, sample: Sample, reach: float) -> list[Grid]:
    """A cell for every few points, and no more cells than the steel's own unevenness calls for."""
    part, (_, _, w) = outline.chart(sample.points, reach)
    counts = np.bincount(part[np.abs(w) < outline.axis.tolerance], minlength=len(PARTS))
    wanted = 2 * counts * sample.total / sample.points.shape[1]
    around = (0, 2 * math.pi * outline.axis.radius)
    grids = [Grid.of(around, (0, outline.length), float(np.clip(wanted[0], *_BARREL_CELLS)), closed=True)]
    for head, cells in zip(outline.heads, wanted[1:], strict=False):
        across = (-head.length, head.length)
        grids.append(Grid.of(across, across, float(np.clip(cells, *_HEAD_CELLS))))
    return grids
