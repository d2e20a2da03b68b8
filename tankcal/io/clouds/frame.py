"""Takes a file's coordinates to metres on the ground: units, geographic coordinates, and a map grid's scale."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np
from pyproj import CRS, Proj

from tankcal.io.clouds.crs import crs_units, degrees_per_unit, earth_of, ground_stretch, parse_crs, same_unit, unit_name
from tankcal.io.clouds.source import Declared, Source
from tankcal.io.clouds.tally import Tally
from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.reading import METRES_PER_UNIT, UPRIGHT_AXES, ReadingKeys

_T = TypeVar("_T")

ORIGIN_STEP_DEG = 0.1  # a local frame's origin is at a multiple of this, so that it is the same for nearby files
NEAR_M = 2000.0  # a datum point farther than this from the points does not say where the tank is
_SURFACE_M = (6.34e6, 6.39e6)  # how far from the Earth's centre its surface lies
_SAME_FOOT = 1e-4  # the two feet, one in plan and one in height, are no cause for a warning


class Frame:
    """Axes and units first, then the projection of geographic coordinates, then a stretch in plan about `anchor`."""

    def __init__(self, source: Source, keys: ReadingKeys, near: Point | None) -> None:
        self._path, self._name, self._near = source.path, source.name, near
        self._axes = UPRIGHT_AXES[keys.up]
        self._degrees = 1.0  # in a unit of geographic coordinates
        self._degree_m = 1.0, 1.0  # the length of that unit, east and north
        self._stretch: Floats | None = None  # 2 × 2: from a step on the map to the step on the ground
        self.projection: Proj | None = None
        self.anchor: Point | None = None  # the point that stays put when a map's scale is undone
        self.notices: list[Notice] = []
        declared = self._with_crs(source.declared, keys.crs) if keys.crs else source.declared
        declared = Declared(*self._upright((declared.x, declared.y, declared.z)), declared.crs)
        crs, undo = declared.crs, keys.distances == "grid"
        if crs and (crs.is_projected or crs.is_geographic) and keys.up != "z":
            raise refusal("clouds.up-on-map", self._path, crs=crs.name)
        self.metres_per_unit = self._units(declared, keys)
        self.crs_name = crs.name if crs else None
        middle = _middle(source) if crs else None
        if crs and middle and crs.is_geocentric:
            self._check_geocentric(middle)
        if crs and middle and crs.is_geographic and not keys.units:
            self._project(crs, middle)
        elif crs and middle and crs.is_projected:
            self._on_grid(crs, middle, undo=undo)
        elif undo and (crs is None or middle):
            raise refusal("clouds.no-projection", self._path)

    def apply(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        factors = (sign * unit for (_, sign), unit in zip(self._axes, self.metres_per_unit, strict=True))
        axes = zip(self._upright((x, y, z)), factors, strict=True)
        x, y, z = (axis if factor == 1 else axis * factor for axis, factor in axes)
        if self.projection:
            x, y = self.projection(x * self._degrees, y * self._degrees)
            if not (np.isfinite(x).all() and np.isfinite(y).all()):
                raise refusal("clouds.degrees-impossible", self._path)
        return (*self._unstretch(x, y), z)

    @property
    def unit_lengths_m(self) -> Point:
        """Of the file's unit along each of its own axes."""
        x, y, z = (max(self.lengths(along)) for along in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))
        return x, y, z

    def lengths(self, steps: Point) -> Point:
        """Steps along the file's axes, as metres along ours."""
        x, y, z = (np.array(self._upright(steps)) * self.metres_per_unit * (*self._degree_m, 1.0)).tolist()
        return x, y, z

    def _upright(self, own: tuple[_T, _T, _T]) -> tuple[_T, _T, _T]:
        x, y, z = (own[place] for place, _ in self._axes)
        return x, y, z

    def apply_to(self, points: Sequence[Point]) -> list[Point]:
        axes = self.apply(*np.array(points, dtype=np.float64).reshape(-1, 3).T)
        return list(zip(*(axis.tolist() for axis in axes), strict=True))

    def place(self, point: Point) -> Point:
        x, y = self._unstretch(np.array(point[:1]), np.array(point[1:2]))
        return float(x[0]), float(y[0]), point[2]

    def _unstretch(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self._stretch is None or self.anchor is None:
            return x, y
        (xx, xy), (yx, yy) = self._stretch
        east, north = x - self.anchor[0], y - self.anchor[1]
        return xx * east + xy * north + self.anchor[0], yx * east + yy * north + self.anchor[1]

    def _with_crs(self, declared: Declared, text: str) -> Declared:
        if (crs := parse_crs(text)) is None:
            raise refusal("clouds.crs-unknown", self._path, text=text)
        plan, height = crs_units(crs)
        if declared.x and not crs.is_geographic:  # a unit that the file states is about its numbers, and stays
            return replace(declared, crs=crs)
        return Declared(plan, plan, declared.z or height, crs)

    def _units(self, declared: Declared, keys: ReadingKeys) -> Point:
        typed, typed_height = METRES_PER_UNIT.get(keys.units or ""), METRES_PER_UNIT.get(keys.height_units or "")
        x, y = typed or declared.x or 1.0, typed or declared.y or 1.0
        agrees = typed and declared.x and same_unit(typed, declared.x)  # then the file's own height unit stands
        z = typed_height or (None if agrees else typed) or declared.z or x
        pairs = ((declared.x, x), (declared.z, z))
        if overruled := [(said, used) for said, used in pairs if said and not same_unit(said, used)]:
            said, used = map(unit_name, overruled[0])
            self.notices.append(notice("clouds.units-overruled", file=self._name, declared=said, used=used))
        elif not (typed or typed_height or declared.z or x == 1):
            self.notices.append(notice("clouds.height-unit-assumed", file=self._name, unit=unit_name(x)))
        elif not (typed_height or math.isclose(x, z, rel_tol=_SAME_FOOT)):
            self.notices.append(notice("clouds.units-mixed", file=self._name, plan=unit_name(x), height=unit_name(z)))
        return x, y, z

    def _check_geocentric(self, middle: Point) -> None:
        """Some writers label any coordinates as geocentric. True ones lie on the Earth's surface, and z is not up."""
        if _SURFACE_M[0] < math.hypot(*self.apply_to([middle])[0]) < _SURFACE_M[1]:
            raise refusal("clouds.geocentric", self._path)
        self.crs_name = None
        self.notices.append(notice("clouds.crs-ignored", file=self._name))

    def _on_grid(self, crs: CRS, middle: Point, *, undo: bool) -> None:
        anchor = self._anchor(self.apply_to([middle])[0])
        stretch = ground_stretch(crs, anchor)
        if undo and stretch is None:
            raise refusal("clouds.off-the-map", self._path, crs=crs.name)
        if undo:
            self.anchor, self._stretch = anchor, stretch
        if stretch is not None:
            code, share = "clouds.grid-scale-undone" if undo else "clouds.grid-scale-kept", np.linalg.det(stretch) - 1
            warning = notice(code, file=self._name, crs=crs.name, percent=100 * share)
            self.notices.append(warning if undo else warning.in_doubt("distances", float(share), until_stated=True))

    def _project(self, crs: CRS, middle: Point) -> None:
        """A transverse Mercator frame of scale 1, with its origin within a few kilometres, at the tank's height."""
        self._degrees, earth = degrees_per_unit(crs), earth_of(crs)
        angles = middle[0] * self._degrees, middle[1] * self._degrees
        if earth is None or abs(angles[0]) > 360 or abs(angles[1]) > 89:
            raise refusal("clouds.not-degrees", self._path, crs=crs.name, x=middle[0], y=middle[1])
        east, north = (round(angle / ORIGIN_STEP_DEG) for angle in angles)
        # The datum point may have been read from a neighbouring file, whose points round to the next origin.
        # Failing those, the file's own origin comes round again, last.
        for steps in (*product((east, east - 1, east + 1), (north, north - 1, north + 1)), (east, north)):
            longitude, latitude = (step * ORIGIN_STEP_DEG for step in steps)
            projection = Proj(proj="tmerc", lon_0=longitude, lat_0=latitude, k=1, a=earth.a, b=earth.b)
            if not self._near or math.dist(projection(*angles), self._near[:2]) < NEAR_M / 2:
                break
        self.projection = projection
        degree_m = math.radians(self._degrees) * earth.a
        self._degree_m = degree_m * math.cos(math.radians(angles[1])), degree_m
        self.anchor = self._anchor((*projection(*angles), middle[2] * self.metres_per_unit[2]))
        self._stretch = ground_stretch(projection.crs, self.anchor)
        warning = notice("clouds.geographic-to-local", file=self._name, longitude=longitude, latitude=latitude)
        self.notices.append(warning)

    def _anchor(self, middle: Point) -> Point:
        """One point for all of a survey's files, or they would be shifted against each other."""
        return self._near if self._near and math.dist(self._near, middle) < NEAR_M else middle


def _middle(source: Source) -> Point | None:
    """A point among the file's points, in its own units."""
    for block in source.blocks(Tally()):
        if len(block.x):
            step = len(block.x) // 1000 + 1
            x, y, z = (float(np.median(axis[::step])) for axis in (block.x, block.y, block.z))
            return x, y, z
    return None
