"""Sightings and traverses, against a plain polar computation."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tankcal.simulation import simulate
from tests.simulation.instruments.reading import PERFECT, described, radii, table


def test_a_total_station_follows_its_pattern_and_errs_six_times(tmp_path):
    simulate(tmp_path, PERFECT, method="total-station", points=1000, sections=24, heights_per_course=2)
    points = np.loadtxt(tmp_path / "points.csv", delimiter=",", skiprows=1)[:, 1:]
    on_shell, on_bottom = np.abs(radii(points) - 5) < 1e-4, np.abs(points[:, 2]) < 1e-4
    assert points[~on_shell & ~on_bottom] == pytest.approx(np.array(described(tmp_path)[1]["wrong_shots_m"]), abs=1e-4)
    assert (~on_shell & ~on_bottom).sum() == 6
    assert 0 <= 24 * 2 * 4 - on_shell.sum() <= 6
    assert 0 <= 300 - on_bottom.sum() <= 6


def run_traverse(rows):
    """Plain polar computation from the first station; a face-right reading is averaged with its face-left one."""
    marks, back_bearing, shell = {"T1": np.zeros(3)}, 0.0, []
    for station in dict.fromkeys(row["station"] for row in rows):
        readings = {}
        for row in (row for row in rows if row["station"] == station):
            direction, zenith = (math.radians(float(row[name])) for name in ("direction_deg", "zenith_deg"))
            ray = np.array([math.sin(direction), math.cos(direction), 1 / math.tan(zenith)]) * math.sin(zenith)
            rise = float(row["instrument_height_m"]) - float(row["target_height_m"])
            readings.setdefault((row["target"], row["code"]), []).append(
                float(row["slope_distance_m"]) * ray + [0, 0, rise]
            )
        vectors = np.array([np.mean(each, axis=0) for each in readings.values()])
        vectors = Rotation.from_euler("z", back_bearing - math.atan2(vectors[0, 1], vectors[0, 0])).apply(vectors)
        for (name, code), vector in list(zip(readings, vectors, strict=True))[1:]:
            marks[name] = marks[station] + vector
            shell += [marks[name]] if code == "shell" else []
        back_bearing = math.atan2(-vectors[1, 1], -vectors[1, 0])
    return marks, np.array(shell)


@pytest.mark.parametrize("two_faces", [False, True])
def test_a_traverse_closes_round_the_shell(tmp_path, two_faces):
    survey, facts = described(simulate(tmp_path, PERFECT, method="traverse", points=300, two_faces=two_faces))
    rows = table(tmp_path / "observations.csv")
    marks, shell = run_traverse(rows)
    assert sum(float(row["zenith_deg"]) > 180 for row in rows) == 13 * two_faces
    assert marks["T1"] == pytest.approx([0, 0, 0], abs=2e-4)
    assert len(shell) == 300
    assert radii(shell - shell.mean(axis=0)) == pytest.approx(5.0053, abs=3e-4)
    assert radii(np.array([marks["GAUGE"] - shell.mean(axis=0)])) == pytest.approx(4.2, abs=3e-4)
    datum = marks["GAUGE"][2] + facts["marks_m"]["T1"][2] - survey["tank"]["reference_height_mm"] / 1000
    assert datum == pytest.approx(0, abs=2e-4)


def test_a_blunder_opens_the_traverse(tmp_path):
    simulate(tmp_path, PERFECT, method="traverse", points=100, blunder_mm=40)
    marks, _ = run_traverse(table(tmp_path / "observations.csv"))
    assert np.linalg.norm(marks["T1"]) == pytest.approx(0.04, abs=3e-4)
