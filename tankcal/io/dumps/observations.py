"""Our own table of observations, one sighting to a row, as CSV or a workbook."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from statistics import median

from tankcal.io.dumps.headings import ANGLE_SPELLINGS, ANGLES, COLUMNS, REMARKS
from tankcal.io.dumps.recorder import Recorder, checked_height, turned
from tankcal.io.dumps.values import ANGLE_UNITS, BadRecord, angle, quoted, sexagesimal, zenith_from_elevation
from tankcal.io.tables.columns import Header, find_header, squeezed
from tankcal.io.tables.numbers import parse_number
from tankcal.io.tables.rows import Row, read_pages
from tankcal.io.tables.sheets import Sheet, read_sheet
from tankcal.model.errors import InputError
from tankcal.model.fieldbook import Sighting
from tankcal.model.findings import Notice

_SPELT_OUT = re.compile(
    r"([-+−]?) ?([0-9]{1,3}) ?[-°º˚d: ] ?([0-9]{1,2}) ?"
    r"(?:['′’]|[-'′’m: ] ?([0-9]{1,2}(?:[.,][0-9]{1,9})?) ?[\"″”s'′’]{0,2})"
)
_SECOND_FACE = {"2", "ii", "f2", "r", "fr", "right", "кп", "п", "право", "dreapta"}
_INTERLEAVED = 3  # runs of rows for each set-up, above which the table was sorted by something else

Angles = list[float | None]
Key = tuple[str, float, str]  # a set-up: its station, instrument height and round


def read_observations(path: Path, recorder: Recorder, encoding: str | None) -> tuple[Notice, ...]:
    """Fills the recorder, and returns what the table's reader had to say."""
    header, rows = _header(path, encoding)
    spelt = {
        key
        for key in ANGLES
        if header and key in header.places and any(_SPELT_OUT.fullmatch(row.cell(header.places[key])) for row in rows)
    }
    sheet = read_sheet(
        path, [replace(each, text=each.text or each.key in spelt) for each in COLUMNS], encoding=encoding
    )
    assert header is not None  # or the table would have been refused
    recorder.line = header.line
    try:
        _review_header(header, rows, spelt, recorder)
        angles = {key: _angles(key, sheet, header, recorder) for key in ANGLES if key in header.places}
        recorder.line = header.line
        _group(_sightings(sheet, angles["direction"], _zeniths(angles, recorder), recorder), recorder)
    except BadRecord as bad:
        raise InputError(bad.cause, bad.remedy, path, f"line {recorder.line}") from None
    return sheet.notices


def _header(path: Path, encoding: str | None) -> tuple[Header | None, Sequence[Row]]:
    for page in read_pages(path, encoding=encoding):
        if header := find_header(page, COLUMNS, path):
            return header, page.rows[header.body :]
    return None, ()


def _review_header(header: Header, rows: Sequence[Row], spelt: set[str], recorder: Recorder) -> None:
    harmless = {squeezed(name) for name in REMARKS.split("|")}
    for place, name in enumerate(header.cells):
        if place in header.places.values() or squeezed(name) in harmless or not any(row.cell(place) for row in rows):
            continue
        beside_angle = any(header.places.get(key) == place - 1 for key in ANGLES if key not in spelt)
        if (
            beside_angle
            and squeezed(name) in ("", "min", "мин")
            and all(row.cell(place).isdigit() for row in rows[1:9])
        ):
            raise BadRecord(
                f"column {place + 1} looks like the minutes of the angle before it",
                "name the three columns as in direction_deg, direction_min, direction_sec",
            )
        if squeezed(name):
            recorder.warn("observations-column-unread", quoted(name))
    for column in COLUMNS:
        if column.units and column.key in header.places and column.key not in {*header.units, *spelt}:
            recorder.warn("observations-unit-assumed", column.key)
    if "slope_distance" in header.places and not header.places.keys() & {
        "zenith",
        "vertical_angle",
        "height_difference",
    }:
        raise BadRecord(
            "the table has slope distances and no zenith angles",
            "add the column zenith_deg or vertical_angle_deg, or name the distances horizontal_distance_m",
        )


