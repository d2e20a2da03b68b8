"""A horizontal tank measured by hand: a tape protocol read off its true surface, or its finished dimensions."""

import math
from collections.abc import Iterator

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.simulation.heads import FLAT_SHARE, KNUCKLE_SHARE, Head
from tankcal.simulation.hidden import hidden_error, stated_uncertainty
from tankcal.simulation.instruments.site import Fieldwork, Instrument, Site
from tankcal.simulation.options import Options
from tankcal.simulation.plating import PAINT_M
from tankcal.simulation.shapes.horizontal.tank import HorizontalTank
from tankcal.simulation.tank import EXPANSION_PER_K, Tank
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import ANGLES, BELLY, CROWN

_FROM_SEAM_M = 0.11  # where a course's end sections are measured
_REPEAT_SD_MM = 0.3
_WELD_MM, _BRACKET_MM = 2.0, 300.0  # what a weld adds to a circumference, and the span of the step-over
_SEEN_DENT_MM = 5.0  # a shallower one, most of a metre wide, goes unnoticed
_WATER_MM = 60.0  # the shorter of the two columns that give the slope
_LOWEST_DATUM_MM = -20  # the least that a survey may state
_UNCERTAIN = ("wall_temperature_c", "datum_mm", "deadwood_percent")


class _Surveyor:
    """Reads sizes with steel instruments that are as warm as the survey says the wall is."""

    def __init__(self, options: Options, tank: HorizontalTank) -> None:
        self.options, self.tank, self.outside = options, tank, options.outside
        self.side, self.vessel = ("outside", tank.outer) if self.outside else ("inside", tank.inner)
        self._random = options.random("tape readings")
        self._scale = 1 + EXPANSION_PER_K * (tank.wall_temperature_c - 20) + hidden_error(options, "tape_percent") / 100

    def bias_mm(self, kind: str, key: str = "reading_mm") -> float:
        """What all readings of one kind share, so that repeating does not show it."""
        return hidden_error(self.options, key, kind)

    def twice(self, true_m: float, bias_mm: float = 0.0, *, digits: int = 0) -> list[float]:
        """Two readings in millimetres, taken again until they agree within 1 mm."""
        while True:
            readings = (1000 * true_m / self._scale + bias_mm + self._random.normal(0, _REPEAT_SD_MM, 2)).round(digits)
            if np.ptp(readings) <= 1:
                return [float(reading) if digits else int(reading) for reading in np.maximum(readings, 0)]

    def across(self, angle: float, sections: Floats, kind: str, digits: int) -> list[list[float]]:
        sizes = self.vessel.radius_at(angle, sections) + self.vessel.radius_at(angle + math.pi, sections)
        return [self.twice(size, self.bias_mm(kind), digits=digits) for size in sizes]

    def whole_tank(self) -> Entries:
        """The hollow is the widest gap between the bottom line, without its laps, and the chord of its ends."""
        line = self.vessel.surface.waves[np.abs(ANGLES - BELLY).argmin()]
        return {
            "lengths": self.side,
            "dip_from_front_mm": self.twice(self.tank.dip_along, self.bias_mm("dip", "dip_position_mm")),
            "datum_height_mm": _datum_height_mm(self.tank),
            "hollow_mm": self.twice(np.abs(line - np.linspace(line[0], line[-1], len(line))).max()),
        }

    def water_levels(self) -> Entries:
        """Rulers in a little water inside the tank, or two joined tubes that stand on its top line."""
        places = np.array([_FROM_SEAM_M, self.tank.length - _FROM_SEAM_M])
        feet = self.vessel.on_shell(CROWN if self.outside else BELLY, places)[:, 2]
        front, back = feet.max() + _WATER_MM / 1000 - feet
        return {
            "side": self.side,
            "front_mm": self.twice(front, self.bias_mm("front column")),
            "back_mm": self.twice(back, self.bias_mm("back column")),
            "distance_mm": self.twice(places[1] - places[0]),
        }

    def course(self, index: int) -> Entries:
        """From inside by diameters, or from outside by circumferences, as GOST 8.346 (9.1) prescribes."""
        laps = self.tank.plating.laps
        start, end = np.append(0, self.tank.plating.tops - laps * self.outside)[index : index + 2]
        sections = np.linspace(start + _FROM_SEAM_M, end - _FROM_SEAM_M, 3)
        length = self.twice(end - start, self.bias_mm(f"course {index}"))
        if not self.outside:
            diameters, widths = (self.across(angle, sections, "diameter", 1) for angle in (CROWN, 0))
            return {"length_mm": length, "diameter_mm": diameters, "width_mm": widths}
        girths = np.linalg.norm(np.diff(self.vessel.on_shell(ANGLES, sections[:, None]), axis=1), axis=2).sum(axis=1)
        return {
            "length_mm": length,
            "circumference_mm": [self.twice(girth, _WELD_MM + self.bias_mm("girth")) for girth in girths],
            "over_weld_mm": _BRACKET_MM + _WELD_MM,
            "beside_weld_mm": _BRACKET_MM,
            "outer_width_mm": self.across(0, sections, "width", 0),
            "thickness_mm": self.tank.plate_mm,
            "paint_mm": 1000 * PAINT_M,
            "lap_mm": round(1000 * laps[index - 1]) if index and laps[index - 1] else None,
        }

    def head(self, end: int) -> Entries:
        head, tip = self.tank.heads[end], float(self.vessel.end_at(end, 0.0, 0.0))
        keys, reach = _drawn(head), tip - self.tank.length if end else -tip
        if self.outside:
            keys |= {"thickness_mm": self.tank.plate_mm, "flange_mm": 0}
        if head.shape == "flat":
            return keys | {"projection_mm": self.twice(reach) if self.outside else None}
        if head.shape == "truncated-cone":
            keys["small_diameter_mm"] = self.twice(2 * FLAT_SHARE * head.radius)
        return keys | {"depth_mm": self.twice(reach, self.bias_mm(f"head {end}", "head_depth_mm"))}


