import math
import random
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tankcal.io.dumps import detect_dump, instrument, read_dump
from tankcal.model.errors import InputError
from tests.io.dumps.dump_writers import gsi, m5, nikon, read, rw5, sdr, table

WRITERS = [gsi, sdr, nikon, m5, rw5, table]
TOKENS = [b"", b"\n", b" ", b",", b"-", b".", b"|", b"*", b"\0", b"\xff", b"nan", b"1e99", b"9" * 400, "²٣".encode()]


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        lines, at = data.split(b"\n"), rng.randrange(len(data) + 1)
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:at],
                data[:at] + rng.choice(TOKENS) + data[at + rng.randint(0, 12) :],
                data[:at] + rng.choice(b"0123456789").to_bytes() + data[at + 1 :],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return data


def numbers(value):
    if isinstance(value, tuple):
        return [number for each in value for number in numbers(each)]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused(tmp_path, writer, seed):
    path = tmp_path / "job"
    path.write_bytes(damaged(writer().encode(), random.Random(seed)))
    try:
        book = read_dump(path)
    except InputError as refusal:
        assert refusal.file and len(str(refusal)) < 600
    else:
        assert all(map(math.isfinite, numbers(astuple(book))))


@given(data=st.binary(max_size=300), start=st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"LASF"]))
def test_noise_is_no_dump(tmp_path, data, start):
    (tmp_path / "noise").write_bytes(start + data)
    assert detect_dump(tmp_path / "noise") is None


@pytest.mark.parametrize(
    "text",
    [
        "1.0 2.0 3.0\n",
        "110001,5000.000,-2000.000,10.000,SS\n",
        "SS,1.0,2.0,3.0\nST,4.0,5.0,6.0\n",
        "STN,1.0,2.0,3.0\n",
        "point,x,y,z,station,code\n1,2.0,3.0,4.0,T1,shell\n",
        "x y z range azimuth zenith\n1 2 3 4 5 6\n",
        '<?xml version="1.0"?>\n<gama-local>\n<obs from to direction distance>\n1 2 3\n',
    ],
)
def test_other_files_are_no_dumps(tmp_path, text):
    (tmp_path / "points.gsi").write_text(text, encoding="utf-8")
    assert detect_dump(tmp_path / "points.gsi") is None


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("00NMSC V10-70       000001-Mar-24 10:00 113111\n08KI               11.00000000000000 2.0\n", "Trimble DC"),
        ("50=TANK\n2=1\n3=1.500\n5=10\n7=12.3456\n", "ARE"),
        ("For R5|Adr 0001|TR POLAR  |\n", "Zeiss R4 or R5"),
        ("_'T1_(_)1.500_+10_ ?+00012000m0900000+0100000d+00012000t60+00+00100", "Topcon GTS,"),
        ("GTS-700 v3.0\nJOB     TANK,\nUNITS   M,D\n", "Topcon GTS-7"),
        ("HEADER\n\tVERSION      1.31\n", "Leica IDEX"),
        ("JOB      TANK\nINS. NO.    1\n", "Leica text listing"),
        ("A,SET3C,1,2,3,AB\n", "Sokkia card dump"),
    ],
)
def test_formats_that_are_not_read_are_refused_by_name(tmp_path, text, name):
    with pytest.raises(InputError, match=name):
        read(tmp_path, text)


def test_limits(tmp_path):
    with pytest.raises(InputError, match=r"line 6: .* 4,096 characters"):
        read(tmp_path, gsi() + "1" * 5000)
    with pytest.raises(InputError, match="1,000,000 lines"):
        read(tmp_path, gsi() + "\n" * instrument.MAX_LINES)
    with (tmp_path / "job.dat").open("wb") as file:
        file.write(gsi().encode() * 100)
        file.truncate(65_000_000)
    assert detect_dump(tmp_path / "job.dat") == "Leica GSI-8"
    with pytest.raises(InputError, match="64 MB"):
        read_dump(tmp_path / "job.dat")
