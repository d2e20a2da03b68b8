"""What the returns show besides the cavity and its plates: things that stand in it, and room beyond an opening."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tankcal.kernels.lattice import lengths_beyond
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.discrepancy import Discrepancy, Effect, Grade
from tankcal.model.keys.tank import Deadwood
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.any.enclosure import Enclosure
from tankcal.pipeline.shapes.any.hull import Hull, hull_of
from tankcal.pipeline.shapes.any.lattice import standing_free
from tankcal.pipeline.volume.deadwood import height_range, solid_volume

_MOST_LISTED = 30  # of each kind
_LEAST_RETURNS = 20  # on a thing
_SOLID_SPREAD = 0.05  # of a thing's volume. It has the hull's own faces, so their errors cancel when it is given back
_SPANNING_M = 1.0  # between its feet
_THIN_SPREAD = 1.0
_DENSE = 3.0  # times the median area of a return: false returns are further apart
_BEYOND_STEPS = 3
_RANGE_BINS = 20
_DECLARED_SLACK_MM = 150  # in the levels between which declared deadwood explains a thing
_DECLARED_FACTOR = 2.0  # and in its volume


def solid_things(found: Enclosure) -> Iterator[Discrepancy]:
    """The hull goes round them, so the table lacks their room."""
    lattice = found.lattice
    if not (free := standing_free(lattice, found.liquid)).any():
        return
    groups, hull, nodes = lattice.groups(free), hull_of(lattice, free), np.flatnonzero(free)
    volumes = np.bincount(groups[hull.node], (hull.middles * hull.vector_areas).sum(axis=1) / 3)
    for group in _largest(volumes):
        levels = lattice.in_metres(lattice.places(nodes[groups[nodes] == group]))[:, 2]
        levels = (levels[:, None] + lattice.step * np.linspace(-0.45, 0.45, 10)).ravel()
        effect = Effect.of_parts(levels, np.full(levels.size, volumes[group] / levels.size))
        own = groups[hull.node] == group
        places, grade = hull.middles[own].T, _grade(hull, own & ~found.liquid[hull.node + lattice.strides[hull.way]])
        said, remedy = Message("cavity.solid-thing"), Message("cavity.solid-thing.remedy")
        yield Discrepancy("loose-object", said, remedy, "exclude", grade, effect, places, True, _SOLID_SPREAD)


def _grade(hull: Hull, is_foot: Flags) -> Grade:
    """What spans the cavity from wall to wall, as a pillar or a thick frame does, is part of the tank."""
    places = hull.lattice.places(hull.node) * hull.lattice.step
    for axis in range(3):
        low, high = (places[is_foot & (hull.way == 2 * axis + end), axis] for end in (0, 1))
        if low.size and high.size and np.median(high) - np.median(low) > _SPANNING_M:
            return "harmless"
    return "clutter"


def thin_things(found: Enclosure, in_liquid: Flags, on_plates: Flags) -> Iterator[Discrepancy]:
    """Pipes and ladders, which the table leaves out. Each is taken for a round rod as wide as the rays found it."""
    steel, lattice = found.steel, found.lattice
    nodes, is_steel = lattice.nodes(lattice.steel.returns.points), ~found.liquid
    is_steel[nodes[on_plates]] = True
    is_dense = (steel.owner >= 0) | (steel.areas < _DENSE * np.median(steel.areas))
    own = np.flatnonzero(in_liquid & is_dense & ~lattice.widened(is_steel)[nodes])
    if own.size < _LEAST_RETURNS:
        return
    struck, group = _beam_sections(found, own), _groups_at(found, nodes[own])
    for each in _largest(np.bincount(group) * (np.bincount(group) >= _LEAST_RETURNS)):
        rows = own[group == each]
        length = lattice.step * np.unique(nodes[rows]).size
        width = min(struck[group == each].sum() / length, 2 * lattice.step)
        places = steel.returns.points[rows].T
        effect = Effect.of_parts(places[2], -math.pi / 4 * width * struck[group == each])
        said, remedy = Message("cavity.thin-thing"), Message("cavity.thin-thing.remedy")
        yield Discrepancy("loose-object", said, remedy, "deadwood", "clutter", effect, places, False, _THIN_SPREAD)


def rooms_beyond(found: Enclosure, is_outside: Flags) -> Iterator[Discrepancy]:
    """Where rays left the cavity and struck steel further on. Only the room that they crossed can be told."""
    lattice, own = found.lattice, np.flatnonzero(is_outside & (found.steel.owner >= 0))
    returns = lattice.steel.returns[own]
    beyond = lengths_beyond(returns.points, returns.rays, found.liquid, lattice.counts)
    if (is_beyond := beyond > _BEYOND_STEPS).sum() < _LEAST_RETURNS:
        return
    own, returns, beyond = own[is_beyond], returns[is_beyond], beyond[is_beyond]
    ranges = np.linalg.norm(returns.rays, axis=1)
    exits = returns.points - (beyond / ranges)[:, None] * returns.rays
    crossed = _sections(found, own) * lattice.step * ranges / 3 * (1 - (1 - beyond / ranges) ** 3)
    # A puddle shows the cavity upside down.
    near_hull = lattice.widened(lattice.widened(found.liquid) & lattice.widened(~found.liquid))
    mirrored = returns.points * [1, 1, -1] + (2 * exits - 1) * [0, 0, 1]
    is_image = near_hull[lattice.nodes(mirrored)] & (returns.rays[:, 2] < 0)
    group = _groups_at(found, lattice.nodes(exits))
    for each in _largest(np.bincount(group, crossed) * (np.bincount(group) >= _LEAST_RETURNS)):
        rows = group == each
        if is_image[rows].mean() < 0.8:
            levels = lattice.in_metres((exits[rows] + returns.points[rows]) / 2)[:, 2]
            effect, places = Effect.of_parts(levels, crossed[rows]), lattice.in_metres(exits[rows]).T
            said, remedy = Message("cavity.room-beyond"), Message("cavity.room-beyond.remedy")
            yield Discrepancy("room-beyond", said, remedy, "scan", "open", effect, places)


def split_by_deadwood(
    things: Sequence[Discrepancy], deadwood: Sequence[Deadwood]
) -> tuple[list[Discrepancy], list[Discrepancy]]:
    """Those that declared deadwood stands for, being between its levels and no larger; and the rest."""
    left = {item: _DECLARED_FACTOR * solid_volume(item) for item in deadwood if solid_volume(item) > 0}
    declared, others = [], []
    for thing in sorted(things, key=lambda each: -abs(each.effect.largest_m3)):
        size, levels = abs(thing.effect.largest_m3), 1000 * thing.places[2]
        for item, room in left.items():
            low, high = height_range(item)
            if size <= room and low - _DECLARED_SLACK_MM < levels.min() and levels.max() < high + _DECLARED_SLACK_MM:
                left[item] -= size
                declared.append(thing)
                break
        else:
            others.append(thing)
    return declared, others


def _largest(sizes: Floats | Ints) -> Ints:
    order = np.argsort(-sizes, kind="stable")[:_MOST_LISTED]
    return order[sizes[order] > 0]


def _groups_at(found: Enclosure, nodes: Ints) -> Ints:
    marked = np.zeros_like(found.liquid)
    marked[nodes] = True
    return found.lattice.groups(found.lattice.widened(marked))[nodes]


def _sections(found: Enclosure, rows: Ints) -> Floats:
    """The area that each of these returns on a patch stands for, square to its ray."""
    steel = replace(found.steel, returns=found.steel.returns[rows], owner=found.steel.owner[rows])
    rays = steel.returns.rays
    incidence = np.abs((steel.offsets_and_normals()[1] * rays).sum(axis=1)) / np.linalg.norm(rays, axis=1)
    return found.steel.areas[rows] * incidence


def _beam_sections(found: Enclosure, rows: Ints) -> Floats:
    """The same for returns on no patch: that of the others at their range."""
    known = np.flatnonzero(found.steel.owner >= 0)[::16]
    ranges, wanted = (np.linalg.norm(found.steel.returns.rays[each], axis=1) for each in (known, rows))
    sections = _sections(found, known)
    bins = np.array_split(np.argsort(ranges), min(_RANGE_BINS, known.size))
    at, usual = np.array([(np.median(ranges[each]), np.median(sections[each])) for each in bins]).T
    return np.interp(wanted, at, usual) * np.minimum(wanted / at[0], 1) ** 2
