"""Trimble (Zeiss) M5: an address, a 27-character label, then three values, each with its type and its unit.

X is north unless the header says otherwise. The point marked S is the station. Lines flagged e are left out, and so
are the local coordinates of programs such as point-to-line.
"""

import math
import re
import string
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

from tankcal.io.dumps.instrument import Instrument
from tankcal.io.dumps.values import FOOT, US_FOOT, angle, bad_record, number, quoted, zenith_from_elevation
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import Sighting
from tankcal.model.messages import Message

_ANGLES = {"dms": "dms", "gon": "gon", "grd": "gon", "deg": "deg", "mil": "mil"}
_LENGTHS = {"m": 1.0, "ft": FOOT, "ift": FOOT, "fti": FOOT, "uft": US_FOOT, "sft": US_FOOT, "usft": US_FOOT}
_VERTICALS = ("V1", "V2", "V3", "V4", "V")
_LEVELLING = {"Rb", "Rf", "Rz", "Lr", "Lv", "Lz"}
_RESIDUALS = {"vy", "vx", "vz", "vn", "ve", "vr", "dy", "dx", "dz", "dn", "de", "dl", "dc", "dr", "da"}
_RESIDUALS |= {"s0", "SK", "SZ"}
_SETTINGS = {"th", "ih", "m", "Om", "PC", "A", "T_", "P"}
_LAYOUTS = ((15, 10), (7, 19))  # of the Trimble M3 and of the Zeiss Elta R
# The titles of the instrument's programs, by what their lines hold.
_PROGRAMS = {
    "station": re.compile(r"(KN|UN|EL)[ .-]*STAT|RESECT|OR\.(COOR|AZ)"),
    "points": re.compile(r"POLAR|START|S-?T?-OUT"),
    "local": re.compile(r"STA\+OFF|PT-LINE|CON\. ?D|OBJ|VERT|AREA|SO [PD]-LN"),
    "adjust": re.compile(r"ADJUST"),
}


class Value(NamedTuple):
    text: str
    unit: str


Values = dict[str, Value]


def _layout(lines: Sequence[str]) -> tuple[int, int] | None:
    """Where the name's 12 columns and the code's 5 begin, for a file with no header. A name is right-aligned."""
    labels = [line[21:48].ljust(27) for line in lines if line[17:19] == "PI"]
    return next(((name, code) for name, code in _LAYOUTS if all(label[name + 11] != " " for label in labels)), None)


def _values(blocks: list[str]) -> Values:
    values = {}
    for block in filter(None, map(str.strip, blocks)):
        kind, rest = block[:2].strip(), block[2:].strip()
        text = rest.rstrip("%" + string.ascii_letters)
        values[kind] = Value(text.strip(), rest[len(text) :].lower())
    return values


