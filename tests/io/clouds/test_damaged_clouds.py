"""Seeded damage to a file of each format: it is read or refused, and a cut one never gives part of its points."""

import contextlib
import random

import numpy as np
import pytest

from tankcal.drafting.description import describe_file
from tankcal.io.survey import load_survey
from tankcal.io.tables.volumes import read_volume_table
from tankcal.model.errors import InputError
from tests.cloud_writers import (
    MAP,
    cartesian,
    pcd_bytes,
    ply_bytes,
    ptx_text,
    read,
    rows_text,
    some_points,
    write_e57,
    write_las,
    write_workbook,
)

ROUNDS = 40
POINTS = some_points(20)
INSERTS = [b"\x00", b"\xff\xfe", b'"', b"\n", b"\r", b",", b";", b" ", b"-", b"1e999", b"nan", b"9" * 30, b"\xb2", b"["]
WRITERS = {
    "las": lambda path: write_las(path, POINTS + MAP, crs="EPSG:32635"),
    "laz": lambda path: write_las(path, POINTS),
    "14.laz": lambda path: write_las(path, POINTS + MAP, version="1.4", point_format=6, crs="EPSG:32635"),
    "e57": lambda path: write_e57(path, [(cartesian(POINTS), {"translation": {"x": 1, "y": 2, "z": 3}})] * 2),
    "xlsx": lambda path: write_workbook(path, points=[list("xyz"), *POINTS.tolist()]),
    "ply": lambda path: path.write_bytes(ply_bytes(POINTS, "binary_little_endian")),
    "pcd": lambda path: path.write_bytes(pcd_bytes(POINTS, "binary")),
    "text.ply": lambda path: path.write_bytes(ply_bytes(POINTS, "ascii")),
    "text.pcd": lambda path: path.write_bytes(pcd_bytes(POINTS, "ascii")),
    "ptx": lambda path: path.write_bytes(ptx_text(POINTS).encode()),
    "pts": lambda path: path.write_bytes(rows_text(POINTS, "{x} {y} {z} 17", "20").encode()),
    "csv": lambda path: path.write_bytes(rows_text(POINTS, "т{n};{x};{y};{z}", "Точка;X, м;Y, м;H").encode("cp1251")),
    "txt": lambda path: path.write_bytes(rows_text(POINTS, "{n},{x},{y},{z}").encode("utf-16")),
}
UNCOUNTED = ("csv", "txt")  # nothing tells that such a file has lost whole rows


def damaged(data, seed):
    draw, data = random.Random(seed), bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 8])):
        at = draw.randrange(min(len(data), draw.choice([400, len(data)])) + 1)
        match draw.randrange(5):
            case 0 | 1:
                data[at : at + 1] = draw.randbytes(1)
            case 2:
                data[at : at + 4] = draw.choice([b"\xff", b"\x00", b"\x7f"]) * 4
            case 3:
                data[at:at] = draw.choice(INSERTS)
            case 4:
                del data[at : at + draw.choice([1, 10, 100])]
    return bytes(data)


def written(folder, kind):
    WRITERS[kind](path := folder / f"scan.{kind}")
    return path, path.read_bytes()


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    path, data = written(tmp_path, kind)
    for seed in range(ROUNDS):
        path.write_bytes(damaged(data, seed))
        try:
            found = describe_file(path)
        except InputError as refusal:
            assert refusal.file == path and refusal.cause and refusal.remedy
        else:
            assert not found.points or np.isfinite([found.min_m, found.max_m]).all()


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cut_file_never_gives_part_of_its_points(tmp_path, kind):
    path, data = written(tmp_path, kind)
    whole = read(path)[0]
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
