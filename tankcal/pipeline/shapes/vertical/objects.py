"""What stands inside the tank: the points that were left out, clustered, measured, and held against the survey.

Nothing here changes a volume. An object that nobody declared may be a ladder that is gone by the first filling.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from tankcal.kernels.cells import groups
from tankcal.kernels.points import unroll
from tankcal.model.arrays import Flags, Floats, Ints, Point
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.tank import Deadwood
from tankcal.pipeline.fitting.cylinder import Cylinder, fit_cylinder
from tankcal.pipeline.fitting.neighbours import nearest
from tankcal.pipeline.shapes.vertical.geometry import InnerObject, bearing_deg
from tankcal.pipeline.shapes.vertical.locating import TankLocation, cone_of
from tankcal.pipeline.shapes.vertical.roof import Roof
from tankcal.pipeline.surfaces.reduction import INNER_CUBE_M, Reduction
from tankcal.pipeline.volume.deadwood import height_range, solid_volume

MOST_OBJECTS = 100
_NEIGHBOURS = 6
_LEAST_POINTS = 10
_CLEARANCE_M = 0.04
_TRIPOD_M = 1.0
_THINNEST = 0.1  # of the points that a surface would have at that range
_FITTED_POINTS = 1_000
_TRIALS = 150
_FIT_STEPS = 4
_ON_IT_M = 0.007
_LEAST_RADIUS_M = 0.015
_ROUND_SHARE = 0.65
_SLENDER = 5.0  # length over width, from which a round object is a column or a pipe
_LEVEL_SLACK_M = 0.1
_DECK_SHARE = 0.25  # of the section: an object this wide is a roof or a deck


@dataclass(frozen=True)
class Cluster:
    """A cluster of points, in metres from the datum."""

    points: Floats  # (3, n)
    axis: Floats  # a unit vector along its length
    length: float
    widths: tuple[float, float]  # across it, the larger first
    diameter: float | None  # if it is round

    @property
    def levels(self) -> tuple[float, float]:
        low, high = np.quantile(self.points[2], [0.002, 0.998])
        return float(low), float(high)

    @property
    def inclination_deg(self) -> float:
        return math.degrees(math.acos(min(abs(self.axis[2]), 1.0)))


def find_objects(site: TankLocation, reduction: Reduction, stations: Floats) -> list[Cluster]:
    """Clusters the loose points, largest first. `stations` is (m, 3)."""
    points = reduction.inner.points
    ranges = np.min([np.linalg.norm(points - station[:, None], axis=0) for station in stations[:50]], axis=0)
    # Points thin out with range, and the wall's most thinly covered part says by how much.
    farthest = site.cylinder.radius + min(math.hypot(x - site.cylinder.x, y - site.cylinder.y) for x, y, _ in stations)
    spacing = site.spacing * ranges / farthest
    # False returns crowd round the scanner too, but far more thinly than any surface would there.
    solid = (reduction.inner.counts * spacing**2 > _THINNEST * INNER_CUBE_M**2) & (ranges > _TRIPOD_M)
    kept = solid & _clear_of_steel(site, reduction)
    points, spacing = points[:, kept], np.maximum(spacing[kept], INNER_CUBE_M)
    if points.shape[1] <= _LEAST_POINTS:
        return []
    group = _clusters(points, spacing)
    sizes = np.bincount(group + 1)[1:]
    largest = [each for each in np.argsort(-sizes)[:MOST_OBJECTS] if sizes[each] >= _LEAST_POINTS]
    return _joined([_measured(points[:, group == each]) for each in largest])


def describe_objects(
    deadwood: Sequence[Deadwood], site: TankLocation, origin: Point, clusters: Sequence[Cluster], roof: Roof | None
) -> tuple[list[InnerObject], list[Notice]]:
    """Each object's place, size and declaration; and a ready entry for a column or pipe that has none."""
    room = [item.count * abs(fmean(item.length_mm or [1e9])) / 1000 for item in deadwood]
    listed, notices = [], []
    for cluster in clusters:
        kind, volume = _kind(cluster, site)
        fitting = [n for n, item in enumerate(deadwood) if room[n] > 0.7 * cluster.length and _fits(cluster, item)]
        match = min(fitting, key=lambda n: abs(room[n] - cluster.length), default=None)
        declared = None if match is None else f"deadwood[{match + 1}]"
        if match is not None:
            room[match] -= cluster.length
        elif roof and (kind == "deck" or _is_leg(cluster, roof) or roof.takes_in(*np.multiply(cluster.levels, 1000))):
            declared = "floating_roof"
        (low, high), (x, y, _) = cluster.levels, (cluster.points.min(axis=1) + cluster.points.max(axis=1)) / 2
        east, north = site.cylinder.from_axis(np.array([x, y, low]))
        entry = InnerObject(
            kind=kind,
            declared=declared,
            name=None if match is None else deadwood[match].name,
            centre_m=(origin[0] + float(x), origin[1] + float(y)),
            bearing_deg=bearing_deg(math.atan2(north, east) - site.heading),
            from_axis_mm=round(1000 * math.hypot(east, north)),
            bottom_mm=round(1000 * low),
            top_mm=round(1000 * high),
            size_mm=[round(1000 * size) for size in (cluster.length, *cluster.widths)],
            rough_volume_m3=volume,
        )
        if kind in ("column", "pipe") and not declared:
            entry = entry.but(entry="\n".join(_entry_lines(cluster, kind, entry)))
        listed.append(entry)
    if offered := [each for each in listed if each.entry]:
        total = sum(each.rough_volume_m3 for each in offered)
        notices.append(notice("vertical.deadwood-undeclared", count=len(offered), volume_m3=total))
    return listed, notices


