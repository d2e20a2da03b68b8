"""Refuses what a survey states and its method would pass over in silence."""

from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.standard import Standard
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.shape import ScannedShape, Shape

_ONLY_WITH = {"roof_": "floating_roof", "bottom_table_": "bottom.file"}  # keys of [uncertainty], by how they start


def refuse_unusable(survey: Survey, shape: Shape, standard: Standard) -> None:
    if survey.by_points and not isinstance(shape, ScannedShape):
        raise InputError(
            Message("a {shape} tank is not calibrated from points", shape=shape.name),
            Message("give [dimensions]"),
            place="tank.shape",
        )
    if survey.by_points and (
        key := next((key for key in ("dimensions", "tape", "head") if getattr(survey, key)), None)
    ):
        raise InputError(
            Message("the tank is given both by points and by [{key}]", key=key),
            Message("keep one method in each survey"),
            place=key,
        )
    standard.refuse_unusable(survey)
    shape.refuse_unusable(survey)
    present = {"floating_roof": survey.floating_roof, "bottom.file": survey.bottom.file}
    for key in sorted(survey.uncertainty.model_fields_set):
        for prefix, needed in _ONLY_WITH.items():
            if key.startswith(prefix) and not present[needed]:
                raise InputError(
                    Message("the survey has no such input, since it has no {needed}", needed=needed),
                    Message("remove it"),
                    place=f"uncertainty.{key}",
                )
