"""Carlson RW5, and the TDS raw file that it extends: a record type, then fields that each begin with their name."""

import math
import re
from collections.abc import Sequence

from tankcal.io.dumps.recorder import Recorder
from tankcal.io.dumps.values import (
    FOOT,
    US_FOOT,
    BadRecord,
    angle,
    face_one_direction,
    number,
    quoted,
    turn_between,
    zenith_from_elevation,
)
from tankcal.model.fieldbook import Position

_LENGTHS = {"0": FOOT, "1": 1.0, "2": US_FOOT}
_ANGLES = {"0": "dms", "1": "gon"}
_BACKSIGHTS = {"BD", "BR", "RB"}
_SHOTS = {"SS", "TR", "FD", "FR", "RF", "SK", *_BACKSIGHTS}
_POINTS = {"SP", "GS", "AP"}
_RECORD = re.compile(r"([A-Z][A-Z0-9]{1,2}),")
_CIRCLE_TURNED = math.radians(0.1)  # between sets, a circle is turned by degrees

Fields = dict[str, str]


def read_rw5(lines: Sequence[tuple[int, str]], recorder: Recorder) -> None:
    has_mode = any(text.startswith("MO,") for _, text in lines)
    recorder.replay(lines, _Reader(recorder, has_mode).read)


def _fields(line: str) -> Fields:
    body, _, note = line.partition(",--")
    fields = {"--": note.strip()}
    for text in body.split(",")[1:]:
        text = text.lstrip()
        size = 1 if re.match(r"[NE][-+ .0-9]", text) else 2
        if text and text[:size] in fields:
            raise BadRecord(f"the field {quoted(text[:size])} is repeated, as when lines run together")
        fields[text[:size]] = text[size:].strip()
    return fields


