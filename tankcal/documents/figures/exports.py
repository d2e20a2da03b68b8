"""A tank's closed surface, and a scan's labelled points and fitted surfaces, as files for a 3-D viewer."""

from tankcal.io.results import CLOSED_SURFACE, CLOUD, SURFACE, Writer
from tankcal.io.scene import write_labelled, write_mesh, write_polyhedron
from tankcal.model.errors import refusal
from tankcal.model.measurement import PointStages
from tankcal.model.result import Result
from tankcal.model.survey import Survey


def refuse_unexportable(survey: Survey) -> None:
    if not (survey.by_points or survey.mesh or survey.dimensions or survey.tape):
        raise refusal("views.not-exported", place="--export")


def export_writers(result: Result) -> dict[str, Writer]:
    """For `save_result`. The result must be freshly measured, since the points are read once more.

    Sizes and tapes have no frame of their own, so their datum is the origin.
    """
    stages, origin = result.stages, result.geometry.get("datum_m", (0.0, 0.0, 0.0))
    writers: dict[str, Writer] = {}
    if isinstance(stages, PointStages):
        origin = stages.origin
        writers[CLOUD] = lambda path: write_labelled(path, origin, stages.labelled_points())
        writers[SURFACE] = lambda path: write_mesh(path, origin, stages.sheets())
    if face := result.inner_face:
        writers[CLOSED_SURFACE] = lambda path: write_polyhedron(path, origin, face())
    if not writers:
        raise refusal("views.not-exported", place="--export")
    return writers
