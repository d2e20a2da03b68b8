"""Seeded damage to a file of each format: it is read or refused, and a cut one never gives part of its points."""

import contextlib
import random

import numpy as np
import pytest

from tankcal.io.survey import load_survey
from tankcal.io.tables.volumes import read_volume_table
from tankcal.model.errors import InputError
from tests.cloud_writers import read
from tests.io.clouds.sound_files import WRITERS, fuzzed, written
from tests.io.fuzzing import damaged

ROUNDS = 40
UNCOUNTED = ("csv", "flags.csv", "txt", "obj")  # nothing tells that such a file has lost whole rows


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, capfd, kind):
    outcome = fuzzed(tmp_path, kind, range(ROUNDS))
    assert not outcome.faults and outcome.refused and "panicked" not in capfd.readouterr().err


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cut_file_never_gives_part_of_its_points(tmp_path, kind):
    path = written(tmp_path, kind)
    data, whole = path.read_bytes(), read(path)[0]
    for length in [*range(len(data) - 12, len(data)), *random.Random(0).sample(range(len(data)), ROUNDS // 2)]:
        path.write_bytes(data[:length])
        with contextlib.suppress(InputError):
            points = read(path)[0]
            if kind not in UNCOUNTED or len(points) > 4:
                assert np.array_equal(points, whole[: len(points)] if kind in UNCOUNTED else whole), length


def test_a_damaged_survey_or_typed_table_is_read_or_refused(tmp_path):
    survey = '[tank]\nshape = "vertical"\n[datum]\npoint = [1, 2.5, 3]\n[[scan]]\nfile = "а.csv"\ncolumns = "x y z"\n'
    table = "Таблица\nУровень, см;Объём, м3\n" + "".join(f"{level};{3 * level},25\n" for level in range(9))
    path, refused = tmp_path / "typed", 0
    for reader, text in ((load_survey, survey), (read_volume_table, table)):
        for seed in range(5 * ROUNDS):
            path.write_bytes(damaged(text.encode(), seed))
            try:
                reader(path)
            except InputError as refusal:
                refused += 1
                assert refusal.file == path and refusal.cause and refusal.remedy
    assert refused > ROUNDS


@pytest.mark.parametrize(("kind", "seed"), [("wkt.las", 718), ("grid.e57", 477)])
def test_damage_that_longer_runs_found(tmp_path, kind, seed):
    assert not fuzzed(tmp_path, kind, [seed]).faults
