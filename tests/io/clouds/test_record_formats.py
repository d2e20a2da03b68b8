"""PTX, PTS, PLY and PCD, and the formats that are refused by name."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tankcal.model.errors import InputError
from tests.cloud_writers import MAP, codes, pcd_bytes, ply_bytes, ptx_text, read, rows_text, some_points

POINTS = some_points()
TURN = Rotation.from_euler("zyx", [71, 2, -1], degrees=True)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="scan.dat"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def matrix(scale=1.0):
    result = np.eye(4)
    result[:3, :3], result[3, :3] = scale * TURN.as_matrix().T, MAP
    return result


@pytest.mark.parametrize(("count", "end"), [(40, "\n"), (40, "\r"), (20_000, "\r\n")])
def test_ptx_with_two_scans_and_missing_returns(saved, count, end):
    first, second = some_points(count), some_points(count, 1)
    first[::4] = 0
    points, cloud = read(saved((ptx_text(first, matrix()) + "\n" + ptx_text(second)).replace("\n", end)))
    assert_allclose(points, np.vstack([TURN.apply(first[first.any(axis=1)]) + MAP, second]), rtol=0, atol=1e-7)
    assert {chunk.scan: chunk.station for chunk in cloud.chunks()} == {0: tuple(MAP), 1: None}
    assert (cloud.format, cloud.scans, codes(cloud)) == ("PTX", 2, {"points-invalid"})


def test_a_matrix_that_is_not_rigid_is_applied_and_reported(saved):
    points, cloud = read(saved(ptx_text(POINTS, matrix(1.001))))
    assert_allclose(points, 1.001 * TURN.apply(POINTS) + MAP, rtol=0, atol=1e-7)
    assert cloud.notices[0].values["factor"] == pytest.approx(1.001**3)


def test_pts_with_a_count_before_each_scan(saved):
    text = rows_text(POINTS[:30], "{x} {y} {z} -1200 10 20 30", "30") + rows_text(
        POINTS[30:], "{x} {y} {z} 5 1 2 3", "10"
    )
    points, cloud = read(saved(text))
    assert_allclose(points, POINTS)
    assert (cloud.format, codes(cloud)) == ("PTS", set())


@pytest.mark.parametrize("storage", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_keeps_map_coordinates(saved, storage):
    assert_allclose(read(saved(ply_bytes(POINTS + MAP, storage)))[0], POINTS + MAP, rtol=0, atol=1e-8)


def test_map_coordinates_in_single_precision_are_reported(saved):
    cloud = read(saved(ply_bytes(POINTS + MAP, "binary_little_endian", "float")))[1]
    assert [(each.code, each.values["step"]) for each in cloud.notices] == [("coordinates-coarse", 0.5)]


@pytest.mark.parametrize("storage", ["ascii", "binary"])
def test_pcd_without_its_missing_returns(saved, storage):
    points = np.vstack([POINTS + MAP, [[np.nan] * 3]])
    assert_allclose(read(saved(pcd_bytes(points, storage)))[0], POINTS + MAP, rtol=0, atol=1e-8)


@pytest.mark.parametrize("suffix", ["ply", "pcd"])
@pytest.mark.parametrize("options", [{}, {"write_ascii": True}, {"compressed": True}])
def test_what_open3d_writes(open3d, tmp_path, suffix, options):
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(POINTS))
    cloud.colors = cloud.normals = open3d.utility.Vector3dVector(np.full_like(POINTS, 0.5))
    open3d.io.write_point_cloud(str(path := tmp_path / f"a.{suffix}"), cloud, **options)
    path = path.rename(tmp_path / "скан 1.bin")
    assert_allclose(read(path)[0], POINTS, atol=1e-4)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        read(path)


@pytest.mark.parametrize(
    ("content", "name", "called"),
    [
        (gzip.compress(b"1 2 3"), "a.csv", "compressed archive"),
        (b"  0\nSECTION\n  2\nENTITIES\n", "a.txt", "DXF"),
        (bytes(range(256)), "a.rcs", "ReCap"),
        (bytes(range(256)), "a.las", "damaged file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "a.xlsx", "Excel 97"),
        (b"110001+00000001 81..00+00001000 82..00+00002000 83..00+00003000 \n" * 3, "a.xyz", "Leica GSI-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(saved, content, name, called):
    with pytest.raises(InputError, match=called):
        read(saved(content, name))


@pytest.mark.parametrize(("position", "known"), [(MAP, True), (MAP + 500, False)])
def test_ptx_points_written_already_moved_have_the_header_s_station_if_it_is_near(tmp_path, position, known):
    lines = ptx_text(some_points() + MAP).split("\n")
    lines[2] = " ".join(map(str, position))
    (path := tmp_path / "a.ptx").write_text("\n".join(lines), encoding="ascii")
    points, cloud = read(path)
    assert points == pytest.approx(some_points() + MAP, rel=0, abs=1e-8)
    assert [chunk.station for chunk in cloud.chunks()] == [tuple(position) if known else None]


@pytest.mark.parametrize(("storage", "camera"), [("ascii", b"1 2\n3 4\n"), ("binary_big_endian", bytes(12))])
def test_ply_elements_before_the_vertices_are_passed_over(tmp_path, storage, camera):
    element = b"element camera 2\nproperty float32 focus\nproperty int16 width\nelement vertex"
    data = ply_bytes(some_points(), storage).replace(b"element vertex", element)
    (path := tmp_path / "a.ply").write_bytes(data.replace(b"end_header\n", b"end_header\n" + camera))
    assert np.array_equal(read(path)[0], some_points())
