"""A horizontal tank measured by hand: a tape protocol read off its true surface, or its finished dimensions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.simulation.heads import FLAT_SHARE, KNUCKLE_SHARE
from tankcal.simulation.hidden import hidden_error, stated_uncertainty
from tankcal.simulation.plating import PAINT_M
from tankcal.simulation.site import Fieldwork, Frame, Site
from tankcal.simulation.tank import EXPANSION_PER_K
from tankcal.simulation.vessel import ANGLES, BELLY, CROWN, Vessel

_FROM_SEAM_M = 0.11  # where a course's end sections are measured
_REPEAT_SD_MM = 0.3
_WELD_MM, _BRACKET_MM = 2.0, 300.0  # what a weld adds to a circumference, and the span of the step-over
_SEEN_DENT_MM = 5.0  # a shallower one, most of a metre wide, goes unnoticed
_WATER_MM = 60.0  # the shorter of the two columns that give the slope


@dataclass(frozen=True)
class _Surveyor:
    """Reads sizes with steel instruments that are as warm as the survey says the wall is."""

    site: Site

    @cached_property
    def _random(self) -> np.random.Generator:
        return self.site.scenario.random("tape readings")

    def bias_mm(self, kind: str, key: str = "reading_mm") -> float:
        """What all readings of one kind share, so that repeating does not show it."""
        return hidden_error(self.site.scenario, key, kind)

    def twice(self, true_m: float, bias_mm: float = 0.0, *, digits: int = 0) -> list[float]:
        """Two readings in millimetres, taken again until they agree within 1 mm."""
        warmth = EXPANSION_PER_K * (self.site.tank.wall_temperature_c - 20)
        scale = 1 + warmth + hidden_error(self.site.scenario, "tape_percent") / 100
        while True:
            readings = (1000 * true_m / scale + bias_mm + self._random.normal(0, _REPEAT_SD_MM, 2)).round(digits)
            if np.ptp(readings) <= 1:
                return [float(each) if digits else int(each) for each in np.maximum(readings, 0)]


def protocol(site: Site) -> Fieldwork:
    """From inside by diameters, or from outside by circumferences, as GOST 8.346 (9.1) prescribes."""
    tank, outside, surveyor = site.tank, site.scenario.outside, _Surveyor(site)
    vessel = tank.outer if outside else tank.inner
    dip_bias = surveyor.bias_mm("dip", "dip_position_mm")
    keys = {
        "tape": {
            "lengths": "outside" if outside else "inside",
            "dip_from_front_mm": surveyor.twice(tank.facts["dip_from_low_end_m"], dip_bias),
            "datum_height_mm": _datum_height_mm(site),
            "hollow_mm": surveyor.twice(_hollow_m(vessel)),
        },
        "tape.levels": _water_levels(surveyor, vessel),
        "tape.course": list(_courses(surveyor, vessel)),
        "tape.head": [_head(surveyor, vessel, end) for end in (0, 1)],
        "tape.dent": list(_dents(site)),
    }
    return by_hand(site, keys, ("wall_temperature_c", "datum_mm", "deadwood_percent", "plate_mm", "paint_mm"))


def dimensions(site: Site) -> Fieldwork:
    """The tank's true mean sizes to the millimetre. They say nothing of its ovality and dents."""
    tank, surface = site.tank, site.tank.inner.surface
    radius = tank.inner.mean_radius
    above_mean_mm = 1000 * (radius - float(tank.inner.radius_at(BELLY, tank.facts["dip_from_low_end_m"])))
    sizes = {
        "diameter_mm": round(2000 * radius),
        "length_mm": round(1000 * surface.length),
        "slope": round(tank.facts["slope"], 5),
        "dip_from_low_end_mm": round(1000 * tank.facts["dip_from_low_end_m"]),
        "datum_height_mm": _datum_height_mm(site, round(above_mean_mm)),
    }
    heads = []
    for head in tank.facts["heads"]:
        small = round(2000 * FLAT_SHARE * surface.radius) if head["shape"] == "truncated-cone" else None
        heads.append({**_drawn(site, head), "depth_mm": head["depth_mm"] or None, "small_diameter_mm": small})
    return by_hand(site, {"dimensions": sizes, "head": heads}, ("wall_temperature_c", "datum_mm", "deadwood_percent"))


def by_hand(site: Site, keys: dict[str, Any], uncertain: tuple[str, ...] = ()) -> Fieldwork:
    """Fieldwork that has no instrument and no coordinates, and of the usual uncertainties states only these."""
    stated = stated_uncertainty(site.scenario)
    if site.scenario.uncertainty is None:
        stated = {key: value for key, value in stated.items() if key in uncertain}
    conditions = {"wall_temperature_c": site.tank.wall_temperature_c}
    common = {"conditions": conditions, "course": [], "instrument": {}}
    return Fieldwork(common | keys | {"uncertainty": stated}, Frame(np.eye(3), np.zeros(3)))


