"""From the placed points of a vertical tank to its capacity."""

from tankcal.model.capacity import Capacity, Measurement
from tankcal.model.findings import at_most
from tankcal.model.inputs import EarlierTable
from tankcal.model.survey import Survey
from tankcal.pipeline.assembly import Assembled, reading_notices, stations_of
from tankcal.pipeline.heights import characteristic_levels, repeat_checks, resolve_wall
from tankcal.pipeline.plausibility import check_typed_points
from tankcal.pipeline.registration.overlap import compare_scans
from tankcal.pipeline.vertical import extent, report
from tankcal.pipeline.vertical.bottom import model_bottom
from tankcal.pipeline.vertical.coverage import bottom_coverage, shell_coverage
from tankcal.pipeline.vertical.deck import deck_level_mm
from tankcal.pipeline.vertical.finding import find_tank
from tankcal.pipeline.vertical.form import check_form
from tankcal.pipeline.vertical.objects import describe_objects, find_objects
from tankcal.pipeline.vertical.procedure import condition_notices, procedure_limits
from tankcal.pipeline.vertical.reduction import faces_of, reduce_points, screen_points
from tankcal.pipeline.vertical.roof import resolve_roof, roof_notices
from tankcal.pipeline.vertical.shell import Shell, model_shell
from tankcal.pipeline.vertical.surveyed import Surveyed
from tankcal.pipeline.vertical.volumes import Parts, as_model, product_volumes, room_within

LIMIT_PERCENT = 0.05
LIMIT_SOURCE = "MP 18-18/030, 6.3"


def measure_vertical(survey: Survey, assembled: Assembled, earlier: EarlierTable | None) -> Measurement:
    # What was typed is checked before the long work.
    levels = characteristic_levels(survey, assembled.levels_mm)
    roof = resolve_roof(survey, assembled.levels_mm)
    resolve_wall(survey, assembled.levels_mm, outside=survey.conditions.side == "outside")

    found = survey_surfaces(survey, assembled, with_bottom=earlier is None and not survey.bottom.flat)
    stations = stations_of(assembled, found.sample, found.site.likely_station)
    room = room_within(survey, found.site, found.shell, found.bottom, stations, found.top_mm)
    room = _with_radius_patch(room, assembled, found.shell)
    outside, flat = found.site.side == "outside", not (found.bottom or earlier)
    parts = Parts(survey, room, found.shell, outside, flat, found.wall, roof, earlier)
    capacity = product_volumes(parts)

    things = find_objects(found.site, found.reduced, stations.places[:, :3]) if not outside else []
    objects, undeclared = describe_objects(survey, found.site, found.placed.origin, things, roof)
    about_roof = roof_notices(survey, roof, earlier, deck_level_mm(found.site, found.sample.points))
    form = check_form(survey, found.shell, found.bottom, found.wall, found.top_mm / 1000)
    by_course = procedure_limits(survey, capacity, found.shell, found.wall, roof, outside=outside)
    limit = survey.settings.uncertainty_limit_percent or LIMIT_PERCENT
    faces = faces_of(found.site, found.reduced, found.sample.points)
    assembled = assembled.plus(compare_scans(survey, found.placed, found.sample, faces, capacity, limit))
    total = by_course[-1]["inventory_percent"]
    checks = [at_most("procedure-error", total, limit, "%", source="MP 18-18/030, 12.9.5"), *assembled.checks]
    checks += [*repeat_checks(survey), *(check for part in found.coverage.values() for check in part.checks)]
    return Measurement(
        method="points",
        capacity=capacity,
        limit_percent=limit,
        limit_source="settings.uncertainty_limit_percent"
        if survey.settings.uncertainty_limit_percent
        else LIMIT_SOURCE,
        geometry={**report.geometry(survey, found, roof), "objects": objects, "form": form.report, **assembled.report},
        levels_mm=levels | report.levels(found, roof),
        checks=(*checks, *form.checks),
        notices=(
            *found.notices,
            *assembled.notices,
            *condition_notices(survey),
            *undeclared,
            *about_roof,
        ),
        analyses={"procedure": by_course},
        maps=report.maps(found),
        stages={**vars(found), "cylinder": found.shell.cylinder, "surveyed": found, "model": as_model(parts)},
    )


def survey_surfaces(survey: Survey, assembled: Assembled, *, with_bottom: bool) -> Surveyed:
    """The work on points: find the tank, screen and reduce the stream, and model the shell and the bottom."""
    sample = assembled.placed.sample()
    check_typed_points(survey, assembled.placed, sample)
    site = find_tank(survey, assembled.placed, sample)
    wall = resolve_wall(survey, assembled.levels_mm, outside=site.side == "outside")
    with_bottom = with_bottom and site.side == "inside"
    notices = [*reading_notices(assembled, sample), *site.notices]
    notices += [*extent.check_floor(survey, site, needed=with_bottom), *extent.check_datum_on_wall(survey, site)]
    top_mm, about_top = extent.table_top(survey, site, wall)
    notices += [*about_top, *extent.check_fill(survey, site)]

    placed = assembled.placed.assuming(site.likely_station)
    screens = screen_points(survey, placed, site, wall, top_mm / 1000, with_bottom=with_bottom)
    reduced = reduce_points(placed, screens)
    shell, bottom = model_shell(site, reduced.shell), None
    coverage = {"shell": shell_coverage(survey, site, shell, screens.shell, top_mm / 1000)}
    if with_bottom:
        bottom = model_bottom(site, reduced.bottom or extent.refuse_no_bottom(), shell)
        notices += extent.check_datum_on_bottom(survey, 1000 * bottom.level_at_datum, 3000 * bottom.spread_at_datum)
        coverage["bottom"] = bottom_coverage(survey, site, bottom)
    notices += [each for part in coverage.values() for each in part.notices]
    return Surveyed(placed, sample, site, wall, top_mm, screens, reduced, shell, bottom, coverage, tuple(notices))


def _with_radius_patch(room: Capacity, assembled: Assembled, shell: Shell) -> Capacity:
    """Formulas 12.16 and 12.17, for a traverse that the user chose not to adjust."""
    if assembled.sighted is None or assembled.sighted.unadjusted is None:
        return room
    cylinder, (x, y, _) = shell.cylinder, assembled.placed.origin
    patch = assembled.sighted.radius_patch(cylinder.x + x, cylinder.y + y, cylinder.radius)
    return room.plus({"traverse_patch": room.layers * ((1 + patch / cylinder.radius) ** 2 - 1)})
