"""Frames, stiffeners and wash plates: steel that is too thin to be part of the hull, and has liquid on both sides."""

from dataclasses import dataclass

import numpy as np

from tankcal.kernels.patches import BEND, offsets_and_normals
from tankcal.model.arrays import Flags, Floats
from tankcal.pipeline.shapes.any.steel import Steel, tree_of

_NEIGHBOURS = 25  # that a return's area is told from
# The root of the determinant of their scatter, in such areas: 44.6 if they lie at random, and 49.7 on a regular grid.
_SCATTER_PER_AREA = 47.0
_MOST_SPARSER = 4  # than the returns of both faces together: the neighbours of a sparser one are on other plates
_OFF_HULL = 0.25  # of a patch's returns: one with fewer is of the hull, and these are its rough places
_THICKEST = 1.5  # steps of the lattice
_PIPE_RADIUS = 3.0  # steps: a patch that is bent more is no plate
_LEAST_MEASURED_M2 = 0.2  # to take the thickness of the others from


@dataclass(frozen=True, repr=False)
class Plates:
    """Their faces, in small pieces."""

    places: Floats  # (n, 3), from the datum
    area: Floats
    thickness: Floats  # NaN where the other face was not seen

    @property
    def is_one_sided(self) -> Flags:
        return np.isnan(self.thickness)

    @property
    def measured_thickness(self) -> float | None:
        """The median, if enough was seen from both sides."""
        paired = ~self.is_one_sided
        if self.area[paired].sum() < 2 * _LEAST_MEASURED_M2:
            return None
        return float(np.median(self.thickness[paired]))

    def volumes(self, assumed_m: float) -> Floats:
        return self.area * np.where(self.is_one_sided, assumed_m, self.thickness / 2)


def on_plates(steel: Steel, in_liquid: Flags, step: float) -> Flags:
    """Which of the returns in the liquid lie on plates."""
    owned, count = steel.owner >= 0, len(steel.patches)
    share = np.bincount(steel.owner[owned], in_liquid[owned], count) / np.bincount(
        steel.owner[owned], None, count
    ).clip(1)
    is_plate = (share > _OFF_HULL) & (2 * np.abs(steel.patches[:, BEND]) * _PIPE_RADIUS * step < 1)
    return owned & in_liquid & is_plate[steel.owner]


def measure_plates(steel: Steel, chosen: Flags, step: float) -> Plates:
    """A return is paired with the nearest that faces the other way, by a search among places and normals."""
    points, owner = steel.returns.points[chosen], steel.owner[chosen]
    if len(points) <= _NEIGHBOURS:
        return Plates(points, np.zeros(len(points)), np.full(len(points), np.nan))
    own = offsets_and_normals(steel.patches, owner, points)
    points, normals = points - own[:, :1] * own[:, 1:], own[:, 1:]
    tree = tree_of(np.hstack([points, 3 * step * normals]))
    area = np.concatenate([_areas(points[tree.query(some, _NEIGHBOURS)[1]]) for some in np.array_split(tree.data, 8)])
    area = np.minimum(area, _MOST_SPARSER * steel.areas[chosen])
    distance, other = tree.query(np.hstack([points, -3 * step * normals]), distance_upper_bound=2 * step)
    other = np.minimum(other, len(points) - 1)
    thickness = -offsets_and_normals(steel.patches, owner[other], points)[:, 0]
    is_paired = (distance**2 - thickness**2 < 3 * area) & (thickness > -steel.band) & (thickness < _THICKEST * step)
    return Plates(points, area, np.where(is_paired, thickness, np.nan))


def _areas(neighbours: Floats) -> Floats:
    """From the ellipse that the neighbours (n, k, 3) fill. A circle round them would reach past a stiffener's edge."""
    centred = neighbours - neighbours.mean(axis=1, keepdims=True)
    scatter = centred.transpose(0, 2, 1) @ centred
    product = (np.trace(scatter, axis1=1, axis2=2) ** 2 - np.square(scatter).sum(axis=(1, 2))) / 2
    return np.sqrt(np.maximum(product, 0)) / _SCATTER_PER_AREA
