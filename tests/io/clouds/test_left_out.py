"""Points that a file marks as not to be used, or that are no numbers, are left out and counted."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tankcal
from tankcal.model.errors import InputError
from tests.cloud_writers import (
    cartesian,
    pcd_bytes,
    ply_bytes,
    ptx_text,
    read,
    rows_text,
    some_points,
    write_e57,
    write_las,
)

POINTS = some_points(60)
WITHHELD = np.arange(60) % 3 == 0
CLASSES = np.resize([0, 7, 2, 18, 12], 60)
NOISE = np.isin(CLASSES, (7, 18))
KEPT = POINTS[~WITHHELD & ~NOISE]
COUNTS = {"points-withheld": 20, "points-noise": 16}


def counts(cloud):
    return {each.code: each.values["count"] for each in cloud.notices}


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize(("version", "point_format"), [("1.1", 1), ("1.2", 3), *(("1.4", each) for each in range(11))])
def test_withheld_and_noise_in_every_point_format(tmp_path, suffix, version, point_format):
    harmless = {name: np.arange(60) % 2 for name in ("synthetic", "key_point", *["overlap"] * (point_format >= 6))}
    fields = {"withheld": WITHHELD, "classification": CLASSES, **harmless}
    points, cloud = read(
        write_las(tmp_path / f"a.{suffix}", POINTS, version=version, point_format=point_format, **fields)
    )
    assert_allclose(points, KEPT, atol=1e-9)
    list(cloud.chunks())
    assert counts(cloud) == COUNTS


def test_a_wide_class_is_not_taken_for_flags_and_noise(tmp_path):
    path = write_las(tmp_path / "a.laz", POINTS, version="1.4", point_format=6, classification=np.full(60, 128 + 7))
    assert len(read(path)[0]) == 60


def test_info_shows_the_counts(tmp_path, tankcal_cli):
    path = write_las(tmp_path / "a.laz", POINTS, withheld=WITHHELD, classification=CLASSES)
    about = json.loads(tankcal_cli("info", path, "--json").out)
    assert (about["points"], about["left_out"]) == (24, {"withheld": 20, "noise": 16})
    shown = tankcal_cli("info", path)
    assert "left out as withheld  20" in shown.out and "noise (classes 7 and 18) were left out: 16" in shown.err


def test_a_file_with_every_point_withheld_says_so(tmp_path):
    with pytest.raises(InputError, match="all 60 are withheld"):
        read(write_las(tmp_path / "a.las", POINTS, withheld=np.ones(60, bool)))


@pytest.mark.parametrize("repeats", [1, 300])
@pytest.mark.parametrize("kind", ["ply", "binary ply", "pcd", "csv", "named csv", "e57"])
def test_the_same_flags_after_conversion_to_another_format(tmp_path, kind, repeats):
    path, table = tmp_path / "a", np.tile(np.column_stack([POINTS, CLASSES, WITHHELD]), (repeats, 1))
    rows = "".join(f"{x:.4f} {y:.4f} {z:.4f} {group:.0f} {flag:.0f}\n" for x, y, z, group, flag in table)
    names = ("x", "y", "z", "scalar_Classification", "scalar_Withheld_flag")
    ply = f"ply\nformat ascii 1.0\nelement vertex {len(table)}\n"
    ply += "".join(f"property double {name}\n" for name in names) + "end_header\n"
    pcd = f"FIELDS x y z classification withheld\nSIZE 8 8 8 1 1\nTYPE F F F U U\nPOINTS {len(table)}\nDATA ascii\n"
    texts = {
        "ply": (ply + rows).encode(),
        "binary ply": ply.replace("ascii", "binary_big_endian").encode() + table.astype(">f8").tobytes(),
        "pcd": (pcd + rows).encode(),
        "csv": ("//X Y Z Classification Withheld\n" + rows).replace(" ", ",").encode(),
        "named csv": ("X Y Z Classification Withheld name\n" + rows.replace("\n", " p\n")).encode(),
    }
    if kind == "e57":
        fields = cartesian(table[:, :3]) | {"las:classification": table[:, 3], "las:withheld": table[:, 4]}
        write_e57(path, [(fields, None)])
    else:
        path.write_bytes(texts[kind])
    points, cloud = read(path)
    assert_allclose(points, np.tile(KEPT, (repeats, 1)), atol=1e-9)
    assert counts(cloud) == {code: count * repeats for code, count in COUNTS.items()}
    assert len(cloud.named_points.get("p", ())) == len(points) * (kind == "named csv")


@pytest.mark.parametrize("state", ["cartesianInvalidState", "sphericalInvalidState"])
def test_either_state_of_e57_marks_a_point(tmp_path, state):
    points, cloud = read(write_e57(tmp_path / "a.e57", [(cartesian(POINTS) | {state: np.arange(60) % 3}, None)]))
    assert np.array_equal(points, POINTS[::3]) and counts(cloud) == {"points-invalid": 40}


def test_zeros_are_rays_with_no_return_only_in_a_scanner_s_text(saved):
    zeroed = np.where(WITHHELD[:, None], 0.0, POINTS)
    for text in (ptx_text(zeroed), rows_text(zeroed, "{x} {y} {z} -17", "60")):
        points, cloud = read(saved(text))
        assert np.array_equal(points, POINTS[~WITHHELD]) and counts(cloud) == {"points-invalid": 20}
    assert len(read(saved(rows_text(zeroed)))[0]) == 60


@pytest.mark.parametrize("count", [60, 30_000])
@pytest.mark.parametrize("axes", [[0, 1, 2], [2]])
def test_rows_of_nan_are_counted_in_every_format(tmp_path, saved, count, axes):
    spoilt = some_points(count)
    spoilt[1::4, axes] = np.nan
    files = [rows_text(spoilt), rows_text(spoilt, "{n},{x},{y},{z}", "point,x,y,z"), ptx_text(spoilt)]
    files += [rows_text(spoilt, "v {x} {y} {z}"), pcd_bytes(spoilt, "ascii"), pcd_bytes(spoilt, "binary")]
    files += [ply_bytes(spoilt, "ascii"), ply_bytes(spoilt, "binary_little_endian")]
    for data in [*files, write_e57(tmp_path / "a.e57", [(cartesian(spoilt), None)]).read_bytes()]:
        points, cloud = read(saved(data))
        assert (len(points), counts(cloud)) == (count * 3 // 4, {"rows-without-return": count // 4}), data[:40]


def test_a_misplaced_scan_that_is_withheld_does_not_reach_the_table(outside_data):
    folder = outside_data / "features" / "withheld"
    result, truth = tankcal.calibrate(folder), np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    true = np.interp(result.table.level_mm, truth["level_mm"], truth["volume_m3"])
    assert (np.abs(result.table.volume_m3 - true) <= result.table.uncertainty_m3).all()
    assert "points-withheld" in {each.code for each in result.warnings}
