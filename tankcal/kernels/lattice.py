"""A cubic lattice through a cavity: where patches cross its edges, what rays passed, and the cheapest closed surface.

Places are in steps from the first node. Nodes are numbered with z running fastest. Each has six ways out: down and
up along x, then y, then z.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel
from tankcal.kernels.patches import BEND, FIRST, NORMAL, SECOND, Floats, Indices, local, value_and_slopes

Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Counts = tuple[int, int, int]

PIXEL = 0.5  # steps, of the map of a patch's own points


@kernel
def _gaps(patch: Floats, points: Floats, half: int) -> Floats:
    """A map of the patch's plane: how far each pixel is from its nearest point."""
    size = 2 * half + 3
    gaps = np.full((size, size), 1e9)
    for i in range(len(points)):
        u, v, _ = local(patch, points[i, 0], points[i, 1], points[i, 2])
        row, column = round(u / PIXEL), round(v / PIXEL)
        if max(abs(row), abs(column)) <= half:
            gaps[row + half + 1, column + half + 1] = 0.0
    for way in (1, -1):
        for down in range(1, size - 1):
            for across in range(1, size - 1):
                i, j = (down, across) if way > 0 else (size - 1 - down, size - 1 - across)
                straight = min(gaps[i - way, j], gaps[i, j - way]) + PIXEL
                slanting = min(gaps[i - way, j - 1], gaps[i - way, j + 1]) + PIXEL * math.sqrt(2)
                gaps[i, j] = min(gaps[i, j], straight, slanting)
    return gaps


@kernel
def cross_edges(
    patches: Floats, points: Floats, firsts: Indices, sizes: Floats, counts: Counts, owner: Indices, found: Singles
) -> None:
    """For each way out of each node, the patch that faces the node on that edge and was seen nearest to it.

    `points` are sorted by patch, and `firsts` says where each one's begin. `sizes` has a row for each patch: the
    radius of its points, their spacing, and how far beyond them it may be carried. `owner` (nodes, 6) takes the
    patch, and `found` (nodes, 6, 3) the distance to it, the gap from there to its points, and a rank.
    """
    strides, longest = (counts[1] * counts[2], counts[2], 1), sizes[:, 2].max()
    for number in range(len(patches)):
        patch, spacing, reach = patches[number], sizes[number, 1], sizes[number, 2]
        if firsts[number] == firsts[number + 1]:
            continue
        radius = sizes[number, 0] + reach
        half = int(radius / PIXEL) + 1
        gaps = _gaps(patch, points[firsts[number] : firsts[number + 1]], half)
        for a in range(3):
            b, c = (a + 1) % 3, (a + 2) % 3
            du, dv, dw = patch[FIRST + a], patch[SECOND + a], patch[NORMAL + a]
            curve = -(patch[BEND] * dw * dw + patch[15] * du * du + patch[16] * du * dv + patch[17] * dv * dv)
            for i in range(max(math.ceil(patch[b] - radius), 0), min(int(patch[b] + radius) + 1, counts[b])):
                y = i - patch[b]
                chord = math.sqrt(max(radius * radius - y * y, 0.0))
                for j in range(max(math.ceil(patch[c] - chord), 0), min(int(patch[c] + chord) + 1, counts[c])):
                    z = j - patch[c]
                    u, v = y * patch[FIRST + b] + z * patch[FIRST + c], y * patch[SECOND + b] + z * patch[SECOND + c]
                    w = y * patch[NORMAL + b] + z * patch[NORMAL + c]
                    value, su, sv, sw = value_and_slopes(patch, u, v, w)
                    slope = su * du + sv * dv + sw * dw
                    square = slope * slope - 4 * curve * value
                    if square <= 0:
                        continue
                    pivot = -(slope + math.copysign(math.sqrt(square), slope)) / 2
                    for root in range(2):
                        t = pivot / curve if root else value / pivot
                        if not (t * t + y * y + z * z < radius * radius and 0 <= patch[a] + t < counts[a] - 1):
                            continue
                        gap = gaps[round((u + t * du) / PIXEL) + half + 1, round((v + t * dv) / PIXEL) + half + 1]
                        if 2 * patch[BEND] * (w + t * dw) > 1:  # round the back of a pipe
                            gap += abs(w + t * dw)
                        beyond = max(gap - spacing, 0.0)
                        if beyond > reach:
                            continue
                        is_rising = slope + 2 * curve * t > 0
                        node = int(patch[a] + t) + is_rising
                        at, way = node * strides[a] + i * strides[b] + j * strides[c], 2 * a + 1 - is_rising
                        rank = gap + beyond * longest / reach + 1e-3 * math.hypot(u + t * du, v + t * dv)
                        if owner[at, way] < 0 or rank < found[at, way, 2]:
                            owner[at, way] = number
                            found[at, way, 0], found[at, way, 1] = abs(patch[a] + t - node), beyond
                            found[at, way, 2] = rank


