"""Sokkia SDR33 and SDR2x: a record type, a derivation code, then fields of fixed width.

Names have 16 characters and numbers 16 in SDR33; 4 and 10 in SDR2x. Angles are decimal in every unit.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from tankcal.io.dumps.instrument import Instrument
from tankcal.io.dumps.values import FOOT, US_FOOT, angle, number, turn_between, zenith_from_elevation
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import Position, Sighting

_ANGLES = {"1": "deg", "2": "gon", "3": "mil", "4": "mil"}  # but 4 may also be degrees, shown as bearings
_LENGTHS = {"1": 1.0, "2": FOOT, "3": US_FOOT}
_RECORD = re.compile(r"[0-9]{2}[A-Z][A-Z0-9]")
_BAD_SET = "2"
_SAME_READING = 3e-4  # a minute of arc


class Sdr(Instrument):
    signatures: ClassVar = {
        "Sokkia SDR2x": r"00[A-Z]{2}SDR2",
        "Sokkia SDR33": r"00[A-Z]{2}SDR3|0[289][A-Z][A-Z12][^,;\t\n]{16} *-?[0-9]+\.[0-9]+ +-?[0-9]+\.[0-9]",
    }
    axes_by_setting = True

    def start(self, lines: Sequence[str]) -> None:
        self.us_feet = any(re.match(r"13DU3|13NMDist Units:.*\bUS", line) for line in lines)
        self.widths = {"n": 16, "v": 16}
        self.observations = [line for line in lines if line.startswith("09")]
        self.bad_readings = 0.0  # how many are still to come in a set that is marked bad
        self.discarded = ""  # the target of such a reading, until the next
        self.adjusted: dict[str, Position] = {}
        self.angle_unit = ""  # until the header is read
        self.metres = 1.0
        self.east_first = self.from_horizon = self.air_corrected_later = self.by_nikon = False
        self.sighted: set[str] = set()  # raw targets since the station record

    def read_record(self, line: str) -> None:
        if not _RECORD.match(line):
            if line.startswith("DD") and _RECORD.match(line.lstrip("D")):
                self.warn("dump-records-deleted")
            elif not re.fullmatch(r"[0-9]{4,5}", line.strip()):  # the closing checksum
                self.warn("dump-lines-skipped")
            return
        kind = line[:2]
        if kind not in ("00", "13") and not self.angle_unit:
            raise refusal("dumps.sdr-no-header")
        match kind:
            case "00":
                self._header(line)
            case "01":
                self._instrument(line)
            case "02":
                self._station(line)
            case "03":  # the target's height
                self.set_target_height(number(self._fields(line, "v")[0], self.metres))
            case "04":  # collimation
                if any(map(number, self._fields(line, "vv")[:2])):
                    self.warn("dump-correction-unapplied", kind)
            case "05":  # the air
                if self.air_corrected_later and not self.by_nikon:
                    self.warn("dump-correction-unapplied", kind)
            case "06":
                self.scale(number(self._fields(line, "v")[0]))
            case "07":
                self._backsight(line)
            case "08":
                self._point(line)
            case "09":
                self._observation(line)
            case "10":  # the job
                self.air_corrected_later = line[22:23] == "2"
            case "11":
                self._reduced(line)
            case "12":
                self._set(line)
            case "13":
                self._note(line[2:])
            case _:
                self.warn("dump-records-unread", kind)

    def _fields(self, line: str, layout: str) -> list[str]:
        """The fields of `layout` (n: a name, v: a value), then the description."""
        fields, start = [], 4
        for letter in layout:
            fields.append(line[start : start + self.widths[letter]].strip())
            start += self.widths[letter]
        return [*fields, line[start:].strip()]

    def _header(self, line: str) -> None:
        self.widths = {"n": 4, "v": 10} if line[4:].startswith("SDR2") else {"n": 16, "v": 16}
        flags = line.rstrip()[-6:]
        if not re.fullmatch(r"[0-9]{6}", flags) or flags[0] not in _ANGLES or flags[1] not in _LENGTHS:
            raise refusal("dumps.sdr-unknown-unit")
        self.angle_unit, self.metres, self.east_first = _ANGLES[flags[0]], _LENGTHS[flags[1]], flags[4] in "23"
        if flags[0] == "4" and not re.match(r"SDR..V", line[4:]) and not self._has_large_angles:
            self.angle_unit = "deg"
        if self.metres == FOOT and self.us_feet:
            self.metres = US_FOOT
        elif self.metres == FOOT:
            self.warn("dump-feet")
        if flags[5] == "2":
            raise refusal("dumps.sdr-angles-left")

    @cached_property
    def _has_large_angles(self) -> bool:
        """Nikon, who write no space before the version, mean mils by 4. Of other writers, only the angles tell."""
        angles = (text for line in self.observations for text in self._fields(line, "nnvvv")[3:5])
        return any(re.fullmatch(r"[0-9]+\.?[0-9]*", text) and float(text) > 360 for text in angles)

    def _instrument(self, line: str) -> None:
        self.by_nikon = line[2:4] == "KI" and "SET" not in line
        self.from_horizon = line[50:51] == "2"
        width = self.widths["v"]  # of two offsets and the prism constant
        for start in range(51, len(line), width):
            for constant in re.findall(r"-?[0-9]*\.?[0-9]+", line[start : start + width]):
                if float(constant):
                    self.warn("dump-correction-unapplied", f"01: {float(constant):g}")

    def _note(self, text: str) -> None:
        """SDR2x has no switches in its job record, and states them in notes."""
        if switch := re.match(r"CP *Atmos\w* c[or]+n?\w*: *([YN])", text, re.IGNORECASE):
            self.air_corrected_later = switch[1] in "Yy"
        elif text[:2] == "DU" and text[2:3] in _LENGTHS:
            self.metres = _LENGTHS[text[2]]

    def _set(self, line: str) -> None:
        """After the station: the count of readings and the set's number, three digits each, then its mark."""
        rest = line[4 + self.widths["n"] :]
        self.bad_readings = (number(rest[:3]) or math.inf) if rest[6:7] == _BAD_SET else 0

    def _point(self, line: str) -> None:
        fields, source = self._fields(line, "nvvv"), line[2:4]
        if fields[0] == self.discarded and source == "TP":
            self.warn("dump-records-deleted")
            return
        position = self._position(*fields)
        if position and source == "AJ":
            self.adjusted[position.name] = position
        else:
            self.store(position, computed=source not in ("KI", "CO"))

    def finish(self) -> None:
        """Adjusted coordinates supersede what came before them. Readings between stations stay, to be checked."""
        marks = {name for setup in self.setups for name in (setup.station, setup.backsight)}

        def later(name: str | None, line: int) -> Position | None:
            position = self.adjusted.get(name or "")
            return position if position and position.line > line else None

        sighted = set()
        for setup in self.setups:
            if station := later(setup.station, setup.line):
                setup.position = station
                setup.sightings = [replace(each, recorded=None) for each in setup.sightings]
            if (back := later(setup.backsight, setup.line)) or station:
                setup.backsight_position = back or setup.backsight_position
                if setup.backsight_position and setup.position and setup.backsight_circle is not None:
                    setup.orientation = None  # it follows from the new coordinates
            kept = (each for each in setup.sightings if each.target in marks or not later(each.target, each.line))
            setup.sightings = [replace(each, recorded=later(each.target, each.line) or each.recorded) for each in kept]
            sighted |= {each.target for each in setup.sightings}
        self.positions = [each for each in self.positions if not later(each.name, each.line)]
        for position in self.adjusted.values():
            self.warn("dump-adjusted", line=position.line)
            if position.name not in sighted or position.name not in marks:
                self.positions.append(position)

    def _position(self, name: str, first: str, second: str, height: str, code: str) -> Position | None:
        east, north = (first, second) if self.east_first else (second, first)
        x, y, z = (number(value, self.metres) for value in (east, north, height))
        return self.position(name, x, y, z, code)

    def _station(self, line: str) -> None:
        name, first, second, height, instrument, code = self._fields(line, "nvvvv")
        self.occupy(name, self._position(name, first, second, height, code) or self.known.get(name))
        self.set_instrument_height(number(instrument, self.metres) or 0.0)
        self.sighted, self.bad_readings = set(), 0

    def _backsight(self, line: str) -> None:
        station, target, azimuth, circle, _ = self._fields(line, "nnvv")
        setup = self.stay_on(station)
        reading = angle(circle, self.angle_unit)
        # After a resection or a set, the record comes last, and orients the readings before it.
        earlier: list[Sighting] = []
        if setup.backsight is None and reading is not None and _was_read(setup.sightings, target, reading):
            earlier, setup.sightings = setup.sightings, []
        self.orient(target, angle(azimuth, self.angle_unit), reading)
        self.setup.sightings.extend(earlier)

    def _observation(self, line: str) -> None:
        station, target, slope, vertical, horizontal, code = self._fields(line, "nnvvv")
        self.stay_on(station)
        self.discarded = target if self.bad_readings and line[2:4] != "MC" else ""
        if self.discarded:
            self.warn("dump-records-deleted")
            self.bad_readings -= 1
            self.sighted.add(target)  # so that the set's mean is not taken in its place
            return
        zenith = angle(vertical, self.angle_unit)
        reduced = line[2:4] == "MC" and not self.by_nikon
        if self.from_horizon and not reduced:
            zenith = zenith_from_elevation(zenith)
        direction = angle(horizontal, self.angle_unit)
        sighting = self.reading(target, direction, zenith, number(slope, self.metres), code=code)
        if reduced:
            self._add_reduced(sighting, "09MC")
        else:
            self.add(sighting)
            self.sighted.add(target)

    def _reduced(self, line: str) -> None:
        station, target, azimuth, distance, rise, code = self._fields(line, "nnvvv")
        horizontal = number(distance, self.metres)
        if horizontal and line[2:4] != "KI":  # one that is keyed in is no observation
            self.stay_on(station)
            direction, up = angle(azimuth, self.angle_unit), number(rise, self.metres)
            self._add_reduced(self.reading(target, direction, None, None, horizontal, up, code), "11")

    def _add_reduced(self, sighting: Sighting, kind: str) -> None:
        """An azimuth and a line from mark to mark. Beside the raw readings that it came from, it would count twice."""
        if sighting.target not in self.sighted:
            self.warn("dump-reduced", kind)
            level = replace(sighting, target_height=self.setup.instrument_height)
            self.add(level, by_azimuth=True)


def _was_read(sightings: Sequence[Sighting], target: str, reading: float) -> bool:
    directions = (sighting.direction for sighting in sightings if sighting.target == target)
    return any(direction is not None and turn_between(direction, reading) < _SAME_READING for direction in directions)
