"""Chooses between the two geometric methods."""

from tankcal.model.capacity import Measurement
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.dimensions import measure_dimensions
from tankcal.pipeline.methods.tape import measure_tape


def measure_geometry(survey: Survey) -> Measurement | None:
    """From finished dimensions or a tape protocol; None if the survey has neither."""
    if survey.dimensions and survey.tape:
        raise InputError(
            Message("the tank is given twice"), Message("keep one of [dimensions] and [tape]"), place="tape"
        )
    if survey.tape:
        return measure_tape(survey, survey.tape)
    if survey.dimensions:
        return measure_dimensions(survey, survey.dimensions)
    if survey.head:
        raise InputError(
            Message("heads belong to finished dimensions"),
            Message("add [dimensions], or remove [[head]]"),
            place="head",
        )
    return None
