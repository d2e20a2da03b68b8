import errno
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tankcal
from tankcal.io.results import summarise
from tests import plain_tank as tank

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey") / "Резервуар № 7"
    return [tankcal.calibrate(tank.write(folder, conditions={"wall_temperature_c": each})) for each in (0, 40)]


def files(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir() if each.is_file()}


def test_the_files_are_as_the_contract_says(results, tmp_path):
    tankcal.save_result(results[0], tmp_path)
    header, first, *_ = (tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()
    assert header == "level_mm,volume_m3,coefficient_m3_per_mm,uncertainty_m3" and first.startswith("0,")
    table, budget = (np.loadtxt(tmp_path / name, delimiter=",", skiprows=1) for name in ("table.csv", "budget.csv"))
    assert table[:, 3] == pytest.approx(2 * np.linalg.norm(budget[:, 1:-2], axis=1), abs=1e-5)
    summary = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert summary["format"] == 2 and set(summary["inputs"]) == {"survey.toml", "points.csv"}
    assert summary["settings"]["settings"]["elastic_modulus_gpa"] == 210


def test_a_result_comes_back_whole_and_saves_to_the_same_table(results, tmp_path):
    tankcal.save_result(results[0], tmp_path / "first")
    loaded = tankcal.load_result(tmp_path / "first")
    assert loaded.checks == results[0].checks and loaded.warnings == results[0].warnings
    assert all(np.array_equal(loaded.maps[name], each) for name, each in results[0].maps.items())
    tankcal.save_result(loaded, tmp_path / "second")
    assert all(
        files(tmp_path / "first")[name] == files(tmp_path / "second")[name] for name in ("table.csv", "budget.csv")
    )


@pytest.mark.parametrize("version", sorted(each.name for each in FORMATS.iterdir()))
def test_every_stored_format_opens(version):
    result = tankcal.load_result(FORMATS / version / "result")
    stored = json.loads((FORMATS / version / "result" / "result.json").read_text(encoding="utf-8"))
    assert all(summarise(result)[key] == stored[key] for key in ("volumes_m3", "geometry", "checks", "warnings"))
    again = tankcal.calibrate(FORMATS / version / "survey.toml", step_mm=100)
    assert np.all(np.abs(again.table.volume_m3 - result.table.volume_m3) <= 0.2 * result.table.uncertainty_m3 + 1e-3)


def test_a_folder_whose_files_do_not_belong_together_is_refused(results, tmp_path):
    for name, result in zip("ab", results, strict=True):
        tankcal.save_result(result, tmp_path / name)
    (tmp_path / "b" / "table.csv").replace(tmp_path / "a" / "table.csv")
    with pytest.raises(tankcal.InputError, match=r"table\.csv"):
        tankcal.load_result(tmp_path / "a")


@pytest.mark.parametrize("shared", [False, True])
def test_a_full_disk_leaves_the_earlier_result(results, tmp_path, shared):
    def full(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    tankcal.save_result(results[0], out := tmp_path / "out")
    if shared:
        (out / "notes.txt").write_bytes(b"mine")
    before = files(out)
    with pytest.raises(tankcal.InputError, match="disk is full"):
        tankcal.save_result(results[1], out, {"labelled.laz": full})
    assert files(out) == before and not list(tmp_path.rglob(".tankcal*"))


def test_a_locked_file_leaves_the_earlier_set_and_other_files(results, tmp_path, monkeypatch):
    def replace(source, target):
        if target.name == "table.csv":
            raise PermissionError(errno.EACCES, "The file is open in another program", str(source), None, str(target))
        return unpatched(source, target)

    tankcal.save_result(results[0], tmp_path)
    (tmp_path / "notes.txt").write_bytes(b"mine")
    before, unpatched = files(tmp_path), Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(tankcal.InputError, match=r"table\.csv.*Close any program"):
        tankcal.save_result(results[1], tmp_path)
    assert files(tmp_path) == before


# Dies, with no chance to tidy up, at the nth call that it makes on the file system.
DYING = """
import os, sys, tankcal
result, save, left = tankcal.load_result(sys.argv[1]), tankcal.save_result, int(sys.argv[3])
save(result, sys.argv[2] + "-warm")
def count(event, arguments):
    global left
    left -= event == "open" or event.startswith(("os.", "shutil.", "ctypes."))
    if left == 0:
        os._exit(9)
sys.addaudithook(count)
save(result, sys.argv[2])
"""


def test_killed_at_any_step_it_leaves_one_whole_result(results, tmp_path):
    tankcal.save_result(results[1], tmp_path / "new")
    totals, seen = [each.volumes_m3["total"] for each in results], []
    for step in range(1, 200, 3):
        tankcal.save_result(results[0], out := tmp_path / "out")
        status = subprocess.run([sys.executable, "-c", DYING, tmp_path / "new", out, str(step)], check=False).returncode
        seen.append(totals.index(tankcal.load_result(out).volumes_m3["total"]))
        if status != 9:
            break
    assert status == 0 and seen == sorted(seen) and seen.count(0) > 3 and seen[-1] == 1
