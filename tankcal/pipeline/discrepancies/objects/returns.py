"""The returns from what stands clear of the steel, and the rays that went by it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tankcal.kernels.cells import groups
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.interior import Axis
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.fitting.neighbours import nearest
from tankcal.pipeline.surfaces.reduction import INNER_CUBE_M

CLEARANCE_M = 0.03  # nearer to the steel are its beads and laps, and the noise
UP = np.array([0.0, 0.0, 1.0])
_UNDER_EAVES_M = 0.1  # the roof's edge shows this far under the wall's top
_RAYS = 60_000
_BANDS = 18  # of elevation: a scanner's rays crowd towards the zenith
_EMPTIEST_BAND = 3.0  # times the mean solid angle of a ray; beyond it the rays went out of the tank
_NEIGHBOURS = 5
# The share of the rays that are stopped round a return. False returns stop next to none, and a wire a few per cent.
_OPAQUE, _SOLID, _FAINT = 0.7, 0.03, 0.003
_NEAREST_SHARE = 0.5  # of the usual range: an export that was thinned is no denser nearer than this
_LINKS = 12
_LINK_SPACINGS, _LONGEST_LINK_M = 4.0, 0.6
_CORE = 0.6  # of a radius: a ray that passes so near to an axis would have met the pipe
_BEHIND_M = 0.03
_FLATTEST = 0.2  # the sine under which a ray is not taken to meet a surface
_ALONG_RAY = 0.97  # a cosine
_MOST_SHADING = 15_000
_VEIL_SLOPE = 4.0  # a return that lies so many times further behind its neighbour than beside it is on no face


class Loose(NamedTuple):
    """One return of each small cube."""

    points: Floats  # (3, n), from the datum
    source: Ints
    rays: Floats  # (3, n): from its station
    spacing: Floats  # between the rays there
    area: Floats  # across the rays, of all the returns that it stands for
    height: Floats  # over the nearest steel
    stops: Floats  # the most that this area can be, in an export that was thinned
    opacity: Floats  # the share of the rays that are stopped round it

    def some(self, which: Flags | Ints) -> "Loose":
        return Loose._make(each[..., which] for each in self)

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def is_solid(self) -> Flags:
        """It has as many neighbours as a surface or a bar would give it."""
        return self.opacity > _SOLID

    @property
    def apart(self) -> Floats:
        """How far neighbours are from each other, on a surface that faces the station."""
        return np.maximum(self.spacing, INNER_CUBE_M)

    @property
    def outline_m2(self) -> float:
        """The area that they show to the station that sees most of them."""
        return float(np.bincount(self.source, self.area).max())

    def stopped_m2(self, facing: Floats) -> float:
        """The area of a surface that would give them, from one station, if it met the rays at these sines."""
        return float(np.sum(self.stops / np.maximum(facing, _FLATTEST)))

    @property
    def towards(self) -> Floats:
        """(3, n): the rays as unit vectors."""
        return self.rays / np.maximum(np.linalg.norm(self.rays, axis=0), 1e-9)

    def clusters(self, least_link: float) -> Ints:
        """A number for each, which it shares with all that it is linked to."""
        distance, neighbours = nearest(self.points.T, self.points.T, _LINKS)
        reach = np.clip(_LINK_SPACINGS * self.apart, least_link, _LONGEST_LINK_M)
        return groups(np.where(distance < reach[:, None], neighbours, -1))


@dataclass(frozen=True, repr=False)
class Room:
    """The tank as it was seen from inside."""

    scene: Scene

    @cached_property
    def noise(self) -> float:
        return float(max(screen.noise for screen in self.scene.scan.screens))

    @cached_property
    def axis(self) -> Axis | None:
        grid = self.scene.chart.parts[0].grid
        if not grid.closed:
            return None
        u = np.linspace(*grid.u, 8, endpoint=False)
        first, second = (self.scene.chart.placed(0, u, np.full(8, v), np.zeros(8)).mean(axis=1) for v in (0.0, 1.0))
        direction = (second - first) / np.linalg.norm(second - first)
        return Axis(first, direction, (grid.u[1] - grid.u[0]) / math.tau, (float(grid.v[0]), float(grid.v[1])))

    @cached_property
    def ends(self) -> list[Floats]:
        """For each source, (3, n): where some of its rays ended."""
        sample = self.scene.scan.sample
        some = slice(None, None, sample.source.size // _RAYS + 1)
        points, source = sample.points[:, some], sample.source[some]
        return [points[:, source == number] for number in range(len(sample.sources))]

    @cached_property
    def thinning(self) -> float:
        """How many of the survey's rays each of those stands for."""
        return self.scene.scan.sample.total / sum(each.shape[1] for each in self.ends)

    @cached_property
    def stations(self) -> Floats:
        """(m, 3). One that nobody gives is about where as many of its returns lie on one side as on the other."""
        return np.array(
            [
                each.station if each.station is not None else np.median(ends, axis=1) if ends.size else np.zeros(3)
                for each, ends in zip(self.scene.scan.sample.sources, self.ends, strict=True)
            ]
        )

    @cached_property
    def _sightings(self) -> list[tuple[Floats, Floats]]:
        """Each source's unit rays (3, n), and their lengths."""
        rays = [ends - station[:, None] for ends, station in zip(self.ends, self.stations, strict=True)]
        lengths = [np.maximum(np.linalg.norm(each, axis=0), 1e-9) for each in rays]
        return [(each / length, length) for each, length in zip(rays, lengths, strict=True)]

    @cached_property
    def sightings(self) -> list[tuple[Floats, Floats, Floats]]:
        """Of the stations that are known: each with its unit rays and their lengths."""
        sources = zip(self.scene.scan.sample.sources, self._sightings, strict=True)
        return [(each.station, *seen) for each, seen in sources if each.station is not None]

    def loose(self) -> Loose:
        inner = self.scene.scan.reduction.inner
        height = -self.scene.depths(inner.points).w
        clear = (height > CLEARANCE_M) & self.is_under_eaves(inner.points)
        points, source, counts = inner.points[:, clear], inner.source[clear], inner.counts[clear]
        rays = points - self.stations[source].T
        ranges = np.maximum(np.linalg.norm(rays, axis=0), 1e-9)
        step, usual = np.ones_like(ranges), np.ones_like(ranges)
        for number in np.unique(source):
            own = source == number
            step[own], usual[own] = self._step(number, rays[2, own] / ranges[own])
        spacing, stops = step * ranges, counts * (step * np.maximum(ranges, _NEAREST_SHARE * usual)) ** 2
        found = Loose(points, source, rays, spacing, counts * spacing**2, height[clear], stops, _opacity(points, stops))
        return found.some(found.opacity > _FAINT)

    def unveiled(self, loose: Loose) -> Loose:
        """A beam that grazes an edge gives a range between that and what lies behind. Such returns are made faint."""
        shading = loose.points[:, loose.is_solid]
        shading = shading[:, :: shading.shape[1] // _MOST_SHADING + 1]
        doubtful, veiled = loose.opacity < _OPAQUE, np.zeros(loose.size, np.bool_)
        for source in np.unique(loose.source[doubtful]) if shading.size else ():
            own, rays = np.flatnonzero(doubtful & (loose.source == source)), shading - self.stations[source][:, None]
            ranges, far = np.maximum(np.linalg.norm(rays, axis=0), 1e-9), np.linalg.norm(loose.rays[:, own], axis=0)
            angle, beside = nearest((rays / ranges).T, (loose.rays[:, own] / far).T, _LINKS)
            near = ranges[beside]
            grazes = angle < np.maximum(1.6 * (loose.spacing[own] / far)[:, None], INNER_CUBE_M / near)
            veiled[own] = (grazes & (far[:, None] - near > 2 * _BEHIND_M + _VEIL_SLOPE * angle * near)).any(axis=1)
        opacity = np.zeros(loose.size)
        opacity[~veiled] = _opacity(loose.points[:, ~veiled], loose.stops[~veiled])
        kept = loose.some(~veiled)
        opacity[~veiled] = np.maximum(opacity[~veiled], 2 * _SOLID * _in_line(kept, self.noise))
        return loose._replace(opacity=opacity)

    def is_under_eaves(self, points: Floats, by: float = _UNDER_EAVES_M) -> Flags:
        if not (self.axis and self.axis.is_upright):
            return np.ones(points.shape[1], np.bool_)
        slant = 2 * self.axis.radius * math.hypot(*self.axis.direction[:2])
        return self.scene.chart.feet(points + (by + slant) * UP[:, None]).part >= 0

    def _step(self, source: int, rise: Floats) -> tuple[Floats, float]:
        """The angle between a source's rays where they rise so steeply, and their usual length."""
        rays, lengths = self._sightings[source]
        sines = np.sin(np.linspace(-math.pi / 2, math.pi / 2, _BANDS + 1))
        per_ray = math.tau * np.diff(sines) / np.maximum(np.histogram(rays[2], sines)[0], 1e-9)
        per_ray = np.minimum(per_ray, _EMPTIEST_BAND * 2 * math.tau / max(lengths.size, 1)) / self.thinning
        band = np.clip(np.searchsorted(sines, rise) - 1, 0, _BANDS - 1)
        return np.sqrt(per_ray[band]), float(np.median(lengths)) if lengths.size else 0.0

    def pierced(self, start: Floats, end: Floats, radius: float) -> Floats:
        """How far from its start rays went through where a straight pipe would be."""
        length = float(np.linalg.norm(end - start))
        direction, found = (end - start) / max(length, 1e-9), [np.zeros(0)]
        for station, rays, lengths in self.sightings:
            offset = station - start
            misses = np.abs(np.cross(direction, offset) @ rays)
            near = np.flatnonzero(misses < _CORE * radius)
            cosine, back = direction @ rays[:, near], offset @ rays[:, near]
            sine_squared = np.maximum(1 - cosine**2, 1e-9)
            along = (offset @ direction - cosine * back) / sine_squared
            reached, sine = along * cosine - back, np.sqrt(sine_squared)
            through = (misses[near] < _CORE * radius * sine) & (reached > 0) & (along > 0) & (along < length)
            found.append(along[through & (lengths[near] > reached + radius / sine + _BEHIND_M)])
        return np.sort(np.concatenate(found))

    def crossings(self, point: Floats, normal: Floats, thickness: float) -> Floats:
        """(3, n): where rays went through a plane."""
        found = [np.zeros((3, 0))]
        for station, rays, lengths in self.sightings:
            ahead, rate = float(normal @ (point - station)), normal @ rays
            through = math.copysign(1, ahead) * rate * lengths > abs(ahead) + thickness + _BEHIND_M
            found.append(station[:, None] + rays[:, through] * ahead / rate[through])
        return np.hstack(found)


def _opacity(points: Floats, stops: Floats) -> Floats:
    reach = nearest(points.T, points.T, _NEIGHBOURS + 1)[0][:, -1]
    opacity = _NEIGHBOURS * stops / (math.pi * reach**2 + 1e-12)
    return np.where(reach < _LONGEST_LINK_M, opacity, np.minimum(opacity, _SOLID))


def _in_line(loose: Loose, noise: float) -> Flags:
    """Which of the faint ones lie in a straight line across their rays, as a wire's do and false returns do not."""
    found, faint = np.zeros(loose.size, np.bool_), np.flatnonzero(~loose.is_solid)
    if faint.size and loose.size > _NEIGHBOURS:
        runs = loose.points.T[nearest(loose.points.T, loose.points[:, faint].T, _NEIGHBOURS)[1]]
        runs -= runs.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(runs.transpose(0, 2, 1) @ runs / _NEIGHBOURS)
        is_across = np.abs((axes[:, :, 2].T * loose.towards[:, faint]).sum(axis=0)) < _ALONG_RAY
        found[faint] = is_across & (variances[:, 1] < (2 * noise) ** 2) & (variances[:, 2] < _LONGEST_LINK_M**2 / 4)
    return found
