"""Where the tank is in the sample: its wall, its height, its floor, and the side it was surveyed from."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from tankcal.kernels.points import unroll
from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import Side
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, SECTORS, RoundWall, find_walls, sectors_of, thin
from tankcal.pipeline.shapes.vertical.floor_search import Floor, find_floor
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import (
    UsualTank,
    assumed_side,
    check_nominal,
    check_scale,
    refuse_datum_outside,
    refuse_other_unit,
)
from tankcal.pipeline.surveying.stream import PointStream, Sample

_USUAL = UsualTank(
    nominal_m3=2000.0, slenderness=0.8, highest_m=24.0
)  # picks the likeliest unit where no capacity is typed
_SLABS = ((0.7, 1.0), (0.0, 0.5))  # shares of the points, by height
_LEAST_IN_SLAB = 500  # a few sightings would fit some circle by chance
_THICKEST_CLADDING_M = 0.15
_DATUM_BEYOND_WALL_M = 0.05  # a datum at the wall may fall just outside the rough cylinder
_TOLD_BY_NOMINAL = 1.25  # walls whose diameters differ so much cannot both fit the nominal capacity
_LEAST_WITHIN_BUND = 0.3  # of its radius; anything narrower is a column or a stilling well
_THIN_QUANTILE = 0.1  # of the sectors: the most thinly covered part of the wall
_LEAST_INNER_SUPPORT = 0.2  # of the outer wall's: a bund hides much of the tank, but not more
_NOMINAL_MATCH = (0.7, 1.3)  # the nominal capacity over that of the typed height, where the two agree
_BULK = (0.05, 0.95)  # quantiles of height that leave out false returns
_LEAST_ROW_M = 0.1  # thinner rows of a dense scan would only be noisier
_SOME_AND_MOST = (0.15, 0.6)  # of the usual count of sectors in a row: where the wall shows at all, and in full
_FLOORED = 0.3  # of the section: so much floor can be seen only from inside
_GROUND_M, _APRON_M = 0.08, 1.0  # the ground is level within the first, for so far round the wall
_FOOT_QUANTILE = 0.002  # a ring of the foundation may pass for the wall
_SURROUNDINGS = 0.3  # of the radius, and a metre: stairs and pipes reach so far


@dataclass(frozen=True)
class TankLocation:
    """The tank, roughly. Heights are metres above the datum."""

    cylinder: Cylinder
    heading: float  # of the line from the axis to the datum, from which all angles are counted
    tolerance: float  # the wall lies within this of the cylinder
    foot: float  # the lowest and highest levels at which the wall shows in several places
    top: float
    full_top: float  # the level up to which it shows about as well as it does lower down
    side: Side
    floor: Floor | None
    shell_points: float  # estimates for the whole survey
    spacing: float  # between points, where the wall is most thinly covered
    notices: tuple[Notice, ...]

    def unrolled(self, points: Floats) -> Floats:
        """(5, n): see `kernels.points.unroll`."""
        return unroll(points, self.cylinder.packed, self.heading, cone_of(self))


class FoundWall(NamedTuple):
    wall: RoundWall
    thinned: Floats  # the sample that it was found in
    notices: list[Notice]


def wall_round_datum(declared: Declaration, stream: PointStream, sample: Sample) -> FoundWall:
    """The round wall that encloses the datum. Anything else is refused, with the likeliest cause."""
    files = stream.files
    if sample.total < LEAST_POINTS:
        raise refusal("vertical.too-few-points", files, total=sample.total)
    points, side = thin(sample.points)
    walls = _walls_round_datum(declared, points, side) or _stepped_walls(declared, points, side)
    if not walls:
        _refuse(declared, stream, sample, files)
    wall, about_walls = _innermost(declared, walls[0], points, side)
    return FoundWall(wall, points, about_walls)


def locate_tank(declared: Declaration, stream: PointStream, sample: Sample, found: FoundWall) -> TankLocation:
    (wall, _, about_walls), files = found, stream.files
    cylinder = wall.cylinder
    heading = math.atan2(-cylinder.y, -cylinder.x)
    foot, top, full_top = _wall_heights(wall)
    on_wall = sample.points[:, np.abs(cylinder.deviations(sample.points)) < wall.tolerance]
    floor = find_floor(sample.points, cylinder, heading, wall.tolerance, sample.thinning)
    height = top - (max(foot, 0) if floor and floor.at_datum else foot)  # a wet floor mirrors the wall
    notices = check_nominal(declared, _rough_volume(declared, cylinder.radius, height), files)
    stations = [float(each.station[2]) for each in sample.sources if each.station is not None]
    notices += check_scale(declared, height, _USUAL, stations)
    surveyed_from, assumed = _side(declared, stream, sample, wall, floor)
    counts = np.bincount(sectors_of(cylinder, on_wall), minlength=SECTORS)
    thinnest = max(float(np.quantile(counts[wall.seen], _THIN_QUANTILE)), 1.0) * sample.thinning
    spacing = math.sqrt(2 * math.pi * cylinder.radius * (top - foot) / SECTORS / thinnest)
    return TankLocation(
        cylinder=cylinder,
        heading=heading,
        tolerance=wall.tolerance,
        foot=foot,
        top=top,
        full_top=full_top,
        side=surveyed_from,
        floor=floor if surveyed_from == "inside" else None,
        shell_points=on_wall.shape[1] * sample.thinning,
        spacing=spacing,
        notices=(*notices, *about_walls, *assumed),
    )


def _innermost(declared: Declaration, wall: RoundWall, points: Floats, side: float) -> tuple[RoundWall, list[Notice]]:
    """From outside, a tank cannot show a wall within its own: so the best wall is a bund or a casing if it does."""
    if declared.side == "inside":
        return wall, []
    within = np.ascontiguousarray(points[:, wall.cylinder.deviations(points) < -2 * wall.tolerance])
    for inner in _walls_round_datum(declared, within, side) if within.shape[1] >= LEAST_POINTS else ():
        comparable = inner.cylinder.radius > _LEAST_WITHIN_BUND * wall.cylinder.radius
        if comparable and inner.support > _LEAST_INNER_SUPPORT * wall.support:
            inner_m, outer_m = 2 * inner.cylinder.radius, 2 * wall.cylinder.radius
            warning = notice("vertical.walls-concentric", inner_m=inner_m, outer_m=outer_m)
            is_told_apart = declared.nominal_m3 and outer_m > _TOLD_BY_NOMINAL * inner_m
            return inner, [warning if is_told_apart else warning.in_doubt("exclude")]
    return wall, []


def _is_tank(declared: Declaration, wall: RoundWall) -> bool:
    return wall.is_tank(declared.settings.least_shell_seen)


def _walls_round_datum(declared: Declaration, points: Floats, side: float) -> list[RoundWall]:
    def holds_datum(wall: RoundWall) -> bool:
        level = float(np.clip(0.0, wall.points[2].min(), wall.points[2].max()))
        return float(wall.cylinder.deviations(np.array([[0], [0], [level]]))[0]) < wall.tolerance + _DATUM_BEYOND_WALL_M

    return [wall for wall in find_walls(points, side, around=(0, 0)) if _is_tank(declared, wall) and holds_datum(wall)]


def _stepped_walls(declared: Declaration, points: Floats, side: float) -> list[RoundWall]:
    """A small shell that is clad part of the way up is no one cylinder, but each end of it is."""
    for low, high in np.quantile(points[2], _SLABS):
        slab = np.ascontiguousarray(points[:, (points[2] >= low) & (points[2] <= high)])
        for wall in _walls_round_datum(declared, slab, side) if slab.shape[1] >= _LEAST_IN_SLAB else ():
            near = np.abs(wall.cylinder.deviations(points)) < _THICKEST_CLADDING_M
            return [replace(wall, points=points[:, near], tolerance=max(wall.tolerance, _THICKEST_CLADDING_M))]
    return []


def _refuse(declared: Declaration, stream: PointStream, sample: Sample, files: str) -> NoReturn:
    walls = find_walls(*thin(sample.points))
    if tanks := [wall for wall in walls if _is_tank(declared, wall)]:
        wall = tanks[0]
        foot, top, _ = _wall_heights(wall)
        check_nominal(declared, math.pi * wall.cylinder.radius**2 * (top - foot), files)
        centre = (wall.cylinder.x + wall.cylinder.tilt_x * foot, wall.cylinder.y + wall.cylinder.tilt_y * foot, foot)
        refuse_datum_outside(declared, stream, centre, wall.cylinder.radius)

    def radii_of(points: Floats) -> list[float]:
        return [wall.cylinder.radius for wall in find_walls(*thin(points)) if _is_tank(declared, wall)]

    refuse_other_unit(declared, sample.points, radii_of, _USUAL, files)
    if walls:
        raise refusal("vertical.arc-too-short", files, seen_percent=100 * walls[0].seen.mean())
    raise refusal("vertical.not-found", files, total=sample.total)


def _rough_volume(declared: Declaration, radius: float, height: float) -> float:
    """Where only the foot of the wall was seen, the typed height decides, so that no unit is blamed for that."""
    typed = (declared.max_level_mm or 0) / 1000
    whole, nominal = math.pi * radius**2 * typed, declared.nominal_m3 or 0
    return (
        whole
        if typed > height and _NOMINAL_MATCH[0] < nominal / whole < _NOMINAL_MATCH[1]
        else math.pi * radius**2 * height
    )


def _wall_heights(wall: RoundWall) -> tuple[float, float, float]:
    z, sector = wall.points[2], sectors_of(wall.cylinder, wall.points)
    step = math.sqrt(2 * math.pi * wall.cylinder.radius * float(np.ptp(np.quantile(z, _BULK))) / z.size)
    step = max(2 * step, _LEAST_ROW_M)
    row = ((z - z.min()) / step).astype(np.int64)
    covered = np.bincount(np.unique(row * SECTORS + sector) // SECTORS)
    usual = float(np.median(covered[row]))
    some, most = (_densest_run(covered, share * usual) for share in _SOME_AND_MOST)
    return float(z[row >= some[0]].min()), float(z[row <= some[1]].max()), float(z[row <= most[1]].max())


def _densest_run(counts: Ints, bar: float) -> tuple[int, int]:
    """The first and last rows of the run in which the counts most exceed the bar."""
    running = np.append(0.0, np.cumsum(counts - bar))
    end = int(np.argmax(running - np.minimum.accumulate(running)))
    return int(np.argmin(running[: end + 1])), end - 1


def _side(
    declared: Declaration, stream: PointStream, sample: Sample, wall: RoundWall, floor: Floor | None
) -> tuple[Side, list[Notice]]:
    """The side decides whether plate and paint come off, so it is held against the stations and the floor."""
    stations = [(source, source.station) for source in sample.sources if source.station is not None]
    within = [float(wall.cylinder.deviations(station[:, None])[0]) < 0 for _, station in stations]
    roofed = [
        inside and station[2] < wall.points[2].max() for inside, (_, station) in zip(within, stations, strict=True)
    ]
    floored = floor is not None and floor.at_datum and floor.seen > _FLOORED and not _is_ground(floor, wall, sample)
    typed = declared.side
    if typed is None:
        return assumed_side(floored or any(roofed))
    if typed == "outside" and (all(roofed) if stations else floored):
        code = "vertical.every-station-inside" if stations else "vertical.floor-from-outside"
        raise refusal(code, place="conditions.side", remedy=Message("vertical.correct-side"))
    if typed == "inside" and stations and not any(within):
        key = stream.point_files[stations[0][0].file].key
        raise refusal("vertical.no-station-inside", place="conditions.side", key=key)
    if typed == "inside" and not all(within):
        return typed, [notice("vertical.stations-on-both-sides", count=within.count(False)).in_doubt("scan")]
    if typed == "outside" and any(roofed):
        return typed, [notice("vertical.stations-inside", count=roofed.count(True)).in_doubt("scan")]
    return typed, []


def _is_ground(floor: Floor, wall: RoundWall, sample: Sample) -> bool:
    """A tank on a grillage or a narrow plinth shows the ground under its rim, which goes on beyond the wall."""
    beyond = wall.cylinder.deviations(sample.points) - 2 * wall.tolerance
    level = np.abs(sample.points[2] - floor.level_at_datum) < _GROUND_M
    around = sectors_of(wall.cylinder, sample.points[:, level & (beyond > 0) & (beyond < _APRON_M)])
    return floor.level_at_datum < -_GROUND_M and np.unique(around).size > _FLOORED * SECTORS


def cone_of(location: TankLocation) -> Floats:
    """The floor's base shape as the kernels take it; where no floor was seen, level with the datum."""
    return location.floor.cone if location.floor and location.floor.at_datum else np.zeros(4)


def rough_tank(wall: RoundWall) -> RoughTank:
    cylinder = wall.cylinder
    foot, top, _ = _wall_heights(wall)
    foot = max(foot, float(np.quantile(wall.points[2], _FOOT_QUANTILE)))
    direction = np.array([cylinder.tilt_x, cylinder.tilt_y, 1.0])
    start = np.array([cylinder.x, cylinder.y, 0.0]) + foot * direction
    volume = math.pi * cylinder.radius**2 * (top - foot)
    direction /= np.linalg.norm(direction)
    return RoughTank(
        "vertical",
        start,
        direction,
        cylinder.radius,
        top - foot,
        volume,
        wall.tolerance,
        1 + _SURROUNDINGS * cylinder.radius,
    )
