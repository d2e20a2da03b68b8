import math

import pytest

from tankcal.io.dumps import detect_dump
from tankcal.model.errors import InputError
from tests.io.dumps.dump_writers import (
    FOOT,
    STATION,
    US_FOOT,
    codes,
    gsi,
    jobxml,
    landxml,
    m5,
    m5_line,
    nikon,
    read,
    rw5,
    sdr,
    worst_miss,
)

JOBS = [
    *(
        (gsi, {"width": 8, "angle_digit": a, "length_digit": n}, "Leica GSI-8")
        for a, n in zip("2345", "0167", strict=True)
    ),
    *((gsi, {"width": 16, "angle_digit": a, "length_digit": n}, "Leica GSI-16") for a in "2345" for n in "01678"),
    *((sdr, {"unit": unit}, "Sokkia SDR33") for unit in ("deg", "gon", "mil")),
    *((sdr, {"metres": metres}, "Sokkia SDR33") for metres in (FOOT, US_FOOT)),
    *((sdr, {key: True}, "Sokkia SDR33") for key in ("east_first", "horizon")),
    (sdr, {"short": True}, "Sokkia SDR2x"),
    *((nikon, {"unit": unit}, "Nikon RAW") for unit in ("dms", "deg", "gon", "mil")),
    *((nikon, {"metres": metres}, "Nikon RAW") for metres in (FOOT, US_FOOT)),
    *((nikon, {key: True}, "Nikon RAW") for key in ("east_first", "horizon", "zero_to_backsight", "south")),
    *((m5, {"unit": unit}, "Trimble M5") for unit in ("dms", "deg", "gon", "mil")),
    *((m5, {"axes": axes}, "Trimble M5") for axes in ("XY", "EN")),
    (m5, {"vertical": "V2"}, "Trimble M5"),
    *((rw5, {"turn": turn}, "Carlson RW5") for turn in ("AR", "AL", "DR", "DL", "AZ")),
    *((rw5, {"metres": metres}, "Carlson RW5") for metres in (FOOT, US_FOOT)),
    (rw5, {"unit": "gon", "stated_azimuth": False}, "Carlson RW5"),
    *(
        (jobxml, options, "Trimble JobXML")
        for options in ({"ppm": 100}, {"raw_ppm": False, "ppm": 100, "computed": True})
    ),
    *((landxml, {"unit": unit}, "LandXML") for unit in ("gon", "deg", "dms", "rad")),
    *((landxml, {"metres": metres, "nested": True}, "LandXML") for metres in (FOOT, US_FOOT)),
]
WRITERS = [gsi, sdr, nikon, m5, rw5]


@pytest.mark.parametrize(("writer", "options", "name"), JOBS)
def test_every_unit_and_convention_gives_the_true_points(tmp_path, writer, options, name):
    book = read(tmp_path, writer(**options))
    assert book.format == detect_dump(tmp_path / "job.dat") == name
    (setup,) = book.setups
    assert setup.station == "S1"
    assert (setup.position.x, setup.position.y, setup.position.z) == pytest.approx(STATION, abs=3e-4)
    assert worst_miss(book) < 7e-4
    assert codes(book) <= {"dump-feet", "dump-axes-swapped"}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(("newline", "encoding"), [("\r", "ascii"), ("\r\n", "utf-16"), ("\r\n\r\n", "utf-8-sig")])
def test_line_ends_and_encodings(tmp_path, writer, newline, encoding):
    assert worst_miss(read(tmp_path, writer().replace("\n", newline) + "\x1a", encoding)) < 7e-4


@pytest.mark.parametrize("writer", WRITERS)
def test_a_terminal_programs_line_is_reported(tmp_path, writer):
    book = read(tmp_path, "Waiting for data\n" + writer())
    assert worst_miss(book) < 7e-4
    assert codes(book) == {"dump-lines-skipped"}


