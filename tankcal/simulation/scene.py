"""What an instrument sees from one side of the steel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.kernels.raycast import cast_solids
from tankcal.model.arrays import Floats, Ints
from tankcal.simulation.features import Feature, Part, Role
from tankcal.simulation.tank import Tank
from tankcal.simulation.vessel import Vessel

_FILM_M = 0.002  # a reflected ray starts this far short of the bottom, so as not to meet it again


class _Solids:
    """Features, packed for the kernel."""

    def __init__(self, features: Sequence[Feature]) -> None:
        solids = [solid for feature in features for solid in feature.solids]
        self.names = [feature.name for feature in features for _ in feature.solids]
        self.parts = np.array([feature.part for feature in features for _ in feature.solids], dtype=np.int64)
        self.frames = np.array([solid.frame for solid in solids]).reshape(-1, 3, 4)
        self.holes = np.array([[solid.hole, *solid.hole_centre] for solid in solids]).reshape(-1, 3)
        self.balls = np.array([[*solid.centre, np.linalg.norm(solid.axes)] for solid in solids]).reshape(-1, 4)

    def cast(self, starts: Floats, steps: Floats, ranges: Floats) -> Ints:
        """Shortens the ranges to the nearest solid, and gives its index, or −1."""
        near = self._in_the_way(starts, steps) if starts.ndim == 1 else np.arange(len(self.holes))
        starts = np.ascontiguousarray(np.broadcast_to(starts, steps.shape))
        struck = cast_solids(self.frames[near], self.holes[near], self.balls[near], starts, steps, ranges)
        return np.append(near, -1)[struck]

    def _in_the_way(self, start: Floats, steps: Floats) -> Ints:
        """A block of a scan is a narrow fan in plan, and most solids lie outside it."""
        if not len(steps):
            return np.arange(0)
        plan, offsets = steps[:, :2], self.balls[:, :2] - start[:2]
        middle = np.array([plan[:, 0].sum(), plan[:, 1].sum()])
        middle /= max(np.linalg.norm(middle), 1e-12)
        lengths = np.sqrt(plan[:, 0] ** 2 + plan[:, 1] ** 2)
        fan = np.arccos(np.clip((plan @ middle / np.maximum(lengths, 1e-12)).min(), -1, 1))
        distances = np.maximum(np.hypot(*offsets.T), 1e-12)
        spread = np.where(distances > self.balls[:, 3], np.arcsin(np.minimum(self.balls[:, 3] / distances, 1)), np.pi)
        return np.flatnonzero(np.arccos(np.clip(offsets @ middle / distances, -1, 1)) <= fan + spread + 1e-6)


@dataclass(frozen=True)
class Hits:
    ranges: Floats  # infinite where the ray met nothing
    parts: Ints


def _meet_cover(layer: Vessel, regions: _Solids, starts: Floats, steps: Floats, hits: Hits) -> None:
    """Stops the rays where they are first both within the layer and within a region: on its face or on its edge."""
    entered, _ = layer.cast(starts, steps, inside=False)
    rays = np.flatnonzero(entered < hits.ranges)
    entries = np.broadcast_to(starts, steps.shape)[rays] + entered[rays, None] * steps[rays]
    farther = np.nan_to_num(hits.ranges[rays] - entered[rays], posinf=_FILM_M)  # one that misses the steel grazes it
    met = regions.cast(entries, steps[rays], farther) >= 0
    hits.ranges[rays[met]], hits.parts[rays[met]] = entered[rays[met]] + farther[met], Part.CLUTTER


class Scene:
    """Casts rays from one point (3,) or from one point each (rays, 3), along unit vectors."""

    def __init__(self, tank: Tank, *, outside: bool) -> None:
        by_role = {role: [feature for feature in tank.features if feature.role == role] for role in Role}
        self.outside, self.vessel = outside, tank.outer if outside else tank.inner
        self._solids = _Solids(by_role[Role.OUTSIDE if outside else Role.INSIDE])
        self._openings = [] if outside else by_role[Role.OPENING] + by_role[Role.RECESS]
        self._mirrors = [] if outside else by_role[Role.MIRROR]
        covers = by_role[Role.COVER] if outside else []
        self._covers = [(tank.outer.widened(cover.layer_m), _Solids([cover])) for cover in covers]
        necks = {opening.name for opening in self._openings}
        self._beyond = _Solids([feature for feature in by_role[Role.OUTSIDE] if feature.name not in necks])
        self._parts = np.array([Part.SHELL, *tank.end_parts], dtype=np.int64)

    def cast(self, starts: Floats, steps: Floats) -> Hits:
        ranges, parts = self.vessel.cast(starts, steps, inside=not self.outside)
        parts = self._parts[parts]
        if not self.outside:
            ranges[parts == Part.NOTHING] = np.inf
        for opening in self._openings:
            self._look_through(opening, starts, steps, Hits(ranges, parts))
        for layer, regions in self._covers:
            _meet_cover(layer, regions, starts, steps, Hits(ranges, parts))
        struck = self._solids.cast(starts, steps, ranges)
        parts[struck >= 0] = self._solids.parts[struck[struck >= 0]]
        ranges[parts == Part.NOTHING] = np.inf
        parts[np.isinf(ranges)] = Part.NOTHING
        return Hits(ranges, parts)

    def aim(self, station: Floats, points: Floats) -> tuple[Floats, Hits]:
        """The range to each point, and what the ray towards it meets."""
        ranges = np.linalg.norm(points - station, axis=1)
        return ranges, self.cast(station, (points - station) / ranges[:, None])

    def reflect(self, station: Floats, steps: Floats, hits: Hits, random: np.random.Generator) -> None:
        """A film of water reflects the beam, and what it then meets appears below the bottom."""
        for mirror in self._mirrors:
            film, rays = mirror.solids[0], np.flatnonzero(hits.parts == mirror.part)
            spots = station + (hits.ranges[rays, None] - _FILM_M) * steps[rays]
            wet = np.hypot(*(spots - film.centre)[:, :2].T) < film.reach[0]
            if mirror.part != Part.BOTTOM:
                wet &= np.abs(spots[:, 2] - film.centre[2]) < film.reach[2] + _FILM_M
            if mirror.gloss < 1:
                wet &= random.random(len(rays)) < mirror.gloss
            rays = rays[wet]
            hits.ranges[rays] += self.cast(spots[wet], steps[rays] * (1, 1, -1)).ranges
            hits.parts[rays] = Part.MIRRORED

    def obstruction(self, point: Floats) -> str | None:
        """The feature that a point lies in, if any."""
        index = self._solids.cast(point[None], np.array([[0.0, 0.0, 1.0]]), np.array([1e-9]))[0]
        return self._solids.names[index] if index >= 0 else None

    def _look_through(self, opening: Feature, starts: Floats, steps: Floats, hits: Hits) -> None:
        """Carries on the rays that met the surface within the opening."""
        frame = opening.solids[0].frame
        own_starts = np.broadcast_to(starts @ frame[:, :3].T + frame[:, 3], steps.shape)
        reached = np.minimum(hits.ranges, 1e6)
        rays = np.flatnonzero(np.abs(own_starts[:, 2] + reached * (steps @ frame[2, :3])) < 1)
        start, step = own_starts[rays], steps[rays] @ frame[:, :3].T
        within = np.hypot(*(start + reached[rays, None] * step)[:, :2].T) < 1
        rays, start, step = rays[within], start[within], step[within]
        a, b = (step[:, :2] ** 2).sum(axis=1), (start[:, :2] * step[:, :2]).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            side = (np.sqrt(b * b - a * ((start[:, :2] ** 2).sum(axis=1) - 1)) - b) / a
            mouth = np.where(step[:, 2] > 0, (1 - start[:, 2]) / step[:, 2], np.inf)
        hits.ranges[rays], hits.parts[rays] = np.fmin(side, mouth), opening.part
        if opening.role == Role.OPENING:
            rays = rays[~(side <= mouth)]
            mouths = np.broadcast_to(starts, steps.shape)[rays] + hits.ranges[rays, None] * steps[rays]
            farther = np.full(len(rays), np.inf)
            self._beyond.cast(mouths, steps[rays], farther)
            hits.ranges[rays] += farther
            hits.parts[rays] = Part.BEYOND
