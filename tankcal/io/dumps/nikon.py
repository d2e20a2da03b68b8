"""Nikon RAW, also written by Spectra, Trimble M3, Ruide and South instruments: commas, with settings in comments.

ST is a station, SS, CP and SO are shots, F1 and F2 are pointings on each face, and UP, MP, MC, CC and RE are
coordinates. A record that starts with * is deleted. A quick station is oriented only by a backsight with coordinates.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from tankcal.io.dumps.instrument import Instrument
from tankcal.io.dumps.values import FOOT, US_FOOT, angle, bad_record, number, quoted, zenith_from_elevation
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import Sighting
from tankcal.model.messages import Message

_ANGLES = {"mmss|^dms": "dms", "^gon|^grad": "gon", "^dec": "deg", "^mil": "mil"}
_POINTS = {"UP", "MP", "CC", "RE", "MC"}
_SHOTS = {"SS", "CP", "SO"}
_TIME = re.compile(r"[0-9]{1,2}:[0-9]{2}:[0-9]{2}")


def _choice(setting: str, value: str, choices: dict[str, str]) -> str:
    for pattern, meaning in choices.items():
        if re.search(pattern, value):
            return meaning
    raise refusal("dumps.nikon-setting", setting=setting, text=quoted(value))


class Nikon(Instrument):
    signatures: ClassVar = {
        "Nikon RAW": r"CO, ?(?:Nikon RAW|\w+ Raw data|Dist Units:|Angle Units:)"
        r"|SS,[^,\n]*(?:,[-0-9. ]*){4}, ?[0-9]+:[0-9]{2}:"
    }
    axes_by_setting = True

    def start(self, lines: Sequence[str]) -> None:
        self.metres: float | None = None
        self.angle_unit: str | None = None
        self.vertical = "zenith"
        self.east_first = self.from_south = self.zero_to_backsight = False
        self.quick = False  # the next station's circle was set to any value, not to an azimuth
        self.faces: list[Sighting] = []  # F1 and F2 records, whose circle depends on what surrounds them
        self.setting_up = self.resecting = False

    def read_record(self, line: str) -> None:
        kind, *fields = (field.strip() for field in line.split(","))
        if kind == "CO":
            self._comment(line.partition(",")[2].strip())
        elif re.fullmatch(r"\*[A-Z][A-Z0-9]", kind):
            self.warn("dump-records-deleted")
        elif kind == "ST":
            self._station(_at_least(fields, 7))
        elif kind in ("F1", "F2"):
            self.faces.append(self._sighting(_at_least(fields, 5), second_face=kind == "F2"))
        elif kind in _POINTS or (kind in _SHOTS and _holds_coordinates(kind, fields)):
            self._point(kind, _at_least(fields, 4))
        elif kind in _SHOTS:
            self._flush_faces()
            fields = fields if kind == "SS" else fields[:1] + fields[2:]
            self.add(self._sighting(_at_least(fields, 5)))
        elif re.fullmatch(r"[A-Z][A-Z0-9]", kind):
            self.warn("dump-records-unread", kind)
        else:
            self.warn("dump-lines-skipped")

    def _comment(self, text: str) -> None:
        setting, _, value = (part.strip() for part in text.lower().partition(":"))
        if setting == "dist units":
            unit = _choice(setting, value, {"^met": "m", r"\bus|us\b": "us", r"int|\bi-": "ft", "f(ee|oo)?t": "?"})
            self.metres = {"m": 1.0, "us": US_FOOT}.get(unit, FOOT)
            if unit == "?":
                self.warn("dump-feet")
        elif setting == "angle units":
            self.angle_unit = _choice(setting, value, _ANGLES)
        elif setting in ("zero va", "va"):
            self.vertical = _choice(setting, value, {"^zen": "zenith", "^hor|^vert": "horizon", "^comp": "compass"})
        elif setting == "zero azimuth":
            self.from_south = _choice(setting, value, {"^north": "north", "^south": "south"}) == "south"
        elif setting == "coord order":
            self.east_first = _choice(setting, value, {"^nez|^xyz": "north", "^enz|^yxz": "east"}) == "east"
        elif setting == "ha raw data":
            self.zero_to_backsight = "bs" in value
        elif setting == "ha set in quick station":
            self.quick = True
        elif setting == "start of resection":
            self._start_resection()
        elif scale := re.match(r"scale(?: factor)?\s*[:=]\s*([0-9]+\.[0-9]+)", text.lower()):
            self.scale(float(scale[1]))
        elif text.startswith("TI "):
            self._trimble_note(text)

    def _trimble_note(self, text: str) -> None:
        """The M3 writes a typed instrument height, and a circle set by hand, only as comments."""
        height = re.search(r"\bih +(\S+)", text)
        circle = re.match(r"TI +(HOLD|Hz=0)", text)
        if not (height or circle) or self.resecting:
            return
        self._flush_faces()
        if height:
            self.set_instrument_height(self._length(height[1]))
        if circle and self.setups:
            if self.setup.sightings:
                self.start_anew()
            self.setup.orientation = self.setup.backsight = None

    def _length(self, text: str) -> float | None:
        if self.metres is None:
            raise refusal("dumps.nikon-no-length-unit")
        return number(text, self.metres)

    def _angle(self, text: str) -> float | None:
        if self.angle_unit is None:
            raise refusal("dumps.nikon-no-angle-unit")
        return angle(text, self.angle_unit)

    def _point(self, kind: str, fields: list[str]) -> None:
        name, _, first, second, height, code = [*fields, "", ""][:6]
        east, north = (first, second) if self.east_first else (second, first)
        position = self.position(name, self._length(east), self._length(north), self._length(height), code)
        self.store(position, computed=kind in _SHOTS)
        if kind == "RE" and not self.setting_up:
            self.resecting = True

    def _sighting(self, fields: list[str], *, second_face: bool = False) -> Sighting:
        name, height, slope, horizontal, vertical, *rest = fields
        self.set_target_height(self._length(height))
        zenith = self._angle(vertical)
        if self.vertical != "zenith":
            zenith = zenith_from_elevation(zenith)
        if self.vertical == "compass" and second_face and zenith is not None:
            zenith = math.tau - zenith
        code = ",".join(rest[1:] if rest and (_TIME.fullmatch(rest[0]) or not rest[0]) else rest).strip(",")
        return self.reading(name, self._angle(horizontal), zenith, self._length(slope), code=code)

    def _start_resection(self) -> None:
        if self.resecting and self.faces:  # an attempt that was given up
            self.warn("dump-records-deleted", line=self.faces[0].line)
            self.faces = []
        self._flush_faces()
        self.resecting = True

    def _station(self, fields: list[str]) -> None:
        name, _, backsight, _, height, azimuth_text, circle_text = fields[:7]
        if not self.resecting:
            self._flush_faces()
        azimuth, circle = self._angle(azimuth_text), self._angle(circle_text)
        if self.zero_to_backsight and circle:
            raise refusal("dumps.nikon-zero-contradicts")
        if azimuth is not None and self.from_south:
            azimuth += math.pi
        self.occupy(name, self.known.get(name))
        self.set_instrument_height(self._length(height) or 0.0)
        self.orient(backsight, azimuth, circle)
        if self.quick and backsight not in self.known:
            self.setup.orientation = None
        self.quick, self.resecting, self.setting_up = False, False, True

    def finish(self) -> None:
        self._flush_faces()

    def _flush_faces(self) -> None:
        """The pointings that set a station up are recorded before the circle is turned to the backsight's value."""
        turn = self._turn_of_setting_up() if self.setting_up and self.faces else 0.0
        for sighting in self.faces:
            if self.resecting or turn is None:
                self.warn("dump-records-deleted", line=sighting.line)
            else:
                self.add(sighting.turned(turn))
        self.faces, self.setting_up, self.resecting = [], False, False

    def _turn_of_setting_up(self) -> float | None:
        setup = self.setup
        for index, sighting in enumerate(self.faces):
            if setup.backsight and sighting.target == self.made_up_name(sighting.line):
                self.faces[index] = replace(sighting, target=setup.backsight)
        back = next((sighting for sighting in self.faces if setup.backsight in (sighting.target, None)), None)
        if back is None or back.direction is None or setup.backsight_circle is None:
            return None if self.faces[0].line < setup.line else 0.0
        return setup.backsight_circle - back.direction + math.pi * back.in_second_face


def _at_least(fields: list[str], count: int) -> list[str]:
    if len(fields) < count:
        raise bad_record(Message("dumps.nikon-cut-short", fields=len(fields), needed=count))
    return fields


def _holds_coordinates(kind: str, fields: list[str]) -> bool:
    """A job stored as XYZ keeps the shot's record type, with the layout of a point: no target height and no time."""
    return 5 <= len(fields) <= 6 and (kind != "SS" or not fields[1]) and not _TIME.fullmatch(fields[-1])
