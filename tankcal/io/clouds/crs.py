"""Coordinate systems: their units, and the scale of a map at a place."""

import math
import re
from itertools import accumulate

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.crs import CompoundCRS
from pyproj.exceptions import CRSError, ProjError

from tankcal.model.arrays import Floats, Point
from tankcal.model.keys.reading import METRES_PER_UNIT

_STEP_M = 100.0  # of the geodesics: long against rounding, and short against a map's change of scale
_LARGEST_AREA_SCALE = 1e4  # beyond this or its inverse, the point is off the map
_EARTH_M = (6.3e6, 6.4e6)  # the semi-axes of any ellipsoid of the Earth
_VERTICAL = re.compile(r",\s*VERT_?CS\s*[\[(]", re.IGNORECASE)
_UNIT = re.compile(r'UNIT\s*[\[(]\s*"([^"]*)"\s*,\s*(\d*\.?\d+(?:e[-+]?\d+)?)', re.IGNORECASE)
_HEIGHTS = 'VERT_CS["heights",VERT_DATUM["unknown",2005],UNIT["unit",{metres!r}],AXIS["Up",UP]]'


def parse_crs(text: str) -> CRS | None:
    """None for what is not understood."""
    text, height_m = _without_heights(text)
    try:
        crs = _unbound(CRS.from_user_input(text))
        if height_m and (crs.is_projected or crs.is_geographic) and not crs_units(crs)[1]:
            return CRS.from_wkt(CompoundCRS(crs.name, [crs, _HEIGHTS.format(metres=height_m)]).to_wkt())
    except (CRSError, ValueError):
        return None
    return crs


def _unbound(crs: CRS) -> CRS:
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def _without_heights(text: str) -> tuple[str, float | None]:
    """WKT without a vertical system that stands inside or after the horizontal one, and that system's unit in metres.

    PROJ passes over such a system. Some writers give its unit a size of 1, and then only the name tells.
    """
    found = _VERTICAL.search(text)
    if not found or not text.lstrip().upper().startswith(("PROJCS", "GEOGCS")):
        return text, None
    depths = accumulate((each in "[(") - (each in "])") for each in text[found.end() :])
    end = found.end() + next((at + 1 for at, depth in enumerate(depths) if depth < 0), 0)
    rest, unit = text[: found.start()] + text[end:], _UNIT.search(text, found.end(), end)
    if not unit:
        return rest, None
    name, metres = unit[1].lower(), float(unit[2])
    if metres == 1 and re.search("foot|feet|ft", name):
        metres = METRES_PER_UNIT["us-ft" if re.search("us|survey", name) else "ft"]
    return rest, metres


def crs_units(crs: CRS | None) -> tuple[float | None, float | None]:
    """Metres per unit in plan and in height, where the CRS has such axes."""
    plan = height = None
    for axis in crs.axis_info if crs else ():
        if axis.direction in ("up", "down"):
            height = axis.unit_conversion_factor
        elif crs and not crs.is_geographic:
            plan = axis.unit_conversion_factor
    return plan, height


def degrees_per_unit(crs: CRS) -> float:
    return round(math.degrees(crs.axis_info[0].unit_conversion_factor), 12)


def unit_name(metres: float) -> str:
    return next((name for name, size in METRES_PER_UNIT.items() if same_unit(size, metres)), f"{metres:g} m")


def same_unit(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7)  # the two feet differ by 2e-6


def earth_of(crs: CRS) -> Geod | None:
    """None if it has no ellipsoid that could be the Earth's."""
    shape = crs.ellipsoid
    is_earth = shape and _EARTH_M[0] < shape.semi_minor_metre <= shape.semi_major_metre < _EARTH_M[1]
    return crs.get_geod() if is_earth else None


def ground_stretch(crs: CRS, point: Point) -> Floats | None:
    """The 2 × 2 matrix that takes a step on the map at this point (metres) to that step on the ground at its height.

    It is the square root of the metric, measured by geodesics across the point, times (R + h)/R with Gauss's mean
    radius R. For a conformal projection that is 1/k in every direction; it also holds for those that are not.
    None where the point is off the map.
    """
    geodetic, earth = crs.geodetic_crs, earth_of(crs)
    if geodetic is None or earth is None:
        return None
    try:
        to_angles = Transformer.from_crs(crs.to_2d(), geodetic.to_2d(), always_xy=True)
    except ProjError:
        return None
    steps = _STEP_M * np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    x, y = np.concatenate([point[:2] - steps / 2, point[:2] + steps / 2]).T / (crs_units(crs)[0] or 1.0)
    longitude, latitude = np.array(to_angles.transform(x, y)) * degrees_per_unit(geodetic)
    xx, yy, both = (earth.inv(longitude[:3], latitude[:3], longitude[3:], latitude[3:])[2] / _STEP_M) ** 2
    metric = np.array([[xx, (both - xx - yy) / 2], [(both - xx - yy) / 2, yy]])
    if not np.isfinite(metric).all() or not 1 / _LARGEST_AREA_SCALE < np.linalg.det(metric) < _LARGEST_AREA_SCALE:
        return None
    root = math.sqrt(np.linalg.det(metric))
    radius = earth.b / (1 - earth.es * math.sin(math.radians(latitude[0])) ** 2)
    return (metric + root * np.eye(2)) / math.sqrt(xx + yy + 2 * root) * (1 + point[2] / radius)
