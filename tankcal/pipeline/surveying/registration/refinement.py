"""Point-to-plane ICP over all overlaps at once, which leaves alone what the overlaps cannot show.

Open3D's own step is free in all six motions of one pair of scans. Here the step is taken for all scans together, on top
of what the targets say, and only in directions that are not held.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.registration import Registration
from tankcal.model.messages import Message, listed
from tankcal.model.registration_report import HeldMotion, Refinement
from tankcal.pipeline.fitting.robust import scatter
from tankcal.pipeline.fitting.rough_tank import Recogniser, RoughTank
from tankcal.pipeline.fitting.wall_search import cube_keys
from tankcal.pipeline.surveying.registration.matching import Skin, cube_side, match, skins_of
from tankcal.pipeline.surveying.registration.poses import Body, Errors, Poses, displacements
from tankcal.pipeline.surveying.registration.registered import RegisteredScans
from tankcal.pipeline.surveying.stream import PointStream

_BANDS_M = (0.08, 0.04, 0.02, 0.01, 0.01)  # for each round, the least gap at which a pair of points stops counting
_LEAST_PAIRS = 50
_FULL_PAIRS = 500  # an overlap with fewer weighs less
_SHARE_TO_NAME = 0.7  # of a weak motion's mean square, which must lie along or round the axis
_BIWEIGHT = 4.685  # Tukey's constant, in standard deviations


@dataclass(frozen=True)
class _Overlap:
    """Paired points of two bodies. Each row is a pair, and says how it changes with the twelve motions of the two."""

    bodies: tuple[int, int]
    points: Floats
    weights: Floats  # they add up to 1 at most
    gaps: Floats
    apart: Floats  # (n, 3, 12): the one point's displacement against the other's
    across: Floats  # (n, 12): the part of that along the normal
    per_range: Floats  # (2, n): how the gaps change with the range constant and the range scale

    @property
    def columns(self) -> Ints:
        return (6 * np.array(self.bodies)[:, None] + np.arange(6)).ravel()


def refine(
    scans: RegisteredScans, placed: PointStream, keys: Registration, recognise: Recogniser, shape: str, side: str | None
) -> RegisteredScans:
    """`placed` has the scans, each in its own frame. `shape` and `side` are as the survey gives them."""
    bodies, errors, free = scans.bodies, scans.errors, np.concatenate([body.free for body in scans.bodies])
    guessed = not keys.pose_sd_mm and not any(body.own_frame for body in bodies)
    idle = replace(
        scans,
        errors=errors._replace(registration=errors.registration[:0]) if guessed else errors,
        notices=(*scans.notices, notice("registration.refinement-idle")),
    )
    if not free.any():
        return idle
    origin = scans.poses.centres[0]  # Open3D's sums of squares would lose map coordinates
    placed = replace(scans.applied(placed), origin=(origin[0], origin[1], origin[2]))
    start, sample = replace(scans.poses, centres=scans.poses.centres - origin), placed.sample()
    if not (tanks := recognise(sample.points)):
        raise refusal("registration.no-tank", place="registration.refine", shape=shape)
    tank, stations = tanks[0], [source.station for source in sample.sources]
    inside = side == "inside" if side else all(each is not None and tank.within(each[:, None])[0] for each in stations)
    skins = skins_of(placed, bodies, tank)
    pairs = [each.bodies for each in _overlaps(skins, start, start, tank, combinations(skins, 2), _BANDS_M[0])]
    before = np.vstack([errors.registration, errors.network])[:, : free.size][:, free]
    prior = np.linalg.inv(before.T @ before + 1e-16 * np.eye(free.sum()))
    swelling = None if inside else _swelling(skins, start, tank, free.size)[free]
    weight, motion, gaps = (1000 / keys.overlap_sd_mm) ** 2, np.zeros(free.size), []
    for band in _BANDS_M:
        overlaps = list(_overlaps(skins, start, start.moved(motion.reshape(-1, 6)), tank, pairs, band))
        if not overlaps:
            return idle
        seen = _summed(overlaps, [each.across[:, None] for each in overlaps], free)
        allowed, held = _allowed(overlaps, seen, free, tank, swelling, keys.weak_share)
        gain = allowed @ np.linalg.solve(allowed.T @ (weight * seen + prior) @ allowed, allowed.T)
        pull = _pulls(overlaps, [each.gaps[None] for each in overlaps], free)[0]
        motion[free] = weight * gain @ (seen @ motion[free] - pull)
        gaps.append(1000 * scatter(np.concatenate([each.gaps for each in overlaps])))

    if guessed:
        # Nobody says how good the poses were: in the held directions they are taken to be as wrong as in the others.
        factor = math.sqrt(float(motion[free] @ prior @ motion[free]) / max(allowed.shape[1], 1))
        errors = errors._replace(registration=factor * errors.registration)
    moves = motion.reshape(-1, 6)
    report = Refinement(
        overlaps=[[bodies[body].label for body in each.bodies] for each in overlaps],
        held=held,
        gap_before_mm=gaps[0],
        gap_after_mm=gaps[-1],
        moved_mm={body.label: (1000 * moves[n, :3]).tolist() for n, body in enumerate(bodies) if not body.held},
    )
    return replace(
        scans,
        poses=scans.poses.moved(moves),
        errors=_after(errors, overlaps, weight * gain, seen, free, keys.overlap_sd_mm / 1000),
        notices=(*scans.notices, *_remarks(bodies, overlaps, held)),
        report=scans.report.but(refinement=report),
    )


def _overlaps(
    skins: Mapping[int, Skin], start: Poses, now: Poses, tank: RoughTank, pairs: Iterable[tuple[int, int]], band: float
) -> Iterator[_Overlap]:
    moved = {}
    for body, skin in skins.items():
        turn = (now.turns[body] @ start.turns[body].T).T
        points = (skin.points - start.centres[body]) @ turn + now.centres[body]
        moved[body] = Skin(points, skin.normals @ turn, skin.rays @ turn, skin.facing)
    for first, second in pairs:
        one, other, normals = match(moved[first], moved[second], cube_side(tank) + band)
        if len(normals) < _LEAST_PAIRS:
            continue
        gaps, middle = np.sum(normals * (one.points - other.points), axis=1), (one.points + other.points) / 2
        weights = np.maximum(1 - (gaps / max(_BIWEIGHT * scatter(gaps), band)) ** 2, 0) ** 2
        apart = np.dstack([displacements(middle - now.centres[first]), -displacements(middle - now.centres[second])])
        per_range = np.sum(normals * np.array([_units(one.rays) - _units(other.rays), one.rays - other.rays]), axis=2)
        across = np.einsum("ni,nij->nj", normals, apart)
        weights /= max(weights.sum(), _FULL_PAIRS)
        yield _Overlap((first, second), middle, weights, gaps, apart, across, per_range * (one.facing and other.facing))


def _units(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)


def _summed(overlaps: Sequence[_Overlap], rows: Sequence[Floats], free: Flags) -> Floats:
    """The quadratic form, in the free motions, of the weighted squares of `rows` (n, components, 12)."""
    total = np.zeros((free.size, free.size))
    for each, own in zip(overlaps, rows, strict=True):
        weighted = (own * np.sqrt(each.weights)[:, None, None]).reshape(-1, 12)
        total[np.ix_(each.columns, each.columns)] += weighted.T @ weighted
    return total[np.ix_(free, free)]


def _pulls(overlaps: Sequence[_Overlap], gaps: Sequence[Floats], free: Flags) -> Floats:
    """The right-hand sides of the normal equations, one for each row of `gaps` (k, n)."""
    total = np.zeros((len(gaps[0]), free.size))
    for each, own in zip(overlaps, gaps, strict=True):
        total[:, each.columns] += (own * each.weights) @ each.across
    return total[:, free]


def _allowed(
    overlaps: Sequence[_Overlap], seen: Floats, free: Flags, tank: RoughTank, swelling: Floats | None, weak_share: float
) -> tuple[Floats, list[HeldMotion]]:
    """A basis of the motions that may be taken, and the names of those that are held.

    A motion is weak if the surfaces part by only a small share of what they move against each other, in mean squares.
    """
    moving = _summed(overlaps, [each.apart for each in overlaps], free)
    sizes, directions = np.linalg.eigh(moving)
    basis = (directions / np.sqrt(np.maximum(sizes, 1e-300)))[:, sizes > 1e-9 * max(sizes[-1], 1)]
    shares, directions = np.linalg.eigh(basis.T @ seen @ basis)
    weak, allowed = basis @ directions[:, shares < weak_share], basis @ directions[:, shares >= weak_share]
    held = _names(overlaps, weak, free, tank) if weak.size else []
    if swelling is not None and allowed.size:
        allowed = allowed @ np.linalg.svd((swelling @ allowed)[None])[2][1:].T
        held.append("shrinking")
    return allowed, held


def _names(overlaps: Sequence[_Overlap], weak: Floats, free: Flags, tank: RoughTank) -> list[HeldMotion]:
    """Which of the weak motions slide along the tank's axis, and which spin round it."""
    along, around = [], []
    for each in overlaps:
        tangents = _units(np.cross(tank.direction, tank.local(each.points.T)[1].T))
        along.append((tank.direction @ each.apart)[:, None])
        around.append(tangents[:, None] @ each.apart)
    strengths = (np.linalg.eigvalsh(weak.T @ _summed(overlaps, rows, free) @ weak) for rows in (along, around))
    slides, spins = (int((each > _SHARE_TO_NAME).sum()) for each in strengths)
    names: dict[HeldMotion, int] = {"slide": slides, "spin": spins, "other": weak.shape[1] - slides - spins}
    return list(Counter(names).elements())


