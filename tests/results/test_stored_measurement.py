"""`measurement.npz` when it is not the one that was written: what `run`, `batch` and `verify` make of it."""

import io
import json
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import tankcal
from tankcal.batch import job, running
from tankcal.io.results.archives import write_arrays
from tankcal.io.results.manifest import file_hash, sealed
from tests.folders import SAMPLES

SURVEY = SAMPLES / "vertical-total-station"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    home = tmp_path_factory.mktemp("measured")
    for name in ("vertical-total-station", "vertical-traverse"):
        tankcal.save_result(tankcal.calibrate(SAMPLES / name), home / name)
    return home


@pytest.fixture
def out(originals, tmp_path):
    return shutil.copytree(originals / SURVEY.name, tmp_path / "out")


def reseal(folder):
    """So that the hashes no longer give the change away."""
    summary = json.loads((folder / "result.json").read_bytes())
    summary["outputs"]["measurement.npz"] = file_hash(folder / "measurement.npz")
    (folder / "result.json").write_bytes(sealed(summary))


class Trap:
    """Leaves a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def saved(save, *values, **named):
    save(buffer := io.BytesIO(), *values, **named)
    return buffer.getvalue()


def with_members(whole, **members):
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in old.namelist():
            if content := members.get(name.removesuffix(".npy"), old.read(name)):
                new.writestr(name, content)
    return buffer.getvalue()


def text_array(value):
    return saved(np.save, np.frombuffer(json.dumps(value).encode(), np.uint8))


def spoilt(kind, whole, foreign, trap):
    enormous = {"descr": "<f8", "fortran_order": False, "shape": (2**50,)}
    return {
        "empty": b"",
        "truncated": whole[: len(whole) // 2],
        "bad deflate": whole[:38] + b"\xff" * 20 + whole[58:],
        "flipped": whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:],
        "of another tank": foreign,
        "of another program": saved(np.savez, x=np.arange(3)),
        "one array": saved(np.save, np.arange(3)),
        "a pickle": pickle.dumps(Trap(trap)),
        "a pickled member": with_members(whole, points=saved(np.save, np.array([Trap(trap)]))),
        "a lost array": with_members(whole, **{"0": b""}),
        "an enormous array": with_members(whole, points=saved(np.lib.format.write_array_header_1_0, enormous)),
        "no record of ours": with_members(whole, points=text_array(["record", "pathlib", "Path", {}])),
        "no points": with_members(whole, points=text_array(["list", []])),
    }[kind]


KINDS = (
    "empty, truncated, bad deflate, flipped, of another tank, of another program, one array, a pickle, "
    "a pickled member, a lost array, an enormous array, no record of ours, no points"
)


@pytest.mark.parametrize("kind", KINDS.split(", "))
def test_it_is_measured_again_even_if_its_hash_was_put_right(kind, originals, out, tmp_path, tankcal_cli):
    file, foreign = out / "measurement.npz", (originals / "vertical-traverse/measurement.npz").read_bytes()
    before = {each.name: each.read_bytes() for each in out.iterdir()}
    file.write_bytes(spoilt(kind, before[file.name], foreign, tmp_path / "sprung"))
    status, text, _ = tankcal_cli("verify", out)
    assert status == 1 and "measurement.npz: edited" in text and "fingerprint" in text
    reseal(out)
    status, _, err = tankcal_cli("run", SURVEY, "--out", out)
    assert status == 0 and "Reused" not in err and not (tmp_path / "sprung").exists()
    assert {each.name: each.read_bytes() for each in out.iterdir()} == before


def test_verify_with_the_survey_finds_a_measurement_that_would_give_another_table(out, tankcal_cli):
    with np.load(out / "measurement.npz") as stored:
        arrays = {name: each * 1.001 if each.dtype.kind == "f" else each for name, each in stored.items()}
    write_arrays(out / "measurement.npz", arrays)
    reseal(out)
    status, text, _ = tankcal_cli("verify", out, "--survey", SURVEY, "--json")
    assert status == 1 and [each["file"] for each in json.loads(text)["changes"]] == ["measurement.npz"]


def test_a_batch_reuses_it_for_another_temperature_unless_asked_not_to(tmp_path, tankcal_cli, monkeypatch):
    monkeypatch.setattr(running, "run_here", lambda jobs, _: (job.run_job(each) for each in jobs))
    survey, table = shutil.copytree(SURVEY, tmp_path / "farm/a") / "survey.toml", tmp_path / "out/a/table.csv"

    def batch(*flags):
        return tankcal_cli("batch", tmp_path / "farm", "--out", tmp_path / "out", *flags).err, table.read_bytes()

    said, first = batch()
    assert "reused" not in said
    text = survey.read_text(encoding="utf-8").replace("wall_temperature_c = ", "wall_temperature_c = -30 # ", 1)
    survey.write_text(text, encoding="utf-8")
    said, colder = batch()
    assert "measurement reused" in said and colder != first
    said, afresh = batch("--fresh")
    assert "reused" not in said and "unchanged" not in said and afresh == colder
