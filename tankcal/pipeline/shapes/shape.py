"""What a shape of tank must be able to do. Each is a folder beside this file, and `choice.py` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

from tankcal.model.arrays import Floats, Labels, Maps
from tankcal.model.capacity import Capacity
from tankcal.model.discrepancy import Evidence
from tankcal.model.errors import refusal
from tankcal.model.geometry import Geometry, ScannedGeometry
from tankcal.model.measurement import Heights, MeasuredTank, PointMeasurement, PointStages, Sheet
from tankcal.model.messages import Message
from tankcal.model.records import Json
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import Form, Sketching
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.sized import SizedBody, SizedGeometry
from tankcal.pipeline.surfaces.chart import Chart, Charted
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import CellSampler, Screen
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame
from tankcal.pipeline.surveying.stream import Sample

_M = TypeVar("_M", bound=MeasuredTank)


@dataclass(frozen=True, repr=False)
class FoundTank(Chart, Generic[_M]):
    """A tank that was found in the sample, to a few centimetres, with the chart of its surfaces."""

    declared: Declaration

    @property
    @abstractmethod
    def likely_station(self) -> tuple[float, float, float, float]:
        """For points with no station: see `kernels.points.place`."""

    @abstractmethod
    def screened(self, samplers: Sequence[CellSampler]) -> tuple[Self, tuple[Screen, ...]]:
        """Where the steel is in each part; and itself, with anything that this showed."""

    @abstractmethod
    def measured(self, scan: Scan) -> _M:
        """Its surfaces, and the room within them in each layer."""

    def evidence(self, scene: Scene) -> list[Evidence]:
        """What only this shape can tell from the returns that are left over."""
        return []

    @abstractmethod
    def sheets(self, scan: Scan, tank: _M) -> list[Sheet]:
        """The fitted surfaces, to look at."""

    @abstractmethod
    def deviations(self, tank: _M, points: Floats, labels: Labels, charted: Charted) -> Floats:
        """Of labelled points from the ideal shape."""


class Shape(ABC):
    """One that is not a `PointShape` is calibrated only from its sizes, or by liquid."""

    name: ClassVar[str]
    form: ClassVar[Form | None] = None  # none, if no sizes describe it
    body: ClassVar[type[SizedBody]]  # what dimensions or a tape make of it
    # With temperature: 2 if at one level its volume grows with its section alone, 3 if it is scaled whole.
    expanding_dimensions: ClassVar[int] = 3
    swells: ClassVar[bool] = False  # under its product, enough to count
    holds_pressure: ClassVar[bool] = False  # a scan of it can be corrected for that
    has_low_end: ClassVar[bool] = False  # it lies, so an outlet's level depends on its place along it
    always_has_heads: ClassVar[bool] = False  # so its documents ask for them, measured or not
    is_diameter_high: ClassVar[bool] = False
    # The power of the depth to which its first litres are proportional; and the same, if it may slope a little.
    bottom_power: ClassVar[float] = 1.0
    sloping_bottom_power: ClassVar[float | None] = None

    def geometry(self, stored: Json) -> Geometry:
        """A result's `geometry`, typed."""
        return SizedGeometry.model_validate(stored)

    @abstractmethod
    def drawing(self, geometry: Geometry, maps: Maps) -> TankDrawing:
        """Of a result by any method, from what `geometry` gave and the result's maps."""

    def levels_mm(self, sizes: Geometry, neck_immersion_mm: float) -> dict[str, float]:
        """The characteristic levels that follow from its sizes, whatever the method."""
        return {}

    def refuse_unusable(self, survey: Survey) -> None:
        """Before any file is read: what the survey states, and this shape would pass over in silence."""
        refuse_floating_roof(survey)


class PointShape(Shape):
    """One that can be calibrated from points."""

    scanned_geometry: ClassVar[type[ScannedGeometry]]

    def geometry(self, stored: Json) -> Geometry:
        return self.scanned_geometry.model_validate(stored) if "points" in stored else super().geometry(stored)

    def refuse_heights(self, survey: Survey, heights: Heights) -> None:
        """Before the long work: typed and surveyed heights that cannot be right."""


class UnchartedShape(PointShape):
    """One whose surfaces have no chart, so that it measures them in its own way."""

    @abstractmethod
    def measure(self, declared: Declaration, frame: SurveyFrame) -> tuple[PointMeasurement, PointStages]: ...

    @abstractmethod
    def bare_room(self, declared: Declaration, frame: SurveyFrame) -> Capacity:
        """Within the steel of a tank of any shape, to hold that shape's own table against."""


class ScannedShape(PointShape):
    """One that is found among the points, and whose surfaces are measured on a chart."""

    sketching: ClassVar[Sketching]

    @abstractmethod
    def recognise(self, points: Floats) -> list[RoughTank]:
        """The tanks of this shape among points (3, n) that lie about the origin, with no survey to go by."""

    @abstractmethod
    def find(self, declared: Declaration, frame: SurveyFrame, sample: Sample) -> FoundTank[Any]:
        """The tank that holds the datum. Anything else is refused, with the likeliest cause."""


def refuse_floating_roof(survey: Survey) -> None:
    if survey.floating_roof:
        raise refusal("methods.floating-roof", place="floating_roof", remedy=Message("common.remove-it"))
