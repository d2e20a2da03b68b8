"""The folder that is written, and the scenarios that are refused."""

import subprocess
import sys
import tomllib
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankcal.io.clouds import writers
from tankcal.io.survey import load_survey
from tankcal.io.toml_writer import toml_text
from tankcal.model.errors import InputError
from tankcal.simulation import Scenario, score, simulate
from tankcal.simulation.instruments import INSTRUMENTS
from tankcal.simulation.shapes import SHAPES, WHOLES

SMALL = Scenario(nominal_m3=100, points=1000)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("changes", [{"format": "laz"}, {"format": "e57"}, {"method": "traverse"}])
def test_a_seed_gives_the_same_bytes(tmp_path, changes):
    first, again = (contents(simulate(tmp_path / name, SMALL, **changes)) for name in "ab")
    other = contents(simulate(tmp_path / "c", SMALL, seed=1, **changes))
    assert first == again
    assert not set(first.values()) & set(other.values())


def test_one_tank_can_be_surveyed_in_several_ways(tmp_path):
    ways = [{}, {"side": "outside", "fill_level_mm": 3000}, {"method": "total-station"}, {"method": "traverse"}]
    folders = [simulate(tmp_path / str(number), SMALL, **way) for number, way in enumerate(ways)]
    assert [score(folder / "truth.csv", folders[0] / "truth.csv").worst for folder in folders] == [0, 0, 0, 0]


