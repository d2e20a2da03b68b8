"""Leica GSI-8 and GSI-16: lines of words, each an index, four marks ending in the unit digit, a sign and the data.

11 is the name and 71 the code. 21, 22 and 31 are the direction, zenith angle and slope distance; 32 and 33, the
horizontal distance and height difference, stand in for them. 81 to 83 are the point, 16 and 84 to 86 the station, and
25 the turn of the circle after a resection. 87 and 88, the target's and instrument's heights, hold until changed.

Code blocks (41) follow office conventions, and so are warned of. A station's code is followed by its name and height.
In a file with no word 84, so is LISCAD's 1, with the target height and backsight, and its 2 is a new target height;
WildSoft's 2 has the station, height and backsight, and its 13 is a new target height.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import ClassVar, NamedTuple

from tankcal.io.dumps.instrument import Instrument
from tankcal.io.dumps.recorder import OpenSetup
from tankcal.io.dumps.values import FOOT, angle, bad_record, number, quoted
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import Position, Sighting
from tankcal.model.messages import Message

# By unit digit: the unit and its decimal places.
_LENGTHS = {"0": (1.0, 3), "1": (FOOT, 3), "6": (1.0, 4), "7": (FOOT, 4), "8": (1.0, 5)}
_ANGLES = {"2": ("gon", 5), "3": ("deg", 5), "4": ("dms", 5), "5": ("mil", 4)}

_READ = {11, 16, 21, 22, 25, 31, 32, 33, *range(41, 50), *range(71, 80), *range(81, 89)}
# Serial numbers, dates, and the constants and air data that the instrument has already applied.
_INFORMATIVE = {12, 13, 17, 18, 19, 51, 52, 53, 58, 59, 531, 532, 538, 560, 561, 562, *range(590, 596), 912, 913, 914}
_LEVELLING = {330, 331, 332, 333, 334, 335, 336}
_STATION_CODES = {"21", "ST", "STN", "STA", "STAT", "STATION"}
_MAX_RESECTION_SIGHTINGS = 20
_RESECTION_FIT_M = 0.1  # a sighting from the last station misses by metres
_HIGHEST_TYPED_M = 5  # no tripod or pole is taller

_BETWEEN_WORDS = re.compile(r"[ \t](?=[0-9]{2}[0-9.]{4}[+-])")
_WORD = re.compile(r"([0-9]{2}[0-9.]{4})([+-])(.*)")
_NOT_MEASURED = re.compile(r"[0 ]*[-.]*-[-.]*")
_LENGTH_WORD = re.compile(r" (?:3[12]|8[1-8])\...([01678])")
_STATION_WORD = re.compile(r" 84\.[0-9.]{3}[+-]")
_OCCUPY_BLOCK = re.compile(r"\*?41[0-9.]{4}\+0+2 +42\S+ +43")


class Word(NamedTuple):
    mode: str  # 4: the result of one of the instrument's programs
    unit: str
    sign: str
    data: str

    @property
    def text(self) -> str:
        return "" if _NOT_MEASURED.fullmatch(self.data) else self.data.strip().lstrip("0").strip() or "0"

    def decimal(self, places: int) -> str:
        if len(self.data) not in (8, 16):
            raise bad_record(Message("dumps.gsi-value-length", text=quoted(self.data)))
        if not self.text:
            return ""
        digits = self.data.strip().rjust(8, "0")
        return self.sign + (digits if "." in digits else f"{digits[:-places]}.{digits[-places:]}")


Block = dict[int, Word]


def _words(line: str) -> Block:
    block = {}
    for text in _BETWEEN_WORDS.split(line.strip().removeprefix("*")):
        match = _WORD.fullmatch(text.rstrip())
        if match is None:
            raise bad_record(Message("dumps.gsi-not-a-word", text=quoted(text)))
        head, sign, data = match.groups()
        index = int(head[:2] if head[2] == "." or head[:2] in ("11", "41") else head[:3])
        if index in _READ and (index in block or len(data) > 16):
            raise bad_record(Message("dumps.gsi-word-repeated", index=index))
        block[index] = Word(head[4], head[5], sign, data)
    return block


class Gsi(Instrument):
    signatures: ClassVar = {
        "Leica GSI-16": r"\*?[0-9]{2}[0-9.]{4}[+-][^,;\t\n]{16} +[0-9]{2}[0-9.]{4}[+-]",
        "Leica GSI-8": r"\*?[0-9]{2}[0-9.]{4}[+-][^,;\t\n]{8} +[0-9]{2}[0-9.]{4}[+-]",
    }
    circle_reads_azimuths = True

    def start(self, lines: Sequence[str]) -> None:
        self.length_unit = next((word[1] for text in lines if (word := _LENGTH_WORD.search(text))), "0")
        # Codes 1 and 2 open a set-up by two office conventions, but are plain feature codes beside station records.
        self.coded = not any(_STATION_WORD.search(text) for text in lines)
        self.wildsoft = any(_OCCUPY_BLOCK.match(text) for text in lines)
        self.liscad = False
        self.records_points = False  # whether coordinates stand beside ordinary sightings

    def read_record(self, line: str) -> None:
        if not re.search(r"[0-9.]{4}[+-]|^\*?[14]1[0-9]", line):
            self.warn("dump-lines-skipped")
            return
        block = _words(line)
        if block.keys() & _LEVELLING:
            raise refusal("dumps.digital-level", format="GSI")
        for index in sorted(block.keys() - _READ - _INFORMATIVE):
            self.warn("dump-records-unread", f"WI {index}")
        name = _text(block, 11)
        if 41 in block and 11 not in block:
            self._code_block(block)
        elif block.keys() & {84, 85, 86} and not block.keys() & {22, 31, 32, 81}:
            self._station(_text(block, 16, 11), block)
        elif block.keys() & {21, 22, 31, 32}:
            self._sighting(name, block)
        elif block.keys() & {81, 82, 83}:
            self.store(self._position(name, block, 81))
        else:
            self._heights(block)

    def _length(self, word: Word | None) -> float | None:
        if word is None:
            return None
        digit = self.length_unit if word.unit == "." else word.unit
        if digit not in _LENGTHS:
            raise bad_record(Message("dumps.gsi-length-unit", digit=digit))
        metres, places = _LENGTHS[digit]
        if metres == FOOT:
            self.warn("dump-feet")
        return number(word.decimal(places), metres)

    def _angle(self, word: Word | None) -> float | None:
        if word is None or not word.text:
            return None
        if word.unit not in _ANGLES:
            raise bad_record(Message("dumps.gsi-angle-unit", digit=word.unit))
        unit, places = _ANGLES[word.unit]
        return angle(word.decimal(places), unit)

    def _position(self, name: str, block: Block, first: int) -> Position | None:
        x, y, z = (self._length(block.get(index)) for index in range(first, first + 3))
        if (first in block) != (first + 1 in block):
            raise bad_record(Message("dumps.gsi-half-position", first=first, second=first + 1))
        return self.position(name, x, y, z, _code(block))

    def _heights(self, block: Block) -> None:
        if 16 in block:
            self.stay_on(block[16].text)
        self.set_instrument_height(self._length(block.get(88)))
        self.set_target_height(self._length(block.get(87)))

    def _station(self, name: str, block: Block) -> None:
        before = self.setups[-1] if self.setups else None
        position = self._position(name, block, 84)
        setup = self.occupy(name, position, 0.0 if position else None)
        self._heights(block)
        turn = self._angle(block.get(25))
        if before is None or position is None or turn is None:
            return
        bare = not before.sightings or before.sightings[-1].line < before.line
        if bare and before.station == name and before.position == replace(position, line=before.line):
            setup.sightings, before.sightings = before.sightings, []  # the record was merely written twice
            return
        taken = self._take_resection(before, position, turn)
        for sighting in taken:
            self.add(sighting.turned(turn))
        if not taken and before.sightings and block[84].mode == "4":
            self.warn("dump-resection-unclear")

    def _take_resection(self, before: OpenSetup, station: Position, turn: float) -> list[Sighting]:
        """A station's record follows the sightings that fixed it, which were read before the circle was turned.

        They are known by fitting their targets' coordinates, or by having none recorded where the others do.
        """
        latest = reversed(before.sightings[-_MAX_RESECTION_SIGHTINGS:])
        tail = list(takewhile(lambda sighting: not sighting.recorded and sighting.line >= before.line, latest))
        others_recorded = self.records_points and len(tail) < _MAX_RESECTION_SIGHTINGS
        taken: list[Sighting] = []
        for sighting in tail:
            target, offset = self.known.get(sighting.target), sighting.ray(turn)
            fits = others_recorded and offset is not None
            if target and offset:
                fits = math.hypot(station.x + offset[0] - target.x, station.y + offset[1] - target.y) < _RESECTION_FIT_M
            if not fits:
                break
            taken.insert(0, before.sightings.pop())
        return taken

    def _sighting(self, name: str, block: Block) -> None:
        if 84 in block:
            self._station_beside_reading(block)
        self._heights(block)
        slope, horizontal, rise = (self._length(block.get(index)) for index in (31, 32, 33))
        direction, zenith = self._angle(block.get(21)), self._angle(block.get(22))
        sighting = self.reading(name, direction, zenith, slope, horizontal, rise, _code(block))
        if slope and horizontal and zenith is not None and not _agree(slope, zenith, horizontal):
            raise refusal("dumps.gsi-horizontal-disagrees")
        if not any((direction, zenith, slope, horizontal)) and (point := self._position(name, block, 81)):
            self.store(point)  # a typed point, exported through a mask that has words for readings
            return
        if sighting.height_difference is not None and sighting.target_height != self.instrument_height:
            self.warn("dump-reduced", "WI 33")
        # Beside a distance of zero stand the station's own coordinates, or the last point's.
        if slope or horizontal or not block.keys() & {31, 32}:
            sighting = replace(sighting, recorded=self._position(sighting.target, block, 81))
        self.records_points |= sighting.recorded is not None
        self.add(sighting)

    def _station_beside_reading(self, block: Block) -> None:
        """Some recording masks repeat the station's coordinates on every line."""
        place = tuple(self._length(block.get(index)) for index in (84, 85, 86))
        current = self.setup.position if self.setups else None
        if None not in place[:2] and (current is None or (current.x, current.y, current.z) != place):
            name = _text(block, 16)
            self.occupy(name, self._position(name, block, 84), 0.0)

    def _code_block(self, block: Block) -> None:
        code = block[41].text.upper()
        numbered = self.coded and code == ("2" if self.wildsoft else "1") and (self.wildsoft or 43 in block)
        if 42 in block and (code in _STATION_CODES or numbered):
            self.warn("dump-station-codes", code)
            setup = self.occupy(block[42].text, self.known.get(block[42].text))
            self.set_instrument_height(self._typed_height(block.get(43)))
            self.liscad = code == "1"
            if self.liscad:
                self.set_target_height(self._typed_height(block.get(44)))
            back = _text(block, {"1": 45, "2": 44}.get(code, 0))
            setup.backsight = None if back in ("", "0") else back
        elif 42 in block and ((self.liscad and code == "2") or (self.wildsoft and code == "13")):
            self.set_target_height(self._typed_height(block[42]))
        elif any(re.fullmatch(r"(?!0$)[0-9.]+", _text(block, index)) for index in range(42, 50)):
            self.warn("dump-codes-unread", code)

    def _typed_height(self, word: Word | None) -> float | None:
        """A height keyed in as text: thousandths of the file's unit, or its finer step where that would exceed 5 m."""
        if word is None or word.unit in _LENGTHS or "." in word.text:
            return self._length(word)
        metres, places = _LENGTHS[self.length_unit]
        height = number(word.sign + word.text, metres / 1000)
        return height * 10 ** (3 - places) if height and abs(height) > _HIGHEST_TYPED_M else height


def _agree(slope: float, zenith: float, horizontal: float) -> bool:
    """To a centimetre and 0.2 %, which covers a map's scale and the reduction to sea level."""
    return abs(slope * abs(math.sin(zenith)) - horizontal) <= 0.01 + 0.002 * slope


def _text(block: Block, *indices: int) -> str:
    """Of the first of these words that is there."""
    return next((block[index].text for index in indices if index in block), "")


def _code(block: Block) -> str:
    code = _text(block, 71, 41)
    return "" if code == "0" else code
