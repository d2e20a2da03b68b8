"""All that the passes over the points gave."""

from dataclasses import dataclass
from typing import TypeVar

from tankcal.model.geometry import ScannedGeometry
from tankcal.pipeline.surfaces.reduction import Reduction
from tankcal.pipeline.surfaces.screening import Screen
from tankcal.pipeline.surveying.frame import SurveyFrame
from tankcal.pipeline.surveying.stations import Stations
from tankcal.pipeline.surveying.stream import PointStream, Sample

_G = TypeVar("_G", bound=ScannedGeometry)


@dataclass(frozen=True, repr=False)
class Scan:
    frame: SurveyFrame
    stream: PointStream  # the frame's, with a station assumed for the points that have none
    sample: Sample
    screens: tuple[Screen, ...]
    reduction: Reduction
    stations: Stations

    def described(self, geometry: _G) -> _G:
        """With the count of the points, and the reports of the network and the registration."""
        frame, counts = self.frame, self.reduction.counts
        stages = {"network": frame.sighted, "registration": frame.registered}
        reports = {name: stage.report for name, stage in stages.items() if stage}
        return geometry.but(points={"total": sum(counts.values()), **counts}, **reports)
