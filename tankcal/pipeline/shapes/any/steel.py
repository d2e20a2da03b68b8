"""The steel that was seen, as overlapping patches of plane or quadric. A false return lies on none."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import config
from scipy.spatial import KDTree

from tankcal.kernels import patches as kernels
from tankcal.kernels.patches import Indices
from tankcal.model.arrays import Floats
from tankcal.pipeline.shapes.any.returns import Returns

NEIGHBOURS = 14
_STRIDES = (1, 3, 9)
_LEAST_ROUNDNESS = 0.12  # of a neighbourhood: one that is 2.5 times as long as it is wide
_QUERIED = 100_000  # points at a time, to bound the memory
_BAND_SIGMAS = 4.5  # of the median scatter, which is less than that of the rays that strike square
_LEAST_NOISE_M = 0.0007  # mill scale and paint are as rough
_SEED_SIGMAS = 3.0  # a rougher neighbourhood holds an edge
_SEED_BEND = 0.15  # per metre: or else it lies on a curve, of a radius down to about a metre
_LEAST_INCIDENCE = 0.025  # a cosine: mixed returns behind an edge, and one line of a scan, lie in a plane of rays
_PATCHES_ACROSS = 30  # the root of the seen area, in radii of a patch
_PATCH_RADII_M = (0.3, 1.0)  # wide enough to be carried across a shadow, and narrow enough to follow a dent


@dataclass(frozen=True, repr=False)
class Steel:
    returns: Returns
    patches: Floats  # see `kernels.patches`
    owner: Indices  # each return's patch, or −1
    spread: Floats  # the radius that holds its neighbours
    areas: Floats  # that it stands for
    noise: float

    @property
    def band(self) -> float:
        """The half-thickness of the layer of returns on a patch."""
        return _BAND_SIGMAS * self.noise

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
        return Steel(returns, patches, self.owner, self.spread / step, self.areas / step**2, self.noise / step)


def tree_of(points: Floats) -> KDTree:
    return KDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)


def find_steel(returns: Returns) -> Steel:
    """There must be more returns than `NEIGHBOURS`."""
    returns = returns[tree_of(returns.points).indices]  # neighbours in space are then neighbours in memory
    near = _neighbourhoods(returns)
    noise = max(float(np.median(np.minimum(near.planes[:, 3], near.spread))), _LEAST_NOISE_M)
    across = math.sqrt(float(np.median(near.areas)) * near.areas.size)
    sizes = (float(np.clip(across / _PATCHES_ACROSS, *_PATCH_RADII_M)), _BAND_SIGMAS * noise, noise)
    patches, owner = _grown(returns, near, sizes)
    # A face that the rays only graze has few returns, whose nearest neighbours lie on the faces beside it.
    if (left := np.flatnonzero(owner < 0)).size > NEIGHBOURS:
        more, own = _grown(returns[left], wider := _neighbourhoods(returns[left]), sizes)
        rows, won = left[own >= 0], own >= 0
        owner[rows], near.spread[rows], near.areas[rows] = len(patches) + own[won], wider.spread[won], wider.areas[won]
        patches = np.vstack([patches, more])
    return Steel(returns, patches, owner, near.spread, near.areas, noise)


class _Neighbourhoods(NamedTuple):
    members: Indices
    spread: Floats
    areas: Floats
    planes: Floats  # see `kernels.local_planes`


def _neighbourhoods(returns: Returns) -> _Neighbourhoods:
    """Where the nearest all lie on one line of a scan, every few of a larger number are taken instead."""
    points, size = returns.points, len(returns.points)
    near = _Neighbourhoods(np.empty((size, NEIGHBOURS), np.int32), np.empty(size), np.empty(size), np.empty((size, 5)))
    tree, rows = tree_of(points), np.arange(size)
    threads = min(config.NUMBA_NUM_THREADS, 2)  # type: ignore[attr-defined]
    for stride in (each for each in _STRIDES if each * NEIGHBOURS <= size):
        for some in np.array_split(rows, rows.size // _QUERIED + 1):
            distances, near.members[some] = tree.query(
                points[some], 1 + stride * np.arange(NEIGHBOURS), workers=threads
            )
            near.spread[some] = np.maximum(distances[:, -1], 1e-6)
        near.areas[rows] = math.pi * near.spread[rows] ** 2 / (stride * (NEIGHBOURS - 1))
        near.planes[rows] = kernels.local_planes(points, returns.rays, near.members[rows])
        rows = rows[near.planes[rows, 4] < _LEAST_ROUNDNESS]
    near.planes[rows, 3] = np.inf
    return near


def _grown(returns: Returns, near: _Neighbourhoods, sizes: tuple[float, float, float]) -> tuple[Floats, Indices]:
    """Sparse places are tried first, since a plane through a wide neighbourhood is the surer start."""
    scatter, noise = near.planes[:, 3], sizes[2]
    incidence = -(near.planes[:, :3] * returns.rays).sum(axis=1) / np.linalg.norm(returns.rays, axis=1)
    fit = np.flatnonzero(
        (scatter < _SEED_SIGMAS * noise + _SEED_BEND * near.spread**2) & (incidence > _LEAST_INCIDENCE)
    )
    seeds = fit[np.argsort(np.maximum(scatter, noise)[fit] / near.spread[fit], kind="stable")].astype(np.int32)
    return kernels.grow_patches(returns.points, returns.rays, near.members, near.planes, near.spread, seeds, sizes)
