"""LandXML: set-ups and raw observations under <Survey>, and coordinates, which are written north, east, up."""

import math
from dataclasses import replace
from typing import ClassVar
from xml.etree.ElementTree import Element

from tankcal.io.dumps.instrument import Exchange
from tankcal.io.dumps.values import FOOT, US_FOOT, angle, bad_record, number, quoted
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import Position
from tankcal.model.messages import Message

_METRIC = {"millimeter": 0.001, "centimeter": 0.01, "meter": 1.0, "kilometer": 1000.0}
_LENGTHS = {**_METRIC, "foot": FOOT, "feet": FOOT, "USSurveyFoot": US_FOOT, "inch": FOOT / 12}
_ANGLES = {"radians": "rad", "grads": "gon", "decimal degrees": "deg", "decimal dd.mm.ss": "dms", "dd.mm.ss": "dms"}
_RAW, _REDUCED = "RawObservation", "ReducedObservation"


def _name(point: Element | None) -> str:
    keys = ("name", "pntRef", "desc")
    return "" if point is None else next(filter(None, (point.get(key, "").strip() for key in keys)), "")


def _is_deleted(element: Element) -> bool:
    return element.get("unused") in ("true", "1") or element.get("status") == "deleted"


class LandXml(Exchange):
    signatures: ClassVar = {"LandXML": r".{0,500}?<(?:\w+:)?LandXML\b"}
    axes_by_setting = True  # not by the schema, but writers do put the easting first

    def read_root(self, root: Element) -> None:
        self._units(root)
        self.points = {_name(point): point for point in root.iter("CgPoint")}
        self.by_id = {each.get("id", ""): each for tag in ("InstrumentSetup", "TargetSetup") for each in root.iter(tag)}
        parents = {child: parent for parent in root.iter() for child in parent}
        readings = [(each, self._setup_of(each, parents)) for each in root.iter() if each.tag in (_RAW, _REDUCED)]
        raw = {(setup, self._target(each)[0]) for each, setup in readings if each.tag == _RAW}
        readings = [(each, at) for each, at in readings if each.tag == _RAW or (at, self._target(each)[0]) not in raw]
        sighted = {self._target(each)[0] for each, _ in readings}
        for point in root.iter("CgPoint"):
            if _name(point) not in sighted:
                self.visit(point)
                self.store(self._position(_name(point), point))
        self.backsights = {self._setup_of(each, parents): each for each in reversed(list(root.iter("Backsight")))}
        standing = None
        for reading, setup in readings:
            if setup is not standing:
                self._stand(standing := setup)
            self._sighting(reading)

    def _units(self, root: Element) -> None:
        units = root.find("Units/*")
        stated = {} if units is None else self.look_at(units).attrib
        length, turn = stated.get("linearUnit", ""), stated.get("angularUnit", "radians")
        height, bearing = stated.get("elevationUnit", length), stated.get("directionUnit", turn)
        if not {length, height} <= _LENGTHS.keys() or not {turn, bearing} <= _ANGLES.keys():
            raise refusal("dumps.landxml-units")
        self.metres, self.angle_unit, self.azimuth_unit = _LENGTHS[length], _ANGLES[turn], _ANGLES[bearing]
        self.height_metres = self.metres if height == "feet" and self.metres == US_FOOT else _LENGTHS[height]

    def _setup_of(self, element: Element, parents: dict[Element, Element]) -> Element:
        """It names its set-up, or its group does, or it stands inside one."""
        holder: Element | None = self.look_at(element)
        while holder is not None and holder.tag != "InstrumentSetup" and not holder.get("setupID"):
            holder = parents.get(holder)
        key = "" if holder is None else holder.get("setupID", "")
        setup = self.by_id.get(key) if key else holder
        if setup is None:
            raise bad_record(Message("dumps.no-such-record", tag="InstrumentSetup", key=quoted(key)))
        return setup

    def _target(self, reading: Element) -> tuple[str, Element | None, Element | None]:
        """Its name, its point, and the set-up of a target or an instrument that stands on it."""
        over = self.by_id.get(reading.get("targetSetupID") or "?")
        places = (reading.find("TargetPoint"), *(() if over is None else over.findall("*")))
        point = next((each for each in places if each is not None and each.tag.endswith("Point")), None)
        return _name(point) or ("" if over is None else over.get("stationName", "")), point, over

    def _position(self, name: str, point: Element | None) -> Position | None:
        """By its own coordinates, or those of the point that it refers to."""
        for source in (
            point,
            None if point is None else self.points.get(point.get("pntRef", "?")),
            self.points.get(name),
        ):
            if source is not None and (values := (source.text or "").split()):
                if len(values) not in (2, 3):
                    raise bad_record(Message("dumps.not-a-number", text=quoted(" ".join(values))))
                north, east = (number(value, self.metres) for value in values[:2])
                height = number("".join(values[2:]), self.height_metres)
                return self.position(name, east, north, height, source.get("code", ""))
        return None

    def _length(self, element: Element | None, key: str) -> float | None:
        return None if element is None else number(element.get(key, ""), self.metres)

    def _stand(self, setup: Element) -> None:
        self.visit(setup)
        point, back = setup.find("InstrumentPoint"), self.backsights.get(setup)
        name = setup.get("stationName", "").strip() or _name(point)
        self.occupy(name, self._position(name, point))
        self.set_instrument_height(self._length(setup, "instrumentHeight") or 0.0)
        stated = {"azimuth": setup.get("orientationAzimuth", ""), "circle": setup.get("circleAzimuth", "")}
        stated |= {} if back is None else back.attrib
        azimuth = angle(stated["azimuth"], self.azimuth_unit)
        circle = angle(stated["circle"], self.angle_unit if back is not None else self.azimuth_unit)
        aim = None if back is None else back.find("BacksightPoint")
        if _name(aim):
            self._position(_name(aim), aim)
        self.orient(_name(aim), azimuth, circle or 0.0 if azimuth is not None else circle)

    def _sighting(self, reading: Element) -> None:
        self.visit(reading)
        if _is_deleted(reading):
            self.warn("dump-records-deleted")
            return
        name, point, over = self._target(reading)
        recorded = self._position(name, point)
        offsets = reading.find("OffsetVals")
        if offsets is not None and any(number(value) for key, value in offsets.items() if key.startswith("offset")):
            self.store(recorded) if recorded else self.warn("dump-records-unread", "OffsetVals")
            return
        if constant := self._length(over, "prismConstant"):
            self.warn("dump-correction-unapplied", f"prismConstant {constant:g}")
        height = self._length(reading, "targetHeight")
        self.set_target_height((self._length(over, "targetHeight") or 0.0) if height is None else height)
        direction, zenith = (angle(reading.get(key, ""), self.angle_unit) for key in ("horizAngle", "zenithAngle"))
        azimuth = angle(reading.get("azimuth", ""), self.azimuth_unit) if direction is None else None
        if zenith is None and direction is not None and reading.get("directFace") in ("false", "0"):
            direction -= math.pi
        slope, level, rise = (self._length(reading, key) for key in ("slopeDistance", "horizDistance", "vertDistance"))
        if rise is not None and zenith is None:
            self.warn("dump-reduced", "vertDistance")
        code = (recorded.code if recorded else "") or ("" if point is None else point.get("code", ""))
        sighting = self.reading(name, direction if azimuth is None else azimuth, zenith, slope, level, rise, code)
        recorded = recorded and replace(recorded, name=sighting.target)
        self.add(replace(sighting, recorded=recorded), by_azimuth=azimuth is not None)
