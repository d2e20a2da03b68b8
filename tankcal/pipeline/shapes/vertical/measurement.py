"""From the placed points of a vertical tank to its capacity."""

from tankcal.model.capacity import Capacity, Measurement
from tankcal.model.findings import at_most
from tankcal.model.inputs import EarlierTable
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.vertical import report
from tankcal.pipeline.shapes.vertical.deck import deck_level_mm
from tankcal.pipeline.shapes.vertical.form import check_form
from tankcal.pipeline.shapes.vertical.objects import describe_objects
from tankcal.pipeline.shapes.vertical.procedure import condition_notices, procedure_limits
from tankcal.pipeline.shapes.vertical.reduction import faces_of
from tankcal.pipeline.shapes.vertical.roof import resolve_roof, roof_notices
from tankcal.pipeline.shapes.vertical.shell import Shell
from tankcal.pipeline.shapes.vertical.surveyed import survey_surfaces
from tankcal.pipeline.shapes.vertical.volumes import Parts, as_model, product_volumes
from tankcal.pipeline.surfaces.overlap import compare_scans
from tankcal.pipeline.surveying.frame import SurveyFrame
from tankcal.pipeline.volume.heights import characteristic_levels, repeat_checks, resolve_wall


def measure_vertical(survey: Survey, assembled: SurveyFrame, earlier: EarlierTable | None) -> Measurement:
    # What was typed is checked before the long work.
    levels = characteristic_levels(survey, assembled.levels_mm)
    roof = resolve_roof(survey, assembled.levels_mm)
    resolve_wall(survey, assembled.levels_mm, outside=survey.conditions.side == "outside")

    found = survey_surfaces(survey, assembled, with_bottom=earlier is None and not survey.bottom.flat)
    site, outside = found.site, found.site.side == "outside"
    room, flat = _with_radius_patch(found.room, assembled, found.shell), not (found.bottom or earlier)
    parts = Parts(survey, room, found.shell, outside, flat, found.wall, roof, earlier)
    capacity = product_volumes(parts)

    objects, undeclared = describe_objects(survey, site, found.placed.origin, found.things, roof)
    about_roof = roof_notices(survey, roof, earlier, deck_level_mm(site, found.sample.points))
    form = check_form(survey, found.shell, found.bottom, found.wall, found.top_mm / 1000)
    by_course = procedure_limits(survey, capacity, found.shell, found.wall, roof, outside=outside)
    limit, source = _limit(survey)
    faces = faces_of(site, found.reduced, found.sample.points)
    assembled = assembled.plus(compare_scans(survey, found.placed, found.sample, faces, capacity, limit))
    return Measurement(
        method="points",
        capacity=capacity,
        limit_percent=limit,
        limit_source=source,
        geometry={**report.geometry(survey, found, roof), "objects": objects, "form": form.report, **assembled.report},
        levels_mm=levels | report.levels(found, roof),
        checks=(
            at_most("procedure-error", by_course[-1]["inventory_percent"], limit, "%", source="MP 18-18/030, 12.9.5"),
            *assembled.checks,
            *repeat_checks(survey),
            *(check for part in found.coverage.values() for check in part.checks),
            *form.checks,
        ),
        notices=(*found.notices, *assembled.notices, *condition_notices(survey), *undeclared, *about_roof),
        analyses={"procedure": by_course},
        maps=report.maps(found),
        stages={**vars(found), "cylinder": found.shell.cylinder, "surveyed": found, "model": as_model(parts)},
    )


def _limit(survey: Survey) -> tuple[float, str]:
    """On the expanded uncertainty of the total capacity, in per cent; and where it comes from."""
    typed = survey.settings.uncertainty_limit_percent
    return (typed, "settings.uncertainty_limit_percent") if typed else (0.05, "MP 18-18/030, 6.3")


def _with_radius_patch(room: Capacity, assembled: SurveyFrame, shell: Shell) -> Capacity:
    """Formulas 12.16 and 12.17, for a traverse that the user chose not to adjust."""
    if assembled.sighted is None or assembled.sighted.unadjusted is None:
        return room
    cylinder, (x, y, _) = shell.cylinder, assembled.placed.origin
    patch = assembled.sighted.radius_patch(cylinder.x + x, cylinder.y + y, cylinder.radius)
    return room.plus({"traverse_patch": room.layers * ((1 + patch / cylinder.radius) ** 2 - 1)})
