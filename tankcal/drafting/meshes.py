"""The tables of a survey by a mesh."""

from collections.abc import Iterator, Mapping

import numpy as np

from tankcal.drafting.lines import Block, Table, given, hint, marked, optional
from tankcal.drafting.templates import LEVELS
from tankcal.model.errors import InputError
from tankcal.model.keys.methods.meshes import Mesh
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import Message
from tankcal.model.polyhedron import MeshFile, Polyhedron
from tankcal.pipeline.methods.mesh.mending import closed_bodies

_LONGEST_M = 150.0  # a mesh with a longer side is likelier to be in millimetres
_SCANNED_VERTICES = 1000


def is_scanned(mesh: MeshFile) -> bool:
    """A large surface that is not closed is of use only for its vertices."""
    return len(mesh.faces.vertices) >= _SCANNED_VERTICES and obstacle({"": mesh}) is not None


def obstacle(meshes: Mapping[str, MeshFile]) -> InputError | None:
    """Why they would be refused, in their likeliest unit."""
    scale = METRES_PER_UNIT[_likely_unit(meshes)]
    files = [
        MeshFile(name, Polyhedron(scale * mesh.faces.vertices, mesh.faces.triangles), scale * mesh.step_m)
        for name, mesh in meshes.items()
    ]
    try:
        closed_bodies(files, [Mesh(file="any")])
    except InputError as error:
        return error
    return None


def mesh_tables(tank_id: str, meshes: Mapping[str, MeshFile]) -> Iterator[Block]:
    """The unit and the datum are only proposed: no file states them."""
    unit = _likely_unit(meshes)
    whole = Polyhedron.of_all([mesh.faces for mesh in meshes.values()])
    corners = METRES_PER_UNIT[unit] * whole.corners
    length, width, height = np.ptp(corners, axis=(0, 1))
    middles, plans = corners.mean(axis=1), np.abs(whole.vector_areas[:, 2])
    lowest = middles[np.where(plans > 0.01 * plans.max(), middles[:, 2], np.inf).argmin()]
    sizes = optional("nominal_m3"), optional("reference_height_mm")
    yield Table("[tank]", given("id", tank_id), given("shape", "any"), *sizes, *LEVELS)
    yield Table("[conditions]", marked("wall_temperature_c"))
    yield Table("[datum]", marked("point", (lowest.round(4) + 0.0).tolist(), hint("mesh-datum")))
    for name, mesh in meshes.items():
        yield Table(
            "[[mesh]]",
            given("file", name, hint("mesh-file", triangles=len(mesh.faces.triangles))),
            marked("units", unit, hint("mesh-units", length=length, width=width, height=height)),
        )
    tilts = optional("trim_m", [-1.0, 0.0, 1.0, 2.0]), optional("heel_deg", [-2.0, 0.0, 2.0]), optional("length_m")
    yield Table("[attitude]", *tilts, note=Message("drafting.for-a-ship"))


def _likely_unit(meshes: Mapping[str, MeshFile]) -> str:
    return "mm" if max(np.ptp(mesh.faces.vertices, axis=0).max() for mesh in meshes.values()) > _LONGEST_M else "m"
