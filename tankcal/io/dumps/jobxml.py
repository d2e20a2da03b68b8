"""Trimble JobXML: a field book of records that refer to one another by ID, then each point's best coordinates.

Whatever the job displays, values are metres and decimal degrees. A distance is as the meter gave it, with no prism
constant, and with no correction for the air unless its atmosphere record says otherwise.
"""

import math
from dataclasses import replace
from typing import ClassVar
from xml.etree.ElementTree import Element

from tankcal.io.dumps.instrument import Exchange
from tankcal.io.dumps.values import angle, bad_record, number, quoted
from tankcal.model.fieldbook import Position
from tankcal.model.messages import Message

# Where the readings are to the point itself. By an offset, they are to a prism beside it.
_DIRECT = ("", "DirectReading", "AverageMeasurements", "AngleOnly", "HorizontalAngleOnly", "AngleAndDistance")
_MEANS = ("MeanTurnedAngle",)  # of readings that are in the book themselves
_LARGEST_PPM, _LARGEST_PRISM_M = 1000.0, 1.0


def _text(record: Element | None, tag: str) -> str:
    return "" if record is None else (record.findtext(tag) or "").strip()


def _is_deleted(record: Element) -> bool:
    return _text(record, "Deleted").lower() in ("true", "1") or _text(record, "Classification") == "Deleted"


class JobXml(Exchange):
    signatures: ClassVar = {"Trimble JobXML": r".{0,500}?<(?:\w+:)?JOBFile\b"}

    def read_root(self, root: Element) -> None:
        records, reduced = root.findall("FieldBook/*"), root.findall("Reductions/Point")
        self.by_id = {(record.tag, record.get("ID", "")): record for record in records}
        self.order = {record: number for number, record in enumerate(records)}
        self.latest: dict[str, Element] = {}  # by tag, for a record that refers to none
        self.standing: tuple[Element | None, Element | None] = (None, None)  # the station and its backsight
        points = [record for record in records if record.tag == "PointRecord" and not _is_deleted(record)]
        self.best: dict[str, Element] = {}
        for grid, among in (("Grid", reduced), ("Grid", points), ("ComputedGrid", points)):
            for record in among:
                if (found := record.find(grid)) is not None and _text(found, "North"):
                    self.best.setdefault(_text(record, "Name"), found)
        for record in records:
            self.latest[record.tag] = record
            if record.tag == "PointRecord":
                self._point(record)
            elif record.tag.startswith(("Scan", "PointCloud")):
                self.visit(record)
                self.warn("dump-records-unread", record.tag[:40])
        met = {_text(record, "Name") for record in records if record.tag == "PointRecord"}
        for record in reduced:
            if _text(record, "Name") not in met:
                self.visit(record)
                self.store(self._position(_text(record, "Name"), record.find("Grid"), _text(record, "Code")))

    def _position(self, name: str, grid: Element | None, code: str = "") -> Position | None:
        east, north, height = (number(_text(grid, tag)) for tag in ("East", "North", "Elevation"))
        return self.position(name, east, north, height, code)

    def _linked(self, record: Element | None, link: str, tag: str) -> Element | None:
        if not (key := _text(record, link)):
            return self.latest.get(tag)
        if (tag, key) not in self.by_id:
            raise bad_record(Message("dumps.no-such-record", tag=tag, key=quoted(key)))
        return self.by_id[tag, key]

    def _point(self, record: Element) -> None:
        name, code, method = (_text(record, tag) for tag in ("Name", "Code", "Method"))
        circle = record.find("Circle")
        if circle is not None and method in _DIRECT and not _is_deleted(record):
            self._sighting(record, circle)
            return
        self.visit(record)
        if _is_deleted(record):
            self.warn("dump-records-deleted")
        elif method not in _MEANS and "Resection" not in method:
            grids = (record.find("Grid"), record.find("ComputedGrid"), self.best.get(name))
            if position := self._position(name, next((grid for grid in grids if grid is not None), None), code):
                self.store(position)
            else:
                self.warn("dump-records-unread", method[:40] or record.tag)

    def _sighting(self, record: Element, circle: Element) -> None:
        station = self._linked(self.look_at(record), "StationID", "StationRecord")
        back = self._linked(record, "BackBearingID", "BackBearingRecord")
        target = self._linked(record, "TargetID", "TargetRecord")
        if (
            station is not None
            and back is not None
            and _text(back, "Station") not in ("", _text(station, "StationName"))
        ):
            back = None  # the latest is an earlier station's
        self._stand(station, back)
        self.visit(record)
        self.set_target_height(number(_text(target, "TargetHeight")) or 0.0)
        direction, zenith = (angle(_text(circle, tag), "deg") for tag in ("HorizontalCircle", "VerticalCircle"))
        if zenith is None and direction is not None and _text(circle, "Face") == "Face2":
            direction -= math.pi
        if slope := number(_text(circle, "EDMDistance")):
            slope = slope * (1 + 1e-6 * self._air_ppm(station)) + self._within(
                target, "PrismConstant", _LARGEST_PRISM_M
            )
        sighting = self.reading(_text(record, "Name"), direction, zenith, slope, code=_text(record, "Code"))
        self.add(
            replace(sighting, recorded=self._position(sighting.target, record.find("ComputedGrid"), sighting.code))
        )

    def _air_ppm(self, station: Element | None) -> float:
        """A record made while the station was occupied replaces the one that it began with."""
        air, latest = self._linked(station, "AtmosphereID", "AtmosphereRecord"), self.latest.get("AtmosphereRecord")
        if station is not None and latest is not None and self.order[latest] > self.order[station]:
            air = latest
        applied = _text(air, "ApplyPPMToRawDistances").lower() in ("false", "0")
        return 0.0 if applied else self._within(air, "PPM", _LARGEST_PPM)

    def _within(self, record: Element | None, tag: str, limit: float) -> float:
        if abs(value := number(_text(record, tag)) or 0.0) > limit:
            raise bad_record(Message("dumps.correction-too-large", name=tag, value=value, limit=limit))
        return value

    def _stand(self, station: Element | None, back: Element | None) -> None:
        if station is not None and station is not self.standing[0]:
            self.visit(station)
            name = _text(station, "StationName")
            self.occupy(name, self._position(name, self.best.get(name)))
            self.set_instrument_height(number(_text(station, "TheodoliteHeight")) or 0.0)
            self.scale(number(_text(station, "ScaleFactor")))
        if back is not None and (station, back) != self.standing:
            self.visit(back)
            first, second, turn = (
                angle(_text(back, tag), "deg")
                for tag in ("Face1HorizontalCircle", "Face2HorizontalCircle", "OrientationCorrection")
            )
            self.orient(
                _text(back, "BackSight"), None, first if first is not None or second is None else second - math.pi
            )
            self.setup.orientation = None if turn is None else turn % math.tau
        self.standing = station, back
