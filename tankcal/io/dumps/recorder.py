"""Gathers one file's records into set-ups: what all the formats share."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from tankcal.io.dumps.values import BadRecord
from tankcal.model.errors import InputError
from tankcal.model.fieldbook import FieldBook, Position, Setup, Sighting
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message

MAX_DISTANCE_M = 1e5
MAX_COORDINATE_M = 1e8
MAX_HEIGHT_M = 100.0  # of an instrument or a target above its mark
_MAX_DETAILS = 8

# Each is reported once for a file, with its first `line`, its `count` and the distinct `detail`s.
_TEMPLATES = {
    "dump-records-unread": "{file}: records of a kind that is not read were left out: {detail} ({count} in all, the "
    "first at line {line}). If they hold offsets, corrections or points of the tank, export coordinates instead.",
    "dump-records-deleted": "{file}: records marked as deleted, faulty or commented out were left out ({count} in "
    "all, the first at line {line}).",
    "dump-lines-skipped": "{file}: lines that hold no record were skipped ({count} in all, the first at line {line}).",
    "dump-station-unnamed": "{file}: line {line}: sightings follow no station record, so their stations were named "
    "after the file and the line ({count} in all).",
    "dump-station-changed": "{file}: line {line}: the instrument height or the circle was set anew with no station "
    "record ({count} in all). The instrument is taken to have stayed on its station; check that it did.",
    "dump-station-moved": "{file}: line {line}: the recorded coordinates show that the instrument was moved or set "
    "anew with no station record, so a new set-up starts there ({count} in all).",
    "dump-station-codes": "{file}: code blocks {detail} were read as set-ups: the station's name, then the instrument "
    "height ({count} in all, the first at line {line}).",
    "dump-codes-unread": "{file}: code blocks {detail} carry values that were not used ({count} in all, the first at "
    "line {line}). If they mark stations, heights or offsets, the points after them are wrong.",
    "dump-resection-unclear": "{file}: line {line}: a station was resected, but the file does not show which sightings "
    "served for it ({count} in all). Check the last sightings before that line.",
    "dump-target-renamed": "{file}: line {line}: a target bears the name of its own station, and was renamed {detail} "
    "({count} in all).",
    "dump-feet": "{file}: line {line}: lengths are in feet, and the file does not say which. International feet were "
    "taken; US survey feet are 2 ppm longer.",
    "dump-units-commented": "{file}: line {line}: the only record of units is commented out, and was used: {detail}.",
    "dump-scale": "{file}: line {line}: the job has the scale factor {detail}. Distances are taken as recorded, and "
    "coordinates computed by the instrument are stretched by it: a volume from them is off by its square.",
    "dump-correction-unapplied": "{file}: line {line}: the file states a correction ({detail}) and not whether the "
    "readings include it. They are taken as recorded; check one against the instrument's display.",
    "dump-reduced": "{file}: reduced records ({detail}) were taken from mark to mark, with no instrument or target "
    "height ({count} in all, the first at line {line}).",
    "dump-axes-swapped": "{file}: the coordinates fit the readings only with northing and easting exchanged, and were "
    "read that way (first seen at line {line}).",
    "dump-readings-disagree": "{file}: readings disagree with the values that the instrument computed from them, by "
    "up to {detail} mm ({count} in all, the first at line {line}). Look for an edited height, an offset or a scale.",
    "observations-column-unread": "{file}: columns that are not known were left out: {detail}.",
    "observations-height-missing": "{file}: a height is blank where other rows give one, and was taken as zero "
    "({count} in all, the first at line {line}).",
    "observations-interleaved": "{file}: the rows of different stations are mixed. All rows with one station and one "
    "instrument height were taken as one set-up; if its circle was turned in between, add a column named round.",
    "observations-vertical-is-zenith": "{file}: the vertical angles lie about a quarter circle, and were taken as "
    "zenith angles. Name the column zenith_deg or zenith_gon to say so.",
    "observations-unit-assumed": "{file}: the header gives no unit for {detail}; metres and degrees were taken. Name "
    "the unit in the header, as in direction_gon.",
}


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


class Recorder:
    """The state of the instrument while its file is replayed."""

    def __init__(self, file: str, format: str) -> None:
        self.file = file
        self.format = format
        self.line = 0
        self.instrument_height = 0.0
        self.target_height = 0.0
        self.setups: list[OpenSetup] = []
        self.positions: list[Position] = []
        self.known: dict[str, Position] = {}  # the latest coordinates of each name
        self._first_known: dict[str, Position] = {}
        self._warnings: dict[str, tuple[int, int, list[str]]] = {}

    def replay(self, lines: Iterable[tuple[int, str]], read_record: Callable[[str], None]) -> None:
        for self.line, text in lines:
            try:
                read_record(text)
            except BadRecord as bad:
                raise self.refusal(bad) from None

    def refusal(self, bad: BadRecord) -> InputError:
        return InputError(
            Message("{cause} (read as {format})", cause=bad.cause, format=self.format),
            bad.remedy,
            self.file,
            f"line {self.line}",
        )

    def warn(self, code: str, detail: str = "", line: int | None = None) -> None:
        first, count, details = self._warnings.get(code, (line or self.line, 0, []))
        if detail and detail not in details and len(details) < _MAX_DETAILS:
            details.append(detail)
        self._warnings[code] = (first, count + 1, details)

    def scale(self, factor: float | None) -> None:
        if factor and abs(factor - 1) > 5e-7:
            self.warn("dump-scale", f"{factor:.8g}")

    def position(self, name: str, x: float | None, y: float | None, z: float | None, code: str = "") -> Position | None:
        """Checked coordinates, remembered under their name; None where the plan position is missing."""
        if x is None or y is None:
            return None
        if max(abs(x), abs(y), abs(z or 0)) > MAX_COORDINATE_M:
            raise BadRecord(f"a coordinate is beyond the limit of {MAX_COORDINATE_M:,.0f} m")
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
        if last and last.recorded is None and position.line - last.line <= 3:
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
        *,
        horizontal: float | None = None,
        rise: float | None = None,
        code: str = "",
    ) -> Sighting:
        """A checked sighting. Instruments write a distance of zero where none was measured."""
        if any(abs(value or 0) > math.tau * (1 + 1e-6) for value in (direction, zenith)):
            raise BadRecord("an angle is more than a full circle", "check the angle unit, and correct the line")
        if min(slope or 0, horizontal or 0) < 0 or max(slope or 0, horizontal or 0, abs(rise or 0)) > MAX_DISTANCE_M:
            raise BadRecord(f"a distance is negative or beyond the limit of {MAX_DISTANCE_M:,.0f} m")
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
            sighting = replace(
                sighting, target=name, recorded=sighting.recorded and replace(sighting.recorded, name=name)
            )
        setup.sightings.append(sighting)
        if by_azimuth:
            setup.by_azimuth.add(sighting.line)

    def close(self) -> FieldBook:
        """The book so far, without its notices. A station from which nothing was sighted is kept as coordinates."""
        setups = [part for setup in self.setups if setup.sightings for part in self._closed(setup)]
        used = {setup.station for setup in setups if setup.position}
        idle = {s.station: s.position for s in self.setups if s.position and s.station not in used}
        positions = sorted([*self.positions, *idle.values()], key=lambda position: position.line)
        return FieldBook(self.file, self.format, tuple(setups), tuple(positions))

    def _closed(self, setup: OpenSetup) -> list[Setup]:
        if not setup.named and setup.position is None:
            self.warn("dump-station-unnamed", line=setup.sightings[0].line)
        if setup.unannounced:
            self.warn("dump-station-changed", line=setup.line)
        orientation = self._orientation(setup)
        whole = Setup(
            setup.station, (), setup.instrument_height, setup.position, orientation, setup.backsight, setup.line
        )
        if orientation is not None:
            sightings = (turned(s, -orientation) if s.line in setup.by_azimuth else s for s in setup.sightings)
            return [replace(whole, sightings=tuple(sightings))]
        parts = (
            replace(whole, sightings=tuple(s for s in setup.sightings if s.line not in setup.by_azimuth)),
            replace(whole, sightings=tuple(s for s in setup.sightings if s.line in setup.by_azimuth), orientation=0.0),
        )
        return [part for part in parts if part.sightings]

    def _orientation(self, setup: OpenSetup) -> float | None:
        if setup.orientation is not None or setup.backsight_circle is None or setup.position is None:
            return setup.orientation
        back = setup.backsight_position or self._first_known.get(setup.backsight or "")
        if back is None or (back.x, back.y) == (setup.position.x, setup.position.y):
            return None
        return (math.atan2(back.x - setup.position.x, back.y - setup.position.y) - setup.backsight_circle) % math.tau

    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            notice(code, _TEMPLATES[code], file=self.file, line=line, count=count, detail=", ".join(details))
            for code, (line, count, details) in self._warnings.items()
        )


def checked_height(height: float) -> float:
    if abs(height) > MAX_HEIGHT_M:
        raise BadRecord(f"an instrument or target height of {height:g} m is beyond the limit of {MAX_HEIGHT_M:g} m")
    return height


def turned(sighting: Sighting, by: float) -> Sighting:
    """The same sighting on a circle whose readings are greater by an angle."""
    if sighting.direction is None:
        return sighting
    return replace(sighting, direction=(sighting.direction + by) % math.tau)
