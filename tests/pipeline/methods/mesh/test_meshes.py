"""Tables of meshes, against manifold3d and closed forms."""

import math
from contextlib import suppress

import numpy as np
import pytest
from manifold3d import Manifold

import tankcal
from tests.pipeline.methods.mesh.solids import (
    arrays,
    assert_table_of,
    box,
    calibrated,
    hold,
    mesh_survey,
    warned,
    written,
)
from tests.pipeline.methods.surveys import refusal


def room():
    return box((6, 4, 3))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.stl", {}),
        ("a.stl", {"file_type": "stl_ascii"}),
        ("a.obj", {"include_normals": True}),
        ("a.ply", {}),
        ("a.ply", {"encoding": "ascii"}),
    ],
)
def test_every_format_gives_the_exact_table_and_is_final(tmp_path, name, options):
    vertices, faces = arrays(hold())
    written(tmp_path, 1000 * vertices, faces, name, **options)
    result = tankcal.calibrate(mesh_survey(tmp_path, name, keys={"units": "mm"}), step_mm=100)
    assert_table_of(result, hold(), 1e-6)
    assert (result.status, result.method, result.geometry["standard"]) == ("final", "mesh", "general")
    assert set(warned(result)) == {"as-modelled"}


def test_flipped_faces_copies_and_cracks_are_mended(tmp_path):
    random, (vertices, faces) = np.random.default_rng(1), arrays(hold())
    is_flipped = random.random(len(faces)) < 0.6
    faces = np.where(is_flipped[:, None], faces[:, ::-1], faces)
    corners = vertices[np.vstack([faces, faces[:50], faces[:5, [0, 0, 1]]])].reshape(-1, 3)
    corners += random.uniform(-1e-7, 1e-7, corners.shape)
    result = calibrated(tmp_path, corners, np.arange(len(corners)).reshape(-1, 3))
    assert_table_of(result, hold(), 1e-6)
    assert warned(result)["mesh-mended"].values["turned"] == (~is_flipped).sum()
    assert result.status == "final"


def test_a_mesh_with_every_face_on_both_sides_is_read_once(tmp_path):
    vertices, faces = arrays(room())
    assert_table_of(calibrated(tmp_path, vertices, np.vstack([faces, faces[:, ::-1]])), room())


def test_faces_that_end_along_a_neighbours_edge_are_joined_to_it(tmp_path):
    (coarse, faces), (fine, finer) = arrays(room()), arrays(room().refine(3))
    lid = finer[(fine[finer, 2] == 3).all(axis=1)] + len(coarse)
    faces = np.vstack([faces[(coarse[faces, 2] < 3).any(axis=1)], lid])
    assert_table_of(calibrated(tmp_path, np.vstack([coarse, fine]), faces), room())


@pytest.mark.parametrize("turned", [False, True])
def test_inner_bodies_are_deadwood_whichever_way_they_face(tmp_path, turned):
    parts = [box((0.3, 0.3, 3), (4, 2, 0)), box((0.01, 4, 0.4), (3, 0, 0)), box((1, 1, 1), (4.5, 0.5, 1))]
    vertices, faces = arrays(room(), *parts, box((0.5, 0.5, 0.5), (4.7, 0.7, 1.2)))  # the last is sealed in a part
    faces[12:] = faces[12:, ::-1] if turned else faces[12:]
    result = calibrated(tmp_path, vertices, faces)
    assert_table_of(result, room() - parts[0] - parts[1] - parts[2])
    assert (result.status, result.geometry["inner_bodies"]) == ("final", 3)


def test_a_model_of_the_steel_gives_the_table_of_its_cavity(tmp_path):
    part = box((1, 1, 1), (4, 2, 1))
    result = calibrated(tmp_path, *arrays(box((6.02, 4.02, 3.02), (-0.01, -0.01, -0.01)), room(), part))
    assert_table_of(result, room() - part)
    assert "outer-skin" in warned(result)


def test_two_bodies_that_share_a_wall_are_one_room(tmp_path):
    other = box((2, 4, 3), (6, 0, 0))
    assert_table_of(calibrated(tmp_path, *arrays(room(), other)), room() + other)


def test_a_separate_body_keeps_a_draft_until_it_is_said_to_be_connected(tmp_path):
    other = box((9, 4, 3), (7, 0, 0))
    (point,) = calibrated(tmp_path, *arrays(room(), other)).open_points
    assert (point.key, point.effect_m3) == ("mesh.connected", pytest.approx(108))
    result = calibrated(tmp_path, *arrays(room(), other), keys={"connected": True})
    assert_table_of(result, room() + other)
    assert result.status == "final"


@pytest.mark.parametrize(
    "parts", [[((2, 0.5, 0.5), (4.5, 2, 1))], [((2, 0.5, 0.5), (3, 2, 1)), ((0.5, 2, 0.5), (4, 1.5, 1.1))]]
)
def test_bodies_that_cut_the_wall_or_each_other_are_refused(tmp_path, parts):
    parts = [box(*each) for each in parts]
    assert refusal(calibrated, tmp_path, *arrays(room(), *parts)).cause.code == "meshes.bodies-cut"


