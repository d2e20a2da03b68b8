"""Rough poses, found by joining the scans that share most targets first. What cannot be joined is refused."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message, listed
from tankcal.pipeline.surveying.registration.poses import UP, Body, Poses, rotation
from tankcal.pipeline.surveying.registration.ties import Reading

GROSS_M = 0.25  # a target further than this from where the others put it is not the same target
_AGREE_M = 0.1
_CLOSE_M = 0.01  # another explanation must fit this well to be named
_LEAST_SPREAD_M = 0.1
_TRIALS = 200


@dataclass
class _Group:
    """Bodies that are in one frame already."""

    poses: dict[int, Floats]  # 4 × 4, by body
    targets: dict[str, Floats]
    levelled: bool
    held: bool


def starting_poses(bodies: Sequence[Body], readings: Sequence[Reading]) -> Poses:
    groups = _groups(bodies, readings)
    names = {reading.key: reading.name for reading in reversed(readings)}
    while len(groups) > 1:
        onto, moved = _best_pair(groups) or _refuse_untied(bodies, groups, names)
        common = [key for key in onto.targets if key in moved.targets]
        start, end = (np.array([group.targets[key] for key in common]) for group in (moved, onto))
        pose, agreed = _consensus(start, end, levelled=moved.levelled)
        if not agreed.all():
            _explain(start, end, agreed, [names[key] for key in common], bodies, moved, onto)
        onto.poses |= {body: pose @ own for body, own in moved.poses.items()}
        onto.targets |= {key: _carried(pose, point) for key, point in moved.targets.items() if key not in common}
        for key in itertools.compress(common, ~agreed):
            del onto.targets[key]
        groups = [group for group in groups if group is not moved]
    matrices = np.array([groups[0].poses[body] for body in range(len(bodies))])
    points = [[each.point for each in readings if each.body == body] or [np.zeros(3)] for body in range(len(bodies))]
    pivots = np.array([np.median(each, axis=0) for each in points])
    return Poses(matrices[:, :3, :3], pivots, np.array(list(map(_carried, matrices, pivots))))


def rigid_fit(start: Floats, end: Floats, *, levelled: bool) -> Floats:
    """The 4 × 4 pose that best carries points (n, 3) onto others, turning about z alone if `levelled`.

    >>> rigid_fit(np.eye(3)[:2], np.array([[0.0, 1, 5], [-1, 0, 5]]), levelled=True)[:3, 3].round(9) + 0
    array([0., 0., 5.])
    """
    moments = (end - end.mean(axis=0)).T @ (start - start.mean(axis=0))
    pose = np.eye(4)
    if levelled:
        pose[:3, :3] = rotation(UP * math.atan2(moments[1, 0] - moments[0, 1], moments[0, 0] + moments[1, 1]))
    else:
        left, _, right = np.linalg.svd(moments)
        pose[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    pose[:3, 3] = end.mean(axis=0) - pose[:3, :3] @ start.mean(axis=0)
    return pose


def _carried(pose: Floats, points: Floats) -> Floats:
    return points @ pose[:3, :3].T + pose[:3, 3]


def _misses(start: Floats, end: Floats, *, levelled: bool) -> Floats:
    return np.linalg.norm(_carried(rigid_fit(start, end, levelled=levelled), start) - end, axis=1)


def _groups(bodies: Sequence[Body], readings: Sequence[Reading]) -> list[_Group]:
    """The held bodies together, first; then each of the others."""
    groups = [_Group({n: np.eye(4) for n, body in enumerate(bodies) if body.held}, {}, True, True)]
    groups += [_Group({n: np.eye(4)}, {}, body.levelled, False) for n, body in enumerate(bodies) if not body.held]
    home = {body: group for group in groups for body in group.poses}
    for reading in readings:
        group = home[reading.body]
        if reading.lift and not group.levelled:  # which way is down from it is not known yet
            continue
        group.targets.setdefault(reading.key, reading.point - reading.lift * UP)
    return groups


def _fixes(points: Floats, *, levelled: bool) -> bool:
    """Two targets apart in plan fix a levelled scan; any other needs three that are not in a line."""
    if len(points) < (2 if levelled else 3):
        return False
    spreads = np.linalg.svd((points - points.mean(axis=0))[:, : 2 if levelled else 3], compute_uv=False)
    return bool(spreads[0 if levelled else 1] > _LEAST_SPREAD_M)


def _best_pair(groups: Sequence[_Group]) -> tuple[_Group, _Group] | None:
    """The group that stays, and the one that is carried onto it."""
    holders = defaultdict(list)
    for number, group in enumerate(groups):
        for key in group.targets:
            holders[key].append(number)
    shared = Counter(pair for each in holders.values() for pair in itertools.combinations(each, 2))
    for (first, second), _ in shared.most_common():
        onto, moved = sorted((groups[first], groups[second]), key=lambda group: (not group.held, not group.levelled))
        if _fixes(np.array([at for key, at in moved.targets.items() if key in onto.targets]), levelled=moved.levelled):
            return onto, moved
    return None


def _consensus(start: Floats, end: Floats, *, levelled: bool) -> tuple[Floats, Flags]:
    """The pose that most of the targets agree on, and which those are."""
    agreed = _misses(start, end, levelled=levelled) < _AGREE_M
    if not agreed.all():
        agreed[:], random = False, np.random.default_rng(0)
        for _ in range(_TRIALS):
            drawn = random.permutation(len(start))[: 2 if levelled else 3]
            pose = rigid_fit(start[drawn], end[drawn], levelled=levelled)
            near = np.linalg.norm(_carried(pose, start) - end, axis=1) < _AGREE_M
            if near.sum() > agreed.sum() and _fixes(start[near], levelled=levelled):
                agreed = near
    return rigid_fit(start[agreed], end[agreed], levelled=levelled) if agreed.any() else np.eye(4), agreed


def _explain(
    start: Floats, end: Floats, agreed: Flags, names: Sequence[str], bodies: Sequence[Body], moved: _Group, onto: _Group
) -> None:
    """Refuses targets that disagree for one reason, or of which too few agree. A few wrong ones are left for later."""
    one, other = (listed((bodies[body].label for body in group.poses), 3) for group in (moved, onto))
    key, between = bodies[next(iter(moved.poses))].key, f"the targets of {one} match those of {other}"
    sizes = [float(np.linalg.norm(points - points.mean(axis=0))) for points in (start, end)]
    factor, several = sizes[1] / sizes[0], len(start) > 2
    if several and _misses(start[:, [1, 0, 2]], end, levelled=moved.levelled).max() < _CLOSE_M:
        remedy = Message("x and y are exchanged in one of them: head the columns so that x is east and y is north")
        raise InputError(Message("{between} only in a mirror", between=between), remedy, place=f"{key}.targets")
    scaled = _misses(start * factor, end, levelled=moved.levelled).max() < _CLOSE_M * max(factor, 1)
    if several and scaled:
        cause = Message("{between} only when multiplied by {factor:.4g}", between=between, factor=factor)
        raise InputError(cause, Message("give the tables' units in their headers, as in x_mm"), place=f"{key}.targets")
    if several and moved.levelled and _misses(start, end, levelled=False).max() < _CLOSE_M:
        tilt = math.degrees(math.acos(min(rigid_fit(start, end, levelled=False)[2, 2], 1)))
        remedy = Message(
            "set levelled = false for the scan that was not levelled; if all were, check the targets' heights"
        )
        raise InputError(
            Message("{between} only when tilted by {tilt:.2f}°", between=between, tilt=tilt),
            remedy,
            place=f"{key}.levelled",
        )
    if 2 * agreed.sum() <= len(agreed):
        spans = [np.linalg.norm(points[:, None] - points, axis=2) for points in (start, end)]
        rises = [points[:, None, 2] - points[:, 2] for points in (start, end)]
        by_height = moved.levelled and np.abs(spans[0] - spans[1]).max() < np.abs(rises[0] - rises[1]).max() / 2
        values, what = (rises, "the rise") if by_height else (spans, "the distance")
        a, b = divmod(int(np.abs(values[0] - values[1]).argmax()), len(start))
        raise InputError(
            Message(
                "the targets of {one} do not match those of {other}: {what} from {names} to {names_2} is "
                "{values:.3f} m in one and {values_2:.3f} m in the other",
                one=one,
                other=other,
                what=what,
                names=names[b],
                names_2=names[a],
                values=values[0][a, b],
                values_2=values[1][a, b],
            ),
            Message("check that a name means the same target in every scan, and that each scan has its own list"),
            place=f"{key}.targets",
        )


def _refuse_untied(bodies: Sequence[Body], groups: Sequence[_Group], names: dict[str, str]) -> NoReturn:
    group = min(groups[1:], key=lambda each: len(each.poses))
    elsewhere = {key for other in groups if other is not group for key in other.targets}
    shared = [names[key] for key in group.targets if key in elsewhere]
    these, rest = (listed((bodies[body].label for body in each.poses), 3) for each in (group, groups[0]))
    if not group.targets:
        has = "it has no targets"
    elif not shared:
        has = f"no other scan or known point has any of its targets ({listed(names[key] for key in group.targets)})"
    else:
        has = f"it shares only {listed(shared)} with the others"
    need = "a levelled scan needs two targets that stand apart in plan"
    need = need if group.levelled else "a scan that is not levelled needs three targets that are not in a line"
    raise InputError(
        Message("the targets do not fix {these} to {rest}: {has}", these=these, rest=rest, has=has),
        Message(
            "{need}, in common with one scan or with the scans already joined. Check the names, or add targets",
            need=need,
        ),
        place=f"{bodies[next(iter(group.poses))].key}.targets",
    )
