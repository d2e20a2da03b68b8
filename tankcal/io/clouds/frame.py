"""Takes a file's coordinates to metres on the ground: units, geographic coordinates, and a map grid's scale."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from tankcal.io.clouds.source import Declared
from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.reading import METRES_PER_UNIT, ReadingKeys
from tankcal.model.messages import Message

ORIGIN_STEP_DEG = 0.1  # a local frame's origin is at a multiple of this, so that it is the same for nearby files
NEAR_M = 2000.0  # a datum point farther than this from the points does not say where the tank is


@dataclass(frozen=True)
class Frame:
    """Units first, then the projection of geographic coordinates, then `stretch` in plan about `anchor`."""

    metres_per_unit: Point = (1.0, 1.0, 1.0)
    project: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = None
    stretch: Floats | None = None  # 2 × 2: from a step on the map to the step on the ground
    anchor: Point | None = None
    crs_name: str | None = None
    notices: tuple[Notice, ...] = ()

    def apply(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        x, y, z = (
            axis if unit == 1 else axis * unit for axis, unit in zip((x, y, z), self.metres_per_unit, strict=True)
        )
        return (*self._unstretch(*(self.project(x, y) if self.project else (x, y))), z)

    def apply_to(self, points: Sequence[Point]) -> list[Point]:
        axes = self.apply(*np.array(points, dtype=np.float64).reshape(-1, 3).T)
        return list(zip(*(axis.tolist() for axis in axes), strict=True))

    def place(self, point: Point) -> Point:
        x, y = self._unstretch(np.array(point[:1]), np.array(point[1:2]))
        return float(x[0]), float(y[0]), point[2]

    def _unstretch(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.stretch is None or self.anchor is None:
            return x, y
        (xx, xy), (yx, yy) = self.stretch
        east, north = x - self.anchor[0], y - self.anchor[1]
        return xx * east + xy * north + self.anchor[0], yx * east + yy * north + self.anchor[1]


def build_frame(
    declared: Declared, keys: ReadingKeys, near: Point | None, centre: Callable[[], Point | None], path: Path
) -> Frame:
    """`centre` gives a point among the file's own, and is called only if there is a CRS."""
    if keys.crs:
        declared = _with_crs(declared, keys.crs, path)
    crs = declared.crs
    middle = centre() if crs is not None else None
    frame = _units(declared, keys, path)
    if crs is not None:
        frame = replace(frame, crs_name=crs.name)
        if middle and crs.is_geocentric:
            frame = _not_geocentric(frame, middle, path)
        if middle and crs.is_geographic and not keys.units:
            return _geographic(frame, crs, middle, near, path)
        if middle and crs.is_projected:
            return _on_grid(frame, crs, frame.apply_to([middle])[0], near, keys.distances == "grid", path)
    if keys.distances == "grid" and (crs is None or middle):
        cause = Message('distances = "grid" needs the map projection, and the file names none')
        raise InputError(cause, Message('give it in its [[scan]], as in crs = "EPSG:32635"'), path)
    return frame


def crs_units(crs: Any) -> tuple[float | None, float | None]:
    """Metres per unit in plan and in height, where the CRS has such axes."""
    plan = height = None
    for axis in crs.axis_info:
        if axis.direction in ("up", "down"):
            height = axis.unit_conversion_factor
        elif not crs.is_geographic:
            plan = axis.unit_conversion_factor
    return plan, height


def unit_name(metres: float) -> str:
    return next((name for name, size in METRES_PER_UNIT.items() if same_unit(size, metres)), f"{metres:g} m")


def same_unit(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7)  # the two feet differ by 2e-6


