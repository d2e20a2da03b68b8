"""The one place that chooses a standard."""

from collections.abc import Mapping

from tankcal.model.errors import refusal
from tankcal.model.measurement import PointMeasurement
from tankcal.model.standard import Standard
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.revolved.upright import MeasuredUpright
from tankcal.standards.general import General
from tankcal.standards.gost_8_346 import GOST
from tankcal.standards.mp_18_18_030 import MP
from tankcal.standards.nml_3_14 import NML

STANDARDS: Mapping[str, Standard] = {standard.name: standard for standard in (MP(), GOST(), NML(), General())}


def standard_named(name: str | None) -> Standard:
    """That of a stored result. The earliest name none, and are vertical scans."""
    return STANDARDS[name or MP.name]


def standard_for(survey: Survey, method: str | None = None, points: PointMeasurement | None = None) -> Standard:
    """The survey's choice, or else the usual one. `method` and `points` are given once they are known."""
    shape, by_points = survey.tank.shape, "points" in method if method else survey.by_points
    usual: type[Standard] = General if by_points else NML
    if survey.mesh and method != "liquid":
        usual = General
    elif shape == GOST.only_shape:
        usual = GOST
    elif shape == MP.only_shape and by_points and not (points and isinstance(points.tank, MeasuredUpright)):
        usual = MP
    standard = STANDARDS[survey.tank.standard or usual.name]
    if standard.only_shape not in (None, shape):
        raise refusal(
            "standards.other-shape",
            place="tank.standard",
            standard=standard.title,
            only_shape=standard.only_shape,
            shape=shape,
            general=NML.name,
        )
    return standard
