"""A barrel unrolled and its heads laid flat, each as its offset from the tank's outline."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Flags, Floats, Labels
from tankcal.model.errors import InputError, refusal
from tankcal.model.geometry import Side
from tankcal.model.keys.settings import Settings
from tankcal.model.measurement import MeasuredTank, Sheet
from tankcal.pipeline.shapes.revolved.doubling_plates import without_suspect_cells
from tankcal.pipeline.shapes.revolved.outline import FittedOutline, TankLocation
from tankcal.pipeline.shapes.revolved.patches import Patches, patches_of
from tankcal.pipeline.shapes.shape import FoundTank
from tankcal.pipeline.surfaces.chart import Charted, Feet, Part, surface_name
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import CellSampler, Screen, TooFewPoints, screen
from tankcal.pipeline.surfaces.trend import Trend
from tankcal.pipeline.surveying.stream import Sample

_M = TypeVar("_M", bound=MeasuredTank)

LEFT_OUT = ("inside", "outside", "beside")
_CELLS_PER_POINT = 2  # keeps sparse sightings apart
_REACH_IN_RADII = 0.3  # from the outline; in a narrow tank, the settings' reach would take in what stands on its axis
_NOISIEST_M = 0.025  # points that scatter more show no surface
_BESIDE_M = 0.03  # a point left out so near the outline is neither inside nor outside
_STATION_CLEARANCE_M = 3.0  # how far from a tank's end a scanner usually stands


class Layout(NamedTuple):
    """How finely a part is laid out: no more so than the steel's own unevenness calls for."""

    name: str
    cells: tuple[int, int]  # the least and the most
    most_knots: int


@dataclass(frozen=True, repr=False)
class RevolvedChart(FoundTank[_M]):
    location: TankLocation
    files: str

    # Of the parts that such a tank may have, by the kernel's numbers. One that was not seen is not among `parts`.
    LAYOUTS: ClassVar[Mapping[int, Layout]]

    @property
    def numbers(self) -> list[int]:
        """The kernel's, of each of `parts`."""
        by_name = {layout.name: number for number, layout in self.LAYOUTS.items()}
        return [by_name[part.name] for part in self.parts]

    @property
    def likely_station(self) -> tuple[float, float, float, float]:
        """On the axis over the datum, or on a ring round the tank."""
        axis, half = self.location.outline.axis, self.location.outline.length / 2
        along, ring = (half, half + _STATION_CLEARANCE_M) if self.location.side == "outside" else (axis.datum[2], 0.0)
        x, y, z = map(float, axis.moved(along).origin)
        return x, y, z, ring

    @property
    def side(self) -> Side:
        return self.location.side

    def feet(self, points: Floats) -> Feet:
        outline, parts = self.location.outline, np.full(kernels.NOWHERE + 1, -1)
        parts[self.numbers] = np.arange(len(self.parts))
        number, (u, v, w) = outline.chart(np.ascontiguousarray(points), outline.axis.radius)
        return Feet(parts[number], u, v, w)

    def placed(self, part: int, u: Floats, v: Floats, w: Floats) -> Floats:
        outline = self.location.outline
        return outline.axis.to_survey(outline.on_part(self.numbers[part], u, v, w)[0])

    def charted(self, points: Floats) -> Charted:
        part, (u, v, w) = self.location.outline.chart(points, self.parts[0].reach)
        return Charted([(u, v, np.where(part == number, w, np.nan)) for number in self.numbers], w)

    def labelled(self, points: Floats, charted: Charted, on_steel: Sequence[Flags]) -> Labels:
        labels = np.full(charted.offsets.size, self.LABELS.index("beside"), np.uint8)
        labels[charted.offsets < -_BESIDE_M] = self.LABELS.index("inside")
        labels[charted.offsets > _BESIDE_M] = self.LABELS.index("outside")
        for part, on_part in zip(self.parts, on_steel, strict=True):
            labels[on_part] = self.LABELS.index(part.name)
        return labels

    def screen_of(self, part: int, sampler: CellSampler, trend: Trend) -> Screen:
        try:
            found = screen(sampler, trend, self.declared.settings)
        except TooFewPoints:
            raise self.too_few_points(part) from None
        if found.noise > _NOISIEST_M:
            surface = surface_name(self.parts[part].name)
            raise refusal("horizontal.no-surface", self.files, surface=surface, noise_mm=1000 * found.noise)
        outside, is_large = self.side == "outside", self.location.outline.fineness > 1
        return without_suspect_cells(self.without_supports(part, found), outside=outside, by_blocks=is_large)

    def without_supports(self, part: int, found: Screen) -> Screen:
        """Less what this shape stands on, where that lies so close to the steel as to pass for it."""
        return found

    @abstractmethod
    def too_few_points(self, part: int) -> InputError:
        """The refusal of a survey that shows next to nothing of that part."""

    def patches(self, scan: Scan) -> list[Patches]:
        parts = zip(self.numbers, self.parts, scan.reduction.surfaces, strict=True)
        return [patches_of(self.location.outline, number, part.name, surface) for number, part, surface in parts]

    def sheets(self, scan: Scan, tank: _M) -> list[Sheet]:
        sheets = []
        for part, patches in enumerate(self.patches(scan)):
            places = self.placed(part, patches.u.ravel(), patches.v.ravel(), patches.offset.ravel())
            places = places.T.reshape(*patches.offset.shape, 3)
            along = slice(None, None, -1 if patches.part == kernels.HIGH_HEAD else 1)  # so that all face the same way
            sheets.append(Sheet(places[:, along], patches.offset[:, along], patches.filled[:, along]))
        return sheets

    def deviations(self, tank: _M, points: Floats, labels: Labels, charted: Charted) -> Floats:
        """Outwards from the outline."""
        return charted.offsets


def parts_of(
    outline: FittedOutline, layouts: Mapping[int, Layout], sample: Sample, settings: Settings
) -> tuple[Part, ...]:
    """With cells for as many points as the sample says that each will get."""
    reach = min(settings.deviation_limit_mm / 1000, _REACH_IN_RADII * outline.axis.radius)
    part, (_, _, w) = outline.chart(sample.points, reach)
    counts = np.bincount(part[np.abs(w) < outline.axis.tolerance], minlength=kernels.NOWHERE)
    wanted = _CELLS_PER_POINT * counts * sample.total / sample.points.shape[1]

    def grid(number: int, cells: float) -> Grid:
        if number == kernels.BARREL:
            return Grid.of((0, 2 * math.pi * outline.axis.radius), (0, outline.length), cells, closed=True)
        length = outline.heads[number - kernels.LOW_HEAD].length
        return Grid.of((-length, length), (-length, length), cells)

    return tuple(
        Part(layout.name, grid(number, float(np.clip(wanted[number], *layout.cells))), reach, layout.most_knots)
        for number, layout in layouts.items()
    )
