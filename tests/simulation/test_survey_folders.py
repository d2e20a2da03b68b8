"""The folder that is written, the command, refusals, and scoring."""

import json
import re
import subprocess
import sys
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankcal.cli import simulate as cli
from tankcal.io.clouds import writers
from tankcal.io.survey import load_survey
from tankcal.io.toml_writer import toml_text
from tankcal.model.errors import InputError
from tankcal.simulation import Scenario, score, simulate
from tankcal.simulation.__main__ import main as scoring_program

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
        ({"nominal_m3": 5}, "30 to 150000"),
        ({"diameter_mm": 1200}, "diameter_mm"),
        ({"format": "xyz"}, "'las', 'laz'"),
        ({"heads": ("flat", "flat")}, "does not apply to a vertical tank"),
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


def test_the_command_has_an_option_for_every_field():
    assert set(cli.command.__annotations__) - {"out", "station", "no_plan", "as_json", "return"} == set(
        Scenario.model_fields
    )


def test_the_command_makes_what_the_function_does(tmp_path, tankcal_cli):
    options = "--shape horizontal --heads Flat,conical --head-depths-mm 0,300 --station 0.5,1,0 --station=-0.5,-1,0"
    options += " --clutter none --uncertainty datum_mm=3 --points 1000 --json --no-plan"
    outcome = tankcal_cli("simulate", "--out", tmp_path / "a", *options.split())
    fields = {"heads": ("flat", "conical"), "head_depths_mm": (0, 300), "stations": ((0.5, 1, 0), (-0.5, -1, 0))}
    simulate(tmp_path / "b", shape="horizontal", clutter=(), uncertainty={"datum_mm": 3}, points=1000, **fields)
    assert outcome.status == 0
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    recorded = json.loads(outcome.out)["scenario"]
    assert contents(simulate(tmp_path / "c", **recorded)) == contents(tmp_path / "b")


def test_the_command_says_what_is_out_of_sight(tmp_path, tankcal_cli):
    options = "--side outside --station 20,0,1 --diameter-mm 20000 --roughness 0 --clutter none --points 500 --no-plan"
    outcome = tankcal_cli("simulate", "--out", tmp_path, *options.split())
    share = re.search(r"Out of sight +([\d.]+) % of the shell", outcome.out)[1]
    assert float(share) == pytest.approx(200 / 3, abs=0.5)  # the tangents touch at ±60°


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--lean-percent 30", "--lean-percent"),
        ("--station 1,2", "--station: '1,2'"),
        ("--station 99,0,1", "--station: station 1"),
        ("--uncertainty datum_mm", "KEY=NUMBER"),
    ],
)
def test_the_command_refuses_by_option(tmp_path, tankcal_cli, options, words):
    outcome = tankcal_cli("simulate", "--out", tmp_path, *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_the_simulator_never_loads_the_pipeline(tmp_path):
    program = (
        "import sys; from tankcal.simulation import simulate; simulate(sys.argv[1], points=500);"
        "print([name for name in sys.modules if name.startswith('tankcal.pipeline')])"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).strip() == "[]"


def test_score(tmp_path):
    truth, table = tmp_path / "truth.csv", tmp_path / "table.csv"
    truth.write_text("level_mm,volume_m3,allowed_error_m3\n0,1,0.1\n10,5,0.2\n20,10,1\n", encoding="utf-8")
    table.write_text("level_mm,volume_m3\n0,1.05\n5,3\n10,4.7\n20,10.5\n", encoding="utf-8")
    found = score(table, truth)
    assert tuple(vars(found).values()) == pytest.approx((1.5, 10, 0.5, 5))
    assert not found.passed
    for rows, words in [("0,1\n20,10", "no volume at 10 mm"), ("0,1\n10,nan\n20,10", "not finite"), ("0", "missing")]:
        table.write_text(f"level_mm,volume_m3\n{rows}\n", encoding="utf-8")
        with pytest.raises(InputError, match=words):
            score(table, truth)


def test_scoring_as_a_program(tmp_path, capsys):
    truth, table = tmp_path / "truth.csv", tmp_path / "table.csv"
    truth.write_text("level_mm,volume_m3,allowed_error_m3\n0,1,0.1\n", encoding="utf-8")
    for volume, status, words in [(1.05, 0, "+5.0000 %"), (1.2, 1, "FAILED")]:
        table.write_text(f"level_mm,volume_m3\n0,{volume}\n", encoding="utf-8")
        assert scoring_program([table, truth]) == status
        assert words in capsys.readouterr().out
    assert scoring_program([table]) == scoring_program([table, tmp_path / "none.csv"]) == 2


@given(st.text(), st.floats(allow_nan=False, allow_infinity=False))
def test_toml_reads_back(text, number):
    document = {"format": 1, "tank": {"id": text, "flat": False}, "scan": [{"station": [number, 0, 1e-7]}, {}]}
    assert tomllib.loads(toml_text(document)) == document
