"""Short ways to state a survey and read its volumes."""

from dataclasses import dataclass

import numpy as np
import pytest
from pydantic import ValidationError

import tankcal
from tankcal.model.errors import InputError
from tankcal.model.graduation import Graduation
from tankcal.model.standard import Limit
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.choice import slice_and_correct
from tankcal.pipeline.shapes.choice import SHAPES
from tankcal.pipeline.verdict import judge
from tankcal.pipeline.volume.budget import combine
from tankcal.pipeline.volume.table import table_levels, tabulated
from tankcal.standards.choice import standard_for


@dataclass(frozen=True, kw_only=True)
class Judged(Graduation):
    limit: Limit


def survey_of(shape="horizontal", tank=None, **tables):
    try:
        return Survey.model_validate({"tank": {"shape": shape, **(tank or {})}, **tables})
    except ValidationError as failure:
        error = failure.errors()[0]
        own = error.get("ctx", {}).get("error")
        place = ".".join(str(part) for part in (*error["loc"], getattr(own, "place", None)) if isinstance(part, str))
        raise InputError(getattr(own, "cause", error["msg"]), "", place=place) from None


def by_sizes(survey):
    return slice_and_correct(survey, tankcal.measure(survey), SHAPES[survey.tank.shape], standard_for(survey))


def judged(survey, graduation):
    standard = standard_for(survey, graduation.method)
    graduation = judge(survey, graduation, SHAPES[survey.tank.shape], standard)
    return Judged(**vars(graduation), limit=standard.limit(survey, graduation.method))


def measure(shape="horizontal", tank=None, **tables):
    survey = survey_of(shape, tank, **tables)
    found = judged(survey, by_sizes(survey))
    tabulated(
        survey, found, combine(found.capacity, table_levels(found.capacity, 100)), found.limit
    )  # for its refusals
    return found


def refusal(function, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keys)
    return caught.value


def failed(graduation):
    return {check.name for check in graduation.checks if not check.passed}


def check(graduation, name):
    return next(each for each in graduation.checks if each.name == name)


def codes(graduation):
    return {each.code for each in (*graduation.notices, *graduation.capacity.notices)}


def total(graduation):
    return float(graduation.capacity.layers.sum())


def lying_cylinder(diameter_m, length_m, depth_m):
    """NML 3-14, formulas 28 and 29."""
    angle = 2 * np.arccos(np.clip(1 - 2 * np.asarray(depth_m) / diameter_m, -1, 1))
    return diameter_m**2 * length_m * (angle - np.sin(angle)) / 8
