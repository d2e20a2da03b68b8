"""Two passes over all the points reduce them to the cells of the shell and of the bottom."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import points as kernels
from tankcal.kernels.cells import keep_lowest_lots, merge_lowest_lots
from tankcal.kernels.threads import both
from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.shapes.vertical.finding import Site, cone_of
from tankcal.pipeline.shapes.vertical.modes import bottom_shapes, shell_shapes
from tankcal.pipeline.surfaces.estimation import Gatherer, Surface, estimate
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.overlap import Face
from tankcal.pipeline.surfaces.screening import FEW_POINTS, Sampler, Screen, TooFewPoints, screen
from tankcal.pipeline.surfaces.spline import Shapes
from tankcal.pipeline.surveying.stream import PointStream

# By the kernel's numbers. All but the first two are left out.
LABELS = ("shell", "bottom", "inside", "outside", "above", "below", "beside")
LOOSE_CUBE_M = 0.04
_LOOSE_SLOTS = 65_521
_STRAY_SPACINGS = 6.0
_NOISIEST_WALL_M = 0.005
_FOOT_M, _FOOT_SHARE = 0.05, 0.003  # and of the radius: how far the bottom's edge may stray from its cone


@dataclass(frozen=True)
class Screens:
    """Where the steel is; with these, any point can be labelled."""

    site: Site
    shell: Screen
    bottom: Screen | None


@dataclass(frozen=True)
class Reduced:
    """The shell, as the deviation from the site's cylinder over arc and height; the bottom, over its cone."""

    shell: Surface
    bottom: Surface | None
    labels: Mapping[str, int]
    loose: Floats  # (3, n): an even sample of what stands inside the tank
    crowd: Ints  # how many points each of those stands for


class _Loose:
    """Keeps one point of each small cube, in a table of fixed size where cubes that share a slot draw lots for it."""

    def __init__(self) -> None:
        self._lots = np.full((_LOOSE_SLOTS, 1), np.iinfo(np.uint32).max, np.uint32)
        self._kept = np.full((_LOOSE_SLOTS, 1, 4), np.nan)
        self._counts = np.zeros(_LOOSE_SLOTS, np.int64)

    def add(self, points: Floats) -> None:
        slots = (kernels.lots(np.floor(points / LOOSE_CUBE_M)) % _LOOSE_SLOTS).astype(np.int32)
        np.add.at(self._counts, slots, 1)
        x, y, z = points
        keep_lowest_lots(slots, kernels.lots(points), x, y, z, 0, self._lots, self._kept)

    def absorb(self, other: "_Loose") -> None:
        merge_lowest_lots(other._lots, other._kept, self._lots, self._kept)
        self._counts += other._counts

    def points(self) -> tuple[Floats, Ints]:
        return np.ascontiguousarray(self._kept[self._counts > 0, 0, :3].T), self._counts[self._counts > 0]


class _Samples:
    """The first pass's reducer."""

    def __init__(self, site: Site, shell: Grid, bottom: Grid | None, reach: float) -> None:
        self._site, self.shell, self.bottom = site, Sampler(shell, reach), Sampler(bottom, reach) if bottom else None

    def add(self, points: Floats, source: int) -> None:
        (arc, _, x, y, _), (on_wall, on_floor) = _mapped(points, self._site)
        lots = kernels.lots(points)
        self.shell.add(arc, points[2], on_wall, lots, source)
        if self.bottom:
            self.bottom.add(x, y, on_floor, lots, source)

    def absorb(self, other: "_Samples") -> None:
        self.shell.absorb(other.shell)
        if self.bottom and other.bottom:
            self.bottom.absorb(other.bottom)


class _Sums:
    """The second pass's reducer."""

    def __init__(self, screens: Screens) -> None:
        self._site = screens.site
        self.shell, self.bottom = Gatherer(screens.shell), Gatherer(screens.bottom) if screens.bottom else None
        self.counts, self.loose = np.zeros(len(LABELS), np.int64), _Loose()

    def add(self, points: Floats, source: int) -> None:
        self.loose.add(kernels.tally(self.label(points)[0], points, self.counts))

    def label(self, points: Floats) -> tuple[NDArray[np.uint8], Floats]:
        """Adds those on the steel to their cells, and gives every point's label and its height over the cone."""
        (arc, deviation, x, y, over), (on_wall, on_floor) = _mapped(points, self._site)
        on_shell = self.shell.add(arc, points[2], on_wall)
        on_bottom = self.bottom.add(x, y, on_floor) if self.bottom else np.zeros_like(on_shell)
        return kernels.label(on_shell, on_bottom, deviation, over, points[2], self._site.full_top - 0.05), over

    def absorb(self, other: "_Sums") -> None:
        self.shell.sums += other.shell.sums
        if self.bottom and other.bottom:
            self.bottom.sums += other.bottom.sums
        self.counts += other.counts
        self.loose.absorb(other.loose)


