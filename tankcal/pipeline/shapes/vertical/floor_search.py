"""Finds the floor among the points inside the wall, as a tilted cone that covers the most area."""

from dataclasses import dataclass

import numpy as np

from tankcal.kernels.points import unroll
from tankcal.model.arrays import Floats
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.fitting.robust import robust_least_squares
from tankcal.pipeline.fitting.wall_search import cube_keys, one_per_cube

_ACROSS = 24  # patches across the diameter
_TRIALS = 600  # cones drawn
_VOTERS = 2_500  # at most, one to a patch
_LEAST_PATCHES = 12  # fewer could lie on any cone by chance
_STEEPEST_PLANE = 0.1  # no floor tilts more
_STEEPEST_CONE = 1.0  # a hopper of 45°
_NEAR_DATUM_M = 0.7  # a surface further from the datum is not the floor that it is on
_RIVAL = 0.3  # a surface near the datum is the floor unless it covers less than this share of what another does
_SLACK_M = 0.03  # a floor lies within this of its cone
_SLACK_SHARE = 0.002  # and this share of the radius
_USUAL_RISE = 0.15  # of the radius: the floor is first sought so near the datum's level
_WINDOWS = 5  # four points are drawn from all the heights, or from a half, a quarter and so on


@dataclass(frozen=True)
class Floor:
    cone: Floats  # z = a + b·x + c·y + d·hypot(x, y), with x from the axis towards the datum
    level_at_datum: float
    at_datum: bool  # False: this is only the largest surface inside the wall, and the datum is far from it
    seen: float  # share of the section
    points: float  # an estimate for the whole survey


def find_floor(sample: Floats, cylinder: Cylinder, heading: float, tolerance: float, share: float) -> Floor | None:
    """`share` is the number of the survey's points for each one in the sample."""
    _, deviation, x, y, z = unroll(sample, cylinder.packed, heading, np.zeros(4))
    inner = np.array([x, y, z])[:, deviation < -2 * tolerance]
    patch = 2 * cylinder.radius / _ACROSS
    voters = one_per_cube(inner, patch)
    datum = _design(np.array([[np.hypot(cylinder.x, cylinder.y)], [0.0]]))[0]
    slack = _SLACK_M + _SLACK_SHARE * cylinder.radius
    low = voters[:, np.abs(voters[2]) < _NEAR_DATUM_M + _USUAL_RISE * cylinder.radius]
    near = _best_cone(low, patch, slack, datum) or _best_cone(voters, patch, slack, datum)
    found = near
    if near is None or near[1] < _RIVAL:
        rival = _best_cone(voters, patch, slack, None)
        found = rival if rival and (near is None or near[1] < _RIVAL * rival[1]) else near
    if found is None:
        return None
    cone, seen = found
    count = np.count_nonzero(np.abs(inner[2] - _design(inner) @ cone) < 2 * slack)
    level = float(datum @ cone)
    return Floor(cone, level, abs(level) <= _NEAR_DATUM_M, seen, count * share)


def _design(points: Floats) -> Floats:
    x, y = points[:2]
    return np.stack([np.ones_like(x), x, y, np.hypot(x, y)], axis=-1)


def _best_cone(voters: Floats, patch: float, slack: float, datum: Floats | None) -> tuple[Floats, float] | None:
    """The best supported of many cones through four random points, and the share of the section that it covers."""
    if voters.shape[1] < _LEAST_PATCHES:
        return None
    random = np.random.default_rng(0)
    voters = voters[:, :_VOTERS]
    voters = voters[:, np.argsort(voters[2])]
    count, design = voters.shape[1], _design(voters)
    window = np.maximum(count * 0.5 ** random.integers(0, _WINDOWS, (_TRIALS, 1)), 4)
    drawn = (random.integers(count, size=(_TRIALS, 1)) + window * random.uniform(-1, 1, (_TRIALS, 4))).astype(
        np.int64
    ) % count
    rows = design[drawn]
    gram = rows.transpose(0, 2, 1) @ rows + np.diag([1e-9, 1e-3, 1e-3, 1e-3])
    cones = np.linalg.solve(gram, rows.transpose(0, 2, 1) @ voters[2, drawn][..., None])[..., 0]
    likely = (np.hypot(cones[:, 1], cones[:, 2]) < _STEEPEST_PLANE) & (np.abs(cones[:, 3]) < _STEEPEST_CONE)
    cones = cones[likely if datum is None else likely & (np.abs(cones @ datum) <= _NEAR_DATUM_M)]
    if not cones.size:
        return None
    misses = (cones @ design.T - voters[2]) / slack
    cone = cones[np.maximum(1 - misses**2, 0).sum(axis=1).argmax()]
    for _ in range(2):
        on = np.abs(design @ cone - voters[2]) < 2 * slack
        cone = robust_least_squares(design[on], voters[2, on], np.array([1e6, 1, 1, 1]), cone)
    patches = np.unique(cube_keys(voters[:2, np.abs(design @ cone - voters[2]) < 2 * slack], patch)).size
    return (cone, min(patches / (np.pi * _ACROSS**2 / 4), 1.0)) if patches >= _LEAST_PATCHES else None