class M5(Instrument):
    signatures: ClassVar = {"Trimble M5": r"For[ _]M5\|"}
    circle_reads_azimuths = axes_by_setting = True

    def start(self, lines: Sequence[str]) -> None:
        self.program = "points"
        self.x_is_north = True
        self.layout = _layout(lines)
        self.pending: list[Sighting] = []  # taken to set a station up, before the circle is turned
        self.turn: float | None = None
        self.stationed = False  # the program under way has written its station

    def read_record(self, line: str) -> None:
        if not re.match(r"For[ _]M5", line):
            self.warn("dump-lines-skipped")
            return
        blocks = line.split("|")
        if len(blocks) != 7:
            raise bad_record(Message("dumps.m5-blocks"))
        kind, label, values = blocks[2][:2], blocks[2][4:], _values(blocks[3:6])
        if values.keys() & _LEVELLING:
            raise refusal("dumps.digital-level", format="M5")
        if blocks[6].strip() or "#####" in label:
            self.warn("dump-records-deleted")
            return
        if kind != "PI":
            self._title(label.strip().upper())
        self._settings(values)
        if kind == "PI" and self.program != "adjust":
            self._point(label, values)

    def _title(self, title: str) -> None:
        program = next((name for name, pattern in _PROGRAMS.items() if pattern.match(title)), None)
        if program and not (title.startswith("EL") and self.program == "station"):
            self._end_stationing()
            self.program = program
        elif re.match(r"HOLD|HZ ?=", title) and self.setups and self.program != "station":
            if self.setup.sightings:
                self.start_anew()
        elif self.program == "adjust" and title:
            self.program = "points"

    def _settings(self, values: Values) -> None:
        if "05" in values:
            self.x_is_north = values["05"].text != "2"
        if all(key in values and re.fullmatch("[1-9][0-9]?", values[key].text) for key in ("21", "22")):
            self.layout = int(values["22"].text) - 1, int(values["21"].text) - 1
        if "m" in values:
            self.scale(number(values["m"].text))
        if "Om" in values:
            self.turn = self._angle(values["Om"])
        self.set_target_height(self._length(values.get("th")))
        height = self._length(values.get("ih"))
        if height is not None and self.program == "station" and not self.stationed:
            self.instrument_height = height  # for the station to come
        else:
            self.set_instrument_height(height)

    def _length(self, value: Value | None) -> float | None:
        if value is None or number(value.text) is None:
            return None
        if value.unit not in _LENGTHS:
            raise bad_record(Message("dumps.m5-length-unit", unit=quoted(value.unit)))
        if value.unit == "ft":
            self.warn("dump-feet")
        return number(value.text, _LENGTHS[value.unit])

    def _angle(self, value: Value | None) -> float | None:
        if value is None or number(value.text) is None:
            return None
        if value.unit not in _ANGLES:
            raise bad_record(Message("dumps.m5-angle-unit", unit=quoted(value.unit)))
        return angle(value.text, _ANGLES[value.unit])

    def _zenith(self, values: Values) -> float | None:
        """V1 runs from the zenith; V2 from the horizon round the circle; V3 is signed; V4 is a slope in per cent."""
        kind = next((kind for kind in _VERTICALS if kind in values), None)
        if kind == "V4":
            slope = number(values[kind].text, 0.01)
            return None if slope is None else zenith_from_elevation(math.atan(slope))
        vertical = self._angle(values[kind]) if kind else None
        return zenith_from_elevation(vertical) if kind in ("V2", "V3") else vertical

    def _label(self, label: str) -> tuple[str, str, bool]:
        """The name, the code, and whether that is the instrument's own mark: left-aligned, unlike a typed code."""
        if self.layout is None:
            code, _, name = label.strip().rpartition(" ")
            return name, code.strip(), self.program == "station"
        name_starts, code_starts = self.layout
        code = label[code_starts : code_starts + 5]
        is_mark = self.program == "station" or code[1:].isspace()
        return label[name_starts : name_starts + 12].strip(), code.strip(), is_mark

    def _point(self, label: str, values: Values) -> None:
        name, code, is_mark = self._label(label)
        is_station = is_mark and code == "S"
        kinds = {kind.upper() for kind in values}
        if code in ("!", "%") or values.keys() <= _RESIDUALS:
            return  # a point to be set out, or residuals
        if "Hz" in values:
            self._sighting(name, code, values)
        elif kinds >= {"X", "Y"} or kinds >= {"N", "E"}:
            if self.program == "local":
                self.warn("dump-records-unread", " ".join(values))
            else:
                self._coordinates(name, code, values, is_station=is_station)
        elif is_station and "Z" in values and self.setups:
            self._station_height(self._length(values["Z"]))
        elif not values.keys() <= _SETTINGS | _RESIDUALS:
            self.warn("dump-records-unread", " ".join(values))

    def _sighting(self, name: str, code: str, values: Values) -> None:
        slope = self._length(values.get("SD") or values.get("D"))
        horizontal, rise = self._length(values.get("HD")), self._length(values.get("h"))
        zenith = self._zenith(values)
        if self.stationed:
            self._end_stationing()
        if "Z" in values and self.setups and (station := self.setup.position) and station.z is not None:
            height = self._length(values["Z"])
            rise = None if height is None else height - station.z
        direction = self._angle(values["Hz"])
        sighting = self.reading(name, direction, zenith, slope, horizontal, rise, code)
        if "h" in values and zenith is None and sighting.target_height != self.instrument_height:
            self.warn("dump-reduced", "h")
        if self.program == "station":
            self.pending.append(sighting)
        else:
            self.add(sighting)

    def _coordinates(self, name: str, code: str, values: Values, *, is_station: bool) -> None:
        by_axis = {kind.upper(): value for kind, value in values.items()}
        east, north = ("E", "N") if "N" in by_axis else ("Y", "X") if self.x_is_north else ("X", "Y")
        x, y, z = (self._length(by_axis.get(axis)) for axis in (east, north, "Z" if "Z" in by_axis else "H"))
        position = self.position(name, x, y, z, "" if is_station else code)
        if is_station:
            self.occupy(name, position, 0.0 if position else None)
            self.stationed = self.program == "station"
        else:
            self.store(position, computed=self.program != "station")

    def _station_height(self, height: float | None) -> None:
        setup = self.resume()
        if (old := setup.position) is not None:
            setup.position = self.position(old.name, old.x, old.y, height)
        self.stationed = self.program == "station"

    def finish(self) -> None:
        self._end_stationing()

    def _end_stationing(self) -> None:
        """The sightings that set the station up join it, turned by the orientation that they gave."""
        if self.pending and not self.stationed:
            self.warn("dump-resection-unclear", line=self.pending[0].line)
            self.occupy("")
        for sighting in self.pending:
            if self.stationed and self.turn is None:  # the circle's turn is not on record
                self.add(replace(sighting, direction=None))
            else:
                self.add(sighting.turned(self.turn or 0.0))
        if self.pending:
            self.setup.backsight = self.pending[0].target
        if self.stationed:
            self.program = "points"
        self.pending, self.turn, self.stationed = [], None, False
