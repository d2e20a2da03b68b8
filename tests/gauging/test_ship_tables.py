"""Gauging at a trim and a heel. A box of 20 m × 10 m is sounded 4 m aft of its middle and 2 m to starboard."""

import json
import math

import pytest

from tankcal.documents.files import document_writers
from tankcal.gauging import Reading, Settings, load_table, take_inventory
from tankcal.io.results import save_result
from tests.pipeline.methods.mesh.solids import arrays, box, calibrated
from tests.pipeline.methods.surveys import refusal

LEVELS, TRIMS, HEELS = range(500, 4501, 500), (-1, 0, 1, 2), (-2, 2)


def rise_mm(trim_m, heel_deg):
    """At the tank's middle, on a ship of 100 m."""
    return -40 * trim_m - 2000 * math.tan(math.radians(heel_deg))


def true_m3(level_mm, trim_m=0, heel_deg=0):
    return 0.2 * (level_mm + rise_mm(trim_m, heel_deg))


def held(table, level_mm=2240, **keys):
    reading = Reading(level_mm, temperature_c=20, density_kg_m3=850, **keys)
    return take_inventory(table, reading, Settings("products")).figures.table_volume_m3


def table_of(folder, header, row, separator=";"):
    rows = [separator.join(f"{each:.10g}" for each in row(level)) for level in LEVELS]
    (folder / "ship.csv").write_text("\n".join([*header, *rows]), encoding="utf-8")
    return load_table(folder / "ship.csv")


def by_trim(level):
    return [level / 10, *(true_m3(level, trim) for trim in TRIMS)]


def corrected(level):
    return [level, true_m3(level), *(rise_mm(trim, 0) for trim in (-1, 2)), *(rise_mm(0, heel) for heel in HEELS)]


@pytest.mark.parametrize(
    "header",
    [
        ["Sounding, cm;Trim -1 m, m3;Trim 0 m, m3;Trim 1 m, m3;Trim 2 m, m3"],
        ["sounding_cm;volume_m3_trim_-1.0;volume_m3_trim_0.0;volume_m3_trim_+1.0;volume_m3_trim_+2.0"],
        ["No. 3 port, volumes in m3", "Sounding;Trim (m), positive by the stern", "cm;-1.0;0.0;1.0;2.0"],
        ["Volume in m3 by trim", "Sounding (cm);-1;0;1;2"],
        [";Trim by head, m3;;Trim by stern, m3", "Sounding (cm);1.0 m;Even keel;1.0 m;2.0 m"],
        ["Уровень, см;Дифферент 1,0 м на нос, м³;Ровный киль, м³;Дифферент 1,0 м на корму, м³;Дифферент 200 см, м³"],
    ],
)
def test_a_column_of_volumes_for_each_trim(tmp_path, header):
    table = table_of(tmp_path, header, by_trim)
    for trim in (-1, -0.3, 1.45, 2):
        assert held(table, trim_m=trim) == pytest.approx(true_m3(2240, trim), abs=1e-3)
    assert held(table, trim_m=1.5, water_mm=600) == pytest.approx(0.2 * (2240 - 600))


@pytest.mark.parametrize(
    "header",
    [
        ["Sounding, mm;Volume, m3;Trim -1 m, mm;Trim 2 m, mm;Heel -2°, mm;Heel 2°, mm"],
        ["Sounding;Volume;Trim correction (mm);;List correction (mm)", "mm;m3;-1.0;2.0;2 port;2 stbd"],
        ["sounding_mm;volume_m3;trim_corr_-1_mm;trim_corr_2_mm;heel_corr_-2_mm;heel_corr_2_mm"],
    ],
)
def test_one_column_of_volumes_with_corrections(tmp_path, header):
    table = table_of(tmp_path, header, corrected)
    assert held(table, trim_m=0.7, heel_deg=-2) == pytest.approx(true_m3(2240, 0.7, -2), abs=1e-3)
    assert held(table, trim_m=0, heel_deg=1) == pytest.approx(true_m3(2240, 0, 1), abs=0.01)
    assert refusal(held, table, 520, trim_m=2).cause.code == "attitudes.corrected-outside"


