import math

import pytest

from tankcal.io.dumps import detect_dump, read_dump
from tankcal.model.errors import InputError
from tests.io.dumps.dump_writers import HEADER, codes, read, table, worst_miss, written

RUSSIAN = (
    "Станция;Высота прибора, м;Точка;Высота отражателя, м;Горизонтальный угол, град;Зенитное расстояние, град;"
    "Наклонное расстояние, м;Код"
)
ROMANIAN = (
    "Stație;Înălțime aparat [m];Punct vizat;Înălțime prismă [m];Direcție [gon];Unghi zenital [gon];"
    "Distanța înclinată [m];Cod"
)


def spelt(pattern):
    def write(degrees):
        whole, fraction = written(degrees, "dms").split(".")
        return pattern.format(whole, fraction[:2], f"{fraction[2:4]}.{fraction[4]}")

    return write


def parts(name):
    return f"{name}_deg,{name}_min,{name}_sec"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (table(), "utf-8"),
        ("Tank 7\n\n" + table(HEADER.upper()), "utf-16"),
        ("\n".join(",".join(line.split(",")[::-1]) for line in table().splitlines()), "utf-8"),
        (table(RUSSIAN, separator=";").replace(".", ","), "cp1251"),
        (table(ROMANIAN, lambda value: written(value, "gon"), separator=";"), "utf-8"),
        (table(HEADER.replace("_deg", "_dms"), lambda value: written(value, "dms")), "utf-8"),
        (table(HEADER.replace("_deg", "_rad"), math.radians), "utf-8"),
        (table(HEADER.replace("_deg", ""), spelt("{}°{}′{}″")), "utf-8"),
        (table(HEADER.replace("_deg", " (d-m-s)"), spelt("{}-{}-{}")), "utf-8"),
        (table(HEADER.replace("_deg", ""), spelt("{} {} {}")), "utf-8"),
        (table(HEADER.replace(",", "\t"), spelt("{}°{}'{}\""), separator="\t"), "cp1251"),
        (
            table(
                HEADER.replace("direction_deg", parts("direction")).replace("zenith_deg", parts("zenith")),
                spelt("{},{},{}"),
            ),
            "utf-8",
        ),
        (table(HEADER.replace("zenith", "vertical_angle"), vertical=lambda zenith: 90 - zenith), "utf-8"),
        (table().replace("\nS1,1.52,10", "\n,,10"), "utf-8"),
        (table().replace("S1,1.52,B1", "S1,,B1"), "utf-8"),
        (table(HEADER.replace("instrument_height_m", "HI (mm)")).replace(",1.52,", ",1520,"), "utf-8"),
    ],
)
def test_ordinary_forms_give_the_true_points(tmp_path, text, encoding):
    book = read(tmp_path, text, encoding)
    assert detect_dump(tmp_path / "job.dat") == "observations table"
    assert [setup.station for setup in book.setups] == ["S1"]
    assert worst_miss(book) < 1e-4
    assert book.notices == ()


def test_workbook(tmp_path):
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.active.append(["Журнал наблюдений"])
    for row in table(RUSSIAN, separator=";").splitlines():
        workbook.active.append([float(cell) if cell[0].isdigit() else cell for cell in row.split(";")])
    workbook.save(path := tmp_path / "журнал.xlsx")
    assert detect_dump(path) == "observations table"
    assert worst_miss(read_dump(path)) < 1e-4

    workbook = Workbook()
    for row in (["point", "x", "y", "z", "station"], [1, 2.0, 3.0, 4.0, "T1"]):
        workbook.active.append(row)
    workbook.save(path)
    assert detect_dump(path) is None


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (table(HEADER.replace("zenith", "vertical_angle")), "observations-vertical-is-zenith"),
        (table(HEADER.replace("_deg", "")), "observations-unit-assumed"),
        (table(HEADER.replace("code", "offset_mm")), "observations-column-unread"),
        (table().replace(",0.0,", ",,"), "observations-height-missing"),
    ],
)
def test_assumptions_are_reported(tmp_path, text, code):
    book = read(tmp_path, text)
    assert codes(book) == {code}
    assert worst_miss(book) < 1e-4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table(HEADER.replace("_deg", ""), lambda value: written(value, "dms")), "more than one way"),
        (table(HEADER.replace("_deg", "_grad")), "more than one way"),
        (table(HEADER.replace("_deg", "_dms")), "not an angle in degrees, minutes and seconds"),
        (table(HEADER.replace("zenith_deg", "tilt")), "no zenith angles"),
        (table(HEADER.replace("direction_deg", "turn")), "no column direction"),
        (table(vertical=lambda zenith: 90 - zenith), "zenith angle is negative"),
        (table().replace(",101,", ",S1,"), "line 3: the station 'S1' sights itself"),
        (table(angle=lambda value: value + 300), "more than a full circle"),
        (table(HEADER.replace("_deg", "_deg,,"), spelt("{},{},{}")), "looks like the minutes"),
        ("station,target,direction_gon,direction_min,direction_sec,hd_m\nA,B,100,50,25,9\n", "is not in degrees"),
    ],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_horizontal_distances_and_height_differences(tmp_path):
    text = "station,target,direction_gon,horizontal_distance_m,height_difference_m\nA,B,100,12.5,-0.25\n"
    (sighting,) = read(tmp_path, text).setups[0].sightings
    assert (sighting.horizontal_distance, sighting.height_difference, sighting.zenith) == (12.5, -0.25, None)
    assert sighting.direction == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    ("stations", "rounds", "sizes"),
    [("AABBAA", "      ", [2, 2, 2]), ("ABABAB", "      ", [3, 3]), ("AAAAAA", "1  2  ", [3, 3])],
)
def test_setups(tmp_path, stations, rounds, sizes):
    rows = [f"{station},{name},{k},10,90,5" for k, (station, name) in enumerate(zip(stations, rounds, strict=True))]
    book = read(tmp_path, "\n".join(["station,round,target,direction_deg,zenith_deg,slope_distance_m", *rows]))
    assert [len(setup.sightings) for setup in book.setups] == sizes
