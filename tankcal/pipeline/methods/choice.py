"""The one place that chooses a method."""

from collections.abc import Sequence
from dataclasses import replace

from tankcal.model.doses import Run
from tankcal.model.errors import refusal
from tankcal.model.graduation import Graduation
from tankcal.model.measurement import Measurement
from tankcal.model.standard import DoseRules, Standard
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.dimensions import graduate_dimensions
from tankcal.pipeline.methods.doses import graduate_doses
from tankcal.pipeline.methods.mesh import graduate_mesh
from tankcal.pipeline.methods.tape import graduate_tape
from tankcal.pipeline.shapes.scanning import graduate_points
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.volume.bottom_table import with_earlier_table


def slice_and_correct(survey: Survey, measurement: Measurement, shape: Shape, standard: Standard) -> Graduation | None:
    """From the points, a mesh, a tape protocol or finished dimensions; None if the survey has none of them."""
    table = measurement.bottom_table
    if measurement.points:
        graduation = graduate_points(survey, measurement.points, table, standard.limit(survey, "points").percent)
    elif measurement.bodies:
        graduation = graduate_mesh(survey, measurement.bodies, shape)
    elif survey.tape:
        graduation = graduate_tape(survey, survey.tape, shape, standard.tape_rules)
    elif survey.dimensions:
        graduation = graduate_dimensions(survey, survey.dimensions, shape, standard.tape_rules.slope)
    else:
        return None
    capacity = graduation.capacity
    if table and not measurement.points:  # a scanned shape has its own place for it among its corrections
        capacity = with_earlier_table(survey.uncertainty, capacity, table)
    if table:
        capacity = replace(capacity, notices=(*table.notices, *capacity.notices))
    return standard.with_own_errors(survey, replace(graduation, capacity=capacity))


def join_doses(
    survey: Survey, runs: Sequence[Run], geometric: Graduation | None, shape: Shape, rules: DoseRules
) -> Graduation:
    """The doses hold as far as they go, and the geometry above them. A survey needs one of the two."""
    if runs:
        return graduate_doses(survey, runs, geometric, shape, rules)
    if geometric is None:
        raise refusal("methods.no-measurements")
    return geometric
