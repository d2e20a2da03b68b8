"""The binary formats of scanners, and the faults that readers of them are known for."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tankcal.io.clouds import open_cloud
from tankcal.model.errors import InputError
from tests.cloud_writers import MAP, as_laszip_1, cartesian, codes, patched, read, some_points, write_e57, write_las
from tests.folders import ROOT

POINTS = some_points()
TURN = Rotation.from_euler("zyx", [71, 2, -1], degrees=True)
QUATERNION = dict(zip("xyzw", TURN.as_quat(), strict=True))
SHIFT = dict(zip("xyz", MAP, strict=True))


def stations(cloud):
    return [chunk.station for chunk in cloud.chunks()]


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize("point_format", range(11))
def test_map_coordinates_lose_nothing_in_any_point_format(tmp_path, suffix, point_format):
    path = write_las(tmp_path / f"a.{suffix}", POINTS + MAP, version="1.4", point_format=point_format)
    assert_allclose(read(path)[0], POINTS + MAP, rtol=0, atol=1e-8)


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_records_longer_than_their_format(tmp_path, suffix):
    assert_allclose(read(write_las(tmp_path / f"a.{suffix}", POINTS, extra=True))[0], POINTS, atol=1e-9)


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize("count", [41, 60_000, 2**32 - 1])
def test_a_header_that_promises_more_points_is_refused(tmp_path, suffix, count):
    path = patched(write_las(tmp_path / f"a.{suffix}", POINTS), 107, "<I", count)
    with pytest.raises(InputError, match="cut short or damaged"):
        read(path)


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_a_header_that_was_never_finished_is_refused(tmp_path, suffix):
    with pytest.raises(InputError, match="header counts"):
        read(patched(write_las(tmp_path / f"a.{suffix}", POINTS), 107, "<I", 0))


def test_a_layer_of_impossible_size_is_refused_before_room_is_made_for_it(tmp_path):
    path = write_las(tmp_path / "a.laz", POINTS, version="1.4", point_format=6)
    first_layer = int.from_bytes(path.read_bytes()[96:100], "little") + 8 + 30 + 4
    with pytest.raises(InputError, match="index does not fit"):
        open_cloud(patched(path, first_layer, "<I", 2**32 - 1))


@pytest.mark.parametrize("scale", [0.0, np.nan, np.inf])
def test_a_scale_that_loses_an_axis_is_refused(tmp_path, scale):
    with pytest.raises(InputError, match="gives z a scale of"):
        read(patched(write_las(tmp_path / "a.las", POINTS), 147, "<d", scale))


def test_a_record_that_is_counted_and_left_out_does_no_harm(tmp_path):
    assert len(read(patched(write_las(tmp_path / "a.las", POINTS), 100, "<I", 1))[0]) == len(POINTS)


@pytest.mark.parametrize("suffix", ["las", "laz", "e57"])
def test_any_path_and_any_extension(tmp_path, suffix):
    (folder := tmp_path / "Резервуар № 5, Constanța").mkdir()
    plain = tmp_path / f"a.{suffix}"
    write_e57(plain, [(cartesian(POINTS), None)]) if suffix == "e57" else write_las(plain, POINTS)
    points, cloud = read(plain.rename(folder / "скан 1.TXT"))
    assert cloud.format == suffix.upper()
    assert_allclose(points, POINTS, atol=1e-9)


@pytest.mark.parametrize("suffix", ["las", "laz", "e57"])
def test_a_large_file_is_streamed_and_chunks_equal_the_whole(tmp_path, suffix, monkeypatch):
    for module in ("las", "e57"):
        monkeypatch.setattr(f"tankcal.io.clouds.{module}.CHUNK_POINTS", 2_003)
    points, path = some_points(200_000), tmp_path / f"a.{suffix}"
    write_e57(path, [(cartesian(points), None)]) if suffix == "e57" else write_las(path, points)
    assert_allclose(read(path, size=777)[0], points, atol=1e-9)
    tracemalloc.start()
    count = sum(chunk.x.size for chunk in open_cloud(path).chunks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == len(points) and peak < points.nbytes / 4


@pytest.mark.parametrize("order", ["wxyz", "xyzw", "zwyx"])
def test_a_pose_is_applied_once_whatever_the_order_of_its_fields(tmp_path, order):
    pose = {"translation": dict(reversed(SHIFT.items())), "rotation": {part: QUATERNION[part] for part in order}}
    points, cloud = read(write_e57(tmp_path / "a.e57", [(cartesian(POINTS), pose)]))
    assert_allclose(points, TURN.apply(POINTS) + MAP, rtol=0, atol=1e-8)
    assert stations(cloud) == [tuple(MAP)]


def test_each_scan_has_its_own_pose_or_part_of_one(tmp_path):
    poses = [{"translation": SHIFT}, {"rotation": QUATERNION}, None]
    points, cloud = read(write_e57(tmp_path / "a.e57", [(cartesian(POINTS), pose) for pose in poses]))
    assert_allclose(points, np.vstack([POINTS + MAP, TURN.apply(POINTS), POINTS]), rtol=0, atol=1e-8)
    assert [(chunk.scan, chunk.station) for chunk in cloud.chunks()] == [(0, tuple(MAP)), (1, (0, 0, 0)), (2, None)]


@pytest.mark.parametrize("shift", [(0, 0, 0), (412_000, 6_178_000, 0)])
def test_a_merged_cloud_has_no_station(tmp_path, shift):
    pose = {"rotation": {"w": 1, "x": 0, "y": 0, "z": 0}, "translation": dict(zip("xyz", shift, strict=True))}
    assert stations(open_cloud(write_e57(tmp_path / "a.e57", [(cartesian(POINTS), pose)]))) == [None]


def test_spherical_coordinates_without_their_invalid_points(tmp_path):
    ranges = np.linalg.norm(POINTS, axis=1)
    fields = {
        "sphericalRange": ranges,
        "sphericalAzimuth": np.arctan2(POINTS[:, 1], POINTS[:, 0]),
        "sphericalElevation": np.arcsin(POINTS[:, 2] / ranges),
        "sphericalInvalidState": np.arange(len(POINTS)) % 3,
    }
    path = write_e57(tmp_path / "a.e57", [(fields, {"rotation": QUATERNION, "translation": SHIFT})])
    assert_allclose(read(path)[0], TURN.apply(POINTS[::3]) + MAP, rtol=0, atol=1e-8)


def test_extension_fields_are_passed_over(tmp_path):
    fields = {f"nor:normal{axis}": np.ones(len(POINTS)) for axis in "XYZ"} | cartesian(POINTS)
    assert_allclose(read(write_e57(tmp_path / "a.e57", [(fields, None)]))[0], POINTS)


def test_single_precision_is_harmless_under_a_pose_and_reported_on_a_map(tmp_path):
    points, posed = read(write_e57(tmp_path / "a.e57", [(cartesian(POINTS), {"translation": SHIFT})], single=True))
    assert_allclose(points, POINTS + MAP, rtol=0, atol=1e-6)
    rounded = read(write_e57(tmp_path / "b.e57", [(cartesian(POINTS + MAP), None)], single=True))[1]
    assert (codes(posed), codes(rounded)) == (set(), {"coordinates-coarse"})


@pytest.mark.parametrize(("xml", "cause"), [(b"<!DOCTYPE a [<!ENTITY b 'c'>]>", "DOCTYPE"), (b"<a>" * 101, "deeper")])
def test_entities_and_deep_xml_are_refused_unparsed(tmp_path, xml, cause):
    path = write_e57(tmp_path / "a.e57", [(cartesian(POINTS[:3]), None)])
    with pytest.raises(InputError, match=cause):
        read(patched(path, path.read_bytes().index(b"<e57Root"), f"{len(xml)}s", xml))


def test_compressed_points_beyond_the_header_s_bounds_are_reported(tmp_path):
    path = write_las(tmp_path / "a.laz", POINTS)
    assert not codes(read(path)[1])
    assert codes(read(patched(path, 211, "<2d", 200.0, 100.0))[1]) == {"points-beyond-header"}


@pytest.mark.parametrize("start", [10_000, 2**64 - 1])
def test_extended_records_past_the_end_are_refused(tmp_path, start):
    path = write_las(tmp_path / "a.las", POINTS[:3], version="1.4", point_format=6)
    with pytest.raises(InputError, match="not all there"):
        read(patched(path, 235, "<QI", start, 1))


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize(("count", "lost"), [(40, 1), (40, 39), (50_001, 1), (60_000, 1), (60_000, 9_000)])
@pytest.mark.parametrize("point_format", [0, 3, 6])
def test_a_header_that_counts_too_few_points_is_refused(tmp_path, suffix, count, lost, point_format):
    path = write_las(tmp_path / f"a.{suffix}", some_points(count), version="1.4", point_format=point_format)
    with pytest.raises(InputError, match=f"header counts {count - lost:,} points"):
        read(patched(path, 247, "<Q", count - lost))


def test_padding_neither_passes_for_points_nor_hides_them(tmp_path):
    path = write_las(tmp_path / "a.las", POINTS)
    path.write_bytes(path.read_bytes() + b"made by some program, version 1")
    assert len(read(path)[0]) == len(POINTS)
    with pytest.raises(InputError, match="header counts 30 points"):
        read(patched(path, 107, "<I", 30))


@pytest.mark.parametrize("item_version", [1, 2])
def test_a_laz_from_laszip_1_is_read_without_a_panic(tmp_path, capfd, item_version):
    path = as_laszip_1(write_las(tmp_path / "a.laz", POINTS), item_version)
    assert_allclose(read(path)[0], POINTS, atol=1e-9)
    with pytest.raises(InputError, match="header counts 30 points"):
        read(patched(path, 107, "<I", 30))
    assert not capfd.readouterr().err


def test_a_raster_that_is_said_to_be_in_degrees_and_runs_past_the_pole(tmp_path):
    """As laspy's simple1_4.las, whose middle could be in degrees."""
    grid = np.column_stack([np.linspace(1, 226, 40), np.linspace(1, 100, 40), POINTS[:, 2]])
    points, cloud = read(write_las(tmp_path / "a.las", grid, scale=[1e-6, 1e-7, 1e-4], crs="EPSG:4326"))
    assert_allclose(points, grid, atol=1e-6)
    assert "degrees-ignored" in codes(cloud)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_reads_and_writes_laz_after_its_parent(tmp_path):
    code = """if True:
        import multiprocessing, pathlib, sys, numpy as np
        from tankcal.io.clouds import open_cloud, writers
        def count(path):
            block = writers.Block(np.ones((120_000, 3)), np.ones(120_000, bool), np.zeros(120_000, int))
            writers.write_las(path, [writers.Sweep(np.eye(3), np.zeros(3), 1, 1, [block])])
            return sum(chunk.x.size for chunk in open_cloud(path).chunks())
        path = pathlib.Path(sys.argv[1])
        count(path)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply_async(count, [path]).get(100))"""
    ran = subprocess.run([sys.executable, "-c", code, tmp_path / "a.laz"], capture_output=True, text=True, cwd=ROOT)
    assert ran.stdout.strip() == "120000", ran.stderr


def test_a_changed_number_in_the_xml_fails_its_checksum(tmp_path):
    path = write_e57(tmp_path / "a.e57", [(cartesian(POINTS), None)])
    path.write_bytes(path.read_bytes().replace(b'recordCount="40"', b'recordCount="30"'))
    with pytest.raises(InputError, match="checksum"):
        read(path)


def test_e57_is_written_and_read_without_pye57(tmp_path):
    code = """if True:
        import pathlib, sys, numpy as np
        sys.modules["pye57"] = None
        from tankcal.io.clouds import open_cloud, writers
        block = writers.Block(np.full((7, 3), -1.5), np.ones(7, bool), np.zeros(7, int))
        writers.write_e57(path := pathlib.Path(sys.argv[1]), [writers.Sweep(np.eye(3), np.ones(3), 1, 1, [block])])
        print(next(open_cloud(path).chunks()).z.sum())"""
    ran = subprocess.run([sys.executable, "-c", code, tmp_path / "a.e57"], capture_output=True, text=True, cwd=ROOT)
    assert ran.stdout.strip() == "-3.5", ran.stderr
