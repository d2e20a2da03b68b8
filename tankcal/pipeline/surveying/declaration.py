"""The part of a survey that the work on points depends on. A stored measurement holds while this is unchanged."""

import hashlib
import json
from dataclasses import dataclass
from typing import Literal, TypeVar

from tankcal.model.arrays import Point
from tankcal.model.errors import refusal
from tankcal.model.geometry import Side
from tankcal.model.keys.base import Section
from tankcal.model.keys.overrules import Overrule
from tankcal.model.keys.settings import Settings, Uncertainty
from tankcal.model.keys.tank import Course, Datum
from tankcal.model.measurement import Measurement
from tankcal.model.survey import Survey
from tankcal.pipeline.volume.deadwood import height_range, solid_volume
from tankcal.pipeline.volume.heights import named_points

_S = TypeVar("_S", bound=Section)

SUMP_OVER_DATUM_MM = 10.0  # a sump whose floor is higher than this cannot be the one that the datum lies in

# What only the conclusion reads. A key that is not listed counts for the measurement, which is the safe side.
_CONCLUDING_TABLES = (
    "laboratory", "customer", "equipment", "signatory", "documents", "confirmed", "include",
    "gauge", "outlet", "floating_roof", "shape", "yearly_check", "dead_space", "neck", "liquid", "doses", "attitude",
)  # fmt: skip
_CONCLUDING_TANK = ("id", "material", "standard", "dead_level_mm", "residue_level_mm")
_CONCLUDING_CONDITIONS = (
    "wall_temperature_c",
    "stored_density_kg_m3",
    "fill_level_mm",
    "fill_density_kg_m3",
    "working_pressure_kpa",
    "fill_pressure_kpa",
)
_CONCLUDING_SETTINGS = (
    "uncertainty_limit_percent", "expansion_per_k", "elastic_modulus_gpa", "gravity_m_s2", "first_course_weight",
    "assumed_plate_mm", "finding_limit", "clutter_limit", "greatest_lean", "greatest_slope",
)  # fmt: skip


def blank_measurement(survey: Survey, point_files: tuple[str, ...] = ()) -> Measurement:
    """With nothing in it yet but the hashes of the keys that it will hold for."""
    keys = for_measuring(survey).model_dump(mode="json", exclude={"bottom"})
    points = _hashed(keys, named_points(survey), bool(survey.bottom.file), survey.bottom.flat)
    others = survey.model_dump(mode="json", include={"doses", "bottom"})
    return Measurement(_hashed(points, others, survey.picture_files), points, point_files=point_files)


def refuse_stale(measurement: Measurement, survey: Survey) -> None:
    if measurement.keys_hash != blank_measurement(survey).keys_hash:
        raise refusal("scans.stale")


def _hashed(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode("ascii")).hexdigest()


def for_measuring(survey: Survey) -> Survey:
    """With all else at its default. The points are measured by this copy, so they cannot depend on the rest."""
    hung_from_mark = survey.datum is not None and survey.datum.gauge_mark is not None
    return _reset(survey, *_CONCLUDING_TABLES).model_copy(
        update={
            "tank": _reset(survey.tank, *_CONCLUDING_TANK, *["reference_height_mm"] * (not hung_from_mark)),
            "conditions": _reset(survey.conditions, *_CONCLUDING_CONDITIONS),
            "settings": _reset(survey.settings, *_CONCLUDING_SETTINGS),
            "course": tuple(map(_seam_of, survey.course)),
            "bottom": survey.bottom.model_copy(update={"up_to_mm": None}),
            "deadwood": tuple(
                item
                for item in survey.deadwood
                if solid_volume(item) < 0 and height_range(item)[0] <= SUMP_OVER_DATUM_MM
            ),
            "exclude": tuple(Overrule(box=each.box) for each in survey.exclude if each.box),
            "uncertainty": Uncertainty(levelling_arcsec=survey.uncertainty.levelling_arcsec)
            if needs_registration(survey)
            else Uncertainty(),
        }
    )


def needs_registration(survey: Survey) -> bool:
    keys = survey.registration
    asked = keys.refine or keys.pose_sd_mm or keys.datum_scan or keys.ignore
    return bool(
        asked
        or any(scan.in_own_frame or scan.targets or scan.target_heights_mm or scan.station_name for scan in survey.scan)
    )


def _seam_of(course: Course) -> Course:
    """A plate's thickness shapes the measured surface only as the step at a lap."""
    seam = _reset(course, "paint_mm", "stiffener_mm")
    return seam if any(course.lap_mm) else seam.model_copy(update={"thickness_mm": (1.0,)})


def _reset(table: _S, *keys: str) -> _S:
    fields = type(table).model_fields
    return table.model_copy(update={key: fields[key].get_default(call_default_factory=True) for key in keys})


@dataclass(frozen=True)
class Declaration:
    """What the survey says of the tank that is looked for among its points."""

    nominal_m3: float | None
    max_level_mm: float | None
    side: Side | None
    datum: Datum
    courses: tuple[Course, ...]
    bottom_from: Literal["points", "table", "flat"]
    sumps_mm: tuple[tuple[float, float], ...]  # the lowest and highest level of all that adds room
    settings: Settings
    units_stated: bool = False  # for every scan
    excluded: tuple[tuple[Point, Point], ...] = ()  # opposite corners of boxes, in the survey's frame

    @staticmethod
    def of(survey: Survey) -> "Declaration":
        if survey.datum is None:
            raise refusal("scans.no-datum", place="datum")
        return Declaration(
            nominal_m3=survey.tank.nominal_m3,
            max_level_mm=survey.tank.max_level_mm,
            side=survey.conditions.side,
            datum=survey.datum,
            courses=survey.course,
            bottom_from="table" if survey.bottom.file else "flat" if survey.bottom.flat else "points",
            sumps_mm=tuple(height_range(item) for item in survey.deadwood if solid_volume(item) < 0),
            settings=survey.settings,
            units_stated=all(scan.units for scan in survey.scan),
            excluded=tuple(each.box for each in survey.exclude if each.box),
        )

    @property
    def datum_key(self) -> str:
        return "datum." + next(way for way in ("point", "name", "gauge_mark") if getattr(self.datum, way))
