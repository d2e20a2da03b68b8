"""The air's correction (formula 12.18) is applied once: to a scanner's ranges, and not to a total station's."""

import numpy as np
import pytest

import tankcal
from tests import plain_tank as plain
from tests.cloud_writers import read, rows_text, some_points, write_las

POINTS = np.vstack([plain.shell(), plain.floor()])
HOT = {"air_temperature_c": 50, "air_pressure_hpa": 1013.25}
SCALE = 25.5e-6


@pytest.mark.parametrize(
    ("file", "stated", "applied", "warning", "asked"),
    [
        ("points.csv", None, False, {"air-already-corrected"}, False),
        ("points.csv", False, True, set(), False),
        ("bare.xyz", None, False, {"air-correction-unknown"}, True),
        ("bare.xyz", True, False, set(), False),
        ("scan.laz", None, True, set(), False),
        ("scan.laz", True, False, set(), False),
    ],
)
def test_each_source_is_corrected_once(tmp_path, file, stated, applied, warning, asked):
    write_las(tmp_path / "scan.laz", POINTS)
    (tmp_path / "bare.xyz").write_text(rows_text(POINTS), encoding="utf-8")
    scan = [{"file": file, "station": [0.0, 0.0, 0.0], **({} if stated is None else {"air_corrected": stated})}]
    still, hot = (tankcal.calibrate(plain.write(tmp_path, scan=scan, conditions=air)) for air in ({}, HOT))
    growth = hot.table.volume_m3[-1] / still.table.volume_m3[-1] - 1
    assert growth == pytest.approx(2 * SCALE * applied, abs=2e-6)  # the area's, since levels are fixed
    assert {code for code in plain.codes(hot) if code.startswith("air-")} == warning and not plain.codes(
        still
    ) & warning
    assert ("scan[1].air_corrected" in {each.key for each in hot.open_points}) == asked


def test_very_many_rows_are_a_scanner_s_even_if_numbered(tmp_path):
    (path := tmp_path / "a.txt").write_text(rows_text(some_points(60_000), "{n} {x} {y} {z}"), encoding="utf-8")
    assert read(path)[1].air == "raw"
