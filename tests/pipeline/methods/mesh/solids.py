"""Meshes made and sliced by manifold3d, and written by trimesh."""

import math

import numpy as np
import trimesh
from manifold3d import Manifold

import tankcal
from tests.pipeline.methods.surveys import survey_of

DATUM = (2.0, 1.0, 0.0)


def box(size, at=(0, 0, 0)):
    return Manifold.cube(size).translate(at)


def hold():
    """A compartment with a rake, a trunk, a pillar and a round recess."""
    room = box((8, 4, 3)).trim_by_plane((-0.6, 0, 0.8), -3.9) + box((1, 1, 1), (1, 2, 2.7))
    return (
        room
        - Manifold.cylinder(4, 0.2, -1, 90).translate((4, 2, -0.5))
        - (Manifold.sphere(0.7, 96).translate((3, 4, 1.5)))
    )


def arrays(*solids):
    meshes = [solid.to_mesh64() for solid in solids]
    firsts = np.cumsum([0, *(len(mesh.vert_properties) for mesh in meshes)])
    faces = [np.array(mesh.tri_verts, np.int64) + first for mesh, first in zip(meshes, firsts, strict=False)]
    return np.vstack([mesh.vert_properties[:, :3] for mesh in meshes]), np.vstack(faces)


def written(folder, vertices, faces, name="tank.obj", **options):
    trimesh.Trimesh(vertices, faces, process=False).export(folder / name, **options)
    return name


def mesh_survey(folder, name="tank.obj", point=DATUM, keys=None, shape="any", **tables):
    mesh = [{"file": name, "units": "m", **(keys or {})}]
    tables = {"mesh": mesh, "datum": {"point": point}, "conditions": {"wall_temperature_c": 20}, **tables}
    return survey_of(shape, **tables).stored_at(folder / "survey.toml")


def calibrated(folder, vertices, faces, **keys):
    return tankcal.calibrate(mesh_survey(folder, written(folder, vertices, faces), **keys), step_mm=100)


def volume_under(solid, level_mm, datum=DATUM, trim=0.0, heel_deg=0.0):
    """`trim` is a share of the length."""
    up = np.array([trim, math.tan(math.radians(heel_deg)), 1])
    size = np.linalg.norm(up)
    return np.array([solid.trim_by_plane(-up / size, -(up @ datum + h / 1000) / size).volume() for h in level_mm])


def assert_table_of(result, solid, share=1e-7):
    true = volume_under(solid, result.table.level_mm)
    np.testing.assert_allclose(result.table.volume_m3, true, rtol=0, atol=share * solid.volume())


def warned(result):
    return {each.code: each for each in result.warnings}
