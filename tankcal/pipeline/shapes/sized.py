"""A tank that is given by its sizes, or taped: what is kept of it, and the body that each shape makes of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import ClassVar, Self

from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import Geometry
from tankcal.model.keys.methods.sizes import Dimensions, DipKeys, Head
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message
from tankcal.model.records import Record
from tankcal.pipeline.volume.body import STEP, STEP_M, Body, Variation, bounded, certified

# Expanded uncertainties of sizes that come with none: the errors that GOST 8.346 (table 1) allows a large tank.
_DIAMETER_PERCENT = 0.06
_LENGTH_PERCENT = 0.08

# How much a size is in error, from the size itself; both in metres.
SizeError = Callable[[float], float]


class TapedCourse(Record):
    """GOST 8.346, annex Е."""

    length_mm: float
    diameter_mm: float
    diameters_mm: list[float]
    widths_mm: list[float]
    wall_mm: float | None = None  # plate and paint, if it was taped from outside
    ovality_mm: float | None = None
    taper_mm: float | None = None
    barrel_mm: float | None = None


class TapedDent(Record):
    diameter_mm: float
    depth_mm: float
    bulge: bool


class ErrorByStandard(Record):
    level_mm: list[float]
    percent: list[float]


class SizedGeometry(Geometry):
    dip_from_axis_mm: float | None = None
    height_mm: float | None = None
    width_mm: float | None = None
    section_mm: tuple[float, float] | None = None
    courses: list[TapedCourse] = []
    flanges_mm: list[float] = []
    dents: list[TapedDent] = []
    straightness_mm: float | None = None
    tilt_direction_deg: float | None = None
    roll_deg: float | None = None
    low_end: str | None = None
    error_by_standard: ErrorByStandard | None = None


@dataclass(frozen=True)
class SizedBody(Body, ABC):
    """Each shape has its own kind, in its folder."""

    SHAPE: ClassVar[str]
    FOREIGN_DIMENSIONS: ClassVar[tuple[str, ...]]  # the keys of [dimensions] that it has no use for

    notices: tuple[Notice, ...] = ()  # what was assumed in making it

    @classmethod
    @abstractmethod
    def of_dimensions(cls, sizes: Dimensions, heads: Sequence[Head]) -> Self:
        """Its datum is still to be placed. Sizes that no such tank has are refused by key."""

    @classmethod
    def refuse_heads(cls, heads: Sequence[Head]) -> None:
        if heads:
            raise refusal("methods.no-heads", place="head", shape=cls.SHAPE)

    def noting(self, *notices: Notice) -> Self:
        return replace(self, notices=(*self.notices, *notices))

    def gauged(self, keys: DipKeys) -> Self:
        return replace(self, gauge_pipe=keys.gauge_pipe, datum_height_m=keys.datum_height_mm / 1000)

    def dipped_by_dimensions(self, sizes: Dimensions) -> Self:
        return self.dipped_at(metres(sizes.dip_from_low_end_mm), "dimensions.dip_from_low_end_mm")

    def dipped_at(self, x_m: float | None, key: str) -> Self:
        """With the datum on its bottom line, x_m from the front; or else midway."""
        if x_m is None:
            assumed = notice("methods.dip-point-assumed", error_mm=500 * self.length_m * abs(self.slope), key=key)
            return (self.noting(assumed) if self.slope else self).dipped_at(self.length_m / 2, key)
        if not -1e-9 <= x_m <= self.length_m + 1e-9:
            raise refusal("methods.dip-beyond-shell", place=key, dip_mm=1000 * x_m, length_mm=1000 * self.length_m)
        return replace(self, dip_m=x_m, dip_band=self.band_at(x_m))

    def size_variations(self, stated: Uncertainty, *, is_dip_known: bool) -> Iterator[Variation]:
        """What is uncertain in finished dimensions."""
        yield self.diameter_variation(stated.diameter_mm)
        yield _size_variation("length", stated.length_mm, _LENGTH_PERCENT, self.with_lengths_off)
        yield certified("head_depth", "mm", stated.head_depth_mm, self.with_deeper_heads(by_m=STEP_M))
        yield certified("slope", "mm/m", 1000 * stated.slope, [self.steeper(STEP_M)])
        yield self.dip_variation(stated.dip_position_mm, is_dip_known)

    def diameter_variation(self, stated_mm: float | None) -> Variation:
        return _size_variation("diameter", stated_mm, _DIAMETER_PERCENT, self.with_diameter_off)

    def with_diameter_off(self, error: SizeError) -> list[Self]:
        band = self.bands[0]
        return [self.grown([0], error(2 * band.radius_m) / 2, error(2 * band.half_width_m) / 2)]

    def with_lengths_off(self, error: SizeError) -> list[Self]:
        """One body for each length that was measured."""
        return [self.grown([0], length_m=error(self.length_m))]

    def dip_variation(self, stated_mm: float, is_known: bool) -> Variation:
        """Where the dip point is not known, it may be anywhere on the slope."""
        if is_known:
            return certified("dip_position", "mm", stated_mm, [self.with_dip_moved()])
        raised = [self.with_datum_raised(STEP_M * abs(self.slope))] if self.slope else []
        return bounded("dip_position", "mm", 1000 * self.dip_reach_m, raised)

    def with_dip_moved(self) -> Self:
        return replace(self, dip_m=self.dip_m + STEP_M)

    @property
    def dip_reach_m(self) -> float:
        """How far the dip point may be from the middle."""
        return self.length_m / 2

    def levels_mm(self, neck_immersion_mm: float) -> dict[str, float]:
        """The characteristic levels that follow from its form."""
        return {}

    @abstractmethod
    def geometry(self) -> SizedGeometry:
        """Its inner sizes, for the result."""

    def extent(self) -> SizedGeometry:
        """The part of `geometry` that every shape has."""
        lowest, highest = self.level_range_mm()
        return SizedGeometry(shape=self.SHAPE, lowest_level_mm=lowest, highest_level_mm=highest)

    def axial_geometry(self) -> SizedGeometry:
        """The part of `geometry` that every shape with a length has."""
        return self.extent().but(
            length_mm=1000 * self.length_m,
            slope=abs(self.slope),
            gauge_pipe=self.gauge_pipe,
            datum_height_mm=1000 * self.datum_height_m,
        )


def metres(millimetres: float | Sequence[float] | None) -> float | None:
    """Of a size, or of the mean of its readings."""
    if millimetres is None:
        return None
    return (fmean(millimetres) if isinstance(millimetres, Sequence) else millimetres) / 1000


def required_m(sizes: Dimensions, key: str) -> float:
    if (size := metres(getattr(sizes, key))) is None:
        raise refusal("methods.size-required", place=f"dimensions.{key}", remedy=Message("common.add-it"))
    return size


def _size_variation(
    name: str, stated_mm: float | None, percent: float, bodies: Callable[[SizeError], Sequence[Body]]
) -> Variation:
    if stated_mm is None:
        return certified(name, "%", percent, bodies(lambda size: size * STEP / 100))
    return certified(name, "mm", stated_mm, bodies(lambda size: STEP_M))
