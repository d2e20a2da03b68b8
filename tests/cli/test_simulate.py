"""`tankcal simulate`: its flags, its summary and its refusals."""

import json
import re

import pytest

from tankcal.simulation import Scenario, simulate


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_has_an_option_for_every_field(tankcal_cli):
    flags = re.findall(r"^  --([\w-]+)", tankcal_cli("simulate", "--help").out, re.MULTILINE)
    fields = {flag.replace("-", "_") for flag in flags} - {"out", "station", "no_plan", "json", "lang", "help"}
    assert fields == set(Scenario.model_fields)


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


def test_work_by_hand_has_no_lines_about_stations(tankcal_cli):
    lines = tankcal_cli("simulate", "--shape", "horizontal", "--method", "dimensions").out.splitlines()
    headings = [heading for line in lines if (heading := line[:16].strip())]
    assert headings == ["Simulated tank", "True capacity", "Uncertainty", "Of its variance", "Verdict"]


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
