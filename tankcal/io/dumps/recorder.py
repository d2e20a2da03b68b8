"""Gathers one file's records into set-ups: what all the formats share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

from tankcal.io.dumps.values import bad_record
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import FieldBook, Position, Setup, Sighting
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message

MAX_DISTANCE_M = 1e5  # beyond any instrument
MAX_COORDINATE_M = 1e8  # beyond any map grid, with its zone number
MAX_HEIGHT_M = 100.0  # of an instrument or a target above its mark
_MAX_DETAILS = 8
_UNIT_SCALE = 5e-7  # a factor nearer 1 than this is 1 to the six decimals that are written
_FULL_CIRCLE = math.tau * (1 + 1e-6)  # with room for rounding
_COMPUTED_WITHIN = 3  # lines from a sighting to the coordinates computed from it


@dataclass
class OpenSetup:
    """A set-up that is still being read."""

    station: str
    line: int
    instrument_height: float
    position: Position | None = None
    orientation: float | None = None
    backsight: str | None = None
    backsight_circle: float | None = None
    backsight_position: Position | None = None  # as known when the backsight was taken
    named: bool = True
    unannounced: bool = False  # it began with a change of height or circle, not with a station record
    sightings: list[Sighting] = field(default_factory=list)
    by_azimuth: set[int] = field(default_factory=set)  # lines whose direction is an azimuth, not a circle reading


class Recorder(ABC):
    """The state of the instrument while its file is replayed. Each format is a subclass."""

    signatures: ClassVar[Mapping[str, str]] = {}  # by the format's name, how some line at the head of its files begins
    circle_reads_azimuths = False
    axes_by_setting = False  # whether northing or easting comes first is a setting, which a file may get wrong

    def __init__(self, file: str, format: str) -> None:
        self.file, self.format, self.line = file, format, 0
        self.instrument_height = self.target_height = 0.0
        self.setups: list[OpenSetup] = []
        self.positions: list[Position] = []
        self.known: dict[str, Position] = {}  # the latest coordinates of each name
        self._first_known: dict[str, Position] = {}
        self._warnings: dict[str, tuple[int, int, list[str]]] = {}

    @abstractmethod
    def read(self, path: Path, encoding: str | None) -> None: ...

    def warn(self, code: str, detail: str = "", line: int | None = None) -> None:
        """Each code is reported once for a file, with its first line, its count and the distinct details."""
        first, count, details = self._warnings.get(code, (line or self.line, 0, []))
        if detail and detail not in details and len(details) < _MAX_DETAILS:
            details.append(detail)
        self._warnings[code] = (first, count + 1, details)

    def scale(self, factor: float | None) -> None:
        if factor and abs(factor - 1) > _UNIT_SCALE:
            self.warn("dump-scale", f"{factor:.8g}")

    def position(self, name: str, x: float | None, y: float | None, z: float | None, code: str = "") -> Position | None:
        """Checked coordinates, remembered under their name; None where the plan position is missing."""
        if x is None or y is None:
            return None
        if max(abs(x), abs(y), abs(z or 0)) > MAX_COORDINATE_M:
            raise bad_record(Message("dumps.coordinate-too-large", limit=MAX_COORDINATE_M))
        position = Position(name or self.made_up_name(), x, y, z, code, self.line)
        self.known[position.name] = position
        self._first_known.setdefault(position.name, position)
        return position

    def store(self, position: Position | None, *, computed: bool = False) -> None:
        """Keeps a coordinate record. If `computed`, it belongs to the sighting just before it, given the same name."""
        if position is None:
            self.warn("dump-lines-skipped")
            return
        sightings = self.setups[-1].sightings if self.setups else []
        last = sightings[-1] if computed and sightings else None
        if last and last.recorded is None and position.line - last.line <= _COMPUTED_WITHIN:
            own = f"{position.name} (line {last.line})"
            if last.target in (position.name, own):
                sightings[-1] = replace(last, recorded=replace(position, name=last.target))
                if last.target == own and (station := self.setups[-1].position):
                    self.known[station.name] = station
                return
        self.positions.append(position)

    def made_up_name(self, line: int | None = None) -> str:
        return f"{self.file}:{line or self.line}"

    def occupy(self, station: str, position: Position | None = None, orientation: float | None = None) -> OpenSetup:
        name = station or (position.name if position else self.made_up_name())
        setup = OpenSetup(name, self.line, self.instrument_height, position, orientation, named=bool(station))
        self.setups.append(setup)
        return setup

    @property
    def setup(self) -> OpenSetup:
        return self.setups[-1] if self.setups else self.occupy("")

    def stay_on(self, station: str) -> OpenSetup:
        """The current set-up, or a new one if a record names another station."""
        if station and (not self.setups or self.setups[-1].station != station):
            return self.occupy(station, self.known.get(station))
        return self.setup

    def resume(self) -> OpenSetup:
        """The current set-up if nothing was sighted from it yet; otherwise a new one like it."""
        if self.setup.sightings:
            self.setups.append(replace(self.setup, line=self.line, sightings=[], by_azimuth=set(), unannounced=False))
        return self.setup

    def orient(self, backsight: str, azimuth: float | None, circle: float | None) -> None:
        """A backsight record. Without an azimuth, the backsight's coordinates will give one if the file has them."""
        setup = self.resume()
        setup.backsight, setup.backsight_circle = backsight or None, circle
        setup.backsight_position = self.known.get(backsight)
        setup.orientation = None if azimuth is None or circle is None else (azimuth - circle) % math.tau

    def set_instrument_height(self, height: float | None) -> None:
        if height is None:
            return
        self.instrument_height = checked_height(height)
        if not self.setups or height == self.setup.instrument_height:
            return
        # The height is often typed after the backsight was taken; it was the same all along.
        if any(sighting.line > self.setup.line for sighting in self.setup.sightings):
            self.start_anew()
        self.setup.instrument_height = height

    def start_anew(self) -> None:
        """After a change that may mean a move. A station that has no name or coordinates is not assumed to last."""
        if self.setup.named or self.setup.position:
            self.resume().unannounced = True
        else:
            self.occupy("")

    def set_target_height(self, height: float | None) -> None:
        if height is not None:
            self.target_height = checked_height(height)

    def reading(
        self,
        target: str,
        direction: float | None,
        zenith: float | None,
        slope: float | None,
        horizontal: float | None = None,
        rise: float | None = None,
        code: str = "",
    ) -> Sighting:
        """A checked sighting. Instruments write a distance of zero where none was measured."""
        if any(abs(value or 0) > _FULL_CIRCLE for value in (direction, zenith)):
            raise refusal("dumps.beyond-full-circle")
        if min(slope or 0, horizontal or 0) < 0 or max(slope or 0, horizontal or 0, abs(rise or 0)) > MAX_DISTANCE_M:
            raise bad_record(Message("dumps.distance-impossible", limit=MAX_DISTANCE_M))
        if zenith is None and slope and horizontal and rise is not None:
            slope = None
        return Sighting(
            target or self.made_up_name(),
            None if direction is None else direction % math.tau,
            None if zenith is None else zenith % math.tau,
            slope or None,
            None if slope else horizontal or None,
            rise if zenith is None else None,
            self.target_height,
            code=code,
            line=self.line,
        )

    def add(self, sighting: Sighting, *, by_azimuth: bool = False) -> None:
        read = (sighting.direction, sighting.zenith, sighting.slope_distance, sighting.horizontal_distance)
        if all(value is None for value in (*read, sighting.height_difference)):
            self.warn("dump-lines-skipped")
            return
        setup = self.setup
        if sighting.target == setup.station:
            name = f"{sighting.target} (line {sighting.line})"
            self.warn("dump-target-renamed", name, sighting.line)
            recorded = sighting.recorded and replace(sighting.recorded, name=name)
            sighting = replace(sighting, target=name, recorded=recorded)
        setup.sightings.append(sighting)
        if by_azimuth:
            setup.by_azimuth.add(sighting.line)

    def close(self) -> FieldBook:
        """The book so far, without its notices. A station from which nothing was sighted is kept as coordinates."""
        setups = [part for setup in self.setups if setup.sightings for part in self._closed(setup)]
        used = {setup.station for setup in setups if setup.position}
        idle = {setup.station: setup.position for setup in self.setups if setup.position and setup.station not in used}
        positions = sorted([*self.positions, *idle.values()], key=lambda position: position.line)
        return FieldBook(self.file, self.format, tuple(setups), tuple(positions))

    def _closed(self, setup: OpenSetup) -> list[Setup]:
        if not setup.named and setup.position is None:
            self.warn("dump-station-unnamed", line=setup.sightings[0].line)
        if setup.unannounced:
            self.warn("dump-station-changed", line=setup.line)
        orientation, height = self._orientation(setup), setup.instrument_height
        parts: dict[float | None, list[Sighting]] = {orientation: [], 0.0: []}  # by orientation
        for sighting in setup.sightings:
            if sighting.line not in setup.by_azimuth:
                parts[orientation].append(sighting)
            else:  # azimuths join a circle whose orientation is known, or else make a set-up of their own
                parts[orientation or 0.0].append(sighting.turned(-(orientation or 0.0)))
        whole = Setup(setup.station, (), height, setup.position, None, setup.backsight, setup.line)
        circles = {orientation: setup.backsight_circle}
        return [
            replace(whole, sightings=tuple(part), orientation=zero, backsight_circle=circles.get(zero))
            for zero, part in parts.items()
            if part
        ]

    def _orientation(self, setup: OpenSetup) -> float | None:
        if setup.orientation is not None or setup.backsight_circle is None or setup.position is None:
            return setup.orientation
        back = setup.backsight_position or self._first_known.get(setup.backsight or "")
        if back is None or (back.x, back.y) == (setup.position.x, setup.position.y):
            return None
        return (math.atan2(back.x - setup.position.x, back.y - setup.position.y) - setup.backsight_circle) % math.tau

    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            notice(f"dumps.{code}", file=self.file, line=line, count=count, detail=", ".join(details))
            for code, (line, count, details) in self._warnings.items()
        )


def checked_height(height: float) -> float:
    if abs(height) > MAX_HEIGHT_M:
        raise bad_record(Message("dumps.height-too-large", height=height, limit=MAX_HEIGHT_M))
    return height
