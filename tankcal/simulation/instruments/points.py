"""What the instruments that measure points from stations share: their options, their keys, and what they miss."""

import math
from collections.abc import Iterator

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message
from tankcal.simulation.features import Part
from tankcal.simulation.hidden import stated_uncertainty
from tankcal.simulation.instruments.site import Fieldwork, Site
from tankcal.simulation.options import Options
from tankcal.simulation.values import Entries, Frame

POINT_FIELDS = (
    "side", "stations", "off_centre", "points", "range_noise_mm", "angle_noise_arcsec", "range_constant_mm",
    "offset_m", "heading_deg",
)  # fmt: skip
_FARTHEST_OFFSET_M = 1e8
_SAMPLES = 4000  # of each part, to tell how much of it is seen
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SHADOW_M = 0.01  # a ray that stops shorter than this of its aim has met something else


def point_conflicts(options: Options) -> Iterator[InputError]:
    if options.off_centre is not None and (options.outside or isinstance(options.stations, tuple)):
        yield refusal("simulation.off-centre", place="off_centre", remedy=Message("common.remove-it"))
    if options.frame == "merged" and options.range_constant_mm:
        yield refusal("simulation.merged-constant", place="range_constant_mm", remedy=Message("common.remove-it"))
    if options.offset_m:
        east, north, height = options.offset_m
        if options.frame == "utm" and not (1e5 <= east <= 9e5 and 0 <= north <= 9.3e6 and abs(height) < 9000):
            yield refusal("simulation.off-utm", place="offset_m")
        if max(abs(east), abs(north), abs(height)) > _FARTHEST_OFFSET_M:
            yield refusal("simulation.off-any-map", place="offset_m")


def by_points(site: Site, frame: Frame, keys: Entries, facts: Entries) -> Fieldwork:
    """An instrument's own keys and facts, with those of any survey from stations."""
    options, tank = site.options, site.tank
    common: Entries = {
        "conditions": {
            "side": "outside" if options.outside else "inside",
            "wall_temperature_c": tank.wall_temperature_c,
            "stored_density_kg_m3": tank.stored_density_kg_m3,
            "fill_level_mm": options.fill_level_mm or (0 if options.outside else None),
            "fill_density_kg_m3": tank.stored_density_kg_m3 if options.fill_level_mm else None,
        },
        "course": tank.courses,
        "instrument": {
            "range_constant_mm": options.range_constant_mm or None,
            "angle_sd_arcsec": options.angle_noise_arcsec or None,
            "distance_sd_mm": site.range_noise_mm or None,
        },
        "datum": {"point": site.stated_datum},
    }
    keys = {**common, **keys, "uncertainty": stated_uncertainty(options)}
    on_site = (np.round(site.stations, 2) + 0.0).tolist()
    return Fieldwork(keys, frame, {"stations_m": list(site.stations), **facts}, on_site, _unseen_percent(site))


def _unseen_percent(site: Site) -> dict[str, float]:
    """By part, the share of its area (an end's, as seen along the axis) that no station has a line of sight to."""
    vessel = site.scene.vessel
    shares, angles = (np.arange(_SAMPLES) + 0.5) / _SAMPLES, np.arange(_SAMPLES) * _GOLDEN_ANGLE
    shell, *heads = site.tank.part_names
    samples = {shell: vessel.on_shell(angles, shares * site.tank.length)} if shell else {}
    for end, part in enumerate(site.tank.end_parts):
        if part == Part.HEAD or (part == Part.BOTTOM and not site.scene.outside):
            radii = np.sqrt(shares) * vessel.radius_at(angles, end * site.tank.length)
            name = "bottom" if part == Part.BOTTOM else heads[end]
            samples[name] = vessel.on_end(end, radii * np.cos(angles), radii * np.sin(angles))
    return {name: round(100 * float(np.mean(~seen(site, points))), 1) for name, points in samples.items()}


def seen(site: Site, points: Floats) -> Flags:
    """Whether any station has a line of sight to each point."""
    in_view = np.zeros(len(points), dtype=bool)
    for station in site.stations:
        rest = np.flatnonzero(~in_view)
        ranges, hits = site.scene.aim(station, points[rest])
        blind = (points[rest, 2] - station[2]) / ranges < math.sin(site.lowest_elevation)
        in_view[rest] = (hits.ranges > ranges - _SHADOW_M) & ~blind
    return in_view
