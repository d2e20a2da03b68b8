"""The instruments' limits of MI 3252, 7, and of the tanker standard's 5.9."""

import pytest

from tankcal.gauging import (
    Log,
    Reading,
    Settings,
    TankerSettings,
    TankTable,
    Voyage,
    inventory_log,
    measure_transfer,
    take_inventory,
    tanker_factor,
    transfer_log,
)

TANK = TankTable([0, 13000], [0, 5200], error_percent=0.1)
FULL, LOW = (Reading(dip_mm=dip, temperature_c=20, density_kg_m3=750) for dip in (12000, 1000))
LOG = Log({"dip_mm": [12000, 1000], "temperature_c": 20, "density_kg_m3": 750})


def failed(found):
    return [(check.name, check.place) for check in found.checks if not check.passed]


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("level_error_mm", 3),
        ("temperature_error_c", 0.5),
        ("density_error_kg_m3", 0.5),
        ("density_error_percent", 0.25),
        ("density_temperature_error_c", 0.5),
        ("processing_error_percent", 0.05),
    ],
)
def test_an_instrument_beyond_its_limit_fails_every_gauging(name, limit):
    for factor, failures in ((1, []), (1.05, [("instrument-error", name)])):
        settings = Settings("products", **{name: factor * limit})
        assert failed(take_inventory(TANK, FULL, settings)) == failures
        assert failed(measure_transfer(TANK, FULL, LOW, settings)) == failures
        assert inventory_log(TANK, LOG, settings).passed == transfer_log(TANK, LOG, settings).passed == (not failures)


def test_a_density_error_that_is_not_used_is_not_judged():
    assert take_inventory(TANK, FULL, Settings("products", density_error_kg_m3=2, density_error_percent=0.03)).passed


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("shore_error_percent", 0.15),
        ("shore_temperature_error_c", 3),
        ("pressure_error_percent", 0.6),
        ("table_error_percent", 0.3),
        ("level_error_mm", 3),
        ("ship_temperature_error_c", 0.2),
    ],
)
def test_an_instrument_beyond_its_limit_fails_a_tankers_factor(name, limit):
    voyages = [Voyage(49_950 + 5 * (number % 3), 50_000, name=f"V{number}") for number in range(10)]
    assert tanker_factor(voyages, TankerSettings(**{name: limit})).passed
    assert failed(tanker_factor(voyages, TankerSettings(**{name: 1.05 * limit}))) == [("instrument-error", name)]
