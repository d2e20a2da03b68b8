"""Ray-cast vessels and spheres, with their shadows and false returns: from the simulator to the plots."""

import numpy as np
import pytest

import tankcal
from tankcal.documents import plots

SCENARIOS = {
    "hopper": {"heads": ("conical", "torispherical"), "seed": 2},
    "vessel on legs": {"heads": ("elliptical", "elliptical"), "side": "outside", "seed": 3},
    "sphere": {"shape": "sphere", "nominal_m3": 100},
}


@pytest.fixture(scope="module", params=SCENARIOS)
def folder(request, tmp_path_factory):
    return tankcal.simulate(tmp_path_factory.mktemp("standing") / "survey", points=80_000, **SCENARIOS[request.param])


def test_the_table_is_within_its_allowance_and_each_measured_part_has_a_map(folder):
    result, truth = tankcal.calibrate(folder), np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    assert result.passed
    assert np.max(np.abs(result.table.volume_m3 - truth["volume_m3"]) / truth["allowed_error_m3"]) < 1
    maps = {name for name in plots.available(result) if name.endswith("_map")}
    assert maps in ({"shell_map", "bottom_head_map", "top_head_map"}, {"lower_half_map", "upper_half_map"})
    assert all(plots.picture(result, name, "ru", "png") for name in maps)
