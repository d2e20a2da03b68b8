import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tankcal import InputError
from tankcal.gauging import ShipTank, TankerSettings, TankTable, Voyage, from_standard, tanker_factor
from tankcal.gauging.voyage import voyage_factor
from tests.folders import SAMPLES as DATA_SAMPLES

SAMPLES = DATA_SAMPLES / "voyages"
EXAMPLE = Voyage(
    63727,
    64014,
    residue_m3=310,
    ship_temperature_c=7,
    shore_temperature_c=5,
    pressure_mpa=0.1,
    expansion_per_c=0.000795,
    compressibility_per_mpa=0.000644,
)
FACTORS = [0.9990, 0.9994, 0.9987, 0.9992, 0.9996, 0.9989, 0.9991, 0.9993, 0.9985, 0.9995, 0.9992]


def voyages(factors, **more):
    return [Voyage(50_000 * factor, 50_000, name=f"V{number}", **more) for number, factor in enumerate(factors)]


def test_the_standards_example():
    found = voyage_factor(EXAMPLE)
    assert found.ship_volume_m3 == pytest.approx(63_778.28, abs=0.006)
    assert (found.factor, found.factor_other_signs) == (0.9992, 1.0025)
    assert voyage_factor(EXAMPLE, TankerSettings(signs="physical")).factor == 1.0025


def test_expansion_from_the_density_matches_the_table_of_annex_a():
    for density, celsius, printed in [(870, 5, 814), (880, 5, 795), (870, 10, 812), (880, 10, 794)]:
        found = voyage_factor(
            Voyage(100, 100, ship_temperature_c=celsius, shore_temperature_c=celsius, density_kg_m3=density)
        )
        assert 1e6 * found.expansion_per_c == pytest.approx(printed, abs=1)


def test_physical_signs_keep_the_mass():
    in_ship, ashore = from_standard("crude", 860, [20, 23], [0, 600]).observed_kg_m3
    conditions = {"ship_temperature_c": 20, "shore_temperature_c": 23, "pressure_mpa": 0.6}
    voyage = Voyage(1e4 * in_ship / ashore, 1e4, **conditions, density_kg_m3=860, density_temperature_c=15)
    assert voyage_factor(voyage, TankerSettings(signs="physical")).factor == 1


def test_bounds_by_hand():
    listed = [replace(EXAMPLE, shore_volume_m3=63778.285 * factor, level_mm=15_000) for factor in FACTORS]
    mean = tanker_factor(listed).mean
    ship = (64014 / 63778.285) ** 2 * (0.003**2 * (1 + (310 / 64014) ** 2) + (3 / 15_000) ** 2)
    squares = 0.0015**2 + ship + (0.000795 * 3) ** 2 + (0.000795 * 0.2) ** 2 + (0.000644 * 0.0006) ** 2
    theta, s_theta, s = 1.1 * math.sqrt(squares), math.sqrt(squares / 3), stats.sem(FACTORS)
    assert (mean.count, mean.factor) == (11, 0.9991)
    assert mean.systematic_percent == pytest.approx(100 * theta)
    assert mean.bounds_percent == pytest.approx(
        100 * (2.228 * s + theta) / (s + s_theta) * math.hypot(s, s_theta), 1e-5
    )


def test_outliers_go_one_by_one_each_with_its_reason():
    found = tanker_factor(voyages([1.02, *FACTORS, 0.995]))
    assert [entry.voyage.name for entry in found.entries if entry.status == "outlier"] == ["V0", "V12"]
    assert found.entries[0].grubbs == pytest.approx(stats.zscore([1.02, *FACTORS, 0.995], ddof=1)[0])
    assert "Grubbs's limit is 2.33" in found.entries[0].reason
    assert (found.mean.factor, found.passed) == (0.9991, True)


def test_one_in_the_last_place_is_no_outlier():
    assert tanker_factor(voyages([1.0] * 9 + [1.0001])).mean.count == 10
    assert tanker_factor(voyages([1.0] * 10)).mean.standard_deviation == 0


def test_sound_voyages_lose_one_about_as_often_as_grubbs_says():
    random = np.random.default_rng(2)
    lost = [tanker_factor(voyages(random.normal(1, 0.002, 12))).mean.count < 12 for _ in range(150)]
    assert 0.04 < np.mean(lost) < 0.18  # 0.05 at each end


def test_too_few_voyages():
    with pytest.raises(InputError, match=r"too few voyages: 9 can be used.*V9: the shore's 500 m³"):
        tanker_factor(voyages([*FACTORS[:9], 0.01]))
    found = tanker_factor(voyages([*FACTORS[:9], 1.02]))
    assert (found.mean.count, found.passed) == (9, False)


def test_part_loads_are_flagged_or_left_out():
    listed = [*voyages(FACTORS[:10], capacity_m3=50_000 / 0.85), Voyage(42_400, 42_440, capacity_m3=50_000)]
    flagged = tanker_factor(listed)
    assert [each.code for each in flagged.warnings].count("part-load") == 1
    assert flagged.mean.count == 11
    assert tanker_factor(listed, TankerSettings(leave_out_part_loads=True)).entries[-1].status == "part-load"


def test_the_ships_volume_is_summed_from_its_tanks():
    table = TankTable([0, 10_000], [0, 1000])
    found = voyage_factor(
        Voyage(1800, shore_temperature_c=20, tanks=(ShipTank("1", table, 9500, 19), ShipTank("2", table, 8500, 21)))
    )
    assert (found.measured_volume_m3, found.ship_temperature_c, found.load_percent, found.factor) == (1800, 20, 90, 1)
    with pytest.raises(InputError, match=r"tank 2: the level, 10001 mm, is outside"):
        voyage_factor(Voyage(1000, tanks=(ShipTank("2", table, 10_001),)))