def test_a_hole_is_refused_with_its_place(tmp_path):
    vertices, faces = arrays(hold())
    error = refusal(calibrated, tmp_path, vertices, faces[(vertices[faces, 2] < 3.6).any(axis=1)])
    assert (error.cause.code, error.cause.values["across_mm"]) == ("meshes.hole", pytest.approx(1000))
    assert error.place == "x 1.500, y 2.500, z 3.700 m" and error.file.endswith("tank.obj")


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"point": (2000.0, 1000.0, 0.0)}, "meshes.datum-beside"),
        ({"point": (2.0, 1.0, 0.4)}, "meshes.datum-far"),
        ({"keys": {"units": "mm"}}, "meshes.size-impossible"),
        ({"keys": {"units": "ft"}, "point": (1.0, 1.0, 0.0), "tank": {"max_level_mm": 2900}}, "volume.max-level-high"),
        ({"datum": None}, "meshes.no-datum"),
        ({"dimensions": {"diameter_mm": 2000}}, "meshes.and-others"),
    ],
)
def test_a_datum_or_a_unit_that_the_mesh_contradicts_is_refused(tmp_path, keys, code):
    assert refusal(calibrated, tmp_path, *arrays(room()), **keys).cause.code == code


def test_an_unstated_unit_and_a_datum_off_the_floor_keep_a_draft(tmp_path):
    result = calibrated(tmp_path, *arrays(room()), point=(0.0, 0.0, 0.03), keys={"units": None})
    assert [each.key for each in result.open_points] == ["datum.point", "mesh[1].units"]
    on_plate = calibrated(tmp_path, *arrays(room()), datum={"point": (0.0, 0.0, 0.03), "plate_height_mm": 30})
    assert (on_plate.status, on_plate.table.volume_m3[0]) == ("final", pytest.approx(0.72))


def test_the_budget_is_that_of_a_box_with_other_sizes(tmp_path):
    result = calibrated(tmp_path, *arrays(room()), uncertainty={"mesh_size_percent": 0.1, "mesh_surface_mm": 4})
    level, parts = result.table.level_mm[1:-1] / 1000, result.budget.contributions_m3
    assert parts["mesh_size"][1:-1] == pytest.approx(2 * 0.0005 * 24 * level)
    assert parts["mesh_surface"][1:-1] == pytest.approx(0.002 * (24 + 20 * level), rel=1e-3)
    assert "as-modelled" not in warned(result)


def test_a_map_grid_in_32_bits_counts_in_the_budget(tmp_path):
    name = written(tmp_path, *arrays(room().translate((500_000, 0, 0))), "a.stl")
    result = tankcal.calibrate(mesh_survey(tmp_path, name, (500_002.0, 1.0, 0.0)))
    assert result.status == "failed" and result.budget.contributions_m3["mesh_rounding"][-1] > 0.5


def test_what_coarse_facets_cut_off_is_told(tmp_path):
    prism = Manifold.cylinder(3, 3, -1, 24)
    told = warned(calibrated(tmp_path, *arrays(prism)))["coarse-facets"].values["volume_m3"]
    assert told == pytest.approx(27 * math.pi - prism.volume(), rel=0.02)


def test_polygons_and_counting_from_the_end_are_read(tmp_path):
    plan = [(0, 0), (6, 0), (6, 2), (3, 2), (3, 4), (0, 4)]
    corners = [(x, y, z) for z in (0, 3) for x, y in plan]
    faces = [[2, 1, 0, 5, 4, 3], [8, 9, 10, 11, 6, 7], *([n, (n + 1) % 6, (n + 1) % 6 + 6, n + 6] for n in range(6))]
    lines = ["o Танк", *(f"v {x} {y} {z}" for x, y, z in corners)]
    lines += ["f " + " ".join(f"{n - 12}//1" for n in face) for face in faces]
    (tmp_path / "a.obj").write_bytes("\r\n".join(lines).encode("cp1251"))
    head = "ply\nformat binary_big_endian 1.0\nelement vertex 12\n" + "".join(f"property double {a}\n" for a in "xyz")
    head += "element face 8\nproperty list uchar int vertex_index\nproperty uchar red\nend_header\n"
    rows = b"".join(bytes([len(face)]) + np.array(face, ">i4").tobytes() + b"\7" for face in faces)
    (tmp_path / "a.ply").write_bytes(head.encode() + np.array(corners, ">f8").tobytes() + rows)
    for name in ("a.obj", "a.ply"):
        assert_table_of(tankcal.calibrate(mesh_survey(tmp_path, name), step_mm=100), room() - box((3, 2, 3), (3, 2, 0)))


@pytest.mark.parametrize(
    ("name", "options"), [("a.stl", {}), ("a.obj", {}), ("a.ply", {}), ("a.ply", {"encoding": "ascii"})]
)
def test_a_file_that_is_cut_or_spoilt_never_ends_in_a_traceback(tmp_path, name, options):
    random, whole = (
        np.random.default_rng(2),
        (tmp_path / written(tmp_path, *arrays(room()), name, **options)).read_bytes(),
    )
    for cut in range(0, len(whole) - 12, len(whole) // 15):
        (tmp_path / name).write_bytes(whole[:cut])
        assert refusal(tankcal.measure, mesh_survey(tmp_path, name)).cause.code.startswith("meshes.")
    for _ in range(40):
        spoilt = bytearray(whole)
        spoilt[random.integers(len(whole))] = random.choice(list(b"\xff\x7f-9 e"))
        (tmp_path / name).write_bytes(spoilt)
        with suppress(tankcal.InputError):
            assert tankcal.measure(mesh_survey(tmp_path, name)).bodies.solids
