"""What is done with a table: density, mass and standard volume, transfers, and a tanker's factor.

    table = gauging.load_table("results/tank-7")
    reading = gauging.Reading(dip_mm=9540, temperature_c=25, density_kg_m3=706.1)
    mass_kg = gauging.take_inventory(table, reading, gauging.Settings("products")).figures.mass_kg

The names in `__all__` are kept from release to release. Each is imported when it is first used, so that converting a
density does not wait for the readers of tables and results.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tankcal.gauging.density import from_standard, to_standard
    from tankcal.gauging.inventory import inventory_log, take_inventory
    from tankcal.gauging.settings import Settings
    from tankcal.gauging.tanker import tanker_factor
    from tankcal.gauging.transfer import least_levels, measure_transfer, transfer_log
    from tankcal.gauging.voyage import TankerSettings
    from tankcal.io.tables.dips import load_readings
    from tankcal.io.tables.tank_tables import load_table
    from tankcal.io.tables.voyages import load_voyages
    from tankcal.model.gauging import Log, Reading, ShipTank, TankTable, Voyage

__all__ = [
    "Log",
    "Reading",
    "Settings",
    "ShipTank",
    "TankTable",
    "TankerSettings",
    "Voyage",
    "from_standard",
    "inventory_log",
    "least_levels",
    "load_readings",
    "load_table",
    "load_voyages",
    "measure_transfer",
    "take_inventory",
    "tanker_factor",
    "to_standard",
    "transfer_log",
]

_NAMES = {
    "gauging.density": ("from_standard", "to_standard"),
    "gauging.inventory": ("inventory_log", "take_inventory"),
    "gauging.settings": ("Settings",),
    "gauging.tanker": ("tanker_factor",),
    "gauging.transfer": ("least_levels", "measure_transfer", "transfer_log"),
    "gauging.voyage": ("TankerSettings",),
    "io.tables.dips": ("load_readings",),
    "io.tables.tank_tables": ("load_table",),
    "io.tables.voyages": ("load_voyages",),
    "model.gauging": ("Log", "Reading", "ShipTank", "TankTable", "Voyage"),
}


def __getattr__(name: str) -> object:
    for home in (home for home, names in _NAMES.items() if name in names):
        return getattr(import_module(f"tankcal.{home}"), name)
    raise AttributeError(f"module 'tankcal.gauging' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
