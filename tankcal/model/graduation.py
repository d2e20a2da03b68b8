"""A tank's corrected capacity with all that goes with it, on its way to a standard's verdict and to the table."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

from tankcal.model.arrays import Floats, Maps
from tankcal.model.capacity import Capacity
from tankcal.model.discrepancy import Discrepancy
from tankcal.model.findings import Check, Notice
from tankcal.model.geometry import Geometry
from tankcal.model.polyhedron import Polyhedron
from tankcal.model.records import Record


class VolumeModel(Protocol):
    """A method's own arithmetic, which the Monte Carlo check runs again on inputs that are in error."""

    @property
    def inputs(self) -> Collection[str]:
        """Those that it takes. The others enter the volume linearly."""

    def with_errors(self, errors: Mapping[str, Floats]) -> Capacity:
        """There is an error for each row of each input, in the input's unit."""


class CourseError(Record):
    """A standard's own error limits at the top of one course, in per cent, beside our budget's."""

    top_mm: float
    course_percent: float
    inventory_percent: float
    transfer_percent: float
    budget_percent: float
    points: int | None = None  # on the course
    scatter_mm: float | None = None  # of those points, about their mean radius


class MonteCarloCheck(Record):
    """The coverage interval from the draws beside the budget's, by level."""

    trials: int
    recomputed: list[str]  # the inputs that went through the method's own arithmetic
    level_mm: list[float]
    budget_standard_m3: list[float]
    drawn_standard_m3: list[float]
    budget_expanded_m3: list[float]
    drawn_low_m3: list[float]
    drawn_high_m3: list[float]
    tolerance_m3: list[float]
    agrees: list[bool]


class Analyses(Record):
    """Of the uncertainty, beside the budget."""

    procedure: list[CourseError] = []
    monte_carlo: MonteCarloCheck | None = None


@dataclass(frozen=True, repr=False)
class Stages:
    """A method's intermediate values, to look into. Each method has its own fields, and none is stored."""


@dataclass(frozen=True)
class Graduation:
    method: str  # "points", "mesh", "dimensions", "tape", "liquid", or two of them joined by "+"
    capacity: Capacity  # of product at 20 °C, up to the table's top level
    geometry: Geometry
    levels_mm: Mapping[str, float] = field(default_factory=dict)  # reference_height, dead_level, limit_level, …
    checks: tuple[Check, ...] = ()
    notices: tuple[Notice, ...] = ()
    analyses: Analyses = field(default_factory=Analyses)
    maps: Maps = field(default_factory=dict)
    model: VolumeModel | None = None
    stages: Stages | None = None
    discrepancies: tuple[Discrepancy, ...] = ()  # that are still to be weighed
    omissions_m3: Mapping[str, float] = field(default_factory=dict)  # what the lack of a survey's key may cost
    inner_face: Callable[[], Polyhedron] | None = None  # made only for an export, or for tables by trim and heel

    def plus(self, checks: Iterable[Check] = (), notices: Iterable[Notice] = ()) -> Self:
        return replace(self, checks=(*self.checks, *checks), notices=(*self.notices, *notices))
