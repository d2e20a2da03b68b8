"""The units and the coordinate system that a LAS file declares, in GeoTIFF keys (OGC 19-008r4) or in WKT."""

import struct
from collections.abc import Mapping, Sequence

import pyproj
from pyproj import CRS

from tankcal.io.clouds.crs import crs_units, degrees_per_unit, parse_crs, same_unit, unit_name
from tankcal.io.clouds.source import Declared, Source
from tankcal.model.findings import notice

_WKT, _DIRECTORY, _DOUBLES = 2112, 34735, 34736
_MODEL, _GEOGRAPHIC, _PROJECTED, _PLAN_UNIT, _PLAN_UNIT_SIZE, _VERTICAL, _HEIGHT_UNIT = (
    1024, 2048, 3072, 3076, 3077, 4096, 4099,
)  # fmt: skip
_USUAL_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_USER_DEFINED = 32767
_COARSEST_ANGLE = 2e-5  # degrees: a step of 2 m
_MARGIN = 0.5  # degrees: a grid is also used a little outside its zone


def declared_in_las(
    records: Mapping[int, bytes], prefers_wkt: bool, bounds: Sequence[float], step: float, source: Source
) -> Declared:
    """What the projection records say of points within the header's `bounds`, stored in units of `step`.

    Doubts and contradictions go to the source's notices.
    """
    middle = (bounds[0] + bounds[1]) / 2, (bounds[2] + bounds[3]) / 2
    longitude, latitude = max(map(abs, bounds[:2])), max(map(abs, bounds[2:4]))
    keys = _keys(records.get(_DIRECTORY, b""), records.get(_DOUBLES, b""))
    text = records.get(_WKT, b"").partition(b"\x00")[0].decode("utf-8", "replace").strip("'\" \n")
    from_text, from_keys = parse_crs(text), _crs_of(keys)
    crs = (from_text or from_keys) if prefers_wkt else (from_keys or from_text)
    plan, height = crs_units(crs)
    degrees = degrees_per_unit(crs) if crs and crs.is_geographic else 0.0
    if degrees * longitude > 360 or degrees * latitude > 90 or degrees * abs(step) > _COARSEST_ANGLE:
        source.warn(notice("clouds.degrees-ignored", file=source.name))
        crs, text = None, ""
    keyed_plan = _unit(keys.get(_PLAN_UNIT)) or _sane(keys.get(_PLAN_UNIT_SIZE))
    if crs and crs.is_geographic:
        keyed_plan = None
    if crs and plan and keyed_plan and not same_unit(plan, keyed_plan):
        # The unit key wins, unless only the CRS's own unit puts the points where that CRS is used.
        used = plan if _in_area(crs, middle, 1.0) and not _in_area(crs, middle, keyed_plan / plan) else keyed_plan
        _contradiction(source, plan, keyed_plan, used)
        keyed_plan = used
    height = height or crs_units(from_text)[1] or crs_units(_by_code(keys.get(_VERTICAL)))[1]
    keyed_height = _unit(keys.get(_HEIGHT_UNIT))
    if height and keyed_height and not same_unit(height, keyed_height):
        _contradiction(source, height, keyed_height, keyed_height)
    if crs is None and keyed_plan is None and (text or 0 < keys.get(_PROJECTED, 0) < _USER_DEFINED):
        source.warn(notice("clouds.crs-not-understood", file=source.name))
    plan = keyed_plan or _sane(plan)
    return Declared(plan, plan, keyed_height or _sane(height), crs)


def _keys(directory: bytes, doubles: bytes) -> dict[int, float]:
    keys: dict[int, float] = {}
    for key, location, _, value in struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]):
        if location == 0:
            keys[key] = value
        elif location == _DOUBLES and 8 * value + 8 <= len(doubles):
            keys[key] = struct.unpack_from("<d", doubles, 8 * value)[0]
    return keys


def _crs_of(keys: Mapping[int, float]) -> CRS | None:
    """A projection of the writer's own has a geographic code too, which must not be taken for degrees."""
    if keys.get(_PROJECTED) or keys.get(_MODEL) == 1:
        return _by_code(keys.get(_PROJECTED))
    return _by_code(keys.get(_GEOGRAPHIC))


def _by_code(code: float | None) -> CRS | None:
    return parse_crs(f"EPSG:{code}") if code and code != _USER_DEFINED else None


def _unit(code: float | None) -> float | None:
    if not code or code in _USUAL_UNITS:
        return _USUAL_UNITS.get(int(code or 0))
    units = pyproj.database.get_units_map("EPSG", "linear").values()
    return next((unit.conv_factor for unit in units if unit.code == str(code)), None)


def _sane(metres: float | None) -> float | None:
    return metres if metres and 1e-6 <= metres <= 1e4 else None


def _in_area(crs: CRS, point: tuple[float, float], factor: float) -> bool:
    area = crs.area_of_use
    if area is None or not crs.is_projected:
        return False
    try:
        longitude, latitude = pyproj.Proj(crs)(point[0] * factor, point[1] * factor, inverse=True)
    except pyproj.exceptions.ProjError:
        return False
    west, south, east, north = area.bounds
    return bool(west - _MARGIN <= longitude <= east + _MARGIN and south - _MARGIN <= latitude <= north + _MARGIN)


def _contradiction(source: Source, own: float, keyed: float, used: float) -> None:
    system, key = unit_name(own), unit_name(keyed)
    source.warn(notice("clouds.units-contradict", file=source.name, system=system, key=key, used=unit_name(used)))