def _angles(key: str, sheet: Sheet, header: Header, recorder: Recorder) -> Angles:
    stated = ANGLE_SPELLINGS.get(header.units.get(key, ""))
    cells: Sequence[float | str] = sheet.texts[key] if key in sheet.texts else sheet.numbers[key].tolist()
    unit = stated or ANGLE_SPELLINGS[sheet.units.get(key, "deg")]
    minutes, seconds = (_optional(sheet, f"{key}_{part}") for part in ("minutes", "seconds"))
    in_parts = f"{key}_minutes" in sheet.numbers
    recorder.line = header.line
    if key not in sheet.texts and not in_parts and (unit == "?" or (stated is None and _could_be_packed(cells))):
        raise BadRecord(
            f"the unit of {quoted(header.cells[header.places[key]])} can be read in more than one way",
            f"name the column {key}_deg, {key}_gon or, for 12.3456 as 12°34′56″, {key}_dms",
        )
    if in_parts and unit not in ("deg", "dms", "?"):
        raise BadRecord(
            f"{quoted(header.cells[header.places[key]])} has minutes beside it, and is not in degrees",
            f"give each angle as one decimal number, in the column {key}_{unit}",
        )
    angles = []
    for recorder.line, cell, minute, second in zip(sheet.lines, cells, minutes, seconds, strict=True):
        if isinstance(cell, str):
            angles.append(_typed_angle(cell, stated))
        elif math.isnan(cell):
            angles.append(None)
        elif in_parts:
            angles.append(_angle_in_parts(cell, minute or 0.0, second or 0.0))
        else:
            angles.append(angle(f"{cell:.9f}", unit) if unit == "dms" else cell * ANGLE_UNITS[unit])
    return angles


