"""How much of the steel the stations can see at all, for planning where to stand."""

import math

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.simulation.scanner import LOWEST_ELEVATION
from tankcal.simulation.site import Site
from tankcal.simulation.solids import Part

_SAMPLES = 4000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def unseen_percent(site: Site) -> dict[str, float]:
    """By part, the share of its area (an end's, as seen along the axis) that no station has a line of sight to."""
    vessel = site.scene.vessel
    shares, angles = (np.arange(_SAMPLES) + 0.5) / _SAMPLES, np.arange(_SAMPLES) * _GOLDEN_ANGLE
    samples = {"shell": vessel.on_shell(angles, shares * vessel.surface.length)}
    for end, part in enumerate(site.tank.end_parts):
        if part == Part.HEAD or (part == Part.BOTTOM and not site.scene.outside):
            radii = np.sqrt(shares) * vessel.radius_at(angles, end * vessel.surface.length)
            u, v = radii * np.cos(angles), radii * np.sin(angles)
            name = "bottom" if part == Part.BOTTOM else ("low_head", "high_head")[end]
            samples[name] = vessel.placed(u, v, vessel.end_at(end, u, v))
    return {name: round(100 * float(np.mean(~_seen(site, points))), 1) for name, points in samples.items()}


def _seen(site: Site, points: Floats) -> Flags:
    seen = np.zeros(len(points), dtype=bool)
    has_blind_cone = site.scenario.method == "scan" and not site.scene.outside
    for station in site.stations:
        rest = np.flatnonzero(~seen)
        ranges = np.linalg.norm(points[rest] - station, axis=1)
        steps = (points[rest] - station) / ranges[:, None]
        blind = has_blind_cone & (steps[:, 2] < math.sin(LOWEST_ELEVATION[site.scenario.shape]))
        seen[rest] = (site.scene.cast(station, steps).ranges > ranges - 0.01) & ~blind
    return seen