def test_corrections_to_an_ullage_are_added_to_the_ullage(tmp_path):
    header = ["Reference height 5000 mm", "Ullage, mm;Volume, m3;Trim -1 m, cm;Trim 2 m, cm"]
    table = table_of(tmp_path, header, lambda level: [5000 - level, true_m3(level), -4, 8])
    assert held(table, None, ullage_mm=2760, trim_m=1.5) == pytest.approx(true_m3(2240, 1.5))


@pytest.mark.parametrize(
    ("keys", "code"),
    [({"trim_m": 2.1}, "trim-outside"), ({"heel_deg": 0.5}, "heel-outside"), ({"level_mm": 400}, "level-outside")],
)
def test_nothing_is_extrapolated(tmp_path, keys, code):
    table = table_of(tmp_path, ["Volume in m3 by trim", "Sounding (cm);-1;0;1;2"], by_trim)
    assert refusal(held, table, **keys).cause.code == f"attitudes.{code}"


def test_a_plain_table_takes_no_trim_and_an_unclear_one_is_refused(tmp_path):
    plain = table_of(tmp_path, ["level_mm;volume_m3"], lambda level: [level, true_m3(level)])
    assert refusal(held, plain, trim_m=1).cause.code == "attitudes.not-tabled"
    for header in (
        "Sounding, cm;Trim -1;Trim 0;Trim 1;Trim 2",
        "Sounding, cm;Trim 1, m3;Trim 0, m3;Trim 1, m3;Trim 2, m3",
    ):
        assert refusal(table_of, tmp_path, [header], by_trim).cause.code == "attitudes.heading-unclear"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    folder, attitude = (
        tmp_path_factory.mktemp("ship"),
        {"trim_m": [2.0, -1.0, 0.0], "heel_deg": [2.0, -2.0], "length_m": 100},
    )
    keys = {"point": (6.0, 3.0, 0.0), "attitude": attitude, "tank": {"reference_height_mm": 5400}}
    return calibrated(folder, *arrays(box((20, 10, 5))), **keys)


@pytest.mark.parametrize("language", ["en", "ru", "ro"])
def test_our_own_tables_are_read_from_the_result_and_from_its_files(tmp_path, ours, language):
    save_result(ours, tmp_path / "out", document_writers(ours, "xlsx", language))
    (tmp_path / "copy.csv").write_bytes((tmp_path / "out" / "attitudes.csv").read_bytes())
    for name in ("out", "copy.csv", "out/attitudes.xlsx"):
        assert held(load_table(tmp_path / name), trim_m=1.3, heel_deg=2) == pytest.approx(
            true_m3(2240, 1.3, 2), abs=0.01
        )


def test_the_command_takes_a_trim_as_a_flag_or_a_column(tmp_path, ours, tankcal_cli):
    save_result(ours, tmp_path / "out")
    common = (
        "inventory",
        tmp_path / "out",
        "--group",
        "products",
        "--temperature-c",
        20,
        "--density-kg-m3",
        850,
        "--json",
    )
    one = json.loads(tankcal_cli(*common, "--ullage-mm", 3160, "--trim-m", -0.5, "--heel-deg", -2).out)
    assert one["total_volume_m3"] == pytest.approx(true_m3(2240, -0.5, -2), abs=1e-3)
    (tmp_path / "log.csv").write_text("dip_mm,trim_m,heel_deg\n2240,1,2\n2240,,\n2240,3,0\n", encoding="utf-8")
    rows = json.loads(tankcal_cli(*common, "--log", tmp_path / "log.csv").out)["rows"]
    assert [row["total_volume_m3"] for row in rows] == [round(true_m3(2240, 1, 2), 3), 448, None]
    assert rows[1]["remarks"].endswith("even-keel-assumed")
