"""What a batch finds, writes and skips. Here the jobs run in the test's own process."""

import json
import math
import os
import shutil
import sys
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest

import tankcal
from tankcal.batch import job, running
from tankcal.io.results import batch_state
from tankcal.model.batch import Job, Options
from tests.batch.farms import summary, survey
from tests.folders import SAMPLES


@pytest.fixture
def root(tmp_path):
    return tmp_path / "парк"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def batch(tankcal_cli, monkeypatch, root, out):
    monkeypatch.setattr(running, "run_here", lambda jobs, _: (job.run_job(each) for each in jobs))
    return lambda *more, out=out: tankcal_cli("batch", root, "--out", out, *more)


def skipped(outcome):
    return {line.split()[1].rstrip(":") for line in outcome.err.splitlines() if line.endswith("unchanged")}


def test_every_survey_is_found_and_has_its_own_result(batch, root):
    lengths = {".": 3000, "a": 4000, "a/b": 5000, "a/b/c/Резервор ț 1": 6000, "results/old": 7000}
    for name, length in lengths.items():
        survey(root / name, length=length, name="Survey.TOML.txt" if name == "a/b" else "survey.toml")
    survey(root / ".trash")
    for expected in (0, len(lengths)):
        status, text, _ = batch(out=root / "results/new")
        assert status == 0 and f"{expected} unchanged" in text
    rows = summary(root / "results/new")
    assert list(rows) == list(lengths)
    for name, length in lengths.items():
        assert float(rows[name]["capacity_m3"]) == pytest.approx(math.pi * length / 1000, abs=1e-6)
        table = tankcal.load_result(root / "results/new" / name).table
        assert float(rows[name]["uncertainty_m3"]) == pytest.approx(table.uncertainty_m3[-1], abs=1e-6)
        assert table.volume_m3[-1] == pytest.approx(math.pi * length / 1000)


def test_a_result_is_the_one_that_run_writes(batch, root, out, tmp_path, tankcal_cli):
    survey(root / "a")
    assert (
        batch("--step-mm", 7).status == tankcal_cli("run", root / "a", "--out", tmp_path / "a", "--step-mm", 7).status
    )
    assert {each.name: each.read_bytes() for each in (out / "a").iterdir()} == {
        each.name: each.read_bytes() for each in (tmp_path / "a").iterdir()
    }


def test_each_kind_of_bad_survey_costs_only_itself(batch, root, out, monkeypatch):
    survey(root / "good")
    survey(root / "failing", more="uncertainty = {wall_temperature_c = 2, datum_mm = 20, diameter_mm = 30}")
    survey(root / "typo", more="conditons = {}")
    survey(root / "good/table.csv")
    survey(root / "fault", id="fault")
    monkeypatch.setattr(job, "measure", lambda each, **_: 1 / 0 if each.tank.id == "fault" else tankcal.measure(each))
    assert batch().status == 1
    rows = summary(out)
    verdicts = {"good": "passed", "failing": "failed", "typo": "refused", "good/table.csv": "refused"}
    assert {name: row["verdict"] for name, row in rows.items()} == verdicts | {"fault": "crashed"}
    assert "conditions" in rows["typo"]["reason"] and rows["typo"]["capacity_m3"] == ""
    assert rows["failing"]["failed_checks"] == "uncertainty" and "20 °C" in rows["good"]["warnings"]
    again = batch()
    assert again.status == 1 and skipped(again) == {"good", "failing"} and summary(out) == rows


def _append(path, text):
    path.write_bytes(path.read_bytes() + text)


@pytest.mark.parametrize(
    "change",
    [
        lambda survey, _: _append(survey / "survey.toml", b"\n# checked\n"),
        lambda survey, _: _append(survey / "doses.csv", b"\n"),
        lambda _, result: _append(result / "table.csv", b"\n"),
        lambda _, result: _append(result / "result.json", b" "),
        lambda _, result: (result / "result.json").write_bytes(b"[]"),
        lambda _, result: (result / "arrays.npz").unlink(),
        lambda survey, result: tankcal.save_result(tankcal.calibrate(survey, step_mm=50), result),
    ],
)
def test_only_what_changed_is_run_again(batch, root, out, change):
    survey(root / "other")
    shutil.copytree(SAMPLES / "horizontal-doses", root / "doses")
    batch()
    table = (out / "doses/table.csv").read_bytes()
    os.utime(root / "other/survey.toml", (0, 0))
    change(root / "doses", out / "doses")
    assert skipped(batch()) == {"other"} and (out / "doses/table.csv").read_bytes() == table
    assert skipped(batch()) == {"other", "doses"}


