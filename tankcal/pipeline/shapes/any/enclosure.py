"""The cavity that a scan's steel encloses, and where each return lies against it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tankcal.kernels.contour import nearest_faces
from tankcal.kernels.patches import Indices
from tankcal.model.arrays import Flags, Floats
from tankcal.pipeline.shapes.any.hull import Hull, hull_of
from tankcal.pipeline.shapes.any.lattice import Lattice, find_liquid, lay_lattice
from tankcal.pipeline.shapes.any.steel import Steel

_FARTHEST = 30  # times the median range: anything further was seen through an opening
_ROUGHEST = 0.015  # likewise: points that scatter more lie on no surface
_SPARE_STEPS = 3
_WORTH_NARROWING = 0.5  # of the lattice's volume
_MOST_TRIES = 3


@dataclass(frozen=True, repr=False)
class Enclosure:
    steel: Steel
    lattice: Lattice
    liquid: Flags  # of the lattice's nodes
    hull: Hull

    @cached_property
    def _face_at(self) -> Indices:
        return self.hull.face_at()

    def located(self, points: Floats, rays: Floats) -> tuple[Indices, Floats, Flags]:
        """For returns (n, 3): the face near each or −1, how far before it they lie, and which are in the liquid."""
        lattice = self.lattice
        places, patches = lattice.in_steps(points), lattice.steel.patches
        faces, offsets = nearest_faces(
            places, rays @ lattice.axes.T, patches, self.hull.owner, self._face_at, lattice.counts
        )
        offsets *= lattice.step
        is_clear = np.abs(offsets) > self.steel.band
        return faces, offsets, is_clear & np.where(faces < 0, self.liquid[lattice.nodes(places)], offsets > 0)


def enclose(steel: Steel, stations: Floats) -> Enclosure | None:
    """None if there is no cavity. What was seen through a hatch may spread far, so the lattice is narrowed to it."""
    ranges = np.linalg.norm(steel.returns.rays, axis=1)
    if steel.noise > _ROUGHEST * np.median(ranges):
        return None
    within = steel.returns.points[(steel.owner >= 0) & (ranges < _FARTHEST * np.median(ranges))]
    for tries_left in reversed(range(_MOST_TRIES)):
        found = _enclosed(steel, within, stations)
        if not (found and tries_left):
            return found
        places = found.lattice.in_steps(found.hull.vertices)
        low, high = places.min(axis=0) - _SPARE_STEPS, places.max(axis=0) + _SPARE_STEPS
        if np.prod(high - low) > _WORTH_NARROWING * found.liquid.size:
            return found
        places = found.lattice.in_steps(within)
        within = within[((places > low) & (places < high)).all(axis=1)]
        del found  # or two lattices would be held at once
    return None


def _enclosed(steel: Steel, within: Floats, stations: Floats) -> Enclosure | None:
    if not len(within):
        return None
    lattice = lay_lattice(steel, within)
    liquid = find_liquid(lattice, stations)
    return Enclosure(steel, lattice, liquid, hull_of(lattice, liquid)) if liquid.any() else None
