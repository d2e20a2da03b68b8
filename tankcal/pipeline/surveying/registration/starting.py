"""Rough poses, found by joining the scans that share most targets first. What cannot be joined is refused."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message, listed
from tankcal.pipeline.surveying.registration.poses import UP, Body, Poses, rotation
from tankcal.pipeline.surveying.registration.ties import Reading, spellings

_AGREE_M = 0.1  # no instrument's error puts a target further off
_CLOSE_M = 0.01  # another explanation must fit this well to be named
_LEAST_SPREAD_M = 0.1  # targets closer together than this fix no turn
_TRIALS = 200
_MOST_NAMED = 3  # scans of a group, in a message


@dataclass
class _Group:
    """Bodies that are in one frame already."""

    poses: dict[int, Floats]  # 4 × 4, by body
    targets: dict[str, Floats]
    levelled: bool
    held: bool

    def about(self, bodies: Sequence[Body]) -> tuple[Message, str]:
        """What to call it, and where the survey has its first scan."""
        return listed((bodies[body].label for body in self.poses), _MOST_NAMED), bodies[next(iter(self.poses))].key


def starting_poses(bodies: Sequence[Body], readings: Sequence[Reading]) -> Poses:
    groups, names = _groups(bodies, readings), spellings(readings)
    while len(groups) > 1:
        if not (pair := _best_pair(groups)):
            raise _untied(bodies, groups, names)
        onto, moved = pair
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
    (one, key), (other, _) = moved.about(bodies), onto.about(bodies)
    if len(start) > 2:
        factor = float(np.linalg.norm(end - end.mean(axis=0))) / float(np.linalg.norm(start - start.mean(axis=0)))
        if _misses(start[:, [1, 0, 2]], end, levelled=moved.levelled).max() < _CLOSE_M:
            raise refusal("registration.mirrored", place=f"{key}.targets", one=one, other=other)
        if _misses(start * factor, end, levelled=moved.levelled).max() < _CLOSE_M * max(factor, 1):
            raise refusal("registration.scaled", place=f"{key}.targets", one=one, other=other, factor=factor)
        if moved.levelled and _misses(start, end, levelled=False).max() < _CLOSE_M:
            tilt = math.degrees(math.acos(min(rigid_fit(start, end, levelled=False)[2, 2], 1)))
            raise refusal("registration.tilted", place=f"{key}.levelled", one=one, other=other, tilt_deg=tilt)
    if 2 * agreed.sum() <= len(agreed):
        spans = [np.linalg.norm(points[:, None] - points, axis=2) for points in (start, end)]
        rises = [points[:, None, 2] - points[:, 2] for points in (start, end)]
        by_height = moved.levelled and np.abs(spans[0] - spans[1]).max() < np.abs(rises[0] - rises[1]).max() / 2
        (here, there), code = (rises, "registration.rise") if by_height else (spans, "registration.distance")
        a, b = divmod(int(np.abs(here - there).argmax()), len(start))
        detail = Message(code, start=names[b], end=names[a], here_m=here[a, b], there_m=there[a, b])
        raise refusal("registration.no-match", place=f"{key}.targets", one=one, other=other, detail=detail)


def _untied(bodies: Sequence[Body], groups: Sequence[_Group], names: Mapping[str, str]) -> InputError:
    group = min(groups[1:], key=lambda each: len(each.poses))
    elsewhere = {key for other in groups if other is not group for key in other.targets}
    if shared := [names[key] for key in group.targets if key in elsewhere]:
        reason = Message("registration.shares-only", names=listed(shared))
    elif group.targets:
        reason = Message("registration.shares-none", names=listed(names[key] for key in group.targets))
    else:
        reason = Message("registration.has-none")
    need = Message("registration.needs-two" if group.levelled else "registration.needs-three")
    (one, key), (other, _) = group.about(bodies), groups[0].about(bodies)
    return refusal("registration.untied", place=f"{key}.targets", one=one, other=other, reason=reason, need=need)
