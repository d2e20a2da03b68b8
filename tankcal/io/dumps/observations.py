"""Our own table of observations, one sighting to a row, as CSV or a workbook."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, takewhile
from operator import itemgetter
from pathlib import Path
from statistics import median

from tankcal.io.dumps.headings import AMBIGUOUS, ANGLE_SPELLINGS, ANGLES, COLUMNS, REMARKS
from tankcal.io.dumps.recorder import Recorder, checked_height
from tankcal.io.dumps.values import ANGLE_UNITS, angle, quoted, sexagesimal, zenith_from_elevation
from tankcal.io.tables.columns import Header, find_header, squeezed
from tankcal.io.tables.numbers import parse_number
from tankcal.io.tables.rows import Row, read_pages
from tankcal.io.tables.sheets import BLANKS, read_sheet
from tankcal.model.errors import InputError, refusal
from tankcal.model.fieldbook import Sighting
from tankcal.model.findings import Notice
from tankcal.model.messages import Message, at_line

OBSERVATIONS = Message("dumps.observations-table")

_SPELT_OUT = re.compile(
    r"([-+−]?) ?([0-9]{1,3}) ?[-°º˚d: ] ?([0-9]{1,2}) ?"
    r"(?:['′’]|[-'′’m: ] ?([0-9]{1,2}(?:[.,][0-9]{1,9})?) ?[\"″”s'′’]{0,2})"
)
_SECOND_FACE = {"2", "ii", "f2", "r", "fr", "right", "кп", "п", "право", "dreapta"}
_VERTICALS = {"zenith", "vertical_angle", "height_difference"}
_INTERLEAVED = 3  # runs of rows for each set-up, above which the table was sorted by something else
_NEAR_PLUMB = 0.5  # the sine of 30°; no survey has all its sightings so steep
_NEAR_QUARTER = math.cos(math.radians(5))  # a sine above this is of a level sighting's zenith angle

Values = list[float | None]
SetupKey = tuple[str, float, str]  # station, instrument height and round


class ObservationsTable(Recorder):
    def read(self, path: Path, encoding: str | None) -> None:
        header, rows = _header(path, encoding)
        places = {key: header.places[key] for key in ANGLES if header and key in header.places}
        spelt = {key for key, place in places.items() if any(_SPELT_OUT.fullmatch(row.cell(place)) for row in rows)}
        columns = [replace(column, text=True) if column.key in spelt else column for column in COLUMNS]
        self.sheet = read_sheet(path, columns, encoding=encoding)
        assert header is not None  # or the table would have been refused
        self.line = header.line
        try:
            self._review_header(header, rows, spelt)
            angles = {key: self._angles(key, header) for key in places}
            self.line = header.line
            self._group(list(self._sightings(angles["direction"], self._zeniths(angles))))
        except InputError as fault:
            raise InputError(fault.cause, fault.remedy, path, at_line(self.line)) from None

    def notices(self) -> tuple[Notice, ...]:
        return (*self.sheet.notices, *super().notices())

    def _numbers(self, key: str) -> Values:
        if key not in self.sheet.numbers:
            return [None] * len(self.sheet.lines)
        return [None if math.isnan(value) else value for value in self.sheet.numbers[key].tolist()]

    def _review_header(self, header: Header, rows: Sequence[Row], spelt: set[str]) -> None:
        after_angles = {header.places[key] + 1 for key in ANGLES if key in header.places and key not in spelt}
        for place, name in enumerate(header.cells):
            word, cells = squeezed(name), [row.cell(place) for row in rows]
            if place in header.places.values() or word in REMARKS or not any(cells):
                continue
            if place in after_angles and word in ("", "min", "мин") and all(map(str.isdigit, cells[1:9])):
                raise refusal("dumps.minutes-unnamed", column=place + 1)
            if word:
                self.warn("observations-column-unread", quoted(name))
        for column in COLUMNS:
            if column.units and column.key in header.places and column.key not in {*header.units, *spelt}:
                self.warn("observations-unit-assumed", column.key)
        if "slope_distance" in header.places and _VERTICALS.isdisjoint(header.places):
            raise refusal("dumps.no-zeniths")

    def _angles(self, key: str, header: Header) -> Values:
        sheet, heading, stated = self.sheet, quoted(header.cells[header.places[key]]), header.units.get(key, "")
        unit, values = ANGLE_SPELLINGS[stated or sheet.units.get(key, "deg")], self._numbers(key)
        in_parts = f"{key}_minutes" in sheet.numbers
        self.line = header.line
        if key not in sheet.texts and not in_parts and (unit == AMBIGUOUS or (not stated and _could_be_packed(values))):
            raise refusal("dumps.angle-unit-ambiguous", heading=heading, key=key)
        if in_parts and unit not in ("deg", "dms", AMBIGUOUS):
            raise refusal("dumps.minutes-without-degrees", heading=heading, key=key, unit=unit)
        cells: Sequence[str | float | None] = sheet.texts.get(key) or values
        parts = self._numbers(f"{key}_minutes"), self._numbers(f"{key}_seconds")
        angles: Values = []
        for self.line, cell, minutes, seconds in zip(sheet.lines, cells, *parts, strict=True):
            if cell is None or cell in BLANKS:
                angles.append(None)
            elif isinstance(cell, str):
                angles.append(_typed_angle(cell, ANGLE_SPELLINGS.get(stated)))
            elif in_parts:
                angles.append(_angle_in_parts(cell, minutes or 0.0, seconds or 0.0))
            else:
                angles.append(angle(f"{cell:.9f}", unit) if unit == "dms" else cell * ANGLE_UNITS[unit])
        return angles

    def _zeniths(self, angles: dict[str, Values]) -> Values:
        """Surveyors also call the zenith angle "vertical". Most sightings are nearer level than plumb, which tells."""
        column = angles.get("zenith") or angles.get("vertical_angle") or [None] * len(self.sheet.lines)
        values = [value for value in column if value is not None]
        sines = [abs(math.sin(value)) for value in values]
        if not values:
            return column
        if "zenith" in angles:
            if min(values) < 0:
                raise refusal("dumps.zenith-negative")
            if len(values) > 2 and max(sines) < _NEAR_PLUMB:
                raise refusal("dumps.zeniths-plumb")
        elif median(sines) <= math.sqrt(0.5) or min(values) < 0:
            return [zenith_from_elevation(value) for value in column]
        elif max(sines) > _NEAR_QUARTER and any(math.cos(value) < 0 for value in values):
            self.warn("observations-vertical-is-zenith")
        else:
            raise refusal("dumps.verticals-steep")
        return column

    def _sightings(self, directions: Values, zeniths: Values) -> Iterator[tuple[SetupKey, Sighting]]:
        """A blank station, round or instrument height continues the one above, as in a field book or a merged cell."""
        lines = self.sheet.lines
        stations, targets, codes, rounds, faces = (
            self.sheet.texts.get(key, ("",) * len(lines)) for key in ("station", "target", "code", "round", "face")
        )
        slopes, horizontals, rises = map(self._numbers, ("slope_distance", "horizontal_distance", "height_difference"))
        instruments, heights = self._numbers("instrument_height"), self._numbers("target_height")
        any_station, any_instrument, any_height = any(stations), any(instruments), any(heights)
        station, instrument, round_name = "", None, ""
        for row, self.line in enumerate(lines):
            if stations[row] not in ("", station):
                station, round_name, instrument = stations[row], "", _first_height(stations, instruments, row)
            instrument = instrument if instruments[row] is None else instruments[row]
            round_name = rounds[row] or round_name
            if (instrument is None and any_instrument) or (heights[row] is None and any_height):
                self.warn("observations-height-missing")
            if not station and any_station:
                raise refusal("dumps.no-first-station")
            if station and targets[row] == station:
                raise refusal("dumps.station-sights-itself", station=quoted(station))
            self.set_target_height(heights[row] or 0.0)
            slope, horizontal, rise = slopes[row], horizontals[row], rises[row]
            if zeniths[row] is None and slope and rise is not None and not horizontal:
                up = rise + self.target_height - (instrument or 0.0)
                horizontal = math.sqrt(max(slope * slope - up * up, 0.0))
            sighting = self.reading(targets[row], directions[row], zeniths[row], slope, horizontal, rise, codes[row])
            key = (station, checked_height(instrument or 0.0), round_name)
            yield key, _in_second_face(sighting) if squeezed(faces[row]) in _SECOND_FACE else sighting

    def _group(self, sightings: Sequence[tuple[SetupKey, Sighting]]) -> None:
        """Each run of rows is a set-up, so a station that is occupied again has a new circle."""
        runs = [(key, [sighting for _, sighting in run]) for key, run in groupby(sightings, itemgetter(0))]
        merged: dict[SetupKey, list[Sighting]] = {}
        for key, run in runs:
            merged.setdefault(key, []).extend(run)
        strays = len(runs) > len(merged) and any(len(run) == 1 for _, run in runs[1:-1])
        if strays or len(runs) > _INTERLEAVED * len(merged):
            self.warn("observations-interleaved")
            runs = list(merged.items())
        for (station, self.instrument_height, _), run in runs:
            self.line = run[0].line
            self.occupy(station)
            for sighting in run:
                self.line = sighting.line
                self.add(sighting)


def _header(path: Path, encoding: str | None) -> tuple[Header | None, Sequence[Row]]:
    for page in read_pages(path, encoding=encoding):
        if header := find_header(page, COLUMNS, path):
            return header, page.rows[header.body :]
    return None, ()


def _could_be_packed(values: Values) -> bool:
    """Whether every value would pass as D.MMSS too, and some would differ for it."""
    fractions = [f"{value:.6f}"[-6:] for value in values if value is not None]
    return any(map(int, fractions)) and all(digits[0] < "6" and digits[2] < "6" for digits in fractions)


def _typed_angle(cell: str, stated: str | None) -> float | None:
    match = _SPELT_OUT.fullmatch(cell)
    if match and stated in (None, "deg", "dms", AMBIGUOUS):
        value = sexagesimal(int(match[2]), int(match[3]), float((match[4] or "0").replace(",", ".")), cell)
        return -value if match[1] in ("-", "−") else value
    plain = parse_number(cell.removesuffix("°"))
    if plain is None or not (stated in ("deg", "dms") or (stated is None and plain.is_integer())):
        raise refusal("dumps.angle-unlike-others", text=quoted(cell))
    return angle(f"{plain:.9f}", stated or "deg")


def _angle_in_parts(degrees: float, minutes: float, seconds: float) -> float:
    text = f"{degrees:g} {minutes:g} {seconds:g}"
    if not degrees.is_integer():
        raise refusal("dumps.fraction-beside-minutes", text=quoted(text))
    sign = min(math.copysign(1, part) for part in (degrees, minutes, seconds))
    return sign * sexagesimal(abs(degrees), abs(minutes), abs(seconds), text)


def _first_height(stations: Sequence[str], heights: Values, start: int) -> float | None:
    rows = takewhile(lambda row: stations[row] in ("", stations[start]), range(start, len(stations)))
    return next((heights[row] for row in rows if heights[row] is not None), None)


def _in_second_face(sighting: Sighting) -> Sighting:
    if sighting.zenith is None:
        return sighting.turned(math.pi)
    if not sighting.in_second_face:
        raise refusal("dumps.face-contradicts")
    return sighting
