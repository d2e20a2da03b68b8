"""Chooses between the two geometric methods."""

from dataclasses import replace

from tankcal.model.errors import InputError
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.dimensions import measure_dimensions
from tankcal.pipeline.methods.tape import measure_tape
from tankcal.pipeline.volume.bottom_table import with_earlier_table


def graduate_sizes(survey: Survey, bottom_table: EarlierTable | None) -> Graduation | None:
    """From finished dimensions or a tape protocol; None if the survey has neither."""
    sized = measure_geometry(survey)
    if sized and bottom_table:
        return replace(sized, capacity=with_earlier_table(survey.uncertainty, sized.capacity, bottom_table))
    return sized


def measure_geometry(survey: Survey) -> Graduation | None:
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
