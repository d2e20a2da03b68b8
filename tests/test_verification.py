import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tankcal
from tankcal.documents.files import document_writers
from tankcal.io.results import DOCUMENT_FILES, RESULT_FILES
from tankcal.io.results.manifest import fingerprint, sealed
from tests.documents.document_surveys import SURVEYS, write_survey

FILES = ("table.csv", "budget.csv", "arrays.npz", "result.json", "table.xlsx", "gauge.txt")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("verify")
    result = tankcal.calibrate(write_survey(home / "survey", "joined"), step_mm=25)
    tankcal.save_result(result, home / "результат", document_writers(result, "xlsx,gauge"))
    return home


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original / "результат", tmp_path / "результат")


@pytest.fixture
def survey(original, tmp_path):
    return shutil.copytree(original / "survey", tmp_path / "moved")


@pytest.fixture
def changes(tankcal_cli):
    def verify(*arguments):
        status, out, _ = tankcal_cli("verify", *arguments, "--json")
        found = json.loads(out)
        assert status == bool(found["changes"]) == (not found["verified"])
        return {(each["file"], each["kind"]) for each in found["changes"]}

    return verify


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def add_a_litre(folder):
    lines = (folder / "table.csv").read_bytes().split(b"\n")
    level, volume, rest = lines[41].split(b",", 2)
    edit(folder / "table.csv", lines[41], b"%s,%.8f,%s" % (level, float(volume) + 0.001, rest))


def rehash(folder, *, seal):
    summary = json.loads((folder / "result.json").read_bytes())
    for name in summary["outputs"]:
        summary["outputs"][name] = hashlib.sha256((folder / name).read_bytes()).hexdigest()
    plain = json.dumps(summary, indent=1, ensure_ascii=False).encode() + b"\n"
    (folder / "result.json").write_bytes(sealed(summary) if seal else plain)


@pytest.mark.parametrize("kind", SURVEYS)
def test_every_kind_of_result_verifies_against_its_survey(kind, tmp_path, changes):
    trials = 1000 if kind in ("tape", "points") else 0
    result = tankcal.calibrate(write_survey(tmp_path / "survey", kind), step_mm=7, monte_carlo=trials)
    tankcal.save_result(result, tmp_path / "out")
    assert fingerprint(tankcal.load_result(tmp_path / "out")) == fingerprint(result)
    moved = (tmp_path / "survey").rename(tmp_path / "elsewhere")
    assert not changes(tmp_path / "out", "--survey", moved, "--fingerprint", fingerprint(result).lower())


def test_stored_results_of_every_format_keep_their_seal_and_fingerprint(changes):
    folders = list((Path(__file__).parent / "results" / "formats").glob("*/result"))
    assert folders and not any(changes(folder, "--survey", folder.parent) for folder in folders)


def test_an_earlier_result_whose_survey_now_gives_other_volumes_is_not_verified(changes, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "results" / "formats" / "1", tmp_path / "1")
    text = (folder / "survey.toml").read_text(encoding="utf-8")
    (folder / "survey.toml").write_text(text.replace("constant_mm = 0.5", "constant_mm = 0.9"), encoding="utf-8")
    assert "table.csv" in str(changes(folder / "result", "--survey", folder))


def test_other_files_are_named_and_nothing_is_written(folder, tankcal_cli):
    (folder / "notes.txt").write_bytes(b"mine")
    before = contents(folder)
    status, out, _ = tankcal_cli("verify", folder / "result.json")
    assert status == 0 and "not checked: notes.txt" in out and contents(folder) == before


def test_the_seal_is_what_the_docs_say(folder):
    text, _, last = (folder / "result.json").read_bytes().rpartition(b',\n "seal": "')
    assert hashlib.sha256(text + b"\n}\n").hexdigest().encode() == last[:64]


@pytest.mark.parametrize("name", FILES)
def test_any_changed_bit_is_found(folder, name, changes):
    whole, random = (folder / name).read_bytes(), np.random.default_rng(1)
    for place in (0, len(whole) - 1, len(whole) - 10, *random.integers(len(whole), size=25)):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << random.integers(8)
        (folder / name).write_bytes(damaged)
        assert (name, "edited") in changes(folder)


@pytest.mark.parametrize("name", FILES)
def test_a_removed_emptied_or_replaced_file_is_named(folder, name, changes, tankcal_cli):
    (folder / name).write_bytes(b"")
    assert changes(folder) == {(name, "edited")}
    (folder / name).unlink()
    assert changes(folder) == {(name, "removed")} and name in tankcal_cli("verify", folder).out
    (folder / name).mkdir()
    assert changes(folder) == {(name, "edited")}


@pytest.mark.parametrize("name", sorted({*RESULT_FILES, *DOCUMENT_FILES, "Certificate.PDF"} - {*FILES}))
def test_a_file_added_under_our_name_is_found(folder, name, changes):
    (folder / name).write_bytes(b"%PDF")
    assert changes(folder) == {(name, "added")}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"passed": true', b'"passed": false'),
        (b'"format": 1', b'"format": 2'),
        (b"\n", b"\r\n"),
        (b"{", b"\xef\xbb\xbf{"),
        (b'"seal"', b'"was"'),
        (b'"outputs"', b'"were"'),
        (b'"format": 1', b'"format": NaN'),
        (b'"format": 1', b'"method": "tape",\n "format": 1'),
    ],
)
def test_an_edited_summary_is_found_and_gets_no_documents(folder, old, new, changes, tankcal_cli, tmp_path):
    edit(folder / "result.json", old, new)
    before = contents(folder)
    assert changes(folder) == {("result.json", "edited")}
    for more in ((), ("--out", tmp_path / "copy")):
        status, _, err = tankcal_cli("documents", folder, "--documents", "xlsx", *more)
        assert status == 2 and "result.json" in err
    assert contents(folder) == before and not (tmp_path / "copy").exists()


