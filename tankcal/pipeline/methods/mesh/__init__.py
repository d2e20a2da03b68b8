"""A table from a closed mesh of the tank's inner surface, by exact slicing."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.meshes import Mesh
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.keys.tank import Datum
from tankcal.model.polyhedron import MeshBodies, Polyhedron
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.geometric import table_span_mm
from tankcal.pipeline.methods.mesh.facets import cut_off_m3
from tankcal.pipeline.methods.mesh.mending import at_place
from tankcal.pipeline.methods.mesh.nesting import Nest, floor_mm, nest_of
from tankcal.pipeline.shapes.meshed import MeshGeometry, picture_of
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.volume.corrections import WallState, with_datum, with_wall_temperature
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.polyhedra import volumes_below, wetted_areas

_DATUM_QUERIED_MM = 10.0  # off the floor, as for a scan
_CUT_SHARE = 1e-4  # of the tank: bodies that cut each other by more are refused
_FACET_SHARE = 2e-4  # of the tank: facets that cut off more are spoken of
_FINE_STEP_M = 1e-4  # coordinates that are rounded more coarsely count in the budget


def graduate_mesh(survey: Survey, bodies: MeshBodies, shape: Shape) -> Graduation:
    datum, uncertainty = survey.datum, survey.uncertainty
    if not (datum and datum.point):
        raise refusal("meshes.no-datum", place="datum")
    origin = np.array(datum.point)
    nest = nest_of([Polyhedron(each.vertices - origin, each.triangles) for each in bodies.solids])
    rooms = Polyhedron.of_all(nest.rooms)
    face = Polyhedron.of_all([rooms, *(each.inside_out() for each in nest.parts)])
    if nest.doubtful_m3 > _CUT_SHARE * rooms.volume_m3:
        where = at_place(nest.doubtful_place + origin)
        raise refusal("meshes.bodies-cut", place="mesh", where=where, volume_m3=nest.doubtful_m3)
    miss_mm = _datum_miss_mm(datum, face, origin, survey.settings.datum_tolerance_mm)

    low, high = 1000 * rooms.vertices.min(axis=0), 1000 * rooms.vertices.max(axis=0)
    lowest, top = table_span_mm(low[2], high[2], survey.tank.max_level_mm, "mesh")
    room = _room_within(rooms, face if nest.parts else None, np.arange(lowest, top + 1.0))
    room = _with_errors(room, face, uncertainty, bodies.step_m)
    capacity = with_deadwood(survey.deadwood, uncertainty, room)
    capacity = with_datum(
        uncertainty, with_wall_temperature(WallState.of(survey), capacity, shape.expanding_dimensions)
    )

    geometry = MeshGeometry(
        shape=shape.name,
        datum_m=datum.point,
        lowest_level_mm=low[2],
        highest_level_mm=high[2],
        length_mm=high[0] - low[0],
        width_mm=high[1] - low[1],
        triangles=len(face.triangles),
        inner_bodies=len(nest.parts),
    )
    notices = [*bodies.notices, *_about_bodies(nest, survey.mesh), *_about_model(survey, face)]
    if abs(miss_mm) > _DATUM_QUERIED_MM:
        off_floor = notice("meshes.datum-off-floor", miss_mm=abs(miss_mm))
        notices.append(off_floor.settled_by("datum.point", abs(miss_mm) * float(capacity.layers.max())))
    return Graduation(
        "mesh", capacity, geometry, notices=tuple(notices), maps=picture_of(face), inner_face=lambda: face
    )


def _datum_miss_mm(datum: Datum, face: Polyhedron, origin: Floats, tolerance_mm: float) -> float:
    """From the floor under it, or from the top of a dip plate that the mesh may or may not have."""
    if (floor := floor_mm(face)) is None:
        low, high = (at_place(corner + origin) for corner in (face.vertices.min(axis=0), face.vertices.max(axis=0)))
        raise refusal("meshes.datum-beside", place="datum.point", low=low, high=high)
    if abs(miss := min(floor, floor + datum.plate_height_mm, key=abs)) > tolerance_mm:
        raise refusal("meshes.datum-far", place="datum.point", miss_mm=abs(miss), z=origin[2] + floor / 1000)
    return miss


def _room_within(rooms: Polyhedron, with_parts: Polyhedron | None, edges_mm: Floats) -> Capacity:
    def layers(solid: Polyhedron) -> Floats:
        return np.diff(volumes_below(solid, edges_mm[1:]), prepend=0.0)

    room = Capacity(int(edges_mm[0]), {"mesh": layers(rooms)})
    return room.plus({"inner_bodies": layers(with_parts) - room.layers}) if with_parts else room


def _with_errors(room: Capacity, face: Polyhedron, uncertainty: Uncertainty, step_m: float) -> Capacity:
    """A tank that is s times its mesh, about the datum, holds s³·V(h/s). One whose steel stands off it gains the
    wetted area for each unit of that.
    """
    per_share = 3 * room.layers - np.diff(room.layers * room.edges_mm[1:], prepend=0.0)
    per_mm = np.diff(wetted_areas(face, room.edges_mm), prepend=0.0) / 1000
    influences = [
        stated("mesh_size", "%", uncertainty.mesh_size_percent, per_share / 100),
        stated("mesh_surface", "mm", uncertainty.mesh_surface_mm, per_mm),
    ]
    if step_m > _FINE_STEP_M:
        influences.append(stated("mesh_rounding", "mm", 1000 * step_m / math.sqrt(3), per_mm, bounded=True))
    return room.plus(influences=influences)


def _about_bodies(nest: Nest, keys: Sequence[Mesh]) -> Iterator[Notice]:
    if nest.skins:
        yield notice("meshes.outer-skin")
    if nest.parts:
        yield notice(
            "meshes.inner-bodies", number=len(nest.parts), volume_m3=sum(each.volume_m3 for each in nest.parts)
        )
    if len(nest.rooms) > 1 and not any(each.connected for each in keys):
        others = sorted(nest.rooms, key=lambda room: floor_mm(room) is None)[1:]
        volume = sum(each.volume_m3 for each in others)
        yield notice("meshes.separate-bodies", number=len(others), volume_m3=volume).settled_by(
            "mesh.connected", volume
        )


def _about_model(survey: Survey, face: Polyhedron) -> Iterator[Notice]:
    """What a mesh cannot tell of the tank that was built."""
    for number in (number for number, keys in enumerate(survey.mesh, 1) if keys.units is None):
        yield notice("meshes.unit-assumed").settled_by(f"mesh[{number}].units")
    if not {"mesh_size_percent", "mesh_surface_mm"} & survey.uncertainty.model_fields_set:
        yield notice("meshes.as-modelled")
    if abs(cut_off := cut_off_m3(face)) > _FACET_SHARE * face.volume_m3:
        yield notice("meshes.coarse-facets", volume_m3=cut_off, percent=100 * cut_off / face.volume_m3)
    if survey.conditions.side == "outside":
        yield notice("meshes.mesh-is-inner").settled_by("conditions.side")
    if survey.conditions.stored_density_kg_m3:
        yield notice("meshes.no-swelling")
