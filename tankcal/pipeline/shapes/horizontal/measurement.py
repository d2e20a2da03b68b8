"""From the placed points of a horizontal tank to its capacity."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, Measurement
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.inputs import EarlierTable
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.geometric import top_level
from tankcal.pipeline.methods.verdicts import limit_for
from tankcal.pipeline.shapes.horizontal import plating, report, solid
from tankcal.pipeline.shapes.horizontal.finding import DATUM_REMEDY, Site, find_tank, placed_files
from tankcal.pipeline.shapes.horizontal.patches import Patches, exposure_of, judge_coverage, patches_of, sampling_of
from tankcal.pipeline.shapes.horizontal.reduction import PARTS, Screens, reduce_points, screen_points
from tankcal.pipeline.shapes.horizontal.sheets import find_sheets, judge_sheets
from tankcal.pipeline.shapes.vertical.extent import check_datum_on_bottom
from tankcal.pipeline.surfaces.exposure import instrument_influences
from tankcal.pipeline.surfaces.overlap import Face, compare_scans
from tankcal.pipeline.surveying.frame import SurveyFrame, reading_notices, stations_of
from tankcal.pipeline.surveying.plausibility import check_typed_points, datum_key
from tankcal.pipeline.surveying.stations import Stations
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume import corrections
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.heights import characteristic_levels, repeat_checks

_UNSEEN_BOTTOM_MM = 10.0  # how far the bottom may be from where the sides put it
_MISFIT_SHARE = 0.01  # of the diameter


def measure_horizontal(survey: Survey, assembled: SurveyFrame, earlier: EarlierTable | None) -> Measurement:
    levels, wall = characteristic_levels(survey, assembled.levels_mm), plating.declared_wall(survey)
    if survey.bottom.flat:
        raise InputError(Message("a horizontal tank has no flat bottom"), Message("remove it"), place="bottom.flat")
    sample = assembled.placed.sample()
    check_typed_points(survey, assembled.placed, sample)
    site = find_tank(survey, assembled.placed, sample)
    outline, outside = site.outline, site.side == "outside"
    removed, plate_mm, assumed = plating.wall_to_remove(survey, wall) if outside else (None, 0.0, [])

    placed = assembled.placed.assuming(site.likely_station)
    screens = screen_points(survey, placed, sample, site, wall)
    reduced = reduce_points(placed, screens)
    patches = [patches_of(outline, part, surface) for part, surface in enumerate(reduced.parts)]
    findings = [judge_coverage(survey, each, placed_files(placed)) for each in patches]

    skin = solid.skin_of(outline, reduced.parts)
    face = skin.rings()
    inner = skin.rings(plating.inset_of(removed)) if removed else face
    bottom_mm, datum_notices = _bottom_under_datum(survey, inner, plate_mm + _UNSEEN_BOTTOM_MM * outside)
    lowest_mm, highest_mm = solid.level_range_mm(inner)
    top_mm = top_level(survey.tank.max_level_mm, math.ceil(highest_mm), "the tank's highest inner point")

    capacity = layers(survey, site, face, patches, stations_of(assembled, sample, site.likely_station), top_mm)
    capacity = plating.with_wall_removed(survey, capacity, skin, removed, plate_mm) if removed else capacity
    capacity = correct(survey, capacity, earlier)
    limit, limit_source = limit_for(survey, "points")
    assembled = assembled.plus(compare_scans(survey, placed, sample, _faces(screens, patches, sample), capacity, limit))
    sheets = find_sheets(screens, patches, sample, outside=outside)
    findings.append(judge_sheets(survey, sheets, float(capacity.layers.sum()), limit))

    geometry = report.geometry(placed, site, patches, screens.courses, removed)
    geometry |= {"lowest_level_mm": lowest_mm, "highest_level_mm": highest_mm, "level_at_datum_mm": bottom_mm}
    geometry |= {"points": {"total": sum(reduced.labels.values()), **reduced.labels}, **assembled.report}
    return Measurement(
        "points",
        capacity,
        limit,
        limit_source,
        geometry,
        levels,
        (*assembled.checks, *repeat_checks(survey), *(each for checks, _ in findings for each in checks)),
        (
            *reading_notices(assembled, sample),
            *assembled.notices,
            *site.notices,
            *assumed,
            *plating.check_wall(wall, outline, outside=outside),
            *datum_notices,
            *(each for _, notices in findings for each in notices),
            *_remarks(survey, geometry),
        ),
        maps=report.maps(patches),
        stages={"placed": placed, "sample": sample, "site": site, "screens": screens, "wall": wall, "skin": skin},
    )


def layers(
    survey: Survey, site: Site, face: Sequence[Floats], patches: Sequence[Patches], stations: Stations, top_mm: int
) -> Capacity:
    """The room within the surveyed face, and how the errors of measuring it reach it."""
    lowest, highest = solid.level_range_mm(face)
    lowest_mm = min(math.floor(lowest - 0.01), 0)
    capacity = Capacity(lowest_mm, dict(zip(PARTS, solid.layers_within(face, lowest_mm, top_mm), strict=True)))
    exposures = [exposure_of(site.outline, each, capacity, highest) for each in patches]
    influences = instrument_influences(exposures, stations, survey.uncertainty)
    influences += [sampling_of(site.outline, *each) for each in zip(patches, exposures, strict=True)]
    return capacity.plus(influences=influences)


def correct(survey: Survey, capacity: Capacity, earlier: EarlierTable | None) -> Capacity:
    """To the volume of product at 20 °C. The whole volume grows with the wall, as in GOST 8.346, Ж.4.1."""
    capacity = corrections.with_wall_temperature(survey, capacity, 3)
    capacity = corrections.with_datum(survey, with_deadwood(survey, capacity))
    return with_earlier_table(survey, capacity, earlier) if earlier else capacity


def _faces(screens: Screens, patches: Sequence[Patches], sample: Sample) -> list[Face]:
    part, (u, v, w) = screens.outline.chart(sample.points, screens.parts[0].reach)
    return [Face(PARTS[each.part], each.surface, u, v, np.where(part == each.part, w, np.nan)) for each in patches]


def _bottom_under_datum(survey: Survey, inner: Sequence[Floats], slack_mm: float) -> tuple[float, list[Notice]]:
    level = solid.bottom_under_datum_mm(inner)
    if level is None:
        cause = Message("the datum lies outside the tank, beside one of its heads")
        raise InputError(cause, DATUM_REMEDY, place=datum_key(survey))
    return level, check_datum_on_bottom(survey, level, slack_mm)


def _remarks(survey: Survey, geometry: Mapping[str, Any]) -> Iterator[Notice]:
    if survey.tank.max_level_mm is None:
        yield notice(
            "top-at-highest-point",
            "tank.max_level_mm is not given: the table ends at the tank's highest inner point, {top_mm} mm.",
            top_mm=math.ceil(geometry["highest_level_mm"]),
        )
    if any(survey.conditions.fill_level_mm or ()):
        yield notice(
            "fill-not-corrected",
            "A horizontal tank is tabulated in the shape that it had: conditions.fill_level_mm is not used.",
        )
    for name in PARTS[1:]:
        if (misfit := geometry[name]["misfit_mm"]) > _MISFIT_SHARE * geometry["diameter_mm"]:
            yield notice(
                "head-unusual",
                "The {surface} is {misfit_mm:.0f} mm from the nearest standard shape. It counts as it was measured; "
                "check its map for anything that stood in front of it.",
                surface=name.replace("_", " "),
                misfit_mm=misfit,
            )
