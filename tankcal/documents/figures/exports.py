"""A tank's labelled points and fitted surfaces, as files for a 3-D viewer."""

from tankcal.io.results import CLOUD, SURFACE, Writer
from tankcal.io.scene import write_labelled, write_mesh
from tankcal.model.errors import refusal
from tankcal.model.measurement import PointStages
from tankcal.model.result import Result
from tankcal.model.survey import Survey


def refuse_unexportable(survey: Survey) -> None:
    if not survey.by_points:
        raise refusal("views.not-exported", place="--export")


def export_writers(result: Result) -> dict[str, Writer]:
    """For `save_result`. The result must be freshly measured, since the points are read once more."""
    stages = result.stages
    assert isinstance(stages, PointStages)
    origin = stages.origin
    return {
        CLOUD: lambda path: write_labelled(path, origin, stages.labelled_points()),
        SURFACE: lambda path: write_mesh(path, origin, stages.sheets()),
    }
