"""A cavity as its points show it, and the graduation that follows from that and the survey."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats, Maps
from tankcal.model.capacity import LAYER_M, Capacity, Influence
from tankcal.model.discrepancy import Discrepancy, Effect
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.polyhedron import Polyhedron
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
_HIDDEN_PLATES = 1.0  # of the shadows' area

_NOTABLE_PLATES_M2 = 0.5
_CHORD_MM = 0.5  # by which a flat face may miss a round bottom


@dataclass(frozen=True, repr=False)
class MeasuredCavity:
    face: Polyhedron  # its hull, from the datum
    plates: Plates
    room: Capacity  # within the hull, with how the errors of measuring it reach it
    shadows: Shadows
    things: tuple[Discrepancy, ...]  # that stand in it
    slope: float  # of its bottom
    geometry: CavityGeometry
    maps: Maps
    notices: tuple[Notice, ...]

    def inner_face(self, survey: Survey) -> Polyhedron:
        steel = np.column_stack([self.plates.places, self.plates.volumes(self._thickness(survey))])
        return Polyhedron(self.face.vertices, self.face.triangles, steel)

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
        off_level = (
            1000 * self.slope * float(np.linalg.norm(self.face.vertices[:, :2].mean(axis=0)) * capacity.layers.max())
        )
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
            inner_face=lambda: self.inner_face(survey),
            discrepancies=(
                *things,
                *_taken_twice(capacity),
                *datum_off_bottom(miss_mm, slack_mm, uncertainty.datum_mm, capacity),
            ),
        )

    def bare_room(self) -> Capacity:
        """With nothing in it, and with only those errors that another way of measuring the same points lacks."""
        given_back = (np.diff(each.effect.at(self.room.edges_mm)) for each in self.things if each.in_table)
        own = tuple(each for each in self.room.influences if each.name in ("hull_sampling", "unseen"))
        return Capacity(self.room.lowest_mm, {"room": sum(given_back, self.room.layers)}, own)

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
        # Where plates were seen from one side, others may hide in their shadows, as a web does under its flange.
        heights, areas = self.shadows.unseen_faces
        hidden_m3 = self._thickness(survey) * min(areas.sum(), plates.area[plates.is_one_sided].sum())
        hidden = in_layers(heights, hidden_m3 * areas / max(areas.sum(), 1e-9), room.lowest_mm, room.top_mm)
        rows = np.array([_PLATE_AREA * steel, share * assumed, _HIDDEN_PLATES * hidden])
        doubt = Influence("thin_plates", "1", 1.0, rows, source="default")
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
        yield notice("cavity.no-liquid-head").in_doubt("conditions.stored_density_kg_m3")
    if plates.one_side_m2 > _NOTABLE_PLATES_M2 and not plates.is_thickness_measured:
        yield notice("cavity.plates-assumed", area_m2=plates.one_side_m2, thickness_mm=plates.thickness_mm)
    declared_m3 = sum(max(solid_volume(item), 0) for item in survey.deadwood)
    if declared_m3 and plates.one_side_m2 + plates.both_sides_m2 > _NOTABLE_PLATES_M2:
        yield notice("cavity.plates-counted", volume_m3=plates.volume_m3)


def _taken_twice(capacity: Capacity) -> Iterator[Discrepancy]:
    """Declared deadwood may be the very plates that were measured, as a baffle is."""
    if {"thin_plates", "deadwood"} <= capacity.terms.keys():
        both = np.minimum(-capacity.terms["thin_plates"], -capacity.terms["deadwood"]).clip(0)
        said, effect = Message("cavity.taken-twice"), Effect.of_parts(capacity.middles_mm / 1000, both)
        yield Discrepancy("plates-counted", said, said, "deadwood", "covered", effect)


def in_layers(level_m: Floats, volumes: Floats, lowest_mm: int, top_mm: int) -> Floats:
    layer = np.maximum(np.floor(level_m / LAYER_M) - lowest_mm, 0).astype(np.int64)
    return np.bincount(layer, volumes, top_mm - lowest_mm)[: top_mm - lowest_mm].astype(np.float64)