def _protocol(site: Site) -> Fieldwork:
    assert isinstance(site.tank, HorizontalTank)  # no other shape allows the method
    surveyor = _Surveyor(site.options, site.tank)
    keys: Entries = {
        "tape": surveyor.whole_tank(),
        "tape.levels": surveyor.water_levels(),
        "tape.course": [surveyor.course(index) for index in range(len(site.tank.plating.tops))],
        "tape.head": [surveyor.head(end) for end in (0, 1)],
        "tape.dent": list(_dents(site.tank)),
    }
    return by_hand(site.options, keys, (*_UNCERTAIN, "plate_mm", "paint_mm"))


def _dimensions(site: Site) -> Fieldwork:
    """The tank's true mean sizes to the millimetre. They say nothing of its ovality and dents."""
    tank, radius = site.tank, site.tank.inner.mean_radius
    assert isinstance(tank, HorizontalTank)  # no other shape allows the method
    above_mean_mm = 1000 * (radius - float(tank.inner.radius_at(BELLY, tank.dip_along)))
    sizes = {
        "diameter_mm": round(2000 * radius),
        "length_mm": round(1000 * tank.length),
        "slope": round(tank.slope, 5),
        "dip_from_low_end_mm": round(1000 * tank.dip_along),
        "datum_height_mm": _datum_height_mm(tank, round(above_mean_mm)),
    }
    heads = []
    for head in tank.heads:
        small = round(2000 * FLAT_SHARE * head.radius) if head.shape == "truncated-cone" else None
        heads.append({**_drawn(head), "depth_mm": head.depth_mm or None, "small_diameter_mm": small})
    return by_hand(site.options, {"dimensions": sizes, "head": heads}, _UNCERTAIN)


def by_hand(options: Options, keys: Entries, uncertain: tuple[str, ...] = ()) -> Fieldwork:
    """Fieldwork that has no stations and no coordinates, and of the usual uncertainties states only these."""
    stated = stated_uncertainty(options)
    if options.uncertainty is None:
        stated = {key: value for key, value in stated.items() if key in uncertain}
    return Fieldwork(keys | {"uncertainty": stated})


def _datum_height_mm(tank: Tank, true_mm: float = 0.0) -> float | None:
    """As the survey states it, with its hidden error."""
    return round(max(true_mm - tank.errors.datum_mm, _LOWEST_DATUM_MM), 2) or None


def _drawn(head: Head) -> Entries:
    """What only the drawing says of a head."""
    knuckle = round(1000 * KNUCKLE_SHARE * head.radius)
    return {"shape": head.shape, "knuckle_radius_mm": knuckle if head.shape == "torispherical" else None}


def _dents(tank: Tank) -> Iterator[Entries]:
    for dent in tank.dents:
        if abs(dent.outward_mm) >= _SEEN_DENT_MM:
            height = tank.inner.on_shell(dent.angle, dent.along)[2] - tank.datum[2]
            yield {
                "diameter_mm": round(4000 * dent.sd_m),
                "depth_mm": round(abs(dent.outward_mm)),
                "bulge": bool(dent.outward_mm > 0),
                "level_mm": round(min(max(1000 * height, 0), tank.max_level_mm)),
            }


TAPE, DIMENSIONS = Instrument(_protocol, ("side",)), Instrument(_dimensions)