def test_an_edited_summary_cannot_be_loaded(folder):
    edit(folder / "result.json", b'"max_level": ', b'"max_level": 1')
    with pytest.raises(tankcal.InputError, match=r"result\.json: the file was edited"):
        tankcal.load_result(folder)


def test_a_new_hash_breaks_the_seal_and_a_new_seal_leaves_the_arrays(folder, changes, tankcal_cli):
    add_a_litre(folder)
    rehash(folder, seal=False)
    assert changes(folder) == {("result.json", "edited")}
    rehash(folder, seal=True)
    assert changes(folder) == {("table.csv", "differs")}
    assert "volume_m3 at 1000 mm (line 42)" in tankcal_cli("verify", folder).out


def test_a_whole_forgery_needs_the_survey_or_the_signed_page(folder, survey, changes):
    true = tankcal.load_result(folder)
    layers = np.zeros_like(true.capacity.layers)
    layers[900] = 0.001
    capacity = true.capacity.plus({next(iter(true.capacity.terms)): layers})
    table = replace(true.table, volume_m3=capacity.volume_at(true.table.level_mm))
    tankcal.save_result(replace(true, capacity=capacity, table=table), folder)
    assert not changes(folder)
    assert ("table.csv", "differs") in changes(folder, "--survey", survey)
    assert changes(folder, "--fingerprint", fingerprint(true)) == {("result.json", "differs")}


@pytest.mark.parametrize("field", ["tank_id", "warnings", "checks", "levels_mm", "settings"])
def test_a_forged_title_or_verdict_is_caught_likewise(folder, survey, changes, field):
    true = tankcal.load_result(folder)
    forged = {
        "tank_id": "another",
        "warnings": true.warnings[1:],
        "checks": (replace(true.checks[0], limit=5.0), *true.checks[1:]),
        "levels_mm": {**true.levels_mm, "dead_level": 10.0},
        "settings": {**true.settings, "laboratory": {"name": "another"}},
    }
    tankcal.save_result(replace(true, **{field: forged[field]}), folder)
    assert changes(folder, "--survey", survey) == {("result.json", "differs")}
    assert fingerprint(tankcal.load_result(folder)) != fingerprint(true)


def test_a_changed_input_is_named(folder, survey, changes):
    edit(survey / "survey.toml", b"[tank]", b"# a remark\n[tank]")
    assert changes(folder, "--survey", survey) == {("survey.toml", "differs")}
    (survey / "doses.csv").write_bytes(b"level_mm,dose_l\n")
    assert ("doses.csv", "differs") in changes(folder, "--survey", survey)


def test_a_renamed_survey_is_the_same_survey(folder, survey, changes):
    assert not changes(folder, "--survey", (survey / "survey.toml").rename(survey / "2025.toml"))


def test_what_is_no_result_is_refused(folder, survey, tmp_path, tankcal_cli):
    (other := tmp_path / "other").mkdir()
    (other / "result.json").write_bytes(b'{"score": 3}')
    (other / "table.csv").write_bytes(b"level_mm,volume_m3\n")
    for arguments in (
        *([each] for each in (survey, other, tmp_path / "absent", folder / "table.csv")),
        (folder, "--survey", tmp_path / "absent"),
        (folder, "--fingerprint", "12"),
    ):
        status, out, err = tankcal_cli("verify", *arguments)
        assert (status, out) == (2, "") and err.startswith("Refused")


def test_documents_made_later_verify_and_keep_the_fingerprint(folder, tmp_path, tankcal_cli, changes):
    printed = json.loads((folder / "result.json").read_bytes())["fingerprint"]
    assert tankcal_cli("documents", folder, "--documents", "xlsx", "--lang", "ro").status == 0
    assert tankcal_cli("documents", folder, "--documents", "gauge", "--out", tmp_path / "copy").status == 0
    assert not changes(folder, "--fingerprint", printed) and not changes(tmp_path / "copy", "--fingerprint", printed)


@pytest.mark.parametrize("name", ["table.csv", "budget.csv", "arrays.npz", "gauge.txt", "certificate.pdf"])
def test_documents_do_not_launder_an_edit(folder, name, tankcal_cli, changes):
    with (folder / name).open("ab") as file:
        file.write(b"\n")
    found = changes(folder)
    status, _, err = tankcal_cli("documents", folder, "--documents", "xlsx")
    assert status == 2 and name in err and found and changes(folder) == found


def test_an_edited_document_is_made_again_with_a_warning(folder, tankcal_cli):
    before = contents(folder)
    (folder / "gauge.txt").write_bytes(b"edited")
    status, _, err = tankcal_cli("documents", folder, "--documents", "gauge")
    assert status == 0 and "gauge.txt had been edited" in err and contents(folder) == before
