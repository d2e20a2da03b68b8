"""MI 3252-2009: its worked examples, its rules for readings, and transfers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from GTC import ureal

from tankcal import InputError
from tankcal.gauging import (
    Log,
    Reading,
    Settings,
    TankTable,
    from_standard,
    inventory_log,
    least_levels,
    measure_transfer,
    take_inventory,
    transfer_log,
)
from tankcal.model.capacity import Capacity, Influence

TANK = TankTable([0, 2800, 9540, 11620], [0, 1158.576, 3900.756, 4745.985], reference_height_mm=12500)
ROOFED = replace(TANK, roof_mass_kg=17754, roof_density_kg_m3=735)
PRISM = TankTable([0, 13000], [0, 5200], reference_height_mm=14000, dead_level_mm=400, error_percent=0.1)
PRODUCTS = Settings("products")
HYDROMETER = Settings("products", hydrometer_c=15)
STEP_KG = 0.05 * 3902  # the examples round each density to 0.1 kg/m³


def figures(table=PRISM, settings=PRODUCTS, **read):
    return gauge(table, settings, **read).figures


def gauge(table=PRISM, settings=PRODUCTS, **read):
    return take_inventory(
        table, Reading(**{"dip_mm": 5000, "temperature_c": 20, "density_kg_m3": 800} | read), settings
    )


def codes(found):
    return {each.code for each in found.warnings}


@pytest.mark.parametrize(
    ("table", "settings", "density", "volume", "mass", "within_kg"),
    [
        pytest.param(ROOFED, HYDROMETER, 706.1, 3902.476, 2_754_758, STEP_KG, id="3"),
        pytest.param(TANK, HYDROMETER, 706.1, 3901.487, 2_754_060, STEP_KG, id="4"),
        pytest.param(ROOFED, PRODUCTS, 706.1, 3902.476, 2_755_538, 0, id="5"),
        pytest.param(TANK, PRODUCTS, 706.1, 3901.487, 2_754_840, 0, id="6"),
        pytest.param(TANK, PRODUCTS, 705.9, 3901.487, 2_754_060, 0, id="4 from its rounded density"),
    ],
)
def test_examples_3_to_6(table, settings, density, volume, mass, within_kg):
    found = figures(table, settings, dip_mm=9540, temperature_c=25, density_kg_m3=density)
    assert found.observed_volume_m3 == pytest.approx(volume, abs=0.007 if within_kg else 1e-9)
    assert abs(found.mass_kg - mass) <= within_kg
    assert round(found.density_kg_m3, 1) == (705.9 if settings.hydrometer_c else density)
    errors = found.mass_error_percent, found.volume_error_percent, found.standard_volume_error_percent
    assert [round(each, 2) for each in errors] == [0.17, 0.10, 0.13]


@pytest.mark.parametrize(
    ("table", "read_at_c", "density_15c", "roof", "ctl", "volume_15c"),
    [
        pytest.param(ROOFED, 25, 718.1, 0.886, 0.98712, 3902.373 * 0.98712, id="1"),
        pytest.param(TANK, 22, 715.4, 0.0, 0.9871, 3901.487 * 0.9871, id="2"),
    ],
)
def test_examples_1_and_2_with_their_densities_put_right(table, read_at_c, density_15c, roof, ctl, volume_15c):
    found = figures(
        table, HYDROMETER, dip_mm=9540, temperature_c=25, density_kg_m3=709, density_temperature_c=read_at_c
    )
    assert found.sample_density_kg_m3 == pytest.approx(708.9, abs=0.07)
    assert found.density_15c_kg_m3 == pytest.approx(density_15c, abs=0.1)
    assert found.roof_correction_m3 == pytest.approx(roof, abs=0.007)
    assert found.ctl_15c == pytest.approx(ctl, abs=7e-5)  # printed to four places, for the table's nearest column
    assert found.volume_15c_m3 == pytest.approx(volume_15c, rel=7e-5)
    assert found.mass_kg == pytest.approx(volume_15c * density_15c, abs=2 * STEP_KG + 200)
    assert found.mass_kg == pytest.approx(found.volume_20c_m3 * found.density_20c_kg_m3, rel=6e-6)
    assert round(found.mass_error_percent, 2) == 0.17


def test_example_7():
    """Its masses are given, so the table is made to hold them."""
    liquid = {"temperature_c": 25, "density_kg_m3": 709, "density_temperature_c": 22}
    per_m3 = figures(**liquid).density_kg_m3 * 1.0001875
    table = TankTable([0, 2800, 9540], [0, 819_005 / per_m3, 2_755_817 / per_m3])
    settings = Settings("products", expansion_per_c=0.00123)
    found = measure_transfer(table, Reading(9540, **liquid), Reading(2800, **liquid), settings)
    assert found.figures.mass_kg == pytest.approx(1_936_812, abs=1)
    assert (found.direction, round(found.figures.mass_error_percent, 2), found.passed) == ("delivered", 0.25, True)
    assert round(found.before.figures.temperature_factor, 3) == 1.007


# Annex А, from 100 mm by 200 mm: the least level after a receipt, and the least before a delivery.
LOW = np.arange(100, 8301, 200)
TABLE_A1 = "11 13 17 19 21 23 25 29 31 33 37 39 41 45 47 49 53 55 57 61 63 67 69 71 75 77 81 83 87 89 91 95 97 101 103 107 109 111 115 117 121 123"  # noqa: E501
TABLE_A2 = "11 15 17 19 21 23 27 29 31 35 37 39 43 45 47 51 53 55 59 61 65 67 69 73 75 79 81 85 87 89 93 95 99 101 105 107 109 113 115 119 121 125"  # noqa: E501
ANNEX = Settings("products", level_error_mm=3, temperature_error_c=0.2, density_temperature_error_c=0.2)


def test_table_a1():
    rows = least_levels(gauge(settings=ANNEX, density_kg_m3=870), LOW, limit_percent=0.5)
    on_its_grid = [2 * math.ceil((row.receipt_to_mm - 100) / 200) + 1 for row in rows]
    assert on_its_grid == [int(each) for each in TABLE_A1.split()]


def test_table_a2_is_never_laxer_and_at_most_one_row_stricter():
    high = [100 * int(each) for each in TABLE_A2.split()]
    rows = least_levels(gauge(settings=ANNEX, density_kg_m3=870), high, limit_percent=0.5)
    spare = np.array([row.delivery_to_mm for row in rows]) - LOW
    assert spare.min() >= 0
    assert spare.max() < 200


@pytest.mark.parametrize(("start", "end"), [(3000, 9000), (9000, 1000), (700, 0)])
def test_the_least_change_just_meets_the_limit(start, end):
    table = TankTable([0, 13000], [9, 5209])

    def moved(to):
        liquid = {"temperature_c": 10, "density_kg_m3": 840}
        return measure_transfer(table, Reading(start, **liquid), Reading(to, **liquid), PRODUCTS)

    step = math.copysign(1, end - start)
    least = moved(end).least_change_mm
    assert moved(start + step * least).passed
    assert not moved(start + step * (least - 1)).passed


def test_error_formula_with_water_by_hand():
    settings = replace(PRODUCTS, water_error_mm=5, processing_error_percent=0.05, expansion_per_c=0.001)
    found = figures(settings=settings, dip_mm=1200, water_mm=200, temperature_c=40, density_temperature_c=15)
    level, factor = math.hypot(2, 5) / 10, 1.08 / 1.03
    assert found.table_volume_m3 == 400
    assert found.mass_error_percent == pytest.approx(
        1.1 * math.sqrt(0.1**2 + level**2 + factor**2 * (0.0625**2 + 0.05**2) + 0.05**2 + 0.05**2)
    )
    assert found.standard_volume_error_percent == pytest.approx(1.1 * math.sqrt(0.1**2 + level**2 + 0.05**2))


def test_limits_change_at_120_tonnes():
    small, large = gauge(dip_mm=374), gauge(dip_mm=375)
    assert (small.figures.mass_limit_percent, small.figures.standard_volume_limit_percent) == (0.65, 0.60)
    assert (large.figures.mass_kg, large.figures.mass_limit_percent) == (120_000, 0.50)
    assert [check.name for check in large.checks if not check.passed] == ["mass-error", "standard-volume-error"]


def test_level_error_follows_the_section_of_a_horizontal_tank():
    levels = np.arange(0, 2001, 10.0)
    angle = 2 * np.arccos(1 - levels / 1000)
    found = figures(TankTable(levels, 10 * (angle - np.sin(angle)) / 2), dip_mm=1000)
    assert found.level_error_percent == pytest.approx(100 * 2 * 0.02 / (5 * math.pi), rel=1e-3)


def test_the_physical_roof_sign_gives_the_liquid_that_is_there():
    area, roof_kg, density = 400, 30_000, 700
    table = TankTable([0, 2000, 2100, 10000], [0, 800, 840 - roof_kg / 850, 4000 - roof_kg / 850])
    table = replace(table, roof_mass_kg=roof_kg, roof_density_kg_m3=850, unfit_mm=(2000, 2100))
    true_kg = 6 * area * density - roof_kg
    physical = figures(table, replace(PRODUCTS, roof_sign="physical"), dip_mm=6000, density_kg_m3=density)
    printed = gauge(table, dip_mm=6000, density_kg_m3=density)
    assert physical.mass_kg == pytest.approx(true_kg, abs=1)
    assert printed.figures.mass_other_roof_sign_kg == physical.mass_kg
    assert "roof-sign" in codes(printed)
    assert figures(table, dip_mm=1500, density_kg_m3=density).roof_correction_m3 == 0


@pytest.mark.parametrize(
    ("read", "level"),
    [
        ({"dip_mm": (5000, 5001)}, 5001),
        ({"dip_mm": (5000, 5004, 5003, 5003)}, 5003),
        ({"dip_mm": (5010, 5000, 5001, 5001)}, 5001),
        ({"dip_mm": (5000, 5002, 5004, 5006)}, 5004),
        ({"dip_mm": None, "ullage_mm": (9000, 9001)}, 5000),
        ({"ullage_mm": 8990, "measured_reference_height_mm": 14014}, 5000),
        ({"ullage_mm": 8990, "measured_reference_height_mm": 13985}, 5010),
    ],
)
def test_rules_for_the_level(read, level):
    found = gauge(**read)
    assert (found.figures.level_mm, found.figures.total_volume_m3, found.passed) == (level, round(0.4 * level, 3), True)


def test_a_dip_fails_when_the_reference_height_has_changed():
    found = gauge(measured_reference_height_mm=13985)
    assert [check.name for check in found.checks if not check.passed] == ["reference-height"]
    assert not found.passed


@pytest.mark.parametrize(("level", "mean"), [(1000, 10), (2000, 15), (2001, 13.8)])
def test_spot_temperatures_are_weighted_for_the_level(level, mean):
    spots = {"temperature_lower_c": 10, "temperature_middle_c": 13, "temperature_upper_c": 20}
    assert figures(dip_mm=level, temperature_c=None, **spots).temperature_c == pytest.approx(mean)


def test_points_are_averaged_and_standard_densities_are_carried_to_the_tank():
    found = figures(temperature_c=(10, 11, 15), density_kg_m3=(800, 803))
    assert (found.temperature_c, found.density_kg_m3) == (12, 801.5)
    for base in ("15c", "20c"):
        found = figures(temperature_c=35, density_kg_m3=None, **{f"density_{base}_kg_m3": 800})
        assert found.density_kg_m3 == pytest.approx(from_standard("products", 800, 35, base=base).observed_kg_m3)


@pytest.mark.parametrize(
    ("read", "code"),
    [
        ({"dip_mm": 399}, "below-dead-level"),
        ({"settings": HYDROMETER}, "density-temperature-assumed"),
        ({"ullage_mm": 8900}, "dip-and-ullage-differ"),
        ({"dip_mm": (5000, 5010, 5020, 5030)}, "repeats-scatter"),
    ],
)
def test_flags(read, code):
    assert codes(gauge(**read)) - codes(gauge()) == {code}


@pytest.mark.parametrize(
    ("temperatures", "more", "flagged"),
    [
        ((5, 25), {"density_kg_m3": (840, 840)}, True),
        ((5, 5.3), {"density_kg_m3": (840, 840)}, False),
        ((5, 25), {"density_kg_m3": (847, 833)}, False),
        ((5, 25), {"density_15c_kg_m3": (840, 840)}, False),
        ((5, 25), {"density_kg_m3": (840, 840), "density_temperature_c": (18, 18)}, False),
        ((5, 25), {"density_kg_m3": (840, 841), "density_temperature_c": (18, None)}, True),
    ],
)
def test_one_density_cannot_be_the_tanks_at_two_temperatures(temperatures, more, flagged):
    columns = {"dip_mm": (9000, 2000), "temperature_c": temperatures, **more}
    before, after = (Reading(**{name: pair[row] for name, pair in columns.items()}) for row in (0, 1))
    assert ("density-temperature-assumed" in codes(measure_transfer(PRISM, before, after, PRODUCTS))) == flagged
    assert inventory_log(PRISM, Log(columns), PRODUCTS).flagged["density-temperature-assumed"].any() == flagged


def test_an_empty_tank_holds_nothing_and_can_be_filled():
    empty, full = (Reading(level, temperature_c=20, density_kg_m3=800) for level in (0, 5000))
    assert (take_inventory(PRISM, empty, PRODUCTS).figures.mass_kg, figures(water_mm=5000).mass_kg) == (0, 0)
    found = measure_transfer(PRISM, empty, full, PRODUCTS)
    assert (found.direction, found.figures.mass_kg, found.passed) == ("received", 1_600_000, True)


@pytest.mark.parametrize(
    ("title", "read", "words"),
    [
        ({}, {"dip_mm": 13000.5}, "outside the table"),
        ({}, {"dip_mm": -1}, "outside the table"),
        ({"level_mm": [300, 13000]}, {"water_mm": 50}, "water's level, 50 mm, is outside"),
        ({"unfit_mm": (4900, 5000)}, {}, "unfit zone"),
        ({"unfit_mm": (1900, 2000)}, {"water_mm": 2500}, "water's level, 2500 mm, reaches"),
        ({"roof_mass_kg": 1e5, "roof_density_kg_m3": 700}, {"dip_mm": 10}, "roof's correction"),
        ({}, {"water_mm": 5001}, "above the product"),
        ({}, {"water_mm": -3}, "negative"),
        ({}, {"water_mm": math.nan}, "finite"),
        ({}, {"dip_mm": 1e308}, "finite"),
        ({}, {"density_kg_m3": 0.8}, "g/cm³"),
        ({}, {"density_kg_m3": (1200, 0.8, 1200)}, "g/cm³"),
        ({}, {"density_kg_m3": None}, "no density"),
        ({}, {"density_15c_kg_m3": 810}, "disagree"),
        ({}, {"density_kg_m3": None, "density_15c_kg_m3": 810, "density_temperature_c": 22}, "standard density"),
        ({}, {"temperature_c": (-99, 120)}, "temperature, -99"),
        ({}, {"temperature_c": None}, "no temperature"),
        ({}, {"temperature_lower_c": 20}, "both"),
        ({}, {"temperature_c": None, "temperature_lower_c": 20, "temperature_upper_c": 20}, "spot temperature"),
        ({}, {"dip_mm": (5000, 5002)}, "four times"),
        ({}, {"dip_mm": (5000, 5002, 5002)}, "four times"),
        ({}, {"dip_mm": (5000,) * 5}, "5 times"),
        ({}, {"dip_mm": None}, "no level"),
        ({"reference_height_mm": None}, {"dip_mm": None, "ullage_mm": 100}, "reference height"),
        ({"level_mm": [0, 10, 20], "volume_m3": [0, 5, 4]}, {}, "row 3: .* falls"),
        ({"uncertainty_m3": [0.1]}, {}, "one for each level"),
        ({"roof_mass_kg": 5000}, {}, "both its mass"),
        ({"roof_mass_kg": 5000, "roof_density_kg_m3": 0.735}, {}, "g/cm³"),
    ],
)
def test_refusals(title, read, words):
    with pytest.raises(InputError, match=words):
        gauge(replace(PRISM, **title), **read)


def test_uncertainty_from_the_budget_agrees_with_gtc():
    layers = np.full(13000, 0.4)
    under_datum = np.r_[0.4, np.zeros(12999)]
    influences = (Influence("scale", "%", 0.02, layers / 100), Influence("datum", "mm", 3.0, under_datum))
    table = replace(PRISM, capacity=Capacity(0, {"cylinder": layers}, influences))
    scale, datum = ureal(1, 0.0002), ureal(0, 3)

    def volume(level):
        return 0.4 * (level * scale + datum)

    def limit(value, error):
        return ureal(value, error / math.sqrt(3))

    def mass(level, density):
        warming = 1 + 0.001 * limit(0, 0.5) + 0.001 * limit(0, 0.5)
        return volume(limit(level, 2)) * limit(density, 0.5) * warming

    settings = replace(PRODUCTS, expansion_per_c=0.001)
    assert figures(table).table_uncertainty_m3 == pytest.approx(2 * volume(5000).u)
    assert figures(table, water_mm=100).table_uncertainty_m3 == pytest.approx(2 * (volume(5000) - volume(100)).u)
    assert figures(table, settings).mass_uncertainty_kg == pytest.approx(2 * mass(5000, 800).u, rel=1e-5)
    before, after = (
        Reading(*each, temperature_c=20, density_kg_m3=density) for *each, density in [(5000, 800), (9000, 830)]
    )
    moved = measure_transfer(table, before, after, settings).figures
    assert moved.table_uncertainty_kg == pytest.approx(2 * (830 * volume(9000) - 800 * volume(5000)).u)
    assert moved.mass_uncertainty_kg == pytest.approx(2 * (mass(9000, 830) - mass(5000, 800)).u, rel=1e-5)
    assert "table-uncertainty-larger" in codes(gauge(table, dip_mm=1000))


def test_each_row_of_a_log_equals_its_own_reading():
    random = np.random.default_rng(5)
    columns = {
        "dip_mm": random.uniform(-500, 13500, 60).round(),
        "water_mm": random.uniform(-50, 900, 60).round(),
        "temperature_c": random.uniform(-55, 90, (60, 3)).round(1),
        "density_kg_m3": random.uniform(600, 1000, 60).round(1),
    }
    table = replace(PRISM, roof_mass_kg=9000, roof_density_kg_m3=800, unfit_mm=(1800, 2400))
    found = inventory_log(table, Log(columns), PRODUCTS)
    assert 5 < len(found.refused) < 40
    for row in range(60):
        read = {name: values[row].tolist() for name, values in columns.items()}
        if row in found.refused:
            with pytest.raises(InputError) as refusal:
                gauge(table, **read)
            assert (refusal.value.cause, f"index {row}") == (found.refused[row].cause, found.refused[row].place)
            assert np.isnan(found.figures.mass_kg[row])
        else:
            alone = gauge(table, **read)
            assert found.figures.mass_kg[row] == alone.figures.mass_kg
            assert any(rows[row] for rows in found.failed.values()) != alone.passed
    moved = transfer_log(table, Log(columns), PRODUCTS)
    first, last = found.figures.mass_kg[[moved.before[0], moved.after[-1]]]
    assert moved.figures.mass_change_kg.sum() == last - first
