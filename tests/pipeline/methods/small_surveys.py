"""Short ways to state a survey and read its volumes."""

import numpy as np
import pytest
from pydantic import ValidationError

from tankcal.model.errors import InputError
from tankcal.model.survey import Survey
from tankcal.pipeline.methods import judge, measure_geometry
from tankcal.pipeline.volume.table import conclude


def survey_of(shape="horizontal", tank=None, **tables):
    try:
        return Survey.model_validate({"tank": {"shape": shape, **(tank or {})}, **tables})
    except ValidationError as failure:
        error = failure.errors()[0]
        own = error.get("ctx", {}).get("error")
        place = ".".join(str(part) for part in (*error["loc"], getattr(own, "place", None)) if isinstance(part, str))
        raise InputError(getattr(own, "cause", error["msg"]), "", place=place) from None


def measure(shape="horizontal", tank=None, **tables):
    survey = survey_of(shape, tank, **tables)
    measurement = judge(survey, measure_geometry(survey))
    conclude(survey, measurement, 100)  # for its refusals
    return measurement


def refusal(function, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keys)
    return caught.value


def failed(measurement):
    return {check.name for check in measurement.checks if not check.passed}


def check(measurement, name):
    return next(each for each in measurement.checks if each.name == name)


def codes(measurement):
    return {each.code for each in (*measurement.notices, *measurement.capacity.notices)}


def total(measurement):
    return float(measurement.capacity.layers.sum())


def lying_cylinder(diameter_m, length_m, depth_m):
    """NML 3-14, formulas 28 and 29."""
    angle = 2 * np.arccos(np.clip(1 - 2 * np.asarray(depth_m) / diameter_m, -1, 1))
    return diameter_m**2 * length_m * (angle - np.sin(angle)) / 8