def _clear_of_steel(site: TankLocation, reduction: Reduction) -> Flags:
    points = reduction.inner.points
    arc, deviation, x, y, over = unroll(points, site.cylinder.packed, site.heading, cone_of(site))
    shell, *bottom = reduction.surfaces
    clear = deviation < shell.at(arc, points[2]) - _CLEARANCE_M
    clear &= over > (bottom[0].at(x, y) if bottom else _CLEARANCE_M) + _CLEARANCE_M
    eaves = site.full_top - 0.1 - 2 * site.cylinder.tilt * site.cylinder.radius
    return clear & (points[2] < eaves)


def _clusters(points: Floats, spacing: Floats) -> Ints:
    """Numbers the groups of points that are as dense as a surface at their range would be; −1 for the rest."""
    count = points.shape[1]
    distance, neighbours = nearest(points.T, points.T, min(3 * _NEIGHBOURS, count))
    dense = distance[:, _NEIGHBOURS - 1] < 4 * spacing
    linked = dense[:, None] & dense[neighbours] & (distance < 5 * spacing[:, None])
    return np.where(dense, groups(np.where(linked, neighbours, -1)), -1)


def _measured(points: Floats) -> Cluster:
    axes, local, (narrow, wide, length) = _along_its_axes(points)
    if length > 2 * wide and (found := _round_core(local, wide)):
        points = points[:, _on_it(found, local)]
        axes, _, (narrow, wide, length) = _along_its_axes(points)
        return Cluster(points, axes[2], length, (wide, narrow), 2 * found.radius)
    return Cluster(points, axes[2], length, (wide, narrow), None)


def _along_its_axes(points: Floats) -> tuple[Floats, Floats, list[float]]:
    """The principal axes, the longest last; the points along them; and their extents."""
    centred = points - points.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred @ centred.T)[1].T
    local = axes @ centred
    return axes, local, (np.ptp(np.quantile(local, [0.005, 0.995], axis=1), axis=0) / 0.99).tolist()


