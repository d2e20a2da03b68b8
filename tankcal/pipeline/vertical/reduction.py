"""Two passes over all the points reduce them to the cells of the shell and of the bottom."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import points as kernels
from tankcal.kernels.cells import keep_lowest_lots
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.cylinder import Cylinder
from tankcal.pipeline.placement import Placed
from tankcal.pipeline.registration.overlap import Face
from tankcal.pipeline.surface.estimation import Gatherer, Surface, estimate
from tankcal.pipeline.surface.grid import Grid
from tankcal.pipeline.surface.screening import Sampler, Screen, TooFewPoints, screen
from tankcal.pipeline.vertical.finding import Site, cone_of
from tankcal.pipeline.vertical.shapes import bottom_shapes, shell_shapes

# By the kernel's numbers. All but the first two are left out.
LABELS = ("shell", "bottom", "inside", "outside", "above", "below", "beside")
LOOSE_CUBE_M = 0.04
_LOOSE_SLOTS = 65_521
_STRAY_SPACINGS = 6.0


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


class _Loose:
    """Keeps one point of each small cube, in a table of fixed size where cubes that share a slot draw lots for it."""

    def __init__(self) -> None:
        self._lots = np.full((_LOOSE_SLOTS, 1), np.iinfo(np.uint32).max, np.uint32)
        self._kept = np.full((_LOOSE_SLOTS, 1, 4), np.nan)

    def add(self, points: Floats) -> None:
        points = np.ascontiguousarray(points)
        slots = (kernels.lots(np.floor(points / LOOSE_CUBE_M)) % _LOOSE_SLOTS).astype(np.int32)
        x, y, z = points
        keep_lowest_lots(slots, kernels.lots(points), x, y, z, 0, self._lots, self._kept)

    def points(self) -> Floats:
        return np.ascontiguousarray(self._kept[~np.isnan(self._kept[:, 0, 0]), 0, :3].T)


def screen_points(
    survey: Survey, placed: Placed, site: Site, wall: Wall | None, top: float, *, with_bottom: bool
) -> Screens:
    """The first pass: samples every cell, and tells the tank from all that is not the tank."""
    radius, reach = site.cylinder.radius, survey.settings.deviation_limit_mm / 1000
    heights = (_lowest_wall(site), max(site.top, top) + 1e-3)
    shell = Sampler(Grid.for_points((0, 2 * math.pi * radius), heights, site.shell_points, closed=True), reach)
    across = (-radius, radius)
    bottom = Sampler(Grid.for_points(across, across, site.floor.points), reach) if with_bottom and site.floor else None
    for points, _, source in placed.batches("Finding the surfaces"):
        arc, deviation, x, y, over = _unrolled(points, site)
        lots = kernels.lots(points)
        shell.add(arc, points[2], deviation, lots, source)
        if bottom:
            bottom.add(x, y, _clear_of_wall(over, deviation, site), lots, source)
    strays = _STRAY_SPACINGS * site.spacing
    try:
        on_shell = screen(shell, shell_shapes(site, wall), survey.settings, stray_m=max(strays, 3 * shell.grid.width))
    except TooFewPoints:
        raise InputError(
            "too few points lie on the shell above the datum", "check the datum's height", place="datum"
        ) from None
    if not bottom:
        return Screens(site, on_shell, None)
    try:
        strays = max(strays, 3 * bottom.grid.width)
        return Screens(
            site,
            on_shell,
            screen(
                bottom, bottom_shapes(radius), survey.settings, least_noise=min(on_shell.noise, 0.005), stray_m=strays
            ),
        )
    except TooFewPoints:
        return Screens(site, on_shell, None)


def reduce_points(placed: Placed, screens: Screens) -> Reduced:
    """The second pass: every point on the steel is averaged into its cell, and every other one is counted."""
    shell = Gatherer(screens.shell)
    bottom = Gatherer(screens.bottom) if screens.bottom else None
    counts = np.zeros(len(LABELS), np.int64)
    loose = _Loose()
    for points, labels, _ in _labelled(placed, screens.site, shell, bottom, "Measuring"):
        loose.add(points[:, labels == kernels.INSIDE])
        counts += [np.count_nonzero(labels == label) for label in range(len(LABELS))]
    return Reduced(
        estimate(shell),
        estimate(bottom) if bottom else None,
        dict(zip(LABELS, map(int, counts), strict=True)),
        loose.points(),
    )


def label_points(
    placed: Placed, screens: Screens, cylinder: Cylinder
) -> Iterator[tuple[Floats, NDArray[np.uint8], Floats]]:
    """Every point again: (3, n) from the datum, its index in LABELS, and its deviation.

    That is outwards from the cylinder, or for a point of the bottom, upwards from the bottom's cone.
    """
    bottom = Gatherer(screens.bottom) if screens.bottom else None
    for points, labels, over in _labelled(placed, screens.site, Gatherer(screens.shell), bottom, "Labelling"):
        yield points, labels, np.where(labels == kernels.BOTTOM, over, cylinder.deviations(points))


def faces_of(site: Site, reduced: Reduced, points: Floats) -> list[Face]:
    """The measured surfaces, with these points in the coordinates of each."""
    arc, deviation, x, y, over = _unrolled(points, site)
    shell, height = Face("shell", reduced.shell, arc, points[2], deviation), _clear_of_wall(over, deviation, site)
    return [shell, Face("bottom", reduced.bottom, x, y, height)] if reduced.bottom else [shell]


def _labelled(
    placed: Placed, site: Site, shell: Gatherer, bottom: Gatherer | None, task: str
) -> Iterator[tuple[Floats, NDArray[np.uint8], Floats]]:
    for points, _, _ in placed.batches(task):
        arc, deviation, x, y, over = _unrolled(points, site)
        on_shell = shell.add(arc, points[2], deviation)
        on_bottom = bottom.add(x, y, _clear_of_wall(over, deviation, site)) if bottom else np.zeros_like(on_shell)
        yield points, kernels.label(on_shell, on_bottom, deviation, over, points[2], site.full_top - 0.05), over


def _unrolled(points: Floats, site: Site) -> Floats:
    return kernels.unroll(points, site.cylinder.packed, site.heading, cone_of(site))


def _clear_of_wall(over: Floats, deviation: Floats, site: Site) -> Floats:
    """The wall's own points just above the corner would lift the bottom's edge."""
    return np.where(deviation < -site.tolerance, over, np.nan)


def _lowest_wall(site: Site) -> float:
    """Below the floor's edge there are only reflections; from outside, the wall may start under the datum."""
    radius = site.cylinder.radius
    if site.floor and site.floor.at_datum:
        height, slope_x, slope_y, rise = site.floor.cone
        return float(height + (rise - math.hypot(slope_x, slope_y)) * radius)
    return float(np.clip(site.foot, -2 * site.cylinder.tilt * radius, 0.0))
