"""Errors that are in the data, and that the survey does not know of."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tankcal.simulation import Part, Scenario, simulate
from tankcal.simulation.hidden import hidden_errors
from tests.simulation.instruments.reading import PERFECT, described, radii, scanned


def test_hidden_errors_have_half_the_stated_uncertainty():
    stated = {"range_constant_mm": 3, "range_scale_ppm": 20, "levelling_arcsec": 8, "plate_mm": 0.4, "datum_mm": 1}
    drawn = [vars(hidden_errors(Scenario(seed=seed, hidden_errors=True, uncertainty=stated), 2)) for seed in range(400)]
    for key in drawn[0]:
        rms = np.sqrt(np.mean(np.square([each[key] for each in drawn])))
        assert rms == pytest.approx(stated.get(key, 0) / 2, rel=0.12), key
    assert (
        abs(np.corrcoef([[each["datum_mm"], each["range_constant_mm"]] for each in drawn], rowvar=False)[0, 1]) < 0.15
    )


def test_hidden_errors_are_in_the_data_and_not_in_the_survey(tmp_path):
    stated = {"range_constant_mm": 9, "range_scale_ppm": 300, "levelling_arcsec": 200, "datum_mm": 5}
    stated |= {"plate_mm": 1, "paint_mm": 0.2, "wall_temperature_c": 8, "deadwood_percent": 10}
    scenario = PERFECT.changed(side="outside", clutter=("pipes",), uncertainty=stated, seed=4)
    honest_survey, honest = described(simulate(tmp_path / "honest", scenario))
    points, parts, stations = scanned(tmp_path / "hidden", scenario, hidden_errors=True)
    survey, facts = described(tmp_path / "hidden")
    errors = facts["hidden_errors"]
    for name in ("tank", "conditions", "course", "deadwood", "uncertainty"):
        assert survey[name] == honest_survey[name]
    assert "instrument" not in survey
    assert survey["datum"]["point"][2] == pytest.approx(-errors["datum_mm"] / 1000, abs=1e-5)

    ranges = np.linalg.norm(points - stations, axis=1)[:, None]
    scale = 1 + errors["range_scale_ppm"] / 1e6 + errors["range_constant_mm"] / 1000 / ranges
    x, y = np.radians(errors["levelling_arcsec"]) / 3600
    shell = (stations + scale * (points - stations))[parts == Part.SHELL]
    shell = Rotation.from_rotvec([y, -x, 0]).apply(shell - facts["datum_m"]) + facts["datum_m"]
    shell = shell[np.abs(shell[:, 2] % 1.5 - 0.75) < 0.74]
    plates = np.array(errors["plate_mm"])[np.maximum(shell[:, 2] // 1.5, 0).astype(int)]
    assert radii(shell) == pytest.approx(5.0053 + (plates + errors["paint_mm"]) / 1000, abs=1e-4)

    true, nominal = facts["volumes_at_top_m3"], honest["volumes_at_top_m3"]
    assert true["deadwood"] / nominal["deadwood"] == pytest.approx(1 + errors["deadwood_percent"] / 100)
    warming = true["wall_temperature"] - nominal["wall_temperature"]
    assert warming == pytest.approx(-23e-6 * errors["wall_temperature_c"] * true["surface"])
