"""Measuring once, and concluding many times."""

import json
import shutil

import laspy
import numpy as np
import pytest
from scipy.spatial import KDTree

import tankcal
from tankcal.io.results import measurements, summarise
from tests.folders import SAMPLES


def changed(survey, **tables):
    keys = survey.model_dump(exclude_unset=True)
    for table, values in tables.items():
        keys[table] = {**keys.get(table, {}), **values} if isinstance(values, dict) else values
    return tankcal.Survey.model_validate(keys).stored_at(survey.path)


def assert_same(one, other):
    assert summarise(one) == summarise(other)
    assert np.array_equal(one.table.volume_m3, other.table.volume_m3)
    assert np.array_equal(one.table.uncertainty_m3, other.table.uncertainty_m3)


@pytest.fixture(scope="module", params=["vertical-scan", "vertical-traverse", "horizontal-scan"])
def stored(request, tmp_path_factory):
    survey, folder = tankcal.load_survey(SAMPLES / request.param), tmp_path_factory.mktemp("stored")
    tankcal.save_result(tankcal.calibrate(survey), folder)
    return survey, folder


def test_a_stored_measurement_gives_what_measuring_again_does(stored):
    survey, folder = stored
    courses = [each.model_dump() | {"paint_mm": 0.4} for each in survey.course]
    other = changed(
        survey,
        tank={"id": "another", "standard": "nml-3-14", "dead_level_mm": 333},
        conditions={"wall_temperature_c": -12, "stored_density_kg_m3": 990},
        uncertainty={"range_constant_mm": 0.3, "angle_arcsec": 20},
        course=courses,
        deadwood=[{"shape": "volume", "volume_m3": 0.05, "bottom_mm": 100, "top_mm": 900}],
    )
    measurement = tankcal.measure(other, reuse=folder, progress=lambda *_: pytest.fail("a point was read"))
    assert measurement.is_reused
    reused = tankcal.conclude(measurement, other)
    assert_same(reused, tankcal.calibrate(other))
    assert reused.table.volume_m3[-1] != tankcal.load_result(folder).table.volume_m3[-1]


@pytest.fixture
def small(tmp_path, tankcal_cli):
    """A survey that was run once, and a way to run it again that says whether the measurement was reused."""
    survey = shutil.copytree(SAMPLES / "vertical-total-station", tmp_path / "survey")

    def run(*flags):
        status, _, err = tankcal_cli("run", survey, "--out", tmp_path / "out", *flags)
        assert status == 0
        return "Reused" in err

    assert not run()
    return survey, tmp_path / "out", run


def test_a_second_run_reuses_the_measurement_unless_asked_not_to(small, tankcal_cli):
    survey, out, run = small
    first = {file.name: file.read_bytes() for file in out.iterdir()}
    assert run() and {file.name: file.read_bytes() for file in out.iterdir()} == first
    assert not run("--fresh")
    assert tankcal_cli("verify", out, "--survey", survey).status == 0


def test_other_points_are_measured_again_though_the_file_keeps_its_size_and_time(small):
    survey, _, run = small
    file = survey / "points.csv"
    header, first, *rest = file.read_bytes().splitlines(keepends=True)
    shutil.copy2(file, survey / "was")
    file.write_bytes(b"".join([header, *rest, first]))
    shutil.copystat(survey / "was", file)
    assert not run()


@pytest.mark.parametrize(
    "tables",
    [
        {"instrument": {"range_constant_mm": 7}},
        {"conditions": {"air_temperature_c": 30, "air_pressure_hpa": 900}},
        {"settings": {"band_sigmas": 4}},
        {"tank": {"max_level_mm": 9000}},
        {"bottom": {"flat": True}},
    ],
)
def test_a_key_that_touches_the_points_makes_a_measurement_stale(small, tables):
    folder, out, _ = small
    survey = tankcal.load_survey(folder)
    assert not tankcal.measure(changed(survey, **tables), reuse=out).is_reused
    with pytest.raises(tankcal.InputError, match="Measure it again"):
        tankcal.conclude(tankcal.measure(survey, reuse=out), changed(survey, **tables))


@pytest.mark.parametrize("damage", ["cut", "flipped", "removed", "summary", "other code"])
def test_a_damaged_measurement_is_never_used(small, damage, monkeypatch):
    _, out, run = small
    file, table = out / "measurement.npz", (out / "table.csv").read_bytes()
    whole = file.read_bytes()
    if damage == "removed":
        file.unlink()
    elif damage == "summary":
        (out / "result.json").write_text(json.dumps([1]), encoding="utf-8")
    elif damage == "other code":
        monkeypatch.setattr(measurements, "_code_hash", lambda: "another")
    else:
        file.write_bytes(whole[:5000] + (b"" if damage == "cut" else bytes([whole[5000] ^ 1]) + whole[5001:]))
    assert not run() and (out / "table.csv").read_bytes() == table


@pytest.mark.parametrize(("sample", "steel"), [("vertical-total-station", 2), ("horizontal-scan", 3)])
def test_every_shape_exports_its_points_and_its_surface(tmp_path, tankcal_cli, sample, steel):
    assert tankcal_cli("run", SAMPLES / sample, "--out", tmp_path, "--export").status == 0
    cloud, geometry = laspy.read(tmp_path / "labelled.laz"), tankcal.load_result(tmp_path).geometry
    total, *counts = geometry["points"].values()
    assert len(cloud) == total and list(np.bincount(cloud.classification - 64, minlength=len(counts))) == counts
    on_steel = cloud.xyz[cloud.classification < 64 + steel]
    header, _, body = (tmp_path / "surface.ply").read_bytes().partition(b"end_header\n")
    count = int(header.split(b"element vertex ")[1].split()[0])
    vertices = np.frombuffer(body, [("xyz", "<f8", 3), ("more", "<f4", 2)], count)["xyz"]
    assert np.median(KDTree(vertices).query(on_steel[::20])[0]) < 0.25
