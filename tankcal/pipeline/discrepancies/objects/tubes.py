"""Stretches of pipe: each is grown from a few returns along its axis, and through the shadows that cut it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.discrepancies.objects.returns import UP, Loose, Room
from tankcal.pipeline.fitting.tube import Tube, across, fit_tube, likeliest_circle, radius_deviation

LEAST_RETURNS = 10
_SEED_SIZES = (48, 14, 200)  # neighbours: for a pipe, a rod and a wide column
WIRE_M = 0.014
_MOST_TUBES, _MOST_FAILURES = 400, 60
_ROUNDS = 14
_WIDEST_M = 1.0  # as a radius
_SEED_SHARE, _PURE_SHARE = 0.4, 0.6  # of a seed's neighbours, and of the returns in a sleeve round it, that lie on it
SLEEVE_M, _SLEEVE_SHARE = 0.03, 0.25
_LEAST_ARC = 0.95  # the mean of the directions from the axis to the returns is shorter, if they go 60° round it
_FAR_SIDE_SHARE, _STOPPED_SHARE = 0.25, 0.5  # of the returns, at most; and of the rays, at least
_FACING = 0.4  # the cosine within which half of the rays meet a round face is 0.87
_WIDEST_ROD_M = 0.12
_BENT_GAIN = 1.3  # times the returns that a straight one has
LONGEST_SHADOW_M = 4.0
_GAP_SPACINGS, _LEAST_RUN = 5.0, 4
PIERCING_RAYS = 2
_ROUND_SHARE = 0.12  # of the radius: the most that its standard deviation may be


@dataclass(frozen=True, repr=False)
class Piece:
    """A stretch of one radius and one curvature."""

    tube: Tube
    span: tuple[float, float]  # along its axis
    members: Ints  # of the returns
    radius_sd: float | None  # None if the returns show only a line, and the radius is from their number
    doubt: float = 0.0  # of its length

    @property
    def length(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def ends(self) -> Floats:
        """(3, 2)."""
        return self.tube.axis_at(np.array(self.span))

    @property
    def inclination_deg(self) -> float:
        return math.degrees(math.acos(min(abs(float(np.diff(self.ends[2])[0])) / self.length, 1.0)))


def find_pieces(room: Room, loose: Loose) -> list[Piece]:
    search, failures = _Search(room, loose), 0
    pieces: list[Piece] = []
    for seed in np.random.default_rng(0).permutation(np.flatnonzero(loose.is_solid)):
        if failures >= _MOST_FAILURES + len(pieces) or len(pieces) >= _MOST_TUBES:
            break
        if search.untried[seed]:
            piece = search.grown_from(seed)
            pieces += [piece] if piece else []
            failures += piece is None
    return pieces


class _Search:
    def __init__(self, room: Room, loose: Loose) -> None:
        self._room, self._loose, self._points = room, loose, loose.points
        self._tree = KDTree(loose.points.T, balanced_tree=False)
        self._free, self.untried = np.ones(loose.size, np.bool_), np.ones(loose.size, np.bool_)
        self._last_direction = UP  # pipes run side by side

    def grown_from(self, seed: int) -> Piece | None:
        distance, near = self._tree.query(self._points[:, seed], min(_SEED_SIZES[-1], self._loose.size))
        near = near[self._free[near] & self._loose.is_solid[near] & (distance < 20 * self._loose.apart[seed])]
        for size in _SEED_SIZES:
            if near.size >= max(size / 3, LEAST_RETURNS) and (piece := self._round_or_thin(near[:size])):
                self._free[piece.members] = self.untried[piece.members] = False
                self._last_direction = piece.tube.direction
                return piece
        self.untried[near[: _SEED_SIZES[0]]] = False
        return None

    def _round_or_thin(self, near: Ints) -> Piece | None:
        """A circle may go through two pipes, or a rail and a veil; then its fullest strand is tried by itself."""
        for is_last in (False, True):
            if not (start := self._start(near[:: near.size // _SEED_SIZES[-1] + 1])):
                return None
            grown = self._grown(start, near, bent=False)
            if grown[1].size >= LEAST_RETURNS:
                curved = self._grown(*grown, bent=True)
                grown = curved if curved[1].size > _BENT_GAIN * grown[1].size else grown
            if not (found := self._piece(*grown)):
                return None
            piece, members = found
            if _is_round(self._room, piece, seen := self._loose.some(members)):
                faced = self._without_edges(piece, seen)
                if (faced.radius_sd or 0) < _ROUND_SHARE * piece.tube.radius:
                    return faced
            near = members[self._strand(piece.tube, members)]
            if near.size < LEAST_RETURNS or self._loose.is_solid[near].mean() < _SEED_SHARE:
                return None
            if near.size > _PURE_SHARE * members.size and (is_last or piece.tube.radius < _WIDEST_ROD_M / 6):
                return _rod(piece, self._loose.some(near))
        return None

    def _without_edges(self, piece: Piece, seen: Loose) -> Piece:
        """Mixed pixels trail behind its edges, and would widen it."""
        tube, tolerance = piece.tube, self._tolerance(piece.tube.radius)
        for _ in range(2 if self._room.sightings else 0):
            if (points := seen.points[:, _facing(tube, seen)[0] > _FACING]).shape[1] < 3 * LEAST_RETURNS:
                return piece
            tube = fit_tube(points, tube, (1.5 * tolerance, tolerance), bent=tube.curvature > 1e-6)
            piece = replace(piece, tube=tube, radius_sd=radius_deviation(points, tube, self._room.noise))
        return piece

    def _tolerance(self, radius: float) -> float:
        return 2.5 * self._room.noise + 0.002 + 0.02 * radius

    def _start(self, near: Ints) -> Tube | None:
        middle = self._points[:, near].mean(axis=1)
        centred = self._points[:, near] - middle[:, None]
        axes = np.linalg.eigh(centred @ centred.T)[1].T
        directions = [axes[2], self._last_direction, UP, axes[1], *_along_creases(centred)]
        circles = [likeliest_circle(across(each) @ centred, self._tolerance(0)) for each in directions]
        (centre, radius, share), direction = max(zip(circles, directions, strict=True), key=lambda pair: pair[0][2])
        if share < _SEED_SHARE or radius > _WIDEST_M:
            return None
        return Tube.straight(middle + centre @ across(direction), direction, radius)

    def _grown(self, tube: Tube, members: Ints, *, bent: bool) -> tuple[Tube, Ints]:
        free, before = np.flatnonzero(self._free), 0
        points = self._points[:, free]
        for round_ in range(_ROUNDS):
            tolerance = self._tolerance(tube.radius)
            tube = fit_tube(self._points[:, members], tube, (3 * tolerance, 2 * tolerance, 1.5 * tolerance), bent=bent)
            if tube.radius > _WIDEST_M or tube.radius * tube.curvature > 0.5:
                return tube, members[:0]
            along, *aside = tube.local(self._points[:, members])
            along = along[np.abs(np.hypot(*aside) - tube.radius) < tolerance]
            if along.size < LEAST_RETURNS / 2:
                return tube, members[:0]
            low, high = along.min(), along.max()
            reach = min(max(high - low, _GAP_SPACINGS * self._loose.apart[members].max()), LONGEST_SHADOW_M)
            along, *aside = tube.local(points)
            misses = np.abs(np.hypot(*aside) - tube.radius)
            within = (along > low - reach) & (along < high + reach)
            count = int(np.count_nonzero(on := within & (misses < tolerance)))
            if count <= 1.02 * before or round_ == _ROUNDS - 1:
                break
            members, before = free[within & (misses < 2 * tolerance)], count
        return tube, free[on]

    def _piece(self, tube: Tube, members: Ints) -> tuple[Piece, Ints] | None:
        """With the returns that lie on it, in order."""
        if members.size < LEAST_RETURNS:
            return None
        along, *aside = tube.local(self._points)
        in_sleeve = self._free & (np.hypot(*aside) < tube.radius + max(SLEEVE_M, _SLEEVE_SHARE * tube.radius))
        counted = in_sleeve & self._loose.is_solid
        counted[members] = True
        members = self._unbroken(tube, members[np.argsort(along[members])], along, counted)
        if members.size < LEAST_RETURNS:
            return None
        low, high = float(along[members[0]]), float(along[members[-1]])
        sleeve = np.flatnonzero(in_sleeve & (along >= low) & (along <= high))
        weight = np.sqrt(self._loose.area) * counted
        if high - low < 3 * tube.radius or weight[members].sum() < _PURE_SHARE * weight[sleeve].sum():
            return None
        tube = fit_tube(self._points[:, members], tube, (self._tolerance(tube.radius),), bent=tube.curvature > 1e-6)
        deviation = radius_deviation(self._points[:, members], tube, self._room.noise)
        return Piece(tube, (low, high), sleeve, deviation), members

    def _strand(self, tube: Tube, members: Ints) -> Flags:
        """Those in the one or two lines along it that hold most of them."""
        _, first, second = tube.local(self._points[:, members])
        section, spacing = first + 1j * second, float(np.median(self._loose.spacing[members]))
        reach = max(2 * self._tolerance(0), min(1.5 * spacing, _WIDEST_ROD_M))
        within = np.abs(section[:: section.size // 50 + 1, None] - section) < reach
        return within[within.sum(axis=1).argmax()]

    def _unbroken(self, tube: Tube, members: Ints, along: Floats, in_sleeve: Flags) -> Ints:
        """The most of them, in order, that no ray passed between. What another pipe has on this one's line is none."""
        gaps = np.diff(along[members]) > _GAP_SPACINGS * self._loose.apart[members[1:]]
        others = np.sort(along[in_sleeve])
        stretches: list[Ints] = [members[:0]]
        for run in np.split(members, np.flatnonzero(gaps) + 1):
            low, high = along[run[0]], along[run[-1]]
            around = np.searchsorted(others, high + tube.radius) - np.searchsorted(others, low - tube.radius)
            if run.size < (_LEAST_RUN if around > run.size else 2) or run.size < _SEED_SHARE * around:
                continue
            if stretches[-1].size and not is_pierced(self._room, tube, along[stretches[-1][-1]], low):
                run = np.append(stretches.pop(), run)
            stretches.append(run)
        return max(stretches, key=len)


