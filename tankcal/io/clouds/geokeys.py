"""The units and the coordinate system that a LAS file declares, in GeoTIFF keys (OGC 19-008r4) or in WKT."""

import struct
from collections.abc import Mapping
from typing import Any

import pyproj

from tankcal.io.clouds.frame import crs_units, same_unit, unit_name
from tankcal.io.clouds.source import Declared, Source

_WKT, _DIRECTORY, _DOUBLES = 2112, 34735, 34736
_MODEL, _GEOGRAPHIC, _PROJECTED, _PLAN_UNIT, _PLAN_UNIT_SIZE, _VERTICAL, _HEIGHT_UNIT = (
    1024, 2048, 3072, 3076, 3077, 4096, 4099,
)  # fmt: skip
_USUAL_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_USER_DEFINED = 32767
_COARSEST_ANGLE = 2e-5  # degrees: a step of 2 m


def declared_in_las(
    records: Mapping[int, bytes], prefers_wkt: bool, middle: tuple[float, float], step: float, source: Source
) -> Declared:
    """What the projection records say of points about `middle`, stored in units of `step`.

    Doubts and contradictions go to the source's notices.
    """
    keys = _keys(records.get(_DIRECTORY, b""), records.get(_DOUBLES, b""))
    text = records.get(_WKT, b"").partition(b"\x00")[0].decode("utf-8", "replace").strip("'\" \n")
    from_text, from_keys = parse_crs(text), _crs_of(keys)
    crs = (from_text or from_keys) if prefers_wkt else (from_keys or from_text)
    plan, height = crs_units(crs) if crs else (None, None)
    if crs and crs.is_geographic and (abs(middle[0]) > 400 or abs(middle[1]) > 100 or abs(step) > _COARSEST_ANGLE):
        template = "{file}: it is said to be in degrees, which its numbers cannot be. Unless in metres, set units."
        source.warn("degrees-ignored", template)
        crs, text = None, ""
    keyed_plan = _unit(keys.get(_PLAN_UNIT)) or _sane(keys.get(_PLAN_UNIT_SIZE))
    if crs and crs.is_geographic:
        keyed_plan = None
    if plan and keyed_plan and not same_unit(plan, keyed_plan):
        keyed_plan = _settle(crs, plan, keyed_plan, middle, source)
    for other in (from_text, _by_code(keys.get(_VERTICAL))):
        height = height or (crs_units(other)[1] if other else None)
    keyed_height = _unit(keys.get(_HEIGHT_UNIT))
    if height and keyed_height and not same_unit(height, keyed_height):
        _contradiction(source, height, keyed_height, keyed_height)
    if crs is None and keyed_plan is None and (text or 0 < keys.get(_PROJECTED, 0) < _USER_DEFINED):
        template = (
            "{file}: its coordinate system was not understood, so its unit is unknown. Unless in metres, set units."
        )
        source.warn("crs-not-understood", template)
    plan = keyed_plan or _sane(plan)
    return Declared(plan, plan, keyed_height or _sane(height), crs)


def parse_crs(text: str) -> Any:
    try:
        crs = pyproj.CRS.from_user_input(text) if text else None
    except (pyproj.exceptions.CRSError, ValueError):
        return None
    return crs.source_crs if crs and crs.is_bound else crs


def _keys(directory: bytes, doubles: bytes) -> dict[int, float]:
    keys: dict[int, float] = {}
    for key, location, _, value in struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]):
        if location == 0:
            keys[key] = value
        elif location == _DOUBLES and 8 * value + 8 <= len(doubles):
            keys[key] = struct.unpack_from("<d", doubles, 8 * value)[0]
    return keys


def _crs_of(keys: Mapping[int, float]) -> Any:
    """A projection of the writer's own has a geographic code too, which must not be taken for degrees."""
    if keys.get(_PROJECTED) or keys.get(_MODEL) == 1:
        return _by_code(keys.get(_PROJECTED))
    return _by_code(keys.get(_GEOGRAPHIC))


def _by_code(code: float | None) -> Any:
    return parse_crs(f"EPSG:{code}") if code and code != _USER_DEFINED else None


def _unit(code: float | None) -> float | None:
    if not code or code in _USUAL_UNITS:
        return _USUAL_UNITS.get(int(code or 0))
    units = pyproj.database.get_units_map("EPSG", "linear").values()
    return next((unit.conv_factor for unit in units if unit.code == str(code)), None)


def _sane(metres: float | None) -> float | None:
    return metres if metres and 1e-6 <= metres <= 1e4 else None


def _settle(crs: Any, own: float, keyed: float, middle: tuple[float, float], source: Source) -> float:
    """The unit key wins, unless only the CRS's own unit puts the points where that CRS is used."""
    used = own if _in_area(crs, middle, 1.0) and not _in_area(crs, middle, keyed / own) else keyed
    _contradiction(source, own, keyed, used)
    return used


def _in_area(crs: Any, point: tuple[float, float], factor: float) -> bool:
    area = crs.area_of_use
    if area is None or not crs.is_projected:
        return False
    try:
        longitude, latitude = pyproj.Proj(crs)(point[0] * factor, point[1] * factor, inverse=True)
    except pyproj.exceptions.ProjError:
        return False
    return bool(area.west - 0.5 <= longitude <= area.east + 0.5 and area.south - 0.5 <= latitude <= area.north + 0.5)


def _contradiction(source: Source, own: float, keyed: float, used: float) -> None:
    source.warn(
        "units-contradict",
        "{file}: its coordinate system is in {system}, and its unit key says {key}. It was read in {used}; if that is "
        "wrong, set units.",
        system=unit_name(own),
        key=unit_name(keyed),
        used=unit_name(used),
    )
