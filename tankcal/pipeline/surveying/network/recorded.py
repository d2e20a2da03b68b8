"""Points known only by the coordinates that the instrument computed, and the traverse behind them (12.4.1, 12.5.1)."""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.fieldbook import Position
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.messages import Message, joined
from tankcal.pipeline.surveying.network.closing import Closing, closure_of
from tankcal.pipeline.surveying.network.naming import counted_names, is_mark_code, is_surface_code, reuse_notices
from tankcal.pipeline.surveying.network.placing import known_points
from tankcal.pipeline.surveying.network.plane import ORIGIN, rigid_fit
from tankcal.pipeline.surveying.network.stands import spot_of
from tankcal.pipeline.surveying.network.traverse import Misclosure
from tankcal.pipeline.surveying.network.work import Work

_LEAST_STATIONS, _MOST_STATIONS = 3, 20  # of a traverse round a tank
_MOST_REPEATS = 4  # a name that more records bear is a label
_MOST_CHECKED = 50
_LEAST_GIRTH_M = 1.0
_STATION_CODES = ("st", "ст")


def recorded_positions(work: Work) -> list[Position]:
    """In the frame of the set-ups, or with none on the control points; their scale is not changed."""
    own, frame = known_points(work.loose, 0.0), work.placement.file_frame
    common = [(own[name], point) for name, point in work.control.items() if name in own]
    if common and not work.stands:
        pairs = [(a.spot, b.spot) for a, b in common if a.spot and b.spot]
        rises = [b.height - a.height for a, b in common if a.height is not None and b.height is not None]
        frame = (rigid_fit(pairs) if pairs else ORIGIN)._replace(height=float(np.mean(rises or [0.0])))
    spots = (frame.carried(spot_of(position)) for position in work.loose)
    return [replace(p, x=s.place.imag, y=s.place.real, z=s.height) for p, s in zip(work.loose, spots, strict=True)]


def measured_twice(
    positions: Sequence[Position], declared: Collection[str], settings: NetworkSettings
) -> tuple[set[str], Closing]:
    """The points measured more than once, and the checks on each that was measured at both ends of the work."""
    records = defaultdict(list)
    for number, position in enumerate(positions):
        records[position.name].append(number)
    repeated = {name: rows for name, rows in records.items() if name and len(rows) > 1}
    counted = counted_names(repeated)  # a counter that restarted
    names, reused, closing, whole = set(), [], Closing(), _girth(positions)
    for name, rows in repeated.items():
        first, last = positions[rows[0]], positions[rows[-1]]
        apart = spot_of(first).apart(spot_of(last))
        if name not in declared and not is_mark_code(first.code):
            if name in counted or len(rows) > _MOST_REPEATS or is_surface_code(first.code):
                continue
            if apart > settings.same_point_mm / 1000:
                reused.append(name)
                continue
        names.add(name)
        # A record that is merely repeated, or a reading repeated on the spot, closes nothing.
        closes = name in declared or (apart > 0 and rows[-1] - rows[0] >= len(rows))
        if closes and whole > _LEAST_GIRTH_M and len(closing.sheets) < _MOST_CHECKED:
            between = positions[rows[0] : rows[-1] + 1]
            went_round = (girth := _girth(between)) > whole / 2
            _close(between, settings.perimeter_m or (girth if went_round else whole), settings, closing)
            if went_round or name in declared:
                closing.closure = closing.closure or closure_of(list(map(spot_of, between)))
    closing.notices += reuse_notices(reused)
    return names, closing


def _girth(positions: Sequence[Position]) -> float:
    """The length of a string round the points, by Cauchy's formula: π times their mean width."""
    plan = np.array([(each.x, each.y) for each in positions])
    widths = [np.ptp(plan @ (math.cos(way), math.sin(way))) for way in np.linspace(0, math.pi, 36, endpoint=False)]
    return math.pi * float(np.mean(widths))


def _close(between: Sequence[Position], perimeter: float, settings: NetworkSettings, closing: Closing) -> None:
    name, first, last = between[0].name, spot_of(between[0]), spot_of(between[-1])
    stations = {each.name for each in between if is_mark_code(each.code) and each.code.lower()[:2] in _STATION_CODES}
    if not stations and len(between) <= _MOST_STATIONS:  # the traverse was run first, by itself
        stations = {each.name for each in between}
    count, gap = settings.station_count or max(len(stations), _LEAST_STATIONS), last.place - first.place
    in_plan = [
        Message(
            "network.advice.came-out", name=name, gap_mm=1000 * abs(gap), azimuth=math.degrees(cmath.phase(gap)) % 360
        ),
        "" if settings.perimeter_m else Message("network.advice.perimeter"),
    ]
    in_height = [
        Message("network.advice.heights"),
        "" if settings.station_count else Message("network.advice.station-count", count=count),
    ]
    misclosure = Misclosure(gap, first.rise_to(last), perimeter, count)
    closing.checks += misclosure.checks(settings, name, joined(in_plan, " "), joined(in_height, " "))
    closing.sheets.append(misclosure.sheet("point measured twice", [name, name]))