def _rod(piece: Piece, seen: Loose) -> Piece:
    """A thin or far pipe gives only a line or two of returns. Its width is told from their number."""
    seen = seen.some(seen.source == np.bincount(seen.source, seen.area / seen.spacing**2).argmax())
    tube, spacing = piece.tube, float(np.median(seen.spacing))
    offsets = seen.points - tube.axis_at(tube.local(seen.points)[0])
    shift = offsets.mean(axis=1)
    oblique = math.sqrt(max(1 - float(np.mean((tube.direction @ seen.towards) ** 2)), 0.1))
    widest = 2 * float(np.linalg.norm(offsets - shift[:, None], axis=0).max()) + spacing
    width = min(seen.outline_m2 / piece.length / oblique, widest)
    width += spacing / 2 * (width > WIRE_M)  # it may reach nearly to the rays that missed it
    return replace(piece, tube=replace(tube, centre=tube.centre + shift, radius=width / 2), radius_sd=None)


def _facing(tube: Tube, seen: Loose) -> tuple[Floats, Floats]:
    """For each ray: the cosine at which it meets the section, and the sine at which it meets the axis."""
    along, towards = tube.local(seen.points)[0], seen.towards
    axis = tube.axis_at(along)
    oblique = np.linalg.norm(np.cross(tube.axis_at(along + 1e-3) - axis, towards, axis=0), axis=0) / 1e-3
    return ((axis - seen.points) * towards).sum(axis=0) / tube.radius / np.maximum(oblique, 0.1), oblique