def _swelling(skins: Mapping[int, Skin], poses: Poses, tank: RoughTank, size: int) -> Floats:
    """How the tank's size follows each motion: the sum of its surface's steps outwards, each patch counted once.

    From outside, neighbours share only a narrow strip, which hardly parts when all of them step towards the tank.
    """
    middle, steel = tank.start + tank.direction * tank.length / 2, {}
    for body, skin in skins.items():
        along, offset = tank.local(skin.points.T)
        on_heads = (np.linalg.norm(offset, axis=0) < tank.radius) & (np.abs(along - tank.length / 2) > tank.length / 2)
        on = tank.on_wall(skin.points.T) | (on_heads & bool(tank.heads))
        steel[body] = skin.points[on], skin.normals[on]
    cubes = [cube_keys(points.T, 4 * cube_side(tank)) for points, _ in steel.values()]
    _, cube, counts = np.unique(np.concatenate(cubes), return_inverse=True, return_counts=True)
    shares = np.split(1 / counts[cube], np.cumsum([len(each) for each in cubes])[:-1])
    swelling = np.zeros(size)
    for (body, (points, normals)), share in zip(steel.items(), shares, strict=True):
        outward = normals * (share * np.sign(np.sum(normals * (points - middle), axis=1)))[:, None]
        swelling[6 * body : 6 * body + 6] = np.einsum("ni,nij->j", outward, displacements(points - poses.centres[body]))
    return swelling