@kernel
def _node_at(x: float, y: float, z: float, counts: Counts) -> int:
    """The nearest, or −1 outside the lattice."""
    i, j, k = math.floor(x + 0.5), math.floor(y + 0.5), math.floor(z + 0.5)
    is_within = 0 <= i < counts[0] and 0 <= j < counts[1] and 0 <= k < counts[2]
    return (i * counts[1] + j) * counts[2] + k if is_within else -1


@kernel
def crossed_by_rays(points: Floats, rays: Floats, counts: Counts) -> Flags:
    """The nodes that a ray passed on its way to a point, short of its last step."""
    crossed = np.zeros(counts[0] * counts[1] * counts[2], np.bool_)
    for i in range(len(points)):
        length = math.sqrt(rays[i, 0] ** 2 + rays[i, 1] ** 2 + rays[i, 2] ** 2)
        x, y, z = rays[i, 0] / length, rays[i, 1] / length, rays[i, 2] / length
        for back in range(1, int(length) + 1):
            node = _node_at(points[i, 0] - back * x, points[i, 1] - back * y, points[i, 2] - back * z, counts)
            if node >= 0:
                crossed[node] = True
    return crossed


@kernel
def lengths_beyond(points: Floats, rays: Floats, liquid: Flags, counts: Counts) -> Floats:
    """How far each ray ran on after it had left the liquid for the last time."""
    lengths = np.zeros(len(points))
    for i in range(len(points)):
        length = math.sqrt(rays[i, 0] ** 2 + rays[i, 1] ** 2 + rays[i, 2] ** 2)
        x, y, z = rays[i, 0] / length, rays[i, 1] / length, rays[i, 2] / length
        for back in range(int(length) + 1):
            node = _node_at(points[i, 0] - back * x, points[i, 1] - back * y, points[i, 2] - back * z, counts)
            lengths[i] = back
            if node >= 0 and liquid[node]:
                break
    return lengths


@kernel
def cheapest_cut(costs: Indices, leaning: Indices, counts: Counts) -> Flags:
    """The liquid nodes of the labelling that costs least, by a maximum flow. Both arrays are used up.

    `costs` (nodes, 6) is paid where a liquid node has a solid one that way. A node's `leaning` is paid if it is
    positive and the node is solid, or if it is negative and the node is liquid. The outermost nodes must lean far to
    solid. Each sweep finds the distances to the nodes that still lack flow, and pushes all excess down them.
    """
    size, row = len(leaning), counts[1] * counts[2]
    steps = (-row, row, -counts[2], counts[2], -1, 1)
    distance, queue = np.empty(size, np.int32), np.empty(size, np.int32)
    while True:
        count, taken, is_flowing = 0, 0, False
        for node in range(size):
            distance[node] = 0 if leaning[node] < 0 else -1
            if leaning[node] < 0:
                queue[count], count = node, count + 1
        lacking = count
        while taken < count:
            node, taken = queue[taken], taken + 1
            for way in range(6):
                other = node + steps[way]
                if 0 <= other < size and distance[other] < 0 and costs[other, way ^ 1] > 0:
                    distance[other], queue[count], count = distance[node] + 1, other, count + 1
                    is_flowing |= leaning[other] > 0
        if not is_flowing:
            return distance < 0
        for place in range(count - 1, lacking - 1, -1):
            node = queue[place]
            for way in range(6):
                other = node + steps[way]
                if leaning[node] > 0 and distance[other] == distance[node] - 1:
                    flow = min(leaning[node], costs[node, way])
                    costs[node, way] -= flow
                    costs[other, way ^ 1] += flow
                    leaning[node] -= flow
                    leaning[other] += flow