def test_other_options_or_another_release_are_a_change_and_added_documents_are_not(
    batch, root, out, tankcal_cli, monkeypatch
):
    survey(root / "a")
    batch()
    assert tankcal_cli("documents", out / "a", "--documents", "gauge").status == 0
    assert skipped(batch()) == {"a"} and (out / "a/gauge.txt").exists()
    for options in (["--step-mm", 5], ["--documents", "gauge"], ["--documents", "gauge", "--lang", "ro"], []):
        assert not skipped(batch(*options)) and (out / "index.html").exists() == ("gauge" in options)
    monkeypatch.setattr(job, "__version__", "99")
    assert "install the same release" in batch().out.lower()
    [row] = running.run_batch(root, out, Options(version="99"), lambda *_: None)
    assert row.verdict == "passed" and not row.unchanged


def test_a_survey_that_is_now_refused_does_not_show_its_earlier_result(batch, root, out, tmp_path, tankcal_cli):
    for name in "ab":
        survey(root / name)
    batch("--documents", "gauge")
    earlier = shutil.copytree(out, tmp_path / "earlier")
    assert tankcal_cli("compare", earlier, out).status == 0
    survey(root / "b", length=-1)
    assert batch("--documents", "gauge").status == 1
    row, page = summary(out)["b"], (out / "index.html").read_text(encoding="utf-8")
    assert (row["verdict"], row["capacity_m3"]) == ("refused", "") and "not current" in row["reason"]
    assert "./a/table.csv" in page and "./b/" not in page
    assert (out / "b/table.csv").read_bytes() == (earlier / "b/table.csv").read_bytes()
    status, text, _ = tankcal_cli("compare", earlier, out)
    assert status == 1 and "B: refused" in text
    status, text, _ = tankcal_cli("compare", out, out)
    assert status == 0 and "1 agree, 0 differ, 1 skipped" in text


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def test_names_stay_text(batch, root, out):
    name = "<script>alert(1)</script>\x1b[2J"
    survey(root / "=1+1", id="@SUM(A1)")
    survey(root / "№ 5 #%41 & 'x'", id=name)
    status, text, progress = batch("--documents", "gauge", "--lang", "ru")
    assert status == 0 and "\x1b" not in text + progress
    assert summary(out)["'=1+1"]["tank_id"] == "'@SUM(A1)"
    assert json.loads((out / "summary.json").read_bytes())["surveys"][1]["tank_id"] == name
    page = Page(out / "index.html")
    assert "script" not in page.tags and name[:25] in page.text and "15,708" in page.text
    assert "Предупреждения" in page.text and "Температура стенки" in page.text
    assert len(page.links) == 4 and all((out / unquote(link)).is_file() for link in page.links)


@pytest.mark.skipif(sys.platform != "linux", reason="needs links, and names that are not Unicode")
def test_links_are_followed_but_not_in_circles_and_any_name_will_do(batch, root, out, tmp_path):
    survey(tmp_path / "elsewhere")
    survey(root / os.fsdecode("РВС".encode("cp1251")))
    for name, target in {"linked": tmp_path / "elsewhere", "up": tmp_path, "loop": "loop", "self": "."}.items():
        (root / name).symlink_to(target)
    assert batch("--documents", "gauge").status == 0 and list(summary(out)) == ["linked", "\ufffd" * 3]
    assert "2 unchanged" in batch("--documents", "gauge").out


def test_a_second_batch_is_refused_and_an_unfinished_one_is_not_compared(batch, root, out, tankcal_cli):
    survey(root / "a")
    with batch_state.claiming(out):
        status, _, err = batch()
        assert status == 2 and "another batch" in err and not (out / "a").exists()
        assert "still running" in tankcal_cli("compare", out, out).err
    assert batch().status == 0 and not (out / "UNFINISHED.txt").exists()


def test_a_worker_that_outlives_its_batch_writes_nothing(root, out, monkeypatch):
    survey(root / "a")
    with batch_state.claiming(out) as claim:
        pass
    real = tankcal.measure

    def overtaken(each, **how):
        with batch_state.claiming(out):
            return real(each, **how)

    monkeypatch.setattr(job, "measure", overtaken)
    monkeypatch.setattr(batch_state, "_CLAIM_SEEN_S", 0)
    assert "taken over" in job.run_job(Job("a", root, out, Options(), claim)).reason and not (out / "a").exists()
    assert "does not see" in job.run_job(Job("a", root, out / "unshared", Options(), claim)).reason


def test_refusals_leave_the_users_files(batch, root, out):
    assert "no such folder" in batch().err
    root.mkdir()
    assert "no survey.toml" in batch().err
    survey(root / "a")
    assert "among a survey's own files" in batch(out=root).err
    assert "not both" in batch("--workers", 2, "--scheduler", "").err
    assert batch(out=root / "a/survey.toml").status == batch("--documents", "doc").status == 2
    out.mkdir()
    (out / "summary.csv").write_bytes(b"my own\n")
    assert "would overwrite" in batch().err
    assert [each.read_bytes() for each in out.iterdir()] == [b"my own\n"]
    assert [each.name for each in root.rglob("*")] == ["a", "survey.toml"]
