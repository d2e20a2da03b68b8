"""Carlson RW5, and the TDS raw file that it extends: a record type, then fields that each begin with their name.

MO gives the units. A backsight with no azimuth takes one from its coordinates. Off-centre shots (OF) and satellite
positions (GPS) are reported as unread.
"""

import math
import re
from collections.abc import Sequence
from typing import ClassVar

from tankcal.io.dumps.instrument import Instrument
from tankcal.io.dumps.values import (
    FOOT,
    US_FOOT,
    angle,
    bad_record,
    number,
    quoted,
    turn_between,
    zenith_from_elevation,
)
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import Position
from tankcal.model.messages import Message

_LENGTHS = {"0": FOOT, "1": 1.0, "2": US_FOOT}
_ANGLES = {"0": "dms", "1": "gon"}
_BACKSIGHTS = {"BD", "BR", "RB"}
_SHOTS = {"SS", "TR", "FD", "FR", "RF", "SK", *_BACKSIGHTS}
_POINTS = {"SP", "GS", "AP"}
_RECORD = re.compile(r"([A-Z][A-Z0-9]{1,2}),")
_CIRCLE_TURNED = math.radians(0.1)  # between sets, a circle is turned by degrees

Fields = dict[str, str]


def _fields(line: str) -> Fields:
    body, _, note = line.partition(",--")
    fields = {"--": note.strip()}
    for text in body.split(",")[1:]:
        text = text.lstrip()
        size = 1 if re.match(r"[NE][-+ .0-9]", text) else 2
        if text and text[:size] in fields:
            raise bad_record(Message("dumps.rw5-field-repeated", field=quoted(text[:size])))
        fields[text[:size]] = text[size:].strip()
    return fields


