"""From the placed points of a vertical tank to its capacity."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, Measurement
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.inputs import EarlierTable
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline import corrections
from tankcal.pipeline.assembly import Assembled, reading_notices, stations_of
from tankcal.pipeline.deadwood import with_deadwood
from tankcal.pipeline.earlier import with_earlier_table
from tankcal.pipeline.heights import characteristic_levels, repeat_checks, resolve_wall
from tankcal.pipeline.surface.exposure import Stations, instrument_influences, sampling_influence
from tankcal.pipeline.vertical import bottom as bottoms
from tankcal.pipeline.vertical import extent, report
from tankcal.pipeline.vertical.bottom import Bottom
from tankcal.pipeline.vertical.coverage import bottom_coverage, shell_coverage
from tankcal.pipeline.vertical.finding import Site, find_tank
from tankcal.pipeline.vertical.reduction import Reduced, reduce_points, screen_points
from tankcal.pipeline.vertical.shell import Shell, model_shell, shell_capacity, shell_exposure

LIMIT_PERCENT = 0.05
LIMIT_SOURCE = "MP 18-18/030, 6.3"


def measure_vertical(survey: Survey, assembled: Assembled, earlier: EarlierTable | None) -> Measurement:
    levels = characteristic_levels(survey, assembled.levels_mm)
    resolve_wall(
        survey, assembled.levels_mm, outside=survey.conditions.side == "outside"
    )  # refuses before the long work
    sample = assembled.placed.sample()
    site = find_tank(survey, assembled.placed, sample)
    wall = resolve_wall(survey, assembled.levels_mm, outside=site.side == "outside")
    from_points = site.side == "inside" and earlier is None and not survey.bottom.flat
    notices = [*_check_floor(survey, site, needed=from_points), *extent.check_datum_on_wall(survey, site)]
    top_mm, top_notices = extent.table_top(survey, site, wall)
    notices += [*top_notices, *extent.check_fill(survey, site)]

    placed = assembled.placed.assuming(site.likely_station)
    screens = screen_points(survey, placed, site, wall, top_mm / 1000, with_bottom=from_points)
    reduced = reduce_points(placed, screens)
    shell = model_shell(site, reduced.shell)
    bottom = _measured_bottom(site, reduced, shell) if from_points else None
    coverage = {"shell": shell_coverage(survey, site, shell, top_mm / 1000)}
    if bottom:
        notices += extent.check_datum_on_bottom(survey, 1000 * bottom.level_at_datum)
        coverage["bottom"] = bottom_coverage(survey, site, bottom)

    capacity = layers(survey, site, shell, bottom, stations_of(assembled, sample, site.likely_station), top_mm)
    if assembled.sighted and assembled.sighted.unadjusted:
        capacity = _with_radius_patch(capacity, assembled, shell)
    capacity = correct(survey, site, shell, wall, capacity, earlier)

    if wall:
        levels["limit_level"] = float(wall.top_mm[-1])
    stages: dict[str, Any] = {"placed": placed, "sample": sample, "site": site, "screens": screens, "wall": wall}
    return Measurement(
        "points",
        capacity,
        survey.settings.uncertainty_limit_percent or LIMIT_PERCENT,
        "settings.uncertainty_limit_percent" if survey.settings.uncertainty_limit_percent else LIMIT_SOURCE,
        {**report.geometry(survey, placed, site, shell, bottom, wall, reduced, coverage), **assembled.report},
        levels,
        (*assembled.checks, *repeat_checks(survey), *(check for each in coverage.values() for check in each.checks)),
        (
            *reading_notices(assembled, sample),
            *assembled.notices,
            *site.notices,
            *notices,
            *(each for part in coverage.values() for each in part.notices),
        ),
        report.maps(shell, bottom, coverage),
        {**stages, "shell": shell, "bottom": bottom},
    )


def layers(
    survey: Survey, site: Site, shell: Shell, bottom: Bottom | None, stations: Stations, top_mm: int
) -> Capacity:
    """The room within the surveyed surfaces, and how the errors of measuring them reach it."""
    capacity = shell_capacity(shell, min(bottom.lowest_mm, 0) if bottom else 0, top_mm)
    capacity = bottoms.with_bottom(capacity, bottom) if bottom else capacity
    exposures = {"shell": shell_exposure(site, shell, capacity)}
    if bottom:
        exposures["bottom"] = bottoms.bottom_exposure(site, bottom, capacity)
    influences = instrument_influences(list(exposures.values()), stations, survey.uncertainty)
    influences += [sampling_influence(f"{name}_sampling", exposure) for name, exposure in exposures.items()]
    return capacity.plus(influences=influences)


def correct(
    survey: Survey, site: Site, shell: Shell, wall: Wall | None, capacity: Capacity, earlier: EarlierTable | None
) -> Capacity:
    """From the surveyed surfaces to the volume of product at 20 °C (12.48)."""
    radius = shell.cylinder.radius
    if site.side == "outside":
        outer = shell.radius_at(capacity.middles_mm)
        if wall is None:
            capacity = _with_assumed_wall(survey, capacity, outer)
        else:
            capacity = corrections.with_wall_removed(survey, capacity, wall, outer)
            radius -= float(np.mean(wall.thickness_mm + wall.paint_mm)) / 1000
    if "bottom" not in capacity.terms and earlier is None:
        capacity = bottoms.with_flat_bottom(survey, capacity)
    capacity = corrections.with_wall_temperature(survey, capacity)
    capacity = corrections.with_liquid_head(survey, capacity, wall, radius)
    capacity = corrections.with_datum(survey, with_deadwood(survey, capacity))
    capacity = with_earlier_table(survey, capacity, earlier) if earlier else capacity
    return bottoms.with_bottom_flexing(survey, capacity)


def _check_floor(survey: Survey, site: Site, *, needed: bool) -> Sequence[Notice]:
    """Where the bottom comes from elsewhere, the floor that was seen may be water or sludge, so it only warns."""
    floor = site.floor
    if floor is None:
        return []
    if needed and not floor.at_datum:
        extent.check_datum_on_bottom(survey, 1000 * floor.level_at_datum)
    if not needed and abs(1000 * floor.level_at_datum) > survey.settings.datum_tolerance_mm and floor.at_datum:
        message = "The points show a floor at level {level_mm:.0f} mm under the datum. Check the datum's height."
        return [notice("floor-off-datum", message, level_mm=1000 * floor.level_at_datum)]
    return []


def _measured_bottom(site: Site, reduced: Reduced, shell: Shell) -> Bottom:
    if reduced.bottom is None:
        raise InputError(
            "the points show no bottom near the datum",
            "check the datum's height; or add [bottom], with an earlier table as `file`, or with flat = true",
            place="bottom",
        )
    return bottoms.model_bottom(site, reduced.bottom, shell)


def _with_assumed_wall(survey: Survey, capacity: Capacity, outer_radius: Floats) -> Capacity:
    if survey.tank.material == "concrete":
        raise InputError("a concrete wall surveyed from outside needs its thickness", "add [[course]]", place="course")
    plate = survey.settings.assumed_plate_mm
    guess = survey.model_copy(update={"uncertainty": survey.uncertainty.model_copy(update={"plate_mm": plate})})
    one = np.ones(1)
    wall = Wall(one * capacity.top_mm, one * plate, 0 * one, 0 * one, 0 * one)
    message = "No [[course]] is given, so a plate of {plate_mm:g} ± {plate_mm:g} mm was taken off the outer surface."
    assumed = notice("wall-assumed", message, plate_mm=plate)
    return corrections.with_wall_removed(guess, capacity, wall, outer_radius).plus(notices=[assumed])


def _with_radius_patch(capacity: Capacity, assembled: Assembled, shell: Shell) -> Capacity:
    """Formulas 12.16 and 12.17, for a traverse that the user chose not to adjust."""
    assert assembled.sighted is not None
    cylinder, (x, y, _) = shell.cylinder, assembled.placed.origin
    patch = assembled.sighted.radius_patch(cylinder.x + x, cylinder.y + y, cylinder.radius)
    return capacity.plus({"traverse_patch": capacity.layers * ((1 + patch / cylinder.radius) ** 2 - 1)})
