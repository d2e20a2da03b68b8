"""The measured surfaces joined into one closed mesh, and the room within it in each millimetre of level."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Floats
from tankcal.model.capacity import LAYER_M
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.shapes.revolved.outline import RIM_ANGLES, FittedOutline
from tankcal.pipeline.surfaces.estimation import Surface

ANGLES = RIM_ANGLES[:-1]
_HEAD_RINGS = 40  # besides those at the meridian's corners
_LONGEST_MITRE_M = 0.06  # a head is carried no further than this to meet the barrel
_TANGENT = 0.3  # the sine of the angle under which a head runs into the barrel with no corner to mitre
# A polygon with its corners this much further out has its circle's area.
_EQUAL_AREA = math.sqrt(ANGLES[1] / math.sin(ANGLES[1]))

# A depth under the surveyed face at each distance along the axis, all in metres.
Inset = Callable[[Floats], Floats]


@dataclass(frozen=True)
class FaceMesh:
    """The surveyed face, as offsets (rings, angles) from the outline."""

    outline: FittedOutline
    along: Floats  # of the barrel's rings
    barrel: Floats
    runs: tuple[Floats, ...]  # of each head's rings, from its pole
    heads: tuple[Floats, ...]
    has_coursed_heads: bool = False  # the courses run on over them; otherwise each has the wall of its rim

    def rings(self, inset: Inset = np.zeros_like) -> list[Floats]:
        """The barrel, the low head and the high head, each closed and (3, rings, angles), from the datum."""
        outline = self.outline
        arc, along = np.meshgrid(outline.axis.radius * ANGLES, self.along)
        barrel = outline.on_part(kernels.BARREL, arc, along, self.barrel - inset(self.along)[:, None])[0]
        low, high = (self._head(end, barrel[:, -end], inset) for end in (0, 1))
        parts = [_closed(barrel), _closed(low), _closed(high[:, ::-1])]
        return [outline.axis.to_survey(part * np.array([_EQUAL_AREA, _EQUAL_AREA, 1])[:, None, None]) for part in parts]

    def _head(self, end: int, edge: Floats, inset: Inset) -> Floats:
        """From the pole to the barrel's `edge`. The head runs on, or back, along its own slope to meet the barrel."""
        run, meridian = self.runs[end], self.outline.heads[end]
        u, v = np.outer(run, np.cos(ANGLES)), np.outer(run, np.sin(ANGLES))
        along = self.along[[-end]] + ((2 * end - 1) * meridian.at(run)[0] if self.has_coursed_heads else 0)
        head = self.outline.on_part(kernels.LOW_HEAD + end, u, v, self.heads[end] - inset(along)[:, None])[0]
        deeper, wider = meridian.segments[-2, 2:4]
        short = np.hypot(edge[0], edge[1]) - np.hypot(head[0, -1], head[1, -1])
        onward = np.clip(short * wider / max(wider, _TANGENT) ** 2, -_LONGEST_MITRE_M, _LONGEST_MITRE_M)
        mitre = np.array([edge[0], edge[1], head[2, -1] + (2 * end - 1) * deeper * onward])
        return np.concatenate([head, mitre[:, None], edge[:, None]], axis=1)


def mesh_of(outline: FittedOutline, surfaces: Mapping[int, Surface]) -> FaceMesh:
    """`surfaces` are by the kernel's numbers. A part that has none is as the outline has it."""

    def offsets(part: int, u: Floats, v: Floats) -> Floats:
        return surfaces[part].at(u, v) if part in surfaces else np.zeros_like(u)

    along = np.array([0, outline.length])
    if kernels.BARREL in surfaces:
        grid = surfaces[kernels.BARREL].grid
        along = np.insert(along, 1, (np.arange(grid.rows) + 0.5) * grid.height)
    barrel = offsets(kernels.BARREL, *np.meshgrid(outline.axis.radius * ANGLES, along))
    runs, heads = [], []
    for part, meridian in enumerate(outline.heads, kernels.LOW_HEAD):
        corners, even = meridian.segments[:, 5], np.linspace(0, meridian.length, outline.fineness * _HEAD_RINGS)
        run = np.sort(np.append(corners, even[np.abs(even[:, None] - corners).min(axis=1) > even[1] / 2]))
        run[0] = 1e-7  # so that each point of the first ring keeps its direction
        runs.append(run)
        heads.append(offsets(part, np.outer(run, np.cos(ANGLES)), np.outer(run, np.sin(ANGLES))))
    return FaceMesh(outline, along, barrel, tuple(runs), tuple(heads))


def layers_within(parts: Sequence[Floats], lowest_mm: int, top_mm: int) -> Floats:
    """(parts, layers): the volumes between two levels; the mesh must not reach under the lower one."""
    scale, shift = np.array([[1, 1, 1 / LAYER_M], [0, 0, lowest_mm]])[..., None, None]
    sliced = [kernels.slice_rings(np.ascontiguousarray(part * scale - shift), top_mm - lowest_mm) for part in parts]
    layers = LAYER_M * np.array(sliced)
    # Where a head folds back into the barrel, a sliver at the very top or bottom can come out below nothing.
    layers[0] -= np.minimum(layers.sum(axis=0), 0)
    return layers


def joined(parts: Sequence[Floats]) -> Polyhedron:
    """What `FaceMesh.rings` gives, without the lids between its parts."""
    barrel, low, high = parts
    rings = barrel[:, 1:2] if np.array_equal(barrel[:, 1], barrel[:, -2]) else barrel[:, 1:-1]  # one, on a sphere
    return Polyhedron.of_rings(np.moveaxis(np.hstack([low[:, 2:-2], rings, high[:, 2:-2]]), 0, -1))


def level_range_mm(parts: Sequence[Floats]) -> tuple[float, float]:
    return 1000 * min(float(part[2].min()) for part in parts), 1000 * max(float(part[2].max()) for part in parts)


def bottom_under_datum_mm(parts: Sequence[Floats]) -> float | None:
    """The lowest level at which the plumb line through the datum meets the mesh; None if it misses the tank."""
    levels = []
    for part in parts:
        turned = np.roll(part, -1, axis=2)
        for corners in ((part[:, :-1], turned[:, :-1], turned[:, 1:]), (part[:, :-1], turned[:, 1:], part[:, 1:])):
            x, y, z = np.stack(corners, axis=1)
            shares = np.array([x[i] * y[j] - x[j] * y[i] for i, j in ((1, 2), (2, 0), (0, 1))])
            whole = shares.sum(axis=0)
            over = (np.abs(whole) > 1e-12) & np.all(shares * whole >= 0, axis=0)
            levels += list((shares * z).sum(axis=0)[over] / whole[over])
    return 1000 * float(min(levels)) if levels else None


def _closed(rings: Floats) -> Floats:
    """With a point on the axis at each end."""
    first, last = (np.zeros((3, 1, ANGLES.size)) for _ in range(2))
    first[2], last[2] = rings[2, 0].mean(), rings[2, -1].mean()
    return np.concatenate([first, rings, last], axis=1)
