"""The one place that chooses a standard."""

from collections.abc import Mapping

from tankcal.model.standard import Standard
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.rules import standard_of
from tankcal.standards.gost_8_346 import GOST
from tankcal.standards.mp_18_18_030 import MP
from tankcal.standards.nml_3_14 import NML

STANDARDS: Mapping[str, Standard] = {standard.name: standard for standard in (MP(), GOST(), NML())}


def standard_for(survey: Survey, method: str | None = None) -> Standard:
    """`method` is the one that gave the table, once that is known."""
    return STANDARDS[standard_of(survey, method or ("points" if survey.by_points else ""))]