def screen_points(
    survey: Survey, placed: PointStream, site: Site, wall: Wall | None, top: float, *, with_bottom: bool
) -> Screens:
    """The first pass: samples every cell, and tells the tank from all that is not the tank."""
    radius, reach = site.cylinder.radius, survey.settings.deviation_limit_mm / 1000
    heights = (_lowest_wall(site), max(site.top, top) + 1e-3)
    round_shell = Grid.for_points((0, 2 * math.pi * radius), heights, site.shell_points, closed=True)
    across = (-radius, radius)
    over_bottom = Grid.for_points(across, across, site.floor.points) if with_bottom and site.floor else None
    samples = placed.reduced("Finding the surfaces", lambda: _Samples(site, round_shell, over_bottom, reach))
    shell, bottom = samples.shell, samples.bottom

    def screened(sampler: Sampler | None, shapes: Shapes, noise_of: Sampler | None = None) -> Screen | None:
        if sampler is None:
            return None
        strays = max(_STRAY_SPACINGS * site.spacing, 3 * sampler.grid.width)
        least = min(noise_of.noise, _NOISIEST_WALL_M) if noise_of else 0.0
        try:
            return screen(sampler, shapes, survey.settings, least_noise=least, stray_m=strays)
        except TooFewPoints:
            return None

    # Seen at a grazing angle, a floor shows next to none of the range noise that it has where the rays are steep.
    on_shell, on_bottom = both(
        lambda: screened(shell, shell_shapes(site, wall)), lambda: screened(bottom, bottom_shapes(radius), shell)
    )
    if on_shell is None:
        raise InputError(
            Message("too few points lie on the shell above the datum"),
            Message("check the datum's height"),
            place="datum",
        )
    return Screens(site, on_shell, on_bottom)


def reduce_points(placed: PointStream, screens: Screens) -> Reduced:
    """The second pass: every point on the steel is averaged into its cell, and every other one is counted."""
    sums = placed.reduced("Measuring", lambda: _Sums(screens))
    surfaces = both(lambda: estimate(sums.shell), lambda: estimate(sums.bottom) if sums.bottom else None)
    return Reduced(*surfaces, dict(zip(LABELS, map(int, sums.counts), strict=True)), *sums.loose.points())


def label_points(
    placed: PointStream, screens: Screens, cylinder: Cylinder
) -> Iterator[tuple[Floats, NDArray[np.uint8], Floats]]:
    """Every point again: (3, n) from the datum, its index in LABELS, and its deviation.

    That is outwards from the cylinder, or for a point of the bottom, upwards from the bottom's cone.
    """
    sums = _Sums(screens)
    for points, _, _ in placed.batches("Labelling"):
        labels, over = sums.label(points)
        yield points, labels, np.where(labels == kernels.BOTTOM, over, cylinder.deviations(points))


def faces_of(site: Site, reduced: Reduced, points: Floats) -> list[Face]:
    """The measured surfaces, with these points in the coordinates of each."""
    (arc, _, x, y, _), (on_wall, on_floor) = _mapped(points, site)
    shell = Face("shell", reduced.shell, arc, points[2], on_wall)
    return [shell, Face("bottom", reduced.bottom, x, y, on_floor)] if reduced.bottom else [shell]


def _mapped(points: Floats, site: Site) -> tuple[Floats, Floats]:
    """The points unrolled; and their deviations and heights, where they can be taken for the wall and for the floor.

    The wall's own points just above the corner would lift the bottom's edge. Among sightings, a row along the floor's
    edge has no wall points beside it to be told from, and would pass for a dent.
    """
    unrolled = kernels.unroll(points, site.cylinder.packed, site.heading, cone_of(site))
    from_floor = _FOOT_M + _FOOT_SHARE * site.cylinder.radius if site.shell_points <= FEW_POINTS else 0.0
    return unrolled, kernels.clear_of_corner(unrolled[1], unrolled[4], site.tolerance, from_floor)


def _lowest_wall(site: Site) -> float:
    """Below the floor's edge there are only reflections; from outside, the wall may start under the datum."""
    radius = site.cylinder.radius
    if site.floor and site.floor.at_datum:
        height, slope_x, slope_y, rise = site.floor.cone
        return float(height + (rise - math.hypot(slope_x, slope_y)) * radius)
    return float(np.clip(site.foot, -2 * site.cylinder.tilt * radius, 0.0))