def _is_round(room: Room, piece: Piece, seen: Loose) -> bool:
    """A circle goes through any three rails. A pipe is curved all along, shows its near side, and stops the rays."""
    tube = piece.tube
    local = tube.local(seen.points)
    along, section = local[0], local[1:] / tube.radius
    arc = max(float(np.linalg.norm(half.mean(axis=1))) for half in np.array_split(section, 2, axis=1))
    if arc > _LEAST_ARC or tube.radius < max(4 * room.noise, (piece.radius_sd or 0) / _ROUND_SHARE):
        return False
    if tube.radius > _WIDEST_ROD_M / 2 and seen.size < 3 * LEAST_RETURNS:
        return False
    facing, oblique = _facing(tube, seen)
    if room.sightings and (np.mean(facing < 0) > _FAR_SIDE_SHARE or np.median(facing) < _FACING):
        return False
    lit = np.minimum(np.diff(along), _GAP_SPACINGS * seen.apart[1:]).sum()
    return bool(seen.stopped_m2(oblique) > _STOPPED_SHARE * 2 * tube.radius * lit)


def _along_creases(centred: Floats) -> Iterator[Floats]:
    """The direction in which the surface does not turn, which tells the run of pipes that lie side by side."""
    if centred.shape[1] >= _SEED_SIZES[0] / 2:
        patches = centred.T[KDTree(centred.T).query(centred.T[:: centred.shape[1] // 30 + 1], 6)[1]]
        patches -= patches.mean(axis=1, keepdims=True)
        normals = np.linalg.eigh(patches.transpose(0, 2, 1) @ patches)[1][:, :, 0]
        yield np.linalg.eigh(normals.T @ normals)[1][:, 0]


def is_pierced(room: Room, tube: Tube, low: float, high: float) -> bool:
    chords = math.ceil((high - low) * math.sqrt(tube.curvature / tube.radius) / 1.5 + 1e-9)
    margin = min(tube.radius, (high - low) / 4)
    corners = tube.axis_at(np.linspace(low + margin, high - margin, chords + 1)).T
    return sum(room.pierced(start, end, tube.radius).size for start, end in pairwise(corners)) >= PIERCING_RAYS