def _datum_height_mm(site: Site, true_mm: float = 0.0) -> float | None:
    """As the survey states it, with its hidden error."""
    return round(max(true_mm - site.tank.errors.datum_mm, -20), 2) or None


def _courses(surveyor: _Surveyor, vessel: Vessel) -> Iterator[dict[str, Any]]:
    tank, outside = surveyor.site.tank, surveyor.site.scenario.outside
    plates = tank.plating
    seams = np.append(0, plates.tops - plates.laps * outside)

    def across(angle: float, sections: Floats, kind: str, digits: int) -> list[list[float]]:
        sizes = vessel.radius_at(angle, sections) + vessel.radius_at(angle + math.pi, sections)
        return [surveyor.twice(size, surveyor.bias_mm(kind), digits=digits) for size in sizes]

    for index in range(len(plates.tops)):
        start, end = seams[index : index + 2]
        sections = np.linspace(start + _FROM_SEAM_M, end - _FROM_SEAM_M, 3)
        course: dict[str, Any] = {"length_mm": surveyor.twice(end - start, surveyor.bias_mm(f"course {index}"))}
        if not outside:
            yield course | {
                "diameter_mm": across(CROWN, sections, "diameter", 1),
                "width_mm": across(0, sections, "diameter", 1),
            }
            continue
        girths = np.linalg.norm(np.diff(vessel.on_shell(ANGLES, sections[:, None]), axis=1), axis=2).sum(axis=1)
        yield course | {
            "circumference_mm": [surveyor.twice(girth, _WELD_MM + surveyor.bias_mm("girth")) for girth in girths],
            "over_weld_mm": _BRACKET_MM + _WELD_MM,
            "beside_weld_mm": _BRACKET_MM,
            "outer_width_mm": across(0, sections, "width", 0),
            "thickness_mm": tank.courses[0]["thickness_mm"],
            "paint_mm": 1000 * PAINT_M,
            "lap_mm": round(1000 * plates.laps[index - 1]) if index and plates.laps[index - 1] else None,
        }


def _drawn(site: Site, head: dict[str, Any]) -> dict[str, Any]:
    """What only the drawing says of a head."""
    knuckle = round(1000 * KNUCKLE_SHARE * site.tank.inner.surface.radius)
    return {"shape": head["shape"], "knuckle_radius_mm": knuckle if head["shape"] == "torispherical" else None}


def _head(surveyor: _Surveyor, vessel: Vessel, end: int) -> dict[str, Any]:
    site = surveyor.site
    surface, keys = vessel.surface, _drawn(site, site.tank.facts["heads"][end])
    tip = float(vessel.end_at(end, 0.0, 0.0))
    reach = tip - surface.length if end else -tip
    if site.scenario.outside:
        keys |= {"thickness_mm": site.tank.courses[0]["thickness_mm"], "flange_mm": 0}
    if keys["shape"] == "flat":
        return keys | {"projection_mm": surveyor.twice(reach) if site.scenario.outside else None}
    if keys["shape"] == "truncated-cone":
        keys["small_diameter_mm"] = surveyor.twice(2 * FLAT_SHARE * surface.radius)
    return keys | {"depth_mm": surveyor.twice(reach, surveyor.bias_mm(f"head {end}", "head_depth_mm"))}


def _water_levels(surveyor: _Surveyor, vessel: Vessel) -> dict[str, Any]:
    """Rulers in a little water inside the tank, or two joined tubes that stand on its top line."""
    outside = surveyor.site.scenario.outside
    places = np.array([_FROM_SEAM_M, vessel.surface.length - _FROM_SEAM_M])
    feet = vessel.on_shell(CROWN if outside else BELLY, places)[:, 2]
    front, back = feet.max() + _WATER_MM / 1000 - feet
    return {
        "side": "outside" if outside else "inside",
        "front_mm": surveyor.twice(front, surveyor.bias_mm("front column")),
        "back_mm": surveyor.twice(back, surveyor.bias_mm("back column")),
        "distance_mm": surveyor.twice(places[1] - places[0]),
    }


def _hollow_m(vessel: Vessel) -> float:
    """The widest gap between the bottom line, without its laps, and the chord of its ends."""
    line = vessel.surface.waves[np.abs(ANGLES - BELLY).argmin()]
    return float(np.abs(line - np.linspace(line[0], line[-1], len(line))).max())


def _dents(site: Site) -> Iterator[dict[str, Any]]:
    for dent in site.tank.facts["dents"]:
        if abs(dent["outward_mm"]) >= _SEEN_DENT_MM:
            height = site.tank.inner.on_shell(dent["angle"], dent["along"])[2] - site.tank.datum[2]
            yield {
                "diameter_mm": round(4000 * dent["sd_m"]),
                "depth_mm": round(abs(dent["outward_mm"])),
                "bulge": bool(dent["outward_mm"] > 0),
                "level_mm": round(min(max(1000 * height, 0), site.tank.max_level_mm)),
            }
