"""The steel that was seen, as overlapping patches of plane or quadric. A false return lies on none."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numba import config
from scipy.spatial import KDTree

from tankcal.kernels import patches as kernels
from tankcal.kernels.patches import Indices
from tankcal.model.arrays import Floats
from tankcal.pipeline.shapes.any.returns import Returns

NEIGHBOURS = 14
_QUERIED = 100_000  # points at a time, to bound the memory
_BAND_SIGMAS = 4.5  # of the median scatter, which is less than that of the rays that strike square
_LEAST_NOISE_M = 0.0007  # mill scale and paint are as rough
_SEED_SIGMAS = 3.0  # a rougher neighbourhood holds an edge
_LEAST_INCIDENCE = 0.025  # a cosine: mixed returns behind an edge, and one line of a scan, lie in a plane of rays
_PATCHES_ACROSS = 30  # the root of the seen area, in radii of a patch
_PATCH_RADII_M = (0.3, 1.0)  # wide enough to be carried across a shadow, and narrow enough to follow a dent


@dataclass(frozen=True, repr=False)
class Steel:
    returns: Returns
    patches: Floats  # see `kernels.patches`
    owner: Indices  # each return's patch, or −1
    spread: Floats  # the radius that holds its neighbours
    noise: float

    @property
    def band(self) -> float:
        """The half-thickness of the layer of returns on a patch."""
        return _BAND_SIGMAS * self.noise

    @property
    def areas(self) -> Floats:
        """What each return stands for."""
        return math.pi * self.spread**2 / (NEIGHBOURS - 1)

    def offsets_and_normals(self) -> tuple[Floats, Floats]:
        """Of each return from its patch. Normals face the liquid."""
        found = kernels.offsets_and_normals(self.patches, self.owner, self.returns.points)
        return found[:, 0], found[:, 1:]

    def heading(self) -> float:
        """The angle about z, within a quarter turn, that most walls are square to."""
        normals = self.patches[self.owner[self.owner >= 0], kernels.NORMAL : kernels.NORMAL + 2] @ [1, 1j]
        return float(np.angle(np.sum(normals**4))) / 4

    def in_steps(self, corner: Floats, axes: Floats, step: float) -> "Steel":
        """In the frame of a lattice, whose axes are the rows of `axes`."""
        patches = self.patches.copy()
        patches[:, :3] = (patches[:, :3] - corner) / step
        patches[:, : kernels.TERMS] = (patches[:, : kernels.TERMS].reshape(-1, 3) @ axes.T).reshape(-1, kernels.TERMS)
        patches[:, kernels.TERMS :] *= step ** np.array([-1.0, 0, 0, 1, 1, 1, 1, -1, -1])
        points, rays = (self.returns.points - corner) @ axes.T / step, self.returns.rays @ axes.T / step
        returns = replace(self.returns, points=points, rays=rays)
        return Steel(returns, patches, self.owner, self.spread / step, self.noise / step)


def tree_of(points: Floats) -> KDTree:
    return KDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)


def find_steel(returns: Returns) -> Steel:
    """There must be more returns than `NEIGHBOURS`."""
    returns = returns[tree_of(returns.points).indices]  # neighbours in space are then neighbours in memory
    neighbours, spread = _neighbours(returns.points)
    planes = kernels.local_planes(returns.points, returns.rays, neighbours)
    noise = max(float(np.median(np.minimum(planes[:, 3], spread))), _LEAST_NOISE_M)
    area = math.pi * float(np.median(spread)) ** 2 / (NEIGHBOURS - 1) * spread.size
    sizes = (float(np.clip(math.sqrt(area) / _PATCHES_ACROSS, *_PATCH_RADII_M)), _BAND_SIGMAS * noise, noise)
    patches, owner = _grown(returns, neighbours, planes, spread, sizes)
    # A face that the rays only graze has few returns, whose nearest neighbours lie on the faces beside it.
    if (left := np.flatnonzero(owner < 0)).size > NEIGHBOURS:
        rest = returns[left]
        neighbours, wider = _neighbours(rest.points)
        more, own = _grown(rest, neighbours, kernels.local_planes(rest.points, rest.rays, neighbours), wider, sizes)
        owner[left[own >= 0]], spread[left[own >= 0]] = len(patches) + own[own >= 0], wider[own >= 0]
        patches = np.vstack([patches, more])
    return Steel(returns, patches, owner, spread, noise)


def _neighbours(points: Floats) -> tuple[Indices, Floats]:
    tree, neighbours, spread = tree_of(points), np.empty((len(points), NEIGHBOURS), np.int32), np.empty(len(points))
    threads = min(config.NUMBA_NUM_THREADS, 2)  # type: ignore[attr-defined]
    for first in range(0, len(points), _QUERIED):
        some = slice(first, first + _QUERIED)
        distances, neighbours[some] = tree.query(points[some], NEIGHBOURS, workers=threads)
        spread[some] = distances[:, -1]
    return neighbours, np.maximum(spread, 1e-6)


def _grown(
    returns: Returns, neighbours: Indices, planes: Floats, spread: Floats, sizes: tuple[float, float, float]
) -> tuple[Floats, Indices]:
    """Sparse places are tried first, since a plane through a wide neighbourhood is the surer start."""
    scatter, noise = planes[:, 3], sizes[2]
    incidence = -(planes[:, :3] * returns.rays).sum(axis=1) / np.linalg.norm(returns.rays, axis=1)
    seeds = np.flatnonzero((scatter < _SEED_SIGMAS * noise) & (incidence > _LEAST_INCIDENCE))
    ordered = seeds[np.argsort(np.maximum(scatter, noise)[seeds] / spread[seeds], kind="stable")].astype(np.int32)
    return kernels.grow_patches(returns.points, returns.rays, neighbours, planes, spread, ordered, sizes)
