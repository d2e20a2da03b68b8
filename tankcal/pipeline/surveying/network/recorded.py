"""Points known only by the coordinates that the instrument computed, and the traverse behind them (12.4.1, 12.5.1)."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from tankcal.model.fieldbook import Position
from tankcal.model.findings import Check
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.messages import Message
from tankcal.model.network import Closure
from tankcal.pipeline.surveying.network.naming import counted_names, is_mark_code, is_surface_code
from tankcal.pipeline.surveying.network.traverse import misclosure_checks

_LEAST_STATIONS, _MOST_STATIONS = 3, 20
_MOST_REPEATS = 4
_MOST_CHECKED = 50
_STATION_CODES = ("st", "ст")


class Twice(NamedTuple):
    names: set[str]  # all that were measured more than once
    checks: list[Check]
    sheets: list[dict[str, Any]]
    closure: Closure | None
    reused: list[str]  # names that were given to points far apart


def _apart(a: Position, b: Position) -> float:
    return math.dist((a.x, a.y, a.z or 0.0), (b.x, b.y, (b.z if a.z is not None else None) or 0.0))


def _girth(positions: Sequence[Position]) -> float:
    """The length of a string round the points, by Cauchy's formula: π times their mean width."""
    plan = np.array([(each.x, each.y) for each in positions])
    widths = [np.ptp(plan @ (math.cos(way), math.sin(way))) for way in np.linspace(0, math.pi, 36, endpoint=False)]
    return math.pi * float(np.mean(widths))


def runs_clockwise(plan: Sequence[tuple[float, float]]) -> bool:
    """Whether points in the order of their measurement go round their centre clockwise."""
    x, y = (np.array(plan) - np.mean(plan, axis=0)).T
    return bool(x[:-1] @ y[1:] < y[:-1] @ x[1:] - 1)


def measured_twice(positions: Sequence[Position], declared: Collection[str], settings: NetworkSettings) -> Twice:
    """Checks each point that was measured at the start of the work and again at its end."""
    rows = defaultdict(list)
    for number, each in enumerate(positions):
        rows[each.name].append(number)
    repeated = {name: found for name, found in rows.items() if name and len(found) > 1}
    counted = counted_names(repeated)  # a counter that restarted
    result, whole = Twice(set(), [], [], None, []), _girth(positions)
    for name, found in repeated.items():
        first, last = positions[found[0]], positions[found[-1]]
        if name not in declared and not is_mark_code(first.code):
            if name in counted or len(found) > _MOST_REPEATS or is_surface_code(first.code):
                continue
            if _apart(first, last) > settings.same_point_mm / 1000:
                result.reused.append(name)
                continue
        result.names.add(name)
        # A record that is merely repeated, or a reading repeated on the spot, closes nothing.
        closes = name in declared or (_apart(first, last) > 0 and found[-1] - found[0] >= len(found))
        if closes and whole > 1 and len(result.sheets) < _MOST_CHECKED:
            between = positions[found[0] : found[-1] + 1]
            girth = _girth(between)
            perimeter = settings.perimeter_m or (girth if girth > whole / 2 else whole)
            result = _closed(result, between, perimeter, settings, went_round=girth > whole / 2 or name in declared)
    return result


def _closed(
    result: Twice, between: Sequence[Position], perimeter: float, settings: NetworkSettings, *, went_round: bool
) -> Twice:
    first, last = between[0], between[-1]
    stations = {each.name for each in between if is_mark_code(each.code) and each.code.lower()[:2] in _STATION_CODES}
    if not stations and len(between) <= _MOST_STATIONS:  # the traverse was run first, by itself
        stations = {each.name for each in between}
    count = settings.station_count or max(len(stations), _LEAST_STATIONS)
    east, north = last.x - first.x, last.y - first.y
    rise = None if first.z is None or last.z is None else last.z - first.z
    advice = Message(
        "{name} came out {east:.0f} mm away, at azimuth {east_2:.0f}°: suspect the leg that runs that way or opposite.",
        name=first.name,
        east=1000 * math.hypot(east, north),
        east_2=math.degrees(math.atan2(east, north)) % 360,
    )
    if not settings.perimeter_m:
        advice += " The perimeter was taken round the points; give network.perimeter_m if the traverse is longer."
    heights = "Check the instrument and target heights at every station."
    if not settings.station_count:
        heights += f" The limit is for {count} stations; give network.station_count if there were more."
    linear = math.hypot(east, north), perimeter, advice
    result.checks.extend(misclosure_checks(settings, first.name, linear, (rise, count, heights)))
    result.sheets.append(
        {
            "kind": "point measured twice",
            "route": [first.name, first.name],
            "angles": [],
            "legs": [],
            "perimeter_m": perimeter,
            "angular_misclosure_arcsec": None,
            "x_misclosure_mm": 1000 * east,
            "y_misclosure_mm": 1000 * north,
            "linear_misclosure_mm": 1000 * math.hypot(east, north),
            "height_misclosure_mm": None if rise is None else 1000 * rise,
        }
    )
    ends = [(each.x, each.y, each.z or 0.0) for each in (first, last)]
    closure = Closure(ends[0], ends[1], runs_clockwise([(each.x, each.y) for each in between]))
    return result._replace(closure=result.closure or closure) if went_round else result
