"""A terrestrial scanner: a regular grid of angles, swept column by column, with the faults of real returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tankcal.io.clouds.writers import Block, Sweep
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.simulation.features import Part
from tankcal.simulation.instruments.site import ARCSECOND, Site
from tankcal.simulation.scene import Hits
from tankcal.simulation.solids import turn
from tankcal.simulation.vessel import ANGLES

_BLOCK_RAYS = 30_000
_PILOT_RAYS = 5000  # cast first, to learn what share of the rays will return
_LEAST_SHELL_SHARE = 0.002  # of those: with less, a station is as good as blind
_FALSE_SHARE = 0.002  # of the returns, which dust cuts short
_MIXED_SHARE = 0.3  # of the beams beside an edge, which straddle it
_EDGE_M = 0.05  # the least jump in range that makes an edge
_REACH_M = 600.0


@dataclass(frozen=True)
class _Window:
    """Angles in the site's frame: azimuths anticlockwise from x, elevations from the horizon."""

    first: float
    width: float
    lowest: float
    highest: float

    def grid(self, rays: float) -> tuple[Floats, Floats]:
        step = math.sqrt(self.width * (self.highest - self.lowest) / rays)
        rows = max(round((self.highest - self.lowest) / step), 2)
        columns = max(round(rays / rows), 2)
        return (
            self.first + self.width * (np.arange(columns)[::-1] + 0.5) / columns,
            self.lowest + (self.highest - self.lowest) * (np.arange(rows) + 0.5) / rows,
        )


def unit_vectors(azimuth: Floats, elevation: Floats) -> Floats:
    level = np.cos(elevation)
    return np.stack(np.broadcast_arrays(level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)), axis=-1)


def sweep(site: Site, number: int, points: float) -> Sweep:
    """About this many returns from one station, posed in the site's frame. Rays are cast as the blocks are read."""
    station = site.stations[number]
    window = _window(site, station)
    azimuths, elevations = window.grid(_PILOT_RAYS)
    pilot = site.scene.cast(station, unit_vectors(azimuths[:, None], elevations).reshape(-1, 3))
    if np.isin(pilot.parts, (Part.SHELL, Part.HEAD)).mean() < _LEAST_SHELL_SHARE:
        raise refusal("simulation.blind-station", place="stations", number=number + 1)
    azimuths, elevations = window.grid(points / np.mean(pilot.ranges < _REACH_M))
    random = site.options.random(f"scan {number}")
    axes = site.mislevelling.T @ turn(random.uniform(0, math.tau))
    blocks = _blocks(site, station, azimuths, elevations, random)
    turned = (replace(block, points=block.points @ axes) for block in blocks)
    return Sweep(axes, station, len(azimuths), len(elevations), turned)


def _window(site: Site, station: Floats) -> _Window:
    """The whole sphere from inside; from outside, the tank with a margin."""
    vessel = site.scene.vessel
    if not site.scene.outside:
        return _Window(0, math.tau, site.lowest_elevation, math.pi / 2)
    depths = vessel.surface.depths.max(axis=1)
    outline = vessel.on_shell(ANGLES[::10, None], np.linspace(-depths[0], vessel.surface.length + depths[1], 20))
    x, y, z = (outline.reshape(-1, 3) - station).T
    towards = math.atan2(-station[1], -station[0])
    azimuths, elevations = (np.arctan2(y, x) - towards + math.pi) % math.tau - math.pi, np.arctan2(z, np.hypot(x, y))
    width = min(1.4 * np.ptp(azimuths), math.tau)
    first = towards + (azimuths.min() + azimuths.max() - width) / 2
    return _Window(first, width, max(elevations.min() - 0.15, -1.5), min(elevations.max() + 0.05, math.pi / 2))


def _blocks(
    site: Site, station: Floats, azimuths: Floats, elevations: Floats, random: np.random.Generator
) -> Iterator[Block]:
    options, columns = site.options, max(_BLOCK_RAYS // len(elevations), 1)
    for start in range(0, len(azimuths), columns):
        azimuth = azimuths[start : start + columns, None]
        steps = unit_vectors(azimuth, elevations).reshape(-1, 3)
        # The beam strays from the angles that are recorded.
        strayed = azimuth, elevations
        if options.angle_noise_arcsec:
            noise = random.normal(0, options.angle_noise_arcsec * ARCSECOND, (2, len(azimuth), len(elevations)))
            strayed = azimuth + noise[0], elevations + noise[1]
        beams = unit_vectors(*strayed).reshape(-1, 3)
        hits = site.scene.cast(station, beams)
        if options.has("mixed-pixels"):
            _mix_edges(hits, len(elevations), random)
        site.scene.reflect(station, beams, hits, random)
        if options.has("false-returns"):
            false = (random.random(len(steps)) < _FALSE_SHARE) & np.isfinite(hits.ranges)
            hits.ranges[false] *= random.uniform(0.1, 0.99, false.sum())
            hits.parts[false] = Part.FALSE_RETURN
        returned = hits.ranges < _REACH_M
        ranges = site.ranges_as_read(np.where(returned, hits.ranges, 0))
        ranges += random.normal(0, site.range_noise_mm / 1000, len(steps))
        yield Block(steps * ranges[:, None], returned, hits.parts)


def _mix_edges(hits: Hits, rows: int, random: np.random.Generator) -> None:
    """A beam that straddles an edge gives a range between those of its two surfaces."""
    edges = np.flatnonzero(hits.parts[:-1] != hits.parts[1:])
    edges = edges[(edges + 1) % rows > 0]
    across = np.flatnonzero(hits.parts[:-rows] != hits.parts[rows:])
    rays, beside = np.append(edges, across), np.append(edges + 1, across + rows)
    jumps = hits.ranges[beside] - hits.ranges[rays]  # one of the two may be infinite, never both
    steel = (hits.parts[rays] <= Part.ROOF) & (hits.parts[beside] <= Part.ROOF)  # these meet in a corner
    mixed = np.isfinite(jumps) & (np.abs(jumps) > _EDGE_M) & ~steel & (random.random(len(rays)) < _MIXED_SHARE)
    hits.ranges[rays[mixed]] += jumps[mixed] * random.uniform(0.05, 0.95, mixed.sum())
    hits.parts[rays[mixed]] = Part.MIXED_PIXEL