def ground_stretch(crs: Any, point: Point) -> Floats | None:
    """The 2 × 2 matrix that takes a step on the map at this point (metres) to that step on the ground at its height.

    It is the square root of the metric, measured by geodesics across the point, times (R + h)/R with Gauss's mean
    radius R. For a conformal projection that is 1/k in every direction; it also holds for those that are not.
    None where the point is off the map.
    """
    import pyproj

    try:
        to_angles = pyproj.Transformer.from_crs(crs.to_2d(), crs.geodetic_crs.to_2d(), always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    steps = 100.0 * np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    ends = np.concatenate([point[:2] - steps / 2, point[:2] + steps / 2]) / (crs_units(crs)[0] or 1.0)
    longitude, latitude = np.array(to_angles.transform(*ends.T)) * _degrees_per_unit(crs.geodetic_crs)
    earth = crs.get_geod()
    xx, yy, both = (earth.inv(longitude[:3], latitude[:3], longitude[3:], latitude[3:])[2] / 100.0) ** 2
    metric = np.array([[xx, (both - xx - yy) / 2], [(both - xx - yy) / 2, yy]])
    if not np.isfinite(metric).all() or not 1e-4 < np.linalg.det(metric) < 1e4:
        return None
    root = math.sqrt(np.linalg.det(metric))
    radius = earth.b / (1 - earth.es * math.sin(math.radians(latitude[0])) ** 2)
    return (metric + root * np.eye(2)) / math.sqrt(xx + yy + 2 * root) * (1 + point[2] / radius)


def _with_crs(declared: Declared, text: str, path: Path) -> Declared:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        remedy = Message('write an EPSG code, as in crs = "EPSG:32635", or WKT or a PROJ string')
        raise InputError(Message("crs = {text!r:.60} is no known coordinate system", text=text), remedy, path) from None
    plan, height = crs_units(crs)
    if declared.x and not crs.is_geographic:  # a unit that the file states is about its numbers, and stays
        return replace(declared, crs=crs)
    return Declared(plan, plan, declared.z or height, crs)


def _units(declared: Declared, keys: ReadingKeys, path: Path) -> Frame:
    typed, typed_height = METRES_PER_UNIT.get(keys.units or ""), METRES_PER_UNIT.get(keys.height_units or "")
    x, y = typed or declared.x or 1.0, typed or declared.y or 1.0
    agrees = typed and declared.x and same_unit(typed, declared.x)  # then the file's own height unit stands
    z = typed_height or (None if agrees else typed) or declared.z or x
    notices = []
    overruled = [
        (said, used) for said, used in ((declared.x, x), (declared.z, z)) if said and not same_unit(said, used)
    ]
    if overruled:
        said, used = map(unit_name, overruled[0])
        notices.append(
            notice(
                "units-overruled",
                "{file}: the file gives its unit as {declared}, and the survey as {used}. The survey's was used.",
                file=path.name,
                declared=said,
                used=used,
            )
        )
    elif not (typed or typed_height or declared.z or x == 1):
        notices.append(
            notice(
                "height-unit-assumed",
                "{file}: heights have no stated unit, and were taken in {unit} like the plan. If not, set height_units.",
                file=path.name,
                unit=unit_name(x),
            )
        )
    elif not (typed_height or math.isclose(x, z, rel_tol=1e-4)):
        notices.append(
            notice(
                "units-mixed",
                "{file}: it gives the plan in {plan} and heights in {height}, and was read so. If not, set units.",
                file=path.name,
                plan=unit_name(x),
                height=unit_name(z),
            )
        )
    return Frame((x, y, z), notices=tuple(notices))


def _not_geocentric(frame: Frame, middle: Point, path: Path) -> Frame:
    """Some writers label any coordinates as geocentric. True ones lie on the Earth's surface, and their z is not up."""
    if 6.34e6 < math.hypot(*frame.apply_to([middle])[0]) < 6.39e6:
        remedy = Message(
            "export it on a map grid or in a local frame; if it is in one, name that with `crs` in its [[scan]]"
        )
        raise InputError(Message("its coordinates are geocentric, so z is not up"), remedy, path)
    return replace(
        frame,
        crs_name=None,
        notices=(
            *frame.notices,
            notice(
                "crs-ignored",
                "{file}: it is said to be geocentric, but does not lie on the Earth's surface. It was read with z up.",
                file=path.name,
            ),
        ),
    )


def _on_grid(frame: Frame, crs: Any, middle: Point, near: Point | None, undo: bool, path: Path) -> Frame:
    anchor = _anchor(near, middle)
    stretch = ground_stretch(crs, anchor)
    if stretch is None:
        if undo:
            raise InputError(
                Message("the points lie off the map of {name}", name=crs.name), Message("check `crs` and `units`"), path
            )
        return frame
    percent = 100 * (float(np.linalg.det(stretch)) - 1)
    if undo:
        said = notice(
            "grid-scale-undone",
            "{file}: the scale of {crs} was undone, which changes volumes by {percent:+.4f} %.",
            file=path.name,
            crs=crs.name,
            percent=percent,
        )
        return replace(frame, stretch=stretch, anchor=anchor, notices=(*frame.notices, said))
    said = notice(
        "grid-scale-kept",
        "{file}: it is on the map grid {crs}, and its distances were taken as true. If the scan was stretched to fit "
        'the grid, set distances = "grid": volumes then change by {percent:+.4f} %.',
        file=path.name,
        crs=crs.name,
        percent=percent,
    )
    return replace(frame, notices=(*frame.notices, said))


def _geographic(frame: Frame, crs: Any, middle: Point, near: Point | None, path: Path) -> Frame:
    """A transverse Mercator frame of scale 1 with its origin within a few kilometres, lifted to the tank's height."""
    import pyproj

    degrees, earth = _degrees_per_unit(crs), crs.get_geod()
    longitude, latitude, height = middle[0] * degrees, middle[1] * degrees, middle[2] * frame.metres_per_unit[2]
    if abs(longitude) > 360 or abs(latitude) > 89:
        cause = Message(
            "it is said to be in degrees ({name}), and has a point at {middle:g}, {middle_2:g}",
            name=crs.name,
            middle=middle[0],
            middle_2=middle[1],
        )
        raise InputError(cause, Message('if these are lengths, say so in its [[scan]], as in units = "m"'), path)

    def projection(east: int = 0, north: int = 0) -> Any:
        origin = [
            (round(at / ORIGIN_STEP_DEG) + by) * ORIGIN_STEP_DEG for at, by in ((longitude, east), (latitude, north))
        ]
        return origin, pyproj.Proj(proj="tmerc", lon_0=origin[0], lat_0=origin[1], k=1, a=earth.a, b=earth.b)

    origin, to_map = projection()
    # The datum point may have been read from a neighbouring file, whose points round to the next origin.
    if near and math.dist(to_map(longitude, latitude), near[:2]) > NEAR_M / 2:
        around = [projection(*by) for by in product((0, -1, 1), repeat=2)]
        close = (each for each in around if math.dist(each[1](longitude, latitude), near[:2]) < NEAR_M / 2)
        origin, to_map = next(close, around[0])

    def project(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        east, north = to_map(x * degrees, y * degrees)
        if not (np.isfinite(east).all() and np.isfinite(north).all()):
            raise InputError(
                Message("some of its longitudes or latitudes are impossible"), Message("export the file again"), path
            )
        return east, north

    east, north = to_map(longitude, latitude)
    anchor = _anchor(near, (east, north, height))
    stretch = ground_stretch(to_map.crs, anchor)
    said = notice(
        "geographic-to-local",
        "{file}: its longitudes and latitudes were turned into metres east and north of {longitude:.1f}°, "
        "{latitude:.1f}°. Type the datum point and stations in those metres.",
        file=path.name,
        longitude=origin[0],
        latitude=origin[1],
    )
    return replace(frame, project=project, stretch=stretch, anchor=anchor, notices=(*frame.notices, said))


def _anchor(near: Point | None, middle: Point) -> Point:
    """One point for all of a survey's files, or they would be shifted against each other."""
    return near if near and math.dist(near, middle) < NEAR_M else middle


def _degrees_per_unit(crs: Any) -> float:
    return round(math.degrees(crs.axis_info[0].unit_conversion_factor), 12)
