"""Tells returns from a real surface from false ones: they form a thin sheet, and are no mirror image of the tank."""

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.fitting.neighbours import nearest

_NEIGHBOURS = 8
_NOISES = 1.5  # a sheet is no thicker than so many times the noise
_CURVING = 0.06  # and this share of the patch's narrower width
_EDGE_ON = 0.06  # the sine of the angle with the ray under which a sheet is rather ranges that went wrong
_IMAGE_M = 0.06  # an image lies this near to where the mirror puts the thing itself
_FACING_UP = 0.8  # the cosine of the tilt of a surface on which liquid can lie


def sheet_normals(points: Floats, rays: Floats, noise: float) -> Floats:
    """(3, n): the normal of the thin sheet that each point lies in with its neighbours; NaN if they form none."""
    if points.shape[1] <= _NEIGHBOURS:
        return np.full_like(points, np.nan)
    patches = points.T[nearest(points.T, points.T, _NEIGHBOURS + 1)[1]]
    patches -= patches.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(patches.transpose(0, 2, 1) @ patches / _NEIGHBOURS)
    thickness, width, _ = np.sqrt(np.maximum(variances, 0)).T
    normals = axes[:, :, 0].T
    thin = (thickness < _NOISES * noise + _CURVING * width) & (width > 2 * thickness)
    return np.where(thin & ~(np.abs((normals * rays).sum(axis=0)) < _EDGE_ON), normals, np.nan)


def mirrored(scene: Scene, points: Floats, mirror: Floats, normals: Floats) -> Flags:
    """Which points are what a level puddle at `mirror` (3, n) would show of the steel, or of what stands inside.

    `normals` are the surface's there, away from the instrument.
    """
    things = np.array([points[0], points[1], 2 * mirror[2] - points[2]])
    depth = scene.depths(things).w
    # The image of a shallow hollow falls near the bottom itself, which no mirror in it can show.
    steel = ~(np.abs(depth) > np.minimum(_IMAGE_M, np.abs(mirror[2] - points[2]) / 2))
    inner = scene.scan.reduction.inner.points
    standing = nearest(inner.T, things.T, 1)[0][:, 0] < _IMAGE_M if inner.size else np.zeros_like(steel)
    return (normals[2] < -_FACING_UP) & (steel | standing)
