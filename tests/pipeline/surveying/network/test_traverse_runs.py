"""Simulated traverse surveys through `tankcal run`."""

import csv
import json

import pytest

from tankcal.simulation import score, simulate


@pytest.fixture
def survey(tmp_path):
    def make(**changes):
        return simulate(tmp_path / "survey", method="traverse", nominal_m3=5000, points=600, seed=1, **changes)

    return make


def test_a_traverse_in_two_faces_gives_the_true_table_and_a_budget_for_its_stations(survey, tankcal_cli, tmp_path):
    folder, out = survey(two_faces=True, range_constant_mm=3), tmp_path / "out"
    assert tankcal_cli("run", folder, "--out", out).status == 0
    assert score(out / "table.csv", folder / "truth.csv").worst <= 1
    top = list(csv.DictReader((out / "budget.csv").read_text(encoding="utf-8").splitlines()))[-1]
    assert 0.05 < float(top["stations_m3"]) < 0.5


def test_a_failed_limit_gives_status_1_and_names_the_leg(survey, tankcal_cli, tmp_path):
    outcome = tankcal_cli("run", survey(blunder_mm=100), "--out", tmp_path / "out")
    assert outcome.status == 1 and (tmp_path / "out" / "table.csv").exists()
    assert "traverse-linear-misclosure" in outcome.out + outcome.err and " leg T" in outcome.out + outcome.err


def test_adjust_takes_observations_that_are_listed_as_a_scan(survey, tankcal_cli):
    file = survey() / "survey.toml"
    expected = tankcal_cli("adjust", file, "--json")
    file.write_text(file.read_text(encoding="utf-8").replace("[[observations]]", "[[scan]]"), encoding="utf-8")
    assert expected.status == 0 and tankcal_cli("adjust", file, "--json") == expected


def test_adjust_only_notes_a_link_whose_legs_a_loop_checks(survey, tankcal_cli):
    folder = survey()
    points = json.loads(tankcal_cli("adjust", folder, "--json").out)["points"]
    with (folder / "survey.toml").open("a", encoding="utf-8") as file:
        for name in ("T1", "T4"):
            x, y = (1.002 * points[name][axis] for axis in "xy")
            file.write(f'\n[[control]]\nname = "{name}"\nx_m = {x}\ny_m = {y}\n')
    outcome = tankcal_cli("adjust", folder)
    assert outcome.status == 0 and "FAILED" not in outcome.out
    assert "note    traverse-linear-misclosure" in outcome.out


@pytest.mark.parametrize("error_deg", [90, 180])
def test_a_refusal_after_a_gross_error_names_the_wrong_angle(survey, tankcal_cli, tmp_path, error_deg):
    path = survey() / "observations.csv"
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    row = next(each for each in rows if (each["station"], each["target"]) == ("T3", "T4"))
    row["direction_deg"] = f"{(float(row['direction_deg']) + error_deg) % 360:.5f}"
    path.write_text("\n".join(",".join(each) for each in [row, *(each.values() for each in rows)]), encoding="utf-8")
    outcome = tankcal_cli("run", path.parent, "--out", tmp_path / "out")
    assert outcome.status == 2 and "The angle at T3 is the likeliest" in outcome.err