class Rw5(Instrument):
    signatures: ClassVar = {
        "Carlson RW5": r"(?:--)?(?:JB,NM|MO,AD[01]|(?:SP|OC),(?:PN|OP)[^,\n]*,N |(?:SS|TR|BD|BK),OP[^,\n]*,[FB]P)"
    }

    def start(self, lines: Sequence[str]) -> None:
        self.has_mode = any(line.startswith("MO,") for line in lines)
        self.metres: float | None = None
        self.angle_unit = "dms"
        self.azimuth_origin = 0.0
        self.traversed = ("", "")  # the stations of the last traverse leg

    def read_record(self, line: str) -> None:
        line = line.strip()
        kind = match[1] if (match := _RECORD.match(line)) else ""
        readers = {"MO": self._mode, "OC": self._station, "BK": self._backsight, "LS": self._heights}
        if line.startswith("--"):
            self._note(line[2:])
        elif kind in readers or kind in _POINTS:
            readers.get(kind, self._point)(_fields(line))
        elif kind in _SHOTS:
            self._shot(kind, _fields(line))
        elif not kind:
            self.warn("dump-lines-skipped")
        elif kind != "JB":
            self.warn("dump-records-unread", kind)

    def _note(self, text: str) -> None:
        if text.startswith("MO,") and not self.has_mode:
            self._mode(_fields(text))
            self.warn("dump-units-commented", text[:60])
        elif text.startswith("GS,PN"):  # the grid coordinates of a satellite fix are always written as a note
            self._point(_fields(text))
        elif (match := _RECORD.match(text)) and match[1] in {*_SHOTS, *_POINTS, "OC", "BK"}:
            self.warn("dump-records-deleted")
        elif scale := re.match(r"TS Scale: *([0-9]+\.[0-9]+)", text):
            self.scale(float(scale[1]))

    def _mode(self, fields: Fields) -> None:
        if fields.get("UN") not in _LENGTHS or fields.get("AU", "0") not in _ANGLES:
            raise refusal("dumps.rw5-unknown-unit")
        self.metres, self.angle_unit = _LENGTHS[fields["UN"]], _ANGLES[fields.get("AU", "0")]
        self.azimuth_origin = math.pi if fields.get("AD") == "1" else 0.0
        self.scale(number(fields.get("SF", "")))
        if number(fields.get("EO", "")):
            self.warn("dump-correction-unapplied", f"EO{fields['EO']}")

    def _length(self, fields: Fields, key: str) -> float | None:
        if self.metres is None:
            raise refusal("dumps.rw5-no-mode")
        return number(fields.get(key, ""), self.metres)

    def _angle(self, fields: Fields, key: str) -> float | None:
        return angle(fields.get(key, ""), self.angle_unit)

    def _position(self, name: str, fields: Fields) -> Position | None:
        x, y, z = (self._length(fields, key) for key in ("E", "N", "EL"))
        return self.position(name, x, y, z, fields["--"])

    def _point(self, fields: Fields) -> None:
        self.store(self._position(fields.get("PN", ""), fields))

    def _station(self, fields: Fields) -> None:
        name = fields.get("OP") or fields.get("PN", "")
        self.occupy(name, self._position(name, fields) or self.known.get(name))

    def _backsight(self, fields: Fields) -> None:
        self.stay_on(fields.get("OP", ""))
        azimuth = self._angle(fields, "BS")
        backsight = "" if fields.get("BP", "0") == "0" and "0" not in self.known else fields.get("BP", "")
        azimuth = None if azimuth is None else azimuth + self.azimuth_origin
        self.orient(backsight, azimuth, self._angle(fields, "BC") or 0.0)

    def _heights(self, fields: Fields) -> None:
        self.set_instrument_height(self._length(fields, "HI"))
        self.set_target_height(self._length(fields, "HR"))

    def _shot(self, kind: str, fields: Fields) -> None:
        station, target = fields.get("OP", ""), fields.get("FP") or fields.get("BP", "")
        if station and station == self.traversed[1] and self.setup.station == self.traversed[0] != station:
            self.stay_on(station)  # a traverse record moves on by itself, and looks back with a zero circle
            self.orient(self.traversed[0], None, 0.0)
        self.stay_on(station)
        self.set_target_height(self._length(fields, "HR"))
        zenith = self._angle(fields, "ZE") if "ZE" in fields else zenith_from_elevation(self._angle(fields, "VA"))
        slope, horizontal, rise = (self._length(fields, key) for key in ("SD", "HD", "CE"))
        if rise is not None and zenith is None:
            self.warn("dump-reduced", "CE")
            if slope and not horizontal:
                horizontal = math.sqrt(max(slope**2 - rise**2, 0))
        azimuth = self._azimuth(fields)
        direction = self._circle(fields) if azimuth is None else azimuth
        if kind in _BACKSIGHTS and azimuth is None and direction is not None:
            self._follow_circle(target, direction - math.pi * ((zenith or 0.0) > math.pi))
        sighting = self.reading(target, direction, zenith, slope, horizontal, rise, fields["--"])
        self.add(sighting, by_azimuth=azimuth is not None)
        if kind == "TR":
            self.traversed = (station, target)

    def _circle(self, fields: Fields) -> float | None:
        """AR is the circle itself; angles left and deflections count from the backsight."""
        back = self.setup.backsight_circle or 0.0
        ahead = back + math.pi
        for key, start, sense in (("AR", None, 1), ("AL", back, -1), ("DR", ahead, 1), ("DL", ahead, -1)):
            if (value := self._angle(fields, key)) is not None:
                return value if start is None else (start + sense * value) % math.tau
        return None

    def _azimuth(self, fields: Fields) -> float | None:
        if not fields.get("BR"):
            azimuth = self._angle(fields, "AZ")
            return None if azimuth is None else (azimuth + self.azimuth_origin) % math.tau
        match = re.fullmatch(r"([NS]) ?([0-9.]+) ?([EW])", fields["BR"])
        if match is None or (value := angle(match[2], self.angle_unit)) is None:
            raise bad_record(Message("dumps.rw5-not-a-bearing", text=quoted(fields["BR"])))
        from_north = value if match[1] == "N" else math.pi - value
        return (from_north if match[3] == "E" else -from_north) % math.tau

    def _follow_circle(self, backsight: str, reading: float) -> None:
        """A set may begin with the circle turned, which only its backsight reading shows."""
        setup = self.setup
        circle = setup.backsight_circle
        if setup.backsight == backsight and circle is not None and turn_between(reading, circle) > _CIRCLE_TURNED:
            self.orient(backsight, None if setup.orientation is None else setup.orientation + circle, reading)
