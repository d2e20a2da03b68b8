"""A graduation under its standard, whatever the shape and the method."""

from dataclasses import replace

from tankcal.model.graduation import Graduation
from tankcal.model.standard import Standard
from tankcal.model.survey import Survey
from tankcal.model.tolerances import condensed
from tankcal.pipeline.methods.fittings import fitting_checks, with_levels
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.usage import queries, refuse_wrong_units


def judge(survey: Survey, graduation: Graduation, shape: Shape, standard: Standard) -> Graduation:
    """With the characteristic levels, and the standard's checks and warnings."""
    rules, total_m3 = standard.fitting_rules, float(graduation.capacity.layers.sum())
    checks = [*fitting_checks(rules, survey), *standard.checks(survey, graduation, total_m3)]
    if standard.leaves_scans_alone and survey.by_points:
        return graduation.plus(condensed(checks), standard.notices(survey, total_m3))
    refuse_wrong_units(survey.tank, total_m3, graduation.capacity.top_mm)
    graduation = with_levels(survey, shape, graduation)
    made = {(check.name, check.place) for check in graduation.checks}
    return replace(graduation, geometry=graduation.geometry.but(standard=standard.name)).plus(
        condensed(check for check in checks if (check.name, check.place) not in made),
        [*standard.notices(survey, total_m3), *queries(survey, shape, graduation, total_m3)],
    )
