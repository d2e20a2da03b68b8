"""Scans in every format and frame."""

import math

import laspy
import numpy as np
import pye57
import pyproj
import pytest
from scipy.spatial.transform import Rotation

from tankcal.simulation import Part, simulate
from tests.simulation.instruments.reading import EXACT, PERFECT, described, radii, scanned, table


def read_ptx(path):
    lines, clouds = path.read_text(encoding="ascii").splitlines(), []
    while lines:
        end = 10 + int(lines[0]) * int(lines[1])
        matrix, own = np.loadtxt(lines[6:10]), np.loadtxt(lines[10:end])[:, :3]
        clouds.append(own[own.any(axis=1)] @ matrix[:3, :3] + matrix[3, :3])
        lines = lines[end:]
    return np.vstack(clouds)


def read_e57(path):
    with pye57.E57(str(path)) as file:
        scans = [file.read_scan(index, ignore_missing_fields=True) for index in range(file.scan_count)]
    return np.vstack([np.column_stack([scan[f"cartesian{axis}"] for axis in "XYZ"]) for scan in scans])


READERS = {
    "las": lambda path: laspy.read(path).xyz,
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1),
    "ptx": read_ptx,
    "e57": read_e57,
}


@pytest.mark.parametrize("frame", ["registered", "merged"])
@pytest.mark.parametrize("suffix", READERS)
def test_every_format_holds_the_same_points_on_a_map(tmp_path, suffix, frame):
    scenario = EXACT.changed(stations=2, points=4000, roof="open")
    points, _, _ = scanned(tmp_path / "plain", scenario)
    offset = (412_345.678, 6_178_901.234, 143.0)
    folder = simulate(tmp_path / "Резервуар 1", scenario, format=suffix, frame=frame, offset_m=offset, heading_deg=90)
    survey, _ = described(folder)
    found = np.vstack([READERS[suffix](folder / scan["file"]) for scan in survey["scan"]]) - offset
    assert np.abs(found - points[:, [1, 0, 2]] * (1, -1, 1)).max() < 2e-4
    assert ("station" in survey["scan"][0]) == (frame == "registered" and suffix in ("las", "csv"))


def test_a_tank_on_utm_is_stretched_in_plan_only(tmp_path):
    offset = (250_000.0, 5_200_000.0, 1000.0)
    points, parts, _ = scanned(tmp_path, PERFECT, frame="utm", offset_m=offset, roof="cone")
    grid = pyproj.Proj(laspy.read(tmp_path / "scan.laz").header.parse_crs())
    scale = grid.get_factors(*grid(*offset[:2], inverse=True)).meridional_scale / (1 + 1000 / 6_378_000)
    assert radii(points[parts == Part.SHELL] - offset).mean() == pytest.approx(5 * scale, abs=5e-6)
    roof = points[parts == Part.ROOF] - offset
    assert np.mean(roof[:, 2] + radii(roof) / scale / 12) == pytest.approx(6 + 5 / 12, abs=1e-5)
    assert described(tmp_path)[0]["scan"][0]["distances"] == "grid"


@pytest.mark.parametrize("side", ["inside", "outside"])
def test_targets_bring_unregistered_scans_together(tmp_path, side):
    survey, facts = described(simulate(tmp_path, PERFECT, frame="unregistered", side=side, classes=True))
    residuals = []
    for scan, pose in zip(survey["scan"], facts["poses"], strict=True):
        assert (scan["registered"], scan["station"]) == (False, [0, 0, 0])
        rows = table(tmp_path / scan["targets"])
        own = np.array([[float(row[axis]) for axis in "xyz"] for row in rows])
        true = np.array([facts["targets_m"][row["name"]] for row in rows])
        rotation = Rotation.align_vectors(true - true.mean(axis=0), own - own.mean(axis=0))[0]
        cloud = laspy.read(tmp_path / scan["file"])
        shell = rotation.apply(cloud.xyz[cloud.user_data == Part.SHELL] - own.mean(axis=0)) + true.mean(axis=0)
        assert radii(shell - facts["axis_m"][0]) == pytest.approx(5.0053 if side == "outside" else 5, abs=0.002)
        residuals.append(own @ np.array(pose["axes"]).T + pose["shift_m"] - true)
    assert np.vstack(residuals).std() == pytest.approx(0.0005, rel=0.3)
    assert math.dist(survey["datum"]["point"], facts["axis_m"][0]) == pytest.approx(4.2, abs=1e-4)
    assert facts["poses"][0]["shift_m"] == [0, 0, 0]
