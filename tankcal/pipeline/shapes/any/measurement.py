"""A cavity as its points show it, and the graduation that follows from that and the survey."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tankcal.kernels.contour import volumes_under
from tankcal.kernels.patches import Indices
from tankcal.model.arrays import Floats, Maps
from tankcal.model.capacity import LAYER_M, Capacity, Influence
from tankcal.model.discrepancy import Discrepancy
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.frame import datum_off_bottom, unconfirmed_lean
from tankcal.pipeline.shapes.any.geometry import CavityGeometry, ThinPlates
from tankcal.pipeline.shapes.any.loose import split_by_deadwood
from tankcal.pipeline.shapes.any.plates import Plates
from tankcal.pipeline.shapes.any.shadows import Shadows
from tankcal.pipeline.surfaces.sensitivity import with_stated_instrument
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import datum_miss_mm
from tankcal.pipeline.volume import corrections
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.deadwood import solid_volume, with_deadwood
from tankcal.pipeline.volume.table import top_level

# Standard uncertainties, as shares.
_PLATE_AREA = 0.08  # told from the density of the returns, without the narrow edges
_BORROWED_THICKNESS = 0.3  # taken from the other plates
_ASSUMED_THICKNESS = 0.5  # taken from the setting

_NOTABLE_PLATES_M2 = 0.5
_CHORD_MM = 0.5  # by which a flat face may miss a round bottom


@dataclass(frozen=True, repr=False)
class MeasuredCavity:
    vertices: Floats  # (n, 3) of the hull, from the datum
    triangles: Indices  # closed, and anticlockwise from outside
    plates: Plates
    room: Capacity  # within the hull, with how the errors of measuring it reach it
    shadows: Shadows
    things: tuple[Discrepancy, ...]  # that stand in it
    slope: float  # of its bottom
    geometry: CavityGeometry
    maps: Maps
    notices: tuple[Notice, ...]

    def tilted_layers(self, survey: Survey, along_x: float, along_y: float, lowest_mm: int, top_mm: int) -> Floats:
        """The room in each millimetre of level, less the plates, if the liquid stands at z = level + a·x + b·y.

        x and y are the survey's, counted from the datum. The first layer takes all that lies under it, and nothing is
        corrected.
        """
        upright = np.array([-along_x, -along_y, 1.0])
        room = layers_within(self.vertices, self.triangles, lowest_mm, top_mm, upright)
        steel = self.plates.volumes(self._thickness(survey))
        return room - in_layers(self.plates.places @ upright, steel, lowest_mm, top_mm)

    def graduation(self, survey: Survey, heights: Heights, bottom_table: EarlierTable | None) -> Graduation:
        uncertainty, settings, geometry = survey.uncertainty, survey.settings, self.geometry
        slack_mm = self.shadows.datum_slack_mm + _CHORD_MM
        miss_mm = datum_miss_mm(Declaration.of(survey), geometry.level_at_datum_mm, slack_mm)
        top_mm = top_level(survey.tank.max_level_mm, self.room.top_mm, Message("volume.highest-inner-point"))
        capacity = self._less_plates(survey, with_stated_instrument(uncertainty, self.room.up_to(top_mm)))
        declared, things = split_by_deadwood(self.things, survey.deadwood)
        for thing in declared:
            if thing.in_table:  # so that it is not taken off twice
                capacity = capacity.plus({"room": np.diff(thing.effect.at(capacity.edges_mm))})
        capacity = corrections.with_wall_temperature(corrections.WallState.of(survey), capacity, 3)
        capacity = corrections.with_datum(uncertainty, with_deadwood(survey.deadwood, uncertainty, capacity))
        if bottom_table:
            capacity = with_earlier_table(uncertainty, capacity, bottom_table)

        findings = self.shadows.judged(settings, geometry.datum_m, float(self.room.layers.sum()))
        off_level = 1000 * self.slope * float(np.linalg.norm(self.vertices[:, :2].mean(axis=0)) * capacity.layers.max())
        about_slope = unconfirmed_lean(self.slope, settings.greatest_slope, off_level, confirmed=survey.confirmed.lean)
        plates = self._plates(survey)
        return Graduation(
            "points",
            capacity,
            geometry.but(plates=plates),
            {},
            findings.checks,
            (*self.notices, *about_slope, *findings.notices, *_passed_over(survey, plates)),
            maps=self.maps,
            discrepancies=(*things, *datum_off_bottom(miss_mm, slack_mm, uncertainty.datum_mm, capacity)),
        )

    def _thickness(self, survey: Survey) -> float:
        measured = self.plates.measured_thickness
        return survey.settings.assumed_plate_mm / 1000 if measured is None else measured

    def _less_plates(self, survey: Survey, room: Capacity) -> Capacity:
        plates = self.plates
        volumes = plates.volumes(self._thickness(survey))
        steel, assumed = (
            in_layers(plates.places[:, 2], each, room.lowest_mm, room.top_mm)
            for each in (volumes, volumes * plates.is_one_sided)
        )
        share = _ASSUMED_THICKNESS if plates.measured_thickness is None else _BORROWED_THICKNESS
        doubt = Influence("thin_plates", "1", 1.0, np.array([_PLATE_AREA * steel, share * assumed]), source="default")
        return room.plus({"thin_plates": -steel}, [doubt]) if steel.any() else room

    def _plates(self, survey: Survey) -> ThinPlates:
        plates, thickness = self.plates, self._thickness(survey)
        return ThinPlates(
            both_sides_m2=float(plates.area[~plates.is_one_sided].sum()) / 2,
            one_side_m2=float(plates.area[plates.is_one_sided].sum()),
            thickness_mm=1000 * thickness,
            is_thickness_measured=plates.measured_thickness is not None,
            volume_m3=float(plates.volumes(thickness).sum()),
        )


def _passed_over(survey: Survey, plates: ThinPlates) -> Iterator[Notice]:
    if survey.conditions.stored_density_kg_m3:
        yield notice("cavity.no-liquid-head")
    if plates.one_side_m2 > _NOTABLE_PLATES_M2 and not plates.is_thickness_measured:
        yield notice("cavity.plates-assumed", area_m2=plates.one_side_m2, thickness_mm=plates.thickness_mm)
    declared_m3 = sum(max(solid_volume(item), 0) for item in survey.deadwood)
    if declared_m3 and plates.one_side_m2 + plates.both_sides_m2 > _NOTABLE_PLATES_M2:
        yield notice("cavity.plates-counted", volume_m3=plates.volume_m3)


def layers_within(vertices: Floats, triangles: Indices, lowest_mm: int, top_mm: int, upright: Floats) -> Floats:
    """A point's level is its product with `upright`. That is a shear, which keeps every volume."""
    sheared = np.column_stack([vertices[:, :2], vertices @ upright / LAYER_M - lowest_mm])
    return LAYER_M * np.diff(volumes_under(sheared, triangles, top_mm - lowest_mm + 1)[1:], prepend=0.0)


def in_layers(level_m: Floats, volumes: Floats, lowest_mm: int, top_mm: int) -> Floats:
    layer = np.maximum(np.floor(level_m / LAYER_M) - lowest_mm, 0).astype(np.int64)
    return np.bincount(layer, volumes, top_mm - lowest_mm)[: top_mm - lowest_mm].astype(np.float64)


def level_range_mm(vertices: Floats) -> tuple[int, int]:
    """Of the layers that hold it, and the datum."""
    return min(math.floor(1000 * vertices[:, 2].min()), 0), math.ceil(1000 * vertices[:, 2].max())