def _round_core(local: Floats, width: float) -> Cylinder | None:
    """The cylinder along z that most points lie on, if they do. Beams that grazed a pipe hang behind it as a veil."""
    local = local[:, :: local.shape[1] // _FITTED_POINTS + 1]
    first, second, third = (local[0] + 1j * local[1])[
        np.random.default_rng(0).integers(local.shape[1], size=(3, _TRIALS))
    ]
    with np.errstate(all="ignore"):
        ratio = (third - first) / (second - first)
        centres = first + (second - first) * (ratio - np.abs(ratio) ** 2) / (2j * ratio.imag)
        radii = np.abs(first - centres)
        misses = np.abs(np.abs(local[0] + 1j * local[1] - centres[:, None]) - radii[:, None])
    best = np.argmax((misses < _ON_IT_M).sum(axis=1) * (radii < 1.5 * width))
    cylinder = Cylinder(centres[best].real, centres[best].imag, 0.0, 0.0, radii[best])
    for fits_left in range(3, -1, -1):
        if not _LEAST_RADIUS_M < cylinder.radius < 1.5 * width or (on := _on_it(cylinder, local)).sum() < _LEAST_POINTS:
            return None
        if fits_left:
            cylinder = fit_cylinder(local[:, on], cylinder, most_steps=_FIT_STEPS)
    east, north = cylinder.from_axis(local[:, on])
    # Two rails and their rungs touch a circle too, but only at a few places round it.
    sectors = np.bincount(((np.arctan2(north, east) + math.pi) * 12 / math.pi).astype(np.int64) % 24, minlength=24)
    return cylinder if on.mean() > _ROUND_SHARE and np.count_nonzero(sectors > 0.03 * on.sum()) >= 6 else None


def _on_it(cylinder: Cylinder, local: Floats) -> Flags:
    return np.abs(cylinder.deviations(local)) < _ON_IT_M + 0.02 * cylinder.radius


def _joined(clusters: list[Cluster]) -> list[Cluster]:
    """Shadows cut a pipe or a ladder into pieces: those that lie along a longer one's line are part of it."""
    whole: list[Cluster] = []
    for cluster in sorted(clusters, key=lambda each: -each.length):
        for index, longer in enumerate(whole):
            offset = cluster.points - longer.points.mean(axis=1, keepdims=True)
            aside = np.linalg.norm(offset - np.outer(longer.axis, longer.axis @ offset), axis=0)
            if longer.length > _SLENDER * longer.widths[0] and np.quantile(aside, 0.9) < longer.widths[0] + 0.05:
                whole[index] = _measured(np.hstack([longer.points, cluster.points]))
                break
        else:
            whole.append(cluster)
    return whole


def _kind(cluster: Cluster, site: TankLocation) -> tuple[str, float]:
    """What it looks like, and its volume: the cylinder's, or else that of the box round what was seen."""
    if cluster.diameter:
        slender = cluster.length > _SLENDER * cluster.diameter
        kind = "object" if not slender else "column" if cluster.inclination_deg < 20 else "pipe"
        return kind, math.pi / 4 * cluster.diameter**2 * cluster.length
    deck = cluster.length * cluster.widths[0] > _DECK_SHARE * math.pi * site.cylinder.radius**2
    return "deck" if deck and abs(cluster.axis[2]) < 0.2 else "object", cluster.length * cluster.widths[
        0
    ] * cluster.widths[1]


def _fits(cluster: Cluster, item: Deadwood) -> bool:
    """A declaration has no place in plan, so it is matched by its heights and its section."""
    (low, high), (bottom, top) = cluster.levels, (level / 1000 for level in height_range(item))
    inside = bottom - _LEVEL_SLACK_M <= low and high <= top + _LEVEL_SLACK_M
    if solid_volume(item) <= 0 or not inside or high - low < 0.5 * (top - bottom) - _LEVEL_SLACK_M:
        return False
    if item.shape == "volume":
        return True
    if item.shape == "box":
        sizes = [abs(fmean(size)) / 1000 for size in (item.length_mm, item.width_mm, item.height_mm) if size]
        return (
            cluster.length < 1.2 * max(math.hypot(*sizes), top - bottom)
            and cluster.widths[0] < 1.5 * sorted(sizes)[-2] + 0.05
        )
    diameter = fmean(item.diameter_mm or [each / math.pi for each in item.circumference_mm or ()]) / 1000
    if cluster.diameter:
        return abs(cluster.diameter - diameter) < 0.2 * diameter + 0.01
    # A thin pipe far away has too few points across it to be seen as round; a coil is not straight.
    return cluster.length > 1 and (
        top - bottom < 2 * diameter + _LEVEL_SLACK_M if cluster.widths[0] > 0.2 else diameter < 0.25
    )


def _is_leg(cluster: Cluster, roof: Roof) -> bool:
    return bool(roof.keys.legs) and cluster.inclination_deg < 20 and cluster.widths[0] < 0.3 and cluster.length < 4


def _entry_lines(cluster: Cluster, kind: str, listed: InnerObject) -> Iterator[str]:
    diameter, inclination = 1000 * (cluster.diameter or 0), round(cluster.inclination_deg)
    yield "[[deadwood]]"
    yield f'name = "{kind} at {listed.bearing_deg:.0f} degrees"'
    yield 'shape = "cylinder"'
    yield f"diameter_mm = {diameter:.0f}"
    yield f"length_mm = {1000 * cluster.length:.0f}"
    yield f"inclination_deg = {inclination}"
    # A scanner looks down on a low pipe, and so sees its top but not its underside.
    rise = 1000 * cluster.length * math.cos(math.radians(inclination)) + diameter * math.sin(math.radians(inclination))
    yield f"bottom_mm = {listed.top_mm - rise:.0f}"
    yield f"top_mm = {listed.top_mm}"