def _after(errors: Errors, overlaps: Sequence[_Overlap], gain: Floats, seen: Floats, free: Flags, sd: float) -> Errors:
    """Refinement takes away the part of each error that the overlaps show, and adds its own."""
    columns = np.flatnonzero(free)
    registration, network, constant, scale = (rows.copy() for rows in errors)
    for rows in (registration, network, constant, scale):
        rows[:, columns] -= rows[:, columns] @ seen @ gain
    by_range = _pulls(overlaps, [each.per_range for each in overlaps], free) @ gain
    constant[0, columns] -= by_range[0]
    scale[0, columns] -= by_range[1]
    sizes, directions = np.linalg.eigh(seen)
    own = np.zeros((len(columns), registration.shape[1]))
    own[:, columns] = sd * (directions * np.sqrt(np.maximum(sizes, 0))).T @ gain
    return Errors(np.vstack([registration, own]), network, constant, scale)


def _remarks(bodies: Sequence[Body], overlaps: Sequence[_Overlap], held: Sequence[HeldMotion]) -> Iterator[Notice]:
    if held:
        yield notice("registration.refinement-held", motions=listed(Message(f"registration.motion.{m}") for m in held))
    met = {body for overlap in overlaps for body in overlap.bodies}
    if alone := [body.label for number, body in enumerate(bodies) if not body.held and number not in met]:
        yield notice("registration.refinement-no-overlap", files=listed(alone))