def test_a_new_cargo():
    cargo = tanker_factor(voyages(FACTORS), cargo=Voyage(None, 48_100, residue_m3=100, ship_temperature_c=30)).cargo
    assert cargo.volume_m3 == pytest.approx(0.9991 * 48_000 * 1.000375, abs=0.001)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"expansion_per_c": None}, "expansion is unknown"),
        ({"compressibility_per_mpa": None}, "compressibility is unknown"),
        ({"density_kg_m3": 0.87}, "g/cm³"),
        ({"pressure_mpa": 100}, "pressure_mpa"),
        ({"ship_temperature_c": 280}, "temperature, 280"),
        ({"shore_temperature_c": None}, "shore's temperature is missing"),
        ({"residue_m3": 70_000}, "leaves nothing"),
        ({"capacity_m3": 60_000}, "more than its capacity"),
        ({"shore_volume_m3": None}, "no shore volume"),
        ({"ship_volume_m3": math.nan}, "ship_volume_m3"),
        (vars(voyages(FACTORS)[3]), "twice"),
    ],
)
def test_a_bad_voyage_costs_only_itself(change, words):
    found = tanker_factor([*voyages(FACTORS), replace(EXAMPLE, **change)])
    assert (found.entries[-1].status, found.mean.factor, found.passed) == ("refused", 0.9991, False)
    assert words in found.entries[-1].reason


def test_the_sample(tankcal_cli, tmp_path):
    cargo = ("--cargo-m3", 63500, "--cargo-residue-m3", 80, "--cargo-temperature-c", 14)
    outcome = tankcal_cli("tanker", SAMPLES / "voyages.csv", *cargo, "--json", "--out", tmp_path / "register.csv")
    found = json.loads(outcome.out)
    assert (outcome.status, found["ship"], found["mean"]["factor"]) == (0, "Example A", 0.9990)
    assert found["cargo"]["volume_m3"] == pytest.approx(0.999 * 63420 * (1 - 6 * 37.5e-6), abs=0.001)
    rows = list(csv.DictReader((tmp_path / "register.csv").read_text("utf-8-sig").splitlines()))
    assert [row["voyage"] for row in rows if row["status"] == "outlier"] == ["A05"]
    assert [row["voyage"] for row in rows if row["flags"]] == ["B03", "B07", "A09", "B11"]
    assert "0.9990, the mean of 12 voyages" in tankcal_cli("tanker", SAMPLES / "voyages.csv").out
    named = json.loads(tankcal_cli("tanker", SAMPLES / "voyages.csv", "--cargo", "a13", "--json").out)
    assert (named["mean"]["count"], named["cargo"]["voyage"]["line"]) == (11, 14)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Рейс;Судно;Объём по берегу, м3;Объём по судну, м3;Остаток, м3;t судно, °С;t берег, °С;Давление, кПа;Коэффициент расширения, 1/°С;Сжимаемость, 1/МПа", "cp1251"),  # noqa: E501
        ("Voiaj;Nava;Volum la țărm (m³);Volumul navei (m³);Reziduu (m³);Temperatura navei;Temperatura la țărm;Presiune (kPa);β;γ", "utf-16"),  # noqa: E501
        ("No;Vessel;Shore, m3;Ship, m3;OBQ, m3;Ship temp;Shore temp;Pressure, kPa;expansion_per_c;compressibility_per_mpa", "utf-8"),  # noqa: E501
    ],
)  # fmt: skip
def test_the_example_from_a_file(tankcal_cli, tmp_path, header, encoding):
    path = tmp_path / "voyages.csv"
    path.write_text(f"{header}\n1;X;63 727,0;64 014;310;7;5;100;0,000795;0,000644\n", encoding)
    outcome = tankcal_cli("tanker", path, "--register-only", "--json")
    assert json.loads(outcome.out)["entries"][0]["loading"]["ship_volume_m3"] == 63778.285
    refused = tankcal_cli("tanker", path)
    assert refused.status == 2
    assert "voyages.csv: too few voyages" in refused.err


def test_levels_from_a_file(tankcal_cli, tmp_path):
    for path in (SAMPLES / "by-tanks").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    levels = tmp_path / "levels.csv"

    def entries(*rows):
        levels.write_text("\n".join(["voyage,tank,table,level_cm,temperature_c", *rows]), "utf-8")
        outcome = tankcal_cli("tanker", tmp_path / "voyages.csv", "--levels", levels, "--register-only", "--json")
        return json.loads(outcome.out)["entries"] if outcome.out else outcome.err

    first = ["R1,1,wing.csv,570,14", "R1,2,centre.csv,570,15", "R1,3,wing.csv,570,16"]
    found = entries(*first, "R2,1,wing.csv,601,14")
    assert found[0]["loading"]["measured_volume_m3"] == pytest.approx(
        2.34 * (530 + 40 / math.exp(9.5)) + 3.6, abs=0.002
    )
    assert "tank 1: the level, 6010 mm, is outside the table" in found[1]["reason"]
    assert "line 6: the tank is listed twice" in entries(*first, *["R2,1,wing.csv,500,14"] * 2)[1]["reason"]
    assert "line 5: no voyage is named 'R3'" in entries(*first, "R3,1,wing.csv,500,14")
    assert "no such file" in entries(*first, "R2,1,absent.csv,500,14")


def test_a_voyage_with_no_name_or_line_is_still_called_something():
    with pytest.raises(InputError, match=r"needed; a voyage: there is no shore volume\. Fill .*--cargo\. Correct"):
        tanker_factor([Voyage()])
