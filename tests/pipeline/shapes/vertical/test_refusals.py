"""Bad input exits 2, names the place and the remedy, and leaves the earlier result as it was."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tankcal
from tests import plain_tank as tank

RANDOM = np.random.default_rng(0)
FIELD = RANDOM.uniform([-30, -30, -0.01], [30, 30, 0.01], (20_000, 3))
FOG = RANDOM.uniform([-10, -10, 0], [10, 10, 10], (20_000, 3))
BOX = np.vstack(
    [np.insert(RANDOM.uniform([-6, 0], [6, 8], (3000, 2)), axis, side, axis=1) for axis in (0, 1) for side in (-6, 6)]
)
WHOLE = np.vstack([tank.shell(), tank.floor()])


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    out = tmp_path_factory.mktemp("earlier")
    tankcal.save_result(tankcal.calibrate(tank.write(tmp_path_factory.mktemp("good"))), out)
    return out


@pytest.fixture
def refusal(tankcal_cli, earlier, tmp_path):
    def run(folder, *more):
        out = Path(shutil.copytree(earlier, tmp_path / "out"))
        outcome = tankcal_cli("run", folder, "--out", out, *more)
        assert outcome.status == 2 and not outcome.out and "Traceback" not in outcome.err
        assert {each.name: each.read_bytes() for each in out.iterdir()} == {
            each.name: each.read_bytes() for each in earlier.iterdir()
        }
        return outcome.err

    return run


CASES = {
    "missing file": ({"scan": [{"file": "gone.laz"}]}, "scan[1].file", "gone.laz"),
    "no points": ({"points": np.empty((0, 3))}, "points.csv", "no "),
    "misspelt key": ({"conditions": {"wall_temprature_c": 5}}, "conditions.wall_temprature_c", "wall_temperature_c?"),
    "misspelt table": ({"condition": {"side": "inside"}}, "condition", "conditions?"),
    "courses out of order": ({"course": tank.courses(8, 7, 6)[::-1]}, "course[2].top_mm", "from the bottom up"),
    "a field": ({"points": FIELD}, "points.csv", "no vertical tank"),
    "a fog": ({"points": FOG}, "points.csv", "no vertical tank"),
    "a room": ({"points": np.vstack([BOX, tank.floor()])}, "points.csv", "tank was found"),
    "a sliver of wall": ({"points": WHOLE[WHOLE[:, 0] > 5.2]}, "points.csv", "tank was found"),
    "datum outside": ({"datum": {"point": [9, 0, 0]}}, "datum.point", "outside the tank"),
    "datum high": ({"datum": {"point": [5, 0, 0.4]}}, "datum.point", "above the bottom"),
    "datum low": ({"datum": {"point": [5, 0, -3]}, "tank": {"max_level_mm": None}}, "datum.point", "below the bottom"),
    "no datum": ({"datum": None}, "datum", "Add [datum]"),
    "top far above": ({"tank": {"max_level_mm": 12_000}}, "tank.max_level_mm", "surveyed only up to"),
    "only the foot seen": (
        {"points": WHOLE[WHOLE[:, 2] < 1.3], "tank": {"nominal_m3": 900}}, "tank.max_level_mm", "surveyed only up to",
    ),
    "top in metres": ({"tank": {"max_level_mm": 7.5}}, "tank.max_level_mm", "millimetres"),
    "no bottom": ({"points": tank.shell()}, "bottom", "flat = true"),
    "wrong side": ({"conditions": {"side": "outside"}}, "conditions.side", "floor"),
    "feet": ({"points": WHOLE / 0.3048, "tank": {"nominal_m3": 900}}, "tank.nominal_m3", "3.281"),
    "deadwood in the wrong unit": (
        {"deadwood": [{"shape": "volume", "volume_m3": 500, "bottom_mm": 100, "top_mm": 300}]}, "deadwood", "units",
    ),
    "negative uncertainty": ({"uncertainty": {"datum_mm": -1}}, "uncertainty.datum_mm", "0"),
    "huge uncertainty": ({"uncertainty": {"datum_mm": 1e300}}, "uncertainty.datum_mm", "cannot be right"),
    "unknown uncertainty": ({"uncertainty": {"datum_m": 1}}, "uncertainty.datum_m", "is given as datum_mm"),
    "a lying tank's outlet": ({"dead_space": {"height_mm": 90}}, "dead_space", "tank.dead_level_mm"),
    "a neck": ({"neck": {"immersion_mm": 90}}, "neck", "no use"),
    "a liquid and no doses": ({"liquid": {"mobile_rig": True}}, "liquid", "no use"),
    "no such input": ({"uncertainty": {"roof_mass_percent": 1}}, "uncertainty.roof_mass_percent", "no such input"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_refused_by_name(refusal, tmp_path, case):
    keys, place, words = CASES[case]
    message = refusal(tank.write(tmp_path / "survey", **keys))
    assert f"{place}: " in message and words in message


@pytest.mark.parametrize("value", ["nan", "inf"])
def test_an_uncertainty_that_is_not_finite(refusal, tmp_path, value):
    with (tank.write(tmp_path / "survey") / "survey.toml").open("a", encoding="utf-8") as file:
        file.write(f"[uncertainty]\nplate_mm = {value}\n")
    assert "uncertainty.plate_mm" in refusal(tmp_path / "survey")


@pytest.mark.parametrize("kind", ["las", "laz", "e57"])
def test_a_file_cut_short_gives_no_table(refusal, tmp_path, kind):
    folder = tankcal.simulate(tmp_path / "survey", nominal_m3=200, points=120_000, stations=1, format=kind)
    (file,) = folder.glob(f"*.{kind}")
    file.write_bytes(file.read_bytes()[: int(0.97 * file.stat().st_size)])
    assert file.name in refusal(folder)


def test_too_few_trials(refusal, tmp_path):
    assert "1,000" in refusal(tank.write(tmp_path / "survey"), "--monte-carlo", "10")


def test_results_never_land_on_an_input(tankcal_cli, tmp_path):
    folder = tank.write(tmp_path, bottom={"file": "table.csv"})
    (folder / "table.csv").write_text(text := "level_mm,volume_m3\n0,0\n100,11.3\n", encoding="utf-8")
    assert tankcal_cli("run", folder, "--out", folder).status == 2
    assert (folder / "table.csv").read_text(encoding="utf-8") == text


def test_a_file_that_changes_while_it_is_read(tmp_path):
    def append(task, done, total):
        with (tmp_path / "points.csv").open("a", encoding="utf-8") as file:
            file.write("0,1,1,0\n")

    with pytest.raises(tankcal.InputError, match=r"points\.csv: the file changed"):
        tankcal.calibrate(tank.write(tmp_path), progress=append)
