"""What a shape says of a result, for the plots, the sketch and the page: plain arrays, with no language."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from tankcal.model.arrays import Flags, Floats, Maps, Point
from tankcal.pipeline.shapes.outline import Outline

# The most angles and runs of a mesh, which a browser must turn with no graphics card.
WALL_MESH, DISC_MESH = (200, 60), (120, 30)


@dataclass(frozen=True)
class SurfaceMap:
    """Cells by (angle, run). Angles rise clockwise; the run is along a wall's axis, or out from a disc's middle."""

    name: str
    angle_deg: Floats
    run_mm: Floats
    value_mm: Floats  # the deviation from the fitted shape, outwards
    filled: Flags  # no point fell in the cell
    unseen: Flags  # nor near it
    is_wall: bool = False  # otherwise a disc
    is_level: bool = False  # its values are levels instead
    datum_mm: float | None = None  # the run at which the datum lies on it, at the angle 0

    @classmethod
    def stored(cls, maps: Maps, name: str, angle: str, run: str, value: str = "deviation_mm") -> Self:
        """From a result's maps, whose keys for this surface end so."""
        angles, runs, values = (np.asarray(maps[f"{name}_{key}"], np.float64) for key in (angle, run, value))
        order = np.argsort(angles % 360)
        filled, unseen = maps[f"{name}_filled"][order], maps[f"{name}_unseen"][order]
        return cls(name, angles[order] % 360, runs, values[order], filled, unseen)

    @property
    def angle_edges_deg(self) -> Floats:
        return _edges(self.angle_deg)

    @property
    def run_edges_mm(self) -> Floats:
        edges = _edges(self.run_mm)
        return edges if self.is_wall else np.append(0.0, edges[1:])

    @property
    def rings_mm(self) -> Floats:
        """The cells' middles, with the first and the last moved out to the surface's ends."""
        return np.concatenate([self.run_edges_mm[:1], self.run_mm[1:-1], self.run_edges_mm[-1:]])

    def ring_at(self, run: int, angle_deg: Floats) -> Floats:
        """The values of one ring of cells, at other angles."""
        return np.interp(angle_deg, self.angle_deg, self.value_mm[:, run], period=360)

    def coarser(self, angles: int, runs: int) -> Self:
        """With at most so many cells each way. A merged cell is unseen if any part of it is."""
        shape = self.value_mm.shape
        first = [np.arange(0, size, math.ceil(size / most)) for size, most in zip(shape, (angles, runs), strict=True)]

        def mean(values: Floats | Flags, *axes: int) -> Floats:
            merged = values.astype(np.float64)
            for place, axis in enumerate(axes):
                counts = np.diff(first[axis], append=shape[axis])
                merged = (np.add.reduceat(merged, first[axis], place).swapaxes(place, -1) / counts).swapaxes(place, -1)
            return merged

        angle, run, value = mean(self.angle_deg, 0), mean(self.run_mm, 1), mean(self.value_mm, 0, 1)
        filled, unseen = mean(self.filled, 0, 1) == 1, mean(self.unseen, 0, 1) > 0
        return replace(self, angle_deg=angle, run_mm=run, value_mm=value, filled=filled, unseen=unseen)


class Mesh(NamedTuple):
    """Vertices (angles, runs, 3), closed round the angle: x to bearing 90° or along a lying tank, z the level."""

    place_mm: Floats  # on the ideal shape
    shift_mm: Floats  # from there to the steel, which a view may magnify
    surface: SurfaceMap | None = None  # with a cell for each vertex, if it was surveyed
    is_loose: bool = False  # its places are (triangles, 3, 3) instead, anticlockwise from the steel


class WallDent(NamedTuple):
    """A dent or a bulge, at its deepest cell of the wall's map."""

    kind: str
    depth_mm: float  # from the undented wall
    angle_deg: float
    run_mm: float
    diameter_mm: float | None = None  # at half its depth; a result of format 1 has none, and another reference

    @property
    def outward_mm(self) -> float:
        return self.depth_mm if self.kind == "bulge" else -self.depth_mm


class Sizes(NamedTuple):
    """The inner ones that a drawing is dimensioned with."""

    diameter_mm: float | None = None
    length_mm: float | None = None
    width_mm: float | None = None
    height_mm: float | None = None


class Foot(NamedTuple):
    """The level of the shell's foot at its stations, and the plane that fits them."""

    bearing_deg: Sequence[float]
    level_mm: Sequence[float]
    plane: Floats  # (2, n): bearings all round, and levels
    r2: float


class SeenPlaces(NamedTuple):
    """Of a surface that has no map."""

    places_m: Floats  # (n, 3): x and y in the survey's frame, and the level
    unseen: Flags
    next_station_m: Point


@dataclass(frozen=True)
class TankDrawing:
    outline: Outline
    sizes: Sizes = field(default_factory=Sizes)
    meshes: Sequence[Mesh] = ()  # the wall first; none if the result does not fix the shape
    surfaces: Mapping[str, SurfaceMap] = field(default_factory=dict)  # by name; only a survey by points has any
    seams_mm: Sequence[float] = ()  # where each course ends, along the wall's run
    plan_m: Floats | None = None  # (2, n): the tank from above, in the survey's frame
    foot: Foot | None = None
    seen: SeenPlaces | None = None
    side_view: Floats | None = None  # (3, n), if no outline gives it: levels, and its two ends in half lengths
    dents: Sequence[WallDent] = ()  # of the wall

    @property
    def wall(self) -> SurfaceMap | None:
        return next((surface for surface in self.surfaces.values() if surface.is_wall), None)


def drawn_from_sizes(outline: Outline, sizes: Sizes, lowest_mm: float | None) -> TankDrawing:
    """With no lowest level, as by doses alone, the sizes are not known either."""
    if lowest_mm is None or outline.is_lopsided:
        return TankDrawing(outline, sizes)
    return TankDrawing(outline, sizes, standing_at(lowest_mm, [Mesh(grid, 0 * grid) for grid in outline.grids()]))


def standing_at(lowest_mm: float, meshes: Sequence[Mesh]) -> list[Mesh]:
    rise = np.array([0, 0, lowest_mm - min(mesh.place_mm[..., 2].min() for mesh in meshes)])
    return [mesh._replace(place_mm=mesh.place_mm + rise) for mesh in meshes]


def _edges(middles: Floats) -> Floats:
    if middles.size == 1:
        return middles + np.array([-0.5, 0.5]) * max(abs(float(middles[0])), 1.0)
    between = (middles[1:] + middles[:-1]) / 2
    return np.concatenate([[2 * middles[0] - between[0]], between, [2 * middles[-1] - between[-1]]])