class _Reader:
    def __init__(self, recorder: Recorder, has_mode: bool) -> None:
        self.recorder = recorder
        self.has_mode = has_mode
        self.metres: float | None = None
        self.angle_unit = "dms"
        self.azimuth_origin = 0.0
        self.traversed = ("", "")  # the stations of the last traverse leg

    def read(self, line: str) -> None:
        line = line.strip()
        if line.startswith("--"):
            self._note(line[2:])
            return
        match = _RECORD.match(line)
        kind = match[1] if match else ""
        if kind == "MO":
            self._mode(_fields(line))
        elif kind == "OC":
            self._station(_fields(line))
        elif kind == "BK":
            self._backsight(_fields(line))
        elif kind == "LS":
            self._heights(_fields(line))
        elif kind in _POINTS:
            fields = _fields(line)
            self.recorder.store(self._position(fields.get("PN", ""), fields))
        elif kind in _SHOTS:
            self._shot(kind, _fields(line))
        elif not kind:
            self.recorder.warn("dump-lines-skipped")
        elif kind != "JB":
            self.recorder.warn("dump-records-unread", kind)

    def _note(self, text: str) -> None:
        if text.startswith("MO,") and not self.has_mode:
            self._mode(_fields(text))
            self.recorder.warn("dump-units-commented", text[:60])
        elif text.startswith("GS,PN"):  # the grid coordinates of a satellite fix are always written as a note
            fields = _fields(text)
            self.recorder.store(self._position(fields.get("PN", ""), fields))
        elif (match := _RECORD.match(text)) and match[1] in {*_SHOTS, *_POINTS, "OC", "BK"}:
            self.recorder.warn("dump-records-deleted")
        elif scale := re.match(r"TS Scale: *([0-9]+\.[0-9]+)", text):
            self.recorder.scale(float(scale[1]))

    def _mode(self, fields: Fields) -> None:
        if fields.get("UN") not in _LENGTHS or fields.get("AU", "0") not in _ANGLES:
            raise BadRecord("the mode record gives no known unit in UN or AU", "export the job in metres or feet")
        self.metres, self.angle_unit = _LENGTHS[fields["UN"]], _ANGLES[fields.get("AU", "0")]
        self.azimuth_origin = math.pi if fields.get("AD") == "1" else 0.0
        self.recorder.scale(number(fields.get("SF", "")))
        if number(fields.get("EO", "")):
            self.recorder.warn("dump-correction-unapplied", f"EO{fields['EO']}")

    def _length(self, fields: Fields, key: str) -> float | None:
        if self.metres is None:
            raise BadRecord(
                "no mode record states the units",
                "add a first line MO,AD0,UN1,SF1.0,AU0 (UN1 metres, UN0 feet, UN2 US feet; AU0 degrees, AU1 gon)",
            )
        return number(fields.get(key, ""), self.metres)

    def _angle(self, fields: Fields, key: str) -> float | None:
        return angle(fields.get(key, ""), self.angle_unit)

    def _position(self, name: str, fields: Fields) -> Position | None:
        x, y, z = (self._length(fields, key) for key in ("E", "N", "EL"))
        return self.recorder.position(name, x, y, z, fields["--"])

    def _station(self, fields: Fields) -> None:
        name = fields.get("OP") or fields.get("PN", "")
        self.recorder.occupy(name, self._position(name, fields) or self.recorder.known.get(name))

    def _backsight(self, fields: Fields) -> None:
        self.recorder.stay_on(fields.get("OP", ""))
        azimuth = self._angle(fields, "BS")
        backsight = "" if fields.get("BP", "0") == "0" and "0" not in self.recorder.known else fields.get("BP", "")
        azimuth = None if azimuth is None else azimuth + self.azimuth_origin
        self.recorder.orient(backsight, azimuth, self._angle(fields, "BC") or 0.0)

    def _heights(self, fields: Fields) -> None:
        self.recorder.set_instrument_height(self._length(fields, "HI"))
        self.recorder.set_target_height(self._length(fields, "HR"))

    def _shot(self, kind: str, fields: Fields) -> None:
        recorder = self.recorder
        station, target = fields.get("OP", ""), fields.get("FP") or fields.get("BP", "")
        if station and station == self.traversed[1] and recorder.setup.station == self.traversed[0] != station:
            recorder.stay_on(station)  # a traverse record moves on by itself, and looks back with a zero circle
            recorder.orient(self.traversed[0], None, 0.0)
        recorder.stay_on(station)
        recorder.set_target_height(self._length(fields, "HR"))
        zenith = self._angle(fields, "ZE") if "ZE" in fields else zenith_from_elevation(self._angle(fields, "VA"))
        slope, horizontal, rise = (self._length(fields, key) for key in ("SD", "HD", "CE"))
        if rise is not None and zenith is None:
            recorder.warn("dump-reduced", "CE")
            if slope and not horizontal:
                horizontal = math.sqrt(max(slope**2 - rise**2, 0))
        azimuth = self._azimuth(fields)
        direction = self._circle(fields) if azimuth is None else azimuth
        if kind in _BACKSIGHTS and azimuth is None and direction is not None:
            self._follow_circle(target, face_one_direction(direction, zenith))
        sighting = recorder.reading(
            target, direction, zenith, slope, horizontal=horizontal, rise=rise, code=fields["--"]
        )
        recorder.add(sighting, by_azimuth=azimuth is not None)
        if kind == "TR":
            self.traversed = (station, target)

    def _circle(self, fields: Fields) -> float | None:
        """AR is the circle itself; angles left and deflections count from the backsight."""
        back = self.recorder.setup.backsight_circle or 0.0
        for key, start, sense in (
            ("AR", 0.0, 1),
            ("AL", back, -1),
            ("DR", back + math.pi, 1),
            ("DL", back + math.pi, -1),
        ):
            if (value := self._angle(fields, key)) is not None:
                return value if key == "AR" else (start + sense * value) % math.tau
        return None

    def _azimuth(self, fields: Fields) -> float | None:
        if not fields.get("BR"):
            azimuth = self._angle(fields, "AZ")
            return None if azimuth is None else (azimuth + self.azimuth_origin) % math.tau
        match = re.fullmatch(r"([NS]) ?([0-9.]+) ?([EW])", fields["BR"])
        if match is None or (value := angle(match[2], self.angle_unit)) is None:
            raise BadRecord(f"{quoted(fields['BR'])} is not a bearing such as N12.3456W")
        from_north = value if match[1] == "N" else math.pi - value
        return (from_north if match[3] == "E" else -from_north) % math.tau

    def _follow_circle(self, backsight: str, reading: float) -> None:
        """A set may begin with the circle turned, which only its backsight reading shows."""
        setup = self.recorder.setup
        circle = setup.backsight_circle
        if setup.backsight == backsight and circle is not None and turn_between(reading, circle) > _CIRCLE_TURNED:
            self.recorder.orient(backsight, None if setup.orientation is None else setup.orientation + circle, reading)
