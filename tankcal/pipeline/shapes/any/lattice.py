"""Decides which nodes of a lattice lie in the liquid, by the closed surface that the scan contradicts least.

That surface is free along steel that was seen, cheap where a patch is carried on into a shadow, and dear elsewhere.
Room that rays crossed leans to liquid, and what lies just behind steel to solid. A thin plate has liquid on both
sides, and is no part of that surface.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tankcal.kernels import lattice as kernels
from tankcal.kernels.lattice import Counts, Singles
from tankcal.kernels.patches import WIDTH, Indices, offsets_and_normals
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.shapes.any.steel import Steel

WAYS = np.repeat(np.eye(3), 2, axis=0) * np.tile([-1, 1], 3)[:, None]
_UP = 5
_THICKEST_PLATE = 0.75  # steps: anything thicker is a solid with faces of its own

_NODES = (500_000, 2_500_000)  # the most bounds the memory
_WANTED_STEP_M = 0.1  # between those bounds: a third of a corrugation
_LEAST_STEP = 0.8  # of the median radius of a neighbourhood
_MARGIN = 3  # steps round the steel
_REACH_WIDTHS = 8  # how far a patch is carried, in standard deviations of its points across its narrower way
_LEAST_REACH = 2.0  # steps, so that any two patches meet
_LONGEST_REACH_M = 3.0
_SEEN_SPREADS = 0.9  # a gap of so many radii of a neighbourhood is only the pattern of the scan

# Costs, for a face one step square.
_UNSUPPORTED = 1000
_THROUGH_RAYS = 1500
_CARRIED = (100, 500)  # at a patch's last point, and at the end of its reach
_BEHIND_STEEL = 700  # less than a face, so that a plate seen from one side does not become a wedge
_CROSSED_DEPTH_M = 1.0  # crossed room this deep is worth a face: the beam through a hatch is worth less than its sides
_CERTAIN = 1 << 28
# For the hull without what stands in it: a thing goes if its foot is less than a third of what was seen of it.
_FOOT_TO_SEEN = 3


@dataclass(frozen=True, repr=False)
class Lattice:
    corner: Floats  # its first node, from the datum
    axes: Floats  # as rows; the last is z
    step: float
    counts: Counts
    steel: Steel  # in steps, in its own frame
    reach: Floats  # of each patch, in steps
    owner: Indices  # (nodes, 6): the patch that faces each node each way, or −1
    crossings: Singles  # (nodes, 6, 3): see `kernels.cross_edges`
    crossed: Flags  # by a ray

    @property
    def strides(self) -> Ints:
        """From a node's number to its neighbour's, each way."""
        return (WAYS @ [self.counts[1] * self.counts[2], self.counts[2], 1]).astype(np.int64)

    def places(self, nodes: Ints) -> Floats:
        return np.column_stack(np.unravel_index(nodes, self.counts)).astype(np.float64)

    def nodes(self, places: Floats) -> Ints:
        """The nearest to each."""
        return np.asarray(np.ravel_multi_index(tuple(np.rint(places).astype(np.int64).T), self.counts, mode="clip"))

    def in_metres(self, places: Floats) -> Floats:
        return self.step * places @ self.axes + self.corner

    def in_steps(self, points: Floats) -> Floats:
        return (points - self.corner) @ self.axes.T / self.step

    def groups(self, marked: Flags, *, touching: bool = True) -> Ints:
        """A number from 1 for each connected set of marked nodes, and 0 for the rest."""
        return np.ravel(ndimage.label(marked.reshape(self.counts), np.ones((3, 3, 3)) if touching else None)[0])

    def widened(self, marked: Flags) -> Flags:
        return np.ravel(ndimage.maximum_filter(marked.reshape(self.counts), 3))


def lay_lattice(steel: Steel, within: Floats) -> Lattice:
    """Square to most walls, round the points `within` (n, 3), and with the datum in the middle of a cell."""
    heading = steel.heading()
    cos, sin = math.cos(heading), math.sin(heading)
    axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    turned = within @ axes.T
    low, high = turned.min(axis=0), turned.max(axis=0)
    volume = float(np.prod(high - low + _WANTED_STEP_M))
    step = math.cbrt(volume / np.clip(volume / _WANTED_STEP_M**3, *_NODES))
    step = max(step, _LEAST_STEP * float(np.median(steel.spread)))
    first = np.floor(low / step) - _MARGIN + 0.5
    x, y, z = (int(each) for each in np.ceil(high / step - first) + _MARGIN)
    corner = step * first @ axes
    own = steel.in_steps(corner, axes, step)

    order = np.argsort(own.owner, kind="stable")[np.count_nonzero(own.owner < 0) :]
    on_steel, patch, count = own.returns[order], own.owner[order], len(own.patches)
    firsts = np.searchsorted(patch, np.arange(count + 1)).astype(np.int32)
    radius = np.zeros(count)
    np.maximum.at(radius, patch, np.linalg.norm(on_steel.points - own.patches[patch, :3], axis=1))
    spacing = _SEEN_SPREADS * np.bincount(patch, own.spread[order], count) / np.maximum(np.diff(firsts), 1)
    spacing += kernels.PIXEL / 2
    reach = np.maximum(np.minimum(_REACH_WIDTHS * own.patches[:, WIDTH], _LONGEST_REACH_M / step), _LEAST_REACH)
    owner, crossings = np.full((x * y * z, 6), -1, np.int32), np.zeros((x * y * z, 6, 3), np.float32)
    sizes = np.column_stack([radius + spacing, spacing, reach])
    kernels.cross_edges(own.patches, on_steel.points, firsts, sizes, (x, y, z), owner, crossings)
    crossed = kernels.crossed_by_rays(on_steel.points, on_steel.rays, (x, y, z))
    return Lattice(corner, axes, step, (x, y, z), own, reach, owner, crossings, crossed)


def find_liquid(lattice: Lattice, stations: Floats) -> Flags:
    """The rooms that hold a station, or else the largest. None is liquid if the steel encloses nothing."""
    node, way = np.nonzero(lattice.owner >= 0)
    gap = lattice.crossings[node, way, 1]
    carried = np.interp(gap / lattice.reach[lattice.owner[node, way]], (0, 1), _CARRIED)
    # A patch cannot be carried through room that rays crossed, but over a hatch. Rays graze the node just behind it.
    beyond = node + lattice.strides[way]
    is_deep = (lattice.crossings[node, way, 0] < 0.5) | lattice.crossed.take(beyond + lattice.strides[way], mode="clip")
    carried[lattice.crossed[beyond] & is_deep & (way != _UP)] = _THROUGH_RAYS
    costs = np.full(lattice.owner.shape, _UNSUPPORTED, np.int32)
    costs[:, :_UP][_with_crossed_neighbour(lattice)] = _THROUGH_RAYS
    costs[node, way] = carried * np.minimum(gap, 1)
    behind = np.zeros_like(lattice.crossed)
    behind[beyond[gap == 0]] = True
    crossed = round(_UNSUPPORTED * lattice.step / _CROSSED_DEPTH_M)
    liquid = _cut(lattice, costs, np.where(lattice.crossed, crossed, -_BEHIND_STEEL * behind))
    liquid |= _in_plates(lattice, liquid)
    rooms = lattice.groups(liquid, touching=False)
    held = np.append(rooms[lattice.nodes(lattice.in_steps(stations))], np.bincount(rooms, liquid).argmax())
    return liquid & np.isin(rooms, held)


def standing_free(lattice: Lattice, liquid: Flags) -> Flags:
    """The solid nodes that would be liquid if the walls ran on behind all that is joined to them by a small foot."""
    costs = np.where(lattice.owner < 0, np.int32(_FOOT_TO_SEEN**2), np.int32(_FOOT_TO_SEEN))
    costs[liquid] = 1
    return _cut(lattice, _UNSUPPORTED * costs, np.where(liquid, _CERTAIN, -1)) & ~liquid


def _with_crossed_neighbour(lattice: Lattice) -> Flags:
    """(nodes, 5): each way but up."""
    return np.column_stack([np.roll(lattice.crossed, -stride) for stride in lattice.strides[:_UP]])


def _cut(lattice: Lattice, costs: Indices, leaning: Ints) -> Flags:
    bounded = np.full(lattice.counts, -_CERTAIN, np.int32)
    bounded[1:-1, 1:-1, 1:-1] = leaning.reshape(lattice.counts)[1:-1, 1:-1, 1:-1]
    return kernels.cheapest_cut(costs, bounded.ravel(), lattice.counts)


def _in_plates(lattice: Lattice, liquid: Flags) -> Flags:
    """Solid nodes that happen to lie between the two faces of a thin plate."""
    found = np.zeros_like(liquid)
    for axis, stride in enumerate(lattice.strides[1::2]):
        nodes = stride + np.flatnonzero(liquid[: -2 * stride] & ~liquid[stride:-stride] & liquid[2 * stride :])
        sides = (nodes - stride, 2 * axis + 1), (nodes + stride, 2 * axis)
        patches, places = lattice.steel.patches, lattice.places(nodes)
        one, other = (offsets_and_normals(patches, lattice.owner[side], places) for side in sides)
        is_thin = -(one[:, 0] + other[:, 0]) < _THICKEST_PLATE
        found[nodes[is_thin & ((one[:, 1:] * other[:, 1:]).sum(axis=1) < -0.9)]] = True
    return found
