"""A table from finished inner dimensions."""

import math
from functools import partial

from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.sizes import Dimensions
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Tolerance
from tankcal.pipeline.methods.fittings import neck_immersion_mm
from tankcal.pipeline.methods.geometric import BodyStages, corrected, refuse_foreign_keys, room_within, slope_checks
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.volume.body import STEP_M, Body, Variation, certified
from tankcal.pipeline.volume.heights import resolve_wall
from tankcal.pipeline.volume.polyhedra import polyhedron_of

_USUAL_SLOPE = 0.1  # a steeper one was more likely typed in per cent


def graduate_dimensions(survey: Survey, sizes: Dimensions, shape: Shape, steepest: Tolerance | None) -> Graduation:
    refuse_foreign_keys(sizes, "dimensions", shape.body.FOREIGN_DIMENSIONS, shape.name)
    body = shape.body.of_dimensions(sizes, survey.head)
    if not any(body.parts()):
        raise refusal("methods.no-length", place="dimensions.length_mm")
    body = body.dipped_by_dimensions(sizes).gauged(sizes)
    if survey.conditions.side == "outside":
        body = body.noting(notice("methods.dimensions-are-inner").in_doubt("conditions.side"))
    if sizes.slope > _USUAL_SLOPE:
        body = body.noting(
            notice("methods.slope-steep", slope=sizes.slope, degrees=math.degrees(math.atan(sizes.slope)))
        )
    is_dip_known = sizes.dip_from_low_end_mm is not None or sizes.dip_from_axis_mm is not None
    variations = body.size_variations(survey.uncertainty, is_dip_known=is_dip_known)
    room = room_within(body, variations, survey.tank.max_level_mm, "dimensions")
    wall = resolve_wall(survey.course, {}, outside=False) if shape.swells else None
    return Graduation(
        "dimensions",
        corrected(survey, shape, body, room, wall),
        body.geometry(),
        body.levels_mm(neck_immersion_mm(survey.neck)),
        slope_checks(steepest, body.slope, binding=survey.tank.standard is not None),
        body.notices,
        stages=BodyStages(body),
        inner_face=partial(polyhedron_of, body),
    )


def body_to_tilt(survey: Survey, shape: Shape) -> tuple[Body, list[Variation]]:
    """The tank whose slope and roll are to be found, and what else is uncertain in it."""
    sizes = survey.dimensions
    if sizes is None or "roll_deg" in shape.body.FOREIGN_DIMENSIONS or sizes.dip_from_low_end_mm is None:
        raise refusal("attitudes.not-a-drum", place="dimensions")
    refuse_foreign_keys(sizes, "dimensions", shape.body.FOREIGN_DIMENSIONS, shape.name)
    rolled = sizes.model_copy(update={"roll_deg": sizes.roll_deg or 1.0})  # so that a tank that cannot roll is refused
    body = shape.body.of_dimensions(sizes, survey.head).dipped_by_dimensions(rolled).gauged(sizes)
    stated = survey.uncertainty
    others = [each for each in body.size_variations(stated, is_dip_known=True) if each.name not in ("slope", "roll")]
    return body, [*others, certified("datum", "mm", stated.datum_mm, [body.with_datum_raised(STEP_M)])]
