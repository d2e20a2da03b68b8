"""Every command speaks the language of --lang, and keeps its JSON and its files' codes as they are."""

import re
import shutil
import tomllib

import pytest

import tankcal
from tankcal.batch import job, running
from tankcal.cli import progress
from tankcal.cli.main import COMMANDS
from tests.folders import SAMPLES

TABLE, LOG = SAMPLES / "dips/table.csv", SAMPLES / "dips/log.csv"
WORK = {
    "init": ["new", "--template", "tape"],
    "run": ["farm/a", "--out", "again"],
    "batch": ["farm", "--out", "all", "--fresh"],
    "documents": ["result", "--documents", "gauge"],
    "gauge-table": ["result", "--points", 5, "--out", "gauge.txt"],
    "verify": ["result", "--survey", "farm/a", "--fingerprint", "0000-0000-0000-0000"],
    "compare": ["result", SAMPLES / "horizontal-dimensions/truth.csv"],
    "budget": ["result", "--limit-percent", 1],
    "info": [SAMPLES / "vertical-total-station/points.csv"],
    "adjust": [SAMPLES / "vertical-traverse"],
    "density": ["--group", "crude", "--observed-kg-m3", 850, "--temperature-c", 30, "--pressure-kpa", -5],
    "inventory": [TABLE, "--group", "products", "--log", LOG, "--reference-height-mm", 12500],
    "transfer": [TABLE, "--group", "products", "--log", LOG, "--reference-height-mm", 12500],
    "tanker": [SAMPLES / "voyages/voyages.csv"],
    "fit-tilt": ["farm/a", "deliveries.csv"],
    "simulate": ["--shape", "horizontal", "--method", "dimensions"],
}
REFUSED = {name: ["absent"] for name in COMMANDS} | {
    "batch": ["absent", "--out", "all"],
    "compare": ["absent", "absent"],
    "density": ["--group", "crude"],
    "inventory": ["absent", "--group", "crude"],
    "transfer": ["absent", "--group", "crude"],
    "fit-tilt": ["absent", "absent"],
    "simulate": ["--no-plan"],
}
ENGLISH = re.compile(
    r"(?<![\w./-])(the|and|is|of|to|was|from|by|at|with|not|ok|line|warning|written|passed|failed|refused)(?![\w./-])",
    re.IGNORECASE,
)
OPENING = {"ru": "Отказ: ", "ro": "Refuzat: "}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "run_here", lambda jobs, _: (job.run_job(each) for each in jobs))
    survey = shutil.copytree(SAMPLES / "horizontal-dimensions", tmp_path / "farm/a")
    tankcal.save_result(result := tankcal.calibrate(survey), "result")
    held = {level: result.capacity.volume_at(level) for level in range(100, 1600, 100)}
    rows = [f"{level},{volume - held.get(level - 100, 0):.4f}" for level, volume in held.items()]
    (tmp_path / "deliveries.csv").write_text("\n".join(["level_mm,received_m3", *rows]), encoding="utf-8")
    (tmp_path / "farm/b").mkdir()
    keys = 'tank = {shape = "vertical"}\ndatum = {point = [0, 0, 0]}\nscan = [{file = "absent.laz"}]'
    (tmp_path / "farm/b/survey.toml").write_text(keys, encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize("lang", OPENING)
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_leaves_no_english_on_the_terminal(name, lang, tankcal_cli):
    status, out, err = tankcal_cli(name, *WORK[name], "--lang", lang)
    assert status in (0, 1) and out + err and not ENGLISH.findall(out + err), out + err
    status, _, err = tankcal_cli(name, *REFUSED[name], "--lang", lang)
    cause = re.sub(r"(: |\()No such file or directory", "", err)  # the system's own words
    assert status == 2 and err.startswith(OPENING[lang]) and not ENGLISH.findall(cause), err


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"init", "batch", "documents"}))
def test_json_is_the_same_in_every_language(name, tankcal_cli, folder):
    english = tankcal_cli(name, *WORK[name], "--json").out
    (folder / "gauge.txt").unlink(missing_ok=True)
    assert english.startswith("{") and tankcal_cli(name, *WORK[name], "--json", "--lang", "ru").out == english


def test_the_summary_of_a_batch_stays_english_and_names_no_folder_above_its_root(tankcal_cli, folder):
    said = tankcal_cli("batch", *WORK["batch"], "--lang", "ru").out
    summary = (folder / "all/summary.csv").read_text(encoding="utf-8")
    assert "файла b" in said and "there is no file b" in summary and str(folder) not in said + summary


@pytest.mark.parametrize("lang", OPENING)
def test_a_draft_has_its_comments_in_the_language_and_the_same_keys(lang, tankcal_cli, folder):
    shutil.copy(SAMPLES / "vertical-total-station/points.csv", folder / "farm/a")
    for options in (["farm/a"], ["--template", "tape"], ["--template", "dimensions"], ["--template", "doses"]):
        english, other = (tankcal_cli("init", *options, "--print", "--lang", each).out for each in ("en", lang))
        assert tomllib.loads(other) == tomllib.loads(english) and not ENGLISH.findall(other.replace("# by =", "")), (
            other
        )
        assert re.findall(r"(?m)^# \w+ =", other) == re.findall(r"(?m)^# \w+ =", english)


def test_progress_is_worded_too(tankcal_cli, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_S", 0)
    monkeypatch.setattr(progress, "_LOG_EVERY_S", 0)
    err = tankcal_cli("run", SAMPLES / "vertical-total-station", "--out", "out", "--lang", "ru").err
    assert "Чтение: точек" in err and not re.search("[a-z]", err)