@pytest.mark.parametrize("seed", range(12))
def test_any_seed_and_size_gives_a_survey_that_loads(tmp_path, seed):
    sizes = [100, 700, 5000, 100_000] if seed < 8 else [3, 10, 75, 200]
    way = [{}, {"side": "outside"}, {"method": "traverse"}, {"method": "total-station"}][seed % (4 if seed < 8 else 2)]
    shape, nominal = "vertical" if seed < 8 else "horizontal", sizes[(seed + seed // 4) % 4]
    folder = simulate(tmp_path, shape=shape, nominal_m3=nominal, seed=seed, points=1000, hidden_errors=True, **way)
    survey = load_survey(folder)
    assert all(survey.locate(entry.file).is_file() for entry in (*survey.scan, *survey.observations))
    level, volume, _ = map(float, (folder / "truth.csv").read_text(encoding="utf-8").split()[-1].split(","))
    assert level == survey.tank.max_level_mm
    assert 0.97 < volume / nominal < 1.3


def test_progress_counts_the_points(tmp_path):
    reports = []
    simulate(tmp_path, SMALL, progress=lambda _, done, total: reports.append((done, total)))
    assert [total for _, total in reports] == [1000, 1000]
    assert [done for done, _ in reports] == pytest.approx([500, 1000], rel=0.05)


def test_an_earlier_simulation_is_replaced_whole(tmp_path):
    simulate(tmp_path / "a", SMALL, side="outside")
    simulate(tmp_path / "a", SMALL, stations=1)
    assert set(contents(tmp_path / "a")) == {"scan.laz", "survey.toml", "truth.csv", "truth.json"}
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize("name", ["notes.txt", "survey.toml", "truth.json"])
@pytest.mark.parametrize("simulated", [False, True])
def test_nothing_else_is_overwritten(tmp_path, name, simulated):
    if simulated:
        simulate(tmp_path, SMALL, stations=1)
    (tmp_path / name).write_text("mine", encoding="utf-8")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="new or empty folder"):
        simulate(tmp_path, SMALL)
    assert contents(tmp_path) == before


def test_a_failure_leaves_the_earlier_simulation(tmp_path, monkeypatch):
    before = contents(simulate(tmp_path / "a", SMALL))

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writers, "write_las", full_disk)
    with pytest.raises(InputError, match="No space left"):
        simulate(tmp_path / "a", SMALL, seed=1)
    assert contents(tmp_path / "a") == before
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nominal": 500}, "Did you mean nominal_m3"),
        ({"nominal_m3": float("nan")}, "nominal_m3"),
        ({"nominal_m3": "500"}, "valid number"),
        ({"wall_temperature_c": 900}, "or equal to 200"),
        ({"id": ""}, "at least 1"),
        ({"stations": []}, "count from 1 to 50"),
        ({"clutter": ["saddles"]}, "vertical tank has no saddles"),
        ({"shape": "horizontal", "method": "traverse"}, "not surveyed by total station"),
        ({"method": "traverse", "side": "inside"}, "round the outside"),
        ({"nominal_m3": 5}, "30 to 150000"),
        ({"diameter_mm": 1200}, "diameter_mm"),
        ({"format": "xyz"}, "'las', 'laz'"),
        ({"length_mm": 5000}, "does not apply to a vertical tank"),
        ({"heads": ("flat", "flat"), "roof": "dome"}, "does not apply to a vertical tank"),
        ({"shape": "sphere", "method": "total-station"}, "only scanned"),
        ({"shape": "horizontal", "heads": ("flat",)}, "two for the heads"),
        ({"two_faces": True}, "Use traverse"),
        ({"fill_level_mm": 2000}, "from inside"),
        ({"side": "outside", "fill_level_mm": 20_000}, "the shell ends at"),
        ({"stations": [(9, 0, 1)]}, "not inside the tank"),
        ({"stations": [(1, 0, 1)], "side": "outside"}, "not outside the tank"),
        ({"stations": [(0, 0, 1)], "clutter": ["column"]}, "within the centre column"),
        ({"stations": [(9, 0)]}, "three coordinates"),
        ({"method": "traverse", "stations": [(9, 0, 1), (-9, 0, 1), (0, 9, 1)]}, "hides station 1"),
        ({"side": "outside", "frame": "unregistered", "stations": [(3, 0, 1), (-3, 0, 1)]}, "three targets"),
        ({"frame": "unregistered", "roof": "floating"}, "under the floating roof"),
        ({"frame": "merged", "range_constant_mm": 2}, "no station"),
        ({"frame": "utm", "format": "csv"}, "map grid"),
        ({"roof": "floating"}, "too small"),
        ({"uncertainty": {"datum_mm": -1}}, "uncertainty"),
        ({"uncertainty": {"datun_mm": 1}}, "Did you mean datum_mm"),
        ({"uncertainty": {"expansion_percent": 200}}, "cannot be 200"),
        ({"uncertainty": {"roof_mass_percent": 1}}, "belongs to a floating roof"),
        ({"uncertainty": {"bottom_table_percent": 1}}, "from outside"),
        ({"uncertainty": {"angle_arcsec": 1}, "hidden_errors": True}, "no hidden error"),
        ({"shape": "horizontal", "heads": ("spherical", "flat"), "head_depths_mm": (3000, 0)}, "cannot be 3000 mm"),
    ],
)
def test_refusals_name_the_field_and_write_nothing(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        simulate(tmp_path / "new" / "survey", SMALL, **changes)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("field", "choices"), [("shape", SHAPES), ("method", INSTRUMENTS)])
def test_every_shape_and_instrument_can_be_chosen_and_names_real_fields(field, choices):
    assert get_args(Scenario.model_fields[field].annotation) == (*choices, *(WHOLES if field == "shape" else ()))
    assert {name for choice in choices.values() for name in choice.fields} < set(Scenario.model_fields)


def test_a_scenario_knows_its_method_s_ways():
    traverse, tape = Scenario(method="traverse"), Scenario(shape="horizontal", method="tape")
    assert (traverse.by_points, traverse.outside, tape.by_points, tape.outside) == (True, True, False, False)


def test_words_are_taken_in_any_case_but_a_name_is_kept():
    scenario = Scenario(id=" North 1", roof=" Dome", without=["Puddle"])
    assert (scenario.id, scenario.roof, scenario.without) == (" North 1", "dome", ("puddle",))
    assert Scenario(id=17).id == "17"


def test_the_simulator_never_loads_the_pipeline(tmp_path):
    program = (
        "import sys; from tankcal.simulation import simulate; simulate(sys.argv[1], points=500);"
        "print([name for name in sys.modules if name.startswith('tankcal.pipeline')])"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).strip() == "[]"


@given(st.text(), st.floats(allow_nan=False, allow_infinity=False))
def test_toml_reads_back(text, number):
    document = {"format": 1, "tank": {"id": text, "flat": False}, "scan": [{"station": [number, 0, 1e-7]}, {}]}
    assert tomllib.loads(toml_text(document)) == document