def test_us_feet_differ_from_international_ones(tmp_path):
    for writer in (sdr, nikon, rw5):
        assert read(tmp_path, writer(metres=US_FOOT)).setups[0].position.y == pytest.approx(2000, abs=1e-4)
    assert codes(read(tmp_path, gsi(length_digit="1"))) == {"dump-feet"}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (sdr().replace("01NM", "06NM0.99960000\n01NM"), "dump-scale"),
        (rw5().replace("SF1.00000000", "SF0.9996"), "dump-scale"),
        (m5() + m5_line("TI", "INPUT", ("m", "0.9996", "")), "dump-scale"),
        (nikon() + "CO,Scale: 0.999600\n", "dump-scale"),
        (rw5().replace("EO0.0", "EO1.5"), "dump-correction-unapplied"),
        (sdr().replace("31\n", "31" + " " * 32 + "-30.000\n"), "dump-correction-unapplied"),
        (sdr() + "57KI1.5\n", "dump-records-unread"),
        (rw5() + "OF,AR90.3333,ZE90.0000,SD25.55\n", "dump-records-unread"),
        (gsi().replace(" \n", " 64..00+00000100 \n", 2), "dump-records-unread"),
        (gsi() + "410009+00000015 42....+00000250 \n", "dump-codes-unread"),
        (nikon() + "*SS,999,1.000,5.000,1.0000,90.0000,10:00:00,\n", "dump-records-deleted"),
        (rw5() + "--SS,OPS1,FP999,AR1.0000,ZE90.0000,SD5.0,--\n", "dump-records-deleted"),
        (m5() + m5_line("PI1", f"{999:27}", ("SD", 5, "m"), ("Hz", 1, "grd"))[:-2] + "e\n", "dump-records-deleted"),
        (rw5().replace("MO,", "--MO,"), "dump-units-commented"),
        (m5().replace("1003.0000", "1003.0100"), "dump-readings-disagree"),
        (m5(axes="XY"), "dump-axes-swapped"),
    ],
)
def test_what_could_change_coordinates_is_warned_of(tmp_path, text, code):
    book = read(tmp_path, text)
    assert codes(book) == {code}
    assert worst_miss(book) < 7e-4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (gsi().replace("21.322", "21.320"), "line 2: an angle has the unit digit 0"),
        (gsi().replace("31..00", "31..09"), "line 2: a length has the unit digit 9"),
        (gsi()[:-6], "line 5: the value .* neither 8 nor 16"),
        (gsi().replace("\n", "", 1), "line 1: word 11 is repeated"),
        (gsi().replace(" 87", " 32..00+00000100 87"), "do not give the horizontal distance"),
        ("110001+00000001 32...8+02505387 331.08+00125972 \n", "digital level"),
        (nikon().replace("Dist Units", "Job"), "states the unit of length"),
        (nikon(unit="gon").replace("Gons", "DDDMMSS"), "not an angle in degrees, minutes and seconds"),
        (nikon().replace("Metres", "Links"), "unknown value"),
        (nikon() + "SS,104,0.000,12.3", "cut short"),
        (sdr().replace("113111", "913111"), "unit digits"),
        (sdr().replace("113111", "113112"), "to the left"),
        (rw5().replace("MO,", "--"), "no mode record"),
        (rw5().replace("SD31", "SD-31"), "negative"),
        (rw5().replace("HI1.52", "HI152"), "beyond the limit of 100 m"),
        (m5().replace(" m   ", " yd  "), "unknown unit 'yd'"),
        ("CO,Nikon RAW data format V2.00\n", "holds no readings"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(tmp_path, text)
    assert "job.dat" in str(refusal.value)


def shot(name, gon, metres, point=""):
    """A level GSI-8 sighting, and the coordinates recorded beside it."""
    words = "".join(f" {81 + k}..00{round(value * 1000):+09}" for k, value in enumerate(point))
    return f"110001+{name:0>8} 21.322+{round(gon * 1e5):08} 22.322+10000000 31..00+{round(metres * 1000):08}{words} \n"


def test_gsi_typed_point_with_empty_readings_is_kept(tmp_path):
    book = read(tmp_path, shot("K1", 0, 0, (7, 8, 9)).replace("+10000000", "+00000000"))
    assert (book.setups, [(each.name, each.x, each.y, each.z) for each in book.positions]) == ((), [("K1", 7, 8, 9)])


def test_gsi_height_difference_without_a_zenith_angle(tmp_path):
    book = read(tmp_path, "110001+00000001 21.322+05000000 32..00+00010000 33..00-00000250 87..10+00001300\n")
    (sighting,) = book.setups[0].sightings
    assert (sighting.horizontal_distance, sighting.height_difference) == (10, -0.25)
    assert "dump-reduced" in codes(book)


def test_gsi_missing_values_are_none(tmp_path):
    book = read(
        tmp_path, shot("1", 50, 0, (0, 0, 0)) + "110002+00000002 81..00+00001000 82..00-00002000 83..00+000-----"
    )
    assert (book.setups[0].sightings[0].slope_distance, book.setups[0].sightings[0].recorded) == (None, None)
    assert [(each.name, each.x, each.y, each.z) for each in book.positions] == [("2", 1.0, -2.0, None)]


@pytest.mark.parametrize(
    ("blocks", "target_height"),
    [
        ("410001+00000021 42....+000000T7 43....+00001538", 0),
        ("410001+0STATION 42....+000000T7 43....+0001.538", 0),
        ("410001+00000001 42....+000000T7 43....+00001538 44....+00001000\n410002+00000002 42....+00001300", 1.3),
        ("410001+00000001 42....+000000T7\n410002+00000002 42....+000000T7 43....+00001538", 0),
    ],
)
def test_gsi_stations_from_code_blocks(tmp_path, blocks, target_height):
    (setup,) = read(tmp_path, f"{blocks}\n{shot('1', 50, 5)}").setups
    assert (setup.station, setup.instrument_height) == ("T7", pytest.approx(1.538))
    assert setup.sightings[0].target_height == pytest.approx(target_height)


def test_gsi_resection_sightings_join_the_station_that_follows(tmp_path):
    known = "110001+0000000A 81..00+00010000 82..00+00030000\n110002+0000000B 81..00+00040000 82..00+00020000\n"
    station = "110005+0000000R 25.342+35000000 84..40+00010000 85..40+00020000 86..40+00000000 88..10+00001500\n"
    before, resected = read(
        tmp_path, known + shot("1", 10, 5) + shot("A", 50, 10) + shot("B", 150, 30) + station
    ).setups
    assert [each.target for each in before.sightings] == ["1"]
    assert [math.sin(each.direction) for each in resected.sightings] == pytest.approx([0, 1], abs=1e-9)


def test_gsi_recorded_coordinates_show_an_unrecorded_move(tmp_path):
    places = [(0, 0, 1.5), (0, 0, 1.4), (7, 3, 1.6)]
    text = "".join(shot("N", 0, 5, (x, y + 5, z)) + shot("E", 100, 4, (x + 4, y, z)) for x, y, z in places)
    book = read(tmp_path, text)
    axes = [(s.position.x, s.position.y, s.position.z + s.instrument_height) for s in book.setups]
    assert axes == [pytest.approx(place, abs=1e-9) for place in places]
    assert book.setups[0].station == book.setups[1].station != book.setups[2].station
    assert "dump-station-moved" in codes(book)


def test_gsi_station_repeated_on_every_line(tmp_path):
    text = "".join(shot("1", 0, 5)[:-1] + f"84..10+0000{x}000 85..10+00002000 86..10+00000000\n" for x in "115")
    assert [(len(s.sightings), s.position.x) for s in read(tmp_path, text).setups] == [(2, 1.0), (1, 5.0)]


def test_sdr_reduced_records_are_mark_to_mark_and_not_counted_twice(tmp_path):
    def record(head, target, *values):
        return f"{head}{'S1':>16}{target:>16}" + "".join(f"{value:<16}" for value in values) + "\n"

    extra = record("09MC", "101", 9, 90, 0) + record("09MC", "200", 10, 90, 90) + record("11TP", "201", 90, 10, -0.5)
    (setup,) = read(tmp_path, sdr() + extra).setups
    corrected, level = setup.sightings[4:]
    assert corrected.target_height == setup.instrument_height
    assert corrected.direction + setup.orientation == pytest.approx(math.pi / 2)
    assert (level.horizontal_distance, level.height_difference) == (10, -0.5)


def test_sdr_cyrillic_names_keep_their_columns(tmp_path):
    (setup,) = read(tmp_path, sdr().replace(" S1", "Ст1").replace("shell", "стенка"), "cp1251").setups
    assert (setup.station, setup.sightings[0].code, setup.position.x) == ("Ст1", "стенка", 1000)


def test_nikon_resection_readings_precede_their_station(tmp_path):
    resection = """CO,Start of Resection
F1,A,0.000,9.000,5.0000,90.0000,10:00:00
CO,Start of Resection
F1,A,0.000,10.000,0.0000,90.0000,10:00:00
F1,B,0.000,30.000,90.0000,90.0000,10:00:00
RE,R,,1.000,2.000,3.000,
ST,R,,A,,1.500,45.0000,45.0000
"""
    first, second = read(tmp_path, nikon() + resection).setups
    assert len(first.sightings) == 4
    assert [math.degrees(each.direction) for each in second.sightings] == pytest.approx([45, 135])
    assert (second.position.x, second.position.y) == (2, 1)


def test_nikon_shots_stored_as_coordinates(tmp_path):
    book = read(tmp_path, nikon() + "SS,500,,10.000,20.000,3.000,shell\n")
    assert (book.positions[-1].name, book.positions[-1].x, book.positions[-1].code) == ("500", 20, "shell")


def test_m5_with_the_elta_layout_and_coordinates_only(tmp_path):
    def point(name, code, *values):
        return m5_line("PI1", f"{name:>19}{code}", *((axis, v, "m") for axis, v in zip("XYZ", values, strict=True)))

    book = read(tmp_path, m5_line("TI", "POLAR") + point("11", "SHELL", 1, 2, 3) + point("12", "   A6", 4, 5, 6))
    assert [(p.name, p.code, p.x, p.y) for p in book.positions] == [("11", "SHELL", 2, 1), ("12", "A6", 5, 4)]


def test_a_target_named_like_its_station_is_another_point(tmp_path):
    book = read(tmp_path, m5().replace(" 101|", "  S1|"))
    sighting = book.setups[0].sightings[1]
    assert sighting.target == sighting.recorded.name != "S1"
    assert codes(book) == {"dump-target-renamed"}


def test_rw5_set_on_a_turned_circle_is_a_new_setup(tmp_path):
    first, second = read(tmp_path, rw5() + "BD,OPS1,FPB1,AR100.0000,ZE88.0,SD31.6\n").setups
    assert (first.orientation - second.orientation) % math.tau == pytest.approx(math.pi / 2)


def test_rw5_bearings_and_vertical_angles(tmp_path):
    (setup,) = read(tmp_path, rw5() + "SS,OPS1,FP9,BRS30.3000W,VA-5.3000,HD10\n").setups
    sighting = setup.sightings[-1]
    assert math.degrees(sighting.direction + setup.orientation) % 360 == pytest.approx(210.5)
    assert (math.degrees(sighting.zenith), sighting.horizontal_distance) == (pytest.approx(95.5), 10)