def _could_be_packed(cells: Sequence[float | str]) -> bool:
    """Whether every value would pass as D.MMSS too, and some would differ for it."""
    fractions = [f"{cell:.6f}"[-6:] for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    return any(map(int, fractions)) and all(each[0] < "6" and each[2] < "6" for each in fractions)


def _typed_angle(cell: str, stated: str | None) -> float | None:
    if cell in ("", "-", "–", "—"):
        return None
    match = _SPELT_OUT.fullmatch(cell)
    if match and stated in (None, "deg", "dms", "?"):
        value = sexagesimal(int(match[2]), int(match[3]), float((match[4] or "0").replace(",", ".")), cell)
        return -value if match[1] in ("-", "−") else value
    plain = parse_number(cell.removesuffix("°"))
    if plain is None or not (plain.is_integer() or stated in ("deg", "dms")) or stated not in (None, "deg", "dms"):
        raise BadRecord(f"{quoted(cell)} is not written like the other angles", "write all as in 12°34′56″ or 12 34 56")
    return angle(f"{plain:.9f}", stated or "deg")


def _angle_in_parts(degrees: float, minutes: float, seconds: float) -> float:
    text = f"{degrees:g} {minutes:g} {seconds:g}"
    if not degrees.is_integer():
        raise BadRecord(f"{quoted(text)} has a fraction of a degree beside its minutes", "write whole degrees")
    sign = min(math.copysign(1, part) for part in (degrees, minutes, seconds))
    return sign * sexagesimal(abs(degrees), abs(minutes), abs(seconds), text)


def _zeniths(angles: dict[str, Angles], recorder: Recorder) -> Angles:
    """Surveyors also call the zenith angle "vertical". Most sightings are nearer level than plumb, which tells."""
    key = next((key for key in ("zenith", "vertical_angle") if key in angles), None)
    if key is None:
        return [None] * len(angles["direction"])
    values = [value for value in angles[key] if value is not None]
    if key == "zenith":
        if values and min(values) < 0:
            raise BadRecord("a zenith angle is negative", "if they run from the horizon, name them vertical_angle_deg")
        if len(values) > 2 and max(abs(math.sin(value)) for value in values) < 0.5:
            raise BadRecord(
                "every zenith angle is within 30° of the plumb line",
                "if they run from the horizon, name them vertical_angle_deg",
            )
        return angles[key]
    steepness = [abs(math.sin(value)) for value in values]
    if values and median(steepness) > math.sqrt(0.5) and min(values) >= 0:
        if max(steepness) > math.cos(math.radians(5)) and any(math.cos(value) < 0 for value in values):
            recorder.warn("observations-vertical-is-zenith")
            return angles[key]
        raise BadRecord(
            "the vertical angles are so steep that they may be zenith angles",
            "give them as zenith angles, 90° being level, in a column named zenith_deg",
        )
    return [zenith_from_elevation(value) for value in angles[key]]


def _optional(sheet: Sheet, key: str) -> list[float | None]:
    if key not in sheet.numbers:
        return [None] * len(sheet.lines)
    return [None if math.isnan(value) else value for value in sheet.numbers[key].tolist()]


def _sightings(sheet: Sheet, directions: Angles, zeniths: Angles, recorder: Recorder) -> list[tuple[Key, Sighting]]:
    """A blank station, round or instrument height continues the one above, as in a field book or a merged cell."""
    blank = ("",) * len(sheet.lines)
    stations, targets, codes, rounds, faces = (
        sheet.texts.get(key, blank) for key in ("station", "target", "code", "round", "face")
    )
    slopes, horizontals, rises, instruments, heights = (
        _optional(sheet, key)
        for key in ("slope_distance", "horizontal_distance", "height_difference", "instrument_height", "target_height")
    )
    any_instrument, any_height = any(instruments), any(heights)
    station, instrument, round_name = "", None, ""
    sightings = []
    for row, recorder.line in enumerate(sheet.lines):
        if stations[row] not in ("", station):
            station, round_name = stations[row], ""
            instrument = _first_height(stations, instruments, row)
        instrument = instrument if instruments[row] is None else instruments[row]
        round_name = rounds[row] or round_name
        if (instrument is None and any_instrument) or (heights[row] is None and any_height):
            recorder.warn("observations-height-missing")
        if not station and any(stations):
            raise BadRecord("the first row names no station", "fill it in")
        if station and targets[row] == station:
            raise BadRecord(f"the station {quoted(station)} sights itself", "correct the target's name")
        recorder.set_target_height(heights[row] or 0.0)
        slope, horizontal, rise = slopes[row], horizontals[row], rises[row]
        if zeniths[row] is None and slope and rise is not None and not horizontal:
            up = rise + recorder.target_height - (instrument or 0.0)
            horizontal = math.sqrt(max(slope * slope - up * up, 0.0))
        sighting = recorder.reading(
            targets[row], directions[row], zeniths[row], slope, horizontal=horizontal, rise=rise, code=codes[row]
        )
        key = (station, checked_height(instrument or 0.0), round_name)
        sightings.append((key, _in_second_face(sighting) if squeezed(faces[row]) in _SECOND_FACE else sighting))
    return sightings


def _first_height(stations: Sequence[str], heights: Sequence[float | None], start: int) -> float | None:
    for row in range(start, len(stations)):
        if stations[row] not in ("", stations[start]):
            break
        if heights[row] is not None:
            return heights[row]
    return None


def _in_second_face(sighting: Sighting) -> Sighting:
    if sighting.zenith is None:
        return turned(sighting, math.pi)
    if sighting.zenith <= math.pi:
        raise BadRecord(
            "the row is marked as the second face, and its vertical reading is one of the first",
            "give zenith angles as the circle reads them, above 180° in the second face",
        )
    return sighting


def _group(sightings: list[tuple[Key, Sighting]], recorder: Recorder) -> None:
    """Each run of rows is a set-up, so a station that is occupied again has a new circle."""
    runs = [(key, [sighting for _, sighting in run]) for key, run in groupby(sightings, lambda each: each[0])]
    merged: dict[Key, list[Sighting]] = {}
    for key, run in runs:
        merged.setdefault(key, []).extend(run)
    if len(runs) > _INTERLEAVED * len(merged) or (
        len(runs) > len(merged) and any(len(run) == 1 for _, run in runs[1:-1])
    ):
        recorder.warn("observations-interleaved")
        runs = list(merged.items())
    for (station, recorder.instrument_height, _), run in runs:
        recorder.line = run[0].line
        recorder.occupy(station)
        for sighting in run:
            recorder.line = sighting.line
            recorder.add(sighting)
